#include "carve/assemble/strays.h"

void strays_withdraw(struct loose_ends *ends)
{
    EACH (stray, &ends->strays) {
        /* A layer over the volume may have found it a place. */
        stray->may_be_piece &= !stray->row->parent;
        stray->row->discarded |= stray->may_be_piece;
    }
}

/* A file that will be in the rebuilt volume may have turned out to hold all of it. */
static enum stray_fate fate_among(const struct tenancy *tenancy, const struct file *row)
{
    bool all_vacant = true;
    bool all_held = true;
    EACH (run, &row->runs) {
        for (uint64_t at = run->offset; at < run->offset + run->length;) {
            struct lot lot = tenancy_at(tenancy, at, run->offset + run->length);
            all_vacant &= lot.vacant;
            all_held &= lot.tenant && lot.tenant->linked;
            at = lot.end;
        }
    }
    return all_vacant ? STRAY_LOOSE : all_held ? STRAY_JOINED : STRAY_ALONE;
}

struct strays strays_admit(struct pool *pool, struct loose_ends *ends, struct tenancy *tenancy)
{
    struct strays strays = {ends};
    EACH (stray, &ends->strays) {
        stray->fate = stray->may_be_piece ? fate_among(tenancy, stray->row) : STRAY_ALONE;
        tenancy_take_runs(tenancy, stray->row, NOWHERE);
        if (stray->fate != STRAY_LOOSE || !stray->ended)
            continue;
        size_t *only = map_at(pool, &strays.by_size, stray->row->size);
        *only = *only ? SIZE_MAX : (size_t)(stray - ends->strays.at) + 1;
    }
    return strays;
}

static uint64_t past_start(const void *item)
{
    return ((const struct stray *)item)->start + 1;
}

struct stray *strays_next(const struct strays *strays, uint64_t offset)
{
    size_t index = FIRST_ENDING_AFTER(&strays->ends->strays, past_start, offset);
    return index < strays->ends->strays.count ? &strays->ends->strays.at[index] : NULL;
}

struct stray *strays_of_size(const struct strays *strays, uint64_t size)
{
    size_t only = map_get(&strays->by_size, size);
    return only && only != SIZE_MAX ? &strays->ends->strays.at[only - 1] : NULL;
}

bool stray_fits(const struct stray *stray, uint64_t missing)
{
    return stray && stray->fate == STRAY_LOOSE &&
           (stray->ended ? stray->row->size == missing : stray->row->size <= missing);
}

void strays_restore(struct volume *volume)
{
    EACH (stray, &volume->loose_ends->strays) {
        if (!stray->may_be_piece)
            continue;
        stray->row->discarded = stray->fate == STRAY_JOINED || stray->blank;
        if (!stray->row->discarded && !stray->is_listed)
            PUSH(&volume->pool, &volume->files, stray->row);
        stray->is_listed = !stray->row->discarded;
    }
}

void strays_report(struct volume *volume)
{
    EACH (stray, &volume->loose_ends->strays)
        if (stray->fate != STRAY_JOINED)
            volume_report(volume, FINDING_ORPHAN_FOUND, stray->start,
                          stray->row->discarded ? NULL : stray->row, "%s", stray->detail);
}
