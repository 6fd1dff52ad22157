#include "carve/scan/pass.h"

#include "lib/api/spool.h"

/* One thread takes a stretch at a time, in ascending order, so that the medium is read nearly in order. */
#define STRETCH_SIZE (2 * MIB)
/* Small enough to be still in the core's cache when the recognisers look at it. */
#define BLOCK_SIZE (256 * KIB)
/* A walk that skips more than this is after an index and will be back, so the pass stays where it is. */
#define LONGEST_SKIP (8 * MIB)
/* How much is kept behind a walk, for it to come back to. */
#define KEPT_BEHIND (12 * MIB)
/* So far past the last sign of a file, stretches are no longer kept. The sweep is faster through one small
 * block. */
#define KEPT_AHEAD (16 * MIB)
/* Walks that lead to nothing may read this much more than has been swept. */
#define WASTE_ALLOWANCE (64 * MIB)

enum {
    /* How many stretches may be in memory. Each thread needs about a photo's worth. */
    FEWEST_ROOMS = 12,
    ROOMS_OF_A_THREAD = 3,
    MOST_ROOMS = 48,
};

static const struct chore no_chore = {NOWHERE};

/* Stretches. All of these want the lock held. */

static struct range next_place(const struct pass *pass, uint64_t before)
{
    struct range data;
    if (!source_next_data(pass->disk->source, pass->reached, pass->limit, &data) || data.start >= before)
        return (struct range){0};
    uint64_t start = MAX(round_down(data.start, SECTOR), pass->reached);
    return (struct range){start,
                          MIN(round_up(data.end, SECTOR), round_down(start, STRETCH_SIZE) + STRETCH_SIZE)};
}

/* A copy needs every byte, and so goes before the walk of the same file. */
static int compare_chores(const void *left, const void *right)
{
    const struct chore *a = left;
    const struct chore *b = right;
    return a->head != b->head ? ORDER(a->head, b->head) : ORDER(b->copy_end, a->copy_end);
}

/* Whether one of the chores that come before this one may still ask for the stretch. */
static bool is_wanted(const struct pass *pass, const struct stretch *stretch, const struct chore *chore)
{
    for (const struct pass_worker *other = pass->workers; other < pass->workers + pass->worker_count; other++)
        if (compare_chores(&other->chore, chore) < 0 &&
            MAX(other->chore.head + KEPT_BEHIND, other->reach) < stretch->place.end + KEPT_BEHIND)
            return true;
    return false;
}

static bool is_awaited(const struct pass *pass, const struct stretch *stretch)
{
    const struct checks_ahead *ahead = &pass->disk->ahead;
    return ahead->next < ahead->chores.count && ahead->chores.at[ahead->next].head < stretch->place.end;
}

/* Lets go of the oldest stretches. A thread waits only for chores that come before its own, so one always
 * gets on. Any other that loses its bytes reads them again. */
static bool make_room(struct pass *pass, const struct pass_worker *worker)
{
    size_t most = MIN(FEWEST_ROOMS + ROOMS_OF_A_THREAD * pass->worker_count, (size_t)MOST_ROOMS);
    for (; pass->first_kept < pass->first_unheeded; pass->first_kept++) {
        struct stretch *oldest = pass->stretches.at[pass->first_kept];
        bool is_full = pass->stretches.count - pass->first_kept >= most;
        if (is_full ? is_wanted(pass, oldest, &worker->chore)
                    : is_wanted(pass, oldest, &no_chore) || is_awaited(pass, oldest))
            break;
        if (oldest->room)
            PUSH(&pass->pool, &pass->spare_rooms, oldest->room);
        oldest->room = NULL;
    }
    return pass->stretches.count - pass->first_kept < most;
}

/* The kernel copies fastest to an aligned address. */
static uint8_t *new_room(struct pool *pool, size_t size)
{
    uint8_t *room = pool_alloc(pool, size + 2 * SECTOR, 1);
    return room + (round_up((uintptr_t)room, SECTOR) - (uintptr_t)room);
}

