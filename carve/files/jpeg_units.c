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

/* For each horizontal frequency, what the even vertical ones add up to, and the odd ones. */
typedef uint32_t row_sums __attribute__((vector_size(BLOCK_SIDE * sizeof(uint32_t))));

struct sums {
    row_sums even;
    row_sums odd;
};

/* They stay in registers. A store to a place that the stream chooses would hold up the next look-up. */
static inline void add_to_sums(struct sums *sums, size_t place, uint32_t amount)
{
    static const uint32_t window[4 * BLOCK_SIDE] = {[2 * BLOCK_SIDE] = UINT32_MAX};
    row_sums even;
    row_sums odd;
    memcpy(&even, window + 2 * BLOCK_SIDE - place, sizeof even);
    memcpy(&odd, window + 3 * BLOCK_SIDE - place, sizeof odd);
    sums->even += even & amount;
    sums->odd += odd & amount;
}

/* Returns the number of the coefficient, which is past the block's at its end. */
static inline unsigned add_coefficient(const struct scan_component *component, struct bits *bits,
                                       unsigned last, struct sums *sums)
{
    int32_t value = 0;
    unsigned k = last + bits_take_filled(bits, component->ac, &value).advance;
    add_to_sums(sums, zigzag[k] % (2 * BLOCK_SIDE), (uint32_t)value * component->weights[k]);
    return k;
}

/* Frequencies with an even number mean the same at a block's top and bottom, and the odd ones the opposite.
 */
static inline bool decode_block(const struct scan_component *component, struct bits *bits, int32_t *level,
                                struct edge *top, struct edge *bottom)
{
    typedef int16_t row_edge __attribute__((vector_size(sizeof(struct edge))));
    bool sound = decode_level(component, bits, level);
    struct sums sums = {.even = {(uint32_t)*level * component->weights[0]}};
    unsigned k = 0;
    do {
        bits_fill(bits);
        k = add_coefficient(component, bits, k, &sums);
        if (k < BLOCK_AREA - 1)
            k = add_coefficient(component, bits, k, &sums);
    } while (k < BLOCK_AREA - 1);
    row_edge at_top = __builtin_convertvector((sums.even + sums.odd) >> EDGE_SHIFT, row_edge);
    row_edge at_bottom = __builtin_convertvector((sums.even - sums.odd) >> EDGE_SHIFT, row_edge);
    memcpy(top, &at_top, sizeof at_top);
    memcpy(bottom, &at_bottom, sizeof at_bottom);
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
/* The same, for processors that hold a row of sums in one register. */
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
