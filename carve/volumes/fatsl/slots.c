/* Finds /slvol and @slinfo.txt, wherever damage or copying has left them. */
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
    return file->kind == KIND_FILE && fatsl_read_name(file->raw_name, false, name);
}

static struct file *find_in_root(const struct volume *volume, const char *name, enum file_kind kind)
{
    EACH_OF (file, &volume->files)
        if (file->linked && file->kind == kind && file->parent && file->parent->kind == KIND_ROOT &&
            strcasecmp(file->raw_name, name) == 0)
            return file;
    return NULL;
}

/* Of the files in `folder` that are @slinfo.txt by their names, the largest: a twin may be empty. */
static struct file *find_info_in(const struct volume *volume, const struct file *folder, struct file *best)
{
    EACH_OF (file, &volume->files)
        if (file->linked && file->kind == KIND_FILE && folder && file->parent == folder &&
            fatsl_is_info_name(file->raw_name) && (!best || file->size > best->size))
            best = file;
    return best;
}

static void fetch_info(struct store *store, const struct file *slvol)
{
    struct volume *volume = store->volume;
    struct file *placed = store->info_file;
    if (placed && placed->size)
        return;
    struct file *file = find_info_in(volume, slvol, find_info_in(volume, volume_root(volume), placed));
    if (file == placed)
        return;
    volume_report(volume, FINDING_SLINFO_MISPLACED, file_offset(file), file, "It was found as '%s' %s.",
                  file->name, file->parent == slvol ? "among the slot files" : "in the root");
    if (placed)
        placed->discarded = true;
    file_set_name(file, FATSL_INFO, strlen(FATSL_INFO));
    file->parent = volume_root(volume);
    file->slot = NOWHERE;
    file->record = NULL;
    file->record_size = 0;
    store->info_file = file;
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
            fatsl_take_slot(store, file, true);
            file->origin = SALVOR_LIVE;
            file->slot = NOWHERE;
        } else if (file->parent == slvol && file->linked) {
            fatsl_take_slot(store, file, by_name);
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
    VOLUME(aside) = volume_new(NULL, volume->offset, volume->length);
    store->volume = aside;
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
    if (!slvol && find_info_in(volume, volume_root(volume), NULL))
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
    fetch_info(&store, slvol);
    store.slvol = gather_slvol(&store, &slot_folders, slvol);
    fatsl_store_role(store.slvol, FATSL_ROLE_SLOTS);
    if (!disk->as_mounted)
        fatsl_report_positions(&store);
    fatsl_check_info(&store);
    fatsl_lose_misnamed(&store);
    /* A driver of FAT sees only the slot files. */
    if (disk->as_mounted)
        return;
    fatsl_read_ends(&store);
    fatsl_check_index_lines(&store);
    fatsl_join_objects(&store);
    fatsl_store_facts(volume, &store.facts);
}
