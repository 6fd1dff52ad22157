/* Writes the partition table that the scan decided on, and sees that it costs no volume a byte. */
#include "recover/plan/table.h"

void table_derive_id(const struct table_plan *plan, uint64_t number, uint8_t id[DIGEST_SIZE])
{
    const salvor_case *found = plan->repair->found;
    DIGEST(digest);
    store_le64(id, number);
    store_le64(id + 8, found->source_size);
    digest_add(&digest, id, 16);
    digest_add(&digest, found->source_stamp, strlen(found->source_stamp));
    digest_finish(&digest, id);
    /* The marks of a random GUID. */
    id[7] = (id[7] & 0x0F) | 0x40;
    id[8] = (id[8] & 0x3F) | 0x80;
}

void table_write(const struct table_plan *plan, uint64_t offset, const void *bytes, size_t size)
{
    patches_write(plan->repair->patches, offset, bytes, size, "the partition table");
}

static bool has_changes(const struct volume *whole)
{
    EACH (structure, &whole->structures)
        if (structure->state != STATE_SOUND)
            return true;
    return false;
}

static enum salvor_status load_listings(struct table_plan *plan)
{
    struct repair *repair = plan->repair;
    EACH (structure, &repair->volume->structures) {
        struct listing listing = {structure};
        if (structure->kind != STRUCTURE_PARTITION && structure->kind != STRUCTURE_EXTENDED_PARTITION)
            continue;
        TRY(partition_load_facts(structure, &listing.facts));
        if (structure->kind == STRUCTURE_PARTITION)
            PUSH(repair->pool, &plan->partitions, listing);
        else
            PUSH(repair->pool, &plan->extended, listing);
    }
    return SALVOR_OK;
}

static bool touches(const struct patch *patch, uint64_t offset, uint64_t length)
{
    return patch->offset < offset + length && offset < patch->offset + patch->length;
}

static enum salvor_status check_patch(const struct repair *repair, const struct patch *patch)
{
    bool harms = false;
    EACH_OF (volume, &repair->found->volumes)
        harms |= volume->number && touches(patch, volume->offset, volume->length);
    EACH (structure, &repair->volume->structures)
        harms |= structure->kind == STRUCTURE_FOREIGN_VOLUME &&
                 touches(patch, structure->offset, structure->length);
    return harms
               ? fail(SALVOR_ERROR_NO_ROOM,
                      "the partition table cannot be written without overwriting a volume at offset %" PRIu64,
                      patch->offset)
               : SALVOR_OK;
}

enum salvor_status plan_partitions(struct repair *repair)
{
    struct patches *patches = repair->patches;
    struct table_facts facts;
    struct table_plan plan = {repair};
    TRY(table_load_facts(repair->volume, &facts));
    TRY(load_listings(&plan));
    if (facts.scheme == SCHEME_NONE || !has_changes(repair->volume))
        return SALVOR_OK;
    plan.unit = MAX(facts.scheme == SCHEME_GPT ? facts.gpt_sector_size : facts.mbr_sector_size, SECTOR);
    if (!is_power_of_two(plan.unit) || plan.unit > 4 * KIB)
        return repair_reject(repair, "no partition table has sectors of that size");
    size_t first = patches->list.count;
    patches->fence = (struct range){0, patches->size};
    if (facts.scheme == SCHEME_GPT)
        TRY(table_plan_gpt(&plan, facts.gpt));
    else
        table_plan_mbr(&plan);
    for (size_t i = first; i < patches->list.count; i++)
        TRY(check_patch(repair, &patches->list.at[i]));
    return SALVOR_OK;
}
