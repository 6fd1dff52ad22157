#include "lib/formats/fat.h"

#include "lib/formats/fat_entry.h"
#include "lib/formats/format.h"
#include "lib/formats/partition.h"

enum {
    BOOT_SYSTEM_NAME = 3,
    BOOT_SECTOR_SIZE = 11,
    BOOT_CLUSTER_SECTORS = 13,
    BOOT_RESERVED = 14,
    BOOT_TABLE_COUNT = 16,
    BOOT_ROOT_ENTRIES = 17,
    BOOT_SECTORS_16 = 19,
    BOOT_MEDIA = 21,
    BOOT_TABLE_SECTORS_16 = 22,
    BOOT_TRACK_SECTORS = 24,
    BOOT_HEADS = 26,
    BOOT_HIDDEN = 28,
    BOOT_SECTORS_32 = 32,
    BOOT_TABLE_SECTORS_32 = 36,
    BOOT_FLAGS = 40,
    BOOT_ROOT_CLUSTER = 44,
    BOOT_INFO = 48,
    BOOT_BACKUP = 50,
    FLAG_ONE_TABLE = 0x80,

    /* The extension follows the fields above, and so has two places. */
    EXTENSION_OF_FAT16 = 36,
    EXTENSION_OF_FAT32 = 64,
    EXTENSION_DRIVE = 0,
    EXTENSION_STATE = 1,
    EXTENSION_SIGNATURE = 2,
    EXTENSION_SERIAL = 3,
    EXTENSION_LABEL = 7,
    EXTENSION_TYPE = 18,
    EXTENSION_SIZE = 26,
    HAS_EXTENSION = 0x29,
    STATE_DIRTY = 1,

    INFO_LEAD = 0,
    INFO_TAG = 484,
    INFO_FREE = 488,
    INFO_NEXT = 492,
    INFO_TAIL = 508,

    /* Types in an MBR that a rebuild never writes. */
    TYPE_FAT16_SMALL = 0x04,
    TYPE_FAT16_CHS = 0x06,
    TYPE_FAT32_CHS = 0x0B,

    FEWEST_ALIKE = 4, /* of seven fields; zeros match one, and noise none */
    NEAR_LINK = 256,
};

#define INFO_LEAD_VALUE UINT32_C(0x41615252)
#define INFO_TAG_VALUE UINT32_C(0x61417272)
#define INFO_TAIL_VALUE UINT32_C(0xAA550000)

uint64_t fat_table_need(uint64_t clusters, unsigned bits)
{
    return divide_up((clusters + FIRST_CLUSTER) * bits, 8);
}

uint32_t fat_most_clusters(unsigned bits)
{
    return bits == 12 ? FAT12_MOST_CLUSTERS : bits == 16 ? FAT16_MOST_CLUSTERS : FAT32_MOST_CLUSTERS;
}

unsigned fat_bits_of_partition_type(uint8_t type)
{
    switch (type) {
    case MBR_TYPE_FAT12:
        return 12;
    case TYPE_FAT16_SMALL:
    case TYPE_FAT16_CHS:
    case MBR_TYPE_FAT16:
        return 16;
    case TYPE_FAT32_CHS:
    case MBR_TYPE_FAT32:
        return 32;
    default:
        return 0;
    }
}

bool fat_is_media(uint8_t media)
{
    return media == 0xF0 || media >= 0xF8;
}

static bool fields_are_possible(const struct fat_geometry *g)
{
    return is_power_of_two(g->sector_size) && g->sector_size >= SECTOR && g->sector_size <= 4 * KIB &&
           is_power_of_two(g->cluster_sectors) && g->cluster_sectors <= FAT_MOST_CLUSTER_SECTORS &&
           g->reserved_sectors && g->reserved_sectors <= UINT16_MAX && g->table_count &&
           g->table_count <= FAT_MOST_TABLES && g->table_sectors &&
           (!g->root_entries || g->table_sectors <= UINT16_MAX) && g->root_entries <= UINT16_MAX &&
           g->root_entries % (SECTOR / ENTRY_SIZE) == 0 && g->media <= UINT8_MAX &&
           fat_is_media((uint8_t)g->media);
}

