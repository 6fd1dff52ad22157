#include "carve/volumes/clusters/walk.h"

/* Fewer entries than any table's or bitmap's sector holds, so that a wiped sector covers whole groups. */
#define GROUP UINT64_C(128)
/* Exotic volumes have clusters of up to 32 MiB, whose start says enough. */
#define LONGEST_GLANCE MIB
#define STEPS_A_CLUSTER 64

void walk_open(struct walk *walk, const struct disk *disk, struct volume *volume,
               const struct dialect *dialect, struct heap heap)
{
    *walk = (struct walk){
        .disk = disk, .source = disk->source, .volume = volume, .dialect = dialect, .heap = heap};
    volume->grid = (struct grid){{heap.offset, heap_offset(&heap, heap_end(&heap))}, heap.cluster_size};
    loose_ends_open(volume, (struct loose_ends){volume->grid, FIRST_CLUSTER, "cluster", "run"});
    walk->next = NEW_ARRAY(&walk->pool, uint32_t, heap_end(&heap));
    walk->passes = NEW_ARRAY(&walk->placing, uint8_t, heap_end(&heap));
    walk->owners = ownership_new(&walk->placing, heap_end(&heap));
    walk->step_budget = STEPS_A_CLUSTER * heap_end(&heap) + MIB;
    struct node *reserved = walk_add_node(walk, NULL, 0, 0);
    ownership_set(&walk->owners, 0, FIRST_CLUSTER, reserved->id);
}

void walk_close(struct walk *walk)
{
    pool_clear(&walk->placing);
    pool_clear(&walk->pool);
}

/* Bad clusters belong to the format, and the rebuild keeps them marked. */
static void reserve_bad_clusters(struct walk *walk)
{
    struct ranges bad = {0};
    for (uint64_t cluster = FIRST_CLUSTER; cluster < heap_end(&walk->heap); cluster++)
        if (walk->next[cluster] == LINK_BAD)
            ranges_push(&walk->pool, &bad, cluster, cluster + 1);
    EACH (range, &bad) {
        ownership_set(&walk->owners, range->start, range->end, walk->nodes.at[0]->id);
        volume_add_structure(walk->volume, STRUCTURE_BAD_CLUSTERS, heap_offset(&walk->heap, range->start),
                             (range->end - range->start) * walk->heap.cluster_size, STATE_BAD)
            ->container = true;
    }
}

static void write_rows(struct walk *walk)
{
    EACH_OF (node, &walk->nodes) {
        struct file *file = node->file;
        if (!file || file_is_folder(file))
            continue;
        file->runs = walk_runs(walk, &walk->volume->pool, &node->extents, file->size);
        uint64_t placed = runs_end(&file->runs);
        if (placed < file->size)
            file_flaw(file, placed, file->size - placed, FLAW_UNPLACED);
    }
    /* A folder that we made up is worth keeping only for what is in it. */
    for (size_t i = walk->nodes.count; i--;) {
        struct file *file = walk->nodes.at[i]->file;
        if (file && file_is_folder(file) && !file->linked && file->slot == NOWHERE)
            file->discarded = true;
    }
    EACH_OF (node, &walk->nodes)
        if (node->file && !node->file->discarded)
            for (struct file *above = node->file->parent; above && above->discarded; above = above->parent)
                above->discarded = false;
}

void walk_run(struct walk *walk, struct file *root, uint32_t first)
{
    reserve_bad_clusters(walk);
    walk->root = walk_add_node(walk, root, first, 0);
    folders_walk(walk);
    copies_drop_stale(walk);
    if (walk->dialect->weigh_allocation)
        walk->dialect->weigh_allocation(walk);
    lost_folders_adopt(walk);
    chains_mend(walk);
    salvaged_restore(walk);
    orphans_adopt_chains(walk);
    deleted_leave_leads(walk);
    orphans_pass_on_rest(walk);
    pool_clear(&walk->placing);
    walk->owners = (struct ownership){0};
    walk->passes = NULL;
    write_rows(walk);
    if (!walk->step_budget)
        volume_report(walk->volume, FINDING_LIMIT_REACHED, NOWHERE, NULL,
                      "The entries claim the volume's clusters many times over; not all were followed.");
    survey_duplicate_names(walk->volume, walk->folding);
}

