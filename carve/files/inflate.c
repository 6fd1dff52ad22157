#include "carve/files/inflate.h"

#include "carve/files/carver.h"

#define SINK_SIZE (32 * KIB)
/* A file may inflate to this many times its size, plus the allowance. */
#define GROWTH_FACTOR 64
#define GROWTH_ALLOWANCE GIB
/* Zeros decode without end inside one block, but no encoder writes a block this long. */
#define MOST_BLANK_INPUT (4 * MIB)

static void *allocate(void *pool, uInt count, uInt size)
{
    return pool_alloc(pool, count, size);
}

static void release(void *pool, void *allocation)
{
    (void)pool;
    pool_release(allocation);
}

void inflater_start(struct pool *pool, struct inflater *inflater, enum inflate_wrapper wrapper)
{
    inflater->produced = 0;
    inflater->crc = 0;
    inflater->wrapper = wrapper;
    if (inflater->sink) {
        inflateReset2(&inflater->stream, wrapper);
        return;
    }
    inflater->sink = pool_alloc(pool, SINK_SIZE, 1);
    inflater->stream = (z_stream){.zalloc = allocate, .zfree = release, .opaque = pool};
    if (inflateInit2(&inflater->stream, wrapper) != Z_OK)
        out_of_memory();
}

/* Inflates until the input in hand is used up. */
static enum inflate_verdict drain(struct inflater *inflater, struct view *view)
{
    z_stream *stream = &inflater->stream;
    do {
        uInt offered = stream->avail_in;
        stream->next_out = inflater->sink;
        stream->avail_out = SINK_SIZE;
        int status = inflate(stream, Z_NO_FLUSH);
        size_t produced = SINK_SIZE - stream->avail_out;
        inflater->position += offered - stream->avail_in;
        inflater->all_used += offered - stream->avail_in;
        inflater->produced += produced;
        inflater->all_produced += produced;
        /* Output is work too, or a source full of small bombs would look cheap to whoever counts. */
        view->fetched += produced / GROWTH_FACTOR;
        if (inflater->wrapper == WRAPPER_NONE)
            inflater->crc = (uint32_t)crc32_z(inflater->crc, inflater->sink, produced);
        if (status == Z_STREAM_END)
            return INFLATE_ENDED;
        if (status != Z_OK && status != Z_BUF_ERROR)
            return INFLATE_BROKEN;
        if (inflater->all_produced > GROWTH_ALLOWANCE + GROWTH_FACTOR * inflater->all_used)
            return INFLATE_BOMB;
    } while (stream->avail_out == 0);
    return INFLATE_HUNGRY;
}

enum inflate_verdict inflater_feed(struct inflater *inflater, struct view *view, uint64_t from, uint64_t to)
{
    enum inflate_verdict verdict = INFLATE_HUNGRY;
    size_t count = 0;
    uint64_t blank = 0;
    inflater->position = from;
    while (verdict == INFLATE_HUNGRY &&
           (inflater->stream.next_in = view_some_before(view, inflater->position, to, &count))) {
        inflater->stream.avail_in = (uInt)count;
        blank = is_blank(inflater->stream.next_in, count) ? blank + count : 0;
        verdict = blank > MOST_BLANK_INPUT ? INFLATE_BROKEN : drain(inflater, view);
    }
    return verdict;
}
