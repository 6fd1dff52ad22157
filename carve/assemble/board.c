#include "carve/assemble/board.h"

void board_close(struct board *board)
{
    pool_clear(&board->pool);
}

bool board_is_open(const struct board *board, const struct runs *runs)
{
    EACH (run, runs)
        if (ranges_overlap(&board->taken, run->offset, run->offset + run->length) ||
            ranges_overlap(&board->fresh, run->offset, run->offset + run->length))
            return false;
    return true;
}

void board_take(struct board *board, const struct runs *runs)
{
    EACH (run, runs)
        ranges_add(&board->pool, &board->fresh, run->offset, run->offset + run->length);
}

static int ascending(const void *left, const void *right)
{
    return ORDER(*(const uint64_t *)left, *(const uint64_t *)right);
}

void board_update(struct board *board)
{
    EACH (range, &board->fresh)
        ranges_push(&board->pool, &board->taken, range->start, range->end);
    board->fresh.count = 0;
    ranges_normalise(&board->taken);
    SORT(&board->starts, ascending);
    SORT(&board->heads, ascending);
    SORT(&board->stops, ascending);
}

static uint64_t offset_end(const void *item)
{
    return *(const uint64_t *)item + 1;
}

/* The first that is at least `offset`, or NOWHERE. */
static uint64_t offsets_next(const struct offsets *offsets, uint64_t offset)
{
    size_t index = FIRST_ENDING_AFTER(offsets, offset_end, offset);
    return index < offsets->count ? offsets->at[index] : NOWHERE;
}

bool offsets_contain(const struct offsets *offsets, uint64_t offset)
{
    return offsets_next(offsets, offset) == offset;
}

uint64_t grid_round_up(const struct grid *grid, uint64_t offset)
{
    return grid->space.start + round_up(MAX(offset, grid->space.start) - grid->space.start, grid->block_size);
}

bool grid_has_block_at(const struct grid *grid, uint64_t offset)
{
    return grid->block_size && offset < grid->space.end && grid_round_up(grid, offset) == offset;
}

uint64_t board_room(const struct board *board, const struct grid *grid, uint64_t offset)
{
    uint64_t end = MAX(offset, MIN(grid->space.end, board->source->size));
    struct range taken = {end, end};
    ranges_next(&board->taken, offset, end, &taken);
    return taken.start - offset;
}

uint64_t board_room_beside(const struct board *board, const struct grid *grid, const struct runs *runs,
                           uint64_t offset)
{
    uint64_t room = board_room(board, grid, offset);
    EACH (run, runs)
        if (run->offset + run->length > offset)
            room = MIN(room, MAX(run->offset, offset) - offset);
    return room;
}

uint64_t board_block_size(const struct board *board, const struct grid *grid, uint64_t offset)
{
    return MIN(grid->block_size, board->source->size - MIN(offset, board->source->size));
}

uint64_t board_next_block(const struct board *board, const struct grid *grid, uint64_t offset)
{
    uint64_t end = MIN(grid->space.end, board->source->size);
    struct range taken;
    for (offset = grid_round_up(grid, offset); offset < end; offset = grid_round_up(grid, taken.end))
        if (!ranges_next(&board->taken, offset, end, &taken) || taken.start > offset)
            return offset;
    return NOWHERE;
}

uint64_t board_next_data(const struct board *board, const struct grid *grid, uint64_t offset)
{
    struct range data = {0};
    while ((offset = board_next_block(board, grid, offset)) != NOWHERE &&
           source_next_data(board->source, offset, grid->space.end, &data)) {
        if (data.start < offset + grid->block_size)
            return offset;
        offset = data.start - grid->block_size + 1;
    }
    return NOWHERE;
}

uint64_t board_next_resumption(const struct board *board, const struct grid *grid, uint64_t offset)
{
    for (uint64_t block = board_next_block(board, grid, offset); block != NOWHERE;
         block = board_next_block(board, grid, offset)) {
        uint64_t before = block - MIN(block, grid->block_size);
        uint64_t stop = offsets_next(&board->stops, before + 1);
        if (block == grid->space.start || stop <= block || ranges_overlap(&board->taken, before, block))
            return block;
        offset = MIN(stop, block + board_room(board, grid, block));
    }
    return NOWHERE;
}

void board_go_on(const struct board *board, const struct grid *grid, struct pool *pool, struct runs *runs,
                 uint64_t size)
{
    uint64_t offset = runs_stop(runs);
    uint64_t rest_of_block = MIN(grid_round_up(grid, offset) - offset, size - MIN(size, runs_end(runs)));
    runs_add(pool, runs, runs_end(runs), offset, MIN(rest_of_block, board->source->size - offset));
    while (runs_end(runs) < size && (offset = board_next_block(board, grid, offset)) != NOWHERE) {
        uint64_t room = board_room_beside(board, grid, runs, offset);
        uint64_t left = size - runs_end(runs);
        runs_add(pool, runs, runs_end(runs), offset,
                 room >= left ? left : round_down(room, grid->block_size));
        offset += MAX(room, 1);
    }
}
