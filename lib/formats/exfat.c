#include "lib/formats/exfat.h"

#include "lib/base/text.h"
#include "lib/formats/exfat_entry.h"
#include "lib/formats/format.h"
#include "lib/formats/partition.h"

enum {
    BOOT_NAME = 3,
    BOOT_PARTITION = 64,
    BOOT_SECTORS = 72,
    BOOT_TABLE_SECTOR = 80,
    BOOT_TABLE_SECTORS = 84,
    BOOT_HEAP_SECTOR = 88,
    BOOT_CLUSTERS = 92,
    BOOT_ROOT = 96,
    BOOT_SERIAL = 100,
    BOOT_REVISION = 104,
    BOOT_FLAGS = 106,
    BOOT_SECTOR_SHIFT = 108,
    BOOT_CLUSTER_SHIFT = 109,
    BOOT_TABLE_COUNT = 110,
    BOOT_DRIVE = 111,
    BOOT_PERCENT_USED = 112,
    BOOT_CODE = 120,

    FLAG_SECOND_TABLE = 1,
    FLAG_DIRTY = 2,
    LAST_EXTENDED_SECTOR = 8,
    CHECKSUM_SECTOR = 11,
    HALT = 0xF4,
    UPCASE_SKIP = 0xFFFF, /* followed by the number of characters that map to themselves */
};

static const uint8_t opening[11] = "\xEB\x76\x90"
                                   "EXFAT   ";

bool exfat_derive(struct exfat_geometry *geometry)
{
    struct exfat_geometry *g = geometry;
    uint64_t unit = g->sector_size;
    if (!is_power_of_two(unit) || unit < SECTOR || unit > EXFAT_LARGEST_SECTOR ||
        !is_power_of_two(g->cluster_size) || g->cluster_size < unit ||
        g->cluster_size > EXFAT_LARGEST_CLUSTER || g->table_count < 1 || g->table_count > 2 ||
        g->active_table >= g->table_count)
        return false;
    g->heap = (struct heap){g->offset + g->heap_sector * unit, g->cluster_size, g->clusters, 32};
    g->table_offset = g->offset + (g->table_sector + (uint64_t)g->active_table * g->table_sectors) * unit;
    g->region_size = EXFAT_REGION_SECTORS * unit;
    return g->table_sector >= 2 * EXFAT_REGION_SECTORS && g->clusters <= EXFAT_MOST_CLUSTERS &&
           g->table_sectors * unit >= 4 * heap_end(&g->heap) &&
           g->table_sector + (uint64_t)g->table_count * g->table_sectors <= g->heap_sector &&
           fits(g->heap_sector * unit, (uint64_t)g->clusters * g->cluster_size, g->length) &&
           heap_has(&g->heap, g->root_cluster);
}

static const struct fact_field fields[] = {
    {"sector-size", MEMBER(struct exfat_facts, geometry.sector_size)},
    {"cluster-size", MEMBER(struct exfat_facts, geometry.cluster_size)},
    {"fat-sector", MEMBER(struct exfat_facts, geometry.table_sector)},
    {"fat-sectors", MEMBER(struct exfat_facts, geometry.table_sectors)},
    {"fat-count", MEMBER(struct exfat_facts, geometry.table_count)},
    {"active-fat", MEMBER(struct exfat_facts, geometry.active_table)},
    {"heap-sector", MEMBER(struct exfat_facts, geometry.heap_sector)},
    {"clusters", MEMBER(struct exfat_facts, geometry.clusters)},
    {"root-cluster", MEMBER(struct exfat_facts, geometry.root_cluster)},
    {"serial", MEMBER(struct exfat_facts, geometry.serial)},
    {"partition-type", MEMBER(struct exfat_facts, partition_type)},
    {"geometry-from", MEMBER(struct exfat_facts, found_by), &found_by_names},
    {"boot-offset", MEMBER(struct exfat_facts, boot_offset), UNLESS(NOWHERE)},
    {"label-slot", MEMBER(struct exfat_facts, label_slot), UNLESS(NOWHERE)},
    {"bitmap-slot", MEMBER(struct exfat_facts, bitmap_slot), UNLESS(NOWHERE)},
    {"other-bitmap-slot", MEMBER(struct exfat_facts, other_bitmap_slot), UNLESS(NOWHERE)},
    {"up-case-slot", MEMBER(struct exfat_facts, upcase_slot), UNLESS(NOWHERE)},
    {"up-case-size", MEMBER(struct exfat_facts, upcase_size), UNLESS(0)},
    {"bitmap-size", MEMBER(struct exfat_facts, bitmap_size), UNLESS(0)},
    {0},
};

void exfat_store_facts(struct volume *volume, const struct exfat_facts *facts)
{
    volume->partition_type = facts->partition_type;
    facts_store(&volume->pool, &volume->facts, fields, facts);
}

