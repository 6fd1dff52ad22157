/*
 * Builders lay a model out as a healthy volume. They follow the specifications and share no layout code
 * with lib/formats, so that a misreading there cannot hide in the tests as well.
 */
#ifndef TESTS_SUPPORT_BUILD_H
#define TESTS_SUPPORT_BUILD_H

#include "tests/support/model.h"

/* Whatever is left at zero gets a small default. */
struct plan {
    struct image *image; /* grows as needed; NULL for a new one */
    const char *label;
    uint64_t offset;
    unsigned bits;   /* FAT: 12, 16 or 32 */
    unsigned tables; /* FAT: how many copies */
    uint32_t sector;
    uint32_t unit;  /* the size of a cluster */
    uint32_t units; /* how many clusters; or sectors, where the format has no clusters */
    bool native;    /* SL5 as STS/K2 writes it, CosmOS as its kernel declares it */
};

/* Where a volume's parts lie. Offsets count from the start of the image. */
struct built {
    struct image *image;
    struct model *model;
    const char *format;
    uint64_t offset;
    uint64_t length;

    uint32_t sector;
    uint32_t unit;
    uint32_t first_unit;
    uint32_t unit_end;  /* one past the last */
    uint32_t next_unit; /* all from here on are free */
    uint64_t heap;      /* where `first_unit` lies */
    uint32_t skip;      /* the bytes of a file's units that come before its content */

    unsigned bits;
    unsigned tables;
    uint64_t table; /* the first FAT, the VTOC or the free list */
    uint64_t table_size;
    uint64_t backup;     /* of the boot sector */
    uint64_t fixed_root; /* of FAT12 and FAT16 */
    struct node *bitmap; /* exFAT */
    struct node *upcase;

    struct built *beneath; /* the volume that a test has formatted over */
};

typedef struct built *builder(struct model *model, struct plan plan);
builder build_fat, build_exfat, build_cosmos, build_vstafs;
/* The model is flat. Contents are padded to whole sectors, and $IPL and $SYS are added. */
builder build_sl5;

/* For CosmOS: so many objects of each kind, of one to three blocks. The builder names them. */
struct model *cosmos_model(uint64_t seed, unsigned spaces, unsigned presentations, unsigned groups);
#define COSMOS_STRIDE UINT64_C(1000000)
#define COSMOS_MOUNTED UINT64_C(3832479000) /* MODEL_EPOCH, counted from 1900 */

/* For VSTa FS: gives a file one more older revision, behind those that it has. */
struct node *add_revision(struct model *model, struct node *file, size_t size);

uint64_t unit_offset(const struct built *built, uint32_t unit);
/* Where the byte at `position` of a node's content lies. */
uint64_t node_offset(const struct built *built, const struct node *node, uint64_t position);
/* The record that places a node: on FAT its short entry, on exFAT the first of its set. */
uint8_t *node_entry(const struct built *built, const struct node *node);
/* The first byte of a node's first unit. */
uint8_t *node_start(const struct built *built, const struct node *node);
/* Short forms that find the node by its path. */
struct node *node_in(const struct built *built, const char *path);
uint8_t *entry_in(const struct built *built, const char *path);
uint8_t *start_in(const struct built *built, const char *path);
uint32_t unit_in(const struct built *built, const char *path, size_t index);
void wipe_node(const struct built *built, const struct node *node, enum filler filler);

/* Entries of a FAT or exFAT table. */
#define CHAIN_END UINT32_MAX
uint32_t table_get(const struct built *built, unsigned copy, uint32_t cluster);
void table_set_in(const struct built *built, unsigned copy, uint32_t cluster, uint32_t value);
void table_set(const struct built *built, uint32_t cluster, uint32_t value);
void fat_set_start(uint8_t *entry, uint32_t cluster);

/* Write checksums again, after a change that is to look deliberate. */
void reseal_set(const struct built *built, const struct node *node);
void reseal_boot(const struct built *built, uint64_t region);
void exfat_mark(const struct built *built, uint32_t cluster, bool used);

/* Partition tables. `volumes` ends in NULL. An MBR lists those after the first `primaries` as logical. */
#define VOLUMES(...) ((struct built *[]){__VA_ARGS__, NULL})
void write_mbr(struct built *const *volumes, size_t primaries);
/* Grows the image by the room for the backup. */
void write_gpt(struct built *const *volumes);

#endif
