/* A profile is how a camera writes with one choice of settings: learned from a finished film, or guessed. */
#ifndef CARVE_FILMS_PROFILE_H
#define CARVE_FILMS_PROFILE_H

#include "lib/media/movie.h"
#include "lib/media/video.h"

/* The places of the tracks in a profile, and in the movie of a recording. */
enum slot {
    SLOT_VIDEO,
    SLOT_SOUND,
    SLOT_TELEMETRY, /* of a GoPro */
    SLOT_FIRST_DATA,
};

enum {
    SIGNATURE_SIZE = 8,
    MOST_STRETCHES = 24,
};

/* How the samples of a track of data are known, and where they say their size. */
struct signature {
    uint8_t bytes[SIGNATURE_SIZE];
    uint8_t mask[SIGNATURE_SIZE];
    size_t length_at;
    size_t length_size; /* 0 if all have one size */
    bool is_little_endian;
    uint64_t extra; /* the size, less what that field says */
};

/* Stretches are bytes between samples in which nothing can be followed, such as PCM. Their lengths recur. */
struct stretches {
    uint32_t at[MOST_STRETCHES];
    size_t count;
    uint32_t longest;
};

struct profile {
    const char *film; /* the name of the one that it was learned from; NULL for a guess */
    uint64_t offset;  /* where that lies; NOWHERE if the user gave it */
    bool is_quicktime;
    bool has_mixed_sound; /* several tracks of sound, whose samples cannot be told apart */
    struct video_setup setup;
    uint64_t frame_size;                        /* on average */
    struct track_form forms[MOVIE_MOST_TRACKS]; /* one without a description is not in use */
    uint32_t durations[MOVIE_MOST_TRACKS];      /* of a sample */
    struct signature signatures[MOVIE_MOST_TRACKS];
    struct stretches stretches;
};

struct profiles {
    const struct profile **at;
    size_t count;
    size_t capacity;
};

/* From a film with an index. NULL if it has no picture that salvor can follow, or is like one of `known`. */
struct profile *profile_learn(struct pool *pool, struct view *film, const struct profiles *known);
/* With the commonest kinds of sound, or with none, for each codec; the likeliest first. */
struct profiles profiles_guess(struct pool *pool);

/* The size of the sample that opens with these SIGNATURE_SIZE bytes, or 0 if none does. */
uint64_t signature_measure(const struct signature *signature, const uint8_t *bytes);
void stretches_add(struct stretches *stretches, uint64_t length);

#endif
