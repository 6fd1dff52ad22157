/* The surveyor of FAT12, FAT16 and FAT32, and what its files share. */
#ifndef CARVE_VOLUMES_FAT_FAT_H
#define CARVE_VOLUMES_FAT_FAT_H

#include "carve/volumes/clusters/walk.h"
#include "lib/formats/fat_entry.h"

#define MARK_FAT_BOOT "fat-boot"
#define MARK_FAT_ENTRIES "fat-entries"
#define MARK_FAT_FOLDER "fat-folder" /* the value is the cluster in its "." entry */

extern const struct surveyor fat_surveyor;
extern const struct dialect fat_dialect;

/* One reading of a volume's layout. */
struct fat_probe {
    struct fat_geometry geometry;
    enum found_by found_by;
    bool tables_guessed; /* nothing shows where the tables were, so they are not read */
    uint64_t anchor;

    /* What fat_score() finds. */
    int score;
    bool borne_out;    /* some structure is where the geometry puts it */
    bool contradicted; /* and some structure is not */
    bool heap_fixed;   /* a folder or a signature is where the heap puts it */
    bool root_found;
    bool root_missed; /* it starts blank, though the table has clusters in use */
    bool chain_fits;  /* a file of several clusters ends where its size says */
    bool misplaced;   /* something else is where the root or a folder should be */
    unsigned tables_found;
    unsigned signatures_found;
    unsigned signatures_missed; /* by files whose names promise one */
    unsigned ends_found;        /* where a file's size says, by the zeros behind it */
    unsigned files_in_sight;    /* of those that were looked at */
    size_t folders_reached;     /* from the root */
};

/* What the walk learns from the root. */
struct fat_root {
    uint64_t label_slot; /* or NOWHERE */
    uint8_t label[ENTRY_SIZE];
};

/* recognise.c */
#define FAT_ENTRY_TESTS                                                                                      \
    BITS_CLEAR(FAT_AT_ATTRIBUTES, FAT_ATTRIBUTES_RESERVED), BITS_CLEAR(FAT_AT_CASE, FAT_CASE_RESERVED)

extern const struct cues fat_cues;
void fat_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings);

/* score.c: holds a geometry against the tables, the root and the folders. */
void fat_score(const struct disk *disk, struct fat_probe *probe);

/* locate.c */
void fat_locate(const struct disk *disk, struct candidates *candidates);
void fat_propose(const struct fat_probe *probe, struct candidates *candidates);

/* deduce.c */
void fat_deduce(const struct disk *disk, struct candidates *candidates);
/* Replaces the probe if the structures after its start bear out another geometry better. */
void fat_deduce_at(const struct disk *disk, struct fat_probe *probe);

/* table.c: merges the copies into the walk's table. Returns whether the volume was left mounted. */
bool fat_read_tables(struct walk *walk, const struct fat_probe *probe);

/* names.c: the name of the entry at `slot`, with its long name if it has one. */
struct fat_name {
    char text[3 * FAT_MOST_PARTS * FAT_PART_UNITS + FAT_SHORT_TEXT_SIZE];
    size_t size;
    size_t parts; /* the entries before `slot` that belong to it */
    bool guessed; /* the first letter of a deleted name is not known */
};

void fat_read_name(const uint8_t *entries, size_t slot, const struct codepage *page, uint8_t letter,
                   struct fat_name *name);

#endif
