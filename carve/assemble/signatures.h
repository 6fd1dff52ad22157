/* The signatures that the sweep has marked, and the file that lies in one piece behind each. */
#ifndef CARVE_ASSEMBLE_SIGNATURES_H
#define CARVE_ASSEMBLE_SIGNATURES_H

#include "carve/disk/disk.h"

struct signatures {
    const struct disk *disk;
    const struct vouched_files *vouched;
    bool thorough;
    uint64_t allowance; /* what the walks of one family may read in vain */
    struct family *families;
    struct runs runs;
    struct view view;
};

/* For walks that together cover about `size` bytes. All its memory comes from `pool`. */
struct signatures *signatures_open(struct pool *pool, const struct disk *disk, uint64_t size, bool thorough);
/* The first marked sector at or after `offset`, or NOWHERE. */
uint64_t signatures_next(const struct signatures *signatures, uint64_t offset);
bool signatures_have(const struct signatures *signatures, uint64_t offset);
/* Whose signature the sector has, or NULL. */
const struct carver *signatures_carver(const struct signatures *signatures, uint64_t offset);
/* Walks the file that opens `place`. Returns whether any of it is worth keeping. */
bool signatures_measure(struct signatures *signatures, struct range place, struct measure *measure);

#endif
