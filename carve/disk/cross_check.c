#include "carve/disk/cross_check.h"

#include "carve/disk/clues.h"
#include "carve/disk/mbr.h"

enum {
    /* A survey takes time, and a real disk has one such volume. */
    MOST_WITNESSES = 4,
};

static bool has_candidate(const struct candidates *candidates, const struct partition *partition)
{
    EACH (candidate, candidates)
        if (candidate->offset == partition->offset)
            return true;
    return false;
}

static bool fills_a_partition(const struct partition_table *table, const struct candidate *candidate)
{
    const struct partition *partition = partition_starting_at(table, candidate->offset);
    return partition && candidate->offset && candidate->length <= partition->length &&
           (candidate->open_ended || candidate->length > partition->length / 2);
}

/* The table's reader knows the headers of few formats. */
static bool check_sector_size(struct disk *disk, const struct candidates *candidates)
{
    EACH (partition, &disk->table.partitions)
        if (has_candidate(candidates, partition))
            return false;
    if (!candidates->count || clues_weigh_table(disk->source, &disk->table))
        return false;
    for (size_t i = 0; i < SECTOR_SIZE_COUNT; i++) {
        struct partition_table rival;
        mbr_read(&disk->pool, disk->source, sector_sizes[i], &rival);
        EACH (candidate, candidates) {
            if (fills_a_partition(&rival, candidate)) {
                disk->table = rival;
                return true;
            }
        }
    }
    return false;
}

static bool is_sound(const struct disk *disk, const struct candidate *candidate)
{
    VOLUME(volume) = volume_new(candidate->surveyor->format->name, candidate->offset, candidate->length);
    survey_volume(disk, candidate, volume);
    return !volume_is_damaged(volume);
}

/* Whether no partitioning tool would have made this table for the volume, nor the volume in one of its files.
 */
static bool contradicts(const struct partition_table *table, const struct candidate *candidate)
{
    uint64_t end = candidate->offset + candidate->length;
    EACH (partition, &table->partitions)
        if (partition->offset <= candidate->offset && end <= partition_end(partition) &&
            (partition->offset == candidate->offset || candidate->length <= partition->length / 2))
            return false;
    return partitions_claim(table, candidate->offset, end);
}

/*
 * A camera writes an MBR and leaves both copies of a GPT alone. Once that MBR is lost, only the camera's
 * volume tells the GPT from one that has merely lost its protective MBR. If volumes of the GPT survive too,
 * that volume must be unharmed by them, and lie where the GPT could never list it.
 */
static bool outdates(const struct disk *disk, const struct candidates *candidates,
                     const struct candidate *witness)
{
    const struct partition_table *table = &disk->table;
    bool inhabited = false;
    EACH (partition, &table->partitions)
        inhabited |= partition->offset != witness->offset &&
                     (has_candidate(candidates, partition) ||
                      clues_weigh(disk->source, partition, table->sector_size) >= CLUE_FOREIGN);
    bool outside =
        witness->offset < table->usable.start || witness->offset + witness->length > table->usable.end;
    if (inhabited)
        return outside && is_sound(disk, witness);
    return outside || !partition_starting_at(table, witness->offset);
}

/* What remains is the witness, and the old partitions beside it that may still hold data. */
static void set_aside(struct disk *disk, const struct candidate *witness)
{
    struct partition_table rest = {.sector_size = disk->table.sector_size};
    uint64_t end = witness->offset + witness->length;
    uint64_t length = witness->open_ended ? disk->source->size - witness->offset : witness->length;
    PUSH(&disk->pool, &rest.partitions,
         (struct partition){0, witness->offset, length, MBR_TYPE_DATA, NOWHERE, true});
    EACH (partition, &disk->table.partitions) {
        if (partition_overlaps(partition, witness->offset, end) ||
            clues_is_blank(disk->source, partition->offset, partition_end(partition)))
            continue;
        PUSH(&disk->pool, &rest.partitions, *partition);
        LAST(&rest.partitions)->lost = true;
    }
    disk->table = rest;
}

bool cross_check_table(struct disk *disk, const struct candidates *candidates)
{
    if (disk->table.scheme == SCHEME_MBR)
        return check_sector_size(disk, candidates);
    if (disk->table.scheme != SCHEME_GPT || disk->table.in_force)
        return false;
    unsigned heard = 0;
    EACH (candidate, candidates) {
        if (contradicts(&disk->table, candidate) && heard++ < MOST_WITNESSES &&
            outdates(disk, candidates, candidate)) {
            set_aside(disk, candidate);
            return true;
        }
    }
    return false;
}
