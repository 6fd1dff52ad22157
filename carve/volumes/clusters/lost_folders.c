#include "carve/volumes/clusters/lost_folders.h"

#include "carve/volumes/clusters/vote.h"
#include "lib/base/text.h"

#define NO_PARENT UINT32_MAX

enum {
    MOST_VETTED = 8 /* files of a lost cluster whose content is looked at */
};

struct lost_cluster {
    uint32_t cluster;
    uint32_t parent;     /* by its own "..", or NO_PARENT */
    uint32_t belongs_to; /* the folder of which it is a piece, by the ".." of its subfolders; or NO_PARENT */
    bool head;
    bool has_live;
    bool listed;  /* an entry leads to it */
    bool chained; /* a link of the table leads to it */
};

struct lost_folders {
    VEC(struct lost_cluster) all; /* ascending by cluster */
    /* Each gives an index plus one. */
    struct map by_cluster;
    struct map by_first_file;
    struct map by_folder;
    struct map heads_by_parent; /* SIZE_MAX where there are several */
    bool other_geometry;        /* an older volume with other clusters has left entries here too */
    bool geometry_checked;
};

static struct lost_cluster *find(const struct lost_folders *index, const struct map *by, uint64_t key)
{
    size_t place = map_get(by, key);
    return place && place != SIZE_MAX ? &index->all.at[place - 1] : NULL;
}

static void add_cluster(struct walk *walk, struct lost_folders *index, uint32_t cluster, struct map *listed)
{
    SCRATCH(scratch);
    struct glance glance = walk_glance(walk, &scratch, cluster);
    if (glance.look < LOOK_BODY || (glance.look == LOOK_HEAD && glance.self != cluster))
        return;
    struct lost_cluster lost = {cluster, NO_PARENT, NO_PARENT, glance.look == LOOK_HEAD};
    if (lost.head)
        lost.parent = glance.parent == walk->root->first ? 0 : glance.parent;
    bool first_file = true;
    EACH (pointer, &glance.pointers) {
        lost.has_live |= !pointer->deleted;
        if (pointer->folder)
            *map_at(&walk->pool, listed, pointer->first) = index->all.count + 1;
        if (first_file && pointer->first && !lost.head)
            *map_at(&walk->pool, &index->by_first_file, pointer->first) = index->all.count + 1;
        first_file &= !pointer->first;
    }
    PUSH(&walk->pool, &index->all, lost);
    *map_at(&walk->pool, &index->by_cluster, cluster) = index->all.count;
}

static void relate(struct walk *walk, struct lost_folders *index, const struct map *listed)
{
    EACH_OF (node, &walk->nodes) {
        struct lost_cluster *lost = find(index, &index->by_cluster, node->first);
        if (lost && node->file && file_is_folder(node->file) && node->file->linked)
            lost->listed = true;
    }
    EACH (lost, &index->all) {
        struct lost_cluster *lister = find(index, listed, lost->cluster);
        lost->listed |= lister && lister != lost;
        if (lister && lost->head && !lister->head) {
            lister->belongs_to = lost->parent;
            *map_at(&walk->pool, &index->by_folder, lost->parent) = (size_t)(lister - index->all.at) + 1;
        }
        if (lost->head && !lost->listed && lost->has_live) {
            size_t *only = map_at(&walk->pool, &index->heads_by_parent, lost->parent);
            *only = *only ? SIZE_MAX : (size_t)(lost - index->all.at) + 1;
        }
    }
    for (uint64_t cluster = FIRST_CLUSTER; index->all.count && cluster < heap_end(&walk->heap); cluster++) {
        uint32_t link = walk->next[cluster];
        struct lost_cluster *lost =
            heap_has(&walk->heap, link) ? find(index, &index->by_cluster, link) : NULL;
        if (lost && walk_allocation(walk, cluster) != ALLOCATION_FREE)
            lost->chained = true;
    }
}