enum salvor_status exfat_load_facts(const struct volume *volume, struct exfat_facts *facts)
{
    facts->geometry =
        (struct exfat_geometry){.offset = volume->offset, .length = format_stated_length(volume)};
    TRY(facts_load(&volume->facts, fields, facts));
    if (!exfat_derive(&facts->geometry))
        return fail(SALVOR_ERROR_INPUT, "volume %u has an impossible geometry; was the case edited?",
                    volume->number);
    return SALVOR_OK;
}

bool exfat_decode_boot(const uint8_t *sector, uint64_t offset, struct exfat_geometry *geometry)
{
    const uint64_t most_sectors = UINT64_C(1) << 40;
    unsigned sector_shift = sector[BOOT_SECTOR_SHIFT];
    unsigned cluster_shift = sector_shift + sector[BOOT_CLUSTER_SHIFT];
    if (memcmp(sector + BOOT_NAME, opening + BOOT_NAME, sizeof opening - BOOT_NAME) != 0 ||
        cluster_shift > 25 || sector_shift > 12 || load_le64(sector + BOOT_SECTORS) > most_sectors)
        return false;
    *geometry = (struct exfat_geometry){
        .offset = offset,
        .length = load_le64(sector + BOOT_SECTORS) << sector_shift,
        .sector_size = UINT32_C(1) << sector_shift,
        .cluster_size = UINT32_C(1) << cluster_shift,
        .table_sector = load_le32(sector + BOOT_TABLE_SECTOR),
        .table_sectors = load_le32(sector + BOOT_TABLE_SECTORS),
        .table_count = sector[BOOT_TABLE_COUNT],
        .active_table = sector[BOOT_TABLE_COUNT] == 2 && sector[BOOT_FLAGS] & FLAG_SECOND_TABLE,
        .heap_sector = load_le32(sector + BOOT_HEAP_SECTOR),
        .clusters = load_le32(sector + BOOT_CLUSTERS),
        .root_cluster = load_le32(sector + BOOT_ROOT),
        .serial = load_le32(sector + BOOT_SERIAL),
    };
    return exfat_derive(geometry);
}

static uint32_t add_to_checksum(uint32_t sum, uint8_t byte)
{
    return (sum >> 1 | sum << 31) + byte;
}

/* A mount changes these fields, so the checksum leaves them out. */
static bool is_volatile(size_t index)
{
    return index == BOOT_FLAGS || index == BOOT_FLAGS + 1 || index == BOOT_PERCENT_USED;
}

static uint32_t region_checksum(const struct exfat_geometry *geometry, const uint8_t *region)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < (size_t)CHECKSUM_SECTOR * geometry->sector_size; i++)
        if (!is_volatile(i))
            sum = add_to_checksum(sum, region[i]);
    return sum;
}

bool exfat_region_is_sound(const struct exfat_geometry *geometry, const uint8_t *region)
{
    uint32_t sum = region_checksum(geometry, region);
    for (size_t at = (size_t)CHECKSUM_SECTOR * geometry->sector_size; at < geometry->region_size; at += 4)
        if (load_le32(region + at) != sum)
            return false;
    return has_boot_signature(region);
}

bool exfat_regions_agree(const struct exfat_geometry *geometry, const uint8_t *a, const uint8_t *b)
{
    for (size_t i = 0; i < geometry->region_size; i++)
        if (a[i] != b[i] && !is_volatile(i))
            return false;
    return true;
}

void exfat_update_region(const struct exfat_geometry *geometry, uint8_t *region)
{
    store_le32(region + BOOT_ROOT, geometry->root_cluster);
    uint32_t sum = region_checksum(geometry, region);
    for (size_t at = (size_t)CHECKSUM_SECTOR * geometry->sector_size; at < geometry->region_size; at += 4)
        store_le32(region + at, sum);
}

void exfat_encode_region(const struct exfat_geometry *geometry, uint8_t *region)
{
    uint32_t unit = geometry->sector_size;
    memset(region, 0, geometry->region_size);
    memcpy(region, opening, sizeof opening);
    store_le64(region + BOOT_PARTITION, geometry->offset / unit);
    store_le64(region + BOOT_SECTORS, geometry->length / unit);
    store_le32(region + BOOT_TABLE_SECTOR, geometry->table_sector);
    store_le32(region + BOOT_TABLE_SECTORS, geometry->table_sectors);
    store_le32(region + BOOT_HEAP_SECTOR, geometry->heap_sector);
    store_le32(region + BOOT_CLUSTERS, geometry->clusters);
    store_le32(region + BOOT_SERIAL, geometry->serial);
    store_le16(region + BOOT_REVISION, 0x0100);
    store_le16(region + BOOT_FLAGS, geometry->active_table ? FLAG_SECOND_TABLE : 0);
    region[BOOT_SECTOR_SHIFT] = (uint8_t)__builtin_ctz(unit);
    region[BOOT_CLUSTER_SHIFT] = (uint8_t)__builtin_ctz(geometry->cluster_size / unit);
    region[BOOT_TABLE_COUNT] = (uint8_t)geometry->table_count;
    region[BOOT_DRIVE] = 0x80;
    region[BOOT_PERCENT_USED] = UINT8_MAX; /* not known */
    memset(region + BOOT_CODE, HALT, SECTOR - BOOT_CODE);
    put_boot_signature(region);
    for (size_t sector = 1; sector <= LAST_EXTENDED_SECTOR; sector++)
        put_boot_signature(region + (sector + 1) * unit - SECTOR);
    exfat_update_region(geometry, region);
}

