#include "carve/disk/partition_audit.h"

#include <limits.h>

#include "carve/disk/clues.h"
#include "carve/disk/foreign.h"
#include "carve/disk/vacancy.h"
#include "lib/source/device.h"

/* Between two partitions: the widest usual alignment, and the room for a record. */
#define WIDEST_GAP (5 * MIB)

struct audit {
    const struct disk *disk;
    const struct partition_table *table;
    salvor_case *found;
    struct volume *whole;
    struct pool *scratch;
    struct vacancy vacancy;
    struct partitions wanted; /* those that have no entry yet */
};

static struct structure *add_partition(const struct audit *audit, const struct partition *partition,
                                       enum structure_state state)
{
    struct volume *whole = audit->whole;
    struct structure *structure =
        volume_add_structure(whole, STRUCTURE_PARTITION, partition->offset, partition->length, state);
    structure->container = true;
    bool has_type = audit->vacancy.scheme == SCHEME_MBR || state == STATE_MISSING;
    partition_store_facts(
        &whole->pool, structure,
        &(struct partition_facts){partition->number, has_type ? partition->type : 0, partition->record});
    return structure;
}

static struct volume *volume_starting_at(const salvor_case *found, uint64_t offset)
{
    EACH_OF (volume, &found->volumes)
        if (volume->format && volume->offset == offset)
            return volume;
    return NULL;
}

static bool overlaps_volume(const struct partition *partition, const struct volume *volume)
{
    return volume->format && partition_overlaps(partition, volume->offset, volume->offset + volume->length);
}

static uint8_t usual_type(const struct volume *volume)
{
    return volume->partition_type ? volume->partition_type : MBR_TYPE_DATA;
}

static void check_type(struct volume *volume, const struct partition *partition)
{
    uint8_t usual = usual_type(volume);
    if (partition->type && usual != MBR_TYPE_DATA && usual != partition->type &&
        !(mbr_is_fat(usual) && mbr_is_fat(partition->type)))
        volume_report(volume, FINDING_PARTITION_TYPE, partition->offset, NULL,
                      "Partition %u has the type 0x%02X, where 0x%02X is usual.", partition->number,
                      partition->type, usual);
}

/* Whether all that the partition covers is blank, or part of the structures and files of our volumes. */
static bool holds_nothing_of_its_own(const struct audit *audit, const struct partition *partition)
{
    struct source *source = audit->disk->source;
    struct ranges open =
        ranges_invert(audit->scratch, &audit->disk->explained, partition->offset, partition_end(partition));
    /* An entry may be there to give access to what a file holds. */
    if (!open.count)
        return clues_is_blank(source, partition->offset, partition_end(partition));
    EACH (range, &open)
        if (!clues_is_blank(source, round_up(range->start, SECTOR), range->end))
            return false;
    return true;
}

/* Whether an entry that is nowhere near the volume can be nothing but a slip in the volume's own. */
static bool is_slip(const struct audit *audit, const struct partition *partition, const struct volume *volume)
{
    uint64_t difference = (partition->offset ^ volume->offset) / audit->table->sector_size;
    while (difference > UINT8_MAX && !(difference & UINT8_MAX))
        difference >>= CHAR_BIT;
    if (difference > UINT8_MAX || partition->record != NOWHERE)
        return false;
    EACH (other, &audit->table->partitions)
        if (other->offset < partition->offset && partition->offset < partition_end(other))
            return true;
    return holds_nothing_of_its_own(audit, partition);
}

/* Whether the entry was made for this volume, and has only a wrong start. */
static bool is_meant_for(const struct audit *audit, const struct partition *partition,
                         const struct volume *volume)
{
    if (!volume->format || partition_starting_at(audit->table, volume->offset) ||
        !vacancy_can_span(&audit->vacancy, volume->offset, volume->length) ||
        (usual_type(volume) != MBR_TYPE_DATA && !mbr_may_hold_fat(partition->type)))
        return false;
    EACH (heir, &audit->wanted)
        if (heir->offset == volume->offset)
            return false;
    bool as_long = partition->length >= volume->length && partition->length - volume->length < MIB;
    if (!overlaps_volume(partition, volume))
        return as_long && is_slip(audit, partition, volume);
    uint64_t end = MIN(volume->offset + volume->length, partition_end(partition));
    return as_long || end - MAX(volume->offset, partition->offset) > partition->length / 2;
}

