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

/* NULL for a block of which some part cannot be read. */
static const uint8_t *fetch(struct cache *cache, uint64_t number)
{
    struct range block = {number * BLOCK_SIZE, MIN((number + 1) * BLOCK_SIZE, cache->reader.size)};
    struct range unread;
    size_t place = number % PLACES;
    uint8_t *bytes = cache->blocks + place * BLOCK_SIZE;
    if (reader_next_unread(cache->reader.below, block, &unread))
        return NULL;
    if (cache->held[place] != number + 1)
        cache->held[place] = reader_read(cache->reader.below, block.start, bytes, block.end - block.start) ? number + 1 : 0;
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
        const uint8_t *block = fetch(cache, at / BLOCK_SIZE);
        step = MIN(size - done, BLOCK_SIZE - at % BLOCK_SIZE);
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
