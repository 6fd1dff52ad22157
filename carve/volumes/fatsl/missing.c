/* The slots that the storage layer knows, and whose files are gone. */
#include "carve/files/witness.h"
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/base/limits.h"
#include "lib/base/map.h"

enum {
    STEM_SIZE = sizeof "#NNNNNNN" - 1,
};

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

void fatsl_lose_slot(struct store *store, uint64_t number, const char *witness)
{
    char name[FATSL_NAME_SIZE];
    fatsl_format_name(&(struct fatsl_name){.slot = number}, name);
    name[STEM_SIZE] = '\0';
    /* Of a store that is only a remnant, nothing is owed. */
    if (store->objects_folder || store->slots[number].lost)
        return;
    store->slots[number].lost = true;
    struct file *object = file_new(store->volume, NULL, KIND_OBJECT, SALVOR_LIVE, name);
    file_flaw(object, 0, 0, FLAW_UNPLACED);
    fact_set(&store->volume->pool, &object->facts, "slot", number);
    volume_report(store->volume, FINDING_SLOT_LOST, NOWHERE, object,
                  "Slot %" PRIu64 " (%s) is in %s, and its file is missing.", number, name, witness);
}

static bool lies_in(const struct file *file, const struct file *folder)
{
    for (size_t depth = 0; file && depth <= LIMIT_PATH_DEPTH; depth++, file = file->parent)
        if (file->parent == folder)
            return true;
    return false;
}

void fatsl_lose_misnamed(struct store *store)
{
    /* Losing a slot adds a row. */
    for (size_t i = 0, count = store->volume->files.count; i < count; i++) {
        const struct file *file = store->volume->files.at[i];
        uint64_t number = 0;
        if (file->linked && fatsl_find_slot_in_name(file->raw_name, &number) && !store_slot(store, number) &&
            lies_in(file, store->slvol))
            fatsl_lose_slot(store, number, pool_format(store->pool, "the name of '%s'", file->name));
    }
}

/* Many ways of copying pass over empty files. Then none is left, and several ends have lost their files. */
static bool empty_files_were_dropped(const struct store *store)
{
    for (const struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS; slot++)
        if (slot->file && !slot->file->size && slot != store->index)
            return false;
    return store->vacancies.count > 1 && !store->volume->findings_of[FINDING_SLVOL_LOST] &&
           !volume_lost_folders(store->volume);
}

/* The name went with the file. The class and layer that most objects have are the best guess. */
static struct fatsl_name commonest_kind(const struct store *store)
{
    SCRATCH(scratch);
    struct map counts = {0};
    struct fatsl_name best = {.class = FATSL_RAW};
    size_t most = 0;
    for (const struct slot *slot = store->slots; slot < store->slots + FATSL_SLOTS; slot++) {
        if (!slot->file || !slot->name.layer)
            continue;
        size_t count =
            ++*map_at(&scratch, &counts, (uint64_t)slot->name.class * FATSL_LAYERS + slot->name.layer);
        best = count > most ? slot->name : best;
        most = MAX(most, count);
    }
    return best;
}

static bool opens_a_file(const struct store *store, const struct fatsl_record *end)
{
    return witness_signature(store->disk->source,
                             runs_offset(&store->slots[end->holder].file->runs, end->offset));
}

static void restore(struct store *store, const struct vacancy *vacancy, struct fatsl_name name,
                    bool name_is_known)
{
    char text[FATSL_NAME_SIZE];
    name.slot = vacancy->number;
    struct file *file =
        file_new(store->volume, store->slvol, KIND_FILE, SALVOR_LIVE, fatsl_format_name(&name, text));
    file_infer(file, "its file is missing, and is taken to have been empty%s",
               name_is_known ? "" : "; its class and layer are those that most objects have");
    store->slots[name.slot] = (struct slot){file, name, NOWHERE, vacancy->end, END_SOUND};
    volume_report(
        store->volume, FINDING_SLOT_RESTORED, NOWHERE, file,
        "Slot %" PRIu64 " has no file, and its end of %u bytes is taken for the whole object, '%s'%s.",
        name.slot, vacancy->end.size, text, name_is_known ? "" : "; its class and layer are a guess");
}

void fatsl_fill_vacancies(struct store *store, const uint8_t *index_header)
{
    bool dropped = empty_files_were_dropped(store);
    struct fatsl_name usual = commonest_kind(store);
    size_t senseless = 0;
    EACH (vacancy, &store->vacancies) {
        uint64_t number = vacancy->number;
        enum fatsl_class class = number == load_le32(index_header + FATSL_INDEX_BITMAP)  ? FATSL_BITMAP
                                 : number == load_le32(index_header + FATSL_INDEX_SPANS) ? FATSL_SPANS
                                                                                         : FATSL_UNUSED;
        if (!vacancy->end.size || number < FATSL_FIRST_SLOT || store_slot(store, number)) {
            senseless++;
        } else if (store->slvol && !store->slots[number].lost &&
                   (dropped || opens_a_file(store, &vacancy->end))) {
            restore(store, vacancy, class ? (struct fatsl_name){.class = class} : usual, class);
        } else if (!class) {
            keep_orphan_end(store, number, &vacancy->end);
            fatsl_lose_slot(store, number, "the index");
            store->facts.mend_packing = true;
        }
    }
    if (senseless)
        fatsl_report_packing(
            store, FINDING_END_INDEX_DAMAGED, store->index->file,
            pool_format(store->pool, "It lists ends for %zu empty slot%s.", senseless, plural(senseless)));
}
