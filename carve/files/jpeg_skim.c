/* What can be said of entropy-coded data without decoding it. */
#include "carve/files/jpeg_tables.h"

enum {
    /* 64 values of 16 + 16 bits, every byte stuffed. */
    MOST_BYTES_OF_A_BLOCK = 512,
};

/* What a scan's header implies about its data. */
struct bounds {
    uint64_t least_size;
    uint64_t most_size;
    uint64_t most_zeros;
    uint64_t restarts_due; /* NOWHERE if the frame's kind or height leaves it open */
    uint64_t restarts;
};

/* Flat areas repeat a few bytes, which may be printable; prose has many. */
static bool is_text(const uint8_t *sector)
{
    uint64_t seen = 0;
    for (size_t i = 0; i < SECTOR; i++) {
        if (sector[i] > '~' || (sector[i] < ' ' && (sector[i] < '\t' || sector[i] > '\r')))
            return false;
        seen |= UINT64_C(1) << (sector[i] & 63);
    }
    return __builtin_popcountll(seen) >= 12;
}

/* The end of the blank run at `at`, if the picture can hold it or it pads the data up to EOI; or NOWHERE. */
static uint64_t past_blank(struct view *view, const struct bounds *bounds, uint64_t at, uint8_t fill)
{
    uint64_t end = view_skip(view, at, at + MAX(fill ? 0 : bounds->most_zeros, JPEG_MOST_PADDING), fill);
    if (fill)
        return HAS(view, end - 1, "\xFF\xD9") ? end - 1 : NOWHERE;
    bool held = end - at <= bounds->most_zeros && end < view->size && view_be(view, end, 1);
    return held || HAS(view, end, "\xFF\xD9") ? end : NOWHERE;
}

/* The first 0xFF among `count` bytes that is no stuffing, fill or restart in its turn. Looks one further. */
static const uint8_t *next_marker(struct bounds *bounds, const uint8_t *bytes, size_t count)
{
    const uint8_t *end = bytes + count;
    for (; (bytes = memchr(bytes, 0xFF, (size_t)(end - bytes))); bytes++) {
        if (bytes[1] == 0 || bytes[1] == 0xFF)
            continue;
        /* Some encoders close the last interval with a restart marker too. */
        if (bytes[1] != JPEG_RESTART + bounds->restarts % 8 || bounds->restarts > bounds->restarts_due)
            return bytes;
        bounds->restarts++;
    }
    return NULL;
}

static struct bounds bounds_of(const struct jpeg_frame *frame, const struct scan *scan)
{
    uint64_t blocks = scan->units * scan->blocks_of_a_unit;
    bool sequential = frame->marker <= JPEG_SOF_EXTENDED;
    bool countable = frame->marker <= JPEG_SOF_PROGRESSIVE && frame->height;
    struct bounds bounds = {.most_size = blocks * MOST_BYTES_OF_A_BLOCK + JPEG_MOST_PADDING,
                            .restarts_due = NOWHERE};
    bounds.least_size = sequential && countable ? blocks / 4 : 0;
    /* Zero bits repeat the first code of each table, and only a run of flat blocks does that for long. */
    bounds.most_zeros = sequential && !scan->zeros_are_flat ? 0 : blocks * (countable ? 2 : 64);
    if (!scan->restart_interval)
        bounds.restarts_due = 0;
    else if (countable)
        bounds.restarts_due = (scan->units - 1) / scan->restart_interval;
    return bounds;
}

struct scan_result jpeg_scan_skim(const struct jpeg_tables *tables, const struct scan *scan,
                                  struct view *view)
{
    struct bounds bounds = bounds_of(&tables->frame, scan);
    uint64_t at = scan->start;
    while (at + 1 < view->size && at - scan->start < bounds.most_size) {
        size_t count = MIN(SECTOR - at % SECTOR, view->size - at - 1);
        const uint8_t *bytes = view_at(view, at, count + 1);
        struct scan_result broken = {SCAN_BROKEN, at, at};
        if (!bytes || (count == SECTOR && is_text(bytes)))
            return broken;
        if (count == SECTOR && is_blank(bytes, count)) {
            if ((at = past_blank(view, &bounds, at, bytes[0])) == NOWHERE)
                return broken;
            continue;
        }
        const uint8_t *marker = next_marker(&bounds, bytes, count);
        if (marker) {
            at += (uint64_t)(marker - bytes);
            bool whole = at - scan->start >= bounds.least_size &&
                         (bounds.restarts_due == NOWHERE || bounds.restarts >= bounds.restarts_due);
            return (struct scan_result){whole ? SCAN_WHOLE : SCAN_BROKEN, at, at};
        }
        at += count;
    }
    at = MIN(at + 1, view->size);
    return (struct scan_result){at == view->size ? SCAN_STARVED : SCAN_BROKEN, at, at};
}
