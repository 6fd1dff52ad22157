#include "carve/volumes/clusters/chains.h"

enum {
    MOST_FORKS = 64
};

/* A place where the copies of the table part ways. */
struct fork {
    uint64_t count;
    uint32_t link;
};

enum chain_fit chain_follow(struct walk *walk, struct pool *pool, uint32_t first, uint64_t count,
                            struct ranges *path)
{
    struct fork forks[MOST_FORKS];
    size_t open_forks = 0;
    enum chain_fit fit = CHAIN_FITS;
    uint64_t before = ranges_total(path);
    uint64_t taken = 0;
    for (uint32_t link = count && count <= walk->heap.count ? first : LINK_FREE; walk_step(walk, 1);) {
        if (!heap_has(&walk->heap, link)) {
            if (!open_forks)
                break;
            open_forks--;
            taken = forks[open_forks].count;
            link = forks[open_forks].link;
            path_cut(path, before + taken);
        }
        uint32_t cluster = link;
        uint32_t rival = walk->rival ? walk->rival[cluster] : LINK_FREE;
        ranges_push(pool, path, cluster, cluster + 1);
        link = walk->next[cluster];
        if (++taken == count) {
            if (link == LINK_END || rival == LINK_END)
                return fit;
            link = LINK_FREE;
        } else if (heap_has(&walk->heap, rival) && open_forks < MOST_FORKS) {
            forks[open_forks++] = (struct fork){taken, rival};
            fit = CHAIN_FITS_ONE_COPY;
        }
    }
    path_cut(path, before);
    return CHAIN_UNFIT;
}

enum chain_fit chain_of_node(struct walk *walk, struct pool *pool, const struct node *node,
                             struct ranges *path)
{
    if (!node->contiguous)
        return chain_follow(walk, pool, node->first, node->wanted, path);
    if (!heap_has(&walk->heap, node->first) || !fits(node->first, node->wanted, heap_end(&walk->heap)) ||
        !walk_step(walk, node->wanted / 16))
        return CHAIN_UNFIT;
    ranges_push(pool, path, node->first, node->first + node->wanted);
    return CHAIN_FITS;
}

bool path_is_free(const struct walk *walk, const struct ranges *path)
{
    EACH (extent, path)
        if (!ownership_is_free(&walk->owners, extent->start, extent->end))
            return false;
    return true;
}

/* Two copies of the table can make a path pass one cluster twice. */
static bool repeats_itself(const struct ranges *path)
{
    SCRATCH(scratch);
    struct ranges set = {pool_copy(&scratch, path->at, path->count * sizeof *path->at), path->count,
                         path->count};
    ranges_normalise(&set);
    return ranges_total(&set) != ranges_total(path);
}

static void place_if_sound(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    node->placed = !node->wanted && !node->first;
    enum chain_fit fit = node->wanted ? chain_of_node(walk, &scratch, node, &path) : CHAIN_UNFIT;
    if (node->wanted)
        walk_doubt_allocation(walk, node->first);
    if (fit == CHAIN_UNFIT || !path_is_free(walk, &path) ||
        (fit == CHAIN_FITS_ONE_COPY && repeats_itself(&path)))
        return;
    walk_take_path(walk, node, &path);
    node->placed = true;
    if (fit == CHAIN_FITS_ONE_COPY)
        file_infer(node->file, "the copies of the FAT disagree, and this chain fits its size");
}

void chains_place_sound(struct walk *walk)
{
    for (; walk->followed < walk->nodes.count; walk->followed++)
        if (node_is_linked_file(walk->nodes.at[walk->followed]))
            place_if_sound(walk, walk->nodes.at[walk->followed]);
}

struct ranges path_straight(const struct walk *walk, struct pool *pool, uint64_t first, uint64_t count)
{
    struct ranges path = {0};
    if (heap_has(&walk->heap, first))
        ranges_push(pool, &path, first, first + MIN(count, heap_end(&walk->heap) - first));
    return path;
}

/* The state of a search for the clusters that come next. */
struct stepping {
    struct walk *walk;
    struct pool *pool;
    struct ranges path;
    uint64_t left;
    bool linked;
    bool free_will_do; /* clusters that a sound part of the record calls free */
};

/* Takes the cluster, or the lost chain that starts there, if it can be the file's. Returns where to go on.
 */
