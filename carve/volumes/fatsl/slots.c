/* Finds /slvol, and holds each of its files against the slot that it names. */
#include <strings.h>

#include "carve/volumes/fatsl/fatsl.h"
#include "lib/base/map.h"
#include "lib/formats/fat_entry.h"

struct slot *store_slot(const struct store *store, uint64_t number)
{
    return number < FATSL_SLOTS && store->slots[number].file ? &store->slots[number] : NULL;
}

struct slot *store_system(const struct store *store, uint64_t stated, enum fatsl_class class)
{
    struct slot *slot = store_slot(store, stated);
    for (uint64_t number = 0; number < FATSL_SLOTS && !(slot && fatsl_is_system(&slot->name, class));
         number++)
        slot = store_slot(store, number);
    return slot && fatsl_is_system(&slot->name, class) ? slot : NULL;
}

static bool is_slot_file(const struct file *file, struct fatsl_name *name)
{
    return file->kind == KIND_FILE && fatsl_parse_name(file->raw_name, name);
}

static struct file *find_in_root(const struct volume *volume, const char *name, enum file_kind kind)
{
    EACH_OF (file, &volume->files)
        if (file->linked && file->kind == kind && file->parent && file->parent->kind == KIND_ROOT &&
            strcasecmp(file->raw_name, name) == 0)
            return file;
    return NULL;
}

/* The folders that hold mostly slot files, each with their number. */
static struct map find_slot_folders(struct pool *pool, const struct volume *volume)
{
    struct map slot_files = {0};
    struct map others = {0};
    EACH_OF (file, &volume->files) {
        struct fatsl_name name;
        if (file->parent && file->origin != SALVOR_DELETED)
            ++*map_at(pool, is_slot_file(file, &name) ? &slot_files : &others, (uintptr_t)file->parent);
    }
    EACH_OF (file, &volume->files)
        if (file->slot == NOWHERE &&
            map_get(&others, (uintptr_t)file) > 2 * map_get(&slot_files, (uintptr_t)file) + 2)
            *map_at(pool, &slot_files, (uintptr_t)file) = 0;
    return slot_files;
}

/* Beside @slinfo.txt, a folder of slot files in the root is /slvol, whatever has become of its name. */
static struct file *find_misnamed_slvol(struct volume *volume, const struct map *slot_folders)
{
    EACH_OF (folder, &volume->files) {
        if (!folder->linked || !folder->parent || folder->parent->kind != KIND_ROOT ||
            !map_get(slot_folders, (uintptr_t)folder))
            continue;
        volume_report(volume, FINDING_SLVOL_LOST, file_offset(folder), folder,
                      "The slot files are in a folder named '%s'.", folder->name);
        file_set_name(folder, FATSL_FOLDER, strlen(FATSL_FOLDER));
        folder->record = NULL;
        folder->record_size = 0;
        return folder;
    }
    return NULL;
}

static bool opens_a_folder(const struct disk *disk, const struct file *folder)
{
    uint8_t first[ENTRY_SIZE];
    source_read(disk->source, file_offset(folder), first, sizeof first);
    return fat_decode_entry(first, 32).kind == FAT_ENTRY_DOT;
}

/* A piece of /slvol that has lost its place: an orphaned folder with no name, full of slot files. */
static bool is_piece(const struct store *store, const struct map *slot_folders, const struct file *folder,
                     const struct file *slvol)
{
    return folder && folder->kind == KIND_FOLDER && folder->origin == SALVOR_ORPHAN &&
           folder->slot == NOWHERE && map_get(slot_folders, (uintptr_t)folder) &&
           (!slvol || (folder->linked && (!slvol->runs.count || !opens_a_folder(store->disk, folder))));
}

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

/* Of two files that claim a slot, the one that sits there stays; failing that, a whole one, then the newer.
 */
static bool has_better_claim(const struct slot *a, const struct slot *b)
{
    if ((a->position == a->name.slot) != (b->position == b->name.slot))
        return a->position == a->name.slot;
    if (!a->name.class != !b->name.class)
        return a->name.class;
    if (!a->file->flaws.count != !b->file->flaws.count)
        return !a->file->flaws.count;
    return a->file->modified > b->file->modified;
}

static void evict(struct store *store, struct file *file, enum finding_code code, const char *reason)
{
    fact_set_text(&store->volume->pool, &file->facts, "moves-out", finding_kinds[code].code);
    volume_report(store->volume, code, file_offset(file), file, "'%s' %s.", file->name, reason);
}

static void take_slot(struct store *store, struct file *file, bool by_name)
{
    struct slot claim = {.file = file};
    if (!is_slot_file(file, &claim.name)) {
        evict(store, file, FINDING_SLOT_FOREIGN, "is not a slot file");
        return;
    }
    if (claim.name.slot < FATSL_FIRST_SLOT || claim.name.slot >= FATSL_SLOTS) {
        evict(store, file, FINDING_SLOT_OUT_OF_RANGE, "names a slot outside 2 to 65535");
        return;
    }
    claim.position = position_of(store, file, &claim.name, by_name);
    struct slot *slot = &store->slots[claim.name.slot];
    struct file *loser = slot->file ? file : NULL;
    if (!slot->file || has_better_claim(&claim, slot)) {
        loser = slot->file;
        *slot = claim;
    }
    if (loser)
        evict(store, loser, FINDING_SLOT_CONFLICT,
              pool_format(store->pool, "claims the slot of '%s'", slot->file->name));
}

