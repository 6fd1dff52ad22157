#include "recover/plan/allocator.h"

enum {
    TAKEN = 1,
    /* How many gaps are tried for one that holds all of a file, before it is split up. */
    MOST_GAPS_TRIED = 64,
};

static struct range blocks_of(const struct allocator *allocator, uint64_t offset, uint64_t length)
{
    uint64_t start = MAX(offset, allocator->base) - allocator->base;
    uint64_t end = MAX(offset + length, allocator->base) - allocator->base;
    return (struct range){allocator->first + start / allocator->block_size,
                          allocator->first + divide_up(end, allocator->block_size)};
}

static void shun(struct allocator *allocator, uint64_t offset, uint64_t length)
{
    struct range blocks = blocks_of(allocator, offset, length);
    ownership_set(&allocator->shunned, blocks.start, blocks.end, TAKEN);
}

struct allocator allocator_new(struct repair *repair, uint64_t base, uint64_t first, uint64_t end,
                               uint64_t block_size)
{
    struct allocator allocator = {
        repair, base, first, block_size, ownership_new(repair->pool, end), ownership_new(repair->pool, end)};
    allocator_reserve_blocks(&allocator, (struct range){0, first});
    if (repair->patches->fresh)
        return allocator;
    const struct volume *volumes[] = {repair->volume, repair->found->volumes.at[0]};
    for (size_t i = 0; i < COUNT_OF(volumes); i++)
        EACH_OF (file, &volumes[i]->files)
            EACH (run, &file->runs)
                if (!file->linked || !file->record)
                    shun(&allocator, run->offset, run->length);
    EACH (range, &repair->found->unread)
        shun(&allocator, range->start, range->end - range->start);
    return allocator;
}

void allocator_reserve_blocks(struct allocator *allocator, struct range blocks)
{
    ownership_set(&allocator->taken, blocks.start, blocks.end, TAKEN);
    ownership_set(&allocator->shunned, blocks.start, blocks.end, TAKEN);
}

void allocator_reserve(struct allocator *allocator, uint64_t offset, uint64_t length)
{
    allocator_reserve_blocks(allocator, blocks_of(allocator, offset, length));
}

uint64_t allocator_offset(const struct allocator *allocator, uint64_t block)
{
    return allocator->base + (block - allocator->first) * allocator->block_size;
}

void allocator_keep(struct allocator *allocator, struct placement *placement, uint64_t size)
{
    uint64_t unit = allocator->block_size;
    uint64_t wanted = divide_up(MIN(size, placement->size), unit);
    EACH (run, placement->runs) {
        uint64_t index = MAX(placement->examined, divide_up(run->position, unit));
        uint64_t past = MIN(wanted, divide_up(run->position + run->length, unit));
        uint64_t offset = run->offset + (index * unit - run->position);
        if (allocator->repair->patches->fresh || index >= past || offset < allocator->base ||
            (offset - allocator->base) % unit)
            continue;
        uint64_t start = allocator->first + (offset - allocator->base) / unit;
        uint64_t end = MIN(start + (past - index), allocator->taken.blocks);
        for (uint64_t at = start, stop; at < end; at = stop) {
            stop = ownership_stretch(&allocator->taken, at, end);
            if (ownership_at(&allocator->taken, at) != NOBODY)
                continue;
            allocator_reserve_blocks(allocator, (struct range){at, stop});
            PUSH(allocator->repair->pool, &placement->kept, (struct share){index + (at - start), {at, stop}});
        }
        placement->examined = past;
    }
}

/* The first gap that holds `count` blocks; failing that, unless they must be in one piece, the first gap. */
static bool find_gap(struct allocator *allocator, uint64_t count, bool one_piece, struct range *gap)
{
    const struct ownership *maps[] = {&allocator->shunned, &allocator->taken};
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        if (!ownership_next_free(maps[i], allocator->cursors[i], count, gap)) {
            allocator->cursors[i] = maps[i]->blocks;
            continue;
        }
        struct range first = *gap;
        allocator->cursors[i] = first.start;
        bool more = true;
        for (size_t tried = 0;
             more && gap->end - gap->start < count && (one_piece || tried < MOST_GAPS_TRIED); tried++)
            more = ownership_next_free(maps[i], gap->end, count, gap);
        if (more && gap->end - gap->start == count)
            return true;
        *gap = first;
        if (!one_piece)
            return true;
    }
    return false;
}

