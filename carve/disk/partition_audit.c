#include "carve/disk/partition_audit.h"

#define MBR_REACH ((uint64_t)UINT32_MAX * SECTOR)

struct audit {
    const struct disk *disk;
    const struct partition_table *table;
    salvor_case *found;
    struct volume *whole;
    struct pool *scratch;
    enum table_scheme scheme; /* of the table as it will be */
    struct range usable;      /* where that table can place a partition */
    unsigned entry_count;
    struct ranges numbers; /* of the entries in use */
    struct ranges space;   /* of the partitions that stay, and of the volumes */
};

static struct structure *add_partition(const struct audit *audit, const struct partition *partition,
                                       enum structure_state state)
{
    struct volume *whole = audit->whole;
    struct structure *structure =
        volume_add_structure(whole, STRUCTURE_PARTITION, partition->offset, partition->length, state);
    structure->container = true;
    partition_store_facts(&whole->pool, structure,
                          &(struct partition_facts){partition->number, partition->type, partition->record});
    return structure;
}

static struct volume *volume_starting_at(const salvor_case *found, uint64_t offset)
{
    EACH_OF (volume, &found->volumes)
        if (volume->format && volume->offset == offset)
            return volume;
    return NULL;
}

/* Whether a volume other than `own` lies in the range. */
static bool covers_other_volume(const salvor_case *found, const struct partition *partition,
                                const struct volume *own)
{
    EACH_OF (volume, &found->volumes)
        if (volume->format && volume != own && volume->offset < partition->offset + partition->length &&
            partition->offset < volume->offset + volume->length)
            return true;
    return false;
}

static uint8_t usual_type(const struct volume *volume)
{
    return volume->partition_type ? volume->partition_type : MBR_TYPE_DATA;
}

static void check_type(struct volume *volume, const struct partition *partition)
{
    static const uint8_t fat_types[] = {0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E, 0xEF};
    uint64_t usual = usual_type(volume);
    bool alike = memchr(fat_types, (int)usual, sizeof fat_types) &&
                 memchr(fat_types, partition->type, sizeof fat_types);
    if (partition->type && usual != MBR_TYPE_DATA && usual != partition->type && !alike)
        volume_report(volume, FINDING_PARTITION_TYPE, partition->offset, NULL,
                      "Partition %u has the type 0x%02X, where 0x%02" PRIX64 " is usual.", partition->number,
                      partition->type, usual);
}

static bool can_span(const struct audit *audit, uint64_t offset, uint64_t length)
{
    uint64_t unit = audit->table->sector_size;
    return offset >= audit->usable.start && fits(offset, round_up(length, unit), audit->usable.end) &&
           offset % unit == 0;
}

static void audit_listed(struct audit *audit, struct partition partition)
{
    struct volume *volume = volume_starting_at(audit->found, partition.offset);
    bool overlaps = covers_other_volume(audit->found, &partition, volume);
    enum structure_state state = STATE_SOUND;
    if (!volume && overlaps && !ranges_contain(&audit->disk->foreign, partition.offset)) {
        volume_report(audit->whole, FINDING_PARTITION_TABLE_DAMAGED, partition.offset, NULL,
                      "Partition %u does not start where the volume in it does.", partition.number);
        add_partition(audit, &partition, STATE_WRONG);
        return;
    }
    if (volume && (overlaps || partition.length < volume->length) &&
        can_span(audit, volume->offset, volume->length)) {
        volume_report(volume, overlaps ? FINDING_PARTITION_TABLE_DAMAGED : FINDING_PARTITION_TOO_SHORT,
                      partition.offset, NULL,
                      "Partition %u has %" PRIu64 " bytes, and the volume in it %" PRIu64 ".",
                      partition.number, partition.length, volume->length);
        partition.length = round_up(volume->length, audit->table->sector_size);
        state = overlaps ? STATE_LONG : STATE_SHORT;
    }
    if (volume)
        check_type(volume, &partition);
    add_partition(audit, &partition, state);
    ranges_add(audit->scratch, &audit->numbers, partition.number, partition.number + 1);
    ranges_add(audit->scratch, &audit->space, partition.offset, partition.offset + partition.length);
}

/* Finds an entry for an unlisted volume, and in an extended partition a sector for its record. */
static bool find_room(struct audit *audit, struct partition *partition)
{
    const struct range *extended = &audit->table->extended;
    uint64_t end = partition->offset + partition->length;
    if (!can_span(audit, partition->offset, partition->length) ||
        ranges_overlap(&audit->space, partition->offset, end))
        return false;
    bool logical = partition->offset < extended->end && end > extended->start;
    if (logical) {
        partition->record = partition->offset - SECTOR;
        if (partition->offset <= extended->start || end > extended->end ||
            ranges_contain(&audit->space, partition->record))
            return false;
    }
    unsigned number = logical ? MBR_ENTRIES + 1 : 1;
    while (ranges_contain(&audit->numbers, number))
        number++;
    partition->number = number;
    return logical || number <= audit->entry_count;
}

