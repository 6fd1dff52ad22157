/* The surveyor of exFAT, and what its files share. */
#ifndef CARVE_VOLUMES_EXFAT_EXFAT_H
#define CARVE_VOLUMES_EXFAT_EXFAT_H

#include "carve/volumes/clusters/walk.h"
#include "lib/formats/exfat_entry.h"

#define MARK_EXFAT_BOOT "exfat-boot"
#define MARK_EXFAT_ENTRIES "exfat-entries"
#define MARK_EXFAT_ROOT "exfat-root"
#define MARK_EXFAT_UPCASE "exfat-upcase"

extern const struct surveyor exfat_surveyor;
extern const struct dialect exfat_dialect;

struct exfat_probe {
    struct exfat_geometry geometry;
    enum found_by found_by; /* FOUND_BY_DEDUCTION also where both boot regions fail their checksums */
    bool table_guessed;
    uint64_t anchor;
    int score;
};

/* What the root tells of the volume as a whole; the walk's context. */
struct exfat_system {
    struct exfat_facts facts;
    const uint8_t *bitmap; /* as found, even where the walk has stopped believing it */
    uint16_t *upper;       /* NULL if the up-case table is lost */
    struct ranges slots;   /* of the root's entries that are the format's own */
};

/* locate.c */
extern const struct cues exfat_cues;
void exfat_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings);
void exfat_locate(const struct disk *disk, struct candidates *candidates);
void exfat_deduce(const struct disk *disk, struct candidates *candidates);

/* system.c */
/* Finds the bitmap, the up-case table and the label, by the root's entries or without them. */
void exfat_read_system(struct walk *walk, const uint8_t *root, size_t size);
/* Claims clusters for the format, and records them as structures. The node has no clusters if that fails. */
struct node *exfat_reserve(struct walk *walk, enum structure_kind kind, const struct exfat_extent *extent);
void exfat_weigh_bitmap(struct walk *walk);
void exfat_check_bitmap(struct walk *walk);

#endif
