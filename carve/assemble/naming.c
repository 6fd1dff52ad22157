/* Entries outlive their files, and several may name one block. Sizes and dates say whose content lies there.
 */
#include "carve/assemble/carved.h"
#include "carve/assemble/guess.h"
#include "carve/assemble/solver.h"
#include "carve/files/judge.h"
#include "lib/base/text.h"

enum {
    /* Zones differ by quarters of an hour, and a camera takes a moment to write a photo. */
    ZONE_STEP = 15 * 60,
    WRITING_TIME = 20,
    ONE_DAY = 24 * 60 * 60,
};

/* How well an entry fits the content at its first block, worst first. */
enum fit {
    FIT_NONE,
    FIT_UNKNOWN, /* it is larger, as it would be for a trailer, and for an older file too */
    FIT_DATED,   /* it is larger, and surely this file's */
    FIT_OPEN,    /* it has no size of its own */
    FIT_EXACT,
};

static bool dates_agree(int64_t written, int64_t captured)
{
    int64_t apart = written - captured + ONE_DAY + WRITING_TIME;
    return apart >= 0 && apart < 2 * (int64_t)ONE_DAY && apart % ZONE_STEP <= 2 * (int64_t)WRITING_TIME;
}

static enum fit fit_of(const struct subject *subject, const struct file *file)
{
    const struct measure *measure = &subject->best.measure;
    const struct carver *promised = carver_by_name(file->name);
    if (!file_is_guessed(file))
        return FIT_NONE;
    if (measure->complete && file->size == measure->length)
        return FIT_EXACT;
    if (file->lead.size_is_open && file->size <= round_up(measure->length, subject->grid.block_size))
        return FIT_OPEN;
    if (file->size < measure->good || (promised && promised != subject->carver && !file->linked))
        return FIT_NONE;
    bool dated = measure->captured != NO_TIME && file->modified != NO_TIME;
    if (file->linked || (dated && dates_agree(file->modified, measure->captured)))
        return FIT_DATED;
    return dated && file_written_at(file) < measure->captured - ONE_DAY ? FIT_NONE : FIT_UNKNOWN;
}

static struct file *best_claimant(const struct subject *subject, enum fit *fit)
{
    struct file *best = NULL;
    *fit = FIT_NONE;
    EACH_OF (file, &subject->claimants) {
        enum fit own = fit_of(subject, file);
        if (own > *fit || (best && own == *fit && file_written_at(file) > file_written_at(best))) {
            best = file;
            *fit = own;
        }
    }
    return best;
}

static void explain_joints(struct file *file, const struct reading *reading)
{
    static const char *const warrants[] = {
        [WARRANT_ORDER] = "only the order of the free blocks speaks for the joints",
        [WARRANT_STRUCTURE] = "its structure holds across the joints",
        [WARRANT_PICTURE] = "the picture goes on across every joint",
        [WARRANT_DECODER] = "the frames at the joints decode",
        [WARRANT_CHECKSUM] = "checksums vouch for the joints",
    };
    if (reading->runs.count > 1)
        file_infer(file, "put together from %zu pieces; %s", reading->runs.count, warrants[reading->warrant]);
    if (reading->runs.count > 1 && reading->measure.complete && !reading->measure.vouched)
        file_infer(file, "nothing can check all of its payload, so a piece may be wrong");
}

/* A walk breaks off near a joint, on either side of it. */
static uint64_t size_borne_out(const struct subject *subject, uint64_t known)
{
    const struct reading *reading = &subject->best;
    uint64_t block_size = subject->grid.block_size;
    if (reading->runs.count > 1 && reading->warrant == WARRANT_ORDER)
        return reading->runs.at[0].length;
    return reading->measure.complete ? known : round_down(known + block_size / 2, block_size);
}

/* Gives a row the subject's runs, and the blocks that come next if its size asks for more. */
static void place(struct solver *solver, const struct subject *subject, struct file *file)
{
    const struct reading *reading = &subject->best;
    struct pool *pool = &file->volume->pool;
    uint64_t known = reading->measure.complete || subject->is_film ? reading->measure.length
                                                                   : MAX(reading->measure.good, 1);
    file->runs.count = file->flaws.count = 0;
    file->evidence = NULL;
    runs_add_slice(pool, &file->runs, 0, &reading->runs, 0, MIN(known, file->size));
    board_go_on(&solver->board, &subject->grid, pool, &file->runs, file->size);
    if (runs_end(&file->runs) < file->size)
        file_flaw(file, runs_end(&file->runs), file->size - runs_end(&file->runs), FLAW_UNPLACED);
    file_infer(file, "its first block is known, and its content led to the rest");
    explain_joints(file, reading);
    file->lead.start = NOWHERE;
    file->lead.known = size_borne_out(subject, known);
}

