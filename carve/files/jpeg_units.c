/* Decodes one unit of a scan: an MCU, or a block where a component has the scan to itself. */
#include "carve/files/jpeg_scan.h"

enum {
    /* Weights are in 256ths, and edges in quarters. */
    EDGE_SHIFT = 6,
};

/* For each coefficient in the order of the stream, its place in the block: 8 times the row, plus the column.
 */
static const uint8_t zigzag[ADVANCE_END + BLOCK_AREA] = {
    0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48,
    41, 34, 27, 20, 13, 6,  7,  14, 21, 28, 35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23,
    30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

void jpeg_weigh_coefficients(struct scan_component *component, const uint16_t *quantisers, unsigned precision)
{
    /* The value of each vertical frequency's basis function in the top row. */
    static const uint32_t at_top[BLOCK_SIDE] = {91, 126, 118, 106, 91, 71, 49, 25};
    unsigned extra_bits = precision > 8 ? precision - 8 : 0;
    memset(component->weights, 0, sizeof component->weights);
    for (size_t k = 0; k < BLOCK_AREA; k++)
        component->weights[k] = quantisers[k] * at_top[zigzag[k] / BLOCK_SIDE] >> extra_bits;
    /* A block's mean is an eighth of its first coefficient. Some encoders overshoot white a little. */
    component->largest_level = (int32_t)((1536U << extra_bits) / MAX(quantisers[0], 1U)) + 1;
}

static inline bool decode_level(const struct scan_component *component, struct bits *bits, int32_t *level)
{
    int32_t step = 0;
    struct symbol symbol = bits_take_symbol(bits, component->dc, &step);
    *level += step;
    return symbol.advance == 1 && *level >= -component->largest_level && *level <= component->largest_level;
}

/* Frequencies with an even number mean the same at a block's top and bottom, and the odd ones the opposite.
 */
static inline bool decode_block(const struct scan_component *component, struct bits *bits, int32_t *level,
                                struct edge *top, struct edge *bottom)
{
    uint32_t sums[2 * BLOCK_SIDE] = {0};
    bool sound = decode_level(component, bits, level);
    sums[0] = (uint32_t)*level * component->weights[0];
    unsigned k = 0;
    do {
        int32_t value = 0;
        k += bits_take_symbol(bits, component->ac, &value).advance;
        sums[zigzag[k] % (2 * BLOCK_SIDE)] += (uint32_t)value * component->weights[k];
    } while (k < BLOCK_AREA - 1);
    for (size_t u = 0; u < BLOCK_SIDE; u++) {
        top->at[u] = (int16_t)((sums[u] + sums[u + BLOCK_SIDE]) >> EDGE_SHIFT);
        bottom->at[u] = (int16_t)((sums[u] - sums[u + BLOCK_SIDE]) >> EDGE_SHIFT);
    }
    return sound && (k == BLOCK_AREA - 1 || k >= ADVANCE_END);
}

static bool decode_sequential(const struct scan *scan, struct bits *outer, struct unit *unit)
{
    struct bits bits = *outer; /* a copy stays in registers */
    struct edge inner;
    size_t first = 0;
    bool sound = true;
    for (size_t c = 0; c < scan->component_count; c++) {
        const struct scan_component *component = &scan->components[c];
        for (size_t y = 0; y < component->down; y++)
            for (size_t x = first; x < first + component->across; x++)
                sound &= decode_block(component, &bits, &unit->levels[c], y ? &inner : &unit->tops[x],
                                      &unit->bottoms[x]);
        first += component->across;
    }
    *outer = bits;
    return sound;
}

/* The first scan of a progressive picture, and a lossless one, have one difference for each block or sample.
 */
static bool decode_differences(const struct scan *scan, struct bits *bits, struct unit *unit)
{
    bool sound = true;
    for (size_t c = 0; c < scan->component_count; c++) {
        const struct scan_component *component = &scan->components[c];
        for (unsigned left = component->across * component->down; left; left--) {
            int32_t step = 0;
            if (scan->kind == SCAN_FINER_DC)
                bits_take(bits, 1);
            else if (scan->kind == SCAN_FIRST_DC)
                sound &= decode_level(component, bits, &unit->levels[c]);
            else
                sound &= bits_take_symbol(bits, component->dc, &step).advance == 1;
        }
    }
    return sound;
}

static bool decode_first_ac(const struct scan *scan, struct bits *bits, struct unit *unit)
{
    for (unsigned k = scan->first; !unit->end_run && k <= scan->last; k++) {
        int32_t value = 0;
        struct symbol symbol = bits_take_symbol(bits, scan->components[0].ac, &value);
        if (symbol.advance == ADVANCE_END)
            unit->end_run = (1U << symbol.run) + bits_take(bits, symbol.run);
        else if (symbol.advance == ADVANCE_BAD_CODE || (k += symbol.run) > scan->last)
            return false;
        else if (symbol.size)
            unit->mask |= UINT64_C(1) << k;
    }
    unit->end_run -= unit->end_run > 0;
    return true;
}

/* Each coefficient that is not zero gets one more bit, as the run passes it. */
static void skip_corrections(struct bits *bits, uint64_t passed)
{
    unsigned count = (unsigned)__builtin_popcountll(passed);
    bits_take(bits, count / 2);
    bits_take(bits, count - count / 2);
}

static bool decode_finer_ac(const struct scan *scan, struct bits *bits, struct unit *unit)
{
    uint64_t left = (UINT64_MAX >> (BLOCK_AREA - 1 - scan->last)) & (UINT64_MAX << scan->first);
    while (!unit->end_run && left) {
        int32_t value = 0;
        struct symbol symbol = bits_take_symbol(bits, scan->components[0].ac, &value);
        if (symbol.advance == ADVANCE_END) {
            unit->end_run = (1U << symbol.run) + bits_take(bits, symbol.run);
            break;
        }
        uint64_t zeros = left & ~unit->mask;
        for (unsigned run = symbol.run; run; run--)
            zeros &= zeros - 1;
        if (symbol.advance == ADVANCE_BAD_CODE || symbol.size > 1 || !zeros)
            return false;
        uint64_t target = zeros & -zeros;
        skip_corrections(bits, left & unit->mask & (target - 1));
        unit->mask |= symbol.size ? target : 0;
        left &= ~(target | (target - 1));
    }
    skip_corrections(bits, left & unit->mask);
    unit->end_run -= unit->end_run > 0;
    return true;
}

bool jpeg_decode_unit(const struct scan_decoder *decoder, struct bits *bits, struct unit *unit)
{
    const struct scan *scan = &decoder->scan;
    switch (scan->kind) {
    case SCAN_SEQUENTIAL:
        return decode_sequential(scan, bits, unit);
    case SCAN_FIRST_AC:
        return decode_first_ac(scan, bits, unit);
    case SCAN_FINER_AC:
        return decode_finer_ac(scan, bits, unit);
    default:
        return decode_differences(scan, bits, unit);
    }
}
