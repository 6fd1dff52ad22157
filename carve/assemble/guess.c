#include "carve/assemble/guess.h"

#include "carve/assemble/allotment.h"
#include "carve/assemble/space.h"
#include "carve/assemble/unlisted.h"

/* Surer claims come first. Remnants were live when the volume was formatted, and so are newer than anything
 * that was deleted before. */
enum rank {
    RANK_LINKED,
    RANK_REMNANT,
    RANK_DELETED,
    RANK_COUNT,
};

/* A file that nothing is in the way of was most likely written in one piece; the rest fill the gaps. */
enum standing {
    STANDING_CLEAR,
    STANDING_OBSTRUCTED,
    STANDING_STARTLESS, /* its first block holds something else */
};

struct row {
    struct file *file;
    size_t order; /* in its volume */
};

struct rows {
    struct row *at;
    size_t count;
    size_t capacity;
};

struct guessing {
    const struct disk *disk;
    struct volume *volume;
    struct signatures *signatures;
    struct allotment allotment;
    struct rows rows[RANK_COUNT];
};

/* One that has lost blocks to the end of the source stays as it is. */
static bool is_to_be_guessed(const struct file *file)
{
    EACH (flaw, &file->flaws)
        if (flaw->cause == FLAW_CUT_OFF)
            return false;
    return file_is_guessed(file) && !file->of_older_volume;
}

/* Unless records place it, a file stands in the way of others only as far as its content holds. */
static uint64_t size_held_by(const struct file *file)
{
    if (is_to_be_guessed(file) || file->discarded || file->mended_from || file->kind == KIND_OBJECT)
        return 0;
    if (file->content == SALVOR_WHOLE)
        return NOWHERE;
    if (file->origin == SALVOR_CARVED || file->of_older_volume)
        return 0;
    if (file->lead.grid.block_size && !file_is_guessed(file))
        return file->lead.known;
    return file->flaws.count && !file->linked ? file->flaws.at[0].position : NOWHERE;
}

static void admit_known_files(struct tenancy *tenancy, const struct volume *volume)
{
    EACH_OF (file, &volume->files)
        tenancy_take_runs(tenancy, file, size_held_by(file));
}

/* A trailer stands in the way of no other file, but is no unlisted data either. */
static void admit_trailers(struct tenancy *tenancy, const struct volume *volume)
{
    EACH_OF (file, &volume->files)
        if (file->content != SALVOR_BROKEN && size_held_by(file) && size_held_by(file) < file->size)
            tenancy_take_runs(tenancy, file, NOWHERE);
}

/* A block that was marked bad under a linked file may well hold its data still. */
static void admit_structures(struct tenancy *tenancy, const struct volume *volume, bool bad)
{
    EACH (structure, &volume->structures)
        if (bad ? structure->kind == STRUCTURE_BAD_CLUSTERS : !structure->container)
            tenancy_take(tenancy, NULL,
                         (struct range){structure->offset, structure->offset + structure->length});
}

static void withdraw_guess(struct file *file)
{
    uint64_t known = MIN(round_up(file->lead.known, file->lead.grid.block_size), file->size);
    runs_cut(&file->runs, known);
    if (!file->runs.count)
        runs_add(&file->volume->pool, &file->runs, 0, file->lead.start, known);
    size_t kept = 0;
    EACH (flaw, &file->flaws)
        if (flaw->cause != FLAW_UNPLACED && flaw->cause != FLAW_OVERWRITTEN && flaw->cause != FLAW_SHARED)
            file->flaws.at[kept++] = *flaw;
    file->flaws.count = kept;
}

/* A file whose start is gone must not stand in the way of the one that was written over it. */
static bool may_have_start(const struct guessing *guessing, const struct file *file)
{
    return file->linked || guessing->disk->metadata_only || !carver_by_name(file->name) ||
           signatures_have(guessing->signatures, file->lead.start);
}

static void claim_what_is_known(struct guessing *guessing, struct file *file)
{
    struct tenancy *tenancy = &guessing->allotment.tenancy;
    withdraw_guess(file);
    if (tenancy_at(tenancy, file->lead.start, file->lead.start + 1).vacant && may_have_start(guessing, file))
        tenancy_take_runs(tenancy, file, NOWHERE);
}

