/* JPEG XL's entropy coding. What is coded so gives no size, and must be decoded to find what follows it. */
#ifndef CARVE_FILES_JXL_ENTROPY_H
#define CARVE_FILES_JXL_ENTROPY_H

#include "carve/files/jxl_bits.h"

struct jxl_decoder;

/* Reads the codes for so many contexts. The decoder belongs to `pool`. Errors show in `bits`. */
struct jxl_decoder *jxl_decoder_open(struct pool *pool, struct jxl_bits *bits, size_t contexts);
uint32_t jxl_decode(struct jxl_decoder *decoder, size_t context);
/* After the last value. Says whether the coder's final state, which is as good as a checksum, has held. */
bool jxl_decoder_close(struct jxl_decoder *decoder);
/* Reads which of so many contexts share a code, and returns the number of each one's. */
const uint8_t *jxl_read_clusters(struct pool *pool, struct jxl_bits *bits, size_t contexts);

#endif
