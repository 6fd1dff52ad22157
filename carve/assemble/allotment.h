/* The ways in which a driver may have given a file its next blocks. Each appends to the file's runs. */
#ifndef CARVE_ASSEMBLE_ALLOTMENT_H
#define CARVE_ASSEMBLE_ALLOTMENT_H

#include "carve/assemble/strays.h"

struct allotment {
    struct tenancy tenancy;
    const struct loose_ends *ends;
    struct strays strays;
    uint64_t step_budget; /* any number of entries can name the same blocks */
};

struct allotment allotment_new(struct pool *pool, const struct loose_ends *ends);

/* Whether a stray that suits the file starts in the very next block. */
bool allotment_has_adjoining_stray(const struct allotment *allotment, const struct file *file);

/* The blocks that follow, whoever has them. */
void allot_straight_on(struct allotment *allotment, struct file *file);
/* The vacant blocks that come next, if there are enough. Otherwise none, and false. */
bool allot_vacant_blocks(struct allotment *allotment, struct file *file);
/* The strays and blocks that come next among those that the lead allows, as many as there are. */
void allot_likely_blocks(struct allotment *allotment, struct file *file);

#endif