/* What a file that goes straight on runs into first. It is vacant if there is nothing. */
static struct lot obstacle_of(const struct tenancy *tenancy, const struct file *file)
{
    uint64_t next = runs_stop(&file->runs);
    uint64_t end = next + MIN(file->size - runs_end(&file->runs), NOWHERE - next);
    struct lot lot = next < end ? tenancy_at(tenancy, next, end) : (struct lot){end, true};
    return lot.vacant && lot.end < end ? tenancy_at(tenancy, lot.end, lot.end + 1) : lot;
}

static enum standing standing_of(const struct allotment *allotment, const struct file *file)
{
    const struct tenancy *tenancy = &allotment->tenancy;
    if (tenancy_at(tenancy, file->lead.start, file->lead.start + 1).tenant != file)
        return STANDING_STARTLESS;
    bool is_clear =
        obstacle_of(tenancy, file).vacant || (file->linked && allotment_has_adjoining_stray(allotment, file));
    return is_clear ? STANDING_CLEAR : STANDING_OBSTRUCTED;
}

/* Files that were on the volume together have gone round each other, whatever their dates. */
static bool was_overwritten_by(const struct file *file, const struct file *other)
{
    return other && !file_is_folder(other) && file_written_at(file) != NO_TIME &&
           file_written_at(other) > file_written_at(file) && (other->linked || other->origin != file->origin);
}

static void lengthen(struct allotment *allotment, struct file *file, enum standing standing)
{
    if (file->lead.onward == ONWARD_NONE || runs_end(&file->runs) == file->size)
        return;
    if (standing != STANDING_STARTLESS && file->linked)
        allot_likely_blocks(allotment, file);
    else if (standing != STANDING_OBSTRUCTED ||
             was_overwritten_by(file, obstacle_of(&allotment->tenancy, file).tenant) ||
             !allot_vacant_blocks(allotment, file))
        allot_straight_on(allotment, file);
}

/* That a linked file has a block overwrites what was there, but a guess that it has does not. Returns whether
 * any block may be the file's. */
static bool flag_blocks_of_others(const struct tenancy *tenancy, struct file *file)
{
    bool may_have_any = false;
    EACH (run, &file->runs) {
        for (uint64_t at = run->offset; at < run->offset + run->length;) {
            struct lot lot = tenancy_at(tenancy, at, run->offset + run->length);
            bool may_have = lot.tenant == file || file->linked || (lot.is_guess && lot.tenant->linked);
            if (lot.tenant != file)
                file_flaw(file, run->position + (at - run->offset), lot.end - at,
                          may_have ? FLAW_SHARED : FLAW_OVERWRITTEN);
            may_have_any |= may_have;
            at = lot.end;
        }
    }
    return may_have_any;
}

static void place(struct allotment *allotment, struct file *file, enum standing standing)
{
    allotment->tenancy.guessing = true;
    lengthen(allotment, file, standing);
    tenancy_take_runs(&allotment->tenancy, file, NOWHERE);
    allotment->tenancy.guessing = false;
    if (!flag_blocks_of_others(&allotment->tenancy, file)) {
        file->lead.known = MIN(file->lead.known, file->runs.at[0].length);
        file->runs.count = 0;
    }
    if (runs_end(&file->runs) < file->size)
        file_flaw(file, runs_end(&file->runs), file->size - runs_end(&file->runs), FLAW_UNPLACED);
}

static int newest_first(const void *left, const void *right)
{
    const struct row *a = left;
    const struct row *b = right;
    int order = ORDER(file_written_at(b->file), file_written_at(a->file));
    return order ? order : ORDER(a->order, b->order);
}

static int by_start(const void *left, const void *right)
{
    int order =
        ORDER(((const struct row *)left)->file->lead.start, ((const struct row *)right)->file->lead.start);
    return order ? order : newest_first(left, right);
}

static void place_all(struct guessing *guessing, struct rows *rows)
{
    SORT(rows, newest_first);
    EACH (row, rows)
        claim_what_is_known(guessing, row->file);
    SORT(rows, by_start);
    for (enum standing turn = STANDING_CLEAR; turn <= STANDING_STARTLESS; turn++) {
        size_t waiting = 0;
        EACH (row, rows) {
            enum standing standing = standing_of(&guessing->allotment, row->file);
            if (standing > turn)
                rows->at[waiting++] = *row;
            else if (!is_interrupted(guessing->disk->source->options))
                place(&guessing->allotment, row->file, standing);
        }
        rows->count = waiting;
    }
}

