#include "lib/source/salvage.h"

#include "lib/base/bytes.h"
#include "lib/base/parallel.h"

/* Damage comes in patches. The skip doubles with each error in a row, up to a hundredth of the medium. */
#define FIRST_SKIP (64 * KIB)
#define SKIP_SHARE 100

enum {
    WITNESSES = 4,
    FAILURES_BETWEEN_CHECKS = 32, /* that the medium is still there */
};

struct salvage {
    struct reader reader;
    struct salvage_plan plan;
    atomic_uint_fast64_t
        witnesses[WITNESSES];   /* of each part of the medium, a sector that was good; or NOWHERE */
    pthread_mutex_t error_lock; /* one thread at a time deals with an error */
    bool advised;
    uint64_t skip;
    uint64_t skipped_to;
    pthread_mutex_t lock; /* guards what follows */
    struct pool pool;
    enum salvage_pace pace;
    struct ranges unread;
    struct ranges postponed;
    struct ranges failed; /* reads that were tried as a whole, and not narrowed down then */
};

void salvage_add_unread(struct reader *reader, const struct ranges *more)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    EACH (range, more)
        ranges_add(&salvage->pool, &salvage->unread, range->start, range->end);
}

static bool next_unread(struct reader *reader, struct range within, struct range *part)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    return ranges_next(&salvage->unread, within.start, within.end, part);
}

void salvage_set_pace(struct reader *reader, enum salvage_pace pace)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    salvage->pace = pace;
    salvage->postponed.count = 0;
    salvage->failed.count = pace == SALVAGE_AT_ONCE ? 0 : salvage->failed.count;
}

bool salvage_is_postponed(struct reader *reader, struct range range)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    return ranges_overlap(&salvage->postponed, range.start, range.end);
}

void salvage_add_failed(struct reader *reader, struct range range)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    ranges_add(&salvage->pool, &salvage->failed, range.start, range.end);
}

struct ranges salvage_failed(struct pool *pool, struct reader *reader)
{
    struct salvage *salvage = (struct salvage *)reader;
    struct ranges copy = {0};
    LOCKED(&salvage->lock);
    EACH (range, &salvage->failed)
        PUSH(pool, &copy, *range);
    return copy;
}

static bool has_failed(struct salvage *salvage, struct range range)
{
    LOCKED(&salvage->lock);
    return ranges_overlap(&salvage->failed, range.start, range.end);
}

static bool read_medium(struct salvage *salvage, uint64_t offset, uint8_t *bytes, size_t size)
{
    atomic_fetch_add(salvage->plan.bytes_read, size);
    if (!reader_read(salvage->reader.below, offset, bytes, size))
        return false;
    atomic_store(&salvage->witnesses[offset / divide_up(salvage->reader.size, WITNESSES)], offset);
    return true;
}

/* Counts in `asked` whether the sector was worth asking. */
static bool answers(struct salvage *salvage, uint64_t offset, size_t *asked)
{
    uint8_t byte = 0;
    struct range unread;
    if (offset >= salvage->reader.size ||
        next_unread(&salvage->reader, (struct range){offset, offset + 1}, &unread))
        return false;
    ++*asked;
    return read_medium(salvage, offset, &byte, 1);
}

/* Asks sectors that were good, and then the middle of each part. One answer shows that the medium is there.
 */
static bool is_gone(struct salvage *salvage)
{
    uint64_t part = divide_up(salvage->reader.size, WITNESSES);
    size_t asked = 0;
    for (size_t i = 0; i < WITNESSES; i++)
        if (answers(salvage, atomic_load(&salvage->witnesses[i]), &asked))
            return false;
    bool was_there = asked;
    for (size_t i = 0; i < WITNESSES; i++)
        if (answers(salvage, i * part + part / 2, &asked))
            return false;
    /* One that has never answered may be dead but for its start, as a counterfeit card is. */
    for (uint64_t offset = part / 4; !was_there && offset >= SECTOR; offset /= 2)
        if (answers(salvage, offset, &asked))
            return false;
    return asked;
}

static bool halt_if_gone(struct salvage *salvage)
{
    if (salvage->plan.can_vanish && !is_interrupted(salvage->plan.options) && is_gone(salvage))
        halt_call(salvage->plan.options);
    return is_interrupted(salvage->plan.options);
}

static bool is_postponing(const struct salvage *salvage)
{
    return salvage->pace == SALVAGE_POSTPONING || salvage->pace == SALVAGE_FILLING_IN;
}

static bool postpone(struct salvage *salvage, struct range range)
{
    LOCKED(&salvage->lock);
    if (!is_postponing(salvage))
        return false;
    bool in_a_row = salvage->skip && range.start - salvage->skipped_to < range.end - range.start;
    salvage->skip =
        in_a_row ? MIN(2 * salvage->skip, MAX(salvage->reader.size / SKIP_SHARE, FIRST_SKIP)) : FIRST_SKIP;
    salvage->skipped_to = range.end + (salvage->pace == SALVAGE_POSTPONING ? salvage->skip : 0);
    ranges_add(&salvage->pool, &salvage->failed, range.start, range.end);
    ranges_add(&salvage->pool, &salvage->postponed, range.start, salvage->skipped_to);
    return true;
}

