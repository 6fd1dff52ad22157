/* Completes a layout of tables, root and heap to a geometry: its start, its end, and its sector size. */
#include "carve/volumes/fat/layout.h"
#include "carve/volumes/clusters/vote.h"

#define LARGEST_SECTOR (4 * KIB)
/* Windows reserves up to this much on FAT16, to align the heap. */
#define WINDOWS_ALIGNMENT (4 * KIB)

/* What formatters do, which decides between layouts that explain the same. */
enum {
    WEIGHT_FILLS_ROOM = 3,
    WEIGHT_TWO_TABLES = 2, /* more than a missing table costs: a lost one is likelier than none */
    WEIGHT_USUAL_ROOT = 2,
    WEIGHT_PARTITION_TYPE = 1,
    WEIGHT_OLD_FIELD = 2, /* for each that the remains of the boot sector still state */
};

/* The volume ends with its partition, unless the tables show that it was shorter or longer. */
static uint64_t guess_end(const struct fat_search *search, const struct fat_layout *layout,
                          uint64_t first_table)
{
    const struct heap *heap = &layout->heap;
    uint64_t capacity =
        MIN(layout->table_size * 8 / heap->bits - FIRST_CLUSTER, fat_most_clusters(heap->bits));
    uint64_t highest = 0;
    for (unsigned copy = 0; !layout->guessed && copy < layout->table_count; copy++)
        highest = MAX(
            highest, vote_highest_cluster(search->disk, first_table + copy * layout->table_size, heap->bits));
    uint64_t used = MAX(search->reach, heap_offset(heap, MAX(highest, (uint64_t)FIRST_CLUSTER)));
    uint64_t limit = disk_limit(search->disk, MIN(used, search->disk->source->size - 1));
    uint64_t count = (limit - MIN(limit, heap->offset)) / heap->cluster_size;
    bool cut_short = limit == search->disk->source->size && !layout->guessed &&
                     (used >= limit ||
                      (heap->bits == 16 && count <= FAT12_MOST_CLUSTERS && capacity > 2 * count && highest));
    /* Tables made for far more than there is room for before the next volume show an older, larger one. */
    bool overlaid = !layout->guessed && layout->table_count > 1 && capacity > 2 * count + 1024 &&
                    limit < search->disk->source->size &&
                    !disk_expects_volume(search->disk, disk_floor(search->disk, first_table));
    return count > capacity || cut_short || overlaid ? heap_offset(heap, capacity + FIRST_CLUSTER) : limit;
}

/* The sector size at which a volume at `start` has its FSInfo sector, or the backup of that; or 0. */
static uint64_t sector_size_by_info(const struct disk *disk, uint64_t start)
{
    for (uint64_t size = SECTOR; size <= LARGEST_SECTOR; size *= 2) {
        static const uint64_t places[] = {FAT32_USUAL_INFO, FAT32_USUAL_BACKUP + FAT32_USUAL_INFO};
        for (size_t i = 0; i < COUNT_OF(places); i++) {
            uint8_t sector[SECTOR];
            uint32_t free_clusters = 0;
            source_read(disk->source, start + places[i] * size, sector, sizeof sector);
            if (fat_decode_info(sector, &free_clusters))
                return size;
        }
    }
    return 0;
}

uint64_t fat_known_sector_size(const struct disk *disk, uint64_t start)
{
    uint64_t size = sector_size_by_info(disk, start);
    return size || !disk->table.partitions.count || disk->table.sector_size == SECTOR
               ? size
               : disk->table.sector_size;
}

/* A card's FAT32 reserves megabytes, so its FSInfo sector may show an earlier start than the usual guess. */
static uint64_t find_start(const struct fat_search *search, const struct heap *heap, uint64_t first_table)
{
    const struct disk *disk = search->disk;
    if (search->start != NOWHERE)
        return search->start;
    uint64_t unit = MAX(SECTOR, heap->cluster_size / FAT_MOST_CLUSTER_SECTORS);
    uint64_t guess =
        disk_guess_start(disk, first_table, (heap->bits == 32 ? FAT32_FEWEST_RESERVED : 1) * unit);
    if (heap->bits != 32 || guess == NOWHERE)
        return guess;
    uint64_t floor = MAX(disk_floor(disk, first_table), first_table - MIN(first_table, UINT16_MAX * SECTOR));
    for (uint64_t back = 0; floor + back <= guess; back += MIB)
        if (sector_size_by_info(disk, guess - back))
            return guess - back;
    return guess;
}

/* Formatters reserve a fixed number of sectors, unless they pad that to align what follows. */
static uint64_t usual_sector_size(const struct disk *disk, const struct heap *heap, uint64_t reserved)
{
    if (reserved == heap->cluster_size)
        return 0;
    if (heap->bits == 32)
        return reserved / FAT32_USUAL_RESERVED;
    return reserved == WINDOWS_ALIGNMENT && disk->table.partitions.count ? 0 : reserved;
}

/* States the layout in sectors of `unit` bytes, if it can be. The caller adds what the layout leaves open. */
static bool state_in(const struct fat_layout *layout, struct range reserved, uint64_t unit,
                     struct fat_geometry *geometry)
{
    const struct heap *heap = &layout->heap;
    uint64_t size = reserved.end - reserved.start;
    if (!is_power_of_two(unit) || unit < SECTOR || unit > LARGEST_SECTOR ||
        (size | layout->table_size | layout->root_size | heap->cluster_size) % unit ||
        heap->cluster_size / unit > FAT_MOST_CLUSTER_SECTORS || size / unit > UINT16_MAX)
        return false;
    *geometry = (struct fat_geometry){
        .offset = reserved.start,
        .sector_size = (uint32_t)unit,
        .cluster_sectors = (uint32_t)(heap->cluster_size / unit),
        .reserved_sectors = (uint32_t)(size / unit),
        .table_count = layout->table_count,
        .table_sectors = (uint32_t)(layout->table_size / unit),
        .root_entries = (uint32_t)MIN(layout->root_size / ENTRY_SIZE, UINT32_MAX),
    };
    return true;
}