/* Extended boot sectors end in a signature, and the last sector of a region repeats one number. */
static int count_landmarks(const uint8_t *region, size_t unit)
{
    const uint8_t *sums = region + CHECKSUM_SECTOR * unit;
    int count = memcmp(sums, sums + 4, unit - 4) == 0 && !is_uniform(sums, 4);
    if (memcmp(region + BOOT_NAME, opening + BOOT_NAME, sizeof opening - BOOT_NAME) == 0)
        count += region[BOOT_SECTOR_SHIFT] == __builtin_ctzl(unit);
    for (size_t sector = 1; sector <= LAST_EXTENDED_SECTOR; sector++) {
        const uint8_t *start = region + sector * unit;
        count += has_boot_signature(start + unit - SECTOR) && is_zero(start, unit - 2);
    }
    return count;
}

uint32_t exfat_sector_size_of_remains(const uint8_t *regions)
{
    uint32_t best = 0;
    int most = 0;
    for (size_t unit = SECTOR; unit <= EXFAT_LARGEST_SECTOR; unit *= 2) {
        int count =
            count_landmarks(regions, unit) + count_landmarks(regions + EXFAT_REGION_SECTORS * unit, unit);
        best = count > most ? (uint32_t)unit : best;
        most = MAX(most, count);
    }
    return best;
}

bool exfat_clear_dirty(uint8_t *sector)
{
    bool dirty = sector[BOOT_FLAGS] & FLAG_DIRTY;
    sector[BOOT_FLAGS] &= (uint8_t)~FLAG_DIRTY;
    return dirty;
}

uint32_t exfat_decode_link(const struct heap *heap, uint32_t value)
{
    return heap_has(heap, value) || value == LINK_END || value == LINK_BAD ? value : LINK_FREE;
}

bool exfat_opens_upcase(const uint8_t *sector)
{
    for (uint32_t character = 0; character < 0x80; character++)
        if (load_le16(sector + 2 * character) != character_upper(character))
            return false;
    return true;
}

uint32_t exfat_upcase_checksum(const uint8_t *bytes, size_t size)
{
    uint32_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum = add_to_checksum(sum, bytes[i]);
    return sum;
}

size_t exfat_decode_upcase(const uint8_t *bytes, size_t size, uint16_t *upper)
{
    for (uint32_t character = 0; character < EXFAT_UPCASE_CHARACTERS; character++)
        upper[character] = (uint16_t)character;
    size_t at = 0;
    uint32_t character = 0;
    for (; at + 2 <= size && character < EXFAT_UPCASE_CHARACTERS; at += 2) {
        uint16_t value = load_le16(bytes + at);
        if (value == UPCASE_SKIP && character != UPCASE_SKIP && at + 4 <= size) {
            at += 2;
            character += load_le16(bytes + at);
        } else {
            upper[character++] = value;
        }
    }
    return character == EXFAT_UPCASE_CHARACTERS ? at : 0;
}

static void append_unit(struct pool *pool, struct buffer *table, uint32_t unit)
{
    store_le16(buffer_append(pool, table, NULL, 2), unit);
}

struct buffer exfat_encode_upcase(struct pool *pool)
{
    enum {
        SHORTEST_SKIP = 4
    };
    struct buffer table = {0};
    for (uint32_t character = 0; character < EXFAT_UPCASE_CHARACTERS;) {
        uint32_t same = 0;
        while (character + same < EXFAT_UPCASE_CHARACTERS &&
               character_upper(character + same) == character + same)
            same++;
        if (same >= SHORTEST_SKIP && character >= 0x80) {
            append_unit(pool, &table, UPCASE_SKIP);
            append_unit(pool, &table, same);
            character += same;
            continue;
        }
        for (uint32_t end = character + MAX(MIN(same, (uint32_t)SHORTEST_SKIP), 1U); character < end;
             character++)
            append_unit(pool, &table, character_upper(character));
    }
    return table;
}

static uint64_t stated_size(const struct file *file)
{
    struct exfat_set set;
    size_t count = file->record_size / ENTRY_SIZE;
    return count && exfat_decode_set(file->record, count, &set) ? set.extent.size : 0;
}

static bool exfat_find_heap(const struct volume *volume, struct heap *heap)
{
    struct exfat_facts facts;
    if (exfat_load_facts(volume, &facts) != SALVOR_OK)
        return false;
    *heap = facts.geometry.heap;
    return true;
}

const struct format exfat_format = {
    .name = "exfat", .has_chains = true, .stated_size = stated_size, .find_heap = exfat_find_heap};
