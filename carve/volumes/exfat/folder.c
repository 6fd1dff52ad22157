/* Reads exFAT folders for the cluster walk. */
#include "carve/volumes/clusters/end_marks.h"
#include "carve/volumes/exfat/exfat.h"
#include "lib/base/text.h"

/* No file is larger, and the case database holds no larger number. */
#define LARGEST_SIZE (UINT64_C(1) << 54)

static struct pointer pointer_of(const struct exfat_set *set, const char *name)
{
    return (struct pointer){set->extent.first, MIN(set->extent.size, LARGEST_SIZE),
                            set->attributes & ATTRIBUTE_FOLDER, set->deleted,
                            carver_expects_signature(text_extension(name))};
}

/* An unused entry may have any type below 0x80, and any content. Text is all of such types, but has no zeros.
 */
static bool is_vacant(const uint8_t *bytes, size_t size)
{
    for (const uint8_t *raw = bytes; raw < bytes + size; raw += ENTRY_SIZE)
        if (raw[0] & EXFAT_IN_USE && !exfat_is_known_type(raw[0]))
            return false;
    return memchr(bytes, 0, size) || is_uniform(bytes, size);
}

static void glance_at_entries(struct pool *pool, const struct heap *heap, const uint8_t *bytes, size_t size,
                              struct glance *glance)
{
    (void)heap;
    size_t count = size / ENTRY_SIZE;
    size_t sets = 0;
    size_t known = 0;
    size_t garbage = 0;
    glance->open = bytes[size - ENTRY_SIZE] != 0;
    for (size_t slot = 0; slot < count;) {
        const uint8_t *raw = bytes + slot * ENTRY_SIZE;
        struct exfat_set set;
        size_t benign = exfat_benign_set(raw, count - slot);
        if (exfat_decode_set(raw, count - slot, &set)) {
            char name[3 * LONGEST_NAME + 1];
            utf16_to_utf8(set.name, set.name_length, name);
            PUSH(pool, &glance->pointers, pointer_of(&set, name));
            sets++;
            slot += set.count;
        } else {
            bool blank = is_zero(raw, ENTRY_SIZE);
            *(benign || exfat_is_known_type(raw[0]) ? &known : &garbage) += !blank;
            slot += MAX(benign, (size_t)1);
        }
    }
    /* A cluster may hold no more than the root's own entries, or the last part of a set. */
    glance->look = sets || known > 4 * garbage          ? LOOK_BODY
                   : garbage && !is_vacant(bytes, size) ? LOOK_OTHER
                                                        : LOOK_BLANK;
}

/* The state of one folder while it is listed. */
struct listing {
    struct walk *walk;
    struct node *folder;
    const uint8_t *bytes;
    size_t garbage;
    size_t after_end;
    enum place place;
};

static int64_t utc_of(const struct walk *walk, const struct exfat_time *time)
{
    if (time->has_offset && time->wall_clock != NO_TIME)
        return time->wall_clock - time->east;
    return zone_to_utc(&walk->disk->zone, time->wall_clock);
}

static void reserve_benign(struct walk *walk, const uint8_t *raw, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct exfat_extent extent = exfat_benign_extent(raw + i * ENTRY_SIZE);
        if (extent.size)
            exfat_reserve(walk, STRUCTURE_VENDOR_DATA, &extent);
    }
}

static void check_set(const struct listing *listing, const struct exfat_set *set, struct file *file)
{
    struct walk *walk = listing->walk;
    const struct exfat_system *system = walk->context;
    const uint8_t *raw = listing->bytes + file->slot * ENTRY_SIZE;
    uint64_t offset = runs_offset(&listing->folder->file->runs, file->slot * ENTRY_SIZE);
    size_t first_benign = 2 + set->name_entries;
    if (!set->sound) {
        volume_report(walk->volume, FINDING_ENTRY_SET_DAMAGED, offset, file,
                      "Its checksum, count, types or lengths do not hold.");
        file_infer(file, "its entry set is damaged, and was read as far as it makes sense");
        struct buffer mended = exfat_compose_set(&walk->volume->pool, raw, first_benign, set->count,
                                                 set->name, set->name_length);
        exfat_seal_set(mended.at, file_is_folder(file), &set->extent, MIN(set->valid_size, set->extent.size),
                       set->name_hash);
        file->record = mended.at;
        file->record_size = mended.count;
    } else if (system->upper &&
               exfat_name_hash(set->name, set->name_length, system->upper) != set->name_hash) {
        volume_report(walk->volume, FINDING_ENTRY_SET_DAMAGED, offset, file,
                      "The hash does not match its name.");
    }
    if (!heap_name_is_valid(file->raw_name, file->raw_name_size))
        volume_report(walk->volume, FINDING_NAME_INVALID, offset, file, "exFAT does not allow the name '%s'.",
                      file->name);
    if (!set->extent.size && !set->extent.first && set->extent.contiguous)
        volume_report(walk->volume, FINDING_ENTRY_SET_DAMAGED, offset, file,
                      "It is empty, and yet flagged as contiguous.");
    reserve_benign(walk, raw + first_benign * ENTRY_SIZE, set->count - first_benign);
}