static void audit_unlisted(struct audit *audit, struct volume *volume)
{
    struct partition partition = {
        .offset = volume->offset,
        .length = round_up(volume->length, audit->table->sector_size),
        .type = usual_type(volume),
        .record = NOWHERE,
    };
    if (audit->scheme == SCHEME_NONE || !find_room(audit, &partition)) {
        volume_report(volume, FINDING_PARTITION_NO_ROOM, volume->offset, NULL,
                      "The volume starts at offset %" PRIu64 ", and no table can list it.", volume->offset);
        return;
    }
    volume_report(volume, FINDING_PARTITION_MISSING, volume->offset, NULL,
                  "The volume starts at offset %" PRIu64 ", but %s.", volume->offset,
                  audit->table->scheme == SCHEME_NONE ? "the source has no partition table"
                                                      : "the table has no such entry");
    add_partition(audit, &partition, STATE_MISSING);
    ranges_add(audit->scratch, &audit->numbers, partition.number, partition.number + 1);
    ranges_add(audit->scratch, &audit->space, partition.offset, partition.offset + partition.length);
}

/* An existing table keeps its scheme. A new one is an MBR where that can hold all the volumes. */
static void choose_scheme(struct audit *audit)
{
    const salvor_case *found = audit->found;
    const struct partition_table *table = audit->table;
    const uint64_t gpt_size = GPT_COPY_SECTORS * SECTOR;
    audit->scheme = table->scheme;
    if (table->scheme == SCHEME_NONE && found->volumes.count > 1 &&
        !ranges_contain(&audit->disk->foreign, 0)) {
        const struct volume *last = *LAST(&found->volumes);
        bool beyond_mbr = found->volumes.count - 1 > MBR_ENTRIES || last->offset + last->length > MBR_REACH;
        audit->scheme =
            beyond_mbr && found->volumes.at[1]->offset >= SECTOR + gpt_size ? SCHEME_GPT : SCHEME_MBR;
    }
    audit->usable = (struct range){SECTOR, MBR_REACH};
    audit->entry_count = MBR_ENTRIES;
    if (table->scheme == SCHEME_GPT) {
        audit->usable = (struct range){table->gpt.first_usable * table->sector_size,
                                       (table->gpt.last_usable + 1) * table->sector_size};
        audit->entry_count = table->gpt.entry_count;
    } else if (audit->scheme == SCHEME_GPT) {
        /* The new image grows by the backup, if the last volume leaves no room for it. */
        audit->usable = (struct range){SECTOR + gpt_size, NOWHERE};
        audit->entry_count = GPT_ENTRIES;
    }
}

static void record_table(struct audit *audit)
{
    const struct partition_table *table = audit->table;
    struct volume *whole = audit->whole;
    struct table_facts facts = {audit->scheme, 0, NOWHERE};
    if (table->scheme == SCHEME_GPT)
        facts = (struct table_facts){SCHEME_GPT, (uint32_t)table->sector_size,
                                     table->gpt.own_sector * table->sector_size};
    table_store_facts(whole, &facts);
    EACH (part, &table->parts) {
        volume_add_structure(whole, part->kind, part->offset, part->length, sound_if(!part->problem));
        if (part->problem)
            volume_report(whole, FINDING_PARTITION_TABLE_DAMAGED, part->offset, NULL, "The %s %s.",
                          structure_kind_names.names[part->kind], part->problem);
    }
    if (table->extended_number) {
        struct partition extended = {table->extended_number, table->extended.start,
                                     table->extended.end - table->extended.start, MBR_TYPE_EXTENDED, NOWHERE};
        add_partition(audit, &extended, STATE_SOUND)->kind = STRUCTURE_EXTENDED_PARTITION;
        ranges_add(audit->scratch, &audit->numbers, extended.number, extended.number + 1);
    }
}

void partitions_audit(const struct disk *disk, salvor_case *found)
{
    SCRATCH(scratch);
    struct audit audit = {disk, &disk->table, found, found->volumes.at[0], &scratch};
    /* A volume that starts in sector 0 has taken the place of whatever table is still to be seen. */
    bool flat = volume_starting_at(found, 0) != NULL;
    if (!flat)
        choose_scheme(&audit);
    if (audit.scheme != SCHEME_NONE) {
        record_table(&audit);
        EACH (partition, &disk->table.partitions)
            audit_listed(&audit, *partition);
    }
    EACH_OF (volume, &found->volumes)
        if (volume->offset && !partition_starting_at(&disk->table, volume->offset))
            audit_unlisted(&audit, volume);
}
