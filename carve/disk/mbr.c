#include "carve/disk/mbr.h"

#include "carve/disk/clues.h"
#include "lib/base/limits.h"

/* Partitioning tools leave less than this between a logical partition and the next record. */
#define RECORD_REACH (2 * MIB)

enum {
    FIRST_LOGICAL_NUMBER = MBR_ENTRIES + 1,
    /* The later entries of a record are rarely used, and some systems leave junk in them. */
    TRUSTED_ENTRIES = 2,
    TRACK_SECTORS = 63,
};

static const char senseless[] = "has an entry that makes no sense";

struct chain {
    struct pool *pool;
    struct source *source;
    struct partition_table *table;
    struct range extended;
    unsigned number; /* of the next logical partition */
    bool broken;     /* no other system gets this far */
};

static void add_logical(struct chain *chain, struct range place, uint8_t type, uint64_t record)
{
    PUSH(chain->pool, &chain->table->partitions,
         (struct partition){chain->number++, place.start, place.end - place.start, type, record,
                            chain->broken});
}

static struct range place_of(const struct chain *chain, const struct mbr_entry *entry, uint64_t base)
{
    uint64_t start = base + entry->first * chain->table->sector_size;
    return (struct range){start, start + entry->count * chain->table->sector_size};
}

/* Lists the record's partitions. `span` is what the link to it covers. False if an entry is nonsense. */
static bool read_entries(struct chain *chain, const uint8_t *sector, struct range span)
{
    bool sound = true;
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        struct range place = place_of(chain, &entry, span.start);
        if (mbr_is_empty(&entry) || mbr_is_extended(entry.type) ||
            (i >= TRUSTED_ENTRIES && place.end > MIN(span.end, chain->extended.end)))
            continue;
        if (entry.first && place.start < MAX(chain->extended.end, chain->source->size))
            add_logical(chain, place, entry.type, span.start);
        else
            sound &= i >= TRUSTED_ENTRIES;
    }
    return sound;
}

/* Whether the sector at `offset` is the record of a partition in space that nothing claims so far. */
static bool is_stray_record(const struct chain *chain, const uint8_t *sector, uint64_t offset)
{
    struct mbr_entry entry = mbr_decode_entry(sector, 0);
    struct range place = place_of(chain, &entry, offset);
    return has_boot_signature(sector) && !clues_is_boot_sector(sector) && mbr_is_well_formed(&entry) &&
           entry.first && !mbr_is_extended(entry.type) && place.end <= chain->extended.end &&
           !partitions_claim(chain->table, offset, place.end);
}

/* The first stray record in the range, or NOWHERE. A `bare` one has no boot code and no identifier. */
static uint64_t find_record(const struct chain *chain, struct range range, bool bare)
{
    SCRATCH(scratch);
    range.end = MIN(range.end, MIN(chain->extended.end, chain->source->size));
    if (range.start >= range.end)
        return NOWHERE;
    uint8_t *bytes = pool_alloc(&scratch, round_up(range.end - range.start, SECTOR), 1);
    source_read(chain->source, range.start, bytes, range.end - range.start);
    for (uint64_t at = range.start; at < range.end; at += chain->table->sector_size) {
        const uint8_t *sector = bytes + (at - range.start);
        if (is_stray_record(chain, sector, at) && (!bare || is_zero(sector, MBR_ENTRIES_AT)))
            return at;
    }
    return NOWHERE;
}

static uint64_t find_record_near(const struct chain *chain, uint64_t from)
{
    return find_record(chain, (struct range){from, from + RECORD_REACH}, false);
}

/* Looks at each boundary of 1 MiB and the track before it, where the MBR of an image in a file may be too. */
static uint64_t find_record_far(const struct chain *chain, uint64_t from)
{
    uint64_t unit = chain->table->sector_size;
    uint64_t record = NOWHERE;
    /* This also spares the search when the table is only being tried with larger sectors. */
    if (chain->extended.end > chain->source->size)
        return NOWHERE;
    for (uint64_t at = round_up(from + 1, MIB);
         record == NOWHERE && at < chain->extended.end && !is_interrupted(chain->source->options); at += MIB)
        record = find_record(chain, (struct range){MAX(from, at - TRACK_SECTORS * unit), at + unit}, true);
    return record;
}

