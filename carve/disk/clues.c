#include "carve/disk/clues.h"

#include "carve/disk/identify.h"
#include "lib/formats/exfat.h"
#include "lib/formats/fat.h"

enum {
    /* Formatters put the first FAT this few sectors in, unless they align it. */
    MOST_RESERVED_SECTORS = 64,
    LOWEST_MEDIA = 0xF8,
};

/* The sector size of the volume for this partition that has a boot sector so many sectors in, or 0. */
static uint64_t stated_sector_size(struct source *source, const struct partition *partition, uint64_t unit,
                                   uint64_t copy)
{
    uint8_t sector[SECTOR];
    struct fat_geometry fat;
    struct exfat_geometry exfat;
    source_read(source, partition->offset + copy * unit, sector, SECTOR);
    if (fat_decode_boot(sector, partition->offset, &fat))
        return fat.sector_size;
    return exfat_decode_boot(sector, partition->offset, &exfat) ? exfat.sector_size : 0;
}

static bool has_fat(struct source *source, const struct partition *partition, uint64_t unit)
{
    for (uint64_t number = 1; number <= MOST_RESERVED_SECTORS; number++) {
        uint8_t sector[SECTOR];
        source_read(source, partition->offset + number * unit, sector, SECTOR);
        if (sector[0] >= LOWEST_MEDIA && load_le16(sector + 1) == UINT16_MAX && !is_uniform(sector, SECTOR))
            return true;
    }
    return false;
}

unsigned clues_weigh(struct source *source, const struct partition *partition, uint64_t sector_size)
{
    static const uint64_t copies[] = {0, FAT32_USUAL_BACKUP, EXFAT_REGION_SECTORS};
    /* Sector 0 is the same place at any sector size. */
    if (!partition->offset || partition->offset >= source->size)
        return 0;
    for (size_t i = 0; i < COUNT_OF(copies); i++) {
        /* A volume may have larger sectors than its disk, but never smaller ones. */
        uint64_t stated = stated_sector_size(source, partition, sector_size, copies[i]);
        if (stated)
            return stated == sector_size ? CLUE_HEADER : stated > sector_size ? CLUE_FOREIGN : 0;
    }
    if (clues_foreign_type(source, (struct range){partition->offset, partition_end(partition)}))
        return CLUE_FOREIGN;
    return has_fat(source, partition, sector_size) ? CLUE_FAT : 0;
}

unsigned clues_weigh_table(struct source *source, const struct partition_table *table)
{
    unsigned weight = 0;
    EACH (partition, &table->partitions)
        weight += clues_weigh(source, partition, table->sector_size) +
                  (partition->record != NOWHERE && !partition->lost ? CLUE_FOREIGN : 0U);
    return weight;
}

bool clues_is_boot_sector(const uint8_t *sector)
{
    return fat_decode_boot(sector, 0, &(struct fat_geometry){0}) ||
           exfat_decode_boot(sector, 0, &(struct exfat_geometry){0}) || identify_is_ntfs(sector);
}

uint8_t clues_foreign_type(struct source *source, struct range range)
{
    SCRATCH(scratch);
    const char *type = NULL;
    range.end = MIN(range.end, source->size);
    /* A failure is no clue. It is reported when the partitions are probed for good. */
    if (range.start >= range.end || identify_volume(&scratch, source, range, &type) != SALVOR_OK || !type)
        return 0;
    if (strcmp(type, "ntfs") == 0 || strcmp(type, "BitLocker") == 0)
        return MBR_TYPE_EXFAT;
    return strcmp(type, "swap") == 0 ? MBR_TYPE_SWAP : MBR_TYPE_LINUX;
}

bool clues_is_blank(struct source *source, uint64_t start, uint64_t end)
{
    end = MIN(end, source->size);
    return start >= end ||
           (source_trim_blank(source, start, end) == start && !source_is_unread(source, start, end - start));
}