static void copy_content(const struct allocator *allocator, const struct placement *placement,
                         const struct share *share)
{
    struct patches *patches = allocator->repair->patches;
    uint64_t start = share->index * allocator->block_size;
    uint64_t end =
        MIN(placement->size, start + (share->blocks.end - share->blocks.start) * allocator->block_size);
    uint64_t to = allocator_offset(allocator, share->blocks.start);
    uint64_t at = MAX(start, placement->own);
    for (size_t i = runs_find(placement->runs, at);
         at < end && i < placement->runs->count && placement->runs->at[i].position < end; i++) {
        const struct run *run = &placement->runs->at[i];
        uint64_t first = MAX(at, run->position);
        patches_zero(patches, to + (at - start), first - at, placement->what);
        at = MIN(end, run->position + run->length);
        patches_copy(patches, to + (first - start), run->offset + (first - run->position), at - first,
                     placement->what);
    }
    if (at < end)
        patches_zero(patches, to + (at - start), end - at, placement->what);
}

/* Returns how many of the blocks from `index` up to `past` it could not find. */
static uint64_t fill_gap(struct allocator *allocator, struct placement *placement, uint64_t index,
                         uint64_t past)
{
    struct range gap;
    for (; index < past && find_gap(allocator, past - index, placement->in_one_piece, &gap);
         index += gap.end - gap.start) {
        allocator_reserve_blocks(allocator, gap);
        allocator->allocated += gap.end - gap.start;
        ranges_push(allocator->repair->pool, &placement->extents, gap.start, gap.end);
        copy_content(allocator, placement, &(struct share){index, gap});
    }
    return past - MIN(index, past);
}

bool allocator_fill(struct allocator *allocator, struct placement *placement)
{
    uint64_t wanted = divide_up(placement->size, allocator->block_size);
    uint64_t index = 0;
    uint64_t missing = 0;
    EACH (share, &placement->kept) {
        missing += missing ? share->index - index : fill_gap(allocator, placement, index, share->index);
        index = share->index + (share->blocks.end - share->blocks.start);
        if (missing)
            ownership_set(&allocator->taken, share->blocks.start, share->blocks.end, NOBODY);
        else
            ranges_push(allocator->repair->pool, &placement->extents, share->blocks.start, share->blocks.end);
    }
    missing += missing ? wanted - MIN(wanted, index) : fill_gap(allocator, placement, index, wanted);
    allocator->shortfall += missing;
    placement->size = MIN(placement->size, ranges_total(&placement->extents) * allocator->block_size);
    return !missing;
}

enum salvor_status allocator_check_room(const struct allocator *allocator)
{
    if (!allocator->shortfall)
        return SALVOR_OK;
    return fail(SALVOR_ERROR_NO_ROOM,
                "volume %u has no room for the repair: %" PRIu64
                " more bytes are needed; nothing was changed",
                allocator->repair->volume->number, allocator->shortfall * allocator->block_size);
}

void allocator_write(const struct allocator *allocator, const struct placement *placement, uint64_t position,
                     const uint8_t *bytes, size_t size)
{
    uint64_t start = 0;
    EACH (extent, &placement->extents) {
        uint64_t end = start + (extent->end - extent->start) * allocator->block_size;
        uint64_t first = MAX(start, position);
        uint64_t past = MIN(end, position + size);
        if (first < past)
            patches_write(allocator->repair->patches,
                          allocator_offset(allocator, extent->start) + (first - start),
                          bytes + (first - position), past - first, placement->what);
        start = end;
    }
}
