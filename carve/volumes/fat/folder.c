/* Reads FAT folders for the cluster walk. */
#include "carve/volumes/clusters/end_marks.h"
#include "carve/volumes/fat/fat.h"
#include "lib/base/text.h"

enum {
    SECTOR_ENTRIES = SECTOR / ENTRY_SIZE,
    /* An entry among good ones is mended up to this many faults. Noise has about five. */
    MOST_FAULTS = 2,
    SIBLING_PREFIX = 4,
};

struct judged {
    struct fat_entry entry;
    bool garbage;
};

static unsigned count_faults(const struct heap *heap, const uint8_t *raw, const struct fat_entry *entry)
{
    unsigned faults = fat_entry_faults(raw);
    if (entry->kind == FAT_ENTRY_END || entry->kind == FAT_ENTRY_PART)
        return faults * 2;
    bool oversized = entry->attributes & ATTRIBUTE_FOLDER ? entry->size != 0
                                                          : entry->size / heap->cluster_size > heap->count;
    return faults + (entry->first && !heap_has(heap, entry->first)) + oversized;
}

/* Judges a sector's entries together: in a sector of noise, one that passes by chance is noise too. */
static unsigned judge_sector(const struct heap *heap, const uint8_t *sector,
                             struct judged judged[SECTOR_ENTRIES])
{
    unsigned faults[SECTOR_ENTRIES];
    unsigned good = 0;
    unsigned bad = 0;
    for (size_t i = 0; i < SECTOR_ENTRIES; i++) {
        const uint8_t *raw = sector + i * ENTRY_SIZE;
        judged[i].entry = fat_decode_entry(raw, heap->bits);
        faults[i] = count_faults(heap, raw, &judged[i].entry);
        bool cleared = judged[i].entry.kind == FAT_ENTRY_END ||
                       (judged[i].entry.deleted && is_zero(raw + 1, ENTRY_SIZE - 1));
        good += !cleared && faults[i] <= 1;
        bad +=
            cleared ? !is_zero(raw + 1, ENTRY_SIZE - 1) && faults[i] > MOST_FAULTS : faults[i] > MOST_FAULTS;
    }
    unsigned sound = 0;
    for (size_t i = 0; i < SECTOR_ENTRIES; i++) {
        const struct fat_entry *entry = &judged[i].entry;
        judged[i].garbage = faults[i] > (bad > good ? 0U : entry->deleted ? 1U : MOST_FAULTS);
        sound += entry->kind != FAT_ENTRY_END && !faults[i];
    }
    return bad > 3 * good ? 0 : sound;
}

static struct pointer pointer_of(const uint8_t *raw, const struct fat_entry *entry, bool behind_end)
{
    char extension[4] = {0};
    for (size_t i = 0; i < 3 && raw[8 + i] != ' '; i++)
        extension[i] = (char)raw[8 + i];
    bool folder = entry->attributes & ATTRIBUTE_FOLDER;
    return (struct pointer){
        entry->first, folder ? 0 : entry->size, folder, entry->deleted, carver_expects_signature(extension),
        behind_end};
}

static void glance_at_entries(struct pool *pool, const struct heap *heap, const uint8_t *bytes, size_t size,
                              struct glance *glance)
{
    bool garbage = false;
    bool entries = false;
    bool ended = false;
    glance->open = bytes[size - ENTRY_SIZE] != 0;
    for (size_t at = 0; at < size; at += SECTOR) {
        struct judged judged[SECTOR_ENTRIES];
        if (is_zero(bytes + at, SECTOR)) {
            ended = true;
            continue;
        }
        bool sound = judge_sector(heap, bytes + at, judged);
        entries |= sound;
        for (size_t i = 0; i < SECTOR_ENTRIES; i++) {
            const struct fat_entry *entry = &judged[i].entry;
            garbage |= judged[i].garbage && !entry->deleted;
            entries |= !judged[i].garbage && !entry->deleted && entry->kind == FAT_ENTRY_FILE &&
                       !fat_entry_faults(bytes + at + i * ENTRY_SIZE) && !garbage;
            ended |= entry->kind == FAT_ENTRY_END;
            if (sound && !judged[i].garbage && entry->kind == FAT_ENTRY_FILE)
                PUSH(pool, &glance->pointers, pointer_of(bytes + at + i * ENTRY_SIZE, entry, ended));
        }
    }
    struct fat_entry dot = fat_decode_entry(bytes, heap->bits);
    struct fat_entry dotdot = fat_decode_entry(bytes + ENTRY_SIZE, heap->bits);
    glance->self = dot.first;
    glance->parent = dotdot.first;
    if (dot.kind == FAT_ENTRY_DOT && dotdot.kind == FAT_ENTRY_DOTDOT)
        glance->look = LOOK_HEAD;
    else
        glance->look = entries ? LOOK_BODY : garbage ? LOOK_OTHER : LOOK_BLANK;
}

