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
        enum inflate_verdict verdict = inflater_feed(&inflater, view, at, view->size);
        if (verdict != INFLATE_ENDED) {
            result->proved = at;
            result->anchor = inflater.anchor;
            result->fault = inflater.position;
            result->undecided = verdict == INFLATE_BOMB;
            uint64_t good = view_trim_blank(view, at, inflater.position);
            if (at || (good > SECTOR && inflater.produced))
                measure_broken(view, result, good, MAX(at + HEADER_SIZE, good - MIN(good, MOST_OVERRUN)));
            return;
        }
        at = inflater.position;
        inflater_forget(&inflater, view);
    } while (member_follows(view, at));
    measure_vouched(view, result, at);
}

static bool goes_on(struct view *view, uint64_t start)
{
    SCRATCH(pool);
    struct trail *trail = view->trail;
    struct inflater inflater = {0};
    view->trail = NULL;
    inflater_start(&pool, &inflater, WRAPPER_GZIP);
    bool sound = inflater_feed(&inflater, view, start, start + MOST_OVERRUN) != INFLATE_BROKEN;
    view->trail = trail;
    return sound;
}

const struct carver gzip_carver = {
    .family = "gzip",
    FIRST_BYTES("\x1F"),
    .extensions = "gz tgz ",
    .searchable = true,
    .recognise = recognise,
    .goes_on = goes_on,
    .measure = measure,
};
