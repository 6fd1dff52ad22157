/* Rebuilds a VSTa volume: headers and folders, and then the free list from what they leave. */
#include "lib/formats/vstafs.h"

#include "lib/base/map.h"
#include "lib/case/content.h"
#include "recover/plan/layout.h"
#include "recover/plan/tree.h"
#include "recover/volumes/formats.h"

#define LARGEST_FOLDER (64 * MIB)

enum {
    /* The file server leaves the sectors of a long list half full, so that they can take more. */
    RUNS_OF_A_SHARED_SECTOR = VSTAFS_FREE_RUNS / 2
};

struct vstafs_repair {
    struct repair *repair;
    struct tree tree;
    struct allocator allocator;
    struct map moved; /* from a header's old sector to its new one */
};

static bool name_is_valid(const char *name, size_t size)
{
    return strlen(name) == size && vstafs_name_is_valid(name);
}

static const struct name_rules name_rules = {"VSTa FS", false, VSTAFS_LONGEST_NAME, NULL, name_is_valid};

/* A name without a header is one that is being created, and does no harm. */
static bool is_in_use(const uint8_t *slot)
{
    struct vstafs_entry entry = vstafs_decode_entry(slot);
    return !entry.deleted && entry.header;
}

static const struct entry_rules entry_rules = {VSTAFS_ENTRY_SIZE, is_in_use, vstafs_delete_entry, true,
                                               false};

/* plan_vstafs() has checked that the facts of every file load. */
static struct vstafs_facts facts_of(const struct file *file)
{
    struct vstafs_facts facts;
    (void)vstafs_load_facts(file, &facts);
    return facts;
}

/* An older revision is reached through the newest, and not from a folder. */
static bool is_older_revision(const struct file *file)
{
    return facts_of(file).newest_revision;
}

static uint64_t old_sector(const struct item *item)
{
    return item->file && item->file->record_size == VSTAFS_HEADER_SIZE ? facts_of(item->file).header : 0;
}

static uint32_t new_sector(const struct item *item)
{
    return item->placement.extents.count ? (uint32_t)item->placement.extents.at[0].start : 0;
}

/* The header is the first 320 bytes of a file's space. */
static void put_header_first(struct vstafs_repair *plan, struct item *item)
{
    struct pool *pool = plan->repair->pool;
    struct runs *runs = NEW(pool, struct runs);
    uint64_t sector = item == plan->tree.root ? VSTAFS_ROOT_SECTOR : old_sector(item);
    if (sector)
        runs_add(pool, runs, 0, allocator_offset(&plan->allocator, sector), VSTAFS_HEADER_SIZE);
    runs_add_slice(pool, runs, VSTAFS_HEADER_SIZE, item->placement.runs, 0, item->placement.size);
    item->placement.runs = runs;
    item->placement.size = MIN(item->placement.size + VSTAFS_HEADER_SIZE, (uint64_t)UINT32_MAX);
    item->placement.own = item->folder ? item->placement.size : VSTAFS_HEADER_SIZE;
}

static enum salvor_status arrange(struct vstafs_repair *plan, struct item *folder, struct layout *layout)
{
    const struct repair *repair = plan->repair;
    size_t size = folder->placement.size;
    if (size > LARGEST_FOLDER)
        return fail(SALVOR_ERROR_NO_ROOM, "%s is larger than the %" PRIu64 " MiB that salvor rebuilds",
                    folder->placement.what, LARGEST_FOLDER / MIB);
    *layout = (struct layout){
        &entry_rules, {runs_load(repair->pool, repair->source, folder->placement.runs, size), size, 0}};
    EACH_OF (child, &folder->children) {
        bool listed = child->slot < size / VSTAFS_ENTRY_SIZE;
        buffer_append(repair->pool, &child->record,
                      listed ? layout->old.at + child->slot * VSTAFS_ENTRY_SIZE : NULL, VSTAFS_ENTRY_SIZE);
        layout_add(repair->pool, layout, &child->record, child->slot, false);
    }
    layout_arrange(layout);
    /* A folder's length is its whole allocation. */
    if (layout->used * VSTAFS_ENTRY_SIZE > size || size % VSTAFS_ENTRY_SIZE || !size)
        folder->placement.size =
            round_up(VSTAFS_HEADER_SIZE + MAX(layout->used * VSTAFS_ENTRY_SIZE, size), SECTOR) -
            VSTAFS_HEADER_SIZE;
    return SALVOR_OK;
}

