/*
 * What makes a carver resumable. A walk over a view that has a trail leaves waypoints, and starts from the
 * last one that still holds. So a search pays only for the bytes that it has changed.
 */
#ifndef CARVE_FILES_TRAIL_H
#define CARVE_FILES_TRAIL_H

#include "lib/media/view.h"

/* A walk's state. It depends on no byte at or past `horizon`. */
struct waypoint {
    const void *kind; /* any address that stands for the type of `state` */
    uint64_t start;   /* of the picture, the stream or the file that is being walked */
    uint64_t horizon;
    struct pool pool; /* for whatever the state points to */
    void *state;
};

/* How badly the bytes from a block's start on fit those before, as a carver that can score has found. */
struct doubt {
    uint64_t position;
    float weight;
};

/* Scores for a joint. Around 0 is as smooth as the file is elsewhere. */
#define DOUBT_SLIGHT 0.4F  /* below this, a joint vouches for itself */
#define DOUBT_SERIOUS 1.1F /* from here on, it is wrong unless it is no joint at all */
#define DOUBT_REFUSED 100.0F

/* Scores the view's bytes as the sequel of a walk that ran out of bytes. It changes no state. */
typedef float sequel_rater(void *context, struct view *sequel);

enum ruling {
    RULING_NONE,
    RULING_SOUND,
    RULING_FOREIGN,
};

/* Whether a frame of video with start codes holds only its own bytes. `opening` begins the first frame. */
typedef enum ruling frame_judge(void *context, const struct buffer *opening, struct buffer *frame);
/* So much of that holds the codec's parameters. */
#define OPENING_SIZE (4 * KIB)
#define LARGEST_JUDGED_FRAME (16 * MIB)

struct trail {
    struct pool pool;                 /* for what outlasts single waypoints */
    uint64_t block_size;              /* pieces of the file begin at multiples of this */
    VEC(struct waypoint *) waypoints; /* in the order of the walk */
    uint64_t on_trial;  /* a joint at which the walk stops if it is seriously in doubt; or NOWHERE */
    frame_judge *judge; /* or NULL */
    void *judge_context;
    const struct ranges *rival_joints; /* offsets at which other files may go on; or NULL */

    /* What the last walk has left. */
    VEC(struct doubt) doubts; /* ascending */
    sequel_rater *rater;      /* or NULL */
    void *rater_context;
    void *workspace; /* a carver's own, from `pool` */
};

#define TRAIL(name) CLOSED_BY(trail_close) struct trail name = {.on_trial = NOWHERE}
void trail_close(struct trail *trail);

/* Readies the trail for a walk over bytes that may be new from `position` on. */
void trail_rewind(struct trail *trail, uint64_t position);
/* Drops the waypoints of the last walk, once a checksum has vouched for it. */
void trail_forget(struct trail *trail, const void *kind, uint64_t start);
/* Adds a waypoint with a copy of the state. */
struct waypoint *trail_add(struct trail *trail, const void *kind, uint64_t start, uint64_t horizon,
                           const void *state, size_t size);
/* The last waypoint of this kind and start; NULL if there is none, or no trail. */
const struct waypoint *trail_last(const struct trail *trail, const void *kind, uint64_t start);
/* The weight of the doubt at a position; DOUBT_REFUSED if there is no score for it. */
float trail_doubt_at(const struct trail *trail, uint64_t position);

/* Whether a search has put a joint between two positions, or has cause to suspect one. */
bool trail_has_joint(const struct view *view, uint64_t first, uint64_t last);

/* For a walker whose state is one plain struct. Both do nothing for a view without a trail. */
void trail_save(struct view *view, const void *kind, uint64_t horizon, const void *state, size_t size);
void trail_resume(struct view *view, const void *kind, void *state, size_t size);

#endif