/* NULL if the thread has to wait for its turn. */
static struct stretch *claim(struct pass *pass, const struct pass_worker *worker, struct range place)
{
    const struct checks_ahead *ahead = &pass->disk->ahead;
    if (pass->reading >= source_readers(pass->disk->source) || (ahead->wanted && !make_room(pass, worker)))
        return NULL;
    struct stretch *stretch = NEW(&pass->pool, struct stretch);
    stretch->place = place;
    if (ahead->wanted && (place.start < ahead->last_seen + KEPT_AHEAD ||
                          ranges_overlap(&ahead->listed, place.start, place.end)))
        stretch->room = pass->spare_rooms.count ? pass->spare_rooms.at[--pass->spare_rooms.count]
                                                : new_room(&pass->pool, MIN(STRETCH_SIZE, pass->limit));
    PUSH(&pass->pool, &pass->stretches, stretch);
    progress_add(pass->options, place.end - pass->reached);
    pass->reached = place.end;
    pass->reading++;
    return stretch;
}

static void queue_chores_of(struct disk *disk, const struct stretch *stretch)
{
    struct checks_ahead *ahead = &disk->ahead;
    size_t first = ahead->chores.count;
    EACH_OF (head, &stretch->sightings.heads)
        PUSH(&disk->pool, &ahead->chores, (struct chore){head});
    for (; ahead->next_listed < ahead->listed.count; ahead->next_listed++) {
        struct range place = ahead->listed.at[ahead->next_listed];
        if (place.start >= stretch->place.end)
            break;
        PUSH(&disk->pool, &ahead->chores, (struct chore){place.start, place.end});
    }
    if (ahead->chores.count == first)
        return;
    sort_items(ahead->chores.at + first, ahead->chores.count - first, sizeof *ahead->chores.at,
               compare_chores);
    ahead->last_seen = MAX(ahead->last_seen, LAST(&ahead->chores)->head);
}

static void queue_chores(struct pass *pass)
{
    struct checks_ahead *ahead = &pass->disk->ahead;
    if (ahead->next == ahead->chores.count)
        ahead->next = ahead->chores.count = 0;
    while (pass->first_unheeded < pass->stretches.count && pass->stretches.at[pass->first_unheeded]->shown)
        queue_chores_of(pass->disk, pass->stretches.at[pass->first_unheeded++]);
}

/* Those past the part wait for the next pass. */
static struct chore take_chore(struct pass *pass)
{
    struct checks_ahead *ahead = &pass->disk->ahead;
    while (ahead->next < ahead->chores.count && ahead->chores.at[ahead->next].head < pass->part.end) {
        struct chore chore = ahead->chores.at[ahead->next++];
        if (chore.copy_end ||
            (!vouched_covers(&ahead->vouched, chore.head) && ahead->wasted <= chore.head + WASTE_ALLOWANCE))
            return chore;
    }
    return no_chore;
}

static bool has_stopped(const struct pass *pass)
{
    return pass->failed || is_interrupted(pass->options);
}

/* Sweeping */

static void sweep_stretch(struct pass_worker *worker, struct stretch *stretch)
{
    struct pass *pass = worker->pass;
    bool delivered = true;
    if (!stretch->room && !worker->block)
        worker->block = new_room(&worker->pool, BLOCK_SIZE);
    stretch->sightings.pool = &worker->pool;
    for (uint64_t at = stretch->place.start; at < stretch->place.end; at += BLOCK_SIZE) {
        size_t size = MIN(BLOCK_SIZE, stretch->place.end - at);
        uint8_t *block = stretch->room ? stretch->room + (at - stretch->place.start) : worker->block;
        delivered &= source_read(pass->disk->source, at, block, size);
        show_sectors(&stretch->sightings, at, block, size);
    }
    LOCKED(&pass->lock);
    stretch->delivered = delivered;
    stretch->shown = true;
    pass->reading--;
    if (pass->disk->ahead.wanted)
        queue_chores(pass);
    pthread_cond_broadcast(&pass->changed);
}