bool fat_derive(struct fat_geometry *geometry)
{
    struct fat_geometry *g = geometry;
    if (!fields_are_possible(g))
        return false;
    g->length = (uint64_t)g->sectors * g->sector_size;
    g->table_size = (uint64_t)g->table_sectors * g->sector_size;
    g->root_offset = fat_table_offset(g, g->table_count);
    g->root_size = (uint64_t)g->root_entries * ENTRY_SIZE;
    g->heap.offset = g->root_offset + round_up(g->root_size, g->sector_size);
    g->heap.cluster_size = g->cluster_sectors * g->sector_size;
    if (g->heap.offset >= g->offset + g->length)
        return false;
    uint64_t count = (g->offset + g->length - g->heap.offset) / g->heap.cluster_size;
    /* Linux takes a volume without a fixed root for FAT32, however few clusters it has. */
    g->heap.bits = !g->root_entries ? 32 : count <= FAT12_MOST_CLUSTERS ? 12 : 16;
    g->heap.count = (uint32_t)count;
    return count && count <= (g->root_entries ? FAT16_MOST_CLUSTERS : FAT32_MOST_CLUSTERS) &&
           fat_table_need(count, g->heap.bits) <= g->table_size &&
           (g->root_entries || heap_has(&g->heap, g->root_cluster));
}

uint64_t fat_sector_offset(const struct fat_geometry *geometry, uint32_t sector)
{
    return geometry->offset + (uint64_t)sector * geometry->sector_size;
}

uint64_t fat_table_offset(const struct fat_geometry *geometry, unsigned copy)
{
    return fat_sector_offset(geometry, geometry->reserved_sectors) + copy * geometry->table_size;
}

bool fat_same_layout(const struct fat_geometry *a, const struct fat_geometry *b)
{
    return a->offset == b->offset && a->length == b->length && a->sector_size == b->sector_size &&
           heap_identity(&a->heap) == heap_identity(&b->heap) && a->root_offset == b->root_offset &&
           a->table_size == b->table_size && a->table_count == b->table_count &&
           a->root_cluster == b->root_cluster;
}

static const struct fact_field fields[] = {
    {"fat-bits", MEMBER(struct fat_facts, geometry.heap.bits)},
    {"clusters", MEMBER(struct fat_facts, geometry.heap.count)},
    {"sector-size", MEMBER(struct fat_facts, geometry.sector_size)},
    {"cluster-sectors", MEMBER(struct fat_facts, geometry.cluster_sectors)},
    {"reserved-sectors", MEMBER(struct fat_facts, geometry.reserved_sectors)},
    {"fat-count", MEMBER(struct fat_facts, geometry.table_count)},
    {"fat-sectors", MEMBER(struct fat_facts, geometry.table_sectors)},
    {"root-entries", MEMBER(struct fat_facts, geometry.root_entries)},
    {"media", MEMBER(struct fat_facts, geometry.media)},
    {"root-cluster", MEMBER(struct fat_facts, geometry.root_cluster)},
    {"fsinfo-sector", MEMBER(struct fat_facts, geometry.info_sector)},
    {"backup-sector", MEMBER(struct fat_facts, geometry.backup_sector)},
    {"partition-type", MEMBER(struct fat_facts, partition_type)},
    {"geometry-from", MEMBER(struct fat_facts, found_by), &found_by_names},
    {"boot-offset", MEMBER(struct fat_facts, boot_offset), UNLESS(NOWHERE)},
    {"label-slot", MEMBER(struct fat_facts, label_slot), UNLESS(NOWHERE)},
    {"unmirrored", MEMBER(struct fat_facts, geometry.unmirrored), FLAG},
    {"active-fat", MEMBER(struct fat_facts, geometry.active_table), UNLESS(0)},
    {0},
};

void fat_store_facts(struct volume *volume, const struct fat_facts *facts)
{
    volume->partition_type = facts->partition_type;
    facts_store(&volume->pool, &volume->facts, fields, facts);
}

