#include "lib/formats/vstafs.h"

#include "lib/formats/format.h"

enum {
    SUPERBLOCK_SECTORS = 4,
    SUPERBLOCK_GROWTH = 8,
    SUPERBLOCK_FREE_LIST = 12,
    SUPERBLOCK_PENDING = 16,

    LIST_COUNT = 4,
    LIST_RUNS = 8,

    HEADER_REVISION = 4,
    HEADER_LENGTH = 8,
    HEADER_LINKS = 14,
    HEADER_PROTECTION = 16,
    HEADER_OWNER = 32,
    HEADER_EXTENT_COUNT = 36,
    HEADER_EXTENTS = 40,
    HEADER_CREATED = 296,
    HEADER_MODIFIED = 300,

    ENTRY_HEADER = 28,
    RUN_SIZE = 8,
};

static void decode_runs(const uint8_t *raw, struct vstafs_run *runs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        runs[i] = (struct vstafs_run){load_le32(raw + i * RUN_SIZE), load_le32(raw + i * RUN_SIZE + 4)};
}

static void encode_runs(const struct vstafs_run *runs, size_t count, uint8_t *raw)
{
    for (size_t i = 0; i < count; i++)
        store_le64(raw + i * RUN_SIZE, runs[i].start | (uint64_t)runs[i].count << 32);
}

struct vstafs_superblock vstafs_decode_superblock(const uint8_t *sector)
{
    struct vstafs_superblock superblock = {
        load_le32(sector) == VSTAFS_MAGIC, load_le32(sector + SUPERBLOCK_SECTORS),
        load_le32(sector + SUPERBLOCK_GROWTH), load_le32(sector + SUPERBLOCK_FREE_LIST)};
    decode_runs(sector + SUPERBLOCK_PENDING, superblock.pending, VSTAFS_PENDING_FREES);
    return superblock;
}

void vstafs_encode_superblock(const struct vstafs_superblock *superblock, uint8_t *sector)
{
    store_le32(sector, VSTAFS_MAGIC);
    store_le32(sector + SUPERBLOCK_SECTORS, superblock->sectors);
    store_le32(sector + SUPERBLOCK_GROWTH, superblock->growth);
    store_le32(sector + SUPERBLOCK_FREE_LIST, superblock->free_list);
    encode_runs(superblock->pending, VSTAFS_PENDING_FREES, sector + SUPERBLOCK_PENDING);
}

struct vstafs_free_sector vstafs_decode_free_sector(const uint8_t *sector)
{
    struct vstafs_free_sector list = {load_le32(sector), load_le32(sector + LIST_COUNT)};
    decode_runs(sector + LIST_RUNS, list.runs, VSTAFS_FREE_RUNS);
    return list;
}

void vstafs_encode_free_sector(const struct vstafs_free_sector *list, uint8_t *sector)
{
    store_le32(sector, list->next);
    store_le32(sector + LIST_COUNT, list->count);
    encode_runs(list->runs, VSTAFS_FREE_RUNS, sector + LIST_RUNS);
}

struct vstafs_header vstafs_decode_header(const uint8_t *raw)
{
    struct vstafs_header header = {
        .older = load_le32(raw),
        .revision = load_le32(raw + HEADER_REVISION),
        .length = load_le32(raw + HEADER_LENGTH),
        .type = load_le16(raw + VSTAFS_HEADER_TYPE),
        .links = load_le16(raw + HEADER_LINKS),
        .owner = load_le32(raw + HEADER_OWNER),
        .extent_count = load_le32(raw + HEADER_EXTENT_COUNT),
        .created = load_le32(raw + HEADER_CREATED),
        .modified = load_le32(raw + HEADER_MODIFIED),
    };
    memcpy(header.protection, raw + HEADER_PROTECTION, sizeof header.protection);
    decode_runs(raw + HEADER_EXTENTS, header.extents, VSTAFS_EXTENTS);
    return header;
}

void vstafs_encode_header(const struct vstafs_header *header, uint8_t *raw)
{
    store_le32(raw, header->older);
    store_le32(raw + HEADER_REVISION, header->revision);
    store_le32(raw + HEADER_LENGTH, header->length);
    store_le16(raw + VSTAFS_HEADER_TYPE, header->type);
    store_le16(raw + HEADER_LINKS, header->links);
    memcpy(raw + HEADER_PROTECTION, header->protection, sizeof header->protection);
    store_le32(raw + HEADER_OWNER, header->owner);
    store_le32(raw + HEADER_EXTENT_COUNT, header->extent_count);
    encode_runs(header->extents, VSTAFS_EXTENTS, raw + HEADER_EXTENTS);
    store_le32(raw + HEADER_CREATED, header->created);
    store_le32(raw + HEADER_MODIFIED, header->modified);
}

