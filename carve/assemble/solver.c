#include "carve/assemble/solver.h"

#include "carve/assemble/film.h"
#include "carve/assemble/film_referee.h"
#include "carve/assemble/grids.h"
#include "carve/assemble/memo.h"
#include "carve/assemble/space.h"
#include "lib/base/map.h"
#include "lib/base/parallel.h"

/* How many times the source's size the first walks may read in vain. After that, each stops at the next head.
 */
#define WASTE_FACTOR 2
/* Each search has a budget, but any sector can open one. All together may read in vain so much, and so many
 * times the source. */
#define SEARCH_ALLOWANCE (6 * GIB)
#define SEARCH_FACTOR 32

enum {
    BATCH = 64,
    MOST_ROUNDS = 8,
};

/* One pass over some subjects. */
struct round {
    struct solver *solver;
    struct subjects subjects;
    enum depth depth;
    bool thrifty;
};

void solver_close(struct solver *solver)
{
    EACH_OF (subject, &solver->subjects)
        pool_clear(&subject->pool);
    board_close(&solver->board);
    pool_clear(&solver->pool);
}

static int by_head(const void *left, const void *right)
{
    return ORDER((*(struct subject *const *)left)->head, (*(struct subject *const *)right)->head);
}

static bool may_open_file(const struct solver *solver, const struct carver *carver, uint64_t offset)
{
    uint8_t head[SECTOR];
    if (!carver->opens_file)
        return true;
    source_read(solver->board.source, offset, head, sizeof head);
    return carver->opens_file(head) && !carver_flows_into(carver, solver->board.source, offset);
}

static void gather_heads(struct solver *solver)
{
    for (size_t i = 0; i < carver_count; i++) {
        const struct mark_list *marks = marks_of(&solver->disk->marks, carvers[i]->family);
        if (!carvers[i]->searchable && !carvers[i]->is_host)
            continue;
        EACH (mark, marks) {
            for (uint64_t head = mark->offset; head < mark->offset + mark->length; head += SECTOR) {
                if (ranges_contain(&solver->board.taken, head) || !may_open_file(solver, carvers[i], head))
                    continue;
                struct subject *subject = NEW(&solver->pool, struct subject);
                *subject = (struct subject){.head = head, .carver = carvers[i]};
                PUSH(&solver->pool, &solver->subjects, subject);
            }
        }
    }
    SORT(&solver->subjects, by_head);
}

static uint64_t head_end(const void *item)
{
    return (*(struct subject *const *)item)->head + 1;
}

/* An entry tells where some file started and stopped, whether or not that file is still there. */
static void note_row(struct solver *solver, struct file *file)
{
    struct board *board = &solver->board;
    uint64_t start = file_is_guessed(file) ? file->lead.start : file_offset(file);
    if (file_is_guessed(file)) {
        PUSH(&board->pool, &board->starts, start);
        PUSH(&board->pool, &board->stops, start + file->size);
    }
    size_t index = FIRST_ENDING_AFTER(&solver->subjects, head_end, start);
    struct subject *subject = index < solver->subjects.count ? solver->subjects.at[index] : NULL;
    if (!subject || subject->head != start)
        return;
    PUSH(&subject->pool, &subject->claimants, file);
    if (file_is_guessed(file) &&
        (!subject->grid.block_size || file->lead.grid.block_size < subject->grid.block_size))
        subject->grid = file->lead.grid;
}

/* A signature that is on no grid lies inside some other file, and is left to the carver. */
static void assign_grids(struct solver *solver)
{
    SCRATCH(scratch);
    struct board *board = &solver->board;
    struct offsets heads = {0};
    EACH_OF (subject, &solver->subjects)
        PUSH(&scratch, &heads, subject->head);
    struct grids grids = grids_deduce(&scratch, solver->found, &heads);
    size_t kept = 0;
    EACH_OF (subject, &solver->subjects) {
        const struct grid *grid =
            subject->grid.block_size ? &subject->grid : grids_find(&grids, subject->head);
        if (!grid) {
            pool_clear(&subject->pool);
            continue;
        }
        subject->grid = *grid;
        solver->subjects.at[kept++] = subject;
        PUSH(&board->pool, &board->starts, subject->head);
    }
    solver->subjects.count = kept;
}

/* Returns those of the subjects for which an earlier scan has left no result of this pass. */
static struct subjects recall(struct pool *pool, const struct solver *solver, struct subject **subjects,
                              size_t count)
{
    struct subjects unknown = {0};
    for (size_t i = 0; i < count; i++) {
        const struct buffer *memo = memos_find(solver->memos, solver->pass, subjects[i]->head);
        if (!memo || !memo_decode(memo, solver->board.source->size, subjects[i]))
            PUSH(pool, &unknown, subjects[i]);
    }
    return unknown;
}

/* After an interruption everything reads as nothing, so no result of that time is kept. */
static enum salvor_status remember(struct solver *solver, const struct subjects *subjects)
{
    SCRATCH(scratch);
    struct memos *memos = solver->memos;
    TRY(check_interrupt(solver->options));
    EACH_OF (subject, subjects) {
        struct buffer memo = memo_encode(&scratch, subject);
        memos_add(memos, solver->pass, subject->head, &memo);
    }
    return memos->on_pause ? memos->on_pause(memos->context) : SALVOR_OK;
}