enum salvor_status fat_load_facts(const struct volume *volume, struct fat_facts *facts)
{
    struct fat_geometry *geometry = &facts->geometry;
    *geometry = (struct fat_geometry){.offset = volume->offset};
    TRY(facts_load(&volume->facts, fields, facts));
    geometry->sectors =
        (uint32_t)MIN(format_stated_length(volume) / MAX(geometry->sector_size, 1U), UINT32_MAX);
    if (!fat_derive(geometry) || geometry->info_sector >= geometry->reserved_sectors ||
        geometry->backup_sector >= geometry->reserved_sectors)
        return fail(SALVOR_ERROR_INPUT, "volume %u has an impossible geometry; was the case edited?",
                    volume->number);
    return SALVOR_OK;
}

/* Both 0 and 0xFFFF say that there is no such sector. */
static uint32_t load_sector_number(const uint8_t *field)
{
    return load_le16(field) == UINT16_MAX ? 0 : load_le16(field);
}

struct fat_geometry fat_read_fields(const uint8_t *sector, uint64_t offset)
{
    uint32_t sectors = load_le16(sector + BOOT_SECTORS_16);
    struct fat_geometry geometry = {
        .offset = offset,
        .sector_size = load_le16(sector + BOOT_SECTOR_SIZE),
        .cluster_sectors = sector[BOOT_CLUSTER_SECTORS],
        .reserved_sectors = load_le16(sector + BOOT_RESERVED),
        .table_count = sector[BOOT_TABLE_COUNT],
        .table_sectors = load_le16(sector + BOOT_TABLE_SECTORS_16),
        .root_entries = load_le16(sector + BOOT_ROOT_ENTRIES),
        .sectors = sectors ? sectors : load_le32(sector + BOOT_SECTORS_32),
        .media = sector[BOOT_MEDIA],
    };
    if (!geometry.table_sectors) {
        geometry.table_sectors = load_le32(sector + BOOT_TABLE_SECTORS_32);
        geometry.root_cluster = load_le32(sector + BOOT_ROOT_CLUSTER);
        geometry.info_sector = load_sector_number(sector + BOOT_INFO);
        geometry.backup_sector = load_sector_number(sector + BOOT_BACKUP);
    }
    return geometry;
}

unsigned fat_count_alike(const struct fat_geometry *a, const struct fat_geometry *b)
{
    return (unsigned)((a->sector_size == b->sector_size) + (a->cluster_sectors == b->cluster_sectors) +
                      (a->reserved_sectors == b->reserved_sectors) + (a->table_count == b->table_count) +
                      (a->table_sectors == b->table_sectors) + (a->root_entries == b->root_entries) +
                      (a->sectors == b->sectors));
}

bool fat_is_remnant(const struct fat_geometry *remains, const struct fat_geometry *geometry)
{
    return fat_count_alike(remains, geometry) >= FEWEST_ALIKE;
}

bool fat_decode_boot(const uint8_t *sector, uint64_t offset, struct fat_geometry *geometry)
{
    *geometry = fat_read_fields(sector, offset);
    if (!load_le16(sector + BOOT_TABLE_SECTORS_16) != !geometry->root_entries)
        return false;
    if (!geometry->root_entries) {
        uint16_t flags = load_le16(sector + BOOT_FLAGS);
        geometry->unmirrored = flags & FLAG_ONE_TABLE && (flags & 15U) < geometry->table_count;
        geometry->active_table = geometry->unmirrored ? flags & 15U : 0;
    }
    return fat_derive(geometry);
}

static uint8_t *extension_of(const struct fat_geometry *geometry, uint8_t *sector)
{
    return sector + (geometry->heap.bits == 32 ? EXTENSION_OF_FAT32 : EXTENSION_OF_FAT16);
}

void fat_update_boot(const struct fat_geometry *geometry, uint8_t *sector)
{
    put_boot_signature(sector);
    if (geometry->heap.bits != 32)
        return;
    store_le32(sector + BOOT_ROOT_CLUSTER, geometry->root_cluster);
    if (load_sector_number(sector + BOOT_INFO) != geometry->info_sector)
        store_le16(sector + BOOT_INFO, geometry->info_sector);
    if (load_sector_number(sector + BOOT_BACKUP) != geometry->backup_sector)
        store_le16(sector + BOOT_BACKUP, geometry->backup_sector);
}