static void set_extents(const struct item *item, struct vstafs_header *header)
{
    SCRATCH(scratch);
    const struct ranges *extents = &item->placement.extents;
    struct ranges stated = {0};
    bool tidy = header->extent_count <= VSTAFS_EXTENTS;
    for (size_t i = 0; tidy && i < header->extent_count; i++) {
        ranges_push(&scratch, &stated, header->extents[i].start,
                    (uint64_t)header->extents[i].start + header->extents[i].count);
        tidy = header->extents[i].count;
    }
    header->length = (uint32_t)item->placement.size;
    if (tidy && stated.count == extents->count &&
        memcmp(stated.at, extents->at, stated.count * sizeof *stated.at) == 0)
        return;
    header->extent_count = (uint32_t)extents->count;
    for (size_t i = 0; i < extents->count; i++)
        header->extents[i] = (struct vstafs_run){(uint32_t)extents->at[i].start,
                                                 (uint32_t)(extents->at[i].end - extents->at[i].start)};
}

static void write_header(const struct vstafs_repair *plan, const struct item *item)
{
    uint8_t raw[VSTAFS_HEADER_SIZE] = {0};
    int64_t time =
        item->file && item->file->modified > 0 ? MIN(item->file->modified, (int64_t)UINT32_MAX) : 0;
    struct vstafs_header header =
        vstafs_new_header(item->folder ? VSTAFS_FOLDER : VSTAFS_FILE, 0, (uint32_t)time);
    if (old_sector(item)) {
        memcpy(raw, item->file->record, sizeof raw);
        header = vstafs_decode_header(raw);
    }
    if (!item->folder)
        header.older = (uint32_t)map_get(&plan->moved, header.older);
    set_extents(item, &header);
    vstafs_encode_header(&header, raw);
    allocator_write(&plan->allocator, &item->placement, 0, raw, sizeof raw);
}

static void write_folder(const struct vstafs_repair *plan, const struct item *folder,
                         const struct layout *layout)
{
    SCRATCH(scratch);
    size_t size = folder->placement.size - VSTAFS_HEADER_SIZE;
    EACH_OF (child, &folder->children) {
        if (new_sector(child))
            vstafs_encode_entry(child->name, new_sector(child), child->record.at);
        else
            vstafs_delete_entry(child->record.at);
    }
    allocator_write(&plan->allocator, &folder->placement, VSTAFS_HEADER_SIZE,
                    layout_render(&scratch, layout, size), size);
}

/* Copies can leave a file with more extents than a header holds. */
static enum salvor_status limit_extents(struct vstafs_repair *plan, struct item *item)
{
    struct placement *placement = &item->placement;
    if (placement->extents.count <= VSTAFS_EXTENTS)
        return SALVOR_OK;
    if (item->folder)
        return fail(
            SALVOR_ERROR_NO_ROOM,
            "volume %u has no room for the repair: %s would need more than %d extents; nothing was changed",
            plan->repair->volume->number, placement->what, VSTAFS_EXTENTS);
    for (; placement->extents.count > VSTAFS_EXTENTS; placement->extents.count--)
        ownership_set(&plan->allocator.taken, LAST(&placement->extents)->start,
                      LAST(&placement->extents)->end, NOBODY);
    placement->size = ranges_total(&placement->extents) * SECTOR;
    warn_user(plan->repair->options,
              "'%s' would need more than %d extents, and is cut short; extraction gives all of it",
              item->name, VSTAFS_EXTENTS);
    return SALVOR_OK;
}

static struct ranges list_free_runs(const struct vstafs_repair *plan)
{
    struct ranges runs = {0};
    struct range gap = {0};
    while (ownership_next_free(&plan->allocator.taken, gap.end, UINT64_MAX, &gap))
        PUSH(plan->repair->pool, &runs, gap);
    return runs;
}

static void plan_free_list(struct vstafs_repair *plan)
{
    static const struct runs no_runs;
    struct ranges runs = list_free_runs(plan);
    VEC(uint64_t) sectors = {0};
    PUSH(plan->repair->pool, &sectors, VSTAFS_FREE_LIST_SECTOR);
    /* The list's own sectors come out of the runs, and so may change their number. */
    while (runs.count > (sectors.count == 1 ? VSTAFS_FREE_RUNS : sectors.count * RUNS_OF_A_SHARED_SECTOR)) {
        uint64_t size = (divide_up(runs.count, RUNS_OF_A_SHARED_SECTOR) - sectors.count) * SECTOR;
        struct placement more = {.runs = &no_runs, .size = size, .own = size};
        allocator_fill(&plan->allocator, &more);
        EACH (extent, &more.extents)
            for (uint64_t sector = extent->start; sector < extent->end; sector++)
                PUSH(plan->repair->pool, &sectors, sector);
        runs = list_free_runs(plan);
    }
    size_t next_run = 0;
    for (size_t i = 0; i < sectors.count; i++) {
        struct vstafs_free_sector list = {.next = i + 1 < sectors.count ? (uint32_t)sectors.at[i + 1] : 0};
        for (; next_run < runs.count &&
               list.count < (sectors.count == 1 ? VSTAFS_FREE_RUNS : RUNS_OF_A_SHARED_SECTOR);
             next_run++)
            list.runs[list.count++] =
                (struct vstafs_run){(uint32_t)runs.at[next_run].start,
                                    (uint32_t)(runs.at[next_run].end - runs.at[next_run].start)};
        uint8_t bytes[SECTOR];
        vstafs_encode_free_sector(&list, bytes);
        patches_write(plan->repair->patches, allocator_offset(&plan->allocator, sectors.at[i]), bytes, SECTOR,
                      "the free list");
    }
}

