/* Rebuilds an exFAT volume: the folders, the chains, the bitmap, the up-case table and the boot regions. */
#include "lib/base/text.h"
#include "lib/case/content.h"
#include "lib/formats/exfat_entry.h"
#include "recover/volumes/clusters.h"
#include "recover/volumes/formats.h"

#define CHUNK_SIZE (64 * KIB)

struct exfat_repair {
    struct exfat_facts facts;
    struct item *bitmap; /* these two have records in the root, and no names */
    struct item *upcase;
    uint32_t upcase_checksum;
    uint16_t *upper;
};

static bool is_in_use(const uint8_t *slot)
{
    return slot[0] & EXFAT_IN_USE;
}

static void clear(uint8_t *slot)
{
    memset(slot, 0, ENTRY_SIZE);
    slot[0] = EXFAT_NAME & ~EXFAT_IN_USE;
}

static bool decode_record(const uint8_t *record, size_t size, struct exfat_set *set)
{
    return record && exfat_decode_set(record, size / ENTRY_SIZE, set) && set->sound && !set->deleted &&
           set->count * ENTRY_SIZE == size;
}

static void make_record(struct heap_plan *plan, struct item *item)
{
    struct exfat_set old;
    bool usable = item->file && decode_record(item->file->record, item->file->record_size, &old);
    if (usable && !item->new_name) {
        buffer_append(plan->repair->pool, &item->record, item->file->record, item->file->record_size);
        return;
    }
    uint8_t start[2 * ENTRY_SIZE];
    uint16_t name[LONGEST_NAME];
    size_t length = utf8_to_utf16(item->name, item->name_size, name, LONGEST_NAME);
    exfat_start_set(start, item->folder, item->file ? item->file->modified : NO_TIME);
    item->record = exfat_compose_set(plan->repair->pool, usable ? item->file->record : start,
                                     usable ? 2 + old.name_entries : 0, usable ? old.count : 0, name,
                                     MIN(length, (size_t)LONGEST_NAME));
    exfat_seal_set(item->record.at, item->folder, usable ? &old.extent : &(struct exfat_extent){0},
                   usable ? old.valid_size : 0, 0);
    if (!usable || item->record.count > item->file->record_size)
        item->slot = NOWHERE;
}

static void keep_slots(struct heap_plan *plan, struct layout *layout, uint64_t slot, size_t count)
{
    if (!fits(slot, count, layout->old.count / ENTRY_SIZE))
        return;
    struct buffer *record = NEW(plan->repair->pool, struct buffer);
    buffer_append(plan->repair->pool, record, layout->old.at + slot * ENTRY_SIZE, count * ENTRY_SIZE);
    layout_add(plan->repair->pool, layout, record, slot, true);
}

/* Without an entry of its own, it takes the place that formatters give it, if that is vacant. */
static void add_system_record(struct heap_plan *plan, struct layout *layout, struct item *item, uint64_t slot,
                              uint64_t usual)
{
    bool exists = slot < layout->old.count / ENTRY_SIZE;
    buffer_append(plan->repair->pool, &item->record, exists ? layout->old.at + slot * ENTRY_SIZE : NULL,
                  ENTRY_SIZE);
    layout_add(plan->repair->pool, layout, &item->record, exists ? slot : usual, true);
}

static void prepare(struct heap_plan *plan, struct item *folder, struct layout *layout)
{
    struct exfat_repair *exfat = plan->context;
    const struct exfat_facts *facts = &exfat->facts;
    size_t count = layout->old.count / ENTRY_SIZE;
    if (!folder->parent) {
        keep_slots(plan, layout, facts->label_slot, 1);
        keep_slots(plan, layout, facts->other_bitmap_slot, 1);
        add_system_record(plan, layout, exfat->bitmap, facts->bitmap_slot, 1);
        add_system_record(plan, layout, exfat->upcase, facts->upcase_slot, 2);
    }
    for (size_t slot = 0; slot < count;) {
        size_t benign = exfat_benign_set(layout->old.at + slot * ENTRY_SIZE, count - slot);
        if (benign)
            keep_slots(plan, layout, slot, benign);
        slot += MAX(benign, (size_t)1);
    }
    EACH_OF (item, &folder->children)
        make_record(plan, item);
    struct exfat_set own;
    layout->may_be_empty = folder->file &&
                           decode_record(folder->file->record, folder->file->record_size, &own) &&
                           !own.extent.first && !own.extent.size;
}

static struct exfat_extent extent_of(const struct item *item)
{
    return (struct exfat_extent){item_first_cluster(item), item->placement.size, false};
}

