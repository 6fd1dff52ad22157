/* Whether frames of a film decode: H.264 and H.265 by libavcodec, Motion JPEG by our own decoder. */
#ifndef CARVE_FILMS_PLAYBACK_H
#define CARVE_FILMS_PLAYBACK_H

#include "carve/files/iso_frames.h"
#include "carve/films/decoder.h"

#define LARGEST_FRAME (64 * MIB)

enum playback {
    PLAYBACK_CLEAN,
    PLAYBACK_FAULTY,
    PLAYBACK_UNKNOWN, /* there is no decoder, or it gave no answer */
};

/* What must be in the view to check the frames that touch a range: those, and all since their key frames. */
struct range playback_needs(const struct video *video, struct range range);
/* Checks those frames. Sets `fault`, unless it is NULL, to the position of the first that is faulty. */
enum playback playback_check(struct decoder *decoder, const struct video *video, struct view *view,
                             struct range range, uint64_t *fault);

#endif
