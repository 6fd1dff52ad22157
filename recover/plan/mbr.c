/* Edits an MBR and its chains of records. What is right keeps its bytes. */
#include "recover/plan/table.h"

enum {
    DISK_ID_SIZE = 4,
};

struct records {
    uint64_t *at;
    size_t count;
    size_t capacity;
};

static bool stays(const struct listing *listing)
{
    return listing->structure->state != STATE_WRONG;
}

static void clear_entry(uint8_t *sector, unsigned index)
{
    mbr_encode_entry(sector, index, &(struct mbr_entry){0}, 0);
}

static void clear_entries(uint8_t *sector)
{
    for (unsigned index = 0; index < MBR_ENTRIES; index++)
        clear_entry(sector, index);
}

/* The first from `from` on, round the table; or MBR_ENTRIES. */
static unsigned free_entry(const uint8_t *sector, unsigned from)
{
    for (unsigned i = 0; i < MBR_ENTRIES; i++) {
        struct mbr_entry entry = mbr_decode_entry(sector, (from + i) % MBR_ENTRIES);
        if (mbr_is_empty(&entry))
            return (from + i) % MBR_ENTRIES;
    }
    return MBR_ENTRIES;
}

static void put_entry(const struct table_plan *plan, uint8_t *sector, unsigned index,
                      const struct listing *listing, uint64_t base)
{
    struct mbr_entry old = mbr_decode_entry(sector, index);
    struct mbr_entry entry = {
        .flag = old.flag & MBR_BOOTABLE,
        .type = listing->facts.type,
        .first = (uint32_t)((listing->structure->offset - base) / plan->unit),
        .count = (uint32_t)MIN(listing->structure->length / plan->unit, UINT32_MAX),
    };
    if (!entry.type)
        entry.type = old.type ? old.type : MBR_TYPE_DATA;
    bool wrong_kind =
        old.type == MBR_TYPE_PROTECTIVE || mbr_is_extended(old.type) != mbr_is_extended(entry.type);
    if (entry.first != old.first || entry.count != old.count || wrong_kind)
        mbr_encode_entry(sector, index, &entry, base / plan->unit);
}

/* The partition that stays, and that this entry of the record at `base` starts at; or NULL. */
static const struct listing *listing_of(const struct table_plan *plan, const struct mbr_entry *entry,
                                        uint64_t base)
{
    EACH (listing, &plan->partitions)
        if (stays(listing) && !mbr_is_empty(entry) && listing->facts.record == (base ? base : NOWHERE) &&
            listing->structure->offset == base + entry->first * plan->unit)
            return listing;
    return NULL;
}

static const struct structure *listed_record(const struct table_plan *plan, uint64_t offset)
{
    EACH (structure, &plan->repair->volume->structures)
        if (structure->kind == STRUCTURE_LOGICAL_RECORD && structure->offset == offset)
            return structure;
    return NULL;
}

/* Where the last partition of a record ends, or 0 if it keeps none. */
static uint64_t reach_of(const struct table_plan *plan, uint64_t record)
{
    uint64_t end = 0;
    EACH (listing, &plan->partitions)
        if (stays(listing) && listing->facts.record == record)
            end = MAX(end, listing->structure->offset + listing->structure->length);
    return end;
}

static bool needs_entries(const struct table_plan *plan, uint64_t record)
{
    const struct structure *listed = listed_record(plan, record);
    bool changed = !listed || listed->state != STATE_SOUND;
    EACH (listing, &plan->partitions)
        changed |= listing->facts.record == record && listing->structure->state != STATE_SOUND;
    return changed;
}

static void put_logical_entries(const struct table_plan *plan, uint8_t *sector, uint64_t record)
{
    const struct listing *present[MBR_ENTRIES];
    for (unsigned index = 0; index < MBR_ENTRIES; index++) {
        struct mbr_entry entry = mbr_decode_entry(sector, index);
        present[index] = mbr_is_extended(entry.type) ? NULL : listing_of(plan, &entry, record);
        if (!present[index] && index != mbr_find_link(sector))
            clear_entry(sector, index);
    }
    EACH (listing, &plan->partitions) {
        unsigned index = 0;
        while (index < MBR_ENTRIES && present[index] != listing)
            index++;
        index = index < MBR_ENTRIES ? index : free_entry(sector, 0);
        if (stays(listing) && listing->facts.record == record && index < MBR_ENTRIES)
            put_entry(plan, sector, index, listing, record);
    }
}

/* `next` may be NOWHERE. */
static void put_link(const struct table_plan *plan, uint8_t *sector, uint64_t base, uint64_t next)
{
    unsigned index = mbr_find_link(sector);
    if (index < MBR_ENTRIES && base + mbr_decode_entry(sector, index).first * plan->unit == next)
        return;
    for (; index < MBR_ENTRIES; index = mbr_find_link(sector))
        clear_entry(sector, index);
    index = free_entry(sector, 1);
    if (next == NOWHERE || index == MBR_ENTRIES)
        return;
    struct mbr_entry link = {0, MBR_TYPE_EXTENDED, (uint32_t)((next - base) / plan->unit),
                             (uint32_t)((MAX(reach_of(plan, next), next + plan->unit) - next) / plan->unit)};
    mbr_encode_entry(sector, index, &link, base / plan->unit);
}