static void add_set(struct listing *listing, size_t slot, const struct exfat_set *set)
{
    struct walk *walk = listing->walk;
    char name[3 * LONGEST_NAME + 1];
    size_t name_size = utf16_to_utf8(set->name, set->name_length, name);
    struct pointer pointer = pointer_of(set, name);
    pointer.deleted |= end_marks_is_stale(walk, listing->folder, listing->place, &pointer);
    listing->after_end += listing->place != PLACE_IN_SIGHT && !pointer.deleted;
    /* Where the checksum fails, the size that is stated twice is likelier than one that cannot be. */
    if (!set->sound && set->valid_size < pointer.size &&
        pointer.size / walk->heap.cluster_size > walk->heap.count)
        pointer.size = set->valid_size;

    struct file *file = walk_add(walk, listing->folder, &pointer, set->extent.contiguous)->file;
    file_set_name(file, name, name_size);
    file->slot = slot;
    file_set_record(file, listing->bytes + slot * ENTRY_SIZE, set->count * ENTRY_SIZE);
    file->modified = utc_of(walk, &set->modified);
    file->created = utc_of(walk, &set->created);
    file->accessed = utc_of(walk, &set->accessed);
    if (set->sound && set->valid_size < pointer.size && !pointer.folder)
        file->valid_size = set->valid_size;
    if (file->linked)
        check_set(listing, set, file);
}

/* Returns how many entries it has dealt with. */
static size_t list_entry(struct listing *listing, size_t slot, size_t count)
{
    struct walk *walk = listing->walk;
    const struct exfat_system *system = walk->context;
    const uint8_t *raw = listing->bytes + slot * ENTRY_SIZE;
    struct exfat_set set;
    if (exfat_decode_set(raw, count - slot, &set)) {
        add_set(listing, slot, &set);
        return set.count;
    }
    size_t benign = exfat_benign_set(raw, count - slot);
    if (benign && listing->folder->file->linked && listing->place != PLACE_BEHIND_END)
        reserve_benign(walk, raw, benign);
    bool own = listing->folder == walk->root && ranges_contain(&system->slots, slot);
    bool in_sight = listing->place == PLACE_IN_SIGHT;
    listing->after_end += own && !in_sight;
    listing->garbage += raw[0] & EXFAT_IN_USE && !benign && !own && in_sight;
    return MAX(benign, (size_t)1);
}

static void list_entries(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size)
{
    struct listing listing = {.walk = walk, .folder = folder, .bytes = bytes};
    struct file *file = folder->file;
    size_t count = size / ENTRY_SIZE;
    size_t slot = 0;
    if (folder == walk->root)
        exfat_read_system(walk, bytes, size);
    while (slot < count && (bytes[slot * ENTRY_SIZE] || !file->linked))
        slot += list_entry(&listing, slot, count);
    if (file->linked && listing.garbage)
        volume_report(walk->volume, FINDING_ENTRY_INVALID, file_offset(file), file,
                      "%zu of the folder's entries belong to no set.", listing.garbage);
    end_marks_defer(walk, folder, bytes, size, slot);
}

static void list_rest(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size,
                      struct end_mark mark)
{
    struct listing listing = {.walk = walk, .folder = folder, .bytes = bytes, .place = mark.behind};
    for (size_t slot = mark.slot; slot < size / ENTRY_SIZE;)
        slot += list_entry(&listing, slot, size / ENTRY_SIZE);
    if (listing.after_end)
        volume_report(walk->volume, FINDING_ENTRY_AFTER_END, file_offset(folder->file), folder->file,
                      "Entries in use follow the end mark: %zu of them.", listing.after_end);
}

const struct dialect exfat_dialect = {
    .allocation_record = RECORD_BITMAP,
    .largest_file = LARGEST_SIZE,
    .entries_mark = MARK_EXFAT_ENTRIES,
    .glance = glance_at_entries,
    .list = list_entries,
    .list_rest = list_rest,
    .weigh_allocation = exfat_weigh_bitmap,
};
