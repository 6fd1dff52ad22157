/* Reads the fields of an H.264 or H.265 unit, bit by bit, past the escapes that keep start codes out of it.
 */
#ifndef LIB_MEDIA_BITS_H
#define LIB_MEDIA_BITS_H

#include "lib/base/bytes.h"

struct unit_bits {
    const uint8_t *at;
    const uint8_t *end;
    unsigned zeros; /* how many of the last bytes were */
    unsigned left;  /* bits of `byte` */
    uint8_t byte;
    bool failed; /* the bytes ran out, or a number was too long; zeros are read from then on */
};

static inline bool bits_flag(struct unit_bits *bits)
{
    if (!bits->left) {
        if (bits->zeros >= 2 && bits->at < bits->end && *bits->at == 3) {
            bits->at++;
            bits->zeros = 0;
        }
        bits->failed |= bits->at >= bits->end;
        bits->byte = bits->failed ? 0 : *bits->at++;
        bits->zeros = bits->byte ? 0 : bits->zeros + 1;
        bits->left = 8;
    }
    return bits->byte >> --bits->left & 1;
}

/* Of more than 32 bits, the last 32. */
static inline uint32_t bits_take(struct unit_bits *bits, unsigned count)
{
    uint32_t value = 0;
    for (; count; count--)
        value = value << 1 | bits_flag(bits);
    return value;
}

/* An Exp-Golomb code. */
static inline uint32_t bits_number(struct unit_bits *bits)
{
    unsigned zeros = 0;
    while (!bits->failed && !bits_flag(bits))
        bits->failed |= ++zeros > 31;
    return bits->failed ? 0 : (UINT32_C(1) << zeros) - 1 + bits_take(bits, zeros);
}

/* The same, for a field that may not be larger than `most`. */
static inline uint32_t bits_at_most(struct unit_bits *bits, uint32_t most)
{
    uint32_t value = bits_number(bits);
    bits->failed |= value > most;
    return bits->failed ? 0 : value;
}

static inline int32_t bits_signed(struct unit_bits *bits)
{
    uint32_t code = bits_number(bits);
    return code % 2 ? (int32_t)(code / 2 + 1) : -(int32_t)(code / 2);
}

static inline void bits_skip_numbers(struct unit_bits *bits, unsigned count)
{
    for (; count; count--)
        bits_number(bits);
}

#endif
