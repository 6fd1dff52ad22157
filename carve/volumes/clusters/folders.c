/* Gathers the clusters of each folder, and has the dialect list them. */
#include "carve/volumes/clusters/end_marks.h"
#include "carve/volumes/clusters/lost_folders.h"
#include "lib/base/text.h"

/* How many destroyed clusters in a row a folder's chain is followed across. */
#define MOST_SKIPPED 8
/* exFAT's limit for a folder; FAT's is far lower. */
#define LARGEST_FOLDER (256 * MIB)

/* The state of one folder while its clusters are gathered. */
struct gathering {
    struct walk *walk;
    struct node *node;
    struct pool *scratch;
    struct glance last; /* of the last cluster taken */
    uint64_t steps;
    uint64_t destroyed;
    unsigned skipped;
    bool broken;
    bool looped;
    bool pieced;
};

/* What ".." holds in the folders of this one. */
static uint32_t number_as_parent(const struct walk *walk, const struct node *node)
{
    return !node || node == walk->root ? 0 : node->first;
}

static bool bears_out_entry(const struct walk *walk, const struct node *node, const struct glance *glance)
{
    if (!walk->dialect->head_mark || !node->parent)
        return glance->look >= LOOK_BODY;
    bool root_by_number = node->parent == walk->root && glance->parent == walk->root->first;
    return glance->look == LOOK_HEAD && glance->self == node->first &&
           (root_by_number || glance->parent == number_as_parent(walk, node->parent));
}

static bool belongs(struct gathering *gathering, uint32_t cluster, const struct glance *glance)
{
    struct walk *walk = gathering->walk;
    const struct node *node = gathering->node;
    bool first = cluster == node->first;
    if (!node->file->linked)
        return walk_allocation(walk, cluster) != ALLOCATION_USED &&
               (first ? bears_out_entry(walk, node, glance) : glance->look == LOOK_BODY);
    if (glance->look == LOOK_BLANK)
        return !gathering->skipped &&
               (first || node->contiguous || walk_allocation(walk, cluster) != ALLOCATION_FREE);
    return glance->look == LOOK_BODY || (glance->look == LOOK_HEAD && first && node != walk->root);
}

static bool is_available(const struct walk *walk, uint32_t cluster)
{
    return heap_has(&walk->heap, cluster) && !walk_owner(walk, cluster);
}

static enum look look_along(const struct gathering *gathering, uint32_t link)
{
    const struct walk *walk = gathering->walk;
    return is_available(walk, link) ? walk_glance(walk, gathering->scratch, link).look : LOOK_OTHER;
}

/* The active copy of the table is believed, unless only another leads to more entries or to a sound end. */
static uint32_t next_link(const struct gathering *gathering, uint32_t cluster)
{
    const struct walk *walk = gathering->walk;
    if (gathering->node->contiguous)
        return gathering->steps < gathering->node->wanted ? cluster + 1 : LINK_END;
    uint32_t link = copies_link(walk, 0, cluster);
    link = link == LINK_END || heap_has(&walk->heap, link) ? link : walk->next[cluster];
    uint32_t rival = copies_rival(walk, cluster, link);
    if (rival == LINK_FREE)
        return link;
    if (link == LINK_END)
        return gathering->last.open && look_along(gathering, rival) == LOOK_BODY ? rival : link;
    enum look look = look_along(gathering, link);
    if (rival == LINK_END)
        return look == LOOK_BODY || (look == LOOK_BLANK && gathering->last.open) ? link : rival;
    return look != LOOK_BODY && is_available(walk, rival) ? rival : link;
}

/* Takes or passes one cluster, and returns the link to go on with. */
static uint32_t visit(struct gathering *gathering, uint32_t cluster)
{
    struct walk *walk = gathering->walk;
    gathering->looped |= walk_owner(walk, cluster) == gathering->node;
    if (!is_available(walk, cluster))
        return LINK_UNKNOWN;
    struct glance glance = walk_glance(walk, gathering->scratch, cluster);
    gathering->steps++;
    if (belongs(gathering, cluster, &glance)) {
        walk_take(walk, gathering->node, cluster, cluster + 1);
        pool_release(gathering->last.pointers.at);
        gathering->last = glance;
        gathering->skipped = 0;
        if (gathering->node->file->linked)
            walk_doubt_allocation(walk, cluster);
        return next_link(gathering, cluster);
    }
    /* A cluster that holds no entries is never claimed: it may be a file's, behind a wrong link. */
    if (!gathering->node->file->linked || glance.look == LOOK_HEAD || ++gathering->skipped > MOST_SKIPPED)
        return LINK_UNKNOWN;
    gathering->destroyed++;
    return next_link(gathering, cluster);
}

