#include "lib/source/cache.h"

#include "lib/base/bytes.h"
#include "lib/base/parallel.h"

#define BLOCK_SIZE (32 * KIB)
/* Whoever reads this much at once is on the way through a file, and will not be back soon. */
#define LONG_READ (8 * BLOCK_SIZE)

enum {
    PLACES = 1021, /* a prime, so that structures at round distances do not share a place */
};

struct cache {
    struct reader reader;
    pthread_mutex_t lock;
    uint64_t held[PLACES]; /* the number of each place's block, plus one */
    uint8_t *blocks;
};

/* Leaves out what is known to be unread. */
static bool read_rest(struct reader *below, struct range block, uint8_t *bytes)
{
    for (uint64_t at = block.start; at < block.end;) {
        struct range unread = {block.end, block.end};
        reader_next_unread(below, (struct range){at, block.end}, &unread);
        if (!reader_read(below, at, bytes + (at - block.start), unread.start - at))
            return false;
        at = unread.end;
    }
    return true;
}

/* The block that holds a range. NULL if that has an unread part, or the block meets a new error. */
static const uint8_t *fetch(struct cache *cache, struct range wanted)
{
    uint64_t number = wanted.start / BLOCK_SIZE;
    struct range block = {number * BLOCK_SIZE, MIN((number + 1) * BLOCK_SIZE, cache->reader.size)};
    struct range unread;
    size_t place = number % PLACES;
    uint8_t *bytes = cache->blocks + place * BLOCK_SIZE;
    if (reader_next_unread(cache->reader.below, wanted, &unread))
        return NULL;
    if (cache->held[place] != number + 1)
        cache->held[place] = read_rest(cache->reader.below, block, bytes) ? number + 1 : 0;
    return cache->held[place] ? bytes : NULL;
}

static bool read_cached(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct cache *cache = (struct cache *)reader;
    if (size >= LONG_READ)
        return reader_read(reader->below, offset, bytes, size);
    LOCKED(&cache->lock);
    bool whole = true;
    for (size_t done = 0, step; done < size; done += step) {
        uint64_t at = offset + done;
        step = MIN(size - done, BLOCK_SIZE - at % BLOCK_SIZE);
        const uint8_t *block = fetch(cache, (struct range){at, at + step});
        if (block)
            memcpy(bytes + done, block + at % BLOCK_SIZE, step);
        else
            whole &= reader_read(reader->below, at, bytes + done, step);
    }
    return whole;
}

static void close_cache(struct reader *reader)
{
    pthread_mutex_destroy(&((struct cache *)reader)->lock);
}

static const struct reader_ops cache_ops = {.read = read_cached, .close = close_cache};

struct reader *cache_open(struct pool *pool, struct reader *below)
{
    struct cache *cache = NEW(pool, struct cache);
    cache->blocks = pool_alloc(pool, PLACES, BLOCK_SIZE);
    cache->reader = (struct reader){&cache_ops, below, below->size};
    pthread_mutex_init(&cache->lock, NULL);
    return &cache->reader;
}