static uint64_t try_cluster(struct stepping *stepping, uint64_t cluster)
{
    struct walk *walk = stepping->walk;
    enum allocation allocation = walk_allocation(walk, cluster);
    struct lost_chain chain = stepping->linked ? lost_chain_at(walk, cluster) : (struct lost_chain){0};
    if (chain.count && (chain.ended ? chain.count == stepping->left : chain.count <= stepping->left)) {
        lost_chain_append(walk, stepping->pool, (uint32_t)cluster, &stepping->path);
        stepping->left -= chain.count;
        return MAX(cluster + 1, LAST(&stepping->path)->end);
    }
    /* A table can break off in mid-chain, but a bitmap that is believed does not. */
    bool adjoins = walk_allocates_by(walk, RECORD_TABLE) && stepping->path.count &&
                   LAST(&stepping->path)->end == cluster;
    if (allocation == ALLOCATION_UNSURE ||
        (allocation == ALLOCATION_FREE && (stepping->free_will_do || adjoins)) ||
        (allocation == ALLOCATION_USED && walk_allocates_by(walk, RECORD_BITMAP) && stepping->linked &&
         !chain.count)) {
        ranges_push(stepping->pool, &stepping->path, cluster, cluster + 1);
        stepping->left--;
    }
    return cluster + 1;
}

static void step_through(struct stepping *stepping, uint64_t cluster, uint64_t limit)
{
    struct range gap;
    while (stepping->left && ownership_next_free(&stepping->walk->owners, cluster, stepping->left, &gap) &&
           gap.start < limit && walk_step(stepping->walk, gap.end - gap.start))
        for (cluster = gap.start; cluster < MIN(gap.end, limit) && stepping->left;)
            cluster = try_cluster(stepping, cluster);
}

struct ranges path_stepping_over(struct walk *walk, struct pool *pool, const struct node *node,
                                 uint64_t count)
{
    struct stepping stepping = {.walk = walk, .pool = pool, .left = count, .linked = node->file->linked};
    EACH (extent, &node->extents)
        ranges_push(pool, &stepping.path, extent->start, extent->end);
    uint32_t last = node_last(node);
    stepping.free_will_do = !stepping.linked || walk_allocation(walk, last) == ALLOCATION_FREE;
    /* A driver that reaches the end of the heap starts again at its beginning. */
    step_through(&stepping, last + 1, heap_end(&walk->heap));
    step_through(&stepping, FIRST_CLUSTER, MIN(last, node->first));
    if (repeats_itself(&stepping.path))
        path_cut(&stepping.path, node->count);
    return stepping.path;
}

bool path_content_prefers(const struct walk *walk, const struct node *node, const struct ranges *first,
                          const struct ranges *second)
{
    const struct file *file = node->file;
    if (walk->disk->metadata_only && !file->linked)
        return false;
    /* Decoding is slow, so it is asked for only when the structure alone lets both readings pass. */
    for (int thorough = 0; thorough <= 1; thorough++) {
        struct testimony a = walk_witness(walk, first, file->size, file->name, thorough);
        if (a.verdict == VERDICT_SILENT)
            return false;
        struct testimony b = walk_witness(walk, second, file->size, file->name, thorough);
        if (a.verdict != b.verdict)
            return b.verdict == VERDICT_CONFIRMED;
        if (a.verdict == VERDICT_REFUTED || a.length != b.length)
            return a.verdict == VERDICT_CONFIRMED && b.length > a.length;
    }
    return false;
}

uint64_t node_flag_foreign(struct walk *walk, struct node *node, enum flaw_cause cause)
{
    uint64_t cluster_size = walk->heap.cluster_size;
    uint64_t size = node->file->size;
    uint64_t position = 0;
    uint64_t foreign = 0;
    EACH (extent, &node->extents) {
        for (uint64_t start = extent->start, past; start < extent->end && position < size; start = past) {
            past = ownership_stretch(&walk->owners, start, extent->end);
            if (ownership_at(&walk->owners, start) != node->id) {
                file_flaw(node->file, position, MIN((past - start) * cluster_size, size - position), cause);
                foreign += past - start;
            }
            position += (past - start) * cluster_size;
        }
    }
    return foreign;
}

int nodes_by_first(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;
    return a->first != b->first ? ORDER(a->first, b->first) : ORDER(a->id, b->id);
}
