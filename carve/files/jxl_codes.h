/* The two kinds of code in which JPEG XL writes symbols: Brotli's prefix codes, and asymmetric numeral
 * systems. */
#ifndef CARVE_FILES_JXL_CODES_H
#define CARVE_FILES_JXL_CODES_H

#include "carve/files/jxl_bits.h"

enum {
    JXL_LONGEST_CODE = 15,
    JXL_MOST_BUCKETS = 256,
};

struct jxl_prefix_code {
    uint32_t of_length[JXL_LONGEST_CODE + 1]; /* how many there are; [0] is 1 for a code of one symbol */
    uint16_t *symbols;                        /* in the order of their codes */
};

/* The states are dealt into buckets. In each, those from `cutoff` on stand for another symbol than its own.
 */
struct jxl_ans_code {
    unsigned bucket_bits;
    struct {
        uint16_t frequency; /* of the symbol with this number */
        uint16_t cutoff;
        uint16_t other;
        uint16_t other_offset;
    } buckets[JXL_MOST_BUCKETS];
};

void jxl_prefix_read(struct pool *pool, struct jxl_bits *bits, uint32_t alphabet,
                     struct jxl_prefix_code *code);
uint32_t jxl_prefix_symbol(struct jxl_bits *bits, const struct jxl_prefix_code *code);
/* `code` must be all zeros. */
void jxl_ans_read(struct jxl_bits *bits, unsigned alphabet_bits, struct jxl_ans_code *code);
uint32_t jxl_ans_symbol(struct jxl_bits *bits, const struct jxl_ans_code *code, uint32_t *state);

#endif
