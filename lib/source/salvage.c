#include "lib/source/salvage.h"

#include "lib/base/bytes.h"
#include "lib/base/parallel.h"

/* Damage comes in patches. The skip doubles with each error in a row, up to a hundredth of the medium. */
#define FIRST_SKIP (64 * KIB)
#define SKIP_SHARE 100

enum {
    WITNESSES = 4,
};

struct salvage {
    struct reader reader;
    struct salvage_plan plan;
    atomic_uint_fast64_t witnesses[WITNESSES]; /* of each part of the medium, a sector that was good; or NOWHERE */
    pthread_mutex_t error_lock;                /* one thread at a time deals with an error */
    bool advised;
    uint64_t skip;
    pthread_mutex_t lock; /* guards what follows */
    struct pool pool;
    enum salvage_pace pace;
    struct ranges unread;
    struct ranges postponed;
    struct ranges failed; /* those of them that were tried */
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
    salvage->failed.count = pace == SALVAGE_RETURNING ? salvage->failed.count : 0;
}

bool salvage_is_postponed(struct reader *reader, struct range range)
{
    struct salvage *salvage = (struct salvage *)reader;
    LOCKED(&salvage->lock);
    return ranges_overlap(&salvage->postponed, range.start, range.end);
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

/* Asks sectors that were good, or else the middle of each part. One answer shows that the medium is there. */
static bool halt_if_gone(struct salvage *salvage)
{
    uint64_t part = divide_up(salvage->reader.size, WITNESSES);
    bool was_there = false;
    for (size_t turn = 0; turn < 2 * WITNESSES && salvage->plan.can_vanish; turn++) {
        uint8_t byte = 0;
        struct range unread;
        uint64_t offset = turn < WITNESSES ? atomic_load(&salvage->witnesses[turn]) : (turn - WITNESSES) * part + part / 2;
        if (offset >= salvage->reader.size || next_unread(&salvage->reader, (struct range){offset, offset + 1}, &unread))
            continue;
        if (reader_read(salvage->reader.below, offset, &byte, 1))
            return false;
        was_there |= turn < WITNESSES;
    }
    if (was_there)
        halt_call(salvage->plan.options);
    return was_there;
}

static bool postpone(struct salvage *salvage, struct range range)
{
    LOCKED(&salvage->lock);
    if (salvage->pace != SALVAGE_POSTPONING)
        return false;
    bool in_a_row = salvage->postponed.count && range.start - LAST(&salvage->postponed)->end < range.end - range.start;
    salvage->skip = in_a_row ? MIN(2 * salvage->skip, MAX(salvage->reader.size / SKIP_SHARE, FIRST_SKIP)) : FIRST_SKIP;
    ranges_add(&salvage->pool, &salvage->failed, range.start, range.end);
    ranges_add(&salvage->pool, &salvage->postponed, range.start, range.end + salvage->skip);
    return true;
}

/* The sectors that fail. A read of one sector that has just failed is not repeated. */
static struct ranges read_sector_by_sector(struct pool *pool, struct salvage *salvage, struct range range, uint8_t *bytes)
{
    struct ranges bad = {0};
    uint32_t size = salvage->plan.sector;
    bool is_single = range.start / size == (range.end - 1) / size;
    for (uint64_t at = range.start; at < range.end && !is_interrupted(salvage->plan.options);) {
        struct range sector = {round_down(at, size), MIN(round_down(at, size) + size, salvage->reader.size)};
        struct range known;
        size_t step = MIN(sector.end, range.end) - at;
        if (is_single || next_unread(&salvage->reader, (struct range){at, at + step}, &known) ||
            !read_medium(salvage, at, bytes + (at - range.start), step)) {
            memset(bytes + (at - range.start), 0, step);
            ranges_add(pool, &bad, sector.start, sector.end);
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
    if (is_interrupted(salvage->plan.options) || halt_if_gone(salvage))
        return false;
    if (salvage->plan.advice && !salvage->advised)
        warn_user(salvage->plan.options, "the read at byte %" PRIu64 " has failed. %s", range.start, salvage->plan.advice);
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
    if (salvage_is_postponed(&salvage->reader, range)) {
        memset(bytes, 0, range.end - range.start);
        LOCKED(&salvage->lock);
        ranges_add(&salvage->pool, &salvage->postponed, range.start, range.end);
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
            whole &= read_part((struct salvage *)reader, (struct range){at, unread.start}, bytes + (at - offset));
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