/* Lists the foreign volume, if any, that a destroyed record stood for. Our own volumes are found anyway. */
static void recover_foreign(struct chain *chain, struct range span)
{
    uint64_t unit = chain->table->sector_size;
    const uint64_t starts[] = {span.start + unit, span.start + TRACK_SECTORS * unit,
                               round_up(span.start + unit, MIB), span.start + MIB};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        struct range place = {starts[i], MIN(span.end, chain->extended.end)};
        uint8_t type = clues_foreign_type(chain->source, place);
        if (type && !partitions_claim(chain->table, place.start, place.end))
            add_logical(chain, place, type, span.start);
    }
}

/* Where the chain goes on behind a break: after the last partition, after what the link covered, or later. */
static struct range resume(const struct chain *chain, struct range span)
{
    const struct partitions *listed = &chain->table->partitions;
    bool has_logical = listed->count && LAST(listed)->record != NOWHERE;
    uint64_t from = has_logical ? partition_end(LAST(listed)) : chain->extended.start;
    uint64_t record = has_logical ? find_record_near(chain, from) : NOWHERE;
    if (record == NOWHERE)
        record = find_record_near(chain, span.end);
    if (record == NOWHERE)
        record = find_record_far(chain, from);
    return (struct range){record, chain->extended.end};
}

static bool is_listed(const struct partition_table *table, uint64_t record)
{
    EACH (part, &table->parts)
        if (part->offset == record)
            return true;
    return false;
}

static void add_record(const struct chain *chain, uint64_t offset, const char *problem)
{
    PUSH(chain->pool, &chain->table->parts,
         (struct table_part){STRUCTURE_LOGICAL_RECORD, offset, SECTOR, problem});
}

/* An extended partition that never held anything may have no record, and the source may end first. */
static struct range skip_lost_record(struct chain *chain, struct range span)
{
    size_t listed = chain->table->partitions.count;
    chain->broken = true;
    struct range next = span.start < chain->source->size ? resume(chain, span) : (struct range){NOWHERE};
    recover_foreign(
        chain, (struct range){span.start, next.start > span.start ? MIN(span.end, next.start) : span.end});
    bool expected = span.start == chain->extended.start
                        ? next.start != NOWHERE || chain->table->partitions.count > listed
                        : span.start < chain->source->size;
    add_record(chain, span.start, expected ? "is destroyed" : NULL);
    return next;
}

static bool is_record(const uint8_t *sector)
{
    return mbr_lacks_only_signature(sector) || (has_boot_signature(sector) && !clues_is_boot_sector(sector));
}

/* Reads the record at the start of `span`, and returns the span of the next. Its start may be NOWHERE. */
static struct range read_record(struct chain *chain, struct range span)
{
    const struct range none = {NOWHERE, NOWHERE};
    uint8_t sector[SECTOR];
    source_read(chain->source, span.start, sector, SECTOR);
    if (!is_record(sector))
        return skip_lost_record(chain, span);
    bool sound = read_entries(chain, sector, span);
    unsigned slot = mbr_find_link(sector);
    struct mbr_entry link = slot < MBR_ENTRIES ? mbr_decode_entry(sector, slot) : (struct mbr_entry){0};
    struct range next = mbr_is_empty(&link) ? none : place_of(chain, &link, chain->extended.start);
    bool astray = next.start != NOWHERE && (next.start == span.start || is_listed(chain->table, next.start) ||
                                            next.start >= MAX(chain->extended.end, chain->source->size));
    if (!has_boot_signature(sector))
        add_record(chain, span.start, "has lost its signature");
    else
        add_record(chain, span.start, sound && !astray ? NULL : senseless);
    chain->broken |= astray;
    return astray ? resume(chain, span) : next;
}

/* Linux refuses a table for one wrong flag. The entry itself may be as good as ever. */
static bool is_usable(const struct mbr_entry *entry, const struct partition *partition, const uint8_t *sector,
                      const struct source *source)
{
    if (mbr_is_empty(entry) || entry->type == MBR_TYPE_PROTECTIVE ||
        (!entry->first && mbr_is_extended(entry->type)))
        return false;
    return mbr_is_well_formed(entry) ||
           (entry->type && partition_end(partition) <= source->size && !clues_is_boot_sector(sector));
}

