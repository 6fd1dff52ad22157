#include "carve/scan/pass.h"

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

/* Whether one of the walks that started before `head` may still ask for the stretch. */
static bool is_wanted(const struct pass *pass, const struct stretch *stretch, uint64_t head)
{
    for (const struct pass_worker *other = pass->workers; other < pass->workers + pass->worker_count; other++)
        if (other->head < head &&
            MAX(other->head + KEPT_BEHIND, other->reach) < stretch->place.end + KEPT_BEHIND)
            return true;
    return false;
}

static bool is_awaited(const struct pass *pass, const struct stretch *stretch)
{
    const struct checks_ahead *ahead = &pass->disk->ahead;
    return ahead->next < ahead->heads.count && ahead->heads.at[ahead->next] < stretch->place.end;
}

/* Lets go of the oldest stretches. A thread waits only for walks that started before its own, so one always
 * gets on. Any other that loses its bytes reads them again. */
static bool make_room(struct pass *pass, const struct pass_worker *worker)
{
    size_t most = MIN(FEWEST_ROOMS + ROOMS_OF_A_THREAD * pass->worker_count, (size_t)MOST_ROOMS);
    for (; pass->first_kept < pass->first_unheeded; pass->first_kept++) {
        struct stretch *oldest = pass->stretches.at[pass->first_kept];
        bool is_full = pass->stretches.count - pass->first_kept >= most;
        if (is_full ? is_wanted(pass, oldest, worker->head)
                    : is_wanted(pass, oldest, NOWHERE) || is_awaited(pass, oldest))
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
    if (ahead->wanted && place.start < ahead->last_seen + KEPT_AHEAD)
        stretch->room = pass->spare_rooms.count ? pass->spare_rooms.at[--pass->spare_rooms.count]
                                                : new_room(&pass->pool, MIN(STRETCH_SIZE, pass->limit));
    PUSH(&pass->pool, &pass->stretches, stretch);
    progress_add(pass->options, place.end - pass->reached);
    pass->reached = place.end;
    pass->reading++;
    return stretch;
}

static void queue_heads(struct pass *pass)
{
    struct checks_ahead *ahead = &pass->disk->ahead;
    if (ahead->next == ahead->heads.count)
        ahead->next = ahead->heads.count = 0;
    for (; pass->first_unheeded < pass->stretches.count && pass->stretches.at[pass->first_unheeded]->shown;
         pass->first_unheeded++)
        EACH_OF (head, &pass->stretches.at[pass->first_unheeded]->sightings.heads)
            PUSH(&pass->disk->pool, &ahead->heads, head);
    if (ahead->heads.count)
        ahead->last_seen = MAX(ahead->last_seen, *LAST(&ahead->heads));
}

/* Those past the part wait for the next pass. */
static uint64_t take_head(struct pass *pass)
{
    struct checks_ahead *ahead = &pass->disk->ahead;
    while (ahead->next < ahead->heads.count && ahead->heads.at[ahead->next] < pass->part.end) {
        uint64_t head = ahead->heads.at[ahead->next++];
        if (!vouched_covers(&ahead->vouched, head) && ahead->wasted <= head + WASTE_ALLOWANCE)
            return head;
    }
    return NOWHERE;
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
        queue_heads(pass);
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

static void walk_file(struct pass_worker *worker)
{
    static const struct reader_ops ops = {.read = read_for_walk};
    SCRATCH(scratch);
    struct pass *pass = worker->pass;
    const struct source *source = pass->disk->source;
    struct walk_reader walk = {{&ops, source->reader, source->size}, worker, true};
    struct run run = {0, worker->head, source->size - worker->head};
    struct runs runs = {&run, 1};
    struct view view =
        view_of_runs(&scratch, source_through(&scratch, source, &walk.reader), &runs, run.length);
    struct measure measure;
    const struct carver *carver = carver_measure(&view, !pass->disk->ahead.vouched.quick, &measure);

    LOCKED(&pass->lock);
    struct checks_ahead *ahead = &pass->disk->ahead;
    /* What was put off reads as zeros now, and may read well later. */
    ahead->wasted += walk.delivered ? vouched_add(&ahead->vouched, carver, &view, &measure) : view.fetched;
    worker->head = NOWHERE;
    pthread_cond_broadcast(&pass->changed);
}

/* The threads */

/* Sets the worker's head, or returns a stretch. Neither means that all is done. Walks come first, since they
 * free rooms. */
static struct stretch *find_work(struct pass_worker *worker)
{
    struct pass *pass = worker->pass;
    LOCKED(&pass->lock);
    for (; !has_stopped(pass); pthread_cond_wait(&pass->changed, &pass->lock)) {
        worker->head = worker->reach = take_head(pass);
        if (worker->head != NOWHERE)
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
    for (struct stretch *stretch; (stretch = find_work(worker)) || worker->head != NOWHERE;) {
        if (stretch)
            sweep_stretch(worker, stretch);
        else
            walk_file(worker);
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
        pass->workers[i] = (struct pass_worker){pass, .head = NOWHERE};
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
