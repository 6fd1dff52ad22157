/* Who owns each block of a volume. Memory grows with the boundaries between owners, not with the size. */
#ifndef LIB_BASE_OWNERSHIP_H
#define LIB_BASE_OWNERSHIP_H

#include "lib/base/ranges.h"

enum {
    NOBODY = 0
};

struct ownership {
    struct pool *pool;
    uint64_t blocks;
    struct owner_page *pages;
};

struct ownership ownership_new(struct pool *pool, uint64_t blocks);

/* Gives [start, end) to `owner`, whoever had it. Blocks past the last are ignored. */
void ownership_set(struct ownership *map, uint64_t start, uint64_t end, uint32_t owner);
/* NOBODY for a block past the last. */
uint32_t ownership_at(const struct ownership *map, uint64_t block);
/* The end of the stretch from `start` on that has one owner; at most `limit`. */
uint64_t ownership_stretch(const struct ownership *map, uint64_t start, uint64_t limit);
/* Whether all of [start, end) is in the volume and has no owner. */
bool ownership_is_free(const struct ownership *map, uint64_t start, uint64_t end);
/* The first stretch without an owner from `start` on, cut to `most` blocks; false if there is none. */
bool ownership_next_free(const struct ownership *map, uint64_t start, uint64_t most, struct range *gap);

#endif