static void report_budget(const struct subject *subject, struct file *file)
{
    if (subject->abandoned && !subject->best.measure.complete)
        volume_report(file->volume, FINDING_SEARCH_ABANDONED, subject->head, file,
                      "It is good for %" PRIu64 " bytes.", subject->best.measure.good);
}

static void record_content(struct solver *solver, const struct subject *subject, struct file *file,
                           bool whole)
{
    const struct measure *measure = &subject->best.measure;
    file->judged = true;
    for (size_t i = 1; i < file->runs.count; i++) {
        uint64_t hole = file->runs.at[i - 1].position + file->runs.at[i - 1].length;
        if (hole < file->runs.at[i].position)
            file_flaw(file, hole, file->runs.at[i].position - hole, FLAW_UNPLACED);
    }
    if (!measure->complete)
        judge_broken(solver->found, file, measure);
    else if (whole && measure->vouched && !file->flaws.count && file->valid_size >= measure->length)
        file->content = SALVOR_WHOLE;
    report_budget(subject, file);
}

static void carve_subject(struct solver *solver, const struct subject *subject)
{
    const struct reading *reading = &subject->best;
    struct file *file = carved_add(solver->disk, solver->found, &reading->runs, &reading->measure);
    explain_joints(file, reading);
    record_content(solver, subject, file, !reading->needs_size);
}

/* A trailer has nothing to vouch for it, so it must lie where it can hardly be another file's. */
static bool is_trailer_plain(const struct solver *solver, const struct subject *subject,
                             const struct file *file)
{
    uint64_t block_end = round_up(subject->best.measure.length, subject->grid.block_size);
    for (uint64_t position = block_end; position < file->size; position += subject->grid.block_size)
        if (file->runs.count > 1 || offsets_contain(&solver->board.heads, runs_offset(&file->runs, position)))
            return false;
    return judge_allows_trailer(subject->best.measure.length, file->size);
}

static void name_complete(struct solver *solver, const struct subject *subject)
{
    enum fit fit = FIT_NONE;
    struct file *best = best_claimant(subject, &fit);
    bool holds_it = false;
    EACH_OF (file, &subject->claimants) {
        if (file != best && fit_of(subject, file) != FIT_EXACT)
            continue;
        if (fit == FIT_OPEN) {
            file->size = subject->best.measure.length;
            file->valid_size = NOWHERE;
        }
        place(solver, subject, file);
        bool sure = fit >= FIT_OPEN || (fit == FIT_DATED && is_trailer_plain(solver, subject, file));
        record_content(solver, subject, file, sure && (fit == FIT_EXACT || !subject->best.needs_size));
        holds_it |= sure && file->valid_size >= subject->best.measure.length;
    }
    if (!holds_it && !carved_is_held(&subject->claimants, &subject->best.runs, true))
        carve_subject(solver, subject);
}

static bool lies_alike(const struct file *file, const struct reading *reading)
{
    return reading->runs.count == 1 && file->runs.count == 1 && runs_end(&file->runs) == file->size &&
           file_offset(file) == reading->runs.at[0].offset && reading->measure.good >= file->size;
}

/* A row keeps its first guess, which may hold more, unless the search has found a joint or a longer file. */
static void name_partial(struct solver *solver, const struct subject *subject)
{
    enum fit fit = FIT_NONE;
    struct file *file = best_claimant(subject, &fit);
    const struct reading *reading = &subject->best;
    if (file && (fit == FIT_OPEN || reading->runs.count > 1) &&
        !carved_is_held(&(struct files){&file, 1}, &reading->runs, false)) {
        file->size = fit == FIT_OPEN ? MAX(file->size, reading->measure.length) : file->size;
        place(solver, subject, file);
        record_content(solver, subject, file, false);
        return;
    }
    SCRATCH(scratch);
    struct runs good = {0};
    runs_add_slice(&scratch, &good, 0, &reading->runs, 0, reading->measure.good);
    EACH_OF (other, &subject->claimants)
        if ((!file_is_guessed(other) || lies_alike(other, reading)) &&
            carved_adds_nothing(other, other->size, subject->grid.block_size, reading->measure.good))
            return;
    if (!file || !carved_is_held(&subject->claimants, &good, false)) {
        carve_subject(solver, subject);
        return;
    }
    EACH_OF (holder, &subject->claimants)
        if (carved_is_held(&(struct files){&holder, 1}, &good, false))
            holder->lead.known = MAX(holder->lead.known, reading->measure.good);
    report_budget(subject, file);
}

void solver_name_results(struct solver *solver)
{
    EACH_OF (subject, &solver->subjects)
        if (subject->settled)
            name_complete(solver, subject);
    EACH_OF (subject, &solver->subjects) {
        if (subject->settled || !subject->best.measure.length ||
            !board_is_open(&solver->board, &subject->best.runs))
            continue;
        if (subject->best.measure.complete && subject->best.runs.count > 1)
            name_complete(solver, subject);
        else if (!subject->best.measure.complete)
            name_partial(solver, subject);
    }
    guess_again(solver->disk, solver->found);
}
