#include "recover/apply/surroundings.h"

#include "lib/formats/partition.h"

/* What lies before the disk's signature in a master boot record. */
#define BOOT_CODE_SIZE 440

static struct range range_of(const struct structure *structure)
{
    return (struct range){structure->offset, structure->offset + structure->length};
}

static bool is_listed_partition(const struct structure *structure)
{
    return structure->kind == STRUCTURE_PARTITION && structure->state != STATE_MISSING;
}

static void push_volumes(struct pool *pool, struct ranges *set, const salvor_case *found)
{
    EACH_OF (volume, &found->volumes)
        if (volume->format)
            ranges_push(pool, set, volume->offset, volume->offset + volume->length);
}

static const struct structure *entry_starting_at(const salvor_case *found, uint64_t offset)
{
    EACH (structure, &found->volumes.at[0]->structures)
        if (is_listed_partition(structure) && structure->offset == offset)
            return structure;
    return NULL;
}

/*
 * An entry leads to nothing if it starts inside another's volume, which has overwritten whatever began there,
 * or if all that it alone covers is blank.
 */
static bool may_hold_data(const struct surroundings *surroundings, struct range range)
{
    SCRATCH(scratch);
    struct source *source = surroundings->patches->source;
    struct ranges covered = {0};
    push_volumes(&scratch, &covered, surroundings->after);
    EACH (structure, &surroundings->after->volumes.at[0]->structures)
        if (structure->kind != STRUCTURE_EXTENDED_PARTITION)
            ranges_push(&scratch, &covered, structure->offset, structure->offset + structure->length);
    ranges_normalise(&covered);
    if (ranges_contain(&covered, range.start))
        return false;
    struct ranges alone = ranges_invert(&scratch, &covered, range.start, MIN(range.end, source->size));
    EACH (part, &alone)
        if (source_trim_blank(source, part->start, part->end) > part->start ||
            source_is_unread(source, part->start, part->end - part->start))
            return true;
    return false;
}

static void compare_partitions(const struct surroundings *surroundings, struct words *harms,
                               struct words *losses)
{
    struct pool *pool = &surroundings->patches->pool;
    EACH (entry, &surroundings->before->volumes.at[0]->structures) {
        if (!is_listed_partition(entry))
            continue;
        const struct structure *left = entry_starting_at(surroundings->after, entry->offset);
        if (!left && may_hold_data(surroundings, range_of(entry)))
            PUSH(
                pool, harms,
                pool_format(pool, "the partition at offset %" PRIu64 " would lose its entry", entry->offset));
        else if (!left)
            PUSH(pool, losses,
                 pool_format(pool, "remove the entry of the partition at offset %" PRIu64, entry->offset));
        else if (left->length < entry->length)
            PUSH(pool, losses,
                 pool_format(pool,
                             "cut the partition at offset %" PRIu64 " from %" PRIu64 " to %" PRIu64 " bytes",
                             entry->offset, entry->length, left->length));
    }
}

/* The first byte of a range that the patches give another value, or NOWHERE. */
static uint64_t first_change(const struct patches *patches, struct range range)
{
    EACH (patch, &patches->list) {
        uint64_t end = MIN(range.end, patch->offset + patch->length);
        for (uint64_t at = MAX(range.start, patch->offset); at < end; at += SECTOR) {
            uint8_t old[SECTOR];
            uint8_t new[SECTOR];
            size_t size = MIN(SECTOR, end - at);
            source_read(patches->source, at, old, size);
            patches_overlay(patches, at, new, size);
            if (memcmp(old, new, size) != 0)
                return at;
        }
    }
    return NOWHERE;
}

static void expect_kept(struct patches *patches, struct range range, const char *what, struct words *harms)
{
    uint64_t change = first_change(patches, range);
    if (change != NOWHERE)
        PUSH(&patches->pool, harms,
             pool_format(&patches->pool, "%s would change at offset %" PRIu64, what, change));
}

