/* Reads the end index, and joins each slot file with its end. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/case/content.h"

#define LARGEST_INDEX (FATSL_HEADER_SIZE + (uint64_t)FATSL_SLOTS * FATSL_RECORD_SIZE)

static bool is_reachable(const struct store *store, const struct fatsl_record *end)
{
    const struct slot *holder = store_slot(store, end->holder);
    return holder && fatsl_is_system(&holder->name, FATSL_ENDS) &&
           fits(end->offset, end->size, holder->file->size);
}

/* Whether these bytes of a file are known to be what was written. */
static bool is_trustworthy(const struct store *store, const struct file *file, uint64_t position,
                           uint64_t size)
{
    EACH (flaw, &file->flaws)
        if (flaw->position < position + size && position < flaw->position + flaw->length)
            return false;
    uint64_t offset = runs_offset(&file->runs, position);
    return fits(offset, size, store->disk->source->size) &&
           !source_is_unread(store->disk->source, offset, size);
}

static void lose_end(struct store *store, struct slot *slot, const char *reason)
{
    slot->end_state = END_UNREACHABLE;
    fatsl_report_packing(store, FINDING_END_UNREACHABLE, slot->file, reason);
}

/* The end of an object whose file is gone is all that is left of it. */
static void keep_orphan_end(struct store *store, uint64_t number, const struct fatsl_record *end)
{
    char digits[FATSL_NAME_SIZE];
    struct volume *volume = store->index->file->volume;
    struct file *file =
        file_new(volume, store->objects_folder, KIND_OBJECT, SALVOR_ORPHAN,
                 pool_format(store->pool, "end-of-slot-%s", fatsl_format_number(number, digits)));
    file->size = end->size;
    file->fragment = true;
    runs_add_slice(&volume->pool, &file->runs, 0, &store->slots[end->holder].file->runs, end->offset,
                   end->size);
    file_infer(file, "the index lists this end for a slot that holds no file");
}

static void read_entry(struct store *store, const uint8_t *index, uint64_t number, size_t *orphans)
{
    uint64_t position = FATSL_HEADER_SIZE + number * FATSL_RECORD_SIZE;
    struct slot *slot = store_slot(store, number);
    struct fatsl_record end = fatsl_decode_record(index + position);
    if (slot && slot != store->index &&
        !is_trustworthy(store, store->index->file, position, FATSL_RECORD_SIZE)) {
        lose_end(store, slot, "Its entry in the index could not be read.");
    } else if (end.size && (!slot || slot == store->index)) {
        if (is_reachable(store, &end))
            keep_orphan_end(store, number, &end);
        ++*orphans;
    } else if (end.size && !is_reachable(store, &end)) {
        lose_end(store, slot,
                 pool_format(store->pool,
                             "The index puts its end at offset %" PRIu32 " of slot %" PRIu32
                             ", where no data file has it.",
                             end.offset, end.holder));
    } else if (end.size) {
        slot->end = end;
        slot->end_state = END_SOUND;
    }
}

/* The header's count, unless entries beyond it are plainly in use. */
static uint64_t count_entries(struct store *store, const uint8_t *index, uint64_t room)
{
    uint64_t stated = load_le32(index + FATSL_HEADER_COUNT);
    bool tagged = memcmp(index, FATSL_INDEX_TAG, sizeof FATSL_INDEX_TAG) == 0;
    bool sound = tagged && stated <= room;
    for (uint64_t number = stated; sound && number < room; number++) {
        struct fatsl_record end = fatsl_decode_record(index + FATSL_HEADER_SIZE + number * FATSL_RECORD_SIZE);
        sound = !end.size || !store_slot(store, number) || !is_reachable(store, &end);
    }
    if (sound)
        return stated;
    fatsl_report_packing(store, FINDING_END_INDEX_DAMAGED, store->index->file,
                         tagged ? "The header's count of entries is wrong." : "The header is destroyed.");
    for (uint64_t number = room; tagged && number < MIN(stated, (uint64_t)FATSL_SLOTS); number++)
        if (store_slot(store, number) && &store->slots[number] != store->index)
            lose_end(store, &store->slots[number], "The index ends before its entry.");
    return room;
}

