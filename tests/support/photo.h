/* Small JPEG photographs of made-up landscapes. */
#ifndef TESTS_SUPPORT_PHOTO_H
#define TESTS_SUPPORT_PHOTO_H

#include "tests/support/bench.h"

/* The file is padded to a size that the dice decide, so that no layout depends on libjpeg's version. */
struct buffer photo_take(struct dice *dice, int64_t time);
/* The decoded picture, three bytes a pixel. */
struct buffer photo_pixels(const uint8_t *bytes, size_t size);

#endif
