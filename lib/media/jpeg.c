#include "lib/media/jpeg.h"

enum {
    MOST_STRAY_BYTES = 16,
    MOST_SAMPLING = 4,
};

bool jpeg_segment_read(struct view *view, uint64_t position, struct jpeg_segment *segment)
{
    uint64_t at = FIND(view, position, position + MOST_STRAY_BYTES, "\xFF");
    if (at == NOWHERE)
        return false;
    at = view_skip(view, at, at + JPEG_MOST_PADDING, 0xFF);
    *segment = (struct jpeg_segment){.marker = (uint8_t)view_be(view, at, 1), .body = at + 1, .end = at + 1};
    if (segment->marker == JPEG_END)
        return true;
    size_t size = view_be(view, at + 1, 2);
    if (size < 2 || !fits(at + 1, size, view->size))
        return false;
    segment->body += 2;
    segment->size = size - 2;
    segment->end += size;
    return true;
}

bool jpeg_is_frame_marker(uint8_t marker)
{
    return marker >= JPEG_SOF_BASELINE && marker <= JPEG_SOF_LAST && marker != JPEG_DHT && marker != JPEG_DAC;
}

bool jpeg_frame_read(struct view *view, const struct jpeg_segment *segment, struct jpeg_frame *frame)
{
    const uint8_t *body = view_at(view, segment->body, segment->size);
    if (!body || segment->size < 9 || body[5] > JPEG_MOST_COMPONENTS || segment->size != 6 + 3U * body[5])
        return false;
    *frame = (struct jpeg_frame){.marker = segment->marker,
                                 .precision = body[0],
                                 .height = load_be16(body + 1),
                                 .width = load_be16(body + 3),
                                 .component_count = body[5]};
    for (size_t i = 0; i < frame->component_count; i++) {
        const uint8_t *raw = body + 6 + 3 * i;
        struct jpeg_component component = {raw[0], raw[1] >> 4, raw[1] & 15, raw[2]};
        if (component.across < 1 || component.across > MOST_SAMPLING || component.down < 1 ||
            component.down > MOST_SAMPLING)
            return false;
        frame->components[i] = component;
        frame->finest.across = MAX(frame->finest.across, component.across);
        frame->finest.down = MAX(frame->finest.down, component.down);
    }
    return frame->width > 0;
}