/* An entry with no volume of ours at its start. Returns false on proof that it is wrong. */
static bool audit_unknown(struct audit *audit, const struct partition *partition)
{
    if (foreign_starts_at(audit->whole, partition->offset))
        return true;
    const struct volume *crossed = NULL;
    bool misplaced = false;
    for (size_t i = 0; i < audit->found->volumes.count && !misplaced; i++) {
        const struct volume *volume = audit->found->volumes.at[i];
        misplaced = is_meant_for(audit, partition, volume);
        if (misplaced || overlaps_volume(partition, volume))
            crossed = volume;
    }
    if (!crossed)
        return true;
    if (!misplaced && !holds_nothing_of_its_own(audit, partition)) {
        volume_report(audit->whole, FINDING_PARTITION_OVERLAP, partition->offset, NULL,
                      "Partition %u overlaps the volume at offset %" PRIu64 ", and may hold data of its own.",
                      partition->number, crossed->offset);
        return true;
    }
    volume_report(audit->whole, FINDING_PARTITION_TABLE_DAMAGED, partition->offset, NULL,
                  "Partition %u does not start where the volume in it does.", partition->number);
    add_partition(audit, partition, STATE_WRONG);
    /* The volume takes over the entry, with its type, flag and name. */
    if (misplaced)
        PUSH(audit->scratch, &audit->wanted,
             (struct partition){partition->number, crossed->offset, 0, partition->type, NOWHERE});
    return false;
}

/* The start of the first thing behind the volume that the table lists, and that shows itself to be there. */
static uint64_t next_neighbour(const struct audit *audit, const struct volume *volume)
{
    uint64_t end = volume->offset + volume->length;
    uint64_t next = NOWHERE;
    EACH (other, &audit->table->partitions) {
        if (other->offset < end || (!volume_starting_at(audit->found, other->offset) &&
                                    !foreign_starts_at(audit->whole, other->offset)))
            continue;
        next = MIN(next, other->offset);
        EACH (part, &audit->table->parts)
            if (part->offset >= end && part->offset < other->offset)
                next = MIN(next, part->offset);
    }
    return next;
}

static bool can_grow(const struct audit *audit, const struct partition *partition, uint64_t length)
{
    return vacancy_can_span(&audit->vacancy, partition->offset, length) &&
           !ranges_overlap(&audit->vacancy.space, partition_end(partition), partition->offset + length);
}

/* Gives the entry of a volume the length that it should have, and returns its state. */
static enum structure_state audit_length(const struct audit *audit, struct partition *partition,
                                         struct volume *volume)
{
    uint64_t needed = round_up(volume->length, audit->table->sector_size);
    uint64_t next = next_neighbour(audit, volume);
    bool too_long = partition_end(partition) > next && partition->offset + needed <= next;
    if (!too_long && partition->length >= volume->length)
        return STATE_SOUND;
    bool mended = too_long || can_grow(audit, partition, needed);
    enum finding_code code = too_long ? FINDING_PARTITION_TABLE_DAMAGED : FINDING_PARTITION_TOO_SHORT;
    volume_report(volume, mended ? code : FINDING_PARTITION_OVERLAP, partition->offset, NULL,
                  "Partition %u has %" PRIu64 " bytes, and the volume in it %" PRIu64 ".", partition->number,
                  partition->length, volume->length);
    if (!mended)
        return STATE_SOUND;
    bool keeps_slack = too_long && !clues_is_blank(audit->disk->source, partition->offset + needed, next);
    partition->length = keeps_slack ? next - partition->offset : needed;
    return too_long ? STATE_LONG : STATE_SHORT;
}

