#include "carve/disk/vacancy.h"

#include "carve/disk/clues.h"

/* Partitioning tools put a record no further than this before its partition. */
#define RECORD_DISTANCE MIB

static struct vacancy vacancy_of_mbr(struct pool *pool, const struct disk *disk)
{
    uint64_t unit = disk->table.sector_size;
    return (struct vacancy){pool, disk, SCHEME_MBR, {unit, UINT32_MAX * unit}, MBR_ENTRIES};
}

static void enter_parts(struct vacancy *vacancy)
{
    /* A destroyed record leaves the chain, unless it is taken up again. */
    EACH (part, &vacancy->disk->table.parts)
        if (part->kind != STRUCTURE_LOGICAL_RECORD || !part->problem)
            ranges_add(vacancy->pool, &vacancy->space, part->offset, part->offset + part->length);
}

struct vacancy vacancy_of_table(struct pool *pool, const struct disk *disk)
{
    const struct partition_table *table = &disk->table;
    struct vacancy vacancy = vacancy_of_mbr(pool, disk);
    if (table->scheme == SCHEME_GPT)
        vacancy = (struct vacancy){pool, disk, SCHEME_GPT, table->usable, table->entry_count};
    EACH (extended, &table->extended) {
        PUSH(pool, &vacancy.extended, *extended);
        ranges_add(pool, &vacancy.numbers, extended->number, extended->number + 1);
    }
    enter_parts(&vacancy);
    return vacancy;
}

struct vacancy vacancy_of_new_table(struct pool *pool, const struct disk *disk,
                                    const struct partitions *wanted)
{
    struct vacancy mbr = vacancy_of_mbr(pool, disk);
    uint64_t unit = disk->table.sector_size;
    uint64_t copy = gpt_usual_copy_size(unit);
    struct range all = {NOWHERE, 0};
    EACH (partition, wanted)
        all = (struct range){MIN(all.start, partition->offset), MAX(all.end, partition_end(partition))};
    /* The new image grows by the backup, if the last partition leaves no room for it. */
    uint64_t size = round_down(disk->source->size, unit);
    uint64_t backup = MAX(all.end, size - MIN(size, copy));
    bool needed = wanted->count > MBR_ENTRIES || all.end > mbr.usable.end;
    bool harmless =
        clues_is_blank(disk->source, unit, unit + copy) && clues_is_blank(disk->source, backup, size);
    /* Past the reach of an MBR there is no choice. */
    if (!needed || all.start < unit + copy || (!harmless && all.end <= mbr.usable.end))
        return mbr;
    return (struct vacancy){pool, disk, SCHEME_GPT, {unit + copy, NOWHERE}, GPT_ENTRIES};
}

static struct partition *extended_around(const struct vacancy *vacancy, uint64_t start, uint64_t end)
{
    EACH (extended, &vacancy->extended)
        if (partition_overlaps(extended, start, end))
            return extended;
    return NULL;
}

static void enter(struct vacancy *vacancy, const struct partition *partition)
{
    ranges_add(vacancy->pool, &vacancy->numbers, partition->number, partition->number + 1);
    ranges_add(vacancy->pool, &vacancy->space, partition->offset, partition_end(partition));
    if (partition->record == NOWHERE)
        return;
    ranges_add(vacancy->pool, &vacancy->space, partition->record, partition->record + SECTOR);
    const struct partition *before = partition_starting_at(&vacancy->disk->table, partition->offset);
    struct partition *extended = extended_around(vacancy, partition->record, partition->record + 1);
    if (extended && (!before || before->length < partition->length))
        extended->length = MAX(extended->length, partition_end(partition) - extended->offset);
}

void vacancy_settle(struct vacancy *vacancy, const struct partitions *kept)
{
    vacancy->space.count = 0;
    enter_parts(vacancy);
    EACH (partition, kept)
        enter(vacancy, partition);
}

bool vacancy_can_span(const struct vacancy *vacancy, uint64_t offset, uint64_t length)
{
    if (vacancy->scheme == SCHEME_NONE)
        return false;
    uint64_t unit = vacancy->disk->table.sector_size;
    return offset >= vacancy->usable.start && fits(offset, round_up(length, unit), vacancy->usable.end) &&
           offset % unit == 0;
}

