#include "carve/disk/partitions.h"

#include "carve/disk/clues.h"
#include "carve/disk/gpt.h"
#include "carve/disk/mbr.h"
#include "lib/source/device.h"

const uint32_t sector_sizes[SECTOR_SIZE_COUNT] = {512, 4096, 2048, 1024};

/* Whether the table is that of a disk no larger than the source. */
static bool fits_source(const struct partition_table *table, const struct source *source)
{
    bool fit = table->scheme != SCHEME_NONE;
    EACH (partition, &table->partitions)
        fit &= partition_end(partition) <= source->size;
    return fit;
}

static bool is_sound(const struct partition_table *table)
{
    EACH (part, &table->parts)
        if (part->problem)
            return false;
    return true;
}

/*
 * An MBR does not say how large its sectors are, and an image or another card reader does not either. The
 * size that puts the most partitions where something begins is right, and the device's own wins a tie.
 */
static void read_mbr(struct pool *pool, struct source *source, struct partition_table *table)
{
    uint64_t stated = table->sector_size;
    mbr_read(pool, source, stated, table);
    unsigned best = clues_weigh_table(source, table);
    if (best && best >= CLUE_FOREIGN * table->partitions.count && is_sound(table))
        return;
    for (size_t i = 0; i < SECTOR_SIZE_COUNT; i++) {
        struct partition_table rival;
        if (sector_sizes[i] == stated)
            continue;
        mbr_read(pool, source, sector_sizes[i], &rival);
        /* The start of one partition may well be a multiple of another's, so one clue needs a second. */
        unsigned weight = clues_weigh_table(source, &rival);
        if (weight > best && (weight >= CLUE_HEADER || fits_source(&rival, source))) {
            *table = rival;
            best = weight;
        }
    }
    if (!table->in_force && best < CLUE_FOREIGN)
        *table = (struct partition_table){.sector_size = stated};
}

/* The one entry of a protective MBR, with a type that is no longer right. */
static bool only_covers_gpt(const struct partition_table *mbr, const struct partition_table *gpt)
{
    return mbr->partitions.count == 1 && !mbr->extended.count && gpt->gpt.header == gpt->sector_size &&
           mbr->partitions.at[0].offset == mbr->sector_size;
}

/* A file system that was given the whole disk leaves the backup of a GPT behind, and may leave both. */
static bool is_formatted_whole(struct source *source, const uint8_t *sector,
                               const struct partition_table *gpt)
{
    bool has_primary = gpt->gpt.header == gpt->sector_size;
    return clues_is_boot_sector(sector) ||
           (!has_primary && clues_foreign_type(source, (struct range){0, source->size}));
}

void partitions_read(struct pool *pool, struct source *source, struct partition_table *table)
{
    uint8_t sector[SECTOR];
    source_read(source, 0, sector, SECTOR);
    uint64_t stated = device_sector_size(&source->identity);
    *table = (struct partition_table){.sector_size = stated};
    bool guarded = has_boot_signature(sector) && mbr_find_guard(sector) < MBR_ENTRIES;
    if (!guarded)
        read_mbr(pool, source, table);

    /* An MBR that protects no GPT is newer than any GPT that is still there. */
    bool may_be_guard = table->partitions.count == 1 && table->partitions.at[0].offset == table->sector_size;
    if (table->scheme == SCHEME_MBR && mbr_find_guard(sector) == MBR_ENTRIES && !may_be_guard)
        return;
    struct partition_table gpt;
    if (!gpt_read(pool, source, sector, stated, &gpt)) {
        /* A hybrid MBR still lists some of the partitions. */
        if (guarded)
            read_mbr(pool, source, table);
    } else if (guarded || (table->in_force ? only_covers_gpt(table, &gpt) &&
                                                 !clues_foreign_type(source, (struct range){0, source->size})
                                           : !is_formatted_whole(source, sector, &gpt))) {
        *table = gpt;
    }
}

const struct partition *partition_starting_at(const struct partition_table *table, uint64_t offset)
{
    EACH (partition, &table->partitions)
        if (partition->offset == offset)
            return partition;
    return NULL;
}

bool partitions_claim(const struct partition_table *table, uint64_t start, uint64_t end)
{
    EACH (partition, &table->partitions)
        if (partition_overlaps(partition, start, end))
            return true;
    EACH (part, &table->parts)
        if (part->offset < end && start < part->offset + part->length)
            return true;
    return false;
}
