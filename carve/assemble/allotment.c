#include "carve/assemble/allotment.h"

enum {
    STEPS_A_BLOCK = 64,
    BLOCKS_A_STEP = 16,
    SKIPPED_A_STEP = 1024,
};

struct allotment allotment_new(struct pool *pool, const struct loose_ends *ends)
{
    struct tenancy tenancy = tenancy_new(pool, ends->grid);
    return (struct allotment){tenancy, ends, .step_budget = STEPS_A_BLOCK * tenancy.blocks.blocks + MIB};
}

/* Pays for going through so many bytes. False once the budget has run out. */
static bool spend(struct allotment *allotment, uint64_t size, uint64_t blocks_a_step)
{
    uint64_t steps = 1 + size / allotment->tenancy.grid.block_size / blocks_a_step;
    allotment->step_budget -= MIN(allotment->step_budget, steps);
    return allotment->step_budget > 0;
}

static uint64_t missing_of(const struct file *file)
{
    return file->size - runs_end(&file->runs);
}

static void append(struct file *file, uint64_t offset, uint64_t size)
{
    runs_add(&file->volume->pool, &file->runs, runs_end(&file->runs), offset, MIN(size, missing_of(file)));
}

/* Vacant blocks cost nothing, so that entries which use up the budget take nothing from a file that has its
 * blocks to itself. */
void allot_straight_on(struct allotment *allotment, struct file *file)
{
    uint64_t next = runs_stop(&file->runs);
    uint64_t size = MIN(missing_of(file), allotment->tenancy.grid.space.end - next);
    struct lot lot = tenancy_at(&allotment->tenancy, next, next + size);
    if ((lot.vacant && lot.end == next + size) || spend(allotment, size, BLOCKS_A_STEP))
        append(file, next, size);
}

static uint64_t missing_blocks_of(const struct allotment *allotment, const struct file *file)
{
    return round_up(missing_of(file), allotment->tenancy.grid.block_size);
}

bool allotment_has_adjoining_stray(const struct allotment *allotment, const struct file *file)
{
    const struct stray *stray = strays_next(&allotment->strays, runs_stop(&file->runs));
    return stray_fits(stray, missing_blocks_of(allotment, file)) && stray->start == runs_stop(&file->runs);
}

static bool join(struct allotment *allotment, struct file *file, struct stray *stray)
{
    if (!stray_fits(stray, missing_blocks_of(allotment, file)))
        return false;
    EACH (run, &stray->row->runs) {
        append(file, run->offset, run->length);
        tenancy_hand_over(&allotment->tenancy, file, (struct range){run->offset, run->offset + run->length});
    }
    stray->fate = STRAY_JOINED;
    return true;
}

/* The first stretch from `offset` on in which the file may go on, vacant or not. Empty if there is none. */
static struct range next_allowed(const struct allotment *allotment, const struct file *file, uint64_t offset)
{
    struct range allowed = {offset, allotment->tenancy.grid.space.end};
    bool adjoins = file->lead.onward != ONWARD_LIKELY && offset == runs_stop(&file->runs) &&
                   tenancy_at(&allotment->tenancy, offset, offset + 1).vacant;
    if (file->lead.onward == ONWARD_ANY || adjoins ||
        ranges_next(&allotment->ends->likely, offset, allowed.end, &allowed))
        return allowed;
    return (struct range){NOWHERE, NOWHERE};
}

/* Appends what suits the file at the first place from `offset` on that may. Returns where to go on. */
static uint64_t step(struct allotment *allotment, struct file *file, uint64_t offset, uint64_t limit)
{
    struct range allowed = next_allowed(allotment, file, offset);
    struct stray *stray = file->linked ? strays_next(&allotment->strays, offset) : NULL;
    uint64_t stray_start = stray ? stray->start : NOWHERE;
    uint64_t vacant = tenancy_next_vacant(&allotment->tenancy, MIN(allowed.start, stray_start));
    uint64_t next = MIN(vacant, stray_start);
    if (next >= limit ||
        (next > offset && !spend(allotment, next - MIN(allowed.start, next), SKIPPED_A_STEP)))
        return NOWHERE;
    if (stray && next == stray_start)
        return join(allotment, file, stray) ? MAX(next + 1, runs_stop(&file->runs)) : next + 1;
    allowed = next_allowed(allotment, file, next);
    if (allowed.start != next)
        return allowed.start;
    uint64_t end = MIN(MIN(allowed.end, limit), next + MIN(missing_of(file), limit - next));
    end = tenancy_at(&allotment->tenancy, next, end).end;
    append(file, next, end - next);
    return end;
}

/* A driver that reaches the end of its space starts again at the beginning. */
void allot_likely_blocks(struct allotment *allotment, struct file *file)
{
    if (file->lead.onward == ONWARD_STRAY &&
        join(allotment, file, strays_of_size(&allotment->strays, missing_blocks_of(allotment, file))))
        return;
    const struct range space = allotment->tenancy.grid.space;
    uint64_t next = runs_stop(&file->runs);
    const struct range laps[] = {{next, space.end}, {space.start, MIN(next, file->lead.start)}};
    for (size_t i = 0; i < COUNT_OF(laps); i++)
        for (uint64_t at = laps[i].start; at < laps[i].end && missing_of(file);)
            at = step(allotment, file, at, laps[i].end);
}

bool allot_vacant_blocks(struct allotment *allotment, struct file *file)
{
    uint64_t known = runs_end(&file->runs);
    if (missing_of(file) > allotment->tenancy.vacant)
        return false;
    allot_likely_blocks(allotment, file);
    if (!missing_of(file))
        return true;
    runs_cut(&file->runs, known);
    return false;
}
