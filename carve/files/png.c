/* PNG: chunks up to IEND, each with a CRC. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"
#include "carve/files/trail.h"
#include "lib/base/clock.h"
#include "lib/media/tiff.h"

enum {
    SIGNATURE_SIZE = 8,
    CHUNK_BODY = 8,
    CHUNK_OVERHEAD = 12,
    AT_WIDTH = 16,
    AT_DEPTH = 24,
    AT_COLOUR_TYPE = 25,
    AT_INTERLACE = 28,
};

/* A search finds a break in a chunk up to this size sooner by its CRC alone. */
#define SMALL_CHUNK (16 * KIB)

struct progress {
    uint64_t at;
    uint64_t first_data;
    int64_t captured;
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

/* The size of a row with the number of its filter; 0 where the rows differ. */
static uint64_t row_size(struct view *view)
{
    static const uint8_t channels[8] = {1, 0, 3, 1, 2, 0, 4};
    uint64_t bits = view_be(view, AT_WIDTH, 4) * view_be(view, AT_DEPTH, 1) *
                    channels[view_be(view, AT_COLOUR_TYPE, 1) % 8];
    return view_be(view, AT_INTERLACE, 1) || !bits ? 0 : 1 + divide_up(bits, 8);
}

/* One chunk may hold the whole picture, so its CRC says little about where it broke. Inflating says more. */
static uint64_t end_of_good_data(struct view *view, uint64_t first_data, uint64_t bad_chunk,
                                 struct measure *result)
{
    SCRATCH(pool);
    struct inflater inflater = {.stride = row_size(view)};
    inflater_start(&pool, &inflater, WRAPPER_ZLIB);
    enum inflate_verdict verdict = INFLATE_HUNGRY;
    for (uint64_t at = first_data, size; at <= bad_chunk && verdict == INFLATE_HUNGRY;
         at += CHUNK_OVERHEAD + size) {
        size = view_be(view, at, 4);
        verdict = inflater_feed(&inflater, view, at + CHUNK_BODY, at + CHUNK_BODY + size);
    }
    result->anchor = MAX(result->anchor, inflater.anchor);
    if (verdict == INFLATE_BROKEN && inflater.position > bad_chunk)
        result->fault = inflater.position;
    return view_trim_blank(view, bad_chunk, MAX(inflater.position, bad_chunk));
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct progress walk = {SIGNATURE_SIZE, 0, NO_TIME};
    trail_resume(view, &png_type, &walk, sizeof walk);
    uint8_t header[CHUNK_BODY];
    uint64_t end = walk.at + CHUNK_BODY;
    for (; view_copy(view, walk.at, header, sizeof header) && is_printable(header + 4, 4);
         end = walk.at + CHUNK_BODY) {
        const uint8_t *type = header + 4;
        uint64_t size = load_be32(header);
        end = walk.at + CHUNK_OVERHEAD + size;
        if (!walk.first_data && OPENS(type, "IDAT"))
            walk.first_data = walk.at;
        uint64_t crc =
            size <= INT32_MAX && end <= view->size ? view_crc32(view, walk.at + 4, size + 4) : NOWHERE;
        if (crc != view_be(view, end - 4, 4))
            break;
        int64_t date = OPENS(type, "eXIf") ? exif_date(view, walk.at + CHUNK_BODY, size) : NO_TIME;
        if (OPENS(type, "tIME") && walk.captured == NO_TIME)
            date = read_time(view, walk.at + CHUNK_BODY);
        result->captured = walk.captured = date != NO_TIME ? date : walk.captured;
        if (OPENS(type, "IEND") && walk.first_data) {
            measure_vouched(view, result, end);
            return;
        }
        walk.at = end;
        trail_save(view, &png_type, end, &walk, sizeof walk);
    }
    result->captured = walk.captured;
    result->proved = result->anchor = walk.at;
    result->fault = end;
    bool inflate =
        walk.first_data && OPENS(header + 4, "IDAT") && (!view->trail || end - walk.at > SMALL_CHUNK);
    uint64_t good = inflate ? end_of_good_data(view, walk.first_data, walk.at, result) : walk.at;
    if (walk.first_data && good > walk.first_data + CHUNK_OVERHEAD + 4)
        measure_broken(view, result, good, walk.at);
    result->good = walk.at;
}

const struct carver png_carver = {
    .family = "png",
    FIRST_BYTES("\x89"),
    .extensions = "png apng ",
    .searchable = true,
    .recognise = recognise,
    .measure = measure,
};
