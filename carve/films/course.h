/* The blocks that a recording is taken to lie in: those of its row, and then the open ones in a writer's
 * order. */
#ifndef CARVE_FILMS_COURSE_H
#define CARVE_FILMS_COURSE_H

#include "carve/assemble/board.h"

struct course {
    struct pool *pool;
    const struct board *board;
    struct grid grid;     /* without a block size, the course ends with `given` */
    struct runs given;    /* at least the first byte */
    uint64_t proved;      /* how much of them metadata vouches for */
    uint64_t first_joint; /* where it has left them, or NOWHERE */
    struct runs runs;     /* as far as has been asked for */
    struct view view;
    uint64_t work; /* in bytes read, and what counts as such */
};

/* Goes back to the given runs. The fields up to `proved` must be set. */
void course_begin(struct course *course);
/* The view, made to reach `end` if there are blocks for that. */
struct view *course_reach(struct course *course, uint64_t end);
/* Like view_at(). */
const uint8_t *course_at(struct course *course, uint64_t position, size_t size);
/* A copy of any length, with zeros for what has no blocks. */
uint8_t *course_load(struct course *course, struct pool *pool, uint64_t position, size_t size);
uint64_t course_work(const struct course *course);

/* The open block that a writer would take after the one around `offset`, round the card's end; or NOWHERE. */
uint64_t course_block_after(const struct course *course, uint64_t offset);
/* Goes on from `position` with the block at `offset`. With NOWHERE, takes back all that was decided from
 * there on. */
void course_divert(struct course *course, uint64_t position, uint64_t offset);
/* Puts other blocks at `position`, and keeps all that lies behind them. */
void course_replace(struct course *course, uint64_t position, const uint64_t *blocks, size_t count);

#endif
