/* Photoshop's PSD and PSB: three sections that give their sizes, then the merged picture, which does not. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"
#include "lib/media/date.h"

enum {
    AT_VERSION = 4,
    AT_RESERVED = 6,
    AT_CHANNELS = 12,
    AT_HEIGHT = 14,
    AT_WIDTH = 18,
    AT_DEPTH = 22,
    HEADER_SIZE = 26,
    MOST_CHANNELS = 56,
    MOST_SIDE = 300000,

    PLAIN = 0,
    RUN_LENGTHS = 1,
    LAST_DEFLATE = 3,
    NO_RUN = 128,
    MOST_ROW_PADDING = 3,
};

struct merged {
    uint64_t start;
    uint64_t rows; /* of all channels */
    uint64_t row_size;
    size_t count_size; /* of the number that gives a packed row's size */
};

static const struct file_type psd_type = {"psd", "image/vnd.adobe.photoshop"};
static const struct file_type psb_type = {"psb", "image/vnd.adobe.photoshop"};

static bool is_within(uint64_t value, uint64_t most)
{
    return value >= 1 && value <= most;
}

static const struct file_type *recognise(const uint8_t *head)
{
    uint16_t depth = load_be16(head + AT_DEPTH);
    if (!OPENS(head, "8BPS") || !is_within(load_be16(head + AT_VERSION), 2) ||
        !is_zero(head + AT_RESERVED, AT_CHANNELS - AT_RESERVED) ||
        !is_within(load_be16(head + AT_CHANNELS), MOST_CHANNELS) ||
        !is_within(load_be32(head + AT_HEIGHT), MOST_SIDE) ||
        !is_within(load_be32(head + AT_WIDTH), MOST_SIDE) || !is_within(depth, 32) || !is_power_of_two(depth))
        return NULL;
    return load_be16(head + AT_VERSION) == 1 ? &psd_type : &psb_type;
}

static uint64_t section_end(struct view *view, uint64_t start, size_t width)
{
    return start + width + MIN(view_be(view, start, width), view->size);
}

/* A row's runs must use up its bytes, and fill it. Some writers pad the bytes, and GIMP has overfilled rows.
 */
static bool row_unpacks(struct view *view, uint64_t at, uint64_t end, uint64_t row_size)
{
    uint64_t produced = 0;
    while (at < end && (produced < row_size || end - at > MOST_ROW_PADDING)) {
        const uint8_t *code = view_at(view, at, 1);
        if (!code)
            return false;
        produced += *code < NO_RUN ? *code + 1U : *code > NO_RUN ? 257U - *code : 0;
        at += *code < NO_RUN ? *code + 2U : *code > NO_RUN ? 2 : 1;
    }
    return at <= end && produced >= row_size;
}

static void measure_runs(struct view *view, const struct merged *merged, struct measure *result)
{
    uint64_t first = merged->start + merged->rows * merged->count_size;
    uint64_t at = first;
    /* In batches, or the view would swing between the sizes and the data for every row. */
    uint64_t sizes[1024];
    for (uint64_t row = 0; row < merged->rows; row++) {
        size_t index = row % COUNT_OF(sizes);
        for (size_t i = 0; !index && i < COUNT_OF(sizes); i++)
            sizes[i] = view_be(view, merged->start + (row + i) * merged->count_size, merged->count_size);
        if (!row_unpacks(view, at, at + sizes[index], merged->row_size)) {
            measure_broken(view, result, row ? at : merged->start, row ? at : HEADER_SIZE);
            return;
        }
        at += sizes[index];
    }
    measure_whole(view, result, at, at);
}

static void measure_deflated(struct view *view, uint64_t start, struct measure *result)
{
    SCRATCH(pool);
    struct inflater inflater = {0};
    inflater_start(&pool, &inflater, WRAPPER_ZLIB);
    enum inflate_verdict verdict = inflater_feed(&inflater, view, start, view->size);
    result->undecided = verdict == INFLATE_BOMB;
    if (verdict == INFLATE_ENDED)
        measure_whole(view, result, inflater.position, inflater.position);
    else
        measure_broken(view, result, inflater.position, HEADER_SIZE);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    bool is_large = result->type == &psb_type;
    uint64_t resources = section_end(view, HEADER_SIZE, 4);
    uint64_t layers = section_end(view, resources, 4);
    uint64_t picture = section_end(view, layers, is_large ? 8 : 4);
    if (layers >= view->size)
        return;
    result->captured = photoshop_date(view);
    struct merged merged = {
        .start = picture + 2,
        .rows = view_be(view, AT_CHANNELS, 2) * view_be(view, AT_HEIGHT, 4),
        .row_size = divide_up(view_be(view, AT_WIDTH, 4) * view_be(view, AT_DEPTH, 2), 8),
        .count_size = is_large ? 4 : 2,
    };
    uint64_t coding = view_be(view, picture, 2);
    if (merged.start > view->size || coding > LAST_DEFLATE)
        measure_broken(view, result, measure_until_foreign(view, layers, picture), layers);
    else if (coding == PLAIN)
        measure_whole(view, result, merged.start + merged.rows * merged.row_size, layers);
    else if (coding == RUN_LENGTHS)
        measure_runs(view, &merged, result);
    else
        measure_deflated(view, merged.start, result);
}

const struct carver psd_carver = {
    .family = "psd",
    FIRST_BYTES("8"),
    .extensions = "psd ",
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
