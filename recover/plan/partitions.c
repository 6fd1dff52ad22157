/* Writes the partition table that the scan decided on: see lib/case/structure.h for the states. */
#include "lib/formats/partition.h"
#include "recover/plan/rebuilder.h"

static const char what[] = "the partition table";

static bool is_partition(const struct structure *structure)
{
    return structure->kind == STRUCTURE_PARTITION;
}

/* plan_partitions() has checked that the facts of every partition load. */
static struct partition_facts facts_of(const struct structure *partition)
{
    struct partition_facts facts;
    (void)partition_load_facts(partition, &facts);
    return facts;
}

static uint64_t number_of(const struct structure *partition)
{
    return facts_of(partition).number;
}

static bool has_changes(const struct volume *whole)
{
    EACH (structure, &whole->structures)
        if (structure->state != STATE_SOUND)
            return true;
    return false;
}

/* Identifiers come from the source's stamp, so that the same input gives the same table. */
static void derive_id(const struct repair *repair, uint64_t number, uint8_t id[DIGEST_SIZE])
{
    DIGEST(digest);
    store_le64(id, number);
    store_le64(id + 8, repair->found->source_size);
    digest_add(&digest, id, 16);
    digest_add(&digest, repair->found->source_stamp, strlen(repair->found->source_stamp));
    digest_finish(&digest, id);
    /* The marks of a random GUID. */
    id[7] = (id[7] & 0x0F) | 0x40;
    id[8] = (id[8] & 0x3F) | 0x80;
}

/* Keeps the boot code, and the entries too if `keep_entries`. */
static void load_record(const struct repair *repair, uint64_t offset, bool keep_entries, uint8_t *sector)
{
    patches_read_base(repair->patches, offset, sector, SECTOR);
    if (!keep_entries)
        memset(sector + MBR_DISK_ID, 0, SECTOR - MBR_DISK_ID);
    put_boot_signature(sector);
}

static void put_entry(uint8_t *sector, unsigned index, const struct structure *partition, uint64_t base)
{
    struct mbr_entry old = mbr_decode_entry(sector, index);
    struct mbr_entry entry = {
        .flag = old.flag == 0x80 ? old.flag : 0,
        .type = facts_of(partition).type ? facts_of(partition).type : MBR_TYPE_DATA,
        .first = (uint32_t)((partition->offset - base) / SECTOR),
        .count = (uint32_t)(partition->length / SECTOR),
    };
    if (entry.flag != old.flag || entry.first != old.first || entry.count != old.count)
        mbr_encode_entry(sector, index, &entry, base / SECTOR);
}

static int by_offset(const void *left, const void *right)
{
    return ORDER((*(const struct structure *const *)left)->offset,
                 (*(const struct structure *const *)right)->offset);
}

/* The chain is written in ascending order. Its first record always opens the extended partition. */
static void plan_logical(struct repair *repair, const struct structure *extended)
{
    VEC(const struct structure *) logical = {0};
    bool changed = false;
    EACH (structure, &repair->volume->structures) {
        bool inside = is_partition(structure) && number_of(structure) > MBR_ENTRIES;
        changed |= (inside || structure->kind == STRUCTURE_LOGICAL_RECORD) && structure->state != STATE_SOUND;
        if (inside && structure->state != STATE_WRONG)
            PUSH(repair->pool, &logical, structure);
    }
    SORT(&logical, by_offset);
    uint64_t record = extended->offset;
    for (size_t i = 0; changed && i < MAX(logical.count, (size_t)1); i++) {
        uint8_t sector[SECTOR];
        load_record(repair, record, false, sector);
        if (i < logical.count)
            put_entry(sector, 0, logical.at[i], record);
        uint64_t next = 0;
        if (i + 1 < logical.count) {
            const struct structure *following = logical.at[i + 1];
            next = facts_of(following).record;
            next = next > record && next < following->offset ? next : following->offset - SECTOR;
            struct mbr_entry link = {0, MBR_TYPE_EXTENDED, (uint32_t)((next - extended->offset) / SECTOR),
                                     (uint32_t)((following->offset + following->length - next) / SECTOR)};
            mbr_encode_entry(sector, 1, &link, extended->offset / SECTOR);
        }
        patches_write(repair->patches, record, sector, SECTOR, what);
        record = next;
    }
}

