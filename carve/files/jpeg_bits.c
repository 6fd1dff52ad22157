#include "carve/files/jpeg_bits.h"

enum {
    LONGEST_RUN = 15,
    /* In lossless coding, this stands for 32768, and no bits follow. */
    SIZE_WITHOUT_BITS = 16,
};

static const struct symbol bad_code = {HUFFMAN_LONGEST, ADVANCE_BAD_CODE, 0, 0};

static struct symbol symbol_of(const struct huffman *table, unsigned length, uint8_t value)
{
    if (!table->is_ac && value > SIZE_WITHOUT_BITS)
        return bad_code;
    uint8_t size = value & 15;
    uint8_t run = table->is_ac ? value >> 4 : 0;
    bool ends = table->is_ac && !size && run < LONGEST_RUN;
    return (struct symbol){(uint8_t)(length + size), ends ? ADVANCE_END : run + 1, size, run};
}

bool huffman_build(struct huffman *table, bool is_ac, const uint8_t *counts, const uint8_t *values)
{
    *table = (struct huffman){.is_ac = is_ac};
    uint32_t code = 0;
    size_t index = 0;
    for (unsigned length = 1; length <= HUFFMAN_LONGEST; length++, code *= 2) {
        if (code + counts[length - 1] > 1U << length)
            return false;
        table->offsets[length] = (int32_t)index - (int32_t)code;
        for (unsigned left = counts[length - 1]; left; left--, code++, index++) {
            table->values[index] = values[index];
            if (length > HUFFMAN_QUICK_BITS)
                continue;
            struct symbol symbol = symbol_of(table, length, values[index]);
            unsigned spare = HUFFMAN_QUICK_BITS - length;
            for (uint32_t filler = 0; filler < 1U << spare; filler++)
                table->quick[code << spare | filler] = symbol;
        }
        table->limits[length] = code << (HUFFMAN_LONGEST - length);
    }
    table->ends_on_zeros = index && !values[0];
    table->defined = true;
    return true;
}

struct symbol huffman_long_symbol(const struct huffman *table, uint64_t ahead)
{
    uint32_t bits = (uint32_t)(ahead >> (64 - HUFFMAN_LONGEST));
    for (unsigned length = HUFFMAN_QUICK_BITS + 1; length <= HUFFMAN_LONGEST; length++)
        if (bits < table->limits[length])
            return symbol_of(
                table, length,
                table->values[(int32_t)(bits >> (HUFFMAN_LONGEST - length)) + table->offsets[length]]);
    return bad_code;
}