struct vstafs_header vstafs_new_header(uint16_t type, uint32_t sector, uint32_t time)
{
    return (struct vstafs_header){
        .revision = 1,
        .length = SECTOR,
        .type = type,
        .links = 1,
        .protection = {2, 4, 1, 1, 0, 0, 0, 0, 0, 0, 0x42},
        .extent_count = 1,
        .extents = {{sector, 1}},
        .created = time,
        .modified = time,
    };
}

uint64_t vstafs_allocation(const struct vstafs_header *header, size_t count)
{
    uint64_t sectors = 0;
    for (size_t i = 0; i < MIN(count, (size_t)VSTAFS_EXTENTS); i++)
        sectors += header->extents[i].count;
    return sectors;
}

bool vstafs_is_header(const uint8_t *raw)
{
    uint32_t type_and_links = load_le32(raw + VSTAFS_HEADER_TYPE) & ~(UINT32_C(1) << 16);
    if (type_and_links != VSTAFS_FILE && type_and_links != VSTAFS_FOLDER)
        return false;
    struct vstafs_header header = vstafs_decode_header(raw);
    return header.extent_count >= 1 && header.extent_count <= VSTAFS_EXTENTS && header.extents[0].start &&
           header.revision && header.extents[0].count && header.length >= VSTAFS_HEADER_SIZE &&
           divide_up(header.length, SECTOR) == vstafs_allocation(&header, header.extent_count);
}

bool vstafs_is_reset(const struct vstafs_header *header)
{
    return header->length == VSTAFS_HEADER_SIZE && header->extent_count == 1 && header->extents[0].count == 1;
}

struct vstafs_entry vstafs_decode_entry(const uint8_t *raw)
{
    struct vstafs_entry entry = {
        .ends = !raw[0],
        .deleted = raw[0] & VSTAFS_DELETED,
        .terminated = memchr(raw, 0, VSTAFS_LONGEST_NAME + 1),
        .header = load_le32(raw + ENTRY_HEADER),
    };
    memcpy(entry.name, raw, VSTAFS_LONGEST_NAME);
    entry.name[0] = (char)(raw[0] & ~VSTAFS_DELETED);
    return entry;
}

void vstafs_encode_entry(const char *name, uint32_t header, uint8_t *raw)
{
    size_t size = strlen(name) + 1;
    if (memcmp(raw, name, size) != 0) {
        memset(raw, 0, ENTRY_HEADER);
        memcpy(raw, name, size);
    }
    store_le32(raw + ENTRY_HEADER, header);
}

void vstafs_delete_entry(uint8_t *raw)
{
    memset(raw, 0, VSTAFS_ENTRY_SIZE);
    raw[0] = VSTAFS_DELETED;
}

bool vstafs_name_is_valid(const char *name)
{
    for (const char *letter = name; *letter; letter++)
        if ((uint8_t)*letter < ' ' || *letter == '/')
            return false;
    return *name && !(*name & VSTAFS_DELETED) && strlen(name) <= VSTAFS_LONGEST_NAME;
}

static const struct fact_field header_fields[] = {
    {"header", MEMBER(struct vstafs_facts, header), UNLESS(0)},
    {0},
};

static const struct fact_field revision_fields[] = {
    {"newest-revision", MEMBER(struct vstafs_facts, newest_revision), UNLESS(0)},
    {0},
};

void vstafs_store_facts(struct file *file, const struct vstafs_facts *facts,
                        const struct vstafs_header *header)
{
    struct pool *pool = &file->volume->pool;
    char protection[2 * VSTAFS_PROTECTION_SIZE + 1];
    for (size_t i = 0; i < VSTAFS_PROTECTION_SIZE; i++)
        (void)snprintf(protection + 2 * i, 3, "%02x", header->protection[i]);
    facts_store(pool, &file->facts, header_fields, facts);
    fact_set(pool, &file->facts, "revision", header->revision);
    fact_set(pool, &file->facts, "owner", header->owner);
    fact_set_text(pool, &file->facts, "protection", protection);
    facts_store(pool, &file->facts, revision_fields, facts);
}

enum salvor_status vstafs_load_facts(const struct file *file, struct vstafs_facts *facts)
{
    TRY(facts_load(&file->facts, header_fields, facts));
    return facts_load(&file->facts, revision_fields, facts);
}

const struct format vstafs_format = {.name = "vstafs"};
