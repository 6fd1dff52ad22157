/*
 * Hands out the blocks of a volume that is being rebuilt. Everything stays where it is if it can. What
 * cannot is copied, to space that holds no recovered file for as long as there is any.
 */
#ifndef RECOVER_PLAN_ALLOCATOR_H
#define RECOVER_PLAN_ALLOCATOR_H

#include "lib/base/ownership.h"
#include "recover/plan/rebuilder.h"

struct allocator {
    struct repair *repair;
    uint64_t base; /* the offset of block `first` */
    uint64_t first;
    uint64_t block_size;
    struct ownership taken;
    struct ownership shunned; /* what is taken, and what deleted and carved files still hold */
    uint64_t cursors[2];      /* nothing is left before these, in `shunned` and in `taken` */
    uint64_t allocated;       /* blocks newly handed out */
    uint64_t shortfall;       /* blocks that could not be */
};

struct share {
    uint64_t index; /* of its first block, in the file */
    struct range blocks;
};

/* The space of one file, folder or table. */
struct placement {
    const struct runs *runs; /* where its content is now */
    uint64_t size;           /* that it is to have */
    uint64_t own;            /* this many bytes at its start are written by the caller, and not copied */
    const char *what;
    bool in_one_piece; /* what it lacks must be found in a single gap */

    uint64_t examined; /* blocks that allocator_keep() has looked at */
    VEC(struct share) kept;
    struct ranges extents; /* its blocks in order, after allocator_fill() */
};

/* For blocks `first` up to `end`. */
struct allocator allocator_new(struct repair *repair, uint64_t base, uint64_t first, uint64_t end,
                               uint64_t block_size);
/* Takes the blocks that a range of the source touches. */
void allocator_reserve(struct allocator *allocator, uint64_t offset, uint64_t length);
void allocator_reserve_blocks(struct allocator *allocator, struct range blocks);
uint64_t allocator_offset(const struct allocator *allocator, uint64_t block);

/* Lets a placement keep the blocks that it has, as far as nothing else has been given them, up to `size`
 * bytes. */
void allocator_keep(struct allocator *allocator, struct placement *placement, uint64_t size);
/* Finds the blocks that a placement lacks and copies its content there. False if the volume is full: the
 * placement then ends before the first block it lacks. */
bool allocator_fill(struct allocator *allocator, struct placement *placement);

/* Fails, with the number of bytes that are missing, if any placement could not be filled. */
enum salvor_status allocator_check_room(const struct allocator *allocator);
/* Writes part of the content of a placement that has been filled. */
void allocator_write(const struct allocator *allocator, const struct placement *placement, uint64_t position,
                     const uint8_t *bytes, size_t size);

#endif