/* Wrong entries go first, so that they stand in the way of no other. */
static void audit_listed(struct audit *audit)
{
    struct partitions kept = {0};
    EACH (partition, &audit->table->partitions) {
        if (volume_starting_at(audit->found, partition->offset) || audit_unknown(audit, partition)) {
            PUSH(audit->scratch, &kept, *partition);
            ranges_add(audit->scratch, &audit->vacancy.space, partition->offset, partition_end(partition));
        }
    }
    EACH (partition, &kept) {
        struct volume *volume = volume_starting_at(audit->found, partition->offset);
        enum structure_state state = volume ? audit_length(audit, partition, volume) : STATE_SOUND;
        if (mbr_is_extended(partition->type))
            partition->type = volume ? usual_type(volume) : MBR_TYPE_EXFAT;
        if (volume && audit->vacancy.scheme == SCHEME_MBR)
            check_type(volume, partition);
        if (partition->lost)
            volume_report(volume ? volume : audit->whole, FINDING_PARTITION_MISSING, partition->offset, NULL,
                          "The volume starts at offset %" PRIu64
                          ", but the chain of logical partitions breaks before it.",
                          partition->offset);
        add_partition(audit, partition, partition->lost ? STATE_MISSING : state);
    }
    vacancy_settle(&audit->vacancy, &kept);
}

/* With the table, the entries of foreign volumes are lost too. One that follows a volume of ours is found. */
static void want_foreign_behind(struct audit *audit, const struct volume *volume)
{
    uint64_t end = volume->offset + volume->length;
    uint64_t limit = round_down(disk_limit(audit->disk, end), audit->table->sector_size);
    /* Where partitioning tools begin the next partition, be it primary or logical. */
    for (uint64_t start = end; start <= end + WIDEST_GAP; start = round_up(start + 1, MIB)) {
        if (volume_starting_at(audit->found, end) || partitions_claim(audit->table, end, start + 1))
            return;
        uint8_t type = clues_foreign_type(audit->disk->source, (struct range){start, limit});
        if (type) {
            PUSH(audit->scratch, &audit->wanted, (struct partition){0, start, limit - start, type, NOWHERE});
            return;
        }
    }
}

/* Our volumes come first, in their order, and then the others. */
static void list_wanted(struct audit *audit)
{
    const struct partitions heirs = audit->wanted;
    audit->wanted = (struct partitions){0};
    EACH_OF (volume, &audit->found->volumes) {
        const struct partition *listed = partition_starting_at(audit->table, volume->offset);
        if (!volume->offset || (listed && (!listed->lost || listed->record != NOWHERE)))
            continue;
        struct partition partition = {0, volume->offset, round_up(volume->length, audit->table->sector_size),
                                      usual_type(volume), NOWHERE};
        EACH (heir, &heirs)
            if (heir->offset == volume->offset)
                partition = (struct partition){heir->number, partition.offset, partition.length,
                                               heir->type ? heir->type : partition.type, NOWHERE};
        PUSH(audit->scratch, &audit->wanted, partition);
    }
    if (audit->table->scheme != SCHEME_NONE || volume_starting_at(audit->found, 0))
        return;
    EACH (partition, &audit->table->partitions)
        if (!volume_starting_at(audit->found, partition->offset))
            PUSH(audit->scratch, &audit->wanted,
                 (struct partition){0, partition->offset, partition->length, partition->type, NOWHERE});
    EACH_OF (volume, &audit->found->volumes)
        if (volume->format)
            want_foreign_behind(audit, volume);
}

static void audit_wanted(struct audit *audit)
{
    EACH (partition, &audit->wanted) {
        struct volume *volume = volume_starting_at(audit->found, partition->offset);
        volume = volume ? volume : audit->whole;
        if (!vacancy_take(&audit->vacancy, partition, &audit->wanted)) {
            volume_report(volume, FINDING_PARTITION_NO_ROOM, partition->offset, NULL,
                          "The volume starts at offset %" PRIu64 ", and no table can list it.",
                          partition->offset);
            continue;
        }
        volume_report(volume, FINDING_PARTITION_MISSING, partition->offset, NULL,
                      "The volume starts at offset %" PRIu64 ", but %s.", partition->offset,
                      audit->table->scheme == SCHEME_NONE ? "the source has no partition table"
                                                          : "the table has no such entry");
        add_partition(audit, partition, STATE_MISSING);
    }
}