static void gather(struct gathering *gathering)
{
    struct walk *walk = gathering->walk;
    struct node *node = gathering->node;
    uint32_t link = visit(gathering, node->first);
    while (node->count < LARGEST_FOLDER / walk->heap.cluster_size) {
        if (heap_has(&walk->heap, link)) {
            link = visit(gathering, link);
            continue;
        }
        gathering->broken |= link != LINK_END;
        bool lost_root = node == walk->root && gathering->last.look < LOOK_BODY;
        bool may_go_on = (gathering->last.open || lost_root) && !node->contiguous &&
                         (!node->wanted || node->count < node->wanted);
        uint32_t piece =
            may_go_on ? lost_folders_find_piece(walk, node, &gathering->last, number_as_parent(walk, node))
                      : 0;
        uint64_t before = node->count;
        gathering->skipped = 0;
        link = piece ? visit(gathering, piece) : LINK_END;
        if (node->count == before)
            return;
        gathering->pieced = true;
    }
    gathering->broken |= link != LINK_END;
}

static void report(const struct gathering *gathering)
{
    struct walk *walk = gathering->walk;
    const struct node *node = gathering->node;
    uint64_t offset = walk_offset(walk, node->first);
    bool root = node == walk->root;
    if (!node->count || (root && node->extents.at[0].start != node->first))
        volume_report(walk->volume, root ? FINDING_ROOT_LOST : FINDING_FOLDER_LOST, offset, node->file,
                      "Cluster %" PRIu32 " does not hold the folder.", node->first);
    else if (gathering->destroyed)
        volume_report(walk->volume, FINDING_ENTRY_INVALID, offset, node->file,
                      "%" PRIu64 " cluster%s in the folder's chain hold%s no entries.", gathering->destroyed,
                      plural(gathering->destroyed), gathering->destroyed == 1 ? "s" : "");
    else if (gathering->broken || gathering->pieced)
        volume_report(walk->volume, gathering->looped ? FINDING_CHAIN_LOOP : FINDING_CHAIN_BROKEN, offset,
                      node->file, "The folder's chain %s%s.",
                      gathering->looped ? "runs back into itself" : "breaks off",
                      gathering->pieced ? "; more of it was found by what its entries point to" : "");
    else if (!walk->dialect->head_mark && node->parent &&
             node->file->size != node->count * walk->heap.cluster_size)
        volume_report(walk->volume, FINDING_SIZE_MISMATCH, offset, node->file,
                      "The folder has %" PRIu64 " cluster%s, and claims %" PRIu64 " bytes.", node->count,
                      plural(node->count), node->file->size);
}

/* exFAT lets a folder be as empty as a file: no first cluster, and no size. */
static bool has_no_clusters(const struct walk *walk, const struct node *node)
{
    return !node->first && (node == walk->root || (!walk->dialect->head_mark && !node->file->size));
}

void folders_read(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct file *file = node->file;
    node->placed = true;
    if (!has_no_clusters(walk, node)) {
        struct gathering gathering = {.walk = walk, .node = node, .scratch = &scratch};
        gather(&gathering);
        if (file->linked)
            report(&gathering);
        if (gathering.destroyed && node->count)
            file_infer(file, "clusters in its chain that hold no entries were left out");
        if (gathering.pieced)
            file_infer(file, "its clusters were pieced together by what their entries point to");
        file->runs =
            walk_runs(walk, &walk->volume->pool, &node->extents, node->count * walk->heap.cluster_size);
    }
    file->size = runs_end(&file->runs);
    walk->dialect->list(walk, node, runs_load(&scratch, walk->source, &file->runs, file->size), file->size);
}

/* A wrong entry must not take the folder of a right one, so doubtful and deleted ones wait. */
static bool must_wait(const struct walk *walk, const struct node *node)
{
    SCRATCH(scratch);
    if (node == walk->root || node->postponed)
        return false;
    if (!node->file->linked)
        return node->parent && node->parent->file->linked;
    struct glance glance = walk_glance(walk, &scratch, node->first);
    return !bears_out_entry(walk, node, &glance);
}

static void read_new_folders(struct walk *walk)
{
    for (; walk->listed < walk->nodes.count && !is_interrupted(walk->source->options); walk->listed++) {
        struct node *node = walk->nodes.at[walk->listed];
        if (node->placed || !file_is_folder(node->file))
            continue;
        node->postponed = must_wait(walk, node);
        if (node->postponed)
            PUSH(&walk->pool, &walk->later, node);
        else
            folders_read(walk, node);
    }
    chains_place_sound(walk);
}

static void read_postponed_folders(struct walk *walk)
{
    for (size_t i = 0; i < walk->later.count; i++) {
        struct node *node = walk->later.at[i];
        if (node->file->linked)
            lost_folders_find_head(walk, node, number_as_parent(walk, node->parent));
        folders_read(walk, node);
        read_new_folders(walk);
    }
    walk->later.count = 0;
}

void folders_walk(struct walk *walk)
{
    do {
        read_new_folders(walk);
        read_postponed_folders(walk);
    } while (end_marks_list_next(walk));
}
