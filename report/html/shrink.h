/* Makes a small JPEG of a large one or of bare pixels, with libjpeg. */
#ifndef REPORT_HTML_SHRINK_H
#define REPORT_HTML_SHRINK_H

#include "lib/base/pool.h"

enum {
    THUMBNAIL_SIDE = 240, /* the most pixels, either way */
    LARGEST_BARE_SIDE = 256,
    RGB_CHANNELS = 3,
};

/*
 * The result belongs to `pool`, and is empty if the photo cannot be decoded or has more than `most_pixels`.
 * Damaged data shows as it would in a viewer.
 */
struct buffer shrink_jpeg(struct pool *pool, const uint8_t *bytes, size_t size, uint64_t most_pixels);
/* The same of rows of red, green and blue bytes, with no side above LARGEST_BARE_SIDE. They keep their size.
 */
struct buffer shrink_pixels(struct pool *pool, uint8_t *bytes, size_t size, unsigned width);

#endif
