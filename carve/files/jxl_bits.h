/* The fields of a JPEG XL codestream, which a container may have cut into pieces. */
#ifndef CARVE_FILES_JXL_BITS_H
#define CARVE_FILES_JXL_BITS_H

#include "lib/media/view.h"

struct jxl_bits {
    struct view *view;
    const struct range *pieces; /* the last has no end */
    size_t piece_count;
    uint64_t position; /* in bits, as if the pieces were joined */
    size_t piece;      /* the one that holds the last byte read */
    uint64_t before;   /* the bytes in the pieces before that */
    bool failed;       /* a rule was broken, or the bytes ran out; zeros are read from then on */
    bool ran_out;      /* the latter came first */
};

/* One of the four forms of a number: a base, and how many bits are added to it. */
struct jxl_form {
    uint32_t base;
    uint8_t bits;
};

#define JXL_NUMBER(bits, ...) jxl_number(bits, (const struct jxl_form[4]){__VA_ARGS__})

/* Where in the view the next bit lies. */
static inline uint64_t jxl_place(struct jxl_bits *bits)
{
    uint64_t byte = bits->position / 8;
    const struct range *piece = bits->pieces + bits->piece;
    for (; bits->piece + 1 < bits->piece_count && byte - bits->before >= piece->end - piece->start;
         piece++, bits->piece++)
        bits->before += piece->end - piece->start;
    return piece->start + byte - bits->before;
}

static inline void jxl_require(struct jxl_bits *bits, bool condition)
{
    bits->failed |= !condition;
}

static inline bool jxl_flag(struct jxl_bits *bits)
{
    const uint8_t *byte = bits->failed ? NULL : view_at(bits->view, jxl_place(bits), 1);
    bits->ran_out |= !byte && !bits->failed;
    jxl_require(bits, byte);
    return byte && *byte >> bits->position++ % 8 & 1;
}

/* Up to 32 bits, the lowest first. */
static inline uint32_t jxl_take(struct jxl_bits *bits, unsigned count)
{
    uint32_t value = 0;
    for (unsigned i = 0; i < count; i++)
        value |= (uint32_t)jxl_flag(bits) << i % 32;
    return value;
}

static inline uint32_t jxl_number(struct jxl_bits *bits, const struct jxl_form *forms)
{
    struct jxl_form form = forms[jxl_take(bits, 2)];
    return form.base + jxl_take(bits, form.bits);
}

/* How many bits it takes to write numbers up to `most`. */
static inline unsigned jxl_width(uint32_t most)
{
    return most ? 32 - (unsigned)__builtin_clz(most) : 0;
}

#endif