/* The state of one folder while it is listed. */
struct listing {
    struct walk *walk;
    struct node *folder;
    const uint8_t *bytes;
    struct pool *scratch;
    struct map short_names;
    struct map letters; /* the first letter of the live names, by the three that follow it */
    size_t garbage;
    size_t parts; /* live parts of long names that no entry has taken */
    size_t after_end;
    size_t stale;
    size_t misplaced_dots;
    enum place place;
};

static uint64_t offset_of(const struct listing *listing, size_t slot)
{
    return runs_offset(&listing->folder->file->runs, slot * ENTRY_SIZE);
}

static uint64_t sibling_key(const uint8_t *raw)
{
    return load_le32(raw) >> 8;
}

/* The content settles whether it is a folder, where the attribute and the size disagree with each other. */
static bool is_folder(const struct listing *listing, const struct fat_entry *entry)
{
    SCRATCH(scratch);
    bool claimed = entry->attributes & ATTRIBUTE_FOLDER;
    if (!entry->first || claimed == !entry->size)
        return claimed;
    struct glance glance = walk_glance(listing->walk, &scratch, entry->first);
    return glance.look == LOOK_HEAD && glance.self == entry->first;
}

static void check_entry(struct listing *listing, size_t slot, const struct fat_entry *entry,
                        struct file *file)
{
    struct volume *volume = listing->walk->volume;
    const uint8_t *raw = listing->bytes + slot * ENTRY_SIZE;
    uint64_t offset = offset_of(listing, slot);
    char key[FAT_NAME_SIZE + 1] = {0};
    memcpy(key, raw, FAT_NAME_SIZE);
    if (!fat_record_name_is_valid(file->record, file->record_size) ||
        (file->record_size > ENTRY_SIZE && !heap_name_is_valid(file->raw_name, file->raw_name_size)))
        volume_report(volume, FINDING_NAME_INVALID, offset, file,
                      "FAT does not allow the name '%s', or its short form.", file->name);
    else if ((*map_at_name(listing->scratch, &listing->short_names, NULL, key))++ &&
             file->record_size > ENTRY_SIZE)
        volume_report(volume, FINDING_NAME_DUPLICATE, offset, file,
                      "An earlier entry of the folder has the same short name.");
    bool folder = file->kind == KIND_FOLDER;
    if (folder != !!(entry->attributes & ATTRIBUTE_FOLDER) || entry->attributes & ATTRIBUTE_VOLUME) {
        volume_report(volume, FINDING_ENTRY_INVALID, offset, file,
                      "Its attributes, 0x%02X, do not suit a %s.", entry->attributes,
                      folder ? "folder" : "file");
        file_infer(file, "its attributes are wrong, and its content shows what it is");
    } else if (folder && entry->size) {
        volume_report(volume, FINDING_SIZE_MISMATCH, offset, file,
                      "The entry gives the folder a size, %" PRIu32 ".", entry->size);
    }
}