static struct lost_folders *lost_folders_of(struct walk *walk)
{
    if (walk->lost_folders)
        return walk->lost_folders;
    struct lost_folders *index = walk->lost_folders = NEW(&walk->pool, struct lost_folders);
    const struct heap *heap = &walk->heap;
    const struct mark_list *marks = marks_of(&walk->disk->marks, walk->dialect->entries_mark);
    struct map listed = {0};
    uint64_t cluster = FIRST_CLUSTER;
    for (size_t i = marks_find(marks, heap->offset); i < marks->count; i++) {
        const struct mark *mark = &marks->at[i];
        cluster = MAX(cluster, heap_cluster(heap, MAX(mark->offset, heap->offset)));
        for (; heap_has(heap, cluster) && heap_offset(heap, cluster) < mark->offset + mark->length;
             cluster++) {
            /* Entries that start in mid-cluster are more likely from another volume, unless it is in use. */
            bool aligned = heap_offset(heap, cluster) >= mark->offset;
            if (!walk_owner(walk, cluster) && (aligned || walk_allocation(walk, cluster) == ALLOCATION_USED))
                add_cluster(walk, index, (uint32_t)cluster, &listed);
        }
    }
    relate(walk, index, &listed);
    return index;
}

static bool can_continue(struct walk *walk, const struct lost_cluster *lost, const struct node *folder,
                         const struct glance *tail, uint32_t number)
{
    if (lost->head || lost->listed || lost->chained || walk_owner(walk, lost->cluster) ||
        (lost->belongs_to != NO_PARENT && lost->belongs_to != number))
        return false;
    enum allocation allocation = walk_allocation(walk, lost->cluster);
    if (folder->file->linked) {
        bool ended = folder->count && walk->next[node_last(folder)] == LINK_END &&
                     !walk_is_filler(walk, node_last(folder));
        return allocation == ALLOCATION_USED || (allocation == ALLOCATION_UNSURE && !ended);
    }
    bool had_live = folder->file->origin != SALVOR_DELETED;
    EACH (pointer, &tail->pointers)
        had_live |= !pointer->deleted;
    return allocation != ALLOCATION_USED && (had_live || !lost->has_live);
}

uint32_t lost_folders_find_piece(struct walk *walk, const struct node *folder, const struct glance *tail,
                                 uint32_t number)
{
    const struct lost_folders *index = lost_folders_of(walk);
    /* Clusters are handed out in order, so a folder grows right where its last file ends. */
    uint64_t frontier = 0;
    EACH (pointer, &tail->pointers)
        if (pointer->first)
            frontier = pointer->first + MAX(divide_up(pointer->size, walk->heap.cluster_size), 1);
    const struct lost_cluster *choices[] = {
        find(index, &index->by_cluster, frontier),
        frontier ? find(index, &index->by_first_file, frontier) : NULL,
        frontier ? find(index, &index->by_first_file, frontier + 1) : NULL,
        tail->open ? find(index, &index->by_cluster, node_last(folder) + 1) : NULL,
        find(index, &index->by_folder, number),
    };
    for (size_t i = 0; i < COUNT_OF(choices); i++)
        if (choices[i] && can_continue(walk, choices[i], folder, tail, number))
            return choices[i]->cluster;
    return 0;
}

void lost_folders_find_head(struct walk *walk, struct node *folder, uint32_t parent)
{
    SCRATCH(scratch);
    if (!walk->dialect->head_mark)
        return;
    /* Where the entry leads to entries, or to the place of some, only "." or ".." is wrong. */
    enum look look =
        walk_owner(walk, folder->first) ? LOOK_OTHER : walk_glance(walk, &scratch, folder->first).look;
    if (look >= LOOK_BODY || (look == LOOK_BLANK && walk_allocation(walk, folder->first) != ALLOCATION_FREE))
        return;
    const struct lost_folders *index = lost_folders_of(walk);
    const struct lost_cluster *head = find(index, &index->heads_by_parent, parent);
    if (!head || walk_owner(walk, head->cluster) || walk_allocation(walk, head->cluster) == ALLOCATION_FREE)
        return;
    volume_report(walk->volume, FINDING_EXTENT_INVALID, walk_offset(walk, head->cluster), folder->file,
                  "The entry gives cluster %" PRIu32 "; the folder is in cluster %" PRIu32 ".", folder->first,
                  head->cluster);
    file_infer(folder->file, "the only folder without an entry that names the same parent");
    folder->first = head->cluster;
}

static bool has_other_geometry(struct walk *walk, struct lost_folders *index)
{
    if (index->geometry_checked)
        return index->other_geometry;
    SCRATCH(scratch);
    struct ranges unowned = {0};
    struct range gap = {0};
    while (ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap))
        ranges_push(&scratch, &unowned, heap_offset(&walk->heap, gap.start),
                    heap_offset(&walk->heap, gap.end));
    struct ballots ballots = vote_on_heaps(&scratch, walk->disk, walk->dialect, &unowned);
    EACH (ballot, &ballots)
        index->other_geometry |= heap_identity(&ballot->heap) != heap_identity(&walk->heap);
    index->geometry_checked = true;
    return index->other_geometry;
}

