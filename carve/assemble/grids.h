/* The size and phase of the blocks that files lie in, where no volume gives them or an older one had others.
 */
#ifndef CARVE_ASSEMBLE_GRIDS_H
#define CARVE_ASSEMBLE_GRIDS_H

#include "carve/assemble/board.h"

struct grids {
    struct grid *at;
    size_t count;
    size_t capacity;
};

/* From the ascending offsets at which files start. The grid that explains the most comes first. */
struct grids grids_deduce(struct pool *pool, const salvor_case *found, const struct offsets *starts);
/* The first grid in which a block starts at `offset`, or NULL. */
const struct grid *grids_find(const struct grids *grids, uint64_t offset);

#endif