static void add_entry(struct listing *listing, size_t slot, const struct fat_entry *entry)
{
    struct walk *walk = listing->walk;
    const uint8_t *raw = listing->bytes + slot * ENTRY_SIZE;
    size_t letter = entry->deleted ? map_get(&listing->letters, sibling_key(raw)) : 0;
    struct fat_name name;
    fat_read_name(listing->bytes, slot, &walk->disk->codepage,
                  letter && letter != SIZE_MAX ? (uint8_t)letter : '_', &name);
    struct pointer pointer = {
        .first = entry->first, .folder = is_folder(listing, entry), .deleted = entry->deleted};
    pointer.size = pointer.folder ? 0 : entry->size;
    pointer.deleted |= end_marks_is_stale(walk, listing->folder, listing->place, &pointer);
    listing->stale += pointer.deleted && !entry->deleted;
    listing->after_end += listing->place != PLACE_IN_SIGHT && !pointer.deleted;

    struct file *file = walk_add(walk, listing->folder, &pointer, false)->file;
    file_set_name(file, name.text, name.size);
    file->slot = slot - name.parts;
    file_set_record(file, raw - name.parts * ENTRY_SIZE, (name.parts + 1) * ENTRY_SIZE);
    file->modified = zone_to_utc(&walk->disk->zone, entry->modified);
    file->created = zone_to_utc(&walk->disk->zone, entry->created);
    file->accessed = zone_keep_day(&walk->disk->zone, entry->accessed);
    if (name.guessed && letter && letter != SIZE_MAX)
        file_infer(file, "the first letter of its name is taken from the names beside it");
    listing->parts -= entry->deleted ? 0 : MIN(listing->parts, name.parts);
    if (file->linked)
        check_entry(listing, slot, entry, file);
}

static void list_entry(struct listing *listing, size_t slot, const struct judged *judged)
{
    const struct fat_entry *entry = &judged->entry;
    struct fat_root *root = listing->walk->context;
    bool in_root = listing->folder == listing->walk->root;
    bool in_use = !entry->deleted && listing->place != PLACE_BEHIND_END;
    if (entry->kind == FAT_ENTRY_END || (!in_use && (judged->garbage || entry->kind != FAT_ENTRY_FILE)))
        return;
    if (judged->garbage || (entry->kind == FAT_ENTRY_LABEL && (!in_root || root->label_slot != NOWHERE))) {
        listing->garbage++;
    } else if (entry->kind == FAT_ENTRY_PART) {
        listing->parts++;
    } else if (entry->kind == FAT_ENTRY_LABEL) {
        root->label_slot = slot;
        listing->parts -= MIN(listing->parts, fat_count_parts(listing->bytes, slot));
        memcpy(root->label, listing->bytes + slot * ENTRY_SIZE, ENTRY_SIZE);
    } else if (entry->kind == FAT_ENTRY_FILE) {
        if (!is_zero(listing->bytes + slot * ENTRY_SIZE + 1, ENTRY_SIZE - 1))
            add_entry(listing, slot, entry);
        else
            listing->garbage += in_use;
    } else {
        listing->misplaced_dots += in_root || slot != (entry->kind == FAT_ENTRY_DOTDOT);
    }
}

static bool has_right_dots(const struct listing *listing)
{
    const struct walk *walk = listing->walk;
    const struct node *folder = listing->folder;
    struct fat_entry dot = fat_decode_entry(listing->bytes, walk->heap.bits);
    struct fat_entry dotdot = fat_decode_entry(listing->bytes + ENTRY_SIZE, walk->heap.bits);
    return dot.kind == FAT_ENTRY_DOT && dotdot.kind == FAT_ENTRY_DOTDOT && dot.first == folder->first &&
           dotdot.first == (folder->parent == walk->root ? 0 : folder->parent->first) &&
           dot.attributes & dotdot.attributes & ATTRIBUTE_FOLDER &&
           !((dot.attributes | dotdot.attributes) & ATTRIBUTE_VOLUME) && !dot.size && !dotdot.size;
}

