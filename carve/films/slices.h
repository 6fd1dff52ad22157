/*
 * Whether a frame of H.264 or H.265 holds only its own bytes. Foreign ones often decode without an error, but
 * then the decoder does not finish just where the slice does. How a slice parses depends on no other frame,
 * so the frame is decoded alone. Both tests may change its bytes.
 */
#ifndef CARVE_FILMS_SLICES_H
#define CARVE_FILMS_SLICES_H

#include "carve/films/playback.h"

/* A wrong block that reaches into a slice by fewer bytes than these may pass. */
#define LEAST_SLICE_OVERLAP 64

struct slices_query {
    size_t prefix_size;   /* of the length before each unit */
    struct range suspect; /* only the slices that touch this are tested */
    uint64_t grain;       /* `stop` is sought in such steps back from that range's end; or 0 */

    /* What the test has found. */
    struct ranges tested;
    uint64_t stop; /* the fault lies before here, whatever follows; or NOWHERE */
};

/* The decoder must be open for the frame's track. Positions count from the start of the frame. */
enum playback slices_check(struct pool *pool, struct decoder *decoder, struct buffer *frame,
                           struct slices_query *query);
/* Tests all slices of a frame with start codes. `opening` is how its stream begins, with the parameters. */
enum playback slices_check_stream(struct decoder *decoder, const struct buffer *opening,
                                  struct buffer *frame);

#endif
