/* The index of an MP4 or QuickTime film in memory: read from a moov box, or written as one. */
#ifndef LIB_MEDIA_MOVIE_H
#define LIB_MEDIA_MOVIE_H

#include "lib/media/codec.h"
#include "lib/media/iso.h"

enum {
    MOVIE_MOST_TRACKS = 8,
    MOVIE_TIMESCALE = 1000,
    MOVIE_MATRIX_SIZE = 36,
    AAC_FRAME_DURATION = 1024,
};

/* Of one track: three days at 60 frames a second. */
#define MOVIE_MOST_SAMPLES (UINT64_C(1) << 24)

enum track_kind {
    TRACK_VIDEO,
    TRACK_SOUND,
    TRACK_DATA,
};

/* All of a track that does not depend on its samples. */
struct track_form {
    enum track_kind kind;
    enum codec codec;
    struct buffer handler;             /* the whole hdlr box */
    struct buffer header;              /* the whole vmhd, smhd or the like */
    struct buffer description;         /* the whole stsd box */
    struct buffer configuration;       /* what a decoder needs of that */
    uint8_t matrix[MOVIE_MATRIX_SIZE]; /* all zeros for upright */
    uint32_t width;                    /* as shown, with 16 bits of fraction */
    uint32_t height;
    uint32_t timescale;
    uint32_t frame_size;  /* of PCM: the bytes of one tick */
    uint32_t stated_size; /* of PCM: what the tables call that, which in old QuickTime is 1 */
    uint64_t skip;        /* ticks at its start that are not shown */
    uint64_t delay;       /* before it starts, in the units of MOVIE_TIMESCALE */
};

/* Of PCM, a whole chunk. */
struct movie_sample {
    uint64_t offset;
    uint32_t size;
    uint32_t duration;
    int32_t shift; /* from when it is decoded to when it is shown */
    bool is_key;
};

struct movie_samples {
    struct movie_sample *at;
    size_t count;
    size_t capacity;
};

struct movie_track {
    struct track_form form;
    struct movie_samples samples;
};

struct movie {
    bool is_quicktime;
    uint64_t created; /* in seconds since 1904, or 0 */
    struct movie_track tracks[MOVIE_MOST_TRACKS];
    size_t track_count;
};

/* The first box of this type at the top of a file, if it lies wholly in the view. */
bool movie_find_box(struct view *view, const char *type, struct box *box);
/* Reads up to `most` samples of each track, and leaves out tracks that it cannot follow. False if none is
 * left. */
bool movie_read(struct pool *pool, struct view *view, uint64_t most, struct movie *movie);
/* The first track of this kind that has samples, or NULL. */
const struct movie_track *movie_track_of(const struct movie *movie, enum track_kind kind);

/* From the start of the first sample to the end of the last. */
struct range movie_extent(const struct movie *movie);
/* What makes a film of the bytes in movie_extent() if it stands before them: ftyp, moov and the header of
 * mdat. */
struct buffer movie_write(struct pool *pool, const struct movie *movie);

/* Forms for tracks that no index describes. The timescale of video is left to the caller. */
struct track_form form_of_video(struct pool *pool, enum codec codec, uint32_t width, uint32_t height,
                                struct buffer configuration);
/* `rate` is one of `aac_rates`. */
struct track_form form_of_aac(struct pool *pool, uint32_t rate, unsigned channels);
struct track_form form_of_data(struct pool *pool, const char *type, const char *name, uint32_t timescale);

extern const uint32_t aac_rates[12];
/* From an AudioSpecificConfig; 0 if it does not say. */
unsigned aac_channels(const struct buffer *configuration);

#endif
