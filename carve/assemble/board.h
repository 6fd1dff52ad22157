/* What the search for pieces may consult: which space is settled, and where files start and stop. */
#ifndef CARVE_ASSEMBLE_BOARD_H
#define CARVE_ASSEMBLE_BOARD_H

#include "lib/case/content.h"

struct offsets {
    uint64_t *at;
    size_t count;
    size_t capacity;
};

/* It changes only between the rounds of a search, so any number of threads may read it. */
struct board {
    struct pool pool;
    struct source *source;
    struct ranges taken;
    struct ranges fresh;        /* taken since the last board_update() */
    struct offsets starts;      /* where some file begins, or once began; ascending */
    struct offsets heads;       /* those where the signature is still there */
    struct offsets stops;       /* where some file ends, or seems to break off */
    struct ranges rival_joints; /* where some reading of a stream goes on */
};

#define BOARD(name) CLOSED_BY(board_close) struct board name = {0}
void board_close(struct board *board);

bool board_is_open(const struct board *board, const struct runs *runs);
void board_take(struct board *board, const struct runs *runs);
/* Makes all changes count for the queries below. */
void board_update(struct board *board);

bool offsets_contain(const struct offsets *offsets, uint64_t offset);
/* How many bytes are open from `offset` on, within the grid's space. */
uint64_t board_room(const struct board *board, const struct grid *grid, uint64_t offset);
/* How many bytes from `offset` on are open, and not in the runs. */
uint64_t board_room_beside(const struct board *board, const struct grid *grid, const struct runs *runs,
                           uint64_t offset);
/* Of the block at `offset`: the source may end within it. */
uint64_t board_block_size(const struct board *board, const struct grid *grid, uint64_t offset);
/* The start of the first open block at or after `offset`, or NOWHERE. */
uint64_t board_next_block(const struct board *board, const struct grid *grid, uint64_t offset);
/* The same, but it skips the holes of a sparse image. */
uint64_t board_next_data(const struct board *board, const struct grid *grid, uint64_t offset);
/* The same for a block where a file is likely to go on, since another ends before it. */
uint64_t board_next_resumption(const struct board *board, const struct grid *grid, uint64_t offset);
/* Lengthens runs to `size` bytes with the open blocks that come next, as an allocator would have. */
void board_go_on(const struct board *board, const struct grid *grid, struct pool *pool, struct runs *runs,
                 uint64_t size);

uint64_t grid_round_up(const struct grid *grid, uint64_t offset);
bool grid_has_block_at(const struct grid *grid, uint64_t offset);

#endif
