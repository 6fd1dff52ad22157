/* exFAT: the boot regions and the up-case table. Folders are in exfat_entry.h. */
#ifndef LIB_FORMATS_EXFAT_H
#define LIB_FORMATS_EXFAT_H

#include "lib/case/inventory.h"
#include "lib/formats/format.h"
#include "lib/formats/heap.h"

#define EXFAT_FIRST_LINK UINT32_C(0xFFFFFFF8)
#define EXFAT_MOST_CLUSTERS UINT32_C(0xFFFFFFF5)
#define EXFAT_LARGEST_CLUSTER (32 * MIB)
#define EXFAT_USUAL_UPCASE_CHECKSUM                                                                          \
    UINT32_C(0xE619D30D) /* of the table that the specification recommends                                   \
                          */
#define EXFAT_LARGEST_SECTOR (4 * KIB)

enum {
    EXFAT_REGION_SECTORS = 12, /* the main boot region, and after it the backup */
    EXFAT_UPCASE_CHARACTERS = 65536,
    EXFAT_LARGEST_UPCASE = 2 * EXFAT_UPCASE_CHARACTERS,
    EXFAT_USUAL_UPCASE = 5836, /* bytes */
};

struct exfat_geometry {
    /* As the boot sector states them. */
    uint64_t offset;
    uint64_t length;
    uint32_t sector_size;
    uint32_t cluster_size;
    uint32_t table_sector;
    uint32_t table_sectors;
    uint32_t table_count;
    uint32_t active_table;
    uint32_t heap_sector;
    uint32_t clusters;
    uint32_t root_cluster;
    uint32_t serial;

    /* What follows from those: see exfat_derive(). */
    struct heap heap;
    uint64_t table_offset; /* of the active one */
    uint64_t region_size;
};

/* Works out the second half of a geometry. False if no exFAT volume can have the first. */
bool exfat_derive(struct exfat_geometry *geometry);

/* What the surveyor leaves for the rebuilder. */
struct exfat_facts {
    struct exfat_geometry geometry;
    uint8_t partition_type;
    enum found_by found_by;
    uint64_t boot_offset; /* of the boot region that was believed, or NOWHERE */
    /* The root's own entries; NOWHERE for one that it lacks. */
    uint64_t label_slot;
    uint64_t bitmap_slot;
    uint64_t other_bitmap_slot; /* for the inactive FAT */
    uint64_t upcase_slot;
    /* In bytes; 0 for what is lost. */
    uint64_t upcase_size;
    uint64_t bitmap_size;
};

void exfat_store_facts(struct volume *volume, const struct exfat_facts *facts);
enum salvor_status exfat_load_facts(const struct volume *volume, struct exfat_facts *facts);

bool exfat_decode_boot(const uint8_t *sector, uint64_t offset, struct exfat_geometry *geometry);
/* These take a whole region of `region_size` bytes. */
bool exfat_region_is_sound(const struct exfat_geometry *geometry, const uint8_t *region);
/* Whether two regions agree in everything that their checksums cover. */
bool exfat_regions_agree(const struct exfat_geometry *geometry, const uint8_t *a, const uint8_t *b);
void exfat_encode_region(const struct exfat_geometry *geometry, uint8_t *region);
/* Sets the root's cluster, and the checksum with it. */
void exfat_update_region(const struct exfat_geometry *geometry, uint8_t *region);
/* The sector size that the remains of two regions show, or 0. Reads as much as the largest would take. */
uint32_t exfat_sector_size_of_remains(const uint8_t *regions);
/* Clears the flag that a mount sets, and returns whether it was set. */
bool exfat_clear_dirty(uint8_t *sector);

uint32_t exfat_decode_link(const struct heap *heap, uint32_t value);

/* Whether a sector could open an up-case table: all begin by mapping ASCII to itself. */
bool exfat_opens_upcase(const uint8_t *sector);
uint32_t exfat_upcase_checksum(const uint8_t *bytes, size_t size);
/* Fills EXFAT_UPCASE_CHARACTERS mappings. Returns how many bytes it took to cover them all, or 0. */
size_t exfat_decode_upcase(const uint8_t *bytes, size_t size, uint16_t *upper);
/* A new table, by the C library's letter case. */
struct buffer exfat_encode_upcase(struct pool *pool);

#endif