static void plan_superblock(const struct vstafs_repair *plan)
{
    uint8_t sector[SECTOR];
    patches_read_base(plan->repair->patches, plan->repair->volume->offset, sector, SECTOR);
    struct vstafs_superblock old = vstafs_decode_superblock(sector);
    struct vstafs_superblock superblock = {true, (uint32_t)plan->allocator.taken.blocks,
                                           old.has_magic && old.growth ? old.growth : VSTAFS_USUAL_GROWTH,
                                           VSTAFS_FREE_LIST_SECTOR};
    vstafs_encode_superblock(&superblock, sector);
    patches_write(plan->repair->patches, plan->repair->volume->offset, sector, SECTOR, "the superblock");
}

/* An entry that led to no header leaves nothing to put in the volume. */
static void drop_headless(struct tree *tree)
{
    size_t kept = 0;
    EACH_OF (item, &tree->all) {
        if (item->folder || old_sector(item) || item->placement.size)
            tree->all.at[kept++] = item;
        else
            tree_move(tree, item, NULL);
    }
    tree->all.count = kept;
    tree_prune(tree);
}

/* Headers stay where they are before anything else does, and folders before files. */
static enum salvor_status allocate_sectors(struct vstafs_repair *plan)
{
    const struct items *all = &plan->tree.all;
    allocator_reserve_blocks(&plan->allocator, (struct range){0, VSTAFS_ROOT_SECTOR});
    allocator_reserve_blocks(&plan->allocator,
                             (struct range){VSTAFS_FREE_LIST_SECTOR, VSTAFS_FIRST_FREE_SECTOR});
    EACH_OF (item, all) {
        put_header_first(plan, item);
        allocator_keep(&plan->allocator, &item->placement, VSTAFS_HEADER_SIZE);
    }
    for (int turn = 0; turn <= 2; turn++)
        EACH_OF (item, all)
            if ((item->folder ? 0 : item->file->flaws.count ? 2 : 1) == turn)
                allocator_keep(&plan->allocator, &item->placement, item->placement.size);
    TRY(tree_fill_files(&plan->tree, &plan->allocator));
    EACH_OF (item, all) {
        TRY(limit_extents(plan, item));
        if (old_sector(item))
            *map_at(plan->repair->pool, &plan->moved, old_sector(item)) = new_sector(item);
    }
    return SALVOR_OK;
}

enum salvor_status plan_vstafs(struct repair *repair)
{
    const struct volume *volume = repair->volume;
    struct vstafs_repair plan = {.repair = repair};
    if (volume->length / SECTOR < VSTAFS_FIRST_FREE_SECTOR || volume->length / SECTOR > UINT32_MAX)
        return repair_reject(repair, "its length is impossible");
    EACH_OF (file, &volume->files)
        TRY(vstafs_load_facts(file, &(struct vstafs_facts){0}));
    TRY(tree_build(repair, &(struct tree_rules){.needs_no_entry = is_older_revision}, &plan.tree));
    drop_headless(&plan.tree);
    TRY(tree_settle_names(&plan.tree, &name_rules));
    plan.allocator = allocator_new(repair, volume->offset, 0, volume->length / SECTOR, SECTOR);

    struct layout *layouts = NEW_ARRAY(repair->pool, struct layout, plan.tree.all.count);
    for (size_t i = 0; i < plan.tree.all.count; i++)
        if (plan.tree.all.at[i]->folder)
            TRY(arrange(&plan, plan.tree.all.at[i], &layouts[i]));
    TRY(allocate_sectors(&plan));
    for (size_t i = 0; i < plan.tree.all.count; i++) {
        const struct item *item = plan.tree.all.at[i];
        if (new_sector(item))
            write_header(&plan, item);
        if (item->folder)
            write_folder(&plan, item, &layouts[i]);
    }
    /* A sound free list has many right forms, and is left in the one that it has. */
    if (volume_is_damaged(volume) || plan.allocator.allocated) {
        plan_free_list(&plan);
        plan_superblock(&plan);
    }
    return SALVOR_OK;
}
