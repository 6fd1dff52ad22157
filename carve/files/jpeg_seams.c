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
    SHORTEST_ARM = 4,
    SEAM_PARTS = 8,
};

/*
 * The least mean excess over both neighbours: of a seam, of each of its two arms, of each of its parts, and
 * of what is taken for one in a picture that is known to be broken. No unit counts for more than MOST_EXCESS.
 */
#define SEAM_EXCESS 0.9F
#define ARM_EXCESS 0.75F
#define PART_EXCESS 0.6F
#define SUSPECT_EXCESS 0.6F
#define MOST_EXCESS (2 * STEPS_A_DOUBT)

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

float jpeg_excess(const struct scan_decoder *decoder, uint64_t unit, int16_t roughness)
{
    return (float)(roughness - decoder->state.history->roughness.at[unit - decoder->scan.row]) /
           STEPS_A_DOUBT;
}

uint64_t jpeg_seam_length(const struct scan *scan, uint64_t units_of_block)
{
    return MIN(scan->row, MAX(units_of_block, (uint64_t)SHORTEST_SEAM));
}

/* The top row has no roughness, so the one below it is held against the third. */
bool jpeg_doubt(const struct scan_decoder *decoder, size_t crossing, bool final, float *weight)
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

static int excess_over_both(const struct scan_decoder *decoder, uint64_t unit)
{
    const int16_t *roughness = decoder->state.history->roughness.at;
    uint64_t row = decoder->scan.row;
    bool has_above = unit >= 2 * row;
    bool has_below = unit + row < decoder->state.unit;
    if (unit >= decoder->state.unit || (!has_above && !has_below))
        return 0;
    int excess =
        roughness[unit] - MAX(has_above ? roughness[unit - row] : 0, has_below ? roughness[unit + row] : 0);
    return MAX(-MOST_EXCESS, MIN(excess, MOST_EXCESS));
}

static uint64_t unit_end(const void *item)
{
    return ((const struct crossing *)item)->unit;
}

/* The last crossing that is not after the unit. */
static uint64_t position_before(const struct scan_decoder *decoder, uint64_t unit)
{
    const struct crossing *crossings = decoder->state.history->crossings.at;
    size_t after = search_items(crossings, decoder->state.crossings, sizeof *crossings, unit_end, unit);
    return after ? crossings[after - 1].position : decoder->scan.start;
}

static bool exceeds(const struct scan_decoder *decoder, uint64_t first, uint64_t end, float least)
{
    int64_t sum = 0;
    for (uint64_t unit = first; unit < end; unit++)
        sum += excess_over_both(decoder, unit);
    return (float)sum >= least * STEPS_A_DOUBT * (float)(end - first);
}

/*
 * A horizon or a frame can lie on the border between two rows, but then from one side of the picture to the
 * other. If it slants, it leaves the border for part of the way. A seam starts within one row, ends in the
 * next just below where it started, and is rough throughout.
 */
static bool is_seam(const struct scan_decoder *decoder, uint64_t first)
{
    uint64_t row = decoder->scan.row;
    uint64_t turn = round_up(first, row);
    uint64_t shortest = MAX(row / 16, (uint64_t)SHORTEST_ARM);
    if (turn - first < shortest || first + row - turn < shortest)
        return false;
    for (uint64_t part = 0; part < SEAM_PARTS; part++)
        if (!exceeds(decoder, first + row * part / SEAM_PARTS, first + row * (part + 1) / SEAM_PARTS,
                     PART_EXCESS))
            return false;
    return exceeds(decoder, first, turn, ARM_EXCESS) && exceeds(decoder, turn, first + row, ARM_EXCESS);
}

uint64_t jpeg_find_seam(const struct scan_decoder *decoder, bool suspect)
{
    uint64_t row = decoder->scan.row;
    if (decoder->scan.kind != SCAN_SEQUENTIAL || row < (uint64_t)SEAM_PARTS * SHORTEST_ARM)
        return NOWHERE;
    int64_t least = (int64_t)((suspect ? SUSPECT_EXCESS : SEAM_EXCESS) * STEPS_A_DOUBT * (float)row);
    int64_t sum = 0;
    uint64_t best = NOWHERE;
    /* The last row is cut off and filled up, and so is no witness. */
    for (uint64_t last = row; last < decoder->state.unit && last + row < decoder->scan.units; last++) {
        uint64_t first = last + 1 - row;
        sum += excess_over_both(decoder, last) - (first > row ? excess_over_both(decoder, first - 1) : 0);
        if (best != NOWHERE && first > best + row)
            break;
        if (sum >= least && first >= row && (suspect || is_seam(decoder, first))) {
            least = sum + 1;
            best = first;
        }
    }
    return best == NOWHERE ? NOWHERE : position_before(decoder, best);
}
