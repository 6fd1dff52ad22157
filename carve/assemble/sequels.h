/* The blocks in which a file may go on, in the order in which an allocator would have come to them. */
#ifndef CARVE_ASSEMBLE_SEQUELS_H
#define CARVE_ASSEMBLE_SEQUELS_H

#include "carve/assemble/subject.h"

struct sequel {
    uint64_t offset;
    float cost; /* grows with the logarithm of how many are likelier */
};

struct sequels {
    struct sequel *at;
    size_t count;
    size_t capacity;
};

/* A search lists one tier at a time, and only when nothing cheaper is left. */
enum tier {
    TIER_NEXT_RESUMPTIONS, /* where a stale chain leads, and the first places where other files end */
    TIER_NEXT_BLOCKS,
    TIER_ALL_RESUMPTIONS,
    TIER_NEAR_BLOCKS,
    TIER_FAR_BLOCKS,
    TIER_COUNT,
};

/* What the cheapest sequel of a tier costs. */
float tier_cost(enum tier tier);
/* The sequels for a subject that has these runs so far. */
struct sequels sequels_list(struct pool *pool, const struct board *board, const struct subject *subject,
                            const struct runs *runs, enum tier tier);
/* Roughly the logarithm to base 2 of one more than `count`. */
float cost_of_rank(uint64_t count);

#endif
