/* The entries of rebuilt FAT folders. */
#include "lib/base/map.h"
#include "lib/base/text.h"
#include "recover/volumes/fat.h"

static bool is_in_use(const uint8_t *slot)
{
    return slot[0] != FAT_DELETED;
}

static void clear(uint8_t *slot)
{
    memset(slot, 0, ENTRY_SIZE);
    slot[0] = FAT_DELETED;
}

static uint8_t *short_entry_of(const struct item *item)
{
    return item->record.at + item->record.count - ENTRY_SIZE;
}

static size_t *counter_of(struct pool *pool, struct map *taken, const uint8_t *short_name)
{
    char key[FAT_NAME_SIZE + 1] = {0};
    memcpy(key, short_name, FAT_NAME_SIZE);
    return map_at_name(pool, taken, NULL, key);
}

static const uint8_t *old_short_entry(const struct item *item)
{
    const struct file *file = item->file;
    bool usable = file && file->record_size >= ENTRY_SIZE && file->record_size % ENTRY_SIZE == 0 &&
                  file->record_size <= FAT_LONGEST_RECORD;
    return usable ? file->record + file->record_size - ENTRY_SIZE : NULL;
}

static void make_record(struct heap_plan *plan, struct pool *scratch, struct map *taken, struct item *item)
{
    uint8_t short_name[FAT_NAME_SIZE];
    uint8_t plain[FAT_NAME_SIZE];
    bool exact = fat_make_short_name(item->name, 0, plain);
    /* A name that differs only in letter case needs no number. */
    bool fits_as_it_is = fat_make_short_name(text_upper(scratch, item->name), 0, short_name);
    while (!fits_as_it_is || *counter_of(scratch, taken, short_name)) {
        /* Names that begin alike count on from one another, or a big folder would take quadratic time. */
        fat_make_short_name(item->name, 1, plain);
        plain[0] = (uint8_t)(plain[0] | 0x80);
        fat_make_short_name(item->name, ++*counter_of(scratch, taken, plain), short_name);
        exact = false;
        fits_as_it_is = true;
    }
    *counter_of(scratch, taken, short_name) = 1;

    uint8_t record[FAT_LONGEST_RECORD];
    size_t size = exact ? 0 : fat_encode_long_name(item->name, short_name, record);
    if (old_short_entry(item))
        memcpy(record + size, old_short_entry(item), ENTRY_SIZE);
    else
        fat_encode_entry(record + size, item->folder ? ATTRIBUTE_FOLDER : ATTRIBUTE_ARCHIVE,
                         item->file ? item->file->modified : NO_TIME);
    fat_set_name(record + size, short_name);
    buffer_append(plan->repair->pool, &item->record, record, size + ENTRY_SIZE);
    if (!item->pinned && (!item->file || item->record.count > item->file->record_size))
        item->slot = NOWHERE;
}

static void add_dot_entry(struct heap_plan *plan, const struct item *folder, struct layout *layout,
                          size_t slot)
{
    static const uint8_t names[][FAT_NAME_SIZE] = {".          ", "..         "};
    struct buffer *record = NEW(plan->repair->pool, struct buffer);
    uint8_t *raw = buffer_append(plan->repair->pool, record, NULL, ENTRY_SIZE);
    if (layout->old.count && memcmp(layout->old.at + slot * ENTRY_SIZE, names[slot], FAT_NAME_SIZE) == 0 &&
        fat_decode_entry(layout->old.at + slot * ENTRY_SIZE, 32).kind != FAT_ENTRY_PART) {
        memcpy(raw, layout->old.at + slot * ENTRY_SIZE, ENTRY_SIZE);
    } else {
        fat_encode_entry(raw, ATTRIBUTE_FOLDER, folder->file ? folder->file->modified : NO_TIME);
        fat_set_name(raw, names[slot]);
    }
    layout_add(plan->repair->pool, layout, record, slot, true);
}

/* Some systems give the label a long name. */
static void keep_label(struct heap_plan *plan, struct layout *layout, size_t slot)
{
    struct fat_repair *fat = plan->context;
    struct pool *pool = plan->repair->pool;
    struct buffer *record = NEW(pool, struct buffer);
    size_t first = slot - fat_count_parts(layout->old.at, slot);
    buffer_append(pool, &fat->label, layout->old.at + slot * ENTRY_SIZE, ENTRY_SIZE);
    buffer_append(pool, record, layout->old.at + first * ENTRY_SIZE, (slot + 1 - first) * ENTRY_SIZE);
    layout_add(pool, layout, record, first, true);
}

/* A volume that is repaired anyway should satisfy every checker. The name lives on as a long one. */
static bool wants_other_short_name(const struct heap_plan *plan, const uint8_t *entry)
{
    return fat_short_name_is_disputed(entry) && volume_is_damaged(plan->repair->volume);
}

static void prepare(struct heap_plan *plan, struct item *folder, struct layout *layout)
{
    SCRATCH(scratch);
    const struct fat_repair *fat = plan->context;
    uint64_t label_slot = fat->facts.label_slot;
    if (folder->parent) {
        add_dot_entry(plan, folder, layout, 0);
        add_dot_entry(plan, folder, layout, 1);
    } else if (label_slot < layout->old.count / ENTRY_SIZE) {
        keep_label(plan, layout, label_slot);
    }
    struct map taken = {0};
    EACH_OF (item, &folder->children) {
        const uint8_t *old = old_short_entry(item);
        if (!item->new_name && old && old[0] != FAT_DELETED && !wants_other_short_name(plan, old) &&
            fat_record_name_is_valid(item->file->record, item->file->record_size) &&
            !(*counter_of(&scratch, &taken, old))++)
            buffer_append(plan->repair->pool, &item->record, item->file->record, item->file->record_size);
    }
    EACH_OF (item, &folder->children)
        if (!item->record.count)
            make_record(plan, &scratch, &taken, item);
}

static void seal(struct heap_plan *plan, struct item *folder, const struct layout *layout)
{
    unsigned bits = plan->heap.bits;
    if (folder->parent) {
        fat_set_place(layout->records.at[0].bytes->at, bits, true, item_first_cluster(folder), 0);
        fat_set_place(layout->records.at[1].bytes->at, bits, true,
                      folder->parent->parent ? item_first_cluster(folder->parent) : 0, 0);
    }
    EACH_OF (item, &folder->children)
        fat_set_place(short_entry_of(item), bits, item->folder, item_first_cluster(item),
                      (uint32_t)item->placement.size);
}

const struct heap_dialect fat_heap_dialect = {
    .entries = {.size = ENTRY_SIZE, .is_in_use = is_in_use, .clear = clear, .has_end_mark = true},
    .most_entries = FAT_MOST_ENTRIES,
    .prepare = prepare,
    .seal = seal,
};
