/* The Huffman codes of JPEG, and a reader of the bits that they are made of. */
#ifndef CARVE_FILES_JPEG_BITS_H
#define CARVE_FILES_JPEG_BITS_H

#include "lib/base/bytes.h"

enum {
    HUFFMAN_LONGEST = 16,
    HUFFMAN_QUICK_BITS = 11,
    /* After two pairs, what is left of one fill is enough for the next look-up. */
    LONGEST_PAIR = (56 - HUFFMAN_QUICK_BITS) / 2,
    /* How far a symbol moves on in a block: further than any run can for no code, and for the end of a block,
     * to which the symbol's run is added. */
    ADVANCE_BAD_CODE = 64,
    ADVANCE_END = 128,
    /* A reader may look this far past the last byte that it uses. */
    BITS_LOOKAHEAD = 16,
};

/* A code together with the first bit behind it, which is the sign of its value. */
struct symbol {
    uint8_t length; /* of the code and of all bits of the value */
    uint8_t advance;
    uint16_t bias; /* added to those bits, the code's too, it gives the value */
};

/* A symbol, and the next one too if the same look-up has all its bits. If not, that one is all zeros. */
struct symbol_pair {
    struct symbol first;
    int16_t second_value;
    uint8_t second_advance;
    uint8_t first_shift; /* that brings its bits down from the top of a word */
};

struct huffman {
    bool defined;
    bool is_ac;
    bool ends_on_zeros;                           /* the code of all zeros means the symbol 0 */
    struct symbol quick[1 << HUFFMAN_QUICK_BITS]; /* of length 0 where the code is longer */
    uint32_t limits[HUFFMAN_LONGEST + 1];         /* past the last code of each length, in 16 bits */
    int32_t offsets[HUFFMAN_LONGEST + 1];
    uint8_t counts[HUFFMAN_LONGEST];
    uint8_t values[256];
    /* Only for AC. The next look-up waits for nothing but the length, so that has a small table of its own.
     */
    struct symbol_pair pairs[1 << HUFFMAN_QUICK_BITS];
    uint8_t pair_lengths[1 << HUFFMAN_QUICK_BITS]; /* 0 where there is no pair */
};

/* From the 16 counts and the values of a DHT segment. False if there are more codes than bits for them. The
 * table starts as zeros, or as an earlier one of its kind. */
bool huffman_build(struct huffman *table, bool is_ac, const uint8_t *counts, const uint8_t *values);
struct symbol huffman_long_symbol(const struct huffman *table, uint64_t ahead);

/* Reads bytes from which the stuffing has been taken out. */
struct bits {
    const uint8_t *next;
    uint64_t ahead; /* the next bits, from the top down */
    unsigned count;
};

/* Afterwards there are at least 56 bits ahead. */
static inline void bits_fill(struct bits *bits)
{
    bits->ahead |= load_be64(bits->next) >> bits->count;
    bits->next += (63 - bits->count) / 8;
    bits->count |= 56;
}

static inline void bits_drop(struct bits *bits, unsigned count)
{
    bits->ahead <<= count;
    bits->count -= count;
}

static inline struct bits bits_at(const uint8_t *bytes, size_t bit)
{
    struct bits bits = {bytes + bit / 8};
    bits_fill(&bits);
    bits_drop(&bits, bit % 8);
    return bits;
}

static inline size_t bits_used(const struct bits *bits, const uint8_t *bytes)
{
    return 8 * (size_t)(bits->next - bytes) - bits->count;
}

/* Up to 32 bits. */
static inline uint32_t bits_take(struct bits *bits, unsigned count)
{
    bits_fill(bits);
    uint32_t value = (uint32_t)(bits->ahead >> 1 >> (63 - count));
    bits_drop(bits, count);
    return value;
}

static inline size_t bits_peek(const struct bits *bits)
{
    return bits->ahead >> (64 - HUFFMAN_QUICK_BITS);
}

static inline int16_t symbol_value(struct symbol symbol, uint64_t ahead)
{
    return (int16_t)((uint32_t)(ahead >> (-symbol.length & 63)) + symbol.bias);
}

/* Takes a symbol, and the signed value behind it. */
static inline struct symbol bits_take_symbol(struct bits *bits, const struct huffman *table, int16_t *value)
{
    bits_fill(bits);
    struct symbol symbol = table->quick[bits_peek(bits)];
    if (__builtin_expect(!symbol.length, 0))
        symbol = huffman_long_symbol(table, bits->ahead);
    *value = symbol_value(symbol, bits->ahead);
    bits_drop(bits, symbol.length);
    return symbol;
}

#endif
