#include "lib/source/salvage.h"

#include "lib/base/bytes.h"
#include "lib/base/parallel.h"

struct salvage {
    struct reader reader;
    const salvor_options *options;
    atomic_uint_fast64_t *bytes_read;
    pthread_mutex_t lock; /* guards what follows */
    struct pool pool;
    struct ranges unread;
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

static bool read_medium(struct salvage *salvage, uint64_t offset, uint8_t *bytes, size_t size)
{
    atomic_fetch_add(salvage->bytes_read, size);
    return reader_read(salvage->reader.below, offset, bytes, size);
}

/* After an error, tries each sector once more. */
static bool read_sector_by_sector(struct salvage *salvage, uint64_t offset, uint8_t *bytes, size_t size)
{
    bool whole = true;
    memset(bytes, 0, size);
    for (uint64_t at = offset; at < offset + size;) {
        if (is_interrupted(salvage->options))
            return false;
        uint64_t start = round_down(at, SECTOR);
        struct range sector = {start, MIN(start + SECTOR, salvage->reader.size)};
        size_t step = MIN(sector.end, offset + size) - at;
        if (!read_medium(salvage, at, bytes + (at - offset), step)) {
            memset(bytes + (at - offset), 0, step);
            salvage_add_unread(&salvage->reader, &(struct ranges){.at = &sector, .count = 1});
            whole = false;
        }
        at += step;
    }
    return whole;
}

static bool read_around_unread(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct salvage *salvage = (struct salvage *)reader;
    bool whole = true;
    for (uint64_t at = offset, end = offset + size; at < end;) {
        struct range unread = {end, end};
        whole &= !next_unread(reader, (struct range){at, end}, &unread);
        uint8_t *into = bytes + (at - offset);
        size_t readable = unread.start - at;
        if (!read_medium(salvage, at, into, readable))
            whole &= read_sector_by_sector(salvage, at, into, readable);
        memset(into + readable, 0, unread.end - unread.start);
        at = unread.end;
    }
    return whole;
}

static uint64_t send_until_unread(struct reader *reader, struct range range, int file)
{
    struct range unread = {range.end, range.end};
    next_unread(reader, range, &unread);
    uint64_t reached = reader_send(reader->below, (struct range){range.start, unread.start}, file);
    atomic_fetch_add(((struct salvage *)reader)->bytes_read, reached - range.start);
    return reached;
}

static void close_salvage(struct reader *reader)
{
    struct salvage *salvage = (struct salvage *)reader;
    pthread_mutex_destroy(&salvage->lock);
    pool_clear(&salvage->pool);
}

static const struct reader_ops salvage_ops = {.read = read_around_unread,
                                              .next_unread = next_unread,
                                              .send = send_until_unread,
                                              .close = close_salvage};

struct reader *salvage_open(struct pool *pool, struct reader *medium, const salvor_options *options,
                            atomic_uint_fast64_t *bytes_read)
{
    struct salvage *salvage = NEW(pool, struct salvage);
    salvage->reader = (struct reader){&salvage_ops, medium, medium->size};
    salvage->options = options;
    salvage->bytes_read = bytes_read;
    pthread_mutex_init(&salvage->lock, NULL);
    return &salvage->reader;
}
