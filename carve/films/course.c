#include "carve/films/course.h"

static void refresh_view(struct course *course)
{
    course->work += course->view.fetched;
    view_retarget(&course->view, &course->runs, runs_end(&course->runs));
}

void course_begin(struct course *course)
{
    if (!course->view.source)
        course->view = view_of_runs(course->pool, course->board->source, &course->runs, 0);
    course->runs.count = 0;
    course->first_joint = NOWHERE;
    refresh_view(course);
}

uint64_t course_work(const struct course *course)
{
    return course->work + course->view.fetched;
}

static uint64_t next_whole_block(const struct course *course, uint64_t offset)
{
    const struct board *board = course->board;
    const struct grid *grid = &course->grid;
    while ((offset = board_next_block(board, grid, offset)) != NOWHERE &&
           board_room(board, grid, offset) < MIN(grid->block_size, board->source->size - offset))
        offset++;
    return offset;
}

uint64_t course_block_after(const struct course *course, uint64_t offset)
{
    if (!course->grid.block_size)
        return NOWHERE;
    uint64_t origin = course->proved ? runs_stop(&course->given) - 1 : course->given.at[0].offset;
    uint64_t block = next_whole_block(course, offset + 1);
    if (offset >= origin && block != NOWHERE)
        return block;
    block = offset >= origin ? next_whole_block(course, 0) : block;
    return block < origin && origin - block >= course->grid.block_size ? block : NOWHERE;
}

/* Adds up to `wanted` bytes, and says whether there were any. */
static bool lengthen(struct course *course, uint64_t wanted)
{
    struct runs *runs = &course->runs;
    uint64_t end = runs_end(runs);
    uint64_t size = course->grid.block_size;
    if (end < runs_end(&course->given) && course->first_joint == NOWHERE) {
        runs_add_slice(course->pool, runs, end, &course->given, end,
                       MIN(wanted, runs_end(&course->given) - end));
        return runs_end(runs) > end;
    }
    uint64_t offset = size && end % size ? runs_stop(runs) : course_block_after(course, runs_stop(runs) - 1);
    if (offset >= course->board->source->size)
        return false;
    uint64_t room = end % size
                        ? size - end % size
                        : MAX(size, round_down(board_room(course->board, &course->grid, offset), size));
    uint64_t head = course->given.at[0].offset;
    room = MIN(room, (offset < head ? head : course->board->source->size) - offset);
    runs_add(course->pool, runs, end, offset, MIN(room, wanted));
    return true;
}

struct view *course_reach(struct course *course, uint64_t end)
{
    if (end <= course->view.size)
        return &course->view;
    end = round_up(end + VIEW_WINDOW, MAX(course->grid.block_size, 1));
    while (runs_end(&course->runs) < end && lengthen(course, end - runs_end(&course->runs)))
        continue;
    course->view.size = runs_end(&course->runs);
    return &course->view;
}

const uint8_t *course_at(struct course *course, uint64_t position, size_t size)
{
    return view_at(course_reach(course, position + size), position, size);
}

uint8_t *course_load(struct course *course, struct pool *pool, uint64_t position, size_t size)
{
    uint8_t *bytes = pool_alloc(pool, size, 1);
    course_reach(course, position + size);
    runs_read(course->board->source, &course->runs, position, bytes, size);
    course->work += size;
    return bytes;
}

void course_divert(struct course *course, uint64_t position, uint64_t offset)
{
    struct runs *runs = &course->runs;
    while (runs->count && LAST(runs)->position >= position)
        runs->count--;
    if (runs->count)
        LAST(runs)->length = MIN(LAST(runs)->length, position - LAST(runs)->position);
    if (course->first_joint >= position)
        course->first_joint = offset == NOWHERE ? NOWHERE : position;
    if (offset != NOWHERE)
        runs_add(course->pool, runs, position, offset,
                 board_block_size(course->board, &course->grid, offset));
    refresh_view(course);
}

void course_replace(struct course *course, uint64_t position, const uint64_t *blocks, size_t count)
{
    struct runs runs = {0};
    runs_add_slice(course->pool, &runs, 0, &course->runs, 0, position);
    for (size_t i = 0; i < count; i++, position += course->grid.block_size)
        runs_add(course->pool, &runs, position, blocks[i],
                 board_block_size(course->board, &course->grid, blocks[i]));
    runs_add_slice(course->pool, &runs, position, &course->runs, position,
                   runs_end(&course->runs) - position);
    pool_release(course->runs.at);
    course->runs = runs;
    refresh_view(course);
}
