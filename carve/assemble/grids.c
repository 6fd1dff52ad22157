#include "carve/assemble/grids.h"

#include "lib/base/map.h"

/* Blocks that are too small only cost time, and blocks that are too large hide joints. */
#define LARGEST_BLOCK (128 * KIB)
#define USUAL_SMALLEST_BLOCK (4 * KIB)

enum {
    MOST_GRIDS_A_SPACE = 4,
    /* From so many starts on, they agree on a size by chance only once in a thousand cards. */
    STARTS_FOR_CERTAINTY = 11,
    FEWEST_STARTS = 3,
};

static bool is_most(size_t part, size_t all)
{
    return 4 * part >= 3 * all;
}

/* The phase that most starts have in blocks of this size. Returns how many have it. */
static size_t commonest_phase(const struct offsets *starts, uint64_t size, uint64_t *phase)
{
    SCRATCH(scratch);
    struct map votes = {0};
    size_t most = 0;
    EACH_OF (start, starts) {
        size_t count = ++*map_at(&scratch, &votes, start % size);
        *phase = count > most ? start % size : *phase;
        most = MAX(most, count);
    }
    return most;
}

static struct grid deduce(const struct offsets *starts, struct range space)
{
    uint64_t size = starts->count < FEWEST_STARTS ? USUAL_SMALLEST_BLOCK : LARGEST_BLOCK;
    uint64_t phase = 0;
    while (!is_most(commonest_phase(starts, size, &phase), starts->count) && size > SECTOR)
        size /= 2;
    for (size_t known = starts->count; known < STARTS_FOR_CERTAINTY && size > USUAL_SMALLEST_BLOCK;
         known *= 2)
        size /= 2;
    space.start += (phase + size - space.start % size) % size;
    return (struct grid){space, size};
}

static struct offsets unexplained_by(struct pool *pool, const struct offsets *starts, const struct grid *grid)
{
    struct offsets rest = {0};
    EACH_OF (start, starts)
        if (!grid_has_block_at(grid, start))
            PUSH(pool, &rest, start);
    return rest;
}

/* A few starts that are off the grid are more likely previews inside other files. */
static void explain(struct pool *pool, struct grids *grids, struct offsets starts,
                    const struct volume *volume)
{
    SCRATCH(scratch);
    size_t all = starts.count;
    struct offsets rest = unexplained_by(&scratch, &starts, &volume->grid);
    bool own_grid_holds = volume->grid.block_size && is_most(all - rest.count, all);
    if (own_grid_holds) {
        PUSH(pool, grids, volume->grid);
        starts = rest;
    }
    struct range space = {volume->offset, volume->offset + volume->length};
    for (size_t i = 0;
         i < MOST_GRIDS_A_SPACE && starts.count && (starts.count == all || starts.count >= FEWEST_STARTS);
         i++) {
        struct grid grid = deduce(&starts, space);
        if (grid.block_size == SECTOR && starts.count < all)
            break;
        PUSH(pool, grids, grid);
        starts = unexplained_by(&scratch, &starts, &grid);
    }
}

struct grids grids_deduce(struct pool *pool, const salvor_case *found, const struct offsets *starts)
{
    SCRATCH(scratch);
    struct grids grids = {0};
    struct offsets left = *starts;
    for (size_t i = 0; i < found->volumes.count; i++) {
        const struct volume *volume = case_volume_in_order(found, i);
        struct offsets inside = {0};
        struct offsets outside = {0};
        EACH_OF (start, &left)
            PUSH(&scratch, start - volume->offset < volume->length ? &inside : &outside, start);
        explain(pool, &grids, inside, volume);
        left = outside;
    }
    return grids;
}

const struct grid *grids_find(const struct grids *grids, uint64_t offset)
{
    EACH (grid, grids)
        if (grid_has_block_at(grid, offset))
            return grid;
    return NULL;
}
