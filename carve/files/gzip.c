/* gzip: one or more members, each a deflate stream with its CRC and size. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"

/* Inflating runs on into foreign bytes for up to a block, and a stored block is this long. */
#define MOST_OVERRUN (64 * KIB)

enum {
    FLAGS = 3,
    TIME = 4,
    EFFORT = 8,
    SYSTEM = 9,
    HEADER_SIZE = 10,
    HAS_EXTRA = 4,
    LAST_SYSTEM = 19,
    UNKNOWN_SYSTEM = 255,
};

static const struct file_type gzip_type = {"gz", "application/gzip"};

static const struct file_type *recognise(const uint8_t *head)
{
    bool plausible = head[FLAGS] < 32 && head[EFFORT] <= 4 &&
                     (head[SYSTEM] <= LAST_SYSTEM || head[SYSTEM] == UNKNOWN_SYSTEM);
    return OPENS(head, "\x1F\x8B\x08") && plausible ? &gzip_type : NULL;
}

/* On a sector boundary a member is the next file, unless it is one of the many blocks of a BGZF file. */
static bool member_follows(struct view *view, uint64_t at)
{
    const uint8_t *head = view_at(view, at, HEADER_SIZE);
    return head && recognise(head) && (at % SECTOR != 0 || head[FLAGS] & HAS_EXTRA);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    SCRATCH(pool);
    struct inflater inflater = {0};
    result->captured = plausible_date((int64_t)view_le(view, TIME, 4));
    uint64_t at = 0;
    do {
        inflater_start(&pool, &inflater, WRAPPER_GZIP);
        if (inflater_feed(&inflater, view, at, view->size) != INFLATE_ENDED) {
            uint64_t good = view_trim_blank(view, at, inflater.position);
            if (at || (good > SECTOR && inflater.produced))
                measure_broken(view, result, good, MAX(at + HEADER_SIZE, good - MIN(good, MOST_OVERRUN)));
            return;
        }
        at = inflater.position;
    } while (member_follows(view, at));
    measure_whole(view, result, at, at);
}

const struct carver gzip_carver = {
    .family = "gzip",
    FIRST_BYTES("\x1F"),
    .extensions = "gz tgz ",
    .recognise = recognise,
    .measure = measure,
};