void fat_write_fields(const struct fat_geometry *geometry, uint8_t *sector)
{
    bool wide = geometry->heap.bits == 32;
    bool small = !wide && geometry->sectors <= UINT16_MAX;
    store_le16(sector + BOOT_SECTOR_SIZE, geometry->sector_size);
    sector[BOOT_CLUSTER_SECTORS] = (uint8_t)geometry->cluster_sectors;
    store_le16(sector + BOOT_RESERVED, geometry->reserved_sectors);
    sector[BOOT_TABLE_COUNT] = (uint8_t)geometry->table_count;
    store_le16(sector + BOOT_ROOT_ENTRIES, geometry->root_entries);
    store_le16(sector + BOOT_SECTORS_16, small ? geometry->sectors : 0);
    store_le32(sector + BOOT_SECTORS_32, small ? 0 : geometry->sectors);
    sector[BOOT_MEDIA] = (uint8_t)geometry->media;
    store_le16(sector + BOOT_TABLE_SECTORS_16, wide ? 0 : geometry->table_sectors);
    if (wide) {
        store_le32(sector + BOOT_TABLE_SECTORS_32, geometry->table_sectors);
        store_le32(sector + BOOT_FLAGS, 0); /* and the version */
    }
    fat_update_boot(geometry, sector);
}

void fat_encode_boot(const struct fat_geometry *geometry, uint32_t serial, uint8_t *sector)
{
    static const uint8_t system_name[8] = "MSWIN4.1";            /* the name least likely to upset a driver */
    static const uint8_t boot_code[] = {0xCD, 0x18, 0xEB, 0xFE}; /* tells the BIOS to try another disk */
    memset(sector, 0, SECTOR);
    uint8_t *extension = extension_of(geometry, sector);
    memcpy(sector, (uint8_t[]){0xEB, (uint8_t)(extension + EXTENSION_SIZE - sector - 2), 0x90}, 3);
    memcpy(sector + BOOT_SYSTEM_NAME, system_name, sizeof system_name);
    fat_write_fields(geometry, sector);
    store_le16(sector + BOOT_TRACK_SECTORS, 63);
    store_le16(sector + BOOT_HEADS, 255);
    store_le32(sector + BOOT_HIDDEN, geometry->offset / geometry->sector_size);

    extension[EXTENSION_DRIVE] = 0x80;
    extension[EXTENSION_SIGNATURE] = HAS_EXTENSION;
    store_le32(extension + EXTENSION_SERIAL, serial);
    (void)snprintf((char *)extension + EXTENSION_LABEL, EXTENSION_SIZE, FAT_NO_LABEL "FAT%u   ",
                   geometry->heap.bits % 100);
    memcpy(extension + EXTENSION_SIZE, boot_code, sizeof boot_code);
}

uint8_t *fat_boot_label(const struct fat_geometry *geometry, uint8_t *sector)
{
    uint8_t *extension = extension_of(geometry, sector);
    return extension[EXTENSION_SIGNATURE] == HAS_EXTENSION ? extension + EXTENSION_LABEL : NULL;
}

bool fat_clear_dirty(const struct fat_geometry *geometry, uint8_t *sector)
{
    uint8_t *state = extension_of(geometry, sector) + EXTENSION_STATE;
    bool dirty = (geometry->heap.bits == 32 || fat_boot_label(geometry, sector)) && *state & STATE_DIRTY;
    *state ^= dirty ? STATE_DIRTY : 0;
    return dirty;
}

bool fat_decode_info(const uint8_t *sector, uint32_t *free_clusters)
{
    *free_clusters = load_le32(sector + INFO_FREE);
    return load_le32(sector + INFO_LEAD) == INFO_LEAD_VALUE &&
           load_le32(sector + INFO_TAG) == INFO_TAG_VALUE && load_le32(sector + INFO_TAIL) == INFO_TAIL_VALUE;
}