/* A read that touches what was put off, or what has failed before, waits with it. */
static bool postpone_untried(struct salvage *salvage, struct range range)
{
    LOCKED(&salvage->lock);
    if (!is_postponing(salvage) || (!ranges_overlap(&salvage->postponed, range.start, range.end) &&
                                    !ranges_overlap(&salvage->failed, range.start, range.end)))
        return false;
    ranges_add(&salvage->pool, &salvage->postponed, range.start, range.end);
    return true;
}

/* The sectors that fail. A read of one sector that has just failed is not repeated. */
static struct ranges read_sector_by_sector(struct pool *pool, struct salvage *salvage, struct range range,
                                           uint8_t *bytes)
{
    struct ranges bad = {0};
    uint32_t size = salvage->plan.sector;
    size_t failures = 0;
    bool is_single = range.start / size == (range.end - 1) / size;
    for (uint64_t at = range.start; at < range.end && !is_interrupted(salvage->plan.options);) {
        struct range sector = {round_down(at, size), MIN(round_down(at, size) + size, salvage->reader.size)};
        struct range known;
        size_t step = MIN(sector.end, range.end) - at;
        if (is_single || next_unread(&salvage->reader, (struct range){at, at + step}, &known) ||
            !read_medium(salvage, at, bytes + (at - range.start), step)) {
            memset(bytes + (at - range.start), 0, step);
            ranges_add(pool, &bad, sector.start, sector.end);
            if (++failures % FAILURES_BETWEEN_CHECKS == 0)
                (void)halt_if_gone(salvage);
        }
        at += step;
    }
    return bad;
}

static bool deal_with_error(struct salvage *salvage, struct range range, uint8_t *bytes)
{
    SCRATCH(scratch);
    LOCKED(&salvage->error_lock);
    memset(bytes, 0, range.end - range.start);
    if (is_interrupted(salvage->plan.options))
        return false;
    if (halt_if_gone(salvage)) {
        /* Some cards leave the bus whenever a certain sector is asked for. */
        salvage_add_failed(&salvage->reader, range);
        return false;
    }
    if (salvage->plan.advice && !salvage->advised)
        warn_user(salvage->plan.options, "the read at byte %" PRIu64 " has failed. %s", range.start,
                  salvage->plan.advice);
    salvage->advised = true;
    if (postpone(salvage, range))
        return false;
    struct ranges bad = read_sector_by_sector(&scratch, salvage, range, bytes);
    if (is_interrupted(salvage->plan.options) || (bad.count && halt_if_gone(salvage)))
        return false;
    salvage_add_unread(&salvage->reader, &bad);
    return !bad.count;
}

static bool read_part(struct salvage *salvage, struct range range, uint8_t *bytes)
{
    if (postpone_untried(salvage, range)) {
        memset(bytes, 0, range.end - range.start);
        return false;
    }
    bool is_hopeless = range.end - range.start > salvage->plan.sector && has_failed(salvage, range);
    return (!is_hopeless && read_medium(salvage, range.start, bytes, range.end - range.start)) ||
           deal_with_error(salvage, range, bytes);
}

static bool read_around_unread(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    bool whole = true;
    for (uint64_t at = offset, end = offset + size; at < end;) {
        struct range unread = {end, end};
        whole &= !next_unread(reader, (struct range){at, end}, &unread);
        if (unread.start > at)
            whole &=
                read_part((struct salvage *)reader, (struct range){at, unread.start}, bytes + (at - offset));
        memset(bytes + (unread.start - offset), 0, unread.end - unread.start);
        at = unread.end;
    }
    return whole;
}

static uint64_t send_until_unread(struct reader *reader, struct range range, int file)
{
    struct range unread = {range.end, range.end};
    next_unread(reader, range, &unread);
    uint64_t reached = reader_send(reader->below, (struct range){range.start, unread.start}, file);
    atomic_fetch_add(((struct salvage *)reader)->plan.bytes_read, reached - range.start);
    return reached;
}

static void close_salvage(struct reader *reader)
{
    struct salvage *salvage = (struct salvage *)reader;
    pthread_mutex_destroy(&salvage->error_lock);
    pthread_mutex_destroy(&salvage->lock);
    pool_clear(&salvage->pool);
}

static const struct reader_ops salvage_ops = {.read = read_around_unread,
                                              .next_unread = next_unread,
                                              .send = send_until_unread,
                                              .close = close_salvage};

struct reader *salvage_open(struct pool *pool, struct reader *medium, struct salvage_plan plan)
{
    struct salvage *salvage = NEW(pool, struct salvage);
    salvage->reader = (struct reader){&salvage_ops, medium, medium->size};
    salvage->plan = plan;
    for (size_t i = 0; i < WITNESSES; i++)
        atomic_init(&salvage->witnesses[i], NOWHERE);
    pthread_mutex_init(&salvage->error_lock, NULL);
    pthread_mutex_init(&salvage->lock, NULL);
    return &salvage->reader;
}
