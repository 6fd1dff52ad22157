#include "carve/films/playback.h"

#include "carve/files/jpeg.h"

static bool touches(const struct video_frame *frame, struct range range)
{
    return frame->position < range.end && frame->position + frame->size > range.start;
}

/* The indices from a track's key frame to its last frame that touches the range; empty if none does. */
static struct range span_of(const struct video *video, size_t track, struct range range)
{
    const struct video_frame *frames = video->frames.at;
    struct range span = {0};
    for (size_t i = video_find(video, range.start); i < video->frames.count && frames[i].position < range.end;
         i++)
        if (frames[i].track == track && touches(&frames[i], range))
            span = (struct range){span.end ? span.start : i, i + 1};
    while (span.start && !(frames[span.start].track == track && frames[span.start].is_key))
        span.start--;
    return span;
}

struct range playback_needs(const struct video *video, struct range range)
{
    struct range needed = range;
    for (size_t track = 0; track < video->tracks.count; track++) {
        struct range span = span_of(video, track, range);
        if (!span.end)
            continue;
        const struct video_frame *last = &video->frames.at[span.end - 1];
        needed.start = MIN(needed.start, video->frames.at[span.start].position);
        needed.end = MAX(needed.end, last->position + last->size);
    }
    return needed;
}

static void feed(struct decoder *decoder, struct view *view, const struct video_frame *frame)
{
    SCRATCH(scratch);
    uint8_t *bytes = pool_alloc(&scratch, MIN(frame->size, LARGEST_FRAME), 1);
    content_read(view->source, &view->content, frame->position, bytes, MIN(frame->size, LARGEST_FRAME));
    decoder_feed(decoder, bytes, MIN(frame->size, LARGEST_FRAME));
}

/* Sets `clean` for each frame of the track within the span. False if there is no answer. */
static bool decode_span(struct decoder *decoder, const struct video *video, size_t track, struct view *view,
                        struct range span, bool *clean)
{
    const struct video_track *setup = &video->tracks.at[track];
    if (!setup->coding.is_jpeg &&
        !decoder_open(decoder, setup->codec, setup->configuration.at, setup->configuration.count))
        return false;
    size_t count = 0;
    for (size_t i = span.start; i < span.end && !is_interrupted(view->source->options); i++) {
        const struct video_frame *frame = &video->frames.at[i];
        struct jpeg_picture picture;
        if (frame->track != track || !frame->size)
            continue;
        if (setup->coding.is_jpeg)
            clean[count++] = jpeg_fault(view, frame->position, frame->size, true, &picture) == NOWHERE;
        else
            feed(decoder, view, frame);
    }
    return (setup->coding.is_jpeg || decoder_finish(decoder, clean)) &&
           !is_interrupted(view->source->options);
}

enum playback playback_check(struct decoder *decoder, const struct video *video, struct view *view,
                             struct range range, uint64_t *fault)
{
    SCRATCH(scratch);
    uint64_t first = NOWHERE;
    for (size_t track = 0; track < video->tracks.count; track++) {
        struct range span = span_of(video, track, range);
        bool *clean = NEW_ARRAY(&scratch, bool, span.end - span.start);
        if (span.end && !decode_span(decoder, video, track, view, span, clean))
            return PLAYBACK_UNKNOWN;
        for (size_t i = span.start; i < span.end; i++) {
            const struct video_frame *frame = &video->frames.at[i];
            if (frame->track == track && frame->size && !*clean++ && touches(frame, range))
                first = MIN(first, frame->position);
        }
    }
    if (fault)
        *fault = first;
    return first == NOWHERE ? PLAYBACK_CLEAN : PLAYBACK_FAULTY;
}