struct node *walk_add_node(struct walk *walk, struct file *file, uint32_t first, uint64_t wanted)
{
    struct node *node = NEW(&walk->pool, struct node);
    *node =
        (struct node){.file = file, .id = (uint32_t)walk->nodes.count + 1, .first = first, .wanted = wanted};
    node->placed = !file;
    PUSH(&walk->pool, &walk->nodes, node);
    return node;
}

struct node *walk_add(struct walk *walk, struct node *folder, const struct pointer *pointer, bool contiguous)
{
    enum salvor_origin origin = pointer->deleted ? SALVOR_DELETED : folder->file->origin;
    struct file *file =
        file_new(walk->volume, folder->file, pointer->folder ? KIND_FOLDER : KIND_FILE, origin, "");
    file->linked = folder->file->linked && !pointer->deleted;
    file->size = pointer->size;
    struct node *node =
        walk_add_node(walk, file, pointer->first, divide_up(pointer->size, walk->heap.cluster_size));
    node->parent = folder;
    node->contiguous = contiguous;
    return node;
}

struct node *walk_owner(const struct walk *walk, uint64_t cluster)
{
    uint32_t id = ownership_at(&walk->owners, cluster);
    return id == NOBODY ? NULL : walk->nodes.at[id - 1];
}

void walk_take(struct walk *walk, struct node *node, uint64_t start, uint64_t end)
{
    ranges_push(&walk->pool, &node->extents, start, end);
    node->count += end - start;
    for (uint64_t past; start < end; start = past) {
        past = ownership_stretch(&walk->owners, start, end);
        if (ownership_at(&walk->owners, start) == NOBODY)
            ownership_set(&walk->owners, start, past, node->id);
    }
}

void walk_take_path(struct walk *walk, struct node *node, const struct ranges *path)
{
    EACH (extent, path)
        walk_take(walk, node, extent->start, extent->end);
}

void walk_list_path(struct walk *walk, struct node *node, const struct ranges *path)
{
    EACH (extent, path)
        ranges_push(&walk->pool, &node->extents, extent->start, extent->end);
    node->count += ranges_total(path);
}

void walk_leave_lead(const struct walk *walk, const struct node *node, enum onward onward)
{
    node->file->lead = (struct lead){walk_offset(walk, node->first), node->count * walk->heap.cluster_size,
                                     onward, .grid = walk->volume->grid};
}

void path_cut(struct ranges *path, uint64_t count)
{
    size_t kept = 0;
    for (; kept < path->count && count; kept++) {
        struct range *extent = &path->at[kept];
        extent->end = MIN(extent->end, extent->start + count);
        count -= extent->end - extent->start;
    }
    path->count = kept;
}

void walk_cut(struct walk *walk, struct node *node, uint64_t count)
{
    uint64_t skip = count;
    EACH (extent, &node->extents) {
        uint64_t kept = MIN(skip, extent->end - extent->start);
        skip -= kept;
        for (uint64_t start = extent->start + kept, past; start < extent->end; start = past) {
            past = ownership_stretch(&walk->owners, start, extent->end);
            if (ownership_at(&walk->owners, start) == node->id)
                ownership_set(&walk->owners, start, past, NOBODY);
        }
    }
    path_cut(&node->extents, count);
    node->count = MIN(node->count, count);
}

uint32_t node_last(const struct node *node)
{
    return node->extents.count ? (uint32_t)LAST(&node->extents)->end - 1 : 0;
}

bool node_is_linked_file(const struct node *node)
{
    return node->file && node->file->linked && !file_is_folder(node->file);
}

struct runs walk_runs(const struct walk *walk, struct pool *pool, const struct ranges *path, uint64_t size)
{
    struct runs runs = {0};
    uint64_t position = 0;
    EACH (extent, path) {
        uint64_t length = MIN((extent->end - extent->start) * walk->heap.cluster_size, size - position);
        runs_add(pool, &runs, position, heap_offset(&walk->heap, extent->start), length);
        position += length;
    }
    return runs;
}

struct testimony walk_witness(const struct walk *walk, const struct ranges *path, uint64_t size,
                              const char *name, bool thorough)
{
    SCRATCH(scratch);
    struct runs runs = walk_runs(walk, &scratch, path, size);
    return witness_runs(walk->source, &runs, runs_end(&runs), name, thorough);
}

