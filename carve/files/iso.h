/* Checks the media of an ISO base media file against the tables that say where it lies. */
#ifndef CARVE_FILES_ISO_H
#define CARVE_FILES_ISO_H

#include "carve/files/carver.h"
#include "lib/media/iso.h"

/* Tables can name the same bytes over and over. A day of film takes fewer steps than this. */
#define MOST_STEPS (UINT64_C(1) << 25)

/* How the start of a sample can be checked. */
struct coding {
    size_t prefix_size; /* of the length before each H.264 or H.265 unit; 0 for other codings */
    struct box setup;   /* the avcC or hvcC box that says so */
    bool is_jpeg;
    bool is_unpadded;  /* as in a still picture, which has no bit rate to keep up */
    bool is_elsewhere; /* the samples are in another file */
};

struct track {
    uint64_t id;
    struct coding coding;
};

/* What the tables say of the media, and what became of checking it. Positions count in the view. */
struct media {
    struct view *view;
    uint64_t base;  /* where the file begins, from which its offsets count */
    uint64_t limit; /* where the last mdat ends */
    uint64_t end;   /* of the last sample */
    uint64_t sure;  /* the last place at which a sample began as it should */
    uint64_t fault; /* the first at which one did not, or NOWHERE */
    uint64_t steps;
    bool thorough;
    uint64_t checked; /* bytes in samples whose insides were looked at */
    struct track tracks[8];
    size_t track_count;
};

struct fragment_sample {
    uint64_t track_id;
    uint64_t offset; /* from the start of the file */
    uint64_t size;
    bool is_first; /* of its track in the fragment */
};

/* Returns whether the walk of the table should go on. */
typedef bool sample_visitor(void *context, const struct fragment_sample *sample);
/* For a file that begins at `base`. Returns where the first broken table is, or NOWHERE. */
uint64_t iso_walk_fragment(struct view *view, const struct box *moof, uint64_t base, sample_visitor *visit,
                           void *context);

uint64_t iso_track_id(struct view *view, const struct box *tkhd);
/* The coding that an avcC or hvcC box among the children of `parent` describes. */
struct coding iso_coding_in(struct view *view, const struct box *parent);
struct coding iso_track_coding(struct view *view, const struct box *minf);
/* Whether a box of this type may stand at the top of a file, behind its first. */
bool iso_is_top_level(const uint8_t *type);
/* Returns whether the walk of the table should go on. `offset` counts from the start of the file. */
bool iso_check_sample(struct media *media, const struct coding *coding, uint64_t offset, uint64_t size);
void iso_check_movie(struct media *media, const struct box *moov);
void iso_check_fragment(struct media *media, const struct box *moof);
/* For the items of a picture file. Returns the date of its EXIF item, or NO_TIME. */
int64_t iso_check_items(struct media *media, const struct box *meta);

/* Measures a file that begins at `start`. The lengths in `result` count from the start of the view. */
void iso_measure_at(struct view *view, uint64_t start, bool thorough, struct measure *result);

#endif
