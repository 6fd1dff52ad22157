/* Which file holds each block of a grid, while places are guessed. The first to take a block keeps it. */
#ifndef CARVE_ASSEMBLE_TENANCY_H
#define CARVE_ASSEMBLE_TENANCY_H

#include "lib/base/ownership.h"
#include "lib/case/inventory.h"

/* A stretch of blocks with one tenant, or with none. */
struct lot {
    uint64_t end;
    bool vacant;
    struct file *tenant; /* NULL also where the format itself has the blocks */
    bool is_guess;
};

/* All places are offsets in the source. */
struct tenancy {
    struct grid grid;
    struct ownership blocks;
    VEC(struct lot) tenants; /* by their number in `blocks`, less one */
    bool guessing;           /* what is taken from now on has no record behind it */
    uint64_t vacant;         /* bytes */
};

struct tenancy tenancy_new(struct pool *pool, struct grid grid);
/* Gives the vacant blocks that start within `place` to a file, or with NULL to the format. */
void tenancy_take(struct tenancy *tenancy, struct file *file, struct range place);
/* The same for all of its blocks, whoever had them. */
void tenancy_hand_over(struct tenancy *tenancy, struct file *file, struct range place);
/* As tenancy_take(), for the first `size` bytes of a file. */
void tenancy_take_runs(struct tenancy *tenancy, struct file *file, uint64_t size);
/* The lot from the block at `offset` on, up to `limit`. Nothing past the grid is vacant. */
struct lot tenancy_at(const struct tenancy *tenancy, uint64_t offset, uint64_t limit);
/* The first vacant block at or after `offset`, or NOWHERE. */
uint64_t tenancy_next_vacant(const struct tenancy *tenancy, uint64_t offset);

#endif
