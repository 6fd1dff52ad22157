/*
 * Bytes of another photo from the same camera decode without complaint. But for one row of units from where
 * they start, the picture does not match the row above. Each unit has a roughness: the logarithm of how far
 * its top edge is from the edge above, in brightness, in colour and in texture. A seam is a row's length of
 * units that are rougher than their neighbours above and below.
 */
#include <stdlib.h>

#include "carve/files/jpeg_scan.h"

enum {
    /* Differences below these are the grain of any picture. An edge counts a grey level as about 11. */
    LEVEL_GRAIN = 8,
    COLOUR_GRAIN = 8,
    TEXTURE_GRAIN = 32,
    /* A roughness counts doublings of the product of the three in 16ths, and a doubt those of each. */
    STEPS_A_DOUBLING = 16,
    STEPS_A_DOUBT = 3 * STEPS_A_DOUBLING,
    SHORTEST_SEAM = 48,
    SHORTEST_ARM = 6,
};

/* The mean excess over both neighbours: of a seam, of each of its two arms, and of what may be a seam. */
#define SEAM_EXCESS 0.6F
#define SUSPECT_EXCESS 0.15F

int16_t jpeg_roughness(const struct scan *scan, const struct edge *tops, const struct edge *above)
{
    uint32_t levels[2] = {0};
    uint32_t all = 0;
    unsigned bright = scan->components[0].across;
    for (size_t i = 0; i < scan->edges_of_a_unit; i++) {
        levels[i >= bright] += (uint32_t)abs(tops[i].at[0] - above[i].at[0]);
        for (size_t u = 0; u < BLOCK_SIDE; u++)
            all += (uint32_t)abs(tops[i].at[u] - above[i].at[u]);
    }
    uint64_t level = levels[0] + LEVEL_GRAIN * bright;
    uint64_t colour = scan->component_count > 1 ? levels[1] + COLOUR_GRAIN : level;
    uint64_t product = level * colour * (all - levels[0] - levels[1] + TEXTURE_GRAIN * bright);
    /* The four bits after the first stand for the fraction of the logarithm. */
    int doublings = 63 - __builtin_clzll(product);
    return (int16_t)(doublings * STEPS_A_DOUBLING + (int)(product >> (doublings - 4) & 15));
}

float jpeg_excess(const struct decoder *decoder, uint64_t unit, int16_t roughness)
{
    return (float)(roughness - decoder->state.history->roughness.at[unit - decoder->scan.row]) /
           STEPS_A_DOUBT;
}

uint64_t jpeg_seam_length(const struct scan *scan, uint64_t units_of_block)
{
    return MIN(scan->row, MAX(units_of_block, (uint64_t)SHORTEST_SEAM));
}

/* The top row has no roughness, so the one below it is held against the third. */
bool jpeg_doubt(const struct decoder *decoder, size_t crossing, bool final, float *weight)
{
    const struct history *history = decoder->state.history;
    uint64_t row = decoder->scan.row;
    uint64_t done = decoder->state.unit;
    uint64_t first = history->crossings.at[crossing].unit;
    bool has_next = crossing + 1 < decoder->state.crossings;
    uint64_t end =
        first +
        jpeg_seam_length(&decoder->scan, has_next ? history->crossings.at[crossing + 1].unit - first : row);
    if (first < row) {
        end = MAX(first + row, row + MIN(row, (uint64_t)SHORTEST_ARM));
        first = row;
    }
    if (!final && end + (first < 2 * row ? row : 0) > done)
        return false;
    int64_t sum = 0;
    uint64_t count = 0;
    for (uint64_t unit = first; unit < MIN(end, done); unit++) {
        uint64_t other = unit >= 2 * row ? unit - row : unit + row;
        sum += other < done ? history->roughness.at[unit] - history->roughness.at[other] : 0;
        count += other < done;
    }
    *weight = count ? (float)sum / (float)(count * STEPS_A_DOUBT) : 0;
    return true;
}

static int excess_over_both(const struct decoder *decoder, uint64_t unit)
{
    const int16_t *roughness = decoder->state.history->roughness.at;
    uint64_t row = decoder->scan.row;
    bool has_above = unit >= 2 * row;
    bool has_below = unit + row < decoder->state.unit;
    if (unit >= decoder->state.unit || (!has_above && !has_below))
        return 0;
    return roughness[unit] -
           MAX(has_above ? roughness[unit - row] : 0, has_below ? roughness[unit + row] : 0);
}

static uint64_t unit_end(const void *item)
{
    return ((const struct crossing *)item)->unit;
}

/* The last crossing that is not after the unit. */
static uint64_t position_before(const struct decoder *decoder, uint64_t unit)
{
    const struct crossing *crossings = decoder->state.history->crossings.at;
    size_t after = search_items(crossings, decoder->state.crossings, sizeof *crossings, unit_end, unit);
    return after ? crossings[after - 1].position : decoder->scan.start;
}

/*
 * A horizon or a frame can lie on the border between two rows, from one side of the picture to the other. A
 * seam has two arms: it starts within one row, and ends in the next, just below where it started.
 */
uint64_t jpeg_find_seam(const struct decoder *decoder, bool suspect)
{
    uint64_t row = decoder->scan.row;
    uint64_t shortest = suspect ? 0 : MAX(row / 16, (uint64_t)SHORTEST_ARM);
    float least = (suspect ? SUSPECT_EXCESS : SEAM_EXCESS) * STEPS_A_DOUBT;
    if (decoder->scan.kind != SCAN_SEQUENTIAL || row < 4 * (uint64_t)SHORTEST_ARM)
        return NOWHERE;
    /* The last row is cut off and filled up, and so is no witness. */
    for (uint64_t base = row; base < decoder->state.unit && base + 2 * row < decoder->scan.units;
         base += row) {
        int64_t right = 0;
        int64_t left = 0;
        int64_t best = 0;
        uint64_t start = NOWHERE;
        for (uint64_t column = 0; column < row; column++)
            right += excess_over_both(decoder, base + column);
        for (uint64_t column = 0; column + shortest < row; column++) {
            bool arms = column >= shortest && (float)left > least * (float)column &&
                        (float)right > least * (float)(row - column);
            if ((suspect ? (float)(left + right) > least * (float)row : arms) && left + right > best) {
                best = left + right;
                start = base + column;
            }
            right -= excess_over_both(decoder, base + column);
            left += excess_over_both(decoder, base + row + column);
        }
        if (start != NOWHERE)
            return position_before(decoder, start);
    }
    return NOWHERE;
}
