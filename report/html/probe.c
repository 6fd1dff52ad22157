#include "report/html/probe.h"

#include "lib/media/jpeg.h"
#include "lib/media/movie.h"

enum {
    MOST_SEGMENTS = 64,
    AVI_HEADER_AT = 24,
    AVI_FRAME_TIME_AT = 32,
    AVI_FRAMES_AT = 48,
    MICROSECONDS = 1000000,
    /* Headers that were never filled in claim more. */
    LONGEST_FILM = 7 * 24 * 60 * 60,
};

static struct coding coding_at(struct view *view, uint64_t start)
{
    struct jpeg_segment segment = {.end = start + 2};
    struct jpeg_frame frame;
    for (int i = 0;
         i < MOST_SEGMENTS && jpeg_segment_read(view, segment.end, &segment) && segment.marker != JPEG_SOS;
         i++)
        if (segment.marker >= JPEG_SOF_BASELINE && segment.marker <= JPEG_SOF_PROGRESSIVE &&
            jpeg_frame_read(view, &segment, &frame))
            return (struct coding){(uint64_t)frame.width * frame.height,
                                   segment.marker == JPEG_SOF_PROGRESSIVE};
    return (struct coding){0};
}

static const char *type_for_browsers(struct view *view)
{
    if (HAS(view, 0, "\xFF\xD8\xFF"))
        return "image/jpeg";
    if (HAS(view, 0, "\x89PNG"))
        return "image/png";
    if (HAS(view, 0, "GIF8"))
        return "image/gif";
    if (HAS(view, 0, "RIFF") && HAS(view, 8, "WEBP"))
        return "image/webp";
    return HAS(view, 0, "BM") ? "image/bmp" : NULL;
}

struct probe probe_picture(struct view *view)
{
    bool is_jpeg = HAS(view, 0, "\xFF\xD8\xFF");
    struct probe probe = {.type = type_for_browsers(view)};
    probe.preview = preview_find(view);
    if (probe.preview.place.end && !probe.preview.bare_width)
        probe.preview_coding = coding_at(view, probe.preview.place.start);
    if (is_jpeg)
        probe.coding = coding_at(view, 0);
    return probe;
}

static uint64_t duration_of_movie(struct view *view)
{
    struct box moov;
    struct box mvhd;
    if (!movie_find_box(view, "moov", &moov) || !box_find(view, &moov, "mvhd", &mvhd))
        return 0;
    /* The version, two times, the ticks in a second, and the ticks. */
    size_t word = view_be(view, mvhd.body, 1) ? 8 : 4;
    uint64_t timescale_at = mvhd.body + 4 + 2 * word;
    uint64_t timescale = view_be(view, timescale_at, 4);
    return timescale ? divide_up(view_be(view, timescale_at + 4, word), timescale) : 0;
}

uint64_t probe_duration(struct view *view)
{
    uint64_t seconds =
        HAS(view, AVI_HEADER_AT, "avih")
            ? divide_up(view_le(view, AVI_FRAME_TIME_AT, 4) * view_le(view, AVI_FRAMES_AT, 4), MICROSECONDS)
            : duration_of_movie(view);
    return seconds <= LONGEST_FILM ? seconds : 0;
}
