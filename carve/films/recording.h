/*
 * A film that has no index, and what has been made of it so far.
 *
 *   elements.c  reads what a recorder writes, from one slice of picture to the next
 *   steps.c     crosses what cannot be read between two slices
 *   trace.c     follows a recording to its end, from piece to piece
 *   gaps.c      chooses the blocks that lie wholly inside a frame at a joint
 *   pictures.c  asks the decoder about frames
 *   timing.c    says when each sample is shown
 */
#ifndef CARVE_FILMS_RECORDING_H
#define CARVE_FILMS_RECORDING_H

#include "carve/films/course.h"
#include "carve/films/decoder.h"
#include "carve/films/profile.h"

/* Which picture the reader takes for the next. */
enum expectation {
    EXPECT_SUCCESSOR,
    EXPECT_DUE_SUCCESSOR, /* a key frame only when it is time for one */
    EXPECT_ENTRY,         /* one at which decoding can start */
    EXPECT_ANY,
};

/* Where the reader stands. It is all that changes while reading, so a copy of it can take any reading back.
 */
struct cursor {
    uint64_t position;
    uint64_t frame_end;
    size_t counts[MOVIE_MOST_TRACKS];
    size_t set_bytes;
    struct video_clock clock;
    enum expectation expects;
    uint32_t since_key; /* in frames */
    uint32_t key_distance;
    uint32_t largest_slice;
    uint32_t stated_duration; /* of a frame, in GoPro's headers */
    uint32_t jpeg_width;
    uint32_t jpeg_height;

    /* An anchor is a byte that stood as it had to, which vouches for its block. */
    uint64_t anchors;
    uint64_t anchor;       /* the last */
    uint64_t before_joint; /* the last before the joint on trial */
    uint64_t after_joint;  /* the first behind it, or NOWHERE */

    uint64_t unassigned; /* bytes of stretches that went to no track */
    size_t misfits;      /* stretches that cannot be PCM as the profile has it */
};

enum decoding {
    DECODING_FAULTY,
    DECODING_CLEAN,
    DECODING_EXACT, /* and the picture takes up its bytes to the last */
};

/* Blocks around a joint that hold no anchor. The first and the last block between which they lie do. */
struct gap {
    struct range positions;
    bool is_settled;
};

struct recording {
    struct pool pool;
    struct course course;
    struct files rows;             /* all that start with it */
    struct file *row;              /* the one to name it after, or NULL */
    bool has_rivals;               /* other recordings may lie between its pieces */
    uint64_t allowance;            /* of work, in the course's measure */
    struct decoder *sound_decoder; /* NULL if there is none */

    const struct profile *profile;
    struct movie movie;
    struct video_setup setup;
    struct buffer sets; /* the parameter sets before its first picture */
    struct stretches stretches;
    struct cursor cursor;
    uint64_t joint;  /* on trial */
    uint64_t reach;  /* how far the reader has looked */
    size_t searched; /* steps that had to search for their slice */
    VEC(struct gap) gaps;
    struct offsets breaks; /* positions before which frames are missing */
    size_t doubts;         /* gaps whose blocks are a guess */
    bool is_abandoned;
    bool is_described; /* the parameters of its pictures are known */

    const struct profile *pictures; /* whose parameters decode it; NULL if it has its own, or none do */
};

struct recordings {
    struct recording **at;
    size_t count;
    size_t capacity;
};

static inline struct movie_samples *recording_frames(struct recording *recording)
{
    return &recording->movie.tracks[SLOT_VIDEO].samples;
}

/* elements.c */
void cursor_restore(struct recording *recording, const struct cursor *cursor);
/* Reads on to the end of the next slice. Otherwise it stops before the first thing that it does not know. */
bool read_to_slice(struct recording *recording, bool with_sound);
/* Reads one frame of AAC. */
bool read_sound(struct recording *recording);
/* Takes the next bytes for a stretch. */
void read_stretch(struct recording *recording, uint64_t length);
/* The first position in [from, to) where something that says its own length may start, or NOWHERE. */
uint64_t find_element(struct recording *recording, uint64_t from, uint64_t to);
/* The unit whose length stands at `position`, and in `end` where it ends. */
struct unit unit_at(struct recording *recording, const struct video_setup *setup, uint64_t position,
                    uint64_t *end);

/* steps.c: each goes on to the end of the next slice, or leaves the cursor as it was. */
bool step_exactly(struct recording *recording);
/* Searches `slack` bytes. With `wary`, takes only a slice that another follows, and passes no frames by. */
bool step_loosely(struct recording *recording, uint64_t slack, bool wary);
/* Whether a further step could be taken. */
bool step_is_confirmed(struct recording *recording);

/* trace.c: starts afresh with this profile, and follows the recording for up to `most` frames. */
void recording_trace(struct recording *recording, const struct profile *profile, size_t most);
/* Whether its slices mostly have to be searched for. */
bool recording_is_loose(const struct recording *recording);

/* gaps.c */
void gaps_take_anchored(struct board *board, struct recording *recording);
void gaps_eliminate(struct board *board, const struct recordings *recordings);
/* `decoder` is open for the recording, or NULL. Only the final call tries readings with more than one joint.
 */
void gaps_decide(struct board *board, struct recording *recording, struct decoder *decoder, bool is_final);

/* pictures.c: sets the form of the video track. False if no parameters fit. `decoder` may be NULL. */
bool pictures_describe(struct recording *recording, const struct profiles *references,
                       struct decoder *decoder);
/* Whether the frames that reach into these positions decode. */
enum decoding pictures_decode(struct recording *recording, struct decoder *decoder, struct range positions);
/* Drops the last frames if they do not. */
void pictures_trim(struct recording *recording, struct decoder *decoder);

/* timing.c: returns from what the frame rate is known, in words. */
const char *recording_time(struct recording *recording);

#endif
