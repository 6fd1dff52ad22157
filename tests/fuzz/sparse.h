/*
 * A small image as a fuzzer's input, so that mutations fall on what is not zero. Three bytes give the size.
 * Each record after them is three bytes of offset, one of length less one, and the bytes.
 */
#ifndef TESTS_FUZZ_SPARSE_H
#define TESTS_FUZZ_SPARSE_H

#include "tests/support/bench.h"

struct buffer sparse_encode(const struct image *image);
/* Takes any input. */
struct image *sparse_decode(const uint8_t *bytes, size_t size);

#endif
