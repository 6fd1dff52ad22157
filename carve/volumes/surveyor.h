/* A volume format, as the scanner sees it. The sweep and the locator know nothing more of any format. */
#ifndef CARVE_VOLUMES_SURVEYOR_H
#define CARVE_VOLUMES_SURVEYOR_H

#include "carve/disk/disk.h"
#include "carve/files/sieve.h"
#include "lib/base/text.h"
#include "lib/formats/format.h"

/* Where a recogniser puts its marks. */
struct sightings;
/* Marks the sector being shown. `kind` is a constant. Neighbours of one kind and value become one mark. */
void sight(struct sightings *sightings, const char *kind, uint64_t value);

/* Whether an earlier recogniser has put such a mark on the sector being shown. */
bool sighted(const struct sightings *sightings, const char *kind);

struct candidate {
    const struct surveyor *surveyor;
    enum found_by found_by;
    uint64_t offset;
    uint64_t length;   /* that it surely covers */
    bool open_ended;   /* nothing records its size, so it runs up to whatever comes next */
    uint64_t anchor;   /* where its evidence lies; inside a file, that makes it a file */
    uint64_t identity; /* the same for two readings of one volume; of a format, the offset unless set */
    uint64_t votes;
    const void *probe; /* the surveyor's own, in the pool of the list */
};

struct candidates {
    struct pool pool;
    struct candidate *at;
    size_t count;
    size_t capacity;
};

struct surveyor {
    const struct format *format;
    /* A walk from the top cannot tell that a volume is sound, so `check` sweeps it all the same. */
    bool needs_sweep;

    const struct cues *cues; /* may be NULL */

    /* Sees every sector that has a cue and is not blank, on any thread. */
    void (*recognise)(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
    /* Proposes the volumes whose header survives. */
    void (*locate)(const struct disk *disk, struct candidates *candidates);
    /* Proposes volumes for the marks that are still open. Called again after each volume is accepted. */
    void (*deduce)(const struct disk *disk, struct candidates *candidates);
    /* Fills the volume, whose length starts as the candidate's, or as all there is room for if open-ended. */
    void (*survey)(const struct disk *disk, const struct candidate *candidate, struct volume *volume);
};

/* A format that lives inside another, and is known by the rows that the other's surveyor has made. */
struct layer {
    const struct format *base;
    const struct cues *cues;
    /* Like a surveyor's, and called after all of those. */
    void (*recognise)(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
    /* If the volume shows signs of the layer, gives it that format and checks it. */
    void (*survey)(const struct disk *disk, struct volume *volume);
    /* Makes the rows from a copy in an ordinary folder, if the format has a copy layout. */
    void (*survey_copy)(const struct disk *disk, struct volume *volume);
    const struct format *format;
};

extern const struct surveyor *const surveyors[];
extern const size_t surveyor_count;
extern const struct layer *const layers[];
extern const size_t layer_count;

/* Has a candidate's surveyor fill the volume, the solver guess at what that leaves open, and every layer over
 * its format look at it. */
void survey_volume(const struct disk *disk, const struct candidate *candidate, struct volume *volume);

/* Adds a candidate with a copy of its probe, unless there are too many already. */
void candidates_add(struct candidates *candidates, struct candidate candidate, size_t probe_size);
void candidates_close(struct candidates *candidates);
/* Counts one more mark that a surveyor follows up; false once a hostile source has asked for too many. */
bool candidates_may_look(const struct candidates *candidates, size_t *looked_at);

/* The one volume that a copied folder stands for. */
void survey_folder(const struct disk *disk, struct volume *volume);

/* Reports linked files that share a name within their folder. */
void survey_duplicate_names(struct volume *volume, struct folding folding);

#endif
