/* Decodes one unit of a scan: an MCU, or a block where a component has the scan to itself. */
#include "carve/files/jpeg_scan.h"

enum {
    /* The basis functions are in 256ths, weights in 32nds, and edges in quarters. */
    WEIGHT_SHIFT = 3,
    EDGE_SHIFT = 3,
};

/* For each coefficient in the order of the stream, its place in the block: 8 times the row, plus the column.
 */
static const uint8_t zigzag[BLOCK_AREA] = {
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
    for (size_t k = 0; k < BLOCK_AREA; k++) {
        size_t vertical = zigzag[k] / BLOCK_SIDE;
        size_t horizontal = zigzag[k] % BLOCK_SIDE;
        uint32_t weight = ((2 * quantisers[k] * at_top[vertical] >> (WEIGHT_SHIFT + extra_bits)) + 1) / 2;
        /* A frequency with an even number means the same at a block's top and bottom, an odd one the
         * opposite. */
        component->weights[k][horizontal] = (uint16_t)weight;
        component->weights[k][BLOCK_SIDE + horizontal] = (uint16_t)(vertical % 2 ? -weight : weight);
    }
    /* A block's mean is an eighth of its first coefficient. Some encoders overshoot white a little. */
    component->largest_level = (int32_t)((1536U << extra_bits) / MAX(quantisers[0], 1U)) + 1;
}

static inline bool decode_level(const struct scan_component *component, struct bits *bits, int32_t *level)
{
    int16_t step = 0;
    struct symbol symbol = bits_take_symbol(bits, component->dc, &step);
    *level += step;
    return symbol.advance == 1 && *level >= -component->largest_level && *level <= component->largest_level;
}

/* Both edges of a block. They stay in a register: a store to a place that the stream chooses would hold up
 * the next look-up. */
typedef uint16_t edge_sums __attribute__((vector_size(2 * sizeof(struct edge))));
typedef int16_t signed_sums __attribute__((vector_size(sizeof(edge_sums))));

static inline void add_to_sums(edge_sums *sums, const uint16_t *weights, size_t k, uint16_t value)
{
    edge_sums own;
    memcpy(&own, weights + 2 * BLOCK_SIDE * k, sizeof own);
    *sums += own * value;
}

/* Takes one or two coefficients, moves `*k` to the last, and says whether the block goes on. One fill lasts
 * for two calls. */
static inline bool add_coefficients(const uint16_t *weights, const struct huffman *codes, struct bits *bits,
                                    size_t index, size_t *k, edge_sums *sums)
{
    const size_t last = BLOCK_AREA - 1;
    const struct symbol_pair *pair = &codes->pairs[index];
    unsigned length = codes->pair_lengths[index];
    if (__builtin_expect(!length, 0)) {
        int16_t value = 0;
        *k += bits_take_symbol(bits, codes, &value).advance;
        bits_fill(bits);
        add_to_sums(sums, weights, MIN(*k, last), (uint16_t)value);
        return *k < last;
    }
    uint16_t value = (uint16_t)((bits->ahead >> pair->first_shift) + pair->first.bias);
    size_t first = *k + pair->first.advance;
    *k = first + pair->second_advance;
    if (__builtin_expect(*k < last, 1)) {
        bits_drop(bits, length);
        add_to_sums(sums, weights, first, value);
        add_to_sums(sums, weights, *k, (uint16_t)pair->second_value);
        return true;
    }
    /* If the first ends the block, the second is none. A mask says so, since no branch could be foreseen. */
    size_t has_second = -(size_t)(first < last);
    bits_drop(bits, pair->first.length + ((unsigned)(length - pair->first.length) & (unsigned)has_second));
    add_to_sums(sums, weights, MIN(first, last), value);
    add_to_sums(sums, weights, last, (uint16_t)((size_t)pair->second_value & has_second));
    *k = first + (pair->second_advance & has_second);
    return false;
}

static inline bool decode_block(const struct scan_component *component, struct bits *bits, int32_t *level,
                                struct edge *top, struct edge *bottom)
{
    const struct huffman *codes = component->ac;
    const uint16_t *weights = (const uint16_t *)component->weights;
    bool sound = decode_level(component, bits, level);
    edge_sums sums = {0};
    size_t k = 0;
    add_to_sums(&sums, weights, 0, (uint16_t)*level);
    for (bool goes_on = true; goes_on;) {
        /* The look-up need not wait for the fill. */
        size_t index = bits_peek(bits);
        bits_fill(bits);
        goes_on = add_coefficients(weights, codes, bits, index, &k, &sums) &&
                  add_coefficients(weights, codes, bits, bits_peek(bits), &k, &sums);
    }
    signed_sums edges = (signed_sums)sums >> EDGE_SHIFT;
    memcpy(top, &edges, sizeof *top);
    memcpy(bottom, (const struct edge *)&edges + 1, sizeof *bottom);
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
            int16_t step = 0;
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

/* How many blocks a symbol ends, this one included. */
static uint32_t take_end_run(struct bits *bits, struct symbol symbol)
{
    unsigned size = (unsigned)(symbol.advance - ADVANCE_END);
    return (1U << size) + bits_take(bits, size);
}

static bool decode_first_ac(const struct scan *scan, struct bits *bits, struct unit *unit)
{
    for (unsigned k = scan->first; !unit->end_run && k <= scan->last; k++) {
        int16_t value = 0;
        struct symbol symbol = bits_take_symbol(bits, scan->components[0].ac, &value);
        if (symbol.advance >= ADVANCE_END)
            unit->end_run = take_end_run(bits, symbol);
        else if (symbol.advance == ADVANCE_BAD_CODE || (k += symbol.advance - 1U) > scan->last)
            return false;
        else if (value)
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
        int16_t value = 0;
        struct symbol symbol = bits_take_symbol(bits, scan->components[0].ac, &value);
        if (symbol.advance >= ADVANCE_END) {
            unit->end_run = take_end_run(bits, symbol);
            break;
        }
        uint64_t zeros = left & ~unit->mask;
        for (unsigned run = symbol.advance - 1U; run; run--)
            zeros &= zeros - 1;
        if (symbol.advance == ADVANCE_BAD_CODE || value < -1 || value > 1 || !zeros)
            return false;
        uint64_t target = zeros & -zeros;
        skip_corrections(bits, left & unit->mask & (target - 1));
        unit->mask |= value ? target : 0;
        left &= ~(target | (target - 1));
    }
    skip_corrections(bits, left & unit->mask);
    unit->end_run -= unit->end_run > 0;
    return true;
}

static bool decode_unit(const struct scan *scan, struct bits *bits, struct unit *unit)
{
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

#ifdef __x86_64__
/* The same, for processors that hold both edges in one register. */
__attribute__((flatten, target("avx2,bmi,bmi2,popcnt"))) static bool
decode_unit_quickly(const struct scan *scan, struct bits *bits, struct unit *unit)
{
    return decode_unit(scan, bits, unit);
}
#endif

bool jpeg_decode_unit(const struct scan_decoder *decoder, struct bits *bits, struct unit *unit)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        return decode_unit_quickly(&decoder->scan, bits, unit);
#endif
    return decode_unit(&decoder->scan, bits, unit);
}