/* The witnesses to the sector size, the surest first. With none, it is the smallest that will do. */
static bool choose_sector_size(const struct disk *disk, const struct fat_layout *layout,
                               struct range reserved, const struct fat_geometry *remains,
                               struct fat_geometry *geometry)
{
    for (uint64_t unit = SECTOR; unit <= LARGEST_SECTOR; unit *= 2)
        if (state_in(layout, reserved, unit, geometry) && fat_is_remnant(remains, geometry))
            return true;
    if (state_in(layout, reserved, fat_known_sector_size(disk, reserved.start), geometry) ||
        (!layout->guessed &&
         state_in(layout, reserved, usual_sector_size(disk, &layout->heap, reserved.end - reserved.start),
                  geometry)))
        return true;
    for (uint64_t unit = SECTOR; unit <= LARGEST_SECTOR; unit *= 2)
        if (state_in(layout, reserved, unit, geometry))
            return true;
    return false;
}

static bool suits_partition_type(const struct disk *disk, const struct fat_geometry *geometry)
{
    const struct partition *partition = partition_starting_at(&disk->table, geometry->offset);
    return partition && partition->type && fat_bits_of_partition_type(partition->type) == geometry->heap.bits;
}

static int likelihood_of(const struct disk *disk, const struct fat_geometry *geometry,
                         const struct fat_geometry *remains)
{
    bool remnant = fat_is_remnant(remains, geometry);
    uint64_t room = disk_limit(disk, geometry->offset) - geometry->offset;
    bool fills = geometry->length >= room - room / 16 || (remnant && remains->sectors == geometry->sectors);
    uint32_t usual_root =
        geometry->media == FAT_FLOPPY_MEDIA ? FAT_FLOPPY_ROOT_ENTRIES : FAT_USUAL_ROOT_ENTRIES;
    return WEIGHT_FILLS_ROOM * fills +
           WEIGHT_USUAL_ROOT * (!geometry->root_entries || geometry->root_entries == usual_root) +
           WEIGHT_TWO_TABLES * (geometry->table_count == 2) +
           WEIGHT_PARTITION_TYPE * suits_partition_type(disk, geometry) +
           WEIGHT_OLD_FIELD * (remnant ? (int)fat_count_alike(remains, geometry) : 0);
}

static void try_geometry(struct fat_search *search, const struct fat_layout *layout,
                         struct fat_geometry geometry, const struct fat_geometry *remains)
{
    struct fat_probe probe = {geometry, FOUND_BY_DEDUCTION, layout->guessed, search->anchor};
    if (!fat_derive(&probe.geometry) || probe.geometry.heap.bits != layout->heap.bits)
        return;
    fat_score(search->disk, &probe);
    int merit = probe.score + likelihood_of(search->disk, &probe.geometry, remains);
    if (!search->found || merit > search->merit) {
        search->best = probe;
        search->merit = merit;
        search->found = true;
    }
}

void fat_try_layout(struct fat_search *search, const struct fat_layout *layout)
{
    const struct disk *disk = search->disk;
    const struct heap *heap = &layout->heap;
    bool wide = heap->bits == 32;
    uint64_t before_heap = layout->table_count * layout->table_size + layout->root_size;
    if (layout->table_size < SECTOR || layout->table_size > LARGEST_TABLES || before_heap >= heap->offset ||
        heap->offset > disk->source->size || wide == (layout->root_size != 0))
        return;
    uint64_t first_table = heap->offset - before_heap;
    uint64_t start = find_start(search, heap, first_table);
    if (start >= first_table)
        return;

    uint8_t sector[SECTOR];
    source_read(disk->source, start, sector, sizeof sector);
    struct fat_geometry remains = fat_read_fields(sector, start);
    struct fat_geometry geometry;
    if (!choose_sector_size(disk, layout, (struct range){start, first_table}, &remains, &geometry))
        return;
    bool remnant = fat_is_remnant(&remains, &geometry);
    uint8_t media = 0;
    source_read(disk->source, first_table + (layout->table_count - 1) * layout->table_size, sector,
                sizeof sector);
    if (!layout->guessed && fat_is_head(sector, heap->bits) && !is_uniform(sector, sizeof sector))
        media = sector[0];
    else if (remnant)
        media = (uint8_t)remains.media;
    geometry.media = fat_is_media(media) ? media : FAT_USUAL_MEDIA;
    if (wide) {
        geometry.root_cluster = layout->root_cluster ? layout->root_cluster : FIRST_CLUSTER;
        geometry.info_sector = remnant && !remains.root_entries ? remains.info_sector : FAT32_USUAL_INFO;
        geometry.backup_sector =
            remnant && !remains.root_entries ? remains.backup_sector : FAT32_USUAL_BACKUP;
    }
    uint64_t sectors = (guess_end(search, layout, first_table) - start) / geometry.sector_size;
    geometry.sectors = remains.sectors;
    if (remnant && remains.sectors <= (disk_limit(disk, start) - start) / geometry.sector_size)
        try_geometry(search, layout, geometry, &remains);
    geometry.sectors = (uint32_t)MIN(sectors, UINT32_MAX);
    try_geometry(search, layout, geometry, &remains);
}
