/* The surveyor of SL5, and what its files share. */
#ifndef CARVE_VOLUMES_SL5_SL5_H
#define CARVE_VOLUMES_SL5_SL5_H

#include "carve/files/witness.h"
#include "carve/volumes/surveyor.h"
#include "lib/base/ownership.h"
#include "lib/formats/sl5.h"

#define MARK_SL5_VTOC "sl5-vtoc"

extern const struct surveyor sl5_surveyor;

struct sl5_probe {
    uint64_t offset;
    uint32_t vtoc; /* its first sector */
    bool k2;
    bool start_guessed; /* neither the first VTOC sector nor a partition table shows it */
};

/* An entry of a file, with the sectors that it is given. */
struct sl5_file {
    struct sl5_entry entry;
    struct file *row;
    uint32_t id; /* as an owner */
    struct range extents[1 + SL5_SECONDARIES];
    bool granted[1 + SL5_SECONDARIES]; /* the extent was free as stated */
    size_t extent_count;
    struct ranges shared; /* places in the source that another entry claims too */
};

struct sl5_survey {
    struct pool *pool;
    const struct disk *disk;
    struct volume *volume;
    struct file *root;
    struct sl5_probe probe;
    uint64_t sectors;      /* that an extent may use */
    bool sized;            /* the label states that number */
    uint64_t vtoc_end;     /* of its primary extent */
    struct ranges vtoc;    /* all its extents, in their order */
    uint64_t unlisted_end; /* of the last sectors in use that have no entry, or 0 */
    uint64_t free_head;
    VEC(struct sl5_file) files;
    VEC(struct sl5_file) deleted;
    struct ownership owners;
    struct sl5_facts facts;
    uint64_t step_budget; /* overlaps that may still be looked into */
    /* These count the VTOC's own sectors, from 0. */
    struct ranges destroyed; /* those whose entries are gone */
    struct ranges blank;     /* and those whose entries may be */
    uint64_t last_used;      /* the last that lists a file */
};

/* locate.c */
extern const struct cues sl5_cues;
void sl5_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
void sl5_locate(const struct disk *disk, struct candidates *candidates);
void sl5_deduce(const struct disk *disk, struct candidates *candidates);
/* Whether most of a sector's entries make sense. `flawless` receives how many are beyond doubt. */
bool sl5_is_vtoc_sector(const uint8_t *sector, unsigned *flawless);

/* vtoc.c: reads the VTOC, and makes a row for each entry. */
void sl5_read_vtoc(struct sl5_survey *survey);

/* vtoc_extents.c: where the VTOC lies. `directory` is NULL if its entry is lost. */
uint64_t sl5_find_vtoc_end(const struct sl5_survey *survey, const struct sl5_entry *directory);
/* Sets the secondary extents among the facts, once the primary one has been read. False if $DIR is wrong
 * about them. */
bool sl5_find_vtoc_secondaries(struct sl5_survey *survey, const struct sl5_entry *directory);

/* extents.c */
/* Sets a file's extents to those that its entry states. */
void sl5_list_extents(struct sl5_file *file);
/* Gives each file its sectors. */
void sl5_settle_extents(struct sl5_survey *survey);

/* gaps.c */
uint64_t sl5_offset(const struct sl5_survey *survey, uint64_t sector);
/* The stretches of some sectors that hold data, cut at padding and at long pauses. They may touch. */
struct ranges sl5_split(const struct sl5_survey *survey, struct range sectors);
/* Where the file that opens some sectors ends, by its content or else by those signs; NOWHERE if all are
 * blank. */
uint64_t sl5_end_of_file(const struct sl5_survey *survey, struct range sectors);
/* Whether content or padding shows that a file starts at this sector. */
bool sl5_is_boundary(const struct sl5_survey *survey, uint64_t sector);
void sl5_pass_on_gaps(struct sl5_survey *survey);

/* survey.c */
struct sl5_facts sl5_survey(const struct disk *disk, const struct sl5_probe *probe, struct volume *volume);

#endif
