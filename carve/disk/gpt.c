#include "carve/disk/gpt.h"

#include "carve/disk/clues.h"
#include "lib/base/limits.h"

/* An array is moved to make room for a boot loader, and none is larger than this. */
#define ARRAY_REACH (32 * MIB)

/* How much is left of a GPT, least first. */
enum survival {
    SURVIVES_NOTHING,
    SURVIVES_UNVERIFIED, /* entries for which no checksum vouches */
    SURVIVES_IN_PARTS,   /* a header, and an array that has its checksum */
    SURVIVES_PRIMARY,
};

struct copy {
    bool has_header;
    bool whole; /* with the array that the header names */
    struct gpt_header header;
};

/* The GPT as it reads with one sector size. */
struct reading {
    struct pool *pool;
    struct source *source;
    uint64_t unit;
    uint64_t guarded_end; /* the last sector of the disk, if a protective MBR gives one; or 0 */
    bool guarded;
    struct copy primary;
    struct copy backup;

    enum survival survival;
    struct gpt_header header; /* the one that is believed; its `own_sector` is 0 if it is made up */
    uint64_t array_offset;    /* of the array that is believed */
};

static const uint8_t *load_array(const struct reading *reading, const struct gpt_header *header,
                                 uint64_t offset)
{
    uint8_t *array = pool_alloc(reading->pool, gpt_array_size(header), 1);
    source_read(reading->source, offset, array, gpt_array_size(header));
    return array;
}

static bool has_array_at(const struct reading *reading, const struct gpt_header *header, uint64_t number)
{
    return gpt_checksum(load_array(reading, header, number * reading->unit), gpt_array_size(header)) ==
           header->array_checksum;
}

static uint64_t array_sectors(const struct reading *reading, const struct gpt_header *header)
{
    return divide_up(gpt_array_size(header), reading->unit);
}

static struct copy read_copy(const struct reading *reading, uint64_t number)
{
    uint8_t sector[SECTOR];
    struct copy copy = {0};
    source_read(reading->source, number * reading->unit, sector, SECTOR);
    copy.has_header = gpt_decode_header(sector, &copy.header) && copy.header.own_sector == number;
    copy.whole = copy.has_header && has_array_at(reading, &copy.header, copy.header.array_sector);
    return copy;
}

/*
 * An image may be longer than its disk, and a card may keep the backup of an earlier table at its end. So the
 * protective MBR is asked first, and a backup that knows the primary array is better than any other.
 */
static struct copy find_backup(const struct reading *reading, uint64_t data_end)
{
    struct copy best = {0};
    const uint64_t ends[] = {reading->guarded_end + 1, reading->source->size / reading->unit,
                             divide_up(data_end, reading->unit)};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        struct copy copy = ends[i] > GPT_USUAL_ARRAY ? read_copy(reading, ends[i] - 1) : (struct copy){0};
        if (copy.has_header && has_array_at(reading, &copy.header, GPT_USUAL_ARRAY))
            return copy;
        if (copy.has_header && (!best.has_header || copy.whole > best.whole))
            best = copy;
    }
    return best;
}

static uint64_t backup_sector(const struct reading *reading)
{
    const struct gpt_header *header = &reading->header;
    return header->own_sector > 1 ? header->own_sector : header->other_sector;
}

/* Like Linux, takes an entry that passes the last usable sector as long as it lies on the disk. */
static uint64_t last_sector(const struct reading *reading)
{
    return MAX(reading->header.last_usable + 1, reading->source->size / reading->unit) - 1;
}

static unsigned count_entries(const struct reading *reading, uint64_t number)
{
    const struct gpt_header *header = &reading->header;
    const uint8_t *array = load_array(reading, header, number * reading->unit);
    unsigned count = 0;
    for (size_t i = 0; i < header->entry_count; i++) {
        struct gpt_entry entry = gpt_decode_entry(array + i * header->entry_size);
        count += gpt_is_usable(&entry, last_sector(reading));
    }
    return count;
}

static void believe(struct reading *reading, const struct gpt_header *header, uint64_t array,
                    enum survival survival)
{
    reading->header = *header;
    reading->array_offset = array * reading->unit;
    reading->survival = survival;
}

/* A table that is made up may as well end with an image that was cut behind its last partition. */
static void fit_to_source(struct reading *reading)
{
    struct gpt_header *header = &reading->header;
    const uint8_t *array = load_array(reading, header, reading->array_offset);
    uint64_t sectors = reading->source->size / reading->unit;
    uint64_t backup = sectors - MIN(sectors, 1 + array_sectors(reading, header));
    bool has_room = header->other_sector >= sectors && backup > header->first_usable &&
                    clues_is_blank(reading->source, backup * reading->unit, reading->source->size);
    for (size_t i = 0; i < header->entry_count; i++) {
        struct gpt_entry entry = gpt_decode_entry(array + i * header->entry_size);
        has_room &= !gpt_is_usable(&entry, header->last_usable) || entry.last < backup;
    }
    if (has_room) {
        header->other_sector = sectors - 1;
        header->last_usable = backup - 1;
    }
}

