#include "recover/volumes/clusters.h"

#include "lib/base/map.h"
#include "lib/case/content.h"

uint32_t item_first_cluster(const struct item *item)
{
    return item->placement.extents.count ? (uint32_t)item->placement.extents.at[0].start : 0;
}

void heap_plan_open(struct heap_plan *plan)
{
    const struct heap *heap = &plan->heap;
    plan->allocator =
        allocator_new(plan->repair, heap->offset, FIRST_CLUSTER, heap_end(heap), heap->cluster_size);
    plan->next = NEW_ARRAY(plan->repair->pool, uint32_t, heap_end(heap));
    EACH (structure, &plan->repair->volume->structures) {
        if (structure->kind != STRUCTURE_BAD_CLUSTERS || structure->offset < heap->offset)
            continue;
        allocator_reserve(&plan->allocator, structure->offset, structure->length);
        uint64_t first = heap_cluster(heap, structure->offset);
        for (uint64_t cluster = first;
             heap_has(heap, cluster) && cluster < first + structure->length / heap->cluster_size; cluster++)
            plan->next[cluster] = LINK_BAD;
    }
}

void heap_plan_link(struct heap_plan *plan, const struct ranges *extents)
{
    uint32_t *last = NULL;
    EACH (extent, extents) {
        for (uint64_t cluster = extent->start; cluster < extent->end; cluster++) {
            if (last)
                *last = (uint32_t)cluster;
            last = &plan->next[cluster];
        }
    }
    if (last)
        *last = LINK_END;
}

static bool is_fixed_root(const struct heap_plan *plan, const struct item *item)
{
    return item == plan->tree->root && plan->fixed_root.end;
}

/* Lays out a folder, and sets its size to what that needs. */
static enum salvor_status arrange(struct heap_plan *plan, struct item *folder, struct layout *layout)
{
    const struct repair *repair = plan->repair;
    uint64_t fixed = is_fixed_root(plan, folder) ? plan->fixed_root.end - plan->fixed_root.start : 0;
    uint64_t most = fixed ? fixed / ENTRY_SIZE : plan->dialect->most_entries;
    if (folder->placement.size > 256 * MIB)
        return repair_reject(repair, "a folder is larger than a folder can be");
    size_t size = fixed ? fixed : round_up(folder->placement.size, plan->heap.cluster_size);
    *layout =
        (struct layout){&plan->dialect->entries,
                        {runs_load(repair->pool, repair->source, folder->placement.runs, size), size, 0}};
    plan->dialect->prepare(plan, folder, layout);
    EACH_OF (child, &folder->children)
        layout_add(repair->pool, layout, &child->record, child->slot, child->pinned);
    layout_arrange(layout);
    if (layout->used > MAX(most, size / ENTRY_SIZE))
        return fail(SALVOR_ERROR_NO_ROOM,
                    "volume %u has no room for the repair: %s needs %" PRIu64
                    " more entries than it can have; nothing was changed",
                    repair->volume->number, folder->placement.what, layout->used - most);
    folder->placement.size =
        fixed ? 0
              : MAX(size, round_up(MAX(layout->used, (uint64_t)!layout->may_be_empty) * ENTRY_SIZE,
                                   plan->heap.cluster_size));
    folder->placement.own = folder->placement.size;
    return SALVOR_OK;
}

/* A chain without an entry may begin with the clusters of the file that it hangs off; it keeps only its own.
 */
static void drop_borrowed_start(const struct heap_plan *plan, struct item *item,
                                const struct map *entry_starts)
{
    struct placement *placement = &item->placement;
    if (!item->file || item->file->record || item->folder || item->content || !placement->kept.count ||
        !map_get(entry_starts, file_offset(item->file)))
        return;
    uint64_t borrowed = placement->kept.at[0].index;
    struct runs *own = NEW(plan->repair->pool, struct runs);
    placement->size -= borrowed * plan->heap.cluster_size;
    runs_add_slice(plan->repair->pool, own, 0, placement->runs, borrowed * plan->heap.cluster_size,
                   placement->size);
    placement->runs = own;
    EACH (share, &placement->kept)
        share->index -= borrowed;
}

static int turn_of(const struct item *item)
{
    if (item->folder || item->content || !item->file)
        return 0;
    return !item->file->record ? 3 : item->file->flaws.count ? 2 : 1;
}

/* What is rewritten keeps its clusters first, so that no file's bytes change under it. */
static void keep_clusters(struct heap_plan *plan)
{
    SCRATCH(scratch);
    struct map entry_starts = {0};
    EACH_OF (item, &plan->tree->all)
        if (item->file && item->file->record && item->file->inferred)
            *map_at(&scratch, &entry_starts, file_offset(item->file)) = 1;
    for (int turn = 0; turn <= 3; turn++) {
        EACH_OF (item, &plan->tree->all) {
            if (turn_of(item) != turn)
                continue;
            allocator_keep(&plan->allocator, &item->placement, item->placement.size);
            drop_borrowed_start(plan, item, &entry_starts);
        }
    }
    struct placement *root = &plan->tree->root->placement;
    if (!root->kept.count && heap_has(&plan->heap, plan->root_cluster) && root->size &&
        ownership_is_free(&plan->allocator.shunned, plan->root_cluster, plan->root_cluster + UINT64_C(1))) {
        struct range wished = {plan->root_cluster, plan->root_cluster + UINT64_C(1)};
        allocator_reserve_blocks(&plan->allocator, wished);
        PUSH(plan->repair->pool, &root->kept, (struct share){0, wished});
    }
}

static void write_folder(struct heap_plan *plan, struct item *folder, const struct layout *layout)
{
    SCRATCH(scratch);
    plan->dialect->seal(plan, folder, layout);
    if (is_fixed_root(plan, folder))
        patches_write(plan->repair->patches, plan->fixed_root.start,
                      layout_render(&scratch, layout, layout->old.count), layout->old.count,
                      folder->placement.what);
    else
        allocator_write(&plan->allocator, &folder->placement, 0,
                        layout_render(&scratch, layout, folder->placement.size), folder->placement.size);
}

enum salvor_status heap_plan_tree(struct heap_plan *plan)
{
    struct tree *tree = plan->tree;
    struct arranged {
        struct item *folder;
        struct layout layout;
    };
    VEC(struct arranged) folders = {0};
    EACH_OF (item, &tree->all) {
        if (!item->folder)
            continue;
        PUSH(plan->repair->pool, &folders, (struct arranged){.folder = item});
        TRY(arrange(plan, item, &LAST(&folders)->layout));
    }
    keep_clusters(plan);
    TRY(tree_fill_files(tree, &plan->allocator));
    EACH (arranged, &folders)
        write_folder(plan, arranged->folder, &arranged->layout);
    EACH_OF (item, &tree->all)
        if (!item->folder && item->content)
            allocator_write(&plan->allocator, &item->placement, 0, item->content, item->placement.size);
    return SALVOR_OK;
}
