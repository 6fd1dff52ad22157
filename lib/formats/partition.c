#include "lib/formats/partition.h"

#include <zlib.h>

enum {
    BOOT_SIGNATURE_AT = 510,
    BOOT_SIGNATURE = 0xAA55,

    ENTRY_FLAG = 0,
    ENTRY_FIRST_CHS = 1,
    ENTRY_TYPE = 4,
    ENTRY_LAST_CHS = 5,
    ENTRY_FIRST = 8,
    ENTRY_COUNT = 12,

    HEADER_REVISION = 8,
    HEADER_SIZE = 12,
    HEADER_CHECKSUM = 16,
    HEADER_OWN = 24,
    HEADER_OTHER = 32,
    HEADER_FIRST_USABLE = 40,
    HEADER_LAST_USABLE = 48,
    HEADER_GUID = 56,
    HEADER_ARRAY = 72,
    HEADER_ENTRY_COUNT = 80,
    HEADER_ENTRY_SIZE = 84,
    HEADER_ARRAY_CHECKSUM = 88,
    GPT_REVISION = 0x10000,

    GPT_ENTRY_GUID = 16,
    GPT_ENTRY_FIRST = 32,
    GPT_ENTRY_LAST = 40,
};

static const uint8_t gpt_signature[8] = "EFI PART";

bool has_boot_signature(const uint8_t *sector)
{
    return load_le16(sector + BOOT_SIGNATURE_AT) == BOOT_SIGNATURE;
}

void put_boot_signature(uint8_t *sector)
{
    store_le16(sector + BOOT_SIGNATURE_AT, BOOT_SIGNATURE);
}

struct mbr_entry mbr_decode_entry(const uint8_t *sector, unsigned index)
{
    const uint8_t *raw = sector + MBR_ENTRIES_AT + index * MBR_ENTRY_SIZE;
    return (struct mbr_entry){raw[ENTRY_FLAG], raw[ENTRY_TYPE], load_le32(raw + ENTRY_FIRST),
                              load_le32(raw + ENTRY_COUNT)};
}

/* With the geometry that every system assumes today: 255 heads and 63 sectors a track. */
static void encode_chs(uint8_t *raw, uint64_t sector)
{
    enum {
        HEADS = 255,
        TRACK = 63,
        CYLINDERS = 1024
    };
    sector = MIN(sector, (uint64_t)CYLINDERS * HEADS * TRACK - 1);
    uint64_t cylinder = sector / TRACK / HEADS;
    raw[0] = (uint8_t)(sector / TRACK % HEADS);
    raw[1] = (uint8_t)((sector % TRACK + 1) | (cylinder >> 8) << 6);
    raw[2] = (uint8_t)cylinder;
}

void mbr_encode_entry(uint8_t *sector, unsigned index, const struct mbr_entry *entry, uint64_t base)
{
    uint8_t *raw = sector + MBR_ENTRIES_AT + index * MBR_ENTRY_SIZE;
    memset(raw, 0, MBR_ENTRY_SIZE);
    if (!entry->count)
        return;
    raw[ENTRY_FLAG] = entry->flag;
    raw[ENTRY_TYPE] = entry->type;
    encode_chs(raw + ENTRY_FIRST_CHS, base + entry->first);
    encode_chs(raw + ENTRY_LAST_CHS, base + entry->first + entry->count - 1);
    store_le32(raw + ENTRY_FIRST, entry->first);
    store_le32(raw + ENTRY_COUNT, entry->count);
}

bool mbr_is_empty(const struct mbr_entry *entry)
{
    return !entry->count;
}

bool mbr_is_extended(uint8_t type)
{
    return type == MBR_TYPE_EXTENDED || type == 0x0F || type == 0x85;
}

uint32_t gpt_checksum(const uint8_t *bytes, size_t size)
{
    return (uint32_t)crc32_z(0, bytes, size);
}

size_t gpt_array_size(const struct gpt_header *header)
{
    return (size_t)header->entry_count * header->entry_size;
}

