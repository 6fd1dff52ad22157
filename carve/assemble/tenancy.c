#include "carve/assemble/tenancy.h"

/* The first block that starts at or after `offset`; past the grid, their count. */
static uint64_t block_from(const struct grid *grid, uint64_t offset)
{
    offset = MIN(MAX(offset, grid->space.start), grid->space.end);
    return divide_up(offset - grid->space.start, grid->block_size);
}

static uint64_t offset_of(const struct grid *grid, uint64_t block)
{
    return grid->space.start + block * grid->block_size;
}

struct tenancy tenancy_new(struct pool *pool, struct grid grid)
{
    return (struct tenancy){grid, ownership_new(pool, block_from(&grid, NOWHERE)),
                            .vacant = grid.space.end - grid.space.start};
}

static uint32_t number_for(struct tenancy *tenancy, struct file *file)
{
    const struct lot *last = tenancy->tenants.count ? LAST(&tenancy->tenants) : NULL;
    if (!last || last->tenant != file || last->is_guess != tenancy->guessing)
        PUSH(tenancy->blocks.pool, &tenancy->tenants,
             (struct lot){.tenant = file, .is_guess = tenancy->guessing});
    return (uint32_t)tenancy->tenants.count;
}

void tenancy_take(struct tenancy *tenancy, struct file *file, struct range place)
{
    struct ownership *blocks = &tenancy->blocks;
    uint64_t end = block_from(&tenancy->grid, place.end);
    for (uint64_t block = block_from(&tenancy->grid, place.start), past; block < end; block = past) {
        past = ownership_stretch(blocks, block, end);
        if (ownership_at(blocks, block) != NOBODY)
            continue;
        ownership_set(blocks, block, past, number_for(tenancy, file));
        tenancy->vacant -= (past - block) * tenancy->grid.block_size;
    }
}

void tenancy_hand_over(struct tenancy *tenancy, struct file *file, struct range place)
{
    tenancy_take(tenancy, file, place);
    ownership_set(&tenancy->blocks, block_from(&tenancy->grid, place.start),
                  block_from(&tenancy->grid, place.end), number_for(tenancy, file));
}

void tenancy_take_runs(struct tenancy *tenancy, struct file *file, uint64_t size)
{
    EACH (run, &file->runs)
        if (run->position < size)
            tenancy_take(tenancy, file,
                         (struct range){run->offset, run->offset + MIN(run->length, size - run->position)});
}

struct lot tenancy_at(const struct tenancy *tenancy, uint64_t offset, uint64_t limit)
{
    const struct grid *grid = &tenancy->grid;
    if (offset >= grid->space.end)
        return (struct lot){limit};
    uint64_t block = (offset - grid->space.start) / grid->block_size;
    uint64_t past = ownership_stretch(&tenancy->blocks, block, block_from(grid, limit));
    uint32_t number = ownership_at(&tenancy->blocks, block);
    struct lot lot = number == NOBODY ? (struct lot){.vacant = true} : tenancy->tenants.at[number - 1];
    lot.end = MIN(limit, offset_of(grid, past));
    return lot;
}

uint64_t tenancy_next_vacant(const struct tenancy *tenancy, uint64_t offset)
{
    struct range gap;
    return ownership_next_free(&tenancy->blocks, block_from(&tenancy->grid, offset), 1, &gap)
               ? offset_of(&tenancy->grid, gap.start)
               : NOWHERE;
}