/* Returns whether there are any. */
static bool gather_rows(struct pool *pool, struct guessing *guessing)
{
    size_t count = 0;
    EACH_OF (file, &guessing->volume->files) {
        if (!is_to_be_guessed(file) || file->discarded)
            continue;
        enum rank rank = file->linked                     ? RANK_LINKED
                         : file->origin == SALVOR_DELETED ? RANK_DELETED
                                                          : RANK_REMNANT;
        PUSH(pool, &guessing->rows[rank], (struct row){file, count++});
    }
    return count;
}

static void place_rows(struct pool *pool, struct guessing *guessing, const struct volume *carved)
{
    struct volume *volume = guessing->volume;
    struct allotment *allotment = &guessing->allotment;
    admit_structures(&allotment->tenancy, volume, false);
    admit_known_files(&allotment->tenancy, volume);
    if (carved)
        admit_known_files(&allotment->tenancy, carved);
    allotment->strays = strays_admit(pool, volume->loose_ends, &allotment->tenancy);
    place_all(guessing, &guessing->rows[RANK_LINKED]);
    admit_structures(&allotment->tenancy, volume, true);
    place_all(guessing, &guessing->rows[RANK_REMNANT]);
    place_all(guessing, &guessing->rows[RANK_DELETED]);
    admit_trailers(&allotment->tenancy, volume);
    if (!allotment->step_budget && !volume->findings_of[FINDING_LIMIT_REACHED])
        volume_report(volume, FINDING_LIMIT_REACHED, NOWHERE, NULL,
                      "The entries claim the volume's space many times over; not all were given a place.");
}

/* Nothing of an earlier guess stays: neither its places, nor what it made of the loose ends.
 * `carved` has the finds of the search, and is NULL before that. */
static void guess_volume(const struct disk *disk, struct volume *volume, const struct volume *carved)
{
    SCRATCH(scratch);
    struct loose_ends *ends = volume->loose_ends;
    struct guessing guessing = {disk, volume, signatures_open(&scratch, disk, volume->length, false),
                                allotment_new(&scratch, ends)};
    unlisted_withdraw(volume);
    strays_withdraw(ends);
    if (gather_rows(&scratch, &guessing) || (carved && (ends->strays.count || ends->unlisted.count)))
        place_rows(&scratch, &guessing, carved);
    strays_restore(volume);
    if (carved)
        volume_withdraw_findings(volume, ends->findings);
    volume_drop_discarded(volume);
    ends->findings.start = volume->findings.count;
    strays_report(volume);
    unlisted_adopt(volume, &guessing.allotment.tenancy, guessing.signatures);
    ends->findings.end = volume->findings.count;
}

void guess_first(const struct disk *disk, struct volume *volume)
{
    if (volume->loose_ends)
        guess_volume(disk, volume, NULL);
}

/* The blocks of another grid need not line up with a volume's, so this goes by the byte. */
static void flag_settled_space(salvor_case *found)
{
    SCRATCH(scratch);
    struct ranges settled = {0};
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            if (file->inferred && file->content == SALVOR_WHOLE && size_held_by(file))
                space_push_file(&scratch, &settled, file);
    ranges_normalise(&settled);
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            if (file_is_guessed(file))
                file_flaw_where(file, &settled, file->linked ? FLAW_SHARED : FLAW_OVERWRITTEN);
}

void guess_again(const struct disk *disk, salvor_case *found)
{
    struct volume *carved = found->volumes.at[0];
    EACH_OF (volume, &found->volumes)
        if (volume->loose_ends && volume->grid.block_size)
            guess_volume(disk, volume, carved);
    EACH_OF (file, &carved->files)
        file->discarded |= file->mended_from && file->mended_from->discarded;
    volume_drop_discarded(carved);
    flag_settled_space(found);
}

void guess_explain(struct file *file)
{
    uint64_t known = round_up(file->lead.known, MAX(file->lead.grid.block_size, 1));
    if (!file_is_guessed(file) || runs_end(&file->runs) <= known)
        return;
    if (LAST(&file->runs)->position < known)
        file_infer(file, "it is read on in one piece");
    else
        file_infer(file, "it is read on in order, stepping over the blocks that have other owners");
}