static void plan_mbr(struct repair *repair)
{
    uint8_t sector[SECTOR];
    bool exists = volume_structure(repair->volume, STRUCTURE_MBR);
    load_record(repair, 0, exists, sector);
    if (!exists) {
        uint8_t id[DIGEST_SIZE];
        derive_id(repair, 0, id);
        memcpy(sector + MBR_DISK_ID, id, 4);
    }
    const struct structure *extended = volume_structure(repair->volume, STRUCTURE_EXTENDED_PARTITION);
    for (unsigned index = 0; index < MBR_ENTRIES; index++) {
        const struct structure *partition = NULL;
        EACH (structure, &repair->volume->structures)
            if (is_partition(structure) && number_of(structure) == index + 1 &&
                structure->state != STATE_WRONG)
                partition = structure;
        if (partition)
            put_entry(sector, index, partition, 0);
        else if (!extended || number_of(extended) != index + 1)
            mbr_encode_entry(sector, index, &(struct mbr_entry){0}, 0);
    }
    patches_write(repair->patches, 0, sector, SECTOR, what);
    if (extended)
        plan_logical(repair, extended);
}

static void put_gpt_entry(const struct repair *repair, const struct structure *partition, uint64_t unit,
                          uint8_t *raw, size_t size)
{
    static const uint8_t basic_data[] = {0xA2, 0xA0, 0xD0, 0xEB, 0xE5, 0xB9, 0x33, 0x44,
                                         0x87, 0xC0, 0x68, 0xB6, 0xB7, 0x26, 0x99, 0xC7};
    static const uint8_t linux_data[] = {0xAF, 0x3D, 0xC6, 0x0F, 0x83, 0x84, 0x72, 0x47,
                                         0x8E, 0x79, 0x3D, 0x69, 0xD8, 0x47, 0x7D, 0xE4};
    bool wrong = partition->state == STATE_WRONG;
    struct gpt_entry entry = gpt_decode_entry(raw);
    if (wrong || partition->state == STATE_MISSING) {
        uint8_t id[DIGEST_SIZE];
        derive_id(repair, number_of(partition), id);
        memset(raw, 0, size);
        memcpy(entry.guid, id, GPT_GUID_SIZE);
        memcpy(entry.type, facts_of(partition).type == MBR_TYPE_DATA ? linux_data : basic_data,
               GPT_GUID_SIZE);
    }
    entry.first = partition->offset / unit;
    entry.last = (partition->offset + partition->length) / unit - 1;
    if (!wrong)
        gpt_encode_entry(&entry, raw);
}

/* A new table puts its backup after the last volume, and the image grows if there is no room. */
static struct gpt_header new_gpt(const struct repair *repair)
{
    const struct volume *last = *LAST(&repair->found->volumes);
    uint64_t sectors = MAX(repair->patches->size / SECTOR,
                           divide_up(last->offset + last->length, SECTOR) + GPT_COPY_SECTORS);
    struct gpt_header header = {1,   sectors - 1, 1 + GPT_COPY_SECTORS, sectors - 1 - GPT_COPY_SECTORS,
                                {0}, 2,           GPT_ENTRIES,          GPT_ENTRY_SIZE};
    uint8_t id[DIGEST_SIZE];
    derive_id(repair, 0, id);
    memcpy(header.disk_guid, id, GPT_GUID_SIZE);
    repair->patches->size = repair->patches->fence.end = MAX(repair->patches->size, sectors * SECTOR);
    return header;
}