static void plan_record(const struct table_plan *plan, uint64_t base, uint64_t record, uint64_t next)
{
    uint8_t sector[SECTOR];
    patches_read_base(plan->repair->patches, record, sector, SECTOR);
    bool changed = needs_entries(plan, record);
    if (!has_boot_signature(sector) && !mbr_lacks_only_signature(sector)) {
        if (!changed && next == NOWHERE)
            return;
        memset(sector, 0, SECTOR);
    }
    if (changed)
        put_logical_entries(plan, sector, record);
    put_link(plan, sector, base, next);
    put_boot_signature(sector);
    table_write(plan, record, sector, SECTOR);
}

static bool opens_chain(const struct table_plan *plan, uint64_t record)
{
    EACH (extended, &plan->extended)
        if (extended->structure->offset == record)
            return true;
    return false;
}

static void add_record(const struct table_plan *plan, struct records *chain, uint64_t record)
{
    EACH_OF (earlier, chain)
        if (earlier == record)
            return;
    PUSH(plan->repair->pool, chain, record);
}

/* Linux follows a link that leads back, but some versions of libblkid end the chain there. */
static void insert_record(const struct table_plan *plan, struct records *chain, uint64_t record)
{
    size_t i = chain->count;
    add_record(plan, chain, record);
    for (; i < chain->count && i > 1 && chain->at[i - 1] > record; i--) {
        chain->at[i] = chain->at[i - 1];
        chain->at[i - 1] = record;
    }
}

/* Destroyed records that list nothing leave the chain. The others keep their order. */
static void plan_chain(const struct table_plan *plan, const struct structure *extended)
{
    struct records chain = {0};
    uint64_t cut_off = NOWHERE;
    bool inside = false;
    add_record(plan, &chain, extended->offset);
    EACH (record, &plan->repair->volume->structures) {
        if (record->kind != STRUCTURE_LOGICAL_RECORD)
            continue;
        inside = opens_chain(plan, record->offset) ? record->offset == extended->offset : inside;
        if (inside && record->offset >= plan->repair->source->size)
            cut_off = record->offset;
        else if (inside && (reach_of(plan, record->offset) || !needs_entries(plan, record->offset)))
            add_record(plan, &chain, record->offset);
    }
    EACH (listing, &plan->partitions)
        if (stays(listing) && listing->facts.record - extended->offset < extended->length &&
            !listed_record(plan, listing->facts.record))
            insert_record(plan, &chain, listing->facts.record);
    for (size_t i = 0; i < chain.count && cut_off != extended->offset; i++)
        plan_record(plan, extended->offset, chain.at[i], i + 1 < chain.count ? chain.at[i + 1] : cut_off);
}

static void plan_primary(const struct table_plan *plan, uint8_t *sector, unsigned index)
{
    const struct listing *owner = NULL;
    EACH (listing, &plan->partitions)
        if (listing->facts.number == index + 1 && stays(listing))
            owner = listing;
    EACH (listing, &plan->extended)
        if (listing->facts.number == index + 1)
            owner = listing;
    struct mbr_entry old = mbr_decode_entry(sector, index);
    mbr_mend_flag(sector, index);
    if (owner)
        put_entry(plan, sector, index, owner, 0);
    else if (!mbr_is_empty(&old) || !mbr_has_valid_flag(&old) || old.type == MBR_TYPE_PROTECTIVE)
        clear_entry(sector, index);
}

void table_plan_mbr(const struct table_plan *plan)
{
    uint8_t sector[SECTOR];
    patches_read_base(plan->repair->patches, 0, sector, SECTOR);
    if (!volume_structure(plan->repair->volume, STRUCTURE_MBR)) {
        uint8_t id[DIGEST_SIZE];
        table_derive_id(plan, 0, id);
        clear_entries(sector);
        /* Old boot code runs on through the place of the identifier. */
        if (is_blank(sector + MBR_DISK_ID, MBR_ENTRIES_AT - MBR_DISK_ID)) {
            memset(sector + MBR_DISK_ID, 0, MBR_ENTRIES_AT - MBR_DISK_ID);
            memcpy(sector + MBR_DISK_ID, id, DISK_ID_SIZE);
        }
    }
    for (unsigned index = 0; index < MBR_ENTRIES; index++)
        plan_primary(plan, sector, index);
    put_boot_signature(sector);
    table_write(plan, 0, sector, SECTOR);
    EACH (extended, &plan->extended)
        plan_chain(plan, extended->structure);
}

void table_plan_guard(const struct table_plan *plan, uint64_t last_sector)
{
    uint8_t sector[SECTOR];
    patches_read_base(plan->repair->patches, 0, sector, SECTOR);
    bool sound = volume_has_sound(plan->repair->volume, STRUCTURE_MBR);
    struct mbr_entry guard = {0, MBR_TYPE_PROTECTIVE, 1, (uint32_t)MIN(last_sector, UINT32_MAX)};
    for (unsigned index = 0; index < MBR_ENTRIES; index++) {
        struct mbr_entry entry = mbr_decode_entry(sector, index);
        const struct listing *mirrored =
            entry.type == MBR_TYPE_PROTECTIVE ? NULL : listing_of(plan, &entry, 0);
        if (mirrored && mirrored->structure->state != STATE_SOUND)
            put_entry(plan, sector, index, mirrored, 0);
        if (mirrored)
            guard.count = MIN(guard.count, entry.first - 1);
        else if (!sound)
            clear_entry(sector, index);
    }
    if (!sound)
        mbr_encode_entry(sector, MIN(free_entry(sector, 0), MBR_ENTRIES - 1U), &guard, 0);
    put_boot_signature(sector);
    table_write(plan, 0, sector, SECTOR);
}