static void seal_item(struct heap_plan *plan, struct item *item)
{
    const struct exfat_repair *exfat = plan->context;
    struct exfat_set set;
    struct exfat_extent extent = extent_of(item);
    exfat_decode_set(item->record.at, item->record.count / ENTRY_SIZE, &set);
    extent.contiguous = item->placement.extents.count == 1 && set.extent.contiguous;
    if (!extent.contiguous)
        heap_plan_link(plan, &item->placement.extents);
    uint64_t valid_size = item->folder && set.extent.size == extent.size ? set.valid_size
                          : item->file && !item->folder                  ? item->file->valid_size
                                                                         : NOWHERE;
    exfat_seal_set(item->record.at, item->folder, &extent, MIN(valid_size, extent.size),
                   exfat_name_hash(set.name, set.name_length, exfat->upper));
}

static void seal(struct heap_plan *plan, struct item *folder, const struct layout *layout)
{
    (void)layout;
    const struct exfat_repair *exfat = plan->context;
    EACH_OF (item, &folder->children)
        seal_item(plan, item);
    if (folder->parent)
        return;
    struct exfat_extent bitmap = extent_of(exfat->bitmap);
    struct exfat_extent upcase = extent_of(exfat->upcase);
    exfat_encode_system(exfat->bitmap->record.at, EXFAT_BITMAP, &bitmap, 0);
    exfat_encode_system(exfat->upcase->record.at, EXFAT_UPCASE, &upcase, exfat->upcase_checksum);
    heap_plan_link(plan, &exfat->bitmap->placement.extents);
    heap_plan_link(plan, &exfat->upcase->placement.extents);
    heap_plan_link(plan, &folder->placement.extents);
}

static const struct heap_dialect dialect = {
    .entries = {.size = ENTRY_SIZE, .is_in_use = is_in_use, .clear = clear, .has_end_mark = true},
    .most_entries = 256 * MIB / ENTRY_SIZE,
    .prepare = prepare,
    .seal = seal,
};

static const struct runs *runs_of_structures(const struct repair *repair, enum structure_kind kind)
{
    struct runs *runs = NEW(repair->pool, struct runs);
    EACH (structure, &repair->volume->structures)
        if (structure->kind == kind)
            runs_add(repair->pool, runs, runs_end(runs), structure->offset, structure->length);
    return runs;
}

static struct item *add_system_item(struct heap_plan *plan, enum structure_kind kind, const char *what)
{
    struct item *item = tree_add(plan->tree, NULL, "", false);
    item->placement.runs = runs_of_structures(plan->repair, kind);
    item->placement.what = what;
    /* Many readers ignore the chains of these two. */
    item->placement.in_one_piece = volume_is_damaged(plan->repair->volume);
    return item;
}

static void prepare_upcase(struct heap_plan *plan, struct exfat_repair *exfat)
{
    const struct repair *repair = plan->repair;
    uint64_t size = exfat->facts.upcase_size;
    bool survives = size && size <= EXFAT_LARGEST_UPCASE;
    exfat->upcase = add_system_item(plan, survives ? STRUCTURE_UPCASE_TABLE : STRUCTURE_DAMAGED_UPCASE_TABLE,
                                    "the up-case table");
    struct buffer table =
        survives
            ? (struct buffer){runs_load(repair->pool, repair->source, exfat->upcase->placement.runs, size),
                              size, 0}
            : exfat_encode_upcase(repair->pool);
    item_set_content(exfat->upcase, table);
    if (runs_end(exfat->upcase->placement.runs) < table.count)
        exfat->upcase->placement.runs = NEW(repair->pool, struct runs);
    exfat->upcase_checksum = exfat_upcase_checksum(table.at, table.count);
    exfat->upper = NEW_ARRAY(repair->pool, uint16_t, EXFAT_UPCASE_CHARACTERS);
    exfat_decode_upcase(table.at, table.count, exfat->upper);
}

/* What a vendor's entry has allocated stays where it is, with its chain. */
static void reserve_vendor_data(struct heap_plan *plan)
{
    EACH (structure, &plan->repair->volume->structures) {
        if (structure->kind != STRUCTURE_VENDOR_DATA || structure->offset < plan->heap.offset)
            continue;
        allocator_reserve(&plan->allocator, structure->offset, structure->length);
        struct range clusters = {heap_cluster(&plan->heap, structure->offset),
                                 heap_cluster(&plan->heap, structure->offset + structure->length)};
        if (structure->state == STATE_UNCHAINED && clusters.end <= heap_end(&plan->heap))
            heap_plan_link(plan, &(struct ranges){.at = &clusters, .count = 1});
    }
}