/* With no checksum left, the array that has more entries in one piece is the best that there is. */
static void believe_unverified(struct reading *reading)
{
    const struct copy *copy = reading->primary.has_header ? &reading->primary : &reading->backup;
    struct gpt_header *header = &reading->header;
    *header = copy->header;
    if (!copy->has_header) {
        uint64_t last = reading->source->size / reading->unit - 1;
        *header = (struct gpt_header){.entry_count = GPT_ENTRIES, .entry_size = GPT_ENTRY_SIZE};
        header->other_sector = reading->guarded_end ? reading->guarded_end : last;
        if (header->other_sector <= 2 * (1 + array_sectors(reading, header)))
            return;
        header->first_usable = GPT_USUAL_ARRAY + array_sectors(reading, header);
        header->last_usable = header->other_sector - array_sectors(reading, header) - 1;
    }
    uint64_t front = reading->primary.has_header ? header->array_sector : GPT_USUAL_ARRAY;
    uint64_t back = reading->backup.has_header ? reading->backup.header.array_sector
                                               : backup_sector(reading) - array_sectors(reading, header);
    unsigned in_front = count_entries(reading, front);
    unsigned in_back = count_entries(reading, back);
    if (in_front || in_back || copy->has_header)
        believe(reading, header, in_back > in_front ? back : front, SURVIVES_UNVERIFIED);
    if (in_front && !copy->has_header)
        fit_to_source(reading);
}

static void read_copies(struct reading *reading, uint64_t data_end)
{
    const struct gpt_header *first = &reading->primary.header;
    const struct gpt_header *second = &reading->backup.header;
    reading->primary = read_copy(reading, 1);
    if (reading->primary.has_header && first->other_sector > 1)
        reading->backup = read_copy(reading, first->other_sector);
    if (!reading->primary.has_header)
        reading->backup = find_backup(reading, data_end);

    if (reading->primary.whole)
        believe(reading, first, first->array_sector, SURVIVES_PRIMARY);
    else if (reading->backup.whole)
        believe(reading, second, second->array_sector, SURVIVES_IN_PARTS);
    else if (reading->backup.has_header && has_array_at(reading, second, GPT_USUAL_ARRAY))
        believe(reading, second, GPT_USUAL_ARRAY, SURVIVES_IN_PARTS);
    else if (reading->primary.has_header &&
             has_array_at(reading, first, first->other_sector - array_sectors(reading, first)))
        believe(reading, first, first->other_sector - array_sectors(reading, first), SURVIVES_IN_PARTS);
    else if (reading->guarded)
        believe_unverified(reading);
}

/* Where in `room` a sector of the believed array shows that a copy of it starts, or NOWHERE. */
static uint64_t find_array(const struct reading *reading, const uint8_t *array, struct range room)
{
    uint64_t size = gpt_array_size(&reading->header);
    size_t piece = MIN(size, SECTOR);
    for (uint64_t position = 0, tries = 0; position + piece <= size && tries < 2; position += SECTOR) {
        if (is_zero(array + position, piece))
            continue;
        tries++;
        for (uint64_t at = room.start; at + size <= room.end; at += reading->unit) {
            uint8_t sector[SECTOR];
            source_read(reading->source, at + position, sector, piece);
            if (memcmp(sector, array + position, piece) == 0)
                return at;
        }
    }
    return NOWHERE;
}

/*
 * The place for an array whose header is lost: where it still is, or else where it overwrites nothing. A boot
 * loader may have any other part of `room`. If none of it is blank, the usual place is as good as any.
 */
static uint64_t place_array(const struct reading *reading, const uint8_t *array, struct range room,
                            uint64_t usual)
{
    uint64_t size = round_up(gpt_array_size(&reading->header), reading->unit);
    uint64_t found = find_array(reading, array, room);
    if (found != NOWHERE)
        return found;
    if (clues_is_blank(reading->source, usual, usual + size))
        return usual;
    for (uint64_t end = room.end; end >= room.start + size; end -= size)
        if (clues_is_blank(reading->source, end - size, end))
            return end - size;
    return usual;
}

static void place_copies(const struct reading *reading, const uint8_t *array, struct partition_table *table)
{
    uint64_t unit = reading->unit;
    uint64_t size = array_sectors(reading, &reading->header) * unit;
    struct gpt_places *places = &table->gpt;
    *places = (struct gpt_places){
        .header = reading->header.own_sector ? reading->header.own_sector * unit : NOWHERE,
        .entries = reading->array_offset,
        .backup = backup_sector(reading) * unit,
        .unverified = reading->survival == SURVIVES_UNVERIFIED,
    };
    struct range front = {GPT_USUAL_ARRAY * unit, MIN(table->usable.start, ARRAY_REACH)};
    struct range back = {MAX(table->usable.end, places->backup - MIN(places->backup, ARRAY_REACH)),
                         places->backup};
    places->array = reading->primary.has_header ? reading->primary.header.array_sector * unit
                                                : place_array(reading, array, front, front.start);
    places->backup_array =
        reading->backup.has_header
            ? reading->backup.header.array_sector * unit
            : place_array(reading, array, back, places->backup - MIN(places->backup, size));
}

