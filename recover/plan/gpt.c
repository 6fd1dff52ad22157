/* Writes both copies of a GPT from the header and the entries that the scan believed. */
#include "recover/plan/table.h"

static uint64_t array_room(const struct table_plan *plan, const struct gpt_header *header)
{
    return round_up(gpt_array_size(header), plan->unit);
}

static uint64_t end_of_partitions(const struct table_plan *plan)
{
    uint64_t end = 0;
    EACH (listing, &plan->partitions)
        end = MAX(end, listing->structure->offset + listing->structure->length);
    return end;
}

/* A new table puts its backup after the last partition, and the image grows if there is no room. */
static struct gpt_header new_header(const struct table_plan *plan, uint64_t backup)
{
    struct patches *patches = plan->repair->patches;
    uint64_t copy = gpt_usual_copy_size(plan->unit) / plan->unit;
    uint64_t sectors = backup / plan->unit + 1;
    if (backup == NOWHERE) {
        sectors = MAX(patches->size / plan->unit, divide_up(end_of_partitions(plan), plan->unit) + copy);
        patches->size = patches->fence.end = MAX(patches->size, sectors * plan->unit);
    }
    struct gpt_header header = {1,   sectors - 1,     1 + copy,    sectors - 1 - copy,
                                {0}, GPT_USUAL_ARRAY, GPT_ENTRIES, GPT_ENTRY_SIZE};
    uint8_t id[DIGEST_SIZE];
    table_derive_id(plan, 0, id);
    memcpy(header.disk_guid, id, GPT_GUID_SIZE);
    return header;
}

/* Fills in what the case leaves open. */
static void complete_places(const struct table_plan *plan, const struct gpt_header *header,
                            struct gpt_places *places)
{
    bool primary = header->own_sector == 1;
    uint64_t own_array = header->array_sector * plan->unit;
    if (places->entries == NOWHERE && places->header != NOWHERE)
        places->entries = own_array;
    if (places->array == NOWHERE)
        places->array = primary ? own_array : GPT_USUAL_ARRAY * plan->unit;
    if (places->backup == NOWHERE)
        places->backup = (primary ? header->other_sector : header->own_sector) * plan->unit;
    if (places->backup_array == NOWHERE)
        places->backup_array = primary ? places->backup - array_room(plan, header) : own_array;
}

/* Of an entry that is wrong and is given to a volume, all but the place stays. */
static void put_entry(const struct table_plan *plan, uint32_t number, uint8_t *raw, size_t size)
{
    const struct listing *owner = NULL;
    bool wrong = false;
    EACH (listing, &plan->partitions) {
        if (listing->facts.number == number && listing->structure->state == STATE_WRONG)
            wrong = true;
        else if (listing->facts.number == number)
            owner = listing;
    }
    bool fresh = owner && owner->structure->state == STATE_MISSING && !wrong;
    if (fresh || (wrong && !owner))
        memset(raw, 0, size);
    if (!owner || owner->structure->state == STATE_SOUND)
        return;
    struct gpt_entry entry = gpt_decode_entry(raw);
    if (fresh) {
        uint8_t id[DIGEST_SIZE];
        table_derive_id(plan, number, id);
        memcpy(entry.guid, id, GPT_GUID_SIZE);
        gpt_set_type(&entry, owner->facts.type);
    }
    entry.first = owner->structure->offset / plan->unit;
    entry.last = (owner->structure->offset + owner->structure->length) / plan->unit - 1;
    gpt_encode_entry(&entry, raw);
}

static uint8_t *make_array(const struct table_plan *plan, const struct gpt_header *header,
                           const struct gpt_places *places)
{
    uint8_t *array = pool_alloc(plan->repair->pool, gpt_array_size(header), 1);
    uint64_t last = MAX(header->last_usable + 1, plan->repair->source->size / plan->unit) - 1;
    if (places->entries != NOWHERE)
        patches_read_base(plan->repair->patches, places->entries, array, gpt_array_size(header));
    for (uint32_t i = 0; i < header->entry_count; i++) {
        uint8_t *raw = array + (size_t)i * header->entry_size;
        struct gpt_entry entry = gpt_decode_entry(raw);
        /* A new checksum must not vouch for noise. */
        if (places->unverified && !gpt_is_usable(&entry, last))
            memset(raw, 0, header->entry_size);
        put_entry(plan, i + 1, raw, header->entry_size);
    }
    return array;
}

static void put_copy(const struct table_plan *plan, const struct gpt_header *header, const uint8_t *array)
{
    uint8_t *sector = pool_alloc(plan->repair->pool, plan->unit, 1);
    gpt_encode_header(header, sector);
    table_write(plan, header->own_sector * plan->unit, sector, plan->unit);
    table_write(plan, header->array_sector * plan->unit, array, gpt_array_size(header));
}

enum salvor_status table_plan_gpt(const struct table_plan *plan, struct gpt_places places)
{
    const struct repair *repair = plan->repair;
    /* The scan lists no backup whose place is cut off, or taken. */
    bool has_backup = !volume_structure(repair->volume, STRUCTURE_GPT) ||
                      volume_structure(repair->volume, STRUCTURE_GPT_BACKUP);
    struct gpt_header header;
    if (places.header == NOWHERE) {
        header = new_header(plan, places.backup);
    } else {
        uint8_t sector[SECTOR];
        patches_read_base(repair->patches, places.header, sector, SECTOR);
        if (!gpt_decode_header(sector, &header))
            return repair_reject(repair, "the GPT is not where the case says");
    }
    complete_places(plan, &header, &places);
    const uint8_t *array = make_array(plan, &header, &places);
    header.array_checksum = gpt_checksum(array, gpt_array_size(&header));

    uint64_t last = places.backup / plan->unit;
    header.own_sector = 1;
    header.other_sector = last;
    header.array_sector = places.array / plan->unit;
    if (places.header == NOWHERE)
        header.first_usable = (places.array + array_room(plan, &header)) / plan->unit;
    put_copy(plan, &header, array);
    header.own_sector = last;
    header.other_sector = 1;
    header.array_sector = places.backup_array / plan->unit;
    if (has_backup)
        put_copy(plan, &header, array);
    table_plan_guard(plan, last);
    return SALVOR_OK;
}
