#include "carve/disk/partitions.h"

#include "lib/base/limits.h"

enum {
    FIRST_LOGICAL_NUMBER = MBR_ENTRIES + 1,
    LARGE_SECTOR = 4096,
};

struct table_reader {
    struct pool *pool;
    struct source *source;
    struct partition_table *table;
};

static void add_part(const struct table_reader *reader, enum structure_kind kind, uint64_t offset,
                     uint64_t length, const char *problem)
{
    PUSH(reader->pool, &reader->table->parts, (struct table_part){kind, offset, length, problem});
}

static bool is_well_formed(const struct mbr_entry *entry)
{
    return (entry->flag & 0x7F) == 0 && entry->first && entry->count;
}

static void read_logical_partitions(const struct table_reader *reader)
{
    struct partition_table *table = reader->table;
    unsigned number = FIRST_LOGICAL_NUMBER;
    struct ranges seen = {0};
    for (uint64_t record = table->extended.start; table->parts.count < LIMIT_VOLUMES;) {
        uint8_t sector[SECTOR];
        source_read(reader->source, record, sector, SECTOR);
        ranges_add(reader->pool, &seen, record, record + SECTOR);
        struct mbr_entry own = mbr_decode_entry(sector, 0);
        struct mbr_entry link = mbr_decode_entry(sector, 1);
        /* An extended partition that never held anything may have no record, and the source may end first. */
        if (!has_boot_signature(sector)) {
            bool expected = record != table->extended.start && record < reader->source->size;
            add_part(reader, STRUCTURE_LOGICAL_RECORD, record, SECTOR, expected ? "is destroyed" : NULL);
            return;
        }
        uint64_t offset = record + own.first * SECTOR;
        bool valid = is_well_formed(&own) && offset < table->extended.end;
        if (valid)
            PUSH(reader->pool, &table->partitions,
                 (struct partition){number++, offset, own.count * SECTOR, own.type, record});
        uint64_t next = table->extended.start + link.first * SECTOR;
        bool leads_on = !mbr_is_empty(&link) && next < table->extended.end && !ranges_contain(&seen, next);
        bool sound = (valid || mbr_is_empty(&own)) && (leads_on || mbr_is_empty(&link));
        add_part(reader, STRUCTURE_LOGICAL_RECORD, record, SECTOR,
                 sound ? NULL : "has an entry that makes no sense");
        if (!leads_on)
            return;
        record = next;
    }
}

static void read_mbr(const struct table_reader *reader, const uint8_t *sector)
{
    struct partition_table *table = reader->table;
    bool sound = true;
    bool reaches_source = false;
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        struct partition partition = {i + 1, entry.first * SECTOR, entry.count * SECTOR, entry.type, NOWHERE};
        if (!is_well_formed(&entry)) {
            sound &= mbr_is_empty(&entry);
            continue;
        }
        reaches_source |= partition.offset < reader->source->size;
        if (mbr_is_extended(entry.type) && !table->extended_number) {
            table->extended = (struct range){partition.offset, partition.offset + partition.length};
            table->extended_number = partition.number;
        } else {
            PUSH(reader->pool, &table->partitions, partition);
        }
    }
    if (!reaches_source) {
        *table = (struct partition_table){.sector_size = SECTOR};
        return;
    }
    table->scheme = SCHEME_MBR;
    add_part(reader, STRUCTURE_MBR, 0, SECTOR, sound ? NULL : "has an entry that makes no sense");
    if (table->extended_number)
        read_logical_partitions(reader);
}

/* The array of entries if the copy at this sector is whole, otherwise NULL. */
static uint8_t *read_gpt_copy(const struct table_reader *reader, uint64_t number, struct gpt_header *header)
{
    uint8_t sector[SECTOR];
    source_read(reader->source, number * reader->table->sector_size, sector, SECTOR);
    if (!gpt_decode_header(sector, header) || header->own_sector != number)
        return NULL;
    size_t size = gpt_array_size(header);
    uint8_t *array = pool_alloc(reader->pool, size, 1);
    source_read(reader->source, header->array_sector * reader->table->sector_size, array, size);
    return gpt_checksum(array, size) == header->array_checksum ? array : NULL;
}

static void add_gpt_entries(const struct table_reader *reader, const uint8_t *array)
{
    struct partition_table *table = reader->table;
    for (unsigned i = 0; i < table->gpt.entry_count && table->partitions.count < LIMIT_VOLUMES; i++) {
        struct gpt_entry entry = gpt_decode_entry(array + (size_t)i * table->gpt.entry_size);
        if (!is_zero(entry.type, sizeof entry.type) && entry.first <= entry.last &&
            entry.last <= table->gpt.last_usable)
            PUSH(reader->pool, &table->partitions,
                 (struct partition){i + 1, entry.first * table->sector_size,
                                    (entry.last - entry.first + 1) * table->sector_size, 0, NOWHERE});
    }
}

static bool read_gpt(const struct table_reader *reader, bool has_guard)
{
    struct partition_table *table = reader->table;
    uint64_t unit = table->sector_size;
    struct gpt_header first = {0};
    struct gpt_header second = {0};
    const uint8_t *primary = read_gpt_copy(reader, 1, &first);
    uint64_t last = primary ? first.other_sector : MAX(reader->source->size / unit, 1) - 1;
    const uint8_t *backup = last > 1 ? read_gpt_copy(reader, last, &second) : NULL;
    if (!primary && !backup)
        return false;
    table->scheme = SCHEME_GPT;
    table->gpt = primary ? first : second;
    add_gpt_entries(reader, primary ? primary : backup);

    uint64_t size = unit + round_up(gpt_array_size(&table->gpt), unit);
    add_part(reader, STRUCTURE_MBR, 0, SECTOR, has_guard ? NULL : "no longer protects the GPT");
    add_part(reader, STRUCTURE_GPT, unit, size, primary ? NULL : "is destroyed");
    /* An image is often cut after its last partition, which harms nothing. */
    if ((last + 1) * unit <= reader->source->size && (last + 1) * unit > 2 * size)
        add_part(reader, STRUCTURE_GPT_BACKUP, (last + 1) * unit - size, size,
                 backup && second.array_checksum == table->gpt.array_checksum
                     ? NULL
                     : "is destroyed or out of date");
    return true;
}

void partitions_read(struct pool *pool, struct source *source, struct partition_table *table)
{
    const struct table_reader reader = {pool, source, table};
    uint8_t sector[SECTOR];
    source_read(source, 0, sector, SECTOR);
    bool has_guard = false;
    for (unsigned i = 0; i < MBR_ENTRIES && has_boot_signature(sector); i++)
        has_guard |= mbr_decode_entry(sector, i).type == MBR_TYPE_PROTECTIVE;

    /* An MBR that protects no GPT is newer than any GPT that is still there. */
    *table = (struct partition_table){.sector_size = SECTOR};
    if (has_boot_signature(sector) && !has_guard)
        read_mbr(&reader, sector);
    if (table->scheme == SCHEME_MBR || read_gpt(&reader, has_guard))
        return;
    table->sector_size = LARGE_SECTOR;
    if (!read_gpt(&reader, has_guard))
        table->sector_size = SECTOR;
}

const struct partition *partition_starting_at(const struct partition_table *table, uint64_t offset)
{
    EACH (partition, &table->partitions)
        if (partition->offset == offset)
            return partition;
    return NULL;
}