/* Entries read with the wrong geometry would put real names on the wrong bytes. */
static bool is_of_this_volume(struct walk *walk, struct lost_folders *index, const struct lost_cluster *lost)
{
    SCRATCH(scratch);
    if (lost->head || lost->belongs_to != NO_PARENT ||
        walk_allocation(walk, lost->cluster) == ALLOCATION_USED)
        return true;
    unsigned hits = 0;
    unsigned misses = 0;
    struct glance glance = walk_glance(walk, &scratch, lost->cluster);
    EACH (pointer, &glance.pointers) {
        if (!pointer->first || hits + misses == MOST_VETTED)
            continue;
        if (pointer->folder)
            *(find(index, &index->by_cluster, pointer->first) ? &hits : &misses) += 1;
        else if (pointer->owes_signature)
            *(witness_signature(walk->source, walk_offset(walk, pointer->first)) ? &hits : &misses) += 1;
    }
    return hits > misses || !has_other_geometry(walk, index);
}

static void adopt(struct walk *walk, const struct lost_cluster *lost, size_t *remnants)
{
    SCRATCH(scratch);
    enum allocation allocation = walk_allocation(walk, lost->cluster);
    bool linked = allocation == ALLOCATION_USED || (allocation == ALLOCATION_UNSURE && lost->has_live);
    uint32_t above = lost->head ? lost->parent : lost->belongs_to;
    const struct node *parent = heap_has(&walk->heap, above) ? walk_owner(walk, above) : NULL;
    bool known = parent && parent->file && parent->file->kind == KIND_FOLDER && parent->first == above;

    struct file *file = file_new(walk->volume, known ? parent->file : NULL, KIND_FOLDER,
                                 linked || lost->has_live ? SALVOR_ORPHAN : SALVOR_DELETED,
                                 pool_format(&scratch, "folder-%" PRIu32, lost->cluster));
    file->linked = linked;
    if (linked)
        volume_report(walk->volume, FINDING_ORPHAN_FOUND, walk_offset(walk, lost->cluster), file,
                      "Cluster %" PRIu32 " holds a folder that no entry leads to.", lost->cluster);
    *remnants += !linked && lost->has_live;
    walk_add_node(walk, file, lost->cluster, 0);
    folders_walk(walk);
}

/* Tops of subtrees come first, then pieces of folders, then what only a loop leads to. */
static int turn_of(const struct lost_cluster *lost)
{
    return lost->listed || lost->chained ? 2 : lost->head ? 0 : 1;
}

/* Whether the root holds entries, or else has plainly lost them. */
static bool root_is_wiped(const struct walk *walk)
{
    bool orphans = false;
    EACH_OF (node, &walk->nodes) {
        if (node->parent == walk->root)
            return false;
        orphans |= node->file && node->file->linked && node != walk->root;
    }
    return orphans && !walk->volume->findings_of[FINDING_ROOT_LOST];
}

void lost_folders_adopt(struct walk *walk)
{
    struct lost_folders *index = lost_folders_of(walk);
    size_t remnants = 0;
    for (int turn = 0; turn <= 2; turn++) {
        EACH (lost, &index->all) {
            if (turn_of(lost) != turn || walk_owner(walk, lost->cluster) ||
                is_interrupted(walk->source->options))
                continue;
            /* Entries in the middle of some file's chain are that file's content. */
            bool content = lost->chained && !lost->head && walk_allocates_by(walk, RECORD_TABLE) &&
                           walk_allocation(walk, lost->cluster) == ALLOCATION_USED &&
                           heap_has(&walk->heap, lost->cluster - 1) &&
                           walk->next[lost->cluster - 1] == lost->cluster &&
                           walk->next[lost->cluster] == lost->cluster + 1;
            if (!content && is_of_this_volume(walk, index, lost))
                adopt(walk, lost, &remnants);
        }
    }
    if (root_is_wiped(walk))
        volume_report(walk->volume, FINDING_ROOT_LOST, file_offset(walk->root->file), NULL,
                      "The root is empty, though the volume has folders.");
    if (remnants)
        volume_report(walk->volume, FINDING_REMNANT_FOUND, NOWHERE, NULL,
                      "Free clusters hold %zu folder%s from before a format or a deletion.", remnants,
                      plural(remnants));
}
