#include "carve/files/inflate.h"

#include "carve/files/carver.h"
#include "carve/files/trail.h"

#define SINK_SIZE (32 * KIB)
/* A file may inflate to this many times its size, plus the allowance. */
#define GROWTH_FACTOR 64
#define GROWTH_ALLOWANCE GIB
/* Zeros decode without end inside one block, but no encoder writes a block this long. */
#define MOST_BLANK_INPUT (4 * MIB)
/* A search would follow them into all free space. So many are rare enough to be given up for that. */
#define BLANK_INPUT_IN_SEARCH (4 * KIB)

enum {
    /* Bits of data_type: zlib has stopped at the end of a block, or after the header of the next. */
    AT_BLOCK_END = 128,
    AFTER_HEADER = 256,
    /* A header that states a length or a code takes at least so many bytes. */
    LEAST_TELLING_HEADER = 3,
    LAST_PNG_FILTER = 4,
};

static const char waypoint_kind;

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
    inflater->blank = 0;
    inflater->start = NOWHERE;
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

/* Stops right behind the next number of a filter, so that an objection has one place whatever the input's
 * windows. */
static uInt room_for_output(const struct inflater *inflater)
{
    uint64_t produced = inflater->produced;
    return (uInt)(inflater->stride ? MIN(SINK_SIZE, round_up(produced, inflater->stride) + 1 - produced)
                                   : SINK_SIZE);
}

static bool has_bad_filter(const struct inflater *inflater, size_t produced)
{
    return inflater->stride && produced && (inflater->produced + produced - 1) % inflater->stride == 0 &&
           inflater->sink[produced - 1] > LAST_PNG_FILTER;
}

static void note_stop(struct inflater *inflater)
{
    if (inflater->stream.data_type & AT_BLOCK_END)
        inflater->block_end = inflater->position;
    if (inflater->stream.data_type & AFTER_HEADER &&
        inflater->position >= inflater->block_end + LEAST_TELLING_HEADER)
        inflater->anchor = inflater->position;
}

/* Inflates until the input in hand is used up. */
static enum inflate_verdict drain(struct inflater *inflater, struct view *view)
{
    z_stream *stream = &inflater->stream;
    int status = Z_OK;
    do {
        uInt offered = stream->avail_in;
        stream->next_out = inflater->sink;
        uInt room = stream->avail_out = room_for_output(inflater);
        status = inflate(stream, view->trail ? Z_TREES : Z_NO_FLUSH);
        size_t produced = room - stream->avail_out;
        inflater->position += offered - stream->avail_in;
        if (has_bad_filter(inflater, produced))
            return INFLATE_BROKEN;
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
        note_stop(inflater);
        if (inflater->all_produced > GROWTH_ALLOWANCE + GROWTH_FACTOR * inflater->all_used)
            return INFLATE_BOMB;
    } while (status == Z_OK);
    return INFLATE_HUNGRY;
}

/* zlib's state points back to its stream, so only zlib can copy it. */
static void copy_stream(struct pool *pool, struct inflater *to, struct inflater *from)
{
    void *owner = from->stream.opaque;
    from->stream.opaque = pool;
    int status = inflateCopy(&to->stream, &from->stream);
    from->stream.opaque = owner;
    if (status != Z_OK)
        out_of_memory();
}

static void save(struct inflater *inflater, struct trail *trail)
{
    const struct waypoint *last = trail_last(trail, &waypoint_kind, inflater->start);
    if (last && last->horizon >= inflater->position)
        return;
    struct waypoint *waypoint =
        trail_add(trail, &waypoint_kind, inflater->start, inflater->position, inflater, sizeof *inflater);
    copy_stream(&waypoint->pool, waypoint->state, inflater);
}

static void resume(struct inflater *inflater, const struct trail *trail)
{
    const struct waypoint *last = trail_last(trail, &waypoint_kind, inflater->start);
    if (!last)
        return;
    struct pool *pool = inflater->stream.opaque;
    uint8_t *sink = inflater->sink;
    inflateEnd(&inflater->stream);
    *inflater = *(struct inflater *)last->state;
    inflater->sink = sink;
    copy_stream(pool, inflater, last->state);
}

enum inflate_verdict inflater_feed(struct inflater *inflater, struct view *view, uint64_t from, uint64_t to)
{
    enum inflate_verdict verdict = INFLATE_HUNGRY;
    struct trail *trail = view->trail;
    size_t count = 0;
    if (inflater->start == NOWHERE) {
        inflater->position = inflater->block_end = inflater->start = from;
        resume(inflater, trail);
    }
    inflater->position = MAX(inflater->position, from);
    while (verdict == INFLATE_HUNGRY) {
        uint64_t end = trail ? MIN(to, round_up(inflater->position + 1, trail->block_size)) : to;
        if (!(inflater->stream.next_in = view_some_before(view, inflater->position, end, &count)))
            break;
        inflater->stream.avail_in = (uInt)count;
        inflater->blank = is_blank(inflater->stream.next_in, count) ? inflater->blank + count : 0;
        verdict = inflater->blank >= (trail ? BLANK_INPUT_IN_SEARCH : MOST_BLANK_INPUT)
                      ? INFLATE_BROKEN
                      : drain(inflater, view);
        if (trail && verdict == INFLATE_HUNGRY && inflater->position % trail->block_size == 0)
            save(inflater, trail);
    }
    return verdict;
}

void inflater_forget(const struct inflater *inflater, struct view *view)
{
    trail_forget(view->trail, &waypoint_kind, inflater->start);
}
