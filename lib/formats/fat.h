/* FAT12, FAT16 and FAT32: the boot sector, the FSInfo sector and the table. Folders are in fat_entry.h. */
#ifndef LIB_FORMATS_FAT_H
#define LIB_FORMATS_FAT_H

#include "lib/case/inventory.h"
#include "lib/formats/format.h"
#include "lib/formats/heap.h"

#define FAT_NO_LABEL "NO NAME    "
#define FAT_UNKNOWN_COUNT UINT32_MAX

enum {
    FAT_NAME_SIZE = 11, /* of a short name or a label */
    FAT12_MOST_CLUSTERS = 4084,
    FAT16_MOST_CLUSTERS = 65524,
    FAT32_MOST_CLUSTERS = 0x0FFFFFF5,
    FAT_MOST_ENTRIES = 65536, /* in a folder */
    FAT_MOST_TABLES = 4,
    FAT_MOST_CLUSTER_SECTORS = 128,
    FAT_USUAL_MEDIA = 0xF8,
    FAT_FLOPPY_MEDIA = 0xF0,
    FAT_USUAL_ROOT_ENTRIES = 512,
    FAT_FLOPPY_ROOT_ENTRIES = 224,
    FAT32_USUAL_RESERVED = 32,
    FAT32_USUAL_INFO = 1,
    FAT32_USUAL_BACKUP = 6,
};

struct fat_geometry {
    /* As the boot sector states them. */
    uint64_t offset;
    uint32_t sector_size;
    uint32_t cluster_sectors;
    uint32_t reserved_sectors;
    uint32_t table_count;
    uint32_t table_sectors;
    uint32_t root_entries; /* 0 means FAT32 */
    uint32_t sectors;
    uint32_t media;
    uint32_t root_cluster;
    uint32_t info_sector; /* these two are 0 if there is none */
    uint32_t backup_sector;
    uint32_t active_table;
    bool unmirrored; /* only the active table is kept up to date */

    /* What follows from those: see fat_derive(). */
    struct heap heap;
    uint64_t table_size;
    uint64_t root_offset; /* of FAT12's and FAT16's root */
    uint64_t root_size;
    uint64_t length;
};

/* Works out the second half of a geometry. False if no FAT volume can have the first. */
bool fat_derive(struct fat_geometry *geometry);
uint64_t fat_table_offset(const struct fat_geometry *geometry, unsigned copy);
/* Where one of the reserved sectors lies. */
uint64_t fat_sector_offset(const struct fat_geometry *geometry, uint32_t sector);
/* The bytes of a table that has entries for this many clusters. */
uint64_t fat_table_need(uint64_t clusters, unsigned bits);
uint32_t fat_most_clusters(unsigned bits);
/* The width that a type in an MBR announces, or 0. */
unsigned fat_bits_of_partition_type(uint8_t type);
bool fat_same_layout(const struct fat_geometry *a, const struct fat_geometry *b);

/* What the surveyor leaves for the rebuilder. */
struct fat_facts {
    struct fat_geometry geometry; /* as it will be after a rebuild */
    uint8_t partition_type;
    enum found_by found_by;
    uint64_t boot_offset; /* of the boot sector that was believed, or NOWHERE */
    uint64_t label_slot;  /* in the root, or NOWHERE */
};

void fat_store_facts(struct volume *volume, const struct fat_facts *facts);
enum salvor_status fat_load_facts(const struct volume *volume, struct fat_facts *facts);
bool fat_find_heap(const struct volume *volume, struct heap *heap);

/* What the short entry in a file's record gives; 0 if it has none. */
uint64_t fat_stated_size(const struct file *file);

bool fat_is_media(uint8_t media);
bool fat_decode_boot(const uint8_t *sector, uint64_t offset, struct fat_geometry *geometry);
/* The first half of a geometry as a sector states it, however little sense that makes. */
struct fat_geometry fat_read_fields(const uint8_t *sector, uint64_t offset);
/* How many of the fields that lay a volume out are the same in both. */
unsigned fat_count_alike(const struct fat_geometry *a, const struct fat_geometry *b);
/* Whether so many are that the sector is what is left of this volume's boot sector. */
bool fat_is_remnant(const struct fat_geometry *remains, const struct fat_geometry *geometry);
/* Makes a boot sector state the geometry, and keeps its code, its serial number and its label. */
void fat_write_fields(const struct fat_geometry *geometry, uint8_t *sector);
/* A new boot sector, with no label. */
void fat_encode_boot(const struct fat_geometry *geometry, uint32_t serial, uint8_t *sector);
/* Sets the FAT32 fields that a repair can change. */
void fat_update_boot(const struct fat_geometry *geometry, uint8_t *sector);
/* The label's FAT_NAME_SIZE bytes within a boot sector, or NULL in one too old to have any. */
uint8_t *fat_boot_label(const struct fat_geometry *geometry, uint8_t *sector);
/* Clears the flag that a mount sets, and returns whether it was set. */
bool fat_clear_dirty(const struct fat_geometry *geometry, uint8_t *sector);

bool fat_decode_info(const uint8_t *sector, uint32_t *free_clusters);
/* Keeps the rest of a sector that is an FSInfo sector already. */
void fat_encode_info(uint8_t *sector, uint32_t free_clusters);

/* Entries of a table, counted from `table`, which must start at an even entry. */
uint32_t fat_get(const uint8_t *table, uint64_t index, unsigned bits);
void fat_put(uint8_t *table, uint64_t index, unsigned bits, uint32_t value);
uint32_t fat_mask(unsigned bits);
uint32_t fat_decode_link(const struct heap *heap, uint32_t value);
/* Whether the first two entries are as a formatter leaves them, the flags of a mount aside. */
bool fat_is_head(const uint8_t *table, unsigned bits);
/* Whether the first sector of a table could be this one, by the links that it holds. */
bool fat_may_open_table(const uint8_t *sector, unsigned bits);
/* The bit of entry 1 that is set while the volume is cleanly unmounted; 0 on FAT12. */
uint32_t fat_clean_flag(unsigned bits);

#endif