struct glance walk_glance(const struct walk *walk, struct pool *pool, uint32_t cluster)
{
    struct glance glance = {0};
    if (!heap_has(&walk->heap, cluster) || heap_offset(&walk->heap, cluster) >= walk->source->size)
        return glance;
    size_t size = MIN(walk->heap.cluster_size, LONGEST_GLANCE);
    uint8_t *bytes = pool_alloc(pool, size, 1);
    source_read(walk->source, heap_offset(&walk->heap, cluster), bytes, size);
    walk->dialect->glance(pool, &walk->heap, bytes, size, &glance);
    pool_release(bytes);
    return glance;
}

uint64_t walk_offset(const struct walk *walk, uint64_t cluster)
{
    return heap_has(&walk->heap, cluster) ? heap_offset(&walk->heap, cluster) : NOWHERE;
}

static bool is_marked(const struct walk *walk, uint64_t cluster)
{
    if (walk_allocates_by(walk, RECORD_TABLE))
        return walk->next[cluster] != LINK_FREE;
    return walk->bitmap[(cluster - FIRST_CLUSTER) / 8] >> (cluster - FIRST_CLUSTER) % 8 & 1;
}

static struct range group_of(const struct walk *walk, uint64_t cluster)
{
    uint64_t shift = walk_allocates_by(walk, RECORD_BITMAP) ? FIRST_CLUSTER : 0;
    uint64_t start = round_down(cluster - shift, GROUP) + shift;
    return (struct range){MAX(start, (uint64_t)FIRST_CLUSTER), MIN(start + GROUP, heap_end(&walk->heap))};
}

static bool is_in_blank_group(struct walk *walk, uint64_t cluster)
{
    struct range group = group_of(walk, cluster);
    if (walk->known_group != group.start) {
        walk->known_group = group.start;
        walk->known_blank = true;
        for (uint64_t other = group.start; other < group.end && walk->known_blank; other++)
            walk->known_blank = !is_marked(walk, other);
    }
    return walk->known_blank;
}

enum allocation walk_allocation(struct walk *walk, uint64_t cluster)
{
    if (!heap_has(&walk->heap, cluster))
        return ALLOCATION_FREE;
    if (walk_allocates_by(walk, RECORD_BITMAP) ? !walk->bitmap : walk->next[cluster] == LINK_UNKNOWN)
        return ALLOCATION_UNSURE;
    if (is_marked(walk, cluster))
        return walk_is_filler(walk, cluster) ? ALLOCATION_UNSURE : ALLOCATION_USED;
    return walk->has_blanks && is_in_blank_group(walk, cluster) ? ALLOCATION_UNSURE : ALLOCATION_FREE;
}

uint64_t walk_allocation_stretch(struct walk *walk, uint64_t start, uint64_t limit)
{
    enum allocation allocation = walk_allocation(walk, start);
    /* Most of most volumes is plainly free. */
    if (allocation == ALLOCATION_FREE && !walk->has_blanks && walk_allocates_by(walk, RECORD_TABLE))
        while (start < limit && walk->next[start] == LINK_FREE)
            start++;
    while (start < limit && walk_allocation(walk, start) == allocation)
        start++;
    return start;
}

void walk_doubt_allocation(struct walk *walk, uint64_t cluster)
{
    if (!walk->has_blanks && heap_has(&walk->heap, cluster) &&
        walk_allocation(walk, cluster) == ALLOCATION_FREE)
        walk->has_blanks = is_in_blank_group(walk, cluster);
}

bool walk_is_filler(const struct walk *walk, uint64_t cluster)
{
    if (walk_allocates_by(walk, RECORD_BITMAP) || walk->next[cluster] != LINK_END)
        return false;
    struct range group = group_of(walk, cluster);
    return group.end - group.start > GROUP / 2 && is_uniform((const uint8_t *)&walk->next[group.start],
                                                             (group.end - group.start) * sizeof *walk->next);
}

bool walk_step(struct walk *walk, uint64_t steps)
{
    walk->step_budget -= MIN(walk->step_budget, steps);
    return walk->step_budget > 0;
}