/* A part that a volume has grown over cannot be written again. */
static bool lies_in_volume(const struct audit *audit, const struct table_part *part)
{
    EACH_OF (volume, &audit->found->volumes)
        if (overlaps_volume(&(struct partition){.offset = part->offset, .length = part->length}, volume))
            return true;
    return false;
}

static void record_parts(const struct audit *audit)
{
    bool backup_is_covered = false;
    EACH (part, &audit->table->parts)
        backup_is_covered |= part->kind == STRUCTURE_GPT_BACKUP && lies_in_volume(audit, part);
    EACH (part, &audit->table->parts) {
        if (part->kind == STRUCTURE_GPT_BACKUP && backup_is_covered)
            continue;
        volume_add_structure(audit->whole, part->kind, part->offset, part->length, sound_if(!part->problem));
        if (part->problem)
            volume_report(audit->whole, FINDING_PARTITION_TABLE_DAMAGED, part->offset, NULL, "The %s %s.",
                          structure_kind_names.names[part->kind], part->problem);
    }
}

static void record_extended(const struct audit *audit)
{
    const struct partitions *found = &audit->table->extended;
    for (size_t i = 0; i < audit->vacancy.extended.count; i++) {
        const struct partition *extended = &audit->vacancy.extended.at[i];
        enum structure_state state = STATE_MISSING;
        if (i < found->count)
            state = extended->length > found->at[i].length ? STATE_SHORT : STATE_SOUND;
        add_partition(audit, extended, state)->kind = STRUCTURE_EXTENDED_PARTITION;
    }
}

static void record_facts(const struct audit *audit)
{
    const struct partition_table *table = audit->table;
    struct table_facts facts = {audit->vacancy.scheme, .gpt = no_gpt_places};
    if (table->scheme == SCHEME_GPT)
        facts.gpt = table->gpt;
    if (table->scheme == SCHEME_GPT || table->sector_size != SECTOR)
        *(facts.scheme == SCHEME_GPT ? &facts.gpt_sector_size : &facts.mbr_sector_size) =
            (uint32_t)table->sector_size;
    table_store_facts(audit->whole, &facts);
    const struct source *source = audit->disk->source;
    uint32_t stated = device_sector_size(&source->identity);
    if (source->kind == SOURCE_DEVICE && stated != table->sector_size)
        volume_report(audit->whole, FINDING_PARTITION_SECTOR_SIZE, 0, NULL,
                      "The table has sectors of %" PRIu64 " bytes, and the device of %" PRIu32 ".",
                      table->sector_size, stated);
}

void partitions_audit(const struct disk *disk, salvor_case *found)
{
    SCRATCH(scratch);
    struct audit audit = {disk, &disk->table, found, found->volumes.at[0], &scratch};
    /* A volume that starts in sector 0 has taken the place of whatever table is still to be seen. */
    bool flat = volume_starting_at(found, 0) || (!disk->table.scheme && foreign_starts_at(audit.whole, 0));
    /* No driver reads a GPT that has no MBR before it, and without a sweep nothing tells if it is stale. */
    bool unseen = disk->as_mounted && disk->table.scheme == SCHEME_GPT && !disk->table.in_force;
    if (!flat && !unseen && disk->table.scheme != SCHEME_NONE) {
        audit.vacancy = vacancy_of_table(&scratch, disk);
        record_parts(&audit);
        audit_listed(&audit);
    }
    list_wanted(&audit);
    if (!flat && disk->table.scheme == SCHEME_NONE && found->volumes.count > 1)
        audit.vacancy = vacancy_of_new_table(&scratch, disk, &audit.wanted);
    audit_wanted(&audit);
    if (audit.vacancy.scheme != SCHEME_NONE) {
        record_extended(&audit);
        record_facts(&audit);
    }
}