static enum salvor_status run_batch(const struct round *batch, parallel_task *task)
{
    SCRATCH(scratch);
    struct round rest = *batch;
    rest.subjects = recall(&scratch, batch->solver, batch->subjects.at, batch->subjects.count);
    TRY(parallel_for(batch->solver->options, rest.subjects.count, task, &rest));
    return remember(batch->solver, &rest.subjects);
}

static enum salvor_status measure_as_it_lies(void *context, size_t index, unsigned worker)
{
    SCRATCH(scratch);
    struct round *round = context;
    struct subject *subject = round->subjects.at[index];
    const struct board *board = &round->solver->board;
    const struct subjects *all = &round->solver->subjects;
    size_t next = FIRST_ENDING_AFTER(all, head_end, subject->head + 1);
    const struct grid anywhere = {{0, board->source->size}};
    const struct grid *grid = subject->grid.block_size ? &subject->grid : &anywhere;
    struct run run = {0, subject->head, board_room(board, grid, subject->head)};
    if (round->thrifty && next < all->count)
        run.length = MIN(run.length, all->at[next]->head - subject->head);
    struct runs runs = {&run, 1};
    struct view view = view_of_runs(&scratch, board->source, &runs, run.length);
    struct measure *measure = &subject->best.measure;
    vouched_measure(&round->solver->disk->ahead.vouched, &view, true, measure);
    runs_add(&subject->pool, &subject->best.runs, 0, subject->head, measure->length);
    subject->best.warrant = WARRANT_CHECKSUM;
    subject->wasted = walk_waste(&view, measure);
    progress_add(round->solver->options, next < all->count ? all->at[next]->head - subject->head : 0);
    (void)worker;
    return SALVOR_OK;
}

static bool settle(struct solver *solver, struct subject *subject)
{
    subject->settled = subject->best.measure.complete && board_is_open(&solver->board, &subject->best.runs);
    if (subject->settled)
        board_take(&solver->board, &subject->best.runs);
    return subject->settled;
}

static bool is_open(const struct solver *solver, const struct subject *subject)
{
    return !subject->settled &&
           board_is_open(&solver->board, &(struct runs){&(struct run){0, subject->head, 1}, 1});
}

/* The offset before which no signature is a file of its own. A stream may run on into the next. */
static uint64_t sure_end(const struct subject *subject)
{
    const struct measure *measure = &subject->best.measure;
    return subject->head + (measure->vouched           ? measure->length
                            : subject->carver->repeats ? 0
                                                       : measure->sure);
}

/* Whether a subject is only a part of an earlier one, such as the preview of a raw. */
static bool is_embedded(const struct subject *subject, uint64_t covered)
{
    return subject->head < covered && !subject->claimants.count;
}

/* Drops the embedded subjects on the way: they would mislead the grids, and take blocks from their hosts. */
static enum salvor_status measure_all(struct solver *solver)
{
    SCRATCH(scratch);
    struct subjects *all = &solver->subjects;
    struct subjects kept = {0};
    struct round round = {solver};
    uint64_t wasted = 0;
    uint64_t covered = 0;
    progress_begin(solver->options, "checking", all->count ? (*LAST(all))->head - all->at[0]->head : 0);
    for (size_t next = 0; next < all->count;) {
        for (round.subjects.count = 0; next < all->count && round.subjects.count < BATCH; next++)
            if (!is_embedded(all->at[next], covered))
                PUSH(&scratch, &round.subjects, all->at[next]);
        round.thrifty = wasted > WASTE_FACTOR * solver->board.source->size + 16 * MIB;
        TRY(run_batch(&round, measure_as_it_lies));
        EACH_OF (subject, &round.subjects) {
            wasted += subject->wasted;
            if (is_embedded(subject, covered)) {
                pool_clear(&subject->pool);
                continue;
            }
            covered = MAX(covered, sure_end(subject));
            if (subject->carver->searchable)
                PUSH(&solver->pool, &kept, subject);
            else
                pool_clear(&subject->pool);
        }
    }
    *all = kept;
    return SALVOR_OK;
}

static enum salvor_status search_one(void *context, size_t index, unsigned worker)
{
    struct round *round = context;
    struct subject *subject = round->subjects.at[index];
    if (round->solver->wasted <= SEARCH_ALLOWANCE + SEARCH_FACTOR * round->solver->board.source->size) {
        subject_search(subject, &round->solver->board, round->depth);
    } else {
        subject->abandoned = true;
        subject->wasted = 0;
    }
    progress_add(round->solver->options, subject->grid.block_size);
    (void)worker;
    return SALVOR_OK;
}

static int surest_first(const void *left, const void *right)
{
    const struct subject *a = *(struct subject *const *)left;
    const struct subject *b = *(struct subject *const *)right;
    if (a->best.needs_size != b->best.needs_size)
        return ORDER(a->best.needs_size, b->best.needs_size);
    return a->best.doubt != b->best.doubt ? ORDER(a->best.doubt, b->best.doubt) : ORDER(a->head, b->head);
}