/* Walking */

struct walk_reader {
    struct reader reader;
    struct pass_worker *worker;
    bool delivered;
};

static uint64_t stretch_end(const void *item)
{
    return (*(struct stretch *const *)item)->place.end;
}

/* What it takes to get the first bytes of a range. */
struct errand {
    struct stretch *to_sweep; /* before anything else; or NULL */
    size_t copied;
    size_t to_read; /* from the source */
};

static struct errand fetch(struct pass_worker *worker, struct range wanted, uint8_t *bytes)
{
    struct pass *pass = worker->pass;
    LOCKED(&pass->lock);
    bool is_near = wanted.start <= worker->reach + LONGEST_SKIP;
    if (is_near && wanted.start > worker->reach) {
        worker->reach = wanted.start;
        pass->disk->ahead.last_seen = MAX(pass->disk->ahead.last_seen, wanted.start);
        pthread_cond_broadcast(&pass->changed);
    }
    for (; !has_stopped(pass); pthread_cond_wait(&pass->changed, &pass->lock)) {
        size_t index = FIRST_ENDING_AFTER(&pass->stretches, stretch_end, wanted.start);
        if (index == pass->stretches.count) {
            struct range place = is_near ? next_place(pass, wanted.end) : (struct range){0};
            struct stretch *claimed = place.end ? claim(pass, worker, place) : NULL;
            if (claimed)
                return (struct errand){.to_sweep = claimed};
            if (place.end)
                continue;
            break;
        }
        const struct stretch *stretch = pass->stretches.at[index];
        size_t size = MIN(wanted.end, stretch->place.end) - wanted.start;
        if (wanted.start < stretch->place.start)
            return (struct errand){.to_read = MIN(wanted.end, stretch->place.start) - wanted.start};
        if (!stretch->shown)
            continue;
        if (!stretch->room || !stretch->delivered)
            return (struct errand){.to_read = size};
        memcpy(bytes, stretch->room + (wanted.start - stretch->place.start), size);
        return (struct errand){.copied = size};
    }
    return (struct errand){.to_read = wanted.end - wanted.start};
}

static bool read_for_walk(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct walk_reader *walk = (struct walk_reader *)reader;
    for (size_t done = 0; done < size;) {
        struct errand errand =
            fetch(walk->worker, (struct range){offset + done, offset + size}, bytes + done);
        if (errand.to_sweep)
            sweep_stretch(walk->worker, errand.to_sweep);
        if (errand.to_read)
            walk->delivered &= reader_read(reader->below, offset + done, bytes + done, errand.to_read);
        done += errand.copied + errand.to_read;
    }
    return walk->delivered;
}

/* Returns whether the file is known now, and no listed one has its bytes. */
static bool note_walk(struct pass *pass, const struct walk_reader *walk, const struct view *view,
                      const struct carver *carver, const struct measure *measure)
{
    LOCKED(&pass->lock);
    struct checks_ahead *ahead = &pass->disk->ahead;
    uint64_t head = walk->worker->chore.head;
    bool is_embedded = vouched_covers(&ahead->vouched, head);
    /* What was put off reads as zeros now, and may read well later. */
    ahead->wasted += walk->delivered ? vouched_add(&ahead->vouched, carver, view, measure) : view->fetched;
    return !is_embedded && vouched_covers(&ahead->vouched, head + 1) && !ranges_contain(&ahead->listed, head);
}

/* Returns where the file ends if it is worth copying, and otherwise 0. */
static uint64_t walk_file(struct source *source, const struct walk_reader *walk)
{
    SCRATCH(scratch);
    struct pass *pass = walk->worker->pass;
    uint64_t head = walk->worker->chore.head;
    struct run run = {0, head, source->size - head};
    struct runs runs = {&run, 1};
    struct view view = view_of_runs(&scratch, source, &runs, run.length);
    struct measure measure;
    const struct carver *carver = carver_measure(&view, !pass->disk->ahead.vouched.quick, &measure);
    bool is_new = note_walk(pass, walk, &view, carver, &measure);
    return is_new && measure.length >= SPOOL_SMALLEST && measure.length <= KEPT_BEHIND ? head + measure.length
                                                                                       : 0;
}

