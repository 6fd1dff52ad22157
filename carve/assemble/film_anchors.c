/* Finds the blocks in which a frame starts, or one of the units that fill it. */
#include "carve/assemble/film.h"

#define REACH (UINT64_C(1) << 17)
/* Once a block has been sought in vain, those after it are likely to be gone too. */
#define REACH_AFTER_LOSS UINT64_C(512)

enum {
    /* Evidence is counted in bits: how unlikely it is that a wrong block passes. */
    BITS_TO_SPARE = 12,
    BITS_OF_A_JPEG = 24,

    MOST_RETREATS = 64,
    /* In the first two bytes of a unit. */
    FORBIDDEN_BIT = 0x8000,
    H264_TYPE = 0x1F00,
    H265_LAYER = 0x0007,
    /* A block whose test is weak may be passed over. So many in a row are not. */
    MISSES_OF_A_LOSS = 3,
};

struct anchoring {
    struct view view;
    size_t index;
    uint64_t next_unit; /* of a frame that began in an earlier block; or NOWHERE */
    size_t unsure;      /* the block where that frame began, if nothing else spoke for it; or 0 */
    VEC(struct run) refuted;
    /* What the last test has found. */
    bool is_testable;
    bool closes; /* a unit ends just where its frame does */
    unsigned bits;
    uint64_t following_unit;
};

static unsigned bits_of(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static bool is_unit_header(enum codec codec, uint64_t header)
{
    /* H.264 has no type 0, and H.265 counts its temporal layers from 1. */
    return !(header & FORBIDDEN_BIT) && header & (codec == CODEC_H264 ? H264_TYPE : H265_LAYER);
}

/* Follows a frame's units from `at` through the block. A length that is split between two blocks ends that.
 */
static bool follow_units(struct anchoring *anchoring, const struct video_frame *frame,
                         const struct video_track *track, uint64_t at, uint64_t base)
{
    struct view *view = &anchoring->view;
    size_t prefix = track->coding.prefix_size;
    uint64_t end = frame->position + frame->size;
    for (uint64_t first = at; at + prefix < end && at + prefix + 2 <= base + view->size;) {
        uint64_t room = end - at - prefix;
        uint64_t length = view_be(view, at - base, prefix);
        anchoring->is_testable = true;
        if (!length && at > first)
            break;
        if (!length || length > room ||
            (length > 1 && !is_unit_header(track->codec, view_be(view, at - base + prefix, 2))))
            return false;
        anchoring->bits +=
            8 * (unsigned)prefix + 1 - (length == room ? 0 : MIN(bits_of(room), 8 * (unsigned)prefix));
        anchoring->closes |= length == room;
        at += prefix + length;
    }
    anchoring->following_unit = at + prefix < end && at >= base + view->size ? at : NOWHERE;
    return true;
}

static bool holds_frames(struct film *film, void *context, uint64_t offset, uint64_t tried)
{
    struct anchoring *anchoring = context;
    const struct video *video = &film->video;
    uint64_t base = anchoring->index * film->block_size;
    struct runs runs = {&(struct run){0, offset, film->block_size}, 1};
    view_retarget(&anchoring->view, &runs, film->block_size);
    anchoring->bits = 0;
    anchoring->closes = anchoring->is_testable = false;
    EACH (refuted, &anchoring->refuted)
        if (refuted->position == base && refuted->offset == offset)
            return false;
    anchoring->following_unit = anchoring->next_unit;
    for (size_t i = video_find(video, base);
         i < video->frames.count && video->frames.at[i].position < base + film->block_size; i++) {
        const struct video_frame *frame = &video->frames.at[i];
        const struct coding *coding = &video->tracks.at[frame->track].coding;
        uint64_t at = frame->position >= base ? frame->position : anchoring->next_unit;
        if (at < base || at >= base + film->block_size || !frame->size)
            continue;
        if (coding->prefix_size && !follow_units(anchoring, frame, &video->tracks.at[frame->track], at, base))
            return false;
        if (coding->is_jpeg && at + 3 <= base + film->block_size) {
            anchoring->is_testable = true;
            if (!HAS(&anchoring->view, at - base, "\xFF\xD8\xFF"))
                return false;
            anchoring->bits += BITS_OF_A_JPEG;
        }
    }
    return !tried || anchoring->bits >= bits_of(tried) + BITS_TO_SPARE;
}

/* Another film of the same camera may have a frame start in the same place. Its units then fail to fill ours.
 */
static bool retreat(struct pool *pool, struct film *film, struct anchoring *anchoring)
{
    size_t unsure = anchoring->unsure;
    if (!unsure || anchoring->next_unit == NOWHERE || anchoring->refuted.count == MOST_RETREATS)
        return false;
    PUSH(pool, &anchoring->refuted, (struct run){unsure * film->block_size, film->blocks.at[unsure]});
    for (size_t i = unsure; i <= anchoring->index; i++)
        film->blocks.at[i] = NOWHERE;
    *anchoring = (struct anchoring){anchoring->view, unsure, NOWHERE, .refuted = anchoring->refuted};
    return true;
}

void film_find_anchors(struct film *film)
{
    SCRATCH(scratch);
    struct anchoring anchoring = {view_of_runs(&scratch, film->board->source, &(struct runs){0}, 0),
                                  .next_unit = NOWHERE};
    size_t misses = 0;
    uint64_t *blocks = film->blocks.at;
    while (anchoring.index < film->blocks.count && !is_interrupted(film->board->source->options)) {
        size_t i = anchoring.index;
        bool is_sought = blocks[i] == NOWHERE;
        /* Any block shows whether there is something to test. */
        bool passes = holds_frames(film, &anchoring, is_sought ? blocks[0] : blocks[i], 0);
        is_sought &= !passes || anchoring.is_testable;
        if (is_sought)
            passes = film_find_block(film, i, misses ? REACH_AFTER_LOSS : REACH, holds_frames, &anchoring);
        if (is_sought && !passes && retreat(&scratch, film, &anchoring))
            continue;
        if (is_sought)
            misses = passes ? 0 : misses + 1;
        if (misses >= MISSES_OF_A_LOSS)
            ranges_add(&film->pool, &film->lost, i, i + 1);
        if (anchoring.closes || anchoring.next_unit == NOWHERE)
            anchoring.unsure = is_sought && !anchoring.closes ? i : 0;
        anchoring.next_unit = passes ? anchoring.following_unit : NOWHERE;
        anchoring.index++;
    }
}