void fat_encode_info(uint8_t *sector, uint32_t free_clusters)
{
    uint32_t before = 0;
    if (!fat_decode_info(sector, &before)) {
        memset(sector, 0, SECTOR);
        store_le32(sector + INFO_LEAD, INFO_LEAD_VALUE);
        store_le32(sector + INFO_TAG, INFO_TAG_VALUE);
        store_le32(sector + INFO_NEXT, FAT_UNKNOWN_COUNT);
        store_le32(sector + INFO_TAIL, INFO_TAIL_VALUE);
    } else if (before == FAT_UNKNOWN_COUNT) {
        return;
    }
    store_le32(sector + INFO_FREE, free_clusters);
}

uint32_t fat_get(const uint8_t *table, uint64_t index, unsigned bits)
{
    if (bits == 32)
        return load_le32(table + 4 * index);
    uint32_t pair = load_le16(table + index * bits / 8);
    return bits == 16 ? pair : index % 2 ? pair >> 4 : pair & 0xFFF;
}

void fat_put(uint8_t *table, uint64_t index, unsigned bits, uint32_t value)
{
    uint8_t *raw = table + index * bits / 8;
    if (bits == 32)
        store_le32(raw, value);
    else if (bits == 16)
        store_le16(raw, value);
    else if (index % 2)
        store_le16(raw, (raw[0] & 0x0FU) | value << 4);
    else
        store_le16(raw, (raw[1] & 0xF0U) << 8 | (value & 0xFFF));
}

/* The top four bits of a FAT32 entry are not part of it. */
uint32_t fat_mask(unsigned bits)
{
    return (UINT32_C(1) << MIN(bits, 28U)) - 1;
}

uint32_t fat_decode_link(const struct heap *heap, uint32_t value)
{
    uint32_t mask = fat_mask(heap->bits);
    value &= mask;
    if (!value || heap_has(heap, value))
        return value;
    return value >= mask - 7 ? LINK_END : value == (LINK_BAD & mask) ? LINK_BAD : LINK_UNKNOWN;
}

uint32_t fat_clean_flag(unsigned bits)
{
    return bits == 12 ? 0 : (fat_mask(bits) >> 1) + 1;
}

bool fat_is_head(const uint8_t *table, unsigned bits)
{
    uint32_t mask = fat_mask(bits);
    uint32_t flags = fat_clean_flag(bits) | fat_clean_flag(bits) >> 1;
    return fat_is_media(table[0]) && ((fat_get(table, 0, bits) | 0xFF) & mask) == mask &&
           ((fat_get(table, 1, bits) | flags | 7) & mask) == mask;
}

/*
 * The head of FAT12 or FAT16 is so short that a few megabytes of noise may hold one. But there hardly any
 * entry is free, an end mark, or a link to a cluster close by.
 */
bool fat_may_open_table(const uint8_t *sector, unsigned bits)
{
    uint32_t mask = fat_mask(bits);
    uint32_t count = SECTOR * 8 / bits;
    uint32_t orderly = 0;
    for (uint32_t cluster = FIRST_CLUSTER; cluster < count; cluster++) {
        uint32_t link = fat_get(sector, cluster, bits) & mask;
        orderly += !link || link >= (LINK_BAD & mask) || (link > cluster && link <= cluster + NEAR_LINK);
    }
    return !is_uniform(sector, SECTOR) && (4 * orderly >= count || (bits == 32 && fat_is_head(sector, bits)));
}

uint64_t fat_stated_size(const struct file *file)
{
    if (file->record_size < ENTRY_SIZE)
        return 0;
    return fat_decode_entry(file->record + file->record_size - ENTRY_SIZE, 32).size;
}

bool fat_find_heap(const struct volume *volume, struct heap *heap)
{
    struct fat_facts facts;
    if (fat_load_facts(volume, &facts) != SALVOR_OK)
        return false;
    *heap = facts.geometry.heap;
    return true;
}

const struct format fat_format = {.name = "fat",
                                  .has_chains = true,
                                  .access_is_date = true,
                                  .stated_size = fat_stated_size,
                                  .find_heap = fat_find_heap};
