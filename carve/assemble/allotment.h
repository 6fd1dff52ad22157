/* The ways in which a driver may have given a file its next blocks. Each appends to the file's runs. */
#ifndef CARVE_ASSEMBLE_ALLOTMENT_H
#define CARVE_ASSEMBLE_ALLOTMENT_H

#include "carve/assemble/loose_ends.h"
#include "carve/assemble/tenancy.h"

struct allotment {
    struct tenancy tenancy;
    struct loose_ends *ends;
    uint64_t step_budget; /* any number of entries can name the same blocks */
};

struct allotment allotment_new(struct pool *pool, struct loose_ends *ends);

/* The blocks that follow, whoever has them. */
void allot_straight_on(struct allotment *allotment, struct file *file);
/* The vacant blocks that come next, if there are enough. Otherwise none, and false. */
bool allot_vacant_blocks(struct allotment *allotment, struct file *file);
/* The strays and blocks that come next among those that the lead allows, as many as there are. */
void allot_likely_blocks(struct allotment *allotment, struct file *file);

#endif