/* Every search sees the same board, so that the order in which threads finish does not matter. */
static enum salvor_status search_round(struct solver *solver, struct round *round, size_t *settled)
{
    uint64_t total = 0;
    EACH_OF (subject, &round->subjects) {
        total += subject->grid.block_size;
        uint64_t good = subject->best.measure.good;
        uint64_t stop = good ? runs_offset(&subject->best.runs, good - 1) : NOWHERE;
        if (stop != NOWHERE)
            PUSH(&solver->board.pool, &solver->board.stops, stop);
    }
    board_update(&solver->board);
    progress_begin(solver->options, "assembling", total);
    solver->pass++;
    for (size_t first = 0; first < round->subjects.count; first += BATCH) {
        struct round batch = *round;
        batch.subjects =
            (struct subjects){round->subjects.at + first, MIN(round->subjects.count - first, (size_t)BATCH)};
        TRY(run_batch(&batch, search_one));
        EACH_OF (subject, &batch.subjects)
            solver->wasted += subject->wasted;
    }
    streams_note_rivals(&round->subjects, &solver->board);
    SORT(&round->subjects, surest_first);
    *settled = 0;
    EACH_OF (subject, &round->subjects)
        *settled += subject->best.measure.vouched && settle(solver, subject);
    return SALVOR_OK;
}

/* Such a file is far more likely rotten in place than in other blocks, and a worn card has thousands. */
static bool has_sound_chain(const struct subject *subject)
{
    EACH_OF (file, &subject->claimants)
        if (file->linked && !file->inferred)
            return true;
    return false;
}

/* After a full search, only a file that lost its blocks to another or ran out of budget can gain by one more.
 */
static bool may_gain(const struct solver *solver, const struct subject *subject, unsigned number)
{
    if (number && has_sound_chain(subject))
        return false;
    bool outbid = !board_is_open(&solver->board, &subject->best.runs);
    return is_open(solver, subject) && !subject->is_film &&
           (number < 2 || outbid || subject->abandoned || subject->has_rival);
}

/* A block that opens with the media itself is more likely a piece of another film than a file, so it waits.
 */
static enum salvor_status assemble_films(struct solver *solver, bool headless)
{
    SCRATCH(scratch);
    struct subjects films = {0};
    EACH_OF (subject, &solver->subjects)
        if (subject->carver == &iso_carver && is_open(solver, subject) &&
            offsets_contain(&solver->board.heads, subject->head) != headless)
            PUSH(&scratch, &films, subject);
    board_update(&solver->board);
    solver->pass++;
    /* Films share out their blocks together, so their memos are stored together too. */
    struct subjects unknown = recall(&scratch, solver, films.at, films.count);
    TRY(films_assemble(&unknown, &solver->board, solver->options));
    TRY(remember(solver, &unknown));
    EACH_OF (subject, &films)
        if (subject->is_film && subject->best.measure.vouched)
            settle(solver, subject);
    return SALVOR_OK;
}

/* Photos come first, since those that are whole are out of the films' way. */
static enum salvor_status search_all(struct solver *solver)
{
    SCRATCH(scratch);
    size_t settled = 1;
    for (unsigned number = 0; number < MOST_ROUNDS && (settled || number < 2); number++) {
        struct round round = {solver, .depth = number ? DEPTH_ALL : DEPTH_LIKELY};
        EACH_OF (subject, &solver->subjects)
            if (may_gain(solver, subject, number) && (number || subject->carver != &iso_carver))
                PUSH(&scratch, &round.subjects, subject);
        TRY(search_round(solver, &round, &settled));
        for (int headless = 0; !number && headless <= 1; headless++)
            TRY(assemble_films(solver, headless));
    }
    return SALVOR_OK;
}

static bool is_branded(const struct solver *solver, const struct subject *subject)
{
    uint8_t type[4];
    source_read(solver->board.source, subject->head + 4, type, sizeof type);
    return OPENS(type, "ftyp");
}

enum salvor_status solver_run(struct solver *solver, const struct disk *disk, salvor_options *options,
                              salvor_case *found, struct memos *memos)
{
    *solver = (struct solver){
        .disk = disk, .options = options, .found = found, .memos = memos, .board.source = disk->source};
    struct board *board = &solver->board;
    EACH_OF (volume, &found->volumes)
        space_push_volume(&board->pool, &board->taken, volume, SPACE_SETTLED, NOWHERE);
    board_update(board);
    gather_heads(solver);
    EACH_OF (volume, &found->volumes)
        EACH_OF (file, &volume->files)
            if (!file_is_folder(file))
                note_row(solver, file);
    TRY(measure_all(solver));
    assign_grids(solver);
    EACH_OF (subject, &solver->subjects) {
        if (subject->best.measure.vouched)
            settle(solver, subject);
        if (subject->best.measure.length || subject->best.measure.anchor || is_branded(solver, subject))
            PUSH(&board->pool, &board->heads, subject->head);
    }
    TRY(search_all(solver));
    board_update(board);
    return SALVOR_OK;
}
