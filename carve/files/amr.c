/* AMR, in which phones record speech: frames whose first byte gives their size. There is no end mark. */
#include "carve/files/carver.h"

#define NARROW_SIGNATURE "#!AMR\n"
#define WIDE_SIGNATURE "#!AMR-WB\n"

enum {
    MODES = 16,
    MODE_SHIFT = 3,
    PADDING_BITS = 0x83,
    TELLING_FRAMES = 8,
};

/* With the first byte; 0 for a mode that files may not use. */
static const uint8_t narrow_sizes[MODES] = {13, 14, 16, 18, 20, 21, 27, 32, 6, [15] = 1};
static const uint8_t wide_sizes[MODES] = {18, 24, 33, 37, 41, 47, 51, 59, 61, 6, [14] = 1, 1};

static const struct file_type narrow_type = {"amr", "audio/amr"};
static const struct file_type wide_type = {"awb", "audio/amr"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, NARROW_SIGNATURE) ? &narrow_type : OPENS(head, WIDE_SIGNATURE) ? &wide_type : NULL;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    bool is_wide = result->type == &wide_type;
    uint64_t at = is_wide ? sizeof WIDE_SIGNATURE - 1 : sizeof NARROW_SIGNATURE - 1;
    /* Noise passes for a frame now and then, so the file ends with the last one of a kind that came before.
     */
    bool seen[UINT8_MAX + 1] = {0};
    uint64_t end = 0;
    uint64_t frames = 0;
    while (at < view->size) {
        uint8_t opening = (uint8_t)view_le(view, at, 1);
        uint64_t size =
            opening & PADDING_BITS ? 0 : (is_wide ? wide_sizes : narrow_sizes)[opening >> MODE_SHIFT];
        /* A zero opens a frame that was received badly, and more often the rest of a sector. */
        if (!size || (!opening && !seen[0] && view_skip(view, at, at + 2, 0) > at + 1) ||
            view_skip(view, at, at + size, 0) == at + size)
            break;
        at += size;
        frames += seen[opening];
        end = seen[opening] || at == view->size ? at : end;
        seen[opening] = true;
    }
    if (frames < TELLING_FRAMES)
        return;
    /* A recorder that is stopped writes out what it has, be it half a frame. */
    result->undecided = end > view->size;
    measure_whole(view, result, end, end);
}

const struct carver amr_carver = {
    .family = "amr",
    FIRST_BYTES("#"),
    /* Messengers keep other codecs under this name. */
    .extensions = "",
    .recognise = recognise,
    .measure = measure,
};
