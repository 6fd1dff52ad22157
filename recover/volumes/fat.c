/* Rebuilds a FAT volume: the folders, then the tables from the files' clusters, then the reserved sectors. */
#include "recover/volumes/fat.h"

#include "recover/volumes/formats.h"

/* Whole sectors, and an even number of entries of any width. */
#define CHUNK_SIZE (96 * KIB)

/* Read in another code page than its own, a sound short name may show characters that no name may have. */
static bool has_sound_short_name(const struct file *file)
{
    return file->record_size == ENTRY_SIZE && fat_short_name_is_valid(file->record);
}

static const struct name_rules name_rules = {
    .format = "FAT",
    .ignore_case = true,
    .longest = LONGEST_NAME,
    .is_valid = heap_name_is_valid,
    .folding = &(const struct folding){FOLD_ASCII},
    .has_valid_record = has_sound_short_name,
};

/* The same stretch of every copy of the table. */
struct chunk {
    uint8_t *copies[FAT_MOST_TABLES];
    uint8_t *result;
    uint64_t position;
    size_t size;
    bool copies_agree;
};

static bool agreed_value(const struct fat_geometry *geometry, const struct chunk *chunk, uint64_t index,
                         uint32_t *value)
{
    *value = fat_get(chunk->copies[0], index, geometry->heap.bits);
    for (unsigned copy = 1; !chunk->copies_agree && copy < geometry->table_count; copy++)
        if (fat_get(chunk->copies[copy], index, geometry->heap.bits) != *value)
            return false;
    return true;
}

static void mend_head(const struct fat_geometry *geometry, const struct chunk *chunk)
{
    unsigned bits = geometry->heap.bits;
    uint32_t mask = fat_mask(bits);
    uint32_t first = 0;
    uint32_t second = 0;
    bool sound = agreed_value(geometry, chunk, 0, &first) && ((first | 0xF) & mask) == mask &&
                 !is_uniform(chunk->copies[0], SECTOR);
    fat_put(chunk->result, 0, bits, sound ? first : (mask & ~0xFFU) | geometry->media);
    fat_put(chunk->result, 1, bits,
            sound && agreed_value(geometry, chunk, 1, &second) ? second | fat_clean_flag(bits) : mask);
}

/* An entry that all copies have right keeps its very bits, since end marks come in several forms. */
static void mend_chunk(const struct heap_plan *plan, const struct fat_geometry *geometry,
                       const struct chunk *chunk)
{
    const struct heap *heap = &plan->heap;
    uint64_t base = chunk->position * 8 / heap->bits;
    uint64_t past = MIN((chunk->position + chunk->size) * 8 / heap->bits, heap_end(heap));
    if (chunk->copies_agree)
        memcpy(chunk->result, chunk->copies[0], chunk->size);
    else
        memset(chunk->result, 0, chunk->size);
    if (!chunk->position)
        mend_head(geometry, chunk);
    for (uint64_t cluster = MAX(base, (uint64_t)FIRST_CLUSTER); cluster < past; cluster++) {
        uint32_t value = 0;
        bool right = agreed_value(geometry, chunk, cluster - base, &value) &&
                     fat_decode_link(heap, value) == plan->next[cluster] &&
                     (value != UINT32_MAX ||
                      !is_uniform(chunk->copies[0] + round_down((cluster - base) * 4, SECTOR), SECTOR));
        fat_put(chunk->result, cluster - base, heap->bits,
                right ? value : plan->next[cluster] & fat_mask(heap->bits));
    }
}

static void plan_tables(const struct heap_plan *plan, const struct fat_geometry *geometry)
{
    SCRATCH(scratch);
    struct patches *patches = plan->repair->patches;
    struct chunk chunk = {.result = pool_alloc(&scratch, CHUNK_SIZE + SECTOR, 1)};
    for (unsigned copy = 0; copy < FAT_MOST_TABLES; copy++)
        chunk.copies[copy] = pool_alloc(&scratch, CHUNK_SIZE + SECTOR, 1);
    /* Some drivers read the first copy whatever the flags say, so a repair brings every copy up to date. */
    bool all_copies = !geometry->unmirrored || volume_is_damaged(plan->repair->volume);
    uint64_t used = round_up(fat_table_need(plan->heap.count, plan->heap.bits), SECTOR);
    for (; chunk.position < used && !is_interrupted(plan->repair->options); chunk.position += CHUNK_SIZE) {
        chunk.size = MIN(CHUNK_SIZE, used - chunk.position);
        chunk.copies_agree = true;
        for (unsigned copy = 0; copy < geometry->table_count; copy++) {
            unsigned model = geometry->unmirrored ? geometry->active_table : copy;
            patches_read_base(patches, fat_table_offset(geometry, model) + chunk.position, chunk.copies[copy],
                              chunk.size);
            chunk.copies_agree &= memcmp(chunk.copies[0], chunk.copies[copy], chunk.size) == 0;
        }
        mend_chunk(plan, geometry, &chunk);
        for (unsigned copy = 0; copy < geometry->table_count; copy++)
            if (all_copies || copy == geometry->active_table)
                patches_write(patches, fat_table_offset(geometry, copy) + chunk.position, chunk.result,
                              chunk.size, "the FAT");
    }
}