static int by_place(const void *left, const void *right)
{
    const struct slot *a = *(struct slot *const *)left;
    const struct slot *b = *(struct slot *const *)right;
    if (a->end.holder != b->end.holder)
        return ORDER(a->end.holder, b->end.holder);
    return a->end.offset != b->end.offset ? ORDER(a->end.offset, b->end.offset)
                                          : ORDER(a->name.slot, b->name.slot);
}

static void find_shared_ends(struct store *store)
{
    VEC(struct slot *) packed = {0};
    for (uint64_t number = 0; number < FATSL_SLOTS; number++)
        if (store->slots[number].end_state == END_SOUND)
            PUSH(store->pool, &packed, &store->slots[number]);
    SORT(&packed, by_place);
    struct slot *furthest = NULL;
    EACH_OF (slot, &packed) {
        uint64_t reach = furthest && furthest->end.holder == slot->end.holder
                             ? (uint64_t)furthest->end.offset + furthest->end.size
                             : 0;
        if (furthest && slot->end.offset < reach) {
            slot->end_state = furthest->end_state = END_SHARED;
            fatsl_report_packing(
                store, FINDING_END_UNREACHABLE, slot->file,
                pool_format(store->pool, "Its end overlaps that of '%s'.", furthest->file->name));
        }
        if ((uint64_t)slot->end.offset + slot->end.size > reach)
            furthest = slot;
    }
}

/* With the index gone, only a length that no block size divides shows that a file kept its end. */
static void lose_index(struct store *store)
{
    if (store->index_expected)
        volume_report(store->volume, FINDING_END_INDEX_DAMAGED, NOWHERE, NULL,
                      "The volume packs ends, but its index is gone.");
    for (uint64_t number = 0; number < FATSL_SLOTS; number++) {
        struct slot *slot = store_slot(store, number);
        if (slot && !fatsl_is_system(&slot->name, FATSL_ENDS))
            slot->end_state = slot->file->size % SECTOR ? END_DOUBTED : END_UNREACHABLE;
    }
}

void fatsl_read_ends(struct store *store)
{
    if (!store->index) {
        /* Data files with no index to say whose ends they hold leave every object in doubt, for good. */
        const struct slot *data = store_system(store, 0, FATSL_ENDS);
        if (store->index_expected || (data && data->file->size && !store_system(store, 0, FATSL_INDEX)))
            lose_index(store);
        return;
    }
    const struct file *file = store->index->file;
    uint64_t size = MIN(MAX(file->size, (uint64_t)FATSL_HEADER_SIZE), LARGEST_INDEX);
    const uint8_t *index = runs_load(store->pool, store->disk->source, &file->runs, size);
    uint64_t count = count_entries(store, index, (size - FATSL_HEADER_SIZE) / FATSL_RECORD_SIZE);
    size_t orphans = 0;
    for (uint64_t number = 0; number < count; number++)
        read_entry(store, index, number, &orphans);
    if (orphans)
        fatsl_report_packing(
            store, FINDING_END_INDEX_DAMAGED, store->index->file,
            pool_format(store->pool, "It lists ends for %zu empty slot%s.", orphans, plural(orphans)));
    find_shared_ends(store);
    if (count)
        fatsl_check_packing(store, index);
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
        file_infer(object, "the index is damaged, so it may have had an end that is now lost");
    file->fragment = true;
    const char *layer_name = store->layers[slot->name.layer];
    fatsl_store_slot(file, &(struct fatsl_file_facts){.slot = slot->name.slot, slot->position, slot->end},
                     &slot->name, layer_name);
    fatsl_store_slot(object, &(struct fatsl_file_facts){.slot = slot->name.slot, NOWHERE}, &slot->name,
                     layer_name);
}

void fatsl_join_objects(struct store *store)
{
    for (uint64_t number = 0; number < FATSL_SLOTS; number++)
        if (store_slot(store, number))
            join(store, &store->slots[number]);
}