/* Outside the volumes, a repair may write only the records of the table, as the result has them. */
static void compare_bytes(const struct surroundings *surroundings, struct words *harms)
{
    SCRATCH(scratch);
    struct patches *patches = surroundings->patches;
    struct ranges ours = {0};
    push_volumes(&scratch, &ours, surroundings->after);
    bool flat = ours.count && ours.at[0].start == 0;
    const salvor_case *listings[] = {surroundings->found, surroundings->after};
    for (size_t i = 0; i < COUNT_OF(listings); i++) {
        EACH (structure, &listings[i]->volumes.at[0]->structures) {
            if (structure->kind == STRUCTURE_FOREIGN_VOLUME && listings[i] == surroundings->found)
                expect_kept(patches, range_of(structure), "a volume of another system", harms);
            if (!structure->container && structure->kind != STRUCTURE_SIGNATURE)
                ranges_push(&scratch, &ours, structure->offset, structure->offset + structure->length);
        }
    }
    ranges_normalise(&ours);
    struct ranges others = ranges_invert(&scratch, &ours, 0, patches->source->size);
    EACH (range, &others)
        expect_kept(patches, *range, "what lies outside the volumes", harms);

    uint8_t first[SECTOR];
    source_read(patches->source, 0, first, sizeof first);
    if (!flat && has_boot_signature(first) &&
        volume_has_sound(surroundings->before->volumes.at[0], STRUCTURE_MBR))
        expect_kept(patches, (struct range){0, BOOT_CODE_SIZE}, "the boot loader", harms);
}

static const struct structure *first_of(const struct volume *volume, enum structure_kind kind)
{
    const struct structure *first = NULL;
    EACH (structure, &volume->structures)
        if (structure->kind == kind && (!first || structure->offset < first->offset))
            first = structure;
    return first;
}

/* What lies between a boot sector and its first FAT, and has no use that the boot sector names. */
static struct ranges spare_sectors(struct pool *pool, const struct volume *volume)
{
    const struct structure *table = first_of(volume, STRUCTURE_FAT);
    const struct structure *backup = first_of(volume, STRUCTURE_BOOT_BACKUP);
    const struct structure *info = first_of(volume, STRUCTURE_FSINFO);
    struct ranges used = {0};
    if (!table || !volume_has_sound(volume, STRUCTURE_BOOT_SECTOR))
        return used;
    EACH (structure, &volume->structures)
        ranges_push(pool, &used, structure->offset, structure->offset + structure->length);
    if (backup && info) {
        uint64_t copy = backup->offset + (info->offset - volume->offset);
        ranges_push(pool, &used, copy, copy + info->length);
    }
    ranges_normalise(&used);
    return ranges_invert(pool, &used, volume->offset, table->offset);
}

static bool keeps_boot_sector(const salvor_case *found, uint64_t offset)
{
    EACH_OF (volume, &found->volumes)
        if (volume->format && volume->offset == offset)
            return volume_has_sound(volume, STRUCTURE_BOOT_SECTOR);
    return false;
}

/* A boot loader that outgrows the boot sector goes on in the reserved sectors. */
static void compare_spare_sectors(const struct surroundings *surroundings, struct words *harms)
{
    SCRATCH(scratch);
    struct patches *patches = surroundings->patches;
    EACH_OF (volume, &surroundings->before->volumes) {
        if (!keeps_boot_sector(surroundings->found, volume->offset))
            continue;
        struct ranges spare = spare_sectors(&scratch, volume);
        EACH (range, &spare)
            expect_kept(
                patches,
                (struct range){range->start, source_trim_blank(patches->source, range->start, range->end)},
                "the boot loader", harms);
    }
}

void surroundings_compare(const struct surroundings *surroundings, struct words *harms, struct words *losses)
{
    compare_partitions(surroundings, harms, losses);
    compare_bytes(surroundings, harms);
    compare_spare_sectors(surroundings, harms);
}
