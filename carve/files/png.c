/* PNG: chunks up to IEND, each with a CRC. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"
#include "lib/base/clock.h"
#include "lib/media/tiff.h"

enum {
    SIGNATURE_SIZE = 8,
    CHUNK_BODY = 8,
    CHUNK_OVERHEAD = 12,
};

static const struct file_type png_type = {"png", "image/png"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "\x89PNG\r\n\x1A\n\0\0\0\rIHDR") ? &png_type : NULL;
}

static int64_t read_time(struct view *view, uint64_t body)
{
    const uint8_t *raw = view_at(view, body, 7);
    return raw ? time_from_parts(load_be16(raw), raw[2], raw[3], raw[4], raw[5], raw[6]) : NO_TIME;
}

/* One chunk may hold the whole picture, so its CRC says little about where it broke. Inflating says more. */
static uint64_t end_of_good_data(struct view *view, uint64_t first_data, uint64_t bad_chunk)
{
    SCRATCH(pool);
    struct inflater inflater = {0};
    inflater_start(&pool, &inflater, WRAPPER_ZLIB);
    for (uint64_t at = first_data; at <= bad_chunk;) {
        uint64_t size = view_be(view, at, 4);
        if (inflater_feed(&inflater, view, at + CHUNK_BODY, at + CHUNK_BODY + size) != INFLATE_HUNGRY)
            break;
        at += CHUNK_OVERHEAD + size;
    }
    return view_trim_blank(view, bad_chunk, MAX(inflater.position, bad_chunk));
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t at = SIGNATURE_SIZE;
    uint64_t first_data = 0;
    uint8_t header[CHUNK_BODY];
    while (view_copy(view, at, header, sizeof header) && is_printable(header + 4, 4)) {
        const uint8_t *type = header + 4;
        uint64_t size = load_be32(header);
        uint64_t end = at + CHUNK_OVERHEAD + size;
        if (!first_data && OPENS(type, "IDAT"))
            first_data = at;
        uint64_t crc = size <= INT32_MAX && end <= view->size ? view_crc32(view, at + 4, size + 4) : NOWHERE;
        if (crc != view_be(view, end - 4, 4))
            break;
        int64_t date = OPENS(type, "eXIf") ? exif_date(view, at + CHUNK_BODY, size) : NO_TIME;
        if (OPENS(type, "tIME") && result->captured == NO_TIME)
            date = read_time(view, at + CHUNK_BODY);
        if (date != NO_TIME)
            result->captured = date;
        if (OPENS(type, "IEND") && first_data) {
            measure_whole(view, result, end, end);
            return;
        }
        at = end;
    }
    uint64_t good = first_data && OPENS(header + 4, "IDAT") ? end_of_good_data(view, first_data, at) : at;
    if (first_data && good > first_data + CHUNK_OVERHEAD + 4)
        measure_broken(view, result, good, at);
}

const struct carver png_carver = {
    .family = "png",
    FIRST_BYTES("\x89"),
    .extensions = "png apng ",
    .recognise = recognise,
    .measure = measure,
};
