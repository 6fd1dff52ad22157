/* The layouts that deduce.c tries for a FAT volume with no boot sector, and the best geometry among them. */
#ifndef CARVE_VOLUMES_FAT_LAYOUT_H
#define CARVE_VOLUMES_FAT_LAYOUT_H

#include "carve/volumes/fat/fat.h"

#define LARGEST_TABLES (2 * GIB)

enum {
    FAT32_FEWEST_RESERVED = FAT32_USUAL_BACKUP + 2,
};

struct fat_search {
    const struct disk *disk;
    uint64_t start; /* of the volume, or NOWHERE while that is open */
    uint64_t anchor;
    uint64_t reach; /* the volume goes at least this far */
    struct fat_probe best;
    int merit; /* its score, and how likely a formatter is to make it */
    bool found;
};

/* Tables side by side, a root of `root_size` bytes after them, and then the heap. */
struct fat_layout {
    struct heap heap;
    uint64_t root_size;
    uint32_t root_cluster; /* of FAT32; 0 for the usual one */
    uint64_t table_size;
    unsigned table_count;
    bool guessed;
};

/* Makes the layout the search's best, if a volume can have it and it beats the last. */
void fat_try_layout(struct fat_search *search, const struct fat_layout *layout);
/* The sector size that an FSInfo sector or the partition table shows for a volume at `start`, or 0. */
uint64_t fat_known_sector_size(const struct disk *disk, uint64_t start);

#endif