static void plan_info(const struct heap_plan *plan, const struct fat_geometry *geometry, bool with_backup)
{
    uint8_t sector[SECTOR];
    uint32_t free_clusters = 0;
    for (uint64_t cluster = FIRST_CLUSTER; cluster < heap_end(&plan->heap); cluster++)
        free_clusters += plan->next[cluster] == LINK_FREE;
    patches_read_base(plan->repair->patches, fat_sector_offset(geometry, geometry->info_sector), sector,
                      SECTOR);
    fat_encode_info(sector, free_clusters);
    patches_write(plan->repair->patches, fat_sector_offset(geometry, geometry->info_sector), sector, SECTOR,
                  "the FSInfo sector");
    uint32_t copy = geometry->backup_sector + geometry->info_sector;
    if (with_backup && copy < geometry->reserved_sectors)
        patches_write(plan->repair->patches, fat_sector_offset(geometry, copy), sector, SECTOR,
                      "the backup of the FSInfo sector");
}

/* A boot sector with a few wrong fields keeps all else, its boot code above all. */
static void make_boot(const struct repair *repair, const struct fat_geometry *geometry, uint8_t *boot)
{
    patches_read_base(repair->patches, geometry->offset, boot, SECTOR);
    struct fat_geometry remains = fat_read_fields(boot, geometry->offset);
    if (fat_is_remnant(&remains, geometry))
        fat_write_fields(geometry, boot);
    else
        fat_encode_boot(geometry,
                        (uint32_t)(geometry->heap.offset ^ geometry->sectors * UINT64_C(2654435761)), boot);
}

static enum salvor_status plan_reserved(const struct heap_plan *plan, const struct fat_repair *fat)
{
    const struct repair *repair = plan->repair;
    const struct fat_geometry *geometry = &fat->facts.geometry;
    uint64_t survivor = fat->facts.boot_offset;
    uint8_t boot[SECTOR];
    struct fat_geometry stated;
    if (survivor == NOWHERE)
        make_boot(repair, geometry, boot);
    else
        patches_read_base(repair->patches, survivor, boot, SECTOR);
    fat_update_boot(geometry, boot);
    if (!fat_decode_boot(boot, geometry->offset, &stated) || !fat_same_layout(geometry, &stated))
        return repair_reject(repair, "its geometry is not that of its boot sector");
    fat_clear_dirty(geometry, boot);
    uint8_t *label = fat_boot_label(geometry, boot);
    if (label && volume_is_damaged(repair->volume))
        memcpy(label, fat->label.count ? fat->label.at : (const uint8_t *)FAT_NO_LABEL, FAT_NAME_SIZE);

    size_t before = repair->patches->list.count;
    patches_write(repair->patches, geometry->offset, boot, SECTOR, "the boot sector");
    bool lost = geometry->backup_sector && !volume_has_sound(repair->volume, STRUCTURE_BOOT_BACKUP);
    if (lost || (geometry->backup_sector && repair->patches->list.count > before))
        patches_write(repair->patches, fat_sector_offset(geometry, geometry->backup_sector), boot, SECTOR,
                      "the backup of the boot sector");
    if (geometry->info_sector)
        plan_info(plan, geometry, lost);
    return SALVOR_OK;
}

static enum salvor_status find_geometry(struct repair *repair, const struct tree *tree,
                                        struct fat_facts *facts)
{
    struct fat_geometry *geometry = &facts->geometry;
    EACH_OF (item, &tree->all)
        if (item->placement.size > UINT32_MAX)
            return fail(SALVOR_ERROR_NO_ROOM, "%s has more than the 4 GiB that FAT allows",
                        item->placement.what);
    if (!repair->patches->fresh) {
        TRY(fat_load_facts(repair->volume, facts));
        return geometry->heap.offset <= repair->source->size
                   ? SALVOR_OK
                   : repair_reject(repair, "its geometry is impossible");
    }
    facts->boot_offset = facts->label_slot = NOWHERE;
    TRY(fat_choose_geometry(repair, tree, geometry));
    repair->patches->size = MAX(geometry->length, repair->options->image_size);
    repair->patches->fence = (struct range){0, geometry->length};
    return SALVOR_OK;
}

enum salvor_status fat_plan_tree(struct repair *repair, struct tree *tree)
{
    struct fat_repair fat = {0};
    struct fat_geometry *geometry = &fat.facts.geometry;
    TRY(tree_settle_names(tree, &name_rules));
    TRY(find_geometry(repair, tree, &fat.facts));
    /* Linux and fsck.fat read on past an end mark, so a repair clears what a healthy volume may keep there.
     */
    struct heap_dialect dialect = fat_heap_dialect;
    dialect.entries.reads_past_end = volume_is_damaged(repair->volume);
    struct heap_plan plan = {repair, tree,           &dialect,
                             &fat,   geometry->heap, .root_cluster = geometry->root_cluster};
    if (geometry->root_entries)
        plan.fixed_root = (struct range){geometry->root_offset, geometry->root_offset + geometry->root_size};
    heap_plan_open(&plan);
    TRY(heap_plan_tree(&plan));
    EACH_OF (item, &tree->all)
        heap_plan_link(&plan, &item->placement.extents);
    geometry->root_cluster = item_first_cluster(tree->root);
    plan_tables(&plan, geometry);
    return plan_reserved(&plan, &fat);
}

enum salvor_status plan_fat(struct repair *repair)
{
    struct tree tree;
    TRY(tree_build(repair, &(struct tree_rules){0}, &tree));
    return fat_plan_tree(repair, &tree);
}
