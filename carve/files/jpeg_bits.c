#include "carve/files/jpeg_bits.h"

enum {
    LONGEST_RUN = 15,
    /* In lossless coding, this stands for 32768, and no bits follow. */
    SIZE_WITHOUT_BITS = 16,
};

static const struct symbol bad_code = {HUFFMAN_LONGEST, ADVANCE_BAD_CODE, 0};

static struct symbol symbol_of(const struct huffman *table, uint32_t code, unsigned length, uint8_t meaning,
                               bool is_positive)
{
    if (!table->is_ac && meaning > SIZE_WITHOUT_BITS)
        return bad_code;
    unsigned size = meaning & 15;
    unsigned run = table->is_ac ? meaning >> 4 : 0;
    bool ends = table->is_ac && !size && run < LONGEST_RUN;
    uint32_t lowest = is_positive ? 0 : 1 - (1U << size);
    return (struct symbol){(uint8_t)(length + size), (uint8_t)(run + (ends ? ADVANCE_END : 1)),
                           (uint16_t)(lowest - (code << size))};
}

static void enter_code(struct huffman *table, uint32_t code, unsigned length, uint8_t meaning)
{
    unsigned spare = HUFFMAN_QUICK_BITS - 1 - length;
    for (uint32_t sign = 0; sign <= 1; sign++) {
        struct symbol symbol = symbol_of(table, code, length, meaning, sign);
        struct symbol *first = &table->quick[(2 * code + sign) << spare];
        for (uint32_t filler = 0; filler < 1U << spare; filler++)
            first[filler] = symbol;
    }
}

static void pair_up(struct huffman *table)
{
    for (uint64_t bits = 0; bits < COUNT_OF(table->pairs); bits++) {
        struct symbol first = table->quick[bits];
        uint64_t rest = bits << (64 - HUFFMAN_QUICK_BITS) << first.length;
        struct symbol second = table->quick[rest >> (64 - HUFFMAN_QUICK_BITS)];
        unsigned length = (unsigned)first.length + second.length;
        bool has_second = second.length && length <= HUFFMAN_QUICK_BITS;
        table->pairs[bits] =
            (struct symbol_pair){first, (int16_t)(has_second ? symbol_value(second, rest) : 0),
                                 has_second ? second.advance : 0, (uint8_t)(-first.length & 63)};
        table->pair_lengths[bits] = !first.length || first.length > LONGEST_PAIR ? 0
                                    : has_second                                 ? (uint8_t)length
                                                                                 : first.length;
    }
}

static bool is_built_from(const struct huffman *table, const uint8_t *counts, const uint8_t *values)
{
    size_t total = 0;
    for (size_t i = 0; i < HUFFMAN_LONGEST; i++)
        total += counts[i];
    return table->defined && memcmp(table->counts, counts, sizeof table->counts) == 0 &&
           memcmp(table->values, values, total) == 0;
}

bool huffman_build(struct huffman *table, bool is_ac, const uint8_t *counts, const uint8_t *values)
{
    /* A search walks the same header again for each block that it tries. */
    if (is_built_from(table, counts, values))
        return true;
    memset(table, 0, offsetof(struct huffman, pairs));
    memcpy(table->counts, counts, sizeof table->counts);
    table->is_ac = is_ac;
    uint32_t code = 0;
    size_t index = 0;
    for (unsigned length = 1; length <= HUFFMAN_LONGEST; length++, code *= 2) {
        if (code + counts[length - 1] > 1U << length)
            return false;
        table->offsets[length] = (int32_t)index - (int32_t)code;
        for (unsigned left = counts[length - 1]; left; left--, code++, index++) {
            table->values[index] = values[index];
            if (length < HUFFMAN_QUICK_BITS)
                enter_code(table, code, length, values[index]);
        }
        table->limits[length] = code << (HUFFMAN_LONGEST - length);
    }
    if (is_ac)
        pair_up(table);
    table->ends_on_zeros = index && !values[0];
    table->defined = true;
    return true;
}

struct symbol huffman_long_symbol(const struct huffman *table, uint64_t ahead)
{
    uint32_t bits = (uint32_t)(ahead >> (64 - HUFFMAN_LONGEST));
    for (unsigned length = HUFFMAN_QUICK_BITS; length <= HUFFMAN_LONGEST; length++) {
        uint32_t code = bits >> (HUFFMAN_LONGEST - length);
        if (bits < table->limits[length])
            return symbol_of(table, code, length, table->values[(int32_t)code + table->offsets[length]],
                             ahead << length >> 63);
    }
    return bad_code;
}