static void report(const struct listing *listing, size_t size)
{
    struct volume *volume = listing->walk->volume;
    const struct node *folder = listing->folder;
    struct file *file = folder->file;
    uint64_t offset = file_offset(file);
    if (listing->garbage)
        volume_report(volume,
                      file->kind == KIND_ROOT && listing->garbage > size / ENTRY_SIZE / 2
                          ? FINDING_ROOT_LOST
                          : FINDING_ENTRY_INVALID,
                      offset, file, "%zu of the folder's entries make no sense.", listing->garbage);
    if (listing->parts)
        volume_report(volume, FINDING_LONG_NAME_BROKEN, offset, file,
                      "The folder has %zu part%s of long names without an entry.", listing->parts,
                      plural(listing->parts));
    if (listing->after_end)
        volume_report(volume, FINDING_ENTRY_AFTER_END, offset, file,
                      "Entries in use follow the end mark: %zu of them.", listing->after_end);
    if (listing->stale)
        volume_report(volume, FINDING_ENTRY_STALE, offset, file,
                      "Entries with no clusters of their own follow the end mark: %zu of them.",
                      listing->stale);
    bool needs_dots = folder->parent && size && listing->place == PLACE_IN_SIGHT;
    if (needs_dots && is_zero(listing->bytes, SECTOR))
        volume_report(volume, FINDING_FOLDER_LOST, offset, file, "The start of the folder is blank.");
    else if (listing->misplaced_dots || (needs_dots && !has_right_dots(listing)))
        volume_report(volume, FINDING_DOT_ENTRY_WRONG, offset, file,
                      "The folder's '.' and '..' are not as they must be.");
}

static void note_letters(struct listing *listing, size_t size)
{
    for (const uint8_t *raw = listing->bytes; raw < listing->bytes + size; raw += ENTRY_SIZE) {
        if (raw[0] > ' ' && raw[0] < 0x80 && raw[SIBLING_PREFIX - 1] != ' ' &&
            fat_decode_entry(raw, 32).kind == FAT_ENTRY_FILE) {
            size_t *letter = map_at(listing->scratch, &listing->letters, sibling_key(raw));
            *letter = *letter && *letter != raw[0] ? SIZE_MAX : raw[0];
        }
    }
}

/* In noise, one entry in 256 begins as an end mark does. */
static bool ends_listing(const struct listing *listing, size_t slot)
{
    const uint8_t *raw = listing->bytes + slot * ENTRY_SIZE;
    return !raw[0] && listing->place == PLACE_IN_SIGHT && listing->folder->file->linked &&
           (!listing->garbage || is_zero(raw, ENTRY_SIZE));
}

/* Lists the entries from `first` on, and returns the slot at which it has stopped. */
static size_t list_from(struct listing *listing, size_t first, size_t size)
{
    struct judged judged[SECTOR_ENTRIES];
    size_t slot = first;
    note_letters(listing, size);
    for (; slot < round_down(size, SECTOR) / ENTRY_SIZE && !ends_listing(listing, slot); slot++) {
        if (slot == first || slot % SECTOR_ENTRIES == 0)
            judge_sector(&listing->walk->heap, listing->bytes + round_down(slot * ENTRY_SIZE, SECTOR),
                         judged);
        list_entry(listing, slot, &judged[slot % SECTOR_ENTRIES]);
    }
    if (listing->folder->file->linked)
        report(listing, size);
    return slot;
}

static void list_entries(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size)
{
    SCRATCH(scratch);
    struct listing listing = {.walk = walk, .folder = folder, .bytes = bytes, .scratch = &scratch};
    end_marks_defer(walk, folder, bytes, size, list_from(&listing, 0, size));
}

static void list_rest(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size,
                      struct end_mark mark)
{
    SCRATCH(scratch);
    struct listing listing = {
        .walk = walk, .folder = folder, .bytes = bytes, .scratch = &scratch, .place = mark.behind};
    list_from(&listing, mark.slot, size);
}

const struct dialect fat_dialect = {
    .allocation_record = RECORD_TABLE,
    .largest_file = UINT32_MAX,
    .deletion_may_halve_start = true,
    .entries_mark = MARK_FAT_ENTRIES,
    .head_mark = MARK_FAT_FOLDER,
    .glance = glance_at_entries,
    .list = list_entries,
    .list_rest = list_rest,
};
