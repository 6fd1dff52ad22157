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
    TYPE_HIDDEN = 0x10,
    TYPE_EXTENDED_LINUX = 0x85,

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

bool mbr_has_valid_flag(const struct mbr_entry *entry)
{
    return !entry->flag || entry->flag == MBR_BOOTABLE;
}

bool mbr_is_well_formed(const struct mbr_entry *entry)
{
    return !mbr_is_empty(entry) && mbr_has_valid_flag(entry);
}

void mbr_mend_flag(uint8_t *sector, unsigned index)
{
    sector[MBR_ENTRIES_AT + index * MBR_ENTRY_SIZE + ENTRY_FLAG] &= MBR_BOOTABLE;
}

bool mbr_lacks_only_signature(const uint8_t *sector)
{
    bool in_use = false;
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        if (is_zero(sector + MBR_ENTRIES_AT + i * MBR_ENTRY_SIZE, MBR_ENTRY_SIZE))
            continue;
        if (!mbr_is_well_formed(&entry) || !entry.type || !entry.first)
            return false;
        in_use = true;
    }
    return in_use;
}

unsigned mbr_find_guard(const uint8_t *sector)
{
    unsigned found = MBR_ENTRIES;
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        /* A hybrid MBR may have several. The one that counts starts at the GPT's header. */
        if (entry.type == MBR_TYPE_PROTECTIVE && (found == MBR_ENTRIES || entry.first == 1))
            found = i;
    }
    return found;
}

unsigned mbr_find_link(const uint8_t *sector)
{
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, i);
        if (!mbr_is_empty(&entry) && mbr_is_extended(entry.type))
            return i;
    }
    return MBR_ENTRIES;
}

bool mbr_is_extended(uint8_t type)
{
    return type == MBR_TYPE_EXTENDED || type == MBR_TYPE_EXTENDED_LBA || type == TYPE_EXTENDED_LINUX;
}

bool mbr_is_fat(uint8_t type)
{
    static const uint8_t types[] = {0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E, MBR_TYPE_EFI};
    return memchr(types, type, sizeof types) != NULL;
}

bool mbr_may_hold_fat(uint8_t type)
{
    uint8_t shown = type & (uint8_t)~TYPE_HIDDEN;
    return mbr_is_fat(shown) || shown == MBR_TYPE_EXFAT;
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

bool gpt_is_usable(const struct gpt_entry *entry, uint64_t last)
{
    return !is_zero(entry->type, GPT_GUID_SIZE) && entry->first && entry->first <= entry->last &&
           entry->last <= last;
}

/* The last stands for all others. */
static const struct {
    uint8_t mbr_type;
    uint8_t guid[GPT_GUID_SIZE];
} gpt_types[] = {
    {MBR_TYPE_EXFAT, /* basic data */
     {0xA2, 0xA0, 0xD0, 0xEB, 0xE5, 0xB9, 0x33, 0x44, 0x87, 0xC0, 0x68, 0xB6, 0xB7, 0x26, 0x99, 0xC7}},
    {MBR_TYPE_EFI,
     {0x28, 0x73, 0x2A, 0xC1, 0x1F, 0xF8, 0xD2, 0x11, 0xBA, 0x4B, 0x00, 0xA0, 0xC9, 0x3E, 0xC9, 0x3B}},
    {MBR_TYPE_LINUX,
     {0xAF, 0x3D, 0xC6, 0x0F, 0x83, 0x84, 0x72, 0x47, 0x8E, 0x79, 0x3D, 0x69, 0xD8, 0x47, 0x7D, 0xE4}},
};

uint8_t gpt_nearest_mbr_type(const struct gpt_entry *entry)
{
    size_t i = 0;
    while (i + 1 < COUNT_OF(gpt_types) && memcmp(gpt_types[i].guid, entry->type, GPT_GUID_SIZE) != 0)
        i++;
    return gpt_types[i].mbr_type;
}

void gpt_set_type(struct gpt_entry *entry, uint8_t mbr_type)
{
    uint8_t type = mbr_type != MBR_TYPE_EFI && mbr_may_hold_fat(mbr_type) ? MBR_TYPE_EXFAT : mbr_type;
    size_t i = 0;
    while (i + 1 < COUNT_OF(gpt_types) && gpt_types[i].mbr_type != type)
        i++;
    memcpy(entry->type, gpt_types[i].guid, GPT_GUID_SIZE);
}

uint64_t gpt_usual_copy_size(uint64_t sector_size)
{
    return sector_size + round_up((uint64_t)GPT_ENTRIES * GPT_ENTRY_SIZE, sector_size);
}

const struct gpt_places no_gpt_places = {NOWHERE, NOWHERE, NOWHERE, NOWHERE, NOWHERE};

static const struct vocabulary scheme_names = VOCABULARY(NULL, "mbr", "gpt");

static const struct fact_field table_fields[] = {
    {"partition-table", MEMBER(struct table_facts, scheme), &scheme_names, UNLESS(SCHEME_NONE)},
    {"gpt-sector-size", MEMBER(struct table_facts, gpt_sector_size), UNLESS(0)},
    {"mbr-sector-size", MEMBER(struct table_facts, mbr_sector_size), UNLESS(0)},
    {"gpt-header", MEMBER(struct table_facts, gpt.header), UNLESS(NOWHERE)},
    {"gpt-entries", MEMBER(struct table_facts, gpt.entries), UNLESS(NOWHERE)},
    {"gpt-array", MEMBER(struct table_facts, gpt.array), UNLESS(NOWHERE)},
    {"gpt-backup", MEMBER(struct table_facts, gpt.backup), UNLESS(NOWHERE)},
    {"gpt-backup-array", MEMBER(struct table_facts, gpt.backup_array), UNLESS(NOWHERE)},
    {"gpt-unverified", MEMBER(struct table_facts, gpt.unverified), FLAG},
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