static bool is_record(const struct vacancy *vacancy, uint64_t offset)
{
    EACH (part, &vacancy->disk->table.parts)
        if (part->kind == STRUCTURE_LOGICAL_RECORD && part->offset == offset)
            return true;
    return false;
}

/* Whether the sector is what is left of the record of a partition at `start`. */
static bool was_record_of(const struct vacancy *vacancy, uint64_t offset, uint64_t start)
{
    uint8_t sector[SECTOR];
    source_read(vacancy->disk->source, offset, sector, SECTOR);
    return has_boot_signature(sector) &&
           offset + mbr_decode_entry(sector, 0).first * vacancy->disk->table.sector_size == start;
}

static bool lies_in_volume(const struct vacancy *vacancy, uint64_t offset)
{
    EACH (volume, &vacancy->disk->placed)
        if (volume->start <= offset && offset < volume->end)
            return true;
    return false;
}

/* A sector from `floor` on for the record of a partition at `start`: its old one, or else a blank one. */
static uint64_t find_record(const struct vacancy *vacancy, uint64_t floor, uint64_t start)
{
    uint64_t unit = vacancy->disk->table.sector_size;
    uint64_t blank = NOWHERE;
    floor = MAX(floor, start - MIN(start, RECORD_DISTANCE));
    for (uint64_t at = start; at >= floor + unit;) {
        at -= unit;
        if (lies_in_volume(vacancy, at))
            break;
        if (is_record(vacancy, at))
            return at;
        if (ranges_contain(&vacancy->space, at))
            break;
        if (was_record_of(vacancy, at, start))
            return at;
        if (blank == NOWHERE && clues_is_blank(vacancy->disk->source, at, at + SECTOR))
            blank = at;
    }
    return blank;
}

static unsigned free_number(const struct vacancy *vacancy, unsigned from)
{
    while (ranges_contain(&vacancy->numbers, from))
        from++;
    return from;
}

/* The last entry of an MBR becomes an extended partition, if more partitions follow with nothing between. */
static void open_extended(struct vacancy *vacancy, const struct partition *partition,
                          const struct partitions *wanted)
{
    unsigned number = free_number(vacancy, 1);
    if (vacancy->scheme != SCHEME_MBR || vacancy->extended.count || number > MBR_ENTRIES ||
        free_number(vacancy, number + 1) <= MBR_ENTRIES)
        return;
    uint64_t end = 0;
    for (const struct partition *later = partition + 1; later <= LAST(wanted); later++)
        if (later->offset > partition->offset && vacancy_can_span(vacancy, later->offset, later->length) &&
            !ranges_overlap(&vacancy->space, partition->offset, partition_end(later)) &&
            find_record(vacancy, partition_end(partition), later->offset) != NOWHERE)
            end = MAX(end, partition_end(later));
    uint64_t start = end ? find_record(vacancy, vacancy->usable.start, partition->offset) : NOWHERE;
    if (start == NOWHERE)
        return;
    PUSH(vacancy->pool, &vacancy->extended,
         (struct partition){number, start, end - start, MBR_TYPE_EXTENDED_LBA, NOWHERE});
    ranges_add(vacancy->pool, &vacancy->numbers, number, number + 1);
}

bool vacancy_take(struct vacancy *vacancy, struct partition *partition, const struct partitions *wanted)
{
    if (!vacancy_can_span(vacancy, partition->offset, partition->length) ||
        ranges_overlap(&vacancy->space, partition->offset, partition_end(partition)))
        return false;
    open_extended(vacancy, partition, wanted);
    const struct partition *extended = extended_around(vacancy, partition->offset, partition_end(partition));
    if (extended) {
        partition->record = find_record(vacancy, extended->offset, partition->offset);
        partition->number = free_number(vacancy, MBR_ENTRIES + 1);
        if (partition->record == NOWHERE)
            return false;
    } else {
        if (!partition->number || partition->number > vacancy->entry_count ||
            ranges_contain(&vacancy->numbers, partition->number))
            partition->number = free_number(vacancy, 1);
        if (partition->number > vacancy->entry_count)
            return false;
    }
    enter(vacancy, partition);
    return true;
}