static void put_gpt_copy(struct repair *repair, struct gpt_header header, bool primary, const uint8_t *array,
                         uint64_t unit)
{
    uint8_t sector[SECTOR];
    if (primary != (header.own_sector == 1)) {
        uint64_t own = header.other_sector;
        header.other_sector = header.own_sector;
        header.own_sector = own;
        header.array_sector = primary ? 2 : own - divide_up(gpt_array_size(&header), unit);
    }
    if (!fits(header.own_sector * unit, unit, repair->patches->size))
        return;
    gpt_encode_header(&header, sector);
    patches_write(repair->patches, header.own_sector * unit, sector, SECTOR, what);
    patches_write(repair->patches, header.array_sector * unit, array, gpt_array_size(&header), what);
}

static enum salvor_status plan_gpt(struct repair *repair, const struct table_facts *facts)
{
    uint64_t unit = facts->gpt_sector_size ? facts->gpt_sector_size : SECTOR;
    uint64_t survivor = facts->gpt_header;
    uint8_t sector[SECTOR];
    struct gpt_header header = survivor == NOWHERE ? new_gpt(repair) : (struct gpt_header){0};
    patches_read_base(repair->patches, survivor, sector, SECTOR);
    if ((unit != SECTOR && unit != 4 * KIB) || (survivor != NOWHERE && !gpt_decode_header(sector, &header)))
        return repair_reject(repair, "the GPT is not where the case says");
    uint8_t *array = pool_alloc(repair->pool, gpt_array_size(&header), 1);
    if (survivor != NOWHERE)
        patches_read_base(repair->patches, header.array_sector * unit, array, gpt_array_size(&header));
    EACH (partition, &repair->volume->structures)
        if (is_partition(partition) && partition->state != STATE_SOUND &&
            number_of(partition) - 1 < header.entry_count)
            put_gpt_entry(repair, partition, unit, array + (number_of(partition) - 1) * header.entry_size,
                          header.entry_size);
    header.array_checksum = gpt_checksum(array, gpt_array_size(&header));
    put_gpt_copy(repair, header, true, array, unit);
    put_gpt_copy(repair, header, false, array, unit);

    if (!volume_has_sound(repair->volume, STRUCTURE_MBR)) {
        load_record(repair, 0, false, sector);
        mbr_encode_entry(sector, 0,
                         &(struct mbr_entry){0, MBR_TYPE_PROTECTIVE, 1,
                                             (uint32_t)MIN(repair->patches->size / unit - 1, UINT32_MAX)},
                         0);
        patches_write(repair->patches, 0, sector, SECTOR, what);
    }
    return SALVOR_OK;
}

enum salvor_status plan_partitions(struct repair *repair)
{
    struct patches *patches = repair->patches;
    struct table_facts facts;
    TRY(table_load_facts(repair->volume, &facts));
    EACH (structure, &repair->volume->structures)
        if (is_partition(structure) || structure->kind == STRUCTURE_EXTENDED_PARTITION)
            TRY(partition_load_facts(structure, &(struct partition_facts){0}));
    if (facts.scheme == SCHEME_NONE || !has_changes(repair->volume))
        return SALVOR_OK;
    size_t first = patches->list.count;
    patches->fence = (struct range){0, patches->size};
    if (facts.scheme == SCHEME_GPT)
        TRY(plan_gpt(repair, &facts));
    else
        plan_mbr(repair);
    for (size_t i = first; i < patches->list.count; i++) {
        const struct patch *patch = &patches->list.at[i];
        EACH_OF (volume, &repair->found->volumes)
            if (volume->number && patch->offset < volume->offset + volume->length &&
                volume->offset < patch->offset + patch->length)
                return fail(
                    SALVOR_ERROR_NO_ROOM,
                    "the partition table cannot be written without overwriting volume %u at offset %" PRIu64,
                    volume->number, patch->offset);
    }
    return SALVOR_OK;
}