static void do_chore(struct pass_worker *worker)
{
    static const struct reader_ops ops = {.read = read_for_walk};
    SCRATCH(scratch);
    struct pass *pass = worker->pass;
    const struct disk *disk = pass->disk;
    struct walk_reader walk = {{&ops, disk->source->reader, disk->source->size}, worker, true};
    struct source *source = source_through(&scratch, disk->source, &walk.reader);
    uint64_t end = worker->chore.copy_end ? worker->chore.copy_end : walk_file(source, &walk);
    if (end && disk->ahead.spool)
        spool_add(disk->ahead.spool, source, (struct range){worker->chore.head, end});

    LOCKED(&pass->lock);
    worker->chore = no_chore;
    pthread_cond_broadcast(&pass->changed);
}

/* The threads */

/* Sets the worker's chore, or returns a stretch. Neither means that all is done. Chores come first, since
 * they free rooms. */
static struct stretch *find_work(struct pass_worker *worker)
{
    struct pass *pass = worker->pass;
    LOCKED(&pass->lock);
    for (; !has_stopped(pass); pthread_cond_wait(&pass->changed, &pass->lock)) {
        worker->chore = take_chore(pass);
        worker->reach = worker->chore.head;
        if (worker->chore.head != NOWHERE)
            break;
        struct range place = next_place(pass, pass->part.end);
        struct stretch *claimed = place.end ? claim(pass, worker, place) : NULL;
        if (claimed || (!place.end && !pass->reading))
            return claimed;
    }
    return NULL;
}

/* Nobody may go on waiting for a thread that has run out of memory. */
static void leave(struct pass **unfinished)
{
    if (!*unfinished)
        return;
    LOCKED(&(*unfinished)->lock);
    (*unfinished)->failed = true;
    pthread_cond_broadcast(&(*unfinished)->changed);
}

static enum salvor_status work(void *context, size_t index, unsigned number)
{
    CLOSED_BY(leave) struct pass *unfinished = context;
    struct pass_worker *worker = &unfinished->workers[number];
    for (struct stretch *stretch; (stretch = find_work(worker)) || worker->chore.head != NOWHERE;) {
        if (stretch)
            sweep_stretch(worker, stretch);
        else
            do_chore(worker);
    }
    unfinished = NULL;
    (void)index;
    return SALVOR_OK;
}

enum salvor_status pass_run(struct pass *pass)
{
    const struct disk *disk = pass->disk;
    unsigned most = disk->ahead.wanted ? parallel_workers(pass->options) : source_readers(disk->source);
    pass->reached = pass->part.start;
    bool is_hole = !next_place(pass, pass->part.end).end;
    pass->worker_count =
        is_hole ? 1 : (unsigned)MIN(most, divide_up(pass->part.end - pass->part.start, STRETCH_SIZE));
    for (unsigned i = 0; i < pass->worker_count; i++)
        pass->workers[i] = (struct pass_worker){pass, .chore = no_chore};
    TRY(parallel_on(pass->worker_count, pass->options, pass->worker_count, work, pass));
    progress_add(pass->options, pass->part.end - MIN(pass->reached, pass->part.end));
    pass->reached = MIN(MAX(pass->reached, pass->part.end), pass->limit);
    return SALVOR_OK;
}

void pass_close(struct pass *pass)
{
    for (unsigned i = 0; i < pass->worker_count; i++)
        pool_clear(&pass->workers[i].pool);
    pool_clear(&pass->pool);
    pthread_cond_destroy(&pass->changed);
    pthread_mutex_destroy(&pass->lock);
}