static void report_positions(struct store *store)
{
    struct volume *volume = store->volume;
    for (uint64_t number = 0; number < FATSL_SLOTS; number++) {
        const struct slot *slot = store_slot(store, number);
        if (!slot)
            continue;
        struct file *file = slot->file;
        char name[FATSL_NAME_SIZE];
        fatsl_format_name(&slot->name, name);
        if (slot->position == NOWHERE)
            continue;
        if (slot->position != number)
            volume_report(volume, FINDING_SLOT_MISMATCH, NOWHERE, file,
                          "It names slot %" PRIu64 ", and sits at position %" PRIu64 ".", number,
                          slot->position);
        if (file->record_size > ENTRY_SIZE || memcmp(file->record, name, 8) != 0 ||
            memcmp(file->record + 8, name + 9, 3) != 0)
            volume_report(volume, FINDING_SLOT_NAME_FORM, NOWHERE, file,
                          "It is stored as '%s', not under its plain short name.", file->name);
    }
}

static struct file *gather_slvol(struct store *store, const struct map *slot_folders, struct file *found)
{
    struct volume *volume = store->volume;
    struct file *slvol =
        found ? found : file_new(volume, volume_root(volume), KIND_FOLDER, SALVOR_LIVE, FATSL_FOLDER);
    bool by_name = slvol->inferred;
    size_t pieces = 0;
    EACH_OF (file, &volume->files) {
        bool orphaned =
            file->parent && file->parent->linked && is_piece(store, slot_folders, file->parent, found);
        if (orphaned && file->linked) {
            take_slot(store, file, true);
            file->origin = SALVOR_LIVE;
            file->slot = NOWHERE;
        } else if (file->parent == slvol && file->linked) {
            take_slot(store, file, by_name);
        }
        if (orphaned)
            file->parent = slvol;
        /* Every empty slot is a deleted entry. */
        file->discarded |=
            file->parent == slvol && file->origin == SALVOR_DELETED && file->kind == KIND_FILE && !file->size;
    }
    EACH_OF (file, &volume->files) {
        file->discarded |= file->linked && is_piece(store, slot_folders, file, found);
        pieces += file->discarded && file->kind == KIND_FOLDER;
    }
    if (!found || pieces)
        volume_report(
            volume, FINDING_SLVOL_LOST, NOWHERE, slvol, "%s; %zu loose piece%s of it came to light.",
            found ? "/slvol has fallen apart" : "The root does not list /slvol", pieces, plural(pieces));
    return slvol;
}

/* After a quick format the store is gone, but its objects can still be joined for extraction. */
static void join_remnants(struct store *store, const struct map *slot_folders)
{
    struct volume *volume = store->volume;
    /* What is wrong with the old store is no fault of the new volume. */
    VOLUME(aside) = store->volume = volume_new(NULL, volume->offset, volume->length);
    EACH_OF (file, &volume->files) {
        struct slot claim = {.file = file, .position = NOWHERE};
        if (file->origin == SALVOR_ORPHAN && is_piece(store, slot_folders, file->parent, NULL) &&
            is_slot_file(file, &claim.name) && claim.name.slot < FATSL_SLOTS)
            store->slots[claim.name.slot] = claim;
    }
    store->index = store_system(store, 0, FATSL_INDEX);
    if (store->index) {
        store->objects_folder = file_new(volume, NULL, KIND_FOLDER, SALVOR_ORPHAN, "objects");
        fatsl_read_ends(store);
        fatsl_join_objects(store);
    }
}

void fatsl_survey(const struct disk *disk, struct volume *volume)
{
    SCRATCH(scratch);
    struct store store = {&scratch, disk, volume, NEW_ARRAY(&scratch, struct slot, FATSL_SLOTS),
                          .facts = {NOWHERE, NOWHERE, NOWHERE, NOWHERE}};
    struct map slot_folders = find_slot_folders(&scratch, volume);
    struct file *slvol = find_in_root(volume, FATSL_FOLDER, KIND_FOLDER);
    store.info_file = find_in_root(volume, FATSL_INFO, KIND_FILE);
    if (!slvol && store.info_file)
        slvol = find_misnamed_slvol(volume, &slot_folders);
    bool has_slots = slvol && map_get(&slot_folders, (uintptr_t)slvol);
    bool has_remnants = false;
    EACH_OF (file, &volume->files)
        if (is_piece(&store, &slot_folders, file, NULL))
            *(file->linked ? &has_slots : &has_remnants) = true;
    if (!has_slots && !store.info_file && disk->source->kind != SOURCE_FOLDER) {
        if (has_remnants)
            join_remnants(&store, &slot_folders);
        return;
    }
    volume->format = fatsl_format.name;
    store.slvol = gather_slvol(&store, &slot_folders, slvol);
    fatsl_store_role(store.slvol, FATSL_ROLE_SLOTS);
    report_positions(&store);
    fatsl_check_info(&store);
    fatsl_read_ends(&store);
    fatsl_join_objects(&store);
    fatsl_store_facts(volume, &store.facts);
}