/* The bits past the last cluster are reserved, and stay as they are. */
static void plan_bitmap(const struct heap_plan *plan, const struct item *bitmap)
{
    SCRATCH(scratch);
    const struct ownership *taken = &plan->allocator.taken;
    size_t size = divide_up(plan->heap.count, 8);
    uint8_t *bits = pool_alloc(&scratch, size, 1);
    runs_read(plan->repair->source, bitmap->placement.runs, size - 1, bits + size - 1, 1);
    bits[size - 1] &= (uint8_t)(plan->heap.count % 8 ? 0xFF << plan->heap.count % 8 : 0);
    for (uint64_t start = FIRST_CLUSTER, past; start < taken->blocks; start = past) {
        past = ownership_stretch(taken, start, taken->blocks);
        for (uint64_t cluster = ownership_at(taken, start) == NOBODY ? past : start; cluster < past;
             cluster++)
            bits[(cluster - FIRST_CLUSTER) / 8] |= (uint8_t)(1U << (cluster - FIRST_CLUSTER) % 8);
    }
    allocator_write(&plan->allocator, &bitmap->placement, 0, bits, size);
}

/* Only the entries of chains mean anything. The others keep what they hold, which may be a deleted chain. */
static void plan_table(struct heap_plan *plan, const struct exfat_geometry *geometry)
{
    uint64_t used = 4 * heap_end(&plan->heap);
    plan->next[0] = EXFAT_FIRST_LINK;
    plan->next[1] = LINK_END;
    for (uint64_t position = 0; position < used; position += CHUNK_SIZE) {
        uint8_t chunk[CHUNK_SIZE];
        size_t size = MIN(CHUNK_SIZE, used - position);
        const uint32_t *links = plan->next + position / 4;
        if (is_zero((const uint8_t *)links, size))
            continue;
        patches_read_base(plan->repair->patches, geometry->table_offset + position, chunk, size);
        for (size_t i = 0; i < size / 4; i++)
            if (links[i] != LINK_FREE)
                store_le32(chunk + 4 * i, links[i]);
        patches_write(plan->repair->patches, geometry->table_offset + position, chunk, size, "the FAT");
    }
}

static enum salvor_status plan_regions(const struct repair *repair, const struct exfat_facts *facts)
{
    const struct exfat_geometry *geometry = &facts->geometry;
    uint8_t *region = pool_alloc(repair->pool, geometry->region_size, 1);
    uint64_t survivor = facts->boot_offset;
    struct exfat_geometry stated;
    if (survivor == NOWHERE)
        exfat_encode_region(geometry, region);
    else
        patches_read_base(repair->patches, survivor, region, geometry->region_size);
    if (!exfat_decode_boot(region, geometry->offset, &stated) ||
        heap_identity(&stated.heap) != heap_identity(&geometry->heap) ||
        stated.clusters != geometry->clusters || stated.table_offset != geometry->table_offset ||
        stated.sector_size != geometry->sector_size)
        return repair_reject(repair, "its geometry is not that of its boot region");
    exfat_update_region(geometry, region);
    exfat_clear_dirty(region);
    patches_write(repair->patches, geometry->offset, region, geometry->region_size, "the boot region");
    if (stated.root_cluster != geometry->root_cluster ||
        !volume_has_sound(repair->volume, STRUCTURE_BOOT_BACKUP))
        patches_write(repair->patches, geometry->offset + geometry->region_size, region,
                      geometry->region_size, "the backup boot region");
    return SALVOR_OK;
}

enum salvor_status plan_exfat(struct repair *repair)
{
    struct tree tree;
    struct exfat_repair exfat = {0};
    struct exfat_geometry *geometry = &exfat.facts.geometry;
    TRY(exfat_load_facts(repair->volume, &exfat.facts));
    if (geometry->heap.offset > repair->source->size)
        return repair_reject(repair, "its geometry is impossible");
    TRY(tree_build(repair, &(struct tree_rules){0}, &tree));
    struct heap_plan plan = {repair, &tree,          &dialect,
                             &exfat, geometry->heap, .root_cluster = geometry->root_cluster};
    heap_plan_open(&plan);
    reserve_vendor_data(&plan);

    uint64_t need = divide_up(geometry->clusters, 8);
    exfat.bitmap = add_system_item(&plan, STRUCTURE_BITMAP, "the allocation bitmap");
    exfat.bitmap->placement.size =
        MAX(need, MIN(exfat.facts.bitmap_size, runs_end(exfat.bitmap->placement.runs)));
    exfat.bitmap->placement.own = need;
    prepare_upcase(&plan, &exfat);
    struct folding folding = {FOLD_UNICODE, exfat.upper};
    TRY(tree_settle_names(
        &tree, &(struct name_rules){"exFAT", true, LONGEST_NAME, NULL, heap_name_is_valid, &folding}));
    TRY(heap_plan_tree(&plan));
    plan_bitmap(&plan, exfat.bitmap);
    plan_table(&plan, geometry);
    geometry->root_cluster = item_first_cluster(tree.root);
    return plan_regions(repair, &exfat.facts);
}
