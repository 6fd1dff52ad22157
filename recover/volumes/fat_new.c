/* Chooses the geometry of a FAT volume that is made from nothing. */
#include "recover/volumes/fat.h"

#define SMALLEST_FITTING_SIZE MIB
#define LARGEST_SIZE ((uint64_t)UINT32_MAX * SECTOR)

static uint64_t entries_of(const struct item *folder)
{
    uint64_t entries = FIRST_CLUSTER;
    uint64_t highest = 0;
    EACH_OF (child, &folder->children) {
        entries += child->pinned ? 0 : 1 + divide_up(child->name_size + 8, FAT_PART_UNITS);
        highest = MAX(highest, child->pinned ? child->slot : 0);
    }
    return entries + highest;
}

static bool try_shape(uint64_t size, unsigned bits, uint32_t cluster_sectors, uint64_t root_entries,
                      struct fat_geometry *geometry)
{
    bool wide = bits == 32;
    *geometry = (struct fat_geometry){
        .sector_size = SECTOR,
        .cluster_sectors = cluster_sectors,
        .reserved_sectors = wide ? FAT32_USUAL_RESERVED : 1,
        .table_count = 2,
        .table_sectors = (uint32_t)divide_up(fat_table_need(size / SECTOR / cluster_sectors, bits), SECTOR),
        .root_entries = wide ? 0 : (uint32_t)MIN(root_entries, UINT32_MAX),
        .sectors = (uint32_t)(size / SECTOR),
        .media = FAT_USUAL_MEDIA,
        .root_cluster = wide ? FIRST_CLUSTER : 0,
        .info_sector = wide ? FAT32_USUAL_INFO : 0,
        .backup_sector = wide ? FAT32_USUAL_BACKUP : 0,
    };
    /* Drivers disagree by a few clusters on where one width ends and the next begins. */
    enum {
        MARGIN = 16
    };
    uint64_t fewest = wide ? FAT16_MOST_CLUSTERS + MARGIN : bits == 16 ? FAT12_MOST_CLUSTERS + MARGIN : 1;
    return fat_derive(geometry) && geometry->heap.bits == bits && geometry->heap.count >= fewest &&
           (bits != 12 || geometry->heap.count + MARGIN <= FAT12_MOST_CLUSTERS);
}

/* Slot files are mostly small, so the clusters are as small as the size allows. */
static bool shape_for(uint64_t size, uint64_t root_entries, struct fat_geometry *geometry)
{
    uint32_t wide_cluster = size <= 256 * MIB ? 1 : size <= 32 * GIB ? 8 : 64;
    return try_shape(size, 16, 1, root_entries, geometry) || try_shape(size, 12, 1, root_entries, geometry) ||
           try_shape(size, 12, 2, root_entries, geometry) || try_shape(size, 16, 2, root_entries, geometry) ||
           try_shape(size, 32, wide_cluster, 0, geometry) || try_shape(size, 32, 1, 0, geometry);
}

static uint64_t clusters_needed(const struct tree *tree, const struct heap *heap)
{
    uint64_t clusters = 0;
    EACH_OF (item, &tree->all)
        clusters += divide_up(item->folder ? entries_of(item) * ENTRY_SIZE : item->placement.size,
                              heap->cluster_size);
    return clusters;
}

enum salvor_status fat_choose_geometry(const struct repair *repair, const struct tree *tree,
                                       struct fat_geometry *geometry)
{
    uint64_t root_entries =
        MAX(round_up(entries_of(tree->root), FAT_USUAL_ROOT_ENTRIES), (uint64_t)FAT_USUAL_ROOT_ENTRIES);
    uint64_t asked = repair->options->image_size;
    if (asked) {
        if (asked <= LARGEST_SIZE && shape_for(asked, root_entries, geometry))
            return SALVOR_OK;
        return fail(SALVOR_ERROR_NO_ROOM,
                    "no FAT volume for these files can be %" PRIu64
                    " bytes long; try a --size from 64K to 2T, or none",
                    asked);
    }
    /* A quarter is left free, so that the volume can be used and not just read. */
    for (uint64_t size = SMALLEST_FITTING_SIZE; size <= LARGEST_SIZE; size = round_up(size + size / 8, MIB))
        if (shape_for(size, root_entries, geometry) &&
            4 * clusters_needed(tree, &geometry->heap) <= 3 * (uint64_t)geometry->heap.count)
            return SALVOR_OK;
    return fail(SALVOR_ERROR_NO_ROOM, "the folder holds more than a FAT volume can");
}
