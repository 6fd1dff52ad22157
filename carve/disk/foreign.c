#include "carve/disk/foreign.h"

#include "carve/disk/identify.h"

/* A bootable ISO image lists some of its own files as partitions, and goes on behind them. */
static void claim_rest_of_partition(struct disk *disk, uint64_t offset)
{
    SCRATCH(scratch);
    const struct partition *own = partition_starting_at(&disk->table, offset);
    struct ranges others = {0};
    if (!own)
        return;
    EACH (partition, &disk->table.partitions)
        if (partition->offset > offset)
            ranges_add(&scratch, &others, partition->offset, partition_end(partition));
    struct ranges rest =
        ranges_invert(&scratch, &others, offset, MIN(partition_end(own), disk->source->size));
    EACH (range, &rest)
        ranges_add(&disk->pool, &disk->foreign, range->start, range->end);
}

void foreign_probe(struct disk *disk, uint64_t offset, struct volume *whole)
{
    uint64_t end = disk_limit(disk, offset);
    if (end <= offset)
        return;
    const char *type = NULL;
    if (identify_volume(&whole->pool, disk->source, (struct range){offset, end}, &type) != SALVOR_OK)
        volume_report(whole, FINDING_LIMIT_REACHED, offset, NULL, "What starts here is not known: %s.",
                      salvor_error());
    if (!type)
        return;
    ranges_add(&disk->pool, &disk->foreign, offset, end);
    claim_rest_of_partition(disk, offset);
    /* A volume that a table lists from sector 0 has left that sector to the table. */
    uint64_t start = disk->table.scheme == SCHEME_MBR ? MAX(offset, SECTOR) : offset;
    struct structure *structure =
        volume_add_structure(whole, STRUCTURE_FOREIGN_VOLUME, start, end - start, STATE_SOUND);
    structure->container = true;
    fact_set_text(&whole->pool, &structure->facts, "type", type);
    volume_report(whole, FINDING_FOREIGN_VOLUME, offset, NULL,
                  "The volume at offset %" PRIu64
                  " is %s. Its own folders need that format's tools, on a copy.",
                  offset, type);
}

bool foreign_starts_at(const struct volume *whole, uint64_t offset)
{
    EACH (structure, &whole->structures)
        if (structure->kind == STRUCTURE_FOREIGN_VOLUME &&
            MAX(structure->offset, SECTOR) == MAX(offset, SECTOR))
            return true;
    return false;
}

enum salvor_status foreign_refuse_alone(const salvor_case *found)
{
    if (found->volumes.count > 1)
        return SALVOR_OK;
    const struct structure *structure = volume_structure(found->volumes.at[0], STRUCTURE_FOREIGN_VOLUME);
    if (structure)
        return fail(SALVOR_ERROR_INPUT,
                    "%s holds a volume of the type %s, which salvor does not repair; use that format's "
                    "own tools on "
                    "a copy, or 'salvor rescue' to find files by their content and in older volumes",
                    found->source_path, fact_find(&structure->facts, "type")->text);
    return SALVOR_OK;
}
