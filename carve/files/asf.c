/* ASF, the container of Windows Media: a header, packets of one size, and indexes. */
#include "carve/files/carver.h"

#define HEADER_OBJECT "\x30\x26\xB2\x75\x8E\x66\xCF\x11\xA6\xD9\x00\xAA\x00\x62\xCE\x6C"
#define DATA_OBJECT "\x36\x26\xB2\x75\x8E\x66\xCF\x11\xA6\xD9\x00\xAA\x00\x62\xCE\x6C"
#define FILE_PROPERTIES "\xA1\xDC\xAB\x8C\x47\xA9\xCF\x11\x8E\xE4\x00\xC0\x0C\x20\x53\x65"
#define VIDEO_MEDIA "\xC0\xEF\x19\xBC\x4D\x5B\xCF\x11\xA8\xFD\x00\x80\x5F\x5C\x44\x2B"
#define AUDIO_MEDIA "\x40\x9E\x69\xF8\x4D\x5B\xCF\x11\xA8\xFD\x00\x80\x5F\x5C\x44\x2B"
#define SIMPLE_INDEX "\x90\x08\x00\x33\xB1\xE5\xCF\x11\x89\xF4\x00\xA0\xC9\x03\x49\xCB"
#define INDEX "\xD3\x29\xE2\xD6\xDA\x35\xD1\x11\x90\x34\x00\xA0\xC9\x03\x49\xBE"
#define MOST_HEADER (64 * MIB)

enum {
    OBJECT_SIZE = 16,
    OBJECT_BODY = 24,
    FIRST_CHILD = 30,
    AT_FILE_SIZE = 40,
    AT_CREATED = 48,
    AT_FLAGS = 88,
    AT_PACKET_SIZE = 92,
    AT_MOST_PACKET_SIZE = 96,
    BROADCAST = 1,
    FIRST_PACKET = 50,
    END_MARK_SIZE = 12,

    PACKET_OPENING = 5,
    HAS_CORRECTION = 0x80,
    USUAL_CORRECTION = 0x82, /* two bytes of it, which are zeros */
    STREAM_NUMBER_FORM = 0xC0,
    ONE_BYTE_NUMBER = 0x40,
};

static const struct file_type asf_type = {"asf", "video/x-ms-asf", true};
static const struct file_type wmv_type = {"wmv", "video/x-ms-wmv"};
static const struct file_type wma_type = {"wma", "audio/x-ms-wma"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, HEADER_OBJECT) ? &asf_type : NULL;
}

/* The end of the object at `at`, which may lie past the view's; or 0. */
static uint64_t object_end(struct view *view, uint64_t at)
{
    uint64_t size = view_le(view, at + OBJECT_SIZE, 8);
    return size >= OBJECT_BODY && size <= INT64_MAX - at ? at + size : 0;
}

/* Only the usual error correction has a fixed form. All packets of a file have it, or none. */
static bool is_packet(struct view *view, uint64_t at, uint8_t first_opening)
{
    const uint8_t *raw = view_at(view, at, PACKET_OPENING);
    if (!raw || (raw[0] ^ first_opening) & HAS_CORRECTION)
        return false;
    if (first_opening == USUAL_CORRECTION)
        return OPENS(raw, "\x82\0\0") && (raw[4] & STREAM_NUMBER_FORM) == ONE_BYTE_NUMBER;
    return raw[0] & HAS_CORRECTION || (raw[1] & STREAM_NUMBER_FORM) == ONE_BYTE_NUMBER;
}

/* Where the packets stop, at `end` or before. */
static uint64_t walk_packets(struct view *view, uint64_t at, uint64_t end, uint64_t packet_size)
{
    uint8_t first_opening = (uint8_t)view_le(view, at, 1);
    while (fits(at, packet_size, end) && is_packet(view, at, first_opening))
        at += packet_size;
    return at;
}

/* An object of an unknown kind counts only within the size that the header gives. */
static void add_indexes(struct view *view, uint64_t at, uint64_t file_size, uint64_t sure,
                        struct measure *result)
{
    for (uint64_t end; (end = object_end(view, at)); at = end) {
        if (end > file_size && !HAS(view, at, SIMPLE_INDEX) && !HAS(view, at, INDEX))
            break;
        sure = at + OBJECT_BODY;
    }
    /* A stream that was saved as it came ends in a mark of the protocol. */
    measure_whole(view, result, at + (HAS(view, at, "$E\10\0") ? END_MARK_SIZE : 0), sure);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t data = object_end(view, 0);
    if (data > MOST_HEADER || !HAS(view, data, DATA_OBJECT))
        return;
    uint64_t properties = FIND(view, FIRST_CHILD, data, FILE_PROPERTIES);
    if (properties == NOWHERE)
        return;
    /* A stream's properties may lie inside those of an extension. */
    if (FIND(view, FIRST_CHILD, data, VIDEO_MEDIA) != NOWHERE)
        result->type = &wmv_type;
    else if (FIND(view, FIRST_CHILD, data, AUDIO_MEDIA) != NOWHERE)
        result->type = &wma_type;
    result->captured = windows_date(view_le(view, properties + AT_CREATED, 8));

    uint64_t first = data + FIRST_PACKET;
    uint64_t end = object_end(view, data);
    uint64_t packet_size = view_le(view, properties + AT_PACKET_SIZE, 4);
    /* In a broadcast no size is valid. */
    bool is_open = view_le(view, properties + AT_FLAGS, 4) & BROADCAST || end <= first;
    uint64_t file_size = is_open ? 0 : view_le(view, properties + AT_FILE_SIZE, 8);
    if (packet_size < PACKET_OPENING || packet_size != view_le(view, properties + AT_MOST_PACKET_SIZE, 4)) {
        result->undecided = is_open;
        if (!is_open)
            add_indexes(view, end, file_size, first, result);
        return;
    }
    uint64_t stop = walk_packets(view, first, is_open ? INT64_MAX : end, packet_size);
    uint64_t sure = stop > first ? stop - packet_size + PACKET_OPENING : first;
    if (is_open || !fits(stop, packet_size, end)) {
        add_indexes(view, is_open ? stop : end, file_size, sure, result);
        result->undecided = is_open && !result->complete;
    } else if (stop > first) {
        measure_broken(view, result, stop, sure);
    }
}

const struct carver asf_carver = {
    .family = "asf",
    FIRST_BYTES("\x30"),
    .extensions = "wmv wma ",
    .names_type = true,
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
