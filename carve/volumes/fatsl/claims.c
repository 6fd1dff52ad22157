/* Holds each file of /slvol against the slot that it names. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/formats/fat_entry.h"

#include <strings.h>

/* Where the order of the clusters is in doubt, a name tells which cluster its entry is in. */
static uint64_t position_of(const struct store *store, const struct file *file, const struct fatsl_name *name,
                            bool by_name)
{
    if (file->slot == NOWHERE)
        return NOWHERE;
    uint64_t position = file->slot + file->record_size / ENTRY_SIZE - 1;
    struct fat_facts fat;
    if (!by_name || fat_load_facts(store->volume, &fat) != SALVOR_OK)
        return position;
    uint64_t per_cluster = fat.geometry.heap.cluster_size / ENTRY_SIZE;
    return round_down(name->slot, per_cluster) + position % per_cluster;
}

/* Whether nothing is lost with a claim, as long as the other stays. A copy that broke off is a twin too. */
static bool is_twin(const struct store *store, const struct slot *claim, const struct slot *other)
{
    bool named_alike = claim->name.class == other->name.class && claim->name.layer == other->name.layer;
    return (named_alike || fatsl_is_system(&claim->name, FATSL_UNUSED)) &&
           claim->file->size <= other->file->size &&
           fatsl_same_bytes(store, claim->file, 0, other->file, 0, claim->file->size);
}

/* A file that holds something comes first. Then the one that sits in the slot, a whole one, and the newer. */
static bool has_better_claim(const struct store *store, const struct slot *a, const struct slot *b)
{
    bool a_unused = fatsl_is_system(&a->name, FATSL_UNUSED);
    if (a_unused != fatsl_is_system(&b->name, FATSL_UNUSED))
        return !a_unused;
    if (is_twin(store, a, b) != is_twin(store, b, a))
        return is_twin(store, b, a);
    if ((a->position == a->name.slot) != (b->position == b->name.slot))
        return a->position == a->name.slot;
    if (!a->name.class != !b->name.class)
        return a->name.class;
    if (!a->file->flaws.count != !b->file->flaws.count)
        return !a->file->flaws.count;
    if (a->file->modified != b->file->modified)
        return a->file->modified > b->file->modified;
    /* A file manager lengthens the name of a copy. */
    return a->file->raw_name_size < b->file->raw_name_size;
}

static void evict(struct store *store, struct file *file, enum finding_code code, const char *reason)
{
    fact_set_text(&store->volume->pool, &file->facts, "moves-out", finding_kinds[code].code);
    volume_report(store->volume, code, file_offset(file), file, "'%s' %s.", file->name, reason);
}

static void settle_rivals(struct store *store, struct slot *slot, struct slot claim)
{
    struct slot loser = claim;
    if (has_better_claim(store, &claim, slot)) {
        loser = *slot;
        *slot = claim;
    }
    if (is_twin(store, &loser, slot)) {
        evict(store, loser.file, FINDING_SLOT_TWIN,
              pool_format(store->pool, "adds nothing to '%s'", slot->file->name));
        return;
    }
    evict(store, loser.file, FINDING_SLOT_CONFLICT,
          pool_format(store->pool, "claims the slot of '%s'", slot->file->name));
    if (slot->position != slot->name.slot && !fatsl_is_system(&loser.name, FATSL_UNUSED))
        file_infer(slot->file, "'%s' claims the same slot, and neither sits in it", loser.file->name);
}

void fatsl_take_slot(struct store *store, struct file *file, bool by_name)
{
    struct slot claim = {.file = file};
    if (file->kind != KIND_FILE || !fatsl_read_name(file->raw_name, true, &claim.name)) {
        evict(store, file, FINDING_SLOT_FOREIGN, "is not a slot file");
        return;
    }
    if (claim.name.slot < FATSL_FIRST_SLOT || claim.name.slot >= FATSL_SLOTS) {
        evict(store, file, FINDING_SLOT_OUT_OF_RANGE, "names a slot outside 2 to 65535");
        return;
    }
    claim.position = position_of(store, file, &claim.name, by_name);
    struct slot *slot = &store->slots[claim.name.slot];
    if (slot->file)
        settle_rivals(store, slot, claim);
    else
        *slot = claim;
}

static bool has_plain_name(const struct file *file, const char *name)
{
    if (!file->record)
        return strcasecmp(file->raw_name, name) == 0;
    return file->record_size == ENTRY_SIZE && memcmp(file->record, name, 8) == 0 &&
           memcmp(file->record + 8, name + 9, 3) == 0;
}

void fatsl_report_positions(struct store *store)
{
    struct volume *volume = store->volume;
    for (uint64_t number = 0; number < FATSL_SLOTS; number++) {
        const struct slot *slot = store_slot(store, number);
        if (!slot)
            continue;
        struct file *file = slot->file;
        char name[FATSL_NAME_SIZE];
        fatsl_format_name(&slot->name, name);
        if (slot->position != NOWHERE && slot->position != number)
            volume_report(volume, FINDING_SLOT_MISMATCH, NOWHERE, file,
                          "It names slot %" PRIu64 ", and sits at position %" PRIu64 ".", number,
                          slot->position);
        if (!has_plain_name(file, name))
            volume_report(volume, FINDING_SLOT_NAME_FORM, NOWHERE, file,
                          "It is stored as '%s', not under its plain short name.", file->name);
    }
}