bool gpt_decode_header(const uint8_t *sector, struct gpt_header *header)
{
    uint32_t size = load_le32(sector + HEADER_SIZE);
    if (memcmp(sector, gpt_signature, sizeof gpt_signature) != 0 || size < GPT_HEADER_SIZE || size > SECTOR)
        return false;
    uint8_t copy[SECTOR];
    memcpy(copy, sector, size);
    store_le32(copy + HEADER_CHECKSUM, 0);
    *header = (struct gpt_header){
        .own_sector = load_le64(sector + HEADER_OWN),
        .other_sector = load_le64(sector + HEADER_OTHER),
        .first_usable = load_le64(sector + HEADER_FIRST_USABLE),
        .last_usable = load_le64(sector + HEADER_LAST_USABLE),
        .array_sector = load_le64(sector + HEADER_ARRAY),
        .entry_count = load_le32(sector + HEADER_ENTRY_COUNT),
        .entry_size = load_le32(sector + HEADER_ENTRY_SIZE),
        .array_checksum = load_le32(sector + HEADER_ARRAY_CHECKSUM),
    };
    memcpy(header->disk_guid, sector + HEADER_GUID, GPT_GUID_SIZE);
    const uint64_t most_sectors = UINT64_C(1) << 40;
    return gpt_checksum(copy, size) == load_le32(sector + HEADER_CHECKSUM) && header->entry_count &&
           header->entry_size >= GPT_ENTRY_SIZE &&
           (uint64_t)header->entry_count * header->entry_size <= GPT_LARGEST_ARRAY &&
           (header->own_sector | header->other_sector | header->array_sector | header->last_usable) <
               most_sectors &&
           header->first_usable <= header->last_usable;
}

void gpt_encode_header(const struct gpt_header *header, uint8_t *sector)
{
    memset(sector, 0, SECTOR);
    memcpy(sector, gpt_signature, sizeof gpt_signature);
    store_le32(sector + HEADER_REVISION, GPT_REVISION);
    store_le32(sector + HEADER_SIZE, GPT_HEADER_SIZE);
    store_le64(sector + HEADER_OWN, header->own_sector);
    store_le64(sector + HEADER_OTHER, header->other_sector);
    store_le64(sector + HEADER_FIRST_USABLE, header->first_usable);
    store_le64(sector + HEADER_LAST_USABLE, header->last_usable);
    memcpy(sector + HEADER_GUID, header->disk_guid, GPT_GUID_SIZE);
    store_le64(sector + HEADER_ARRAY, header->array_sector);
    store_le32(sector + HEADER_ENTRY_COUNT, header->entry_count);
    store_le32(sector + HEADER_ENTRY_SIZE, header->entry_size);
    store_le32(sector + HEADER_ARRAY_CHECKSUM, header->array_checksum);
    store_le32(sector + HEADER_CHECKSUM, gpt_checksum(sector, GPT_HEADER_SIZE));
}

struct gpt_entry gpt_decode_entry(const uint8_t *raw)
{
    struct gpt_entry entry = {.first = load_le64(raw + GPT_ENTRY_FIRST),
                              .last = load_le64(raw + GPT_ENTRY_LAST)};
    memcpy(entry.type, raw, GPT_GUID_SIZE);
    memcpy(entry.guid, raw + GPT_ENTRY_GUID, GPT_GUID_SIZE);
    return entry;
}

void gpt_encode_entry(const struct gpt_entry *entry, uint8_t *raw)
{
    memcpy(raw, entry->type, GPT_GUID_SIZE);
    memcpy(raw + GPT_ENTRY_GUID, entry->guid, GPT_GUID_SIZE);
    store_le64(raw + GPT_ENTRY_FIRST, entry->first);
    store_le64(raw + GPT_ENTRY_LAST, entry->last);
}

static const struct vocabulary scheme_names = VOCABULARY(NULL, "mbr", "gpt");

static const struct fact_field table_fields[] = {
    {"partition-table", MEMBER(struct table_facts, scheme), &scheme_names, UNLESS(SCHEME_NONE)},
    {"gpt-sector-size", MEMBER(struct table_facts, gpt_sector_size), UNLESS(0)},
    {"gpt-header", MEMBER(struct table_facts, gpt_header), UNLESS(NOWHERE)},
    {0},
};

void table_store_facts(struct volume *volume, const struct table_facts *facts)
{
    facts_store(&volume->pool, &volume->facts, table_fields, facts);
}

enum salvor_status table_load_facts(const struct volume *volume, struct table_facts *facts)
{
    return facts_load(&volume->facts, table_fields, facts);
}

static const struct fact_field partition_fields[] = {
    {"number", MEMBER(struct partition_facts, number)},
    {"type", MEMBER(struct partition_facts, type), UNLESS(0)},
    {"record", MEMBER(struct partition_facts, record), UNLESS(NOWHERE)},
    {0},
};

void partition_store_facts(struct pool *pool, struct structure *partition,
                           const struct partition_facts *facts)
{
    facts_store(pool, &partition->facts, partition_fields, facts);
}

enum salvor_status partition_load_facts(const struct structure *partition, struct partition_facts *facts)
{
    return facts_load(&partition->facts, partition_fields, facts);
}
