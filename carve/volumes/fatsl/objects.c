/* Joins each slot file with its end. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/case/content.h"

bool fatsl_same_bytes(const struct store *store, const struct file *a, uint64_t a_position,
                      const struct file *b, uint64_t b_position, uint64_t size)
{
    uint8_t first[16 * SECTOR];
    uint8_t second[sizeof first];
    for (uint64_t done = 0; done < size; done += sizeof first) {
        size_t part = MIN(size - done, sizeof first);
        if (!runs_read(store->disk->source, &a->runs, a_position + done, first, part) ||
            !runs_read(store->disk->source, &b->runs, b_position + done, second, part) ||
            memcmp(first, second, part) != 0)
            return false;
    }
    return true;
}

bool fatsl_may_have_end(const struct store *store, const struct slot *slot)
{
    return slot && slot != store->index && !fatsl_is_system(&slot->name, FATSL_ENDS) &&
           !fatsl_is_system(&slot->name, FATSL_UNUSED);
}

struct runs fatsl_whole_runs(const struct store *store, const struct slot *slot, struct pool *pool)
{
    struct runs runs = {0};
    runs_add_slice(pool, &runs, 0, &slot->file->runs, 0, slot->file->size);
    if (slot->end.size)
        runs_add_slice(pool, &runs, slot->file->size, &store->slots[slot->end.holder].file->runs,
                       slot->end.offset, slot->end.size);
    return runs;
}

static void inherit(struct file *object, uint64_t to, const struct file *from, uint64_t position,
                    uint64_t size)
{
    if (from->inferred)
        file_infer(object, "%s", from->evidence);
    EACH (flaw, &from->flaws) {
        uint64_t start = MAX(flaw->position, position);
        uint64_t end = MIN(flaw->position + flaw->length, position + size);
        if (start < end)
            file_flaw(object, to + start - position, end - start, flaw->cause);
    }
}

static void join(struct store *store, const struct slot *slot)
{
    char name[FATSL_NAME_SIZE];
    struct file *file = slot->file;
    struct file *object = file_new(file->volume, store->objects_folder, KIND_OBJECT, file->origin,
                                   fatsl_format_name(&slot->name, name));
    object->size = file->size + slot->end.size;
    /* A data file opens with some object's end, and so perhaps with a signature. */
    object->fragment = fatsl_is_system(&slot->name, FATSL_ENDS);
    object->modified = file->modified;
    object->created = file->created;
    object->accessed = file->accessed;
    object->runs = fatsl_whole_runs(store, slot, &file->volume->pool);
    inherit(object, 0, file, 0, file->size);
    if (slot->end.size)
        inherit(object, file->size, store->slots[slot->end.holder].file, slot->end.offset, slot->end.size);
    if (store->index && store->index->file->inferred)
        file_infer(object, "the place of the index was deduced");
    if (slot->end_state == END_SHARED)
        file_flaw(object, file->size, slot->end.size, FLAW_SHARED);
    else if (slot->end_state == END_UNREACHABLE)
        file_flaw(object, file->size, 0, FLAW_UNPLACED);
    else if (slot->end_state == END_DOUBTED)
        file_infer(object, "the index cannot vouch for it, so it may have had an end that is now lost");
    if (slot->doubt)
        file_infer(object, "%s", slot->doubt);
    if (!store->disk->in_passing)
        fatsl_store_slot(object, &(struct fatsl_file_facts){.slot = slot->name.slot, NOWHERE}, &slot->name,
                         store->layers[slot->name.layer]);
}

void fatsl_join_objects(struct store *store)
{
    for (const struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS; slot++) {
        if (!slot->file)
            continue;
        slot->file->fragment = true;
        if (!store->disk->in_passing)
            fatsl_store_slot(slot->file,
                             &(struct fatsl_file_facts){.slot = slot->name.slot, slot->position, slot->end},
                             &slot->name, store->layers[slot->name.layer]);
        /* An empty file of class 0 only holds a slot open. */
        if (!fatsl_is_system(&slot->name, FATSL_UNUSED) || slot->file->size || slot->end.size)
            join(store, slot);
    }
}
