#include "carve/disk/disk.h"

/* Every format has its header, and the backup of it, this close to its start. */
#define HEADER_REACH (128 * KIB)

static enum salvor_status open_settings(struct disk *disk, const char *zone, const char *codepage)
{
    TRY(zone_open(&disk->pool, &disk->zone, zone));
    return codepage_open(&disk->codepage, codepage);
}

static void read_table(struct disk *disk)
{
    if (disk->source->kind != SOURCE_FOLDER)
        partitions_read(&disk->pool, disk->source, &disk->table);
}

enum salvor_status disk_open(struct disk *disk, const char *path, const salvor_options *options)
{
    TRY(open_settings(disk, options->timezone, options->codepage));
    TRY(source_open(path, options, &disk->opened));
    disk->source = disk->opened;
    read_table(disk);
    return SALVOR_OK;
}

enum salvor_status disk_borrow(struct disk *disk, struct source *source, const salvor_case *like)
{
    TRY(open_settings(disk, like->timezone, like->codepage));
    disk->source = source;
    read_table(disk);
    return SALVOR_OK;
}

void disk_close(struct disk *disk)
{
    source_close(&disk->opened);
    codepage_close(&disk->codepage);
    marks_clear(&disk->marks);
    vouched_close(&disk->ahead.vouched);
    pool_clear(&disk->pool);
}

struct ranges disk_header_places(struct disk *disk)
{
    struct ranges places = {0};
    uint64_t size = disk->source->size;
    ranges_add(&disk->pool, &places, 0, MIN(size, HEADER_REACH));
    EACH (partition, &disk->table.partitions)
        ranges_add(&disk->pool, &places, partition->offset, MIN(size, partition->offset + HEADER_REACH));
    return places;
}

bool disk_expects_volume(const struct disk *disk, uint64_t offset)
{
    return disk->table.partitions.count ? partition_starting_at(&disk->table, offset) != NULL : offset == 0;
}

uint64_t disk_floor(const struct disk *disk, uint64_t offset)
{
    uint64_t floor = 0;
    EACH (partition, &disk->table.partitions) {
        uint64_t end = partition->offset + partition->length;
        if (partition->offset <= offset)
            floor = MAX(floor, end <= offset ? end : partition->offset);
    }
    EACH (volume, &disk->placed)
        if (volume->start <= offset)
            floor = MAX(floor, volume->end <= offset ? volume->end : volume->start);
    return floor;
}

uint64_t disk_limit(const struct disk *disk, uint64_t offset)
{
    uint64_t limit = disk->source->size;
    EACH (partition, &disk->table.partitions) {
        uint64_t end = partition->offset + partition->length;
        if (end > offset)
            limit = MIN(limit, partition->offset > offset ? partition->offset : end);
    }
    EACH (part, &disk->table.parts)
        if (part->offset > offset)
            limit = MIN(limit, part->offset);
    EACH (volume, &disk->placed)
        if (volume->start > offset)
            limit = MIN(limit, volume->start);
    return MAX(limit, offset);
}

uint64_t disk_guess_start(const struct disk *disk, uint64_t offset, uint64_t room)
{
    uint64_t floor = disk_floor(disk, offset);
    if (offset - floor < room)
        return NOWHERE;
    return partition_starting_at(&disk->table, floor) ? floor : MAX(floor, round_down(offset - room, MIB));
}

bool disk_is_open(const struct disk *disk, uint64_t offset)
{
    return !ranges_contain(&disk->explained, offset) && !ranges_contain(&disk->foreign, offset);
}