/* A header and its array are one part, unless something else may lie between them. */
static void add_copy(struct pool *pool, struct partition_table *table, struct table_part header,
                     struct range array)
{
    bool joined = array.start == header.offset + header.length || array.end == header.offset;
    if (joined) {
        header.offset = MIN(header.offset, array.start);
        header.length += array.end - array.start;
    }
    PUSH(pool, &table->parts, header);
    if (!joined)
        PUSH(pool, &table->parts, (struct table_part){header.kind, array.start, array.end - array.start});
}

static void add_parts(struct pool *pool, const struct reading *reading, struct partition_table *table)
{
    const struct gpt_places *places = &table->gpt;
    uint64_t unit = reading->unit;
    uint64_t size = array_sectors(reading, &reading->header) * unit;
    PUSH(
        pool, &table->parts,
        (struct table_part){STRUCTURE_MBR, 0, SECTOR, table->in_force ? NULL : "no longer protects the GPT"});
    add_copy(pool, table,
             (struct table_part){STRUCTURE_GPT, unit, unit, reading->primary.whole ? NULL : "is destroyed"},
             (struct range){places->array, places->array + size});

    /* An image is often cut after its last partition, which harms nothing. */
    if (places->backup + unit > reading->source->size || places->backup_array + size > places->backup ||
        partitions_claim(table, places->backup_array, places->backup + unit))
        return;
    bool current =
        reading->backup.whole && reading->backup.header.array_checksum == reading->header.array_checksum;
    add_copy(pool, table,
             (struct table_part){STRUCTURE_GPT_BACKUP, places->backup, unit,
                                 current ? NULL : "is destroyed or out of date"},
             (struct range){places->backup_array, places->backup_array + size});
}

static void fill_table(struct pool *pool, const struct reading *reading, struct partition_table *table)
{
    const struct gpt_header *header = &reading->header;
    const uint8_t *array = load_array(reading, header, reading->array_offset);
    uint64_t unit = reading->unit;
    table->usable = (struct range){header->first_usable * unit, (header->last_usable + 1) * unit};
    table->entry_count = header->entry_count;
    for (unsigned i = 0; i < header->entry_count && table->partitions.count < LIMIT_VOLUMES; i++) {
        struct gpt_entry entry = gpt_decode_entry(array + (size_t)i * header->entry_size);
        if (gpt_is_usable(&entry, last_sector(reading)))
            PUSH(pool, &table->partitions,
                 (struct partition){i + 1, entry.first * unit, (entry.last - entry.first + 1) * unit,
                                    gpt_nearest_mbr_type(&entry), NOWHERE});
    }
    place_copies(reading, array, table);
    add_parts(pool, reading, table);
}

/* A hybrid MBR protects only the front of the disk, and some systems give the largest count that there is. */
static uint64_t guarded_end(const uint8_t *mbr)
{
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(mbr, i);
        if (!mbr_is_empty(&entry) && i != mbr_find_guard(mbr))
            return 0;
    }
    uint32_t count = mbr_find_guard(mbr) < MBR_ENTRIES ? mbr_decode_entry(mbr, mbr_find_guard(mbr)).count : 0;
    return count == UINT32_MAX ? 0 : count;
}

bool gpt_read(struct pool *pool, struct source *source, const uint8_t *mbr, uint64_t stated,
              struct partition_table *table)
{
    SCRATCH(scratch);
    unsigned guard = has_boot_signature(mbr) ? mbr_find_guard(mbr) : MBR_ENTRIES;
    const struct reading blank = {&scratch, source, 0, guarded_end(mbr), guard < MBR_ENTRIES};
    struct reading best = blank;
    /* Finding the end of the data may take long, so it is the last resort. */
    bool may_be_padded = blank.guarded || (source->kind == SOURCE_IMAGE && is_blank(mbr, SECTOR));
    for (int round = 0; round <= may_be_padded && best.survival <= SURVIVES_UNVERIFIED; round++) {
        uint64_t data_end = round ? source_trim_blank(source, 0, source->size) : 0;
        for (size_t i = 0; i <= SECTOR_SIZE_COUNT && best.survival < SURVIVES_PRIMARY; i++) {
            struct reading reading = blank;
            reading.unit = i ? sector_sizes[i - 1] : stated;
            if ((i && reading.unit == stated) || source->size < reading.unit)
                continue;
            read_copies(&reading, data_end);
            /* Without a header, an array reads as well a few entries further on. */
            if (reading.survival > best.survival || (reading.header.own_sector && !best.header.own_sector))
                best = reading;
        }
    }
    if (best.survival == SURVIVES_NOTHING)
        return false;
    *table = (struct partition_table){SCHEME_GPT, best.unit,
                                      blank.guarded && mbr_decode_entry(mbr, guard).first == 1};
    fill_table(pool, &best, table);
    return true;
}
