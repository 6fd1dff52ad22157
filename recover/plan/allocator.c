#include "recover/plan/allocator.h"

enum {
    TAKEN = 1,
    /* How many gaps are tried for one that holds all of a file, before it is split up. */
    MOST_GAPS_TRIED = 64,
};

static struct range blocks_of(const struct allotment *allotment, uint64_t offset, uint64_t length)
{
    uint64_t start = MAX(offset, allotment->base) - allotment->base;
    uint64_t end = MAX(offset + length, allotment->base) - allotment->base;
    return (struct range){allotment->first + start / allotment->block_size,
                          allotment->first + divide_up(end, allotment->block_size)};
}

static void shun(struct allotment *allotment, uint64_t offset, uint64_t length)
{
    struct range blocks = blocks_of(allotment, offset, length);
    ownership_set(&allotment->shunned, blocks.start, blocks.end, TAKEN);
}

struct allotment allotment_new(struct repair *repair, uint64_t base, uint64_t first, uint64_t end,
                               uint64_t block_size)
{
    struct allotment allotment = {
        repair, base, first, block_size, ownership_new(repair->pool, end), ownership_new(repair->pool, end)};
    allot_reserve_blocks(&allotment, (struct range){0, first});
    if (repair->patches->fresh)
        return allotment;
    const struct volume *volumes[] = {repair->volume, repair->found->volumes.at[0]};
    for (size_t i = 0; i < COUNT_OF(volumes); i++)
        EACH_OF (file, &volumes[i]->files)
            EACH (run, &file->runs)
                if (!file->linked || !file->record)
                    shun(&allotment, run->offset, run->length);
    EACH (range, &repair->found->unread)
        shun(&allotment, range->start, range->end - range->start);
    return allotment;
}

void allot_reserve_blocks(struct allotment *allotment, struct range blocks)
{
    ownership_set(&allotment->taken, blocks.start, blocks.end, TAKEN);
    ownership_set(&allotment->shunned, blocks.start, blocks.end, TAKEN);
}

void allot_reserve(struct allotment *allotment, uint64_t offset, uint64_t length)
{
    allot_reserve_blocks(allotment, blocks_of(allotment, offset, length));
}

uint64_t allot_offset(const struct allotment *allotment, uint64_t block)
{
    return allotment->base + (block - allotment->first) * allotment->block_size;
}

void allot_keep(struct allotment *allotment, struct lot *lot, uint64_t size)
{
    uint64_t unit = allotment->block_size;
    uint64_t wanted = divide_up(MIN(size, lot->size), unit);
    EACH (run, lot->runs) {
        uint64_t index = MAX(lot->examined, divide_up(run->position, unit));
        uint64_t past = MIN(wanted, divide_up(run->position + run->length, unit));
        uint64_t offset = run->offset + (index * unit - run->position);
        if (allotment->repair->patches->fresh || index >= past || offset < allotment->base ||
            (offset - allotment->base) % unit)
            continue;
        uint64_t start = allotment->first + (offset - allotment->base) / unit;
        uint64_t end = MIN(start + (past - index), allotment->taken.blocks);
        for (uint64_t at = start, stop; at < end; at = stop) {
            stop = ownership_stretch(&allotment->taken, at, end);
            if (ownership_at(&allotment->taken, at) != NOBODY)
                continue;
            allot_reserve_blocks(allotment, (struct range){at, stop});
            PUSH(allotment->repair->pool, &lot->kept, (struct share){index + (at - start), {at, stop}});
        }
        lot->examined = past;
    }
}

/* The first gap that holds `count` blocks; failing that, unless they must be in one piece, the first gap. */
static bool find_gap(struct allotment *allotment, uint64_t count, bool one_piece, struct range *gap)
{
    const struct ownership *maps[] = {&allotment->shunned, &allotment->taken};
    for (size_t i = 0; i < COUNT_OF(maps); i++) {
        if (!ownership_next_free(maps[i], allotment->cursors[i], count, gap)) {
            allotment->cursors[i] = maps[i]->blocks;
            continue;
        }
        struct range first = *gap;
        allotment->cursors[i] = first.start;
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

static void copy_content(const struct allotment *allotment, const struct lot *lot, const struct share *share)
{
    struct patches *patches = allotment->repair->patches;
    uint64_t start = share->index * allotment->block_size;
    uint64_t end = MIN(lot->size, start + (share->blocks.end - share->blocks.start) * allotment->block_size);
    uint64_t to = allot_offset(allotment, share->blocks.start);
    uint64_t at = MAX(start, lot->own);
    for (size_t i = runs_find(lot->runs, at);
         at < end && i < lot->runs->count && lot->runs->at[i].position < end; i++) {
        const struct run *run = &lot->runs->at[i];
        uint64_t first = MAX(at, run->position);
        patches_zero(patches, to + (at - start), first - at, lot->what);
        at = MIN(end, run->position + run->length);
        patches_copy(patches, to + (first - start), run->offset + (first - run->position), at - first,
                     lot->what);
    }
    if (at < end)
        patches_zero(patches, to + (at - start), end - at, lot->what);
}

/* Returns how many of the blocks from `index` up to `past` it could not find. */
static uint64_t fill_gap(struct allotment *allotment, struct lot *lot, uint64_t index, uint64_t past)
{
    struct range gap;
    for (; index < past && find_gap(allotment, past - index, lot->in_one_piece, &gap);
         index += gap.end - gap.start) {
        allot_reserve_blocks(allotment, gap);
        allotment->allotted += gap.end - gap.start;
        ranges_push(allotment->repair->pool, &lot->extents, gap.start, gap.end);
        copy_content(allotment, lot, &(struct share){index, gap});
    }
    return past - MIN(index, past);
}

bool allot_fill(struct allotment *allotment, struct lot *lot)
{
    uint64_t wanted = divide_up(lot->size, allotment->block_size);
    uint64_t index = 0;
    uint64_t missing = 0;
    EACH (share, &lot->kept) {
        missing += missing ? share->index - index : fill_gap(allotment, lot, index, share->index);
        index = share->index + (share->blocks.end - share->blocks.start);
        if (missing)
            ownership_set(&allotment->taken, share->blocks.start, share->blocks.end, NOBODY);
        else
            ranges_push(allotment->repair->pool, &lot->extents, share->blocks.start, share->blocks.end);
    }
    missing += missing ? wanted - MIN(wanted, index) : fill_gap(allotment, lot, index, wanted);
    allotment->shortfall += missing;
    lot->size = MIN(lot->size, ranges_total(&lot->extents) * allotment->block_size);
    return !missing;
}

enum salvor_status allot_check_room(const struct allotment *allotment)
{
    if (!allotment->shortfall)
        return SALVOR_OK;
    return fail(SALVOR_ERROR_NO_ROOM,
                "volume %u has no room for the repair: %" PRIu64
                " more bytes are needed; nothing was changed",
                allotment->repair->volume->number, allotment->shortfall * allotment->block_size);
}

void lot_write(const struct allotment *allotment, const struct lot *lot, uint64_t position,
               const uint8_t *bytes, size_t size)
{
    uint64_t start = 0;
    EACH (extent, &lot->extents) {
        uint64_t end = start + (extent->end - extent->start) * allotment->block_size;
        uint64_t first = MAX(start, position);
        uint64_t past = MIN(end, position + size);
        if (first < past)
            patches_write(allotment->repair->patches,
                          allot_offset(allotment, extent->start) + (first - start),
                          bytes + (first - position), past - first, lot->what);
        start = end;
    }
}