/*
 * An extended partition that opens with a boot sector has the wrong type, and one that opens inside another
 * partition the wrong start. Returns false for either, and lists what the entry stands for, if anything.
 */
static bool add_extended(struct pool *pool, struct source *source, struct partition_table *table,
                         struct partition extended)
{
    uint8_t sector[SECTOR];
    source_read(source, extended.offset, sector, SECTOR);
    bool astray = !is_record(sector) && partitions_claim(table, extended.offset, extended.offset + SECTOR);
    if (!is_record(sector) && !astray && clues_is_boot_sector(sector)) {
        PUSH(pool, &table->partitions, extended);
        return false;
    }
    const struct chain chain = {pool, source, table, {extended.offset, partition_end(&extended)}};
    if (astray)
        extended.offset = find_record_far(&chain, extended.offset);
    if (extended.offset != NOWHERE)
        PUSH(pool, &table->extended, extended);
    return !astray;
}

/*
 * Whether a partition is an extended one whose type has been hit. A disk image that fills a partition opens
 * with a table too, but that has boot code or an identifier.
 */
static bool opens_with_record(struct source *source, const struct partition *partition, uint64_t unit)
{
    uint8_t sector[SECTOR];
    source_read(source, partition->offset, sector, SECTOR);
    struct mbr_entry entry = mbr_decode_entry(sector, 0);
    struct mbr_entry second = mbr_decode_entry(sector, 1);
    struct partition logical = {0, partition->offset + entry.first * unit, entry.count * unit, entry.type};
    return has_boot_signature(sector) && is_zero(sector, MBR_ENTRIES_AT) && mbr_is_well_formed(&entry) &&
           entry.first && partition_end(&logical) <= partition_end(partition) &&
           (mbr_is_empty(&second) || mbr_is_extended(second.type)) && clues_weigh(source, &logical, unit) &&
           !clues_weigh(source, partition, unit);
}

static void read_chains(struct pool *pool, struct source *source, struct partition_table *table)
{
    struct chain chain = {pool, source, table, .number = FIRST_LOGICAL_NUMBER};
    EACH (extended, &table->extended) {
        chain.extended = (struct range){extended->offset, partition_end(extended)};
        chain.broken = false;
        struct range span = chain.extended;
        while (span.start != NOWHERE && !is_listed(table, span.start) &&
               MAX(table->parts.count, table->partitions.count) < LIMIT_VOLUMES)
            span = read_record(&chain, span);
    }
}

void mbr_read(struct pool *pool, struct source *source, uint64_t sector_size, struct partition_table *table)
{
    uint8_t sector[SECTOR];
    source_read(source, 0, sector, SECTOR);
    *table = (struct partition_table){SCHEME_MBR, sector_size, has_boot_signature(sector)};
    const char *problem = table->in_force ? NULL : "has lost its signature";
    struct partitions extended = {0};
    bool reaches_source = false;
    for (unsigned i = 0; i < MBR_ENTRIES && (table->in_force || mbr_lacks_only_signature(sector)); i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        struct partition partition = {i + 1, entry.first * sector_size, entry.count * sector_size, entry.type,
                                      NOWHERE};
        bool usable = is_usable(&entry, &partition, sector, source);
        if (entry.type == MBR_TYPE_PROTECTIVE)
            problem = "protects a GPT that is gone";
        else if (!mbr_has_valid_flag(&entry) || (!usable && !mbr_is_empty(&entry)))
            problem = senseless;
        reaches_source |= usable && partition.offset < source->size;
        if (usable && !mbr_is_extended(entry.type) && opens_with_record(source, &partition, sector_size)) {
            partition.type = MBR_TYPE_EXTENDED_LBA;
            problem = senseless;
        }
        if (usable && mbr_is_extended(partition.type))
            PUSH(pool, &extended, partition);
        else if (usable)
            PUSH(pool, &table->partitions, partition);
    }
    if (!reaches_source) {
        *table = (struct partition_table){.sector_size = sector_size};
        return;
    }
    EACH (partition, &extended)
        problem = add_extended(pool, source, table, *partition) ? problem : senseless;
    PUSH(pool, &table->parts, (struct table_part){STRUCTURE_MBR, 0, SECTOR, problem});
    read_chains(pool, source, table);
}
