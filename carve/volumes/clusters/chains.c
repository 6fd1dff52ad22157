#include "carve/volumes/clusters/chains.h"

struct span {
    uint32_t first;
    uint64_t count;
};

/* Appends the chain from `first`, if one copy of the table ends it after just `count` clusters. */
static bool follow_copy(struct walk *walk, struct pool *pool, unsigned copy, struct span chain,
                        struct ranges *path)
{
    uint64_t before = ranges_total(path);
    uint64_t taken = 0;
    uint32_t link = chain.count <= walk->heap.count ? chain.first : LINK_FREE;
    /* A loop comes back to the cluster that was passed at the last power of two. */
    for (uint32_t landmark = 0;
         taken < chain.count && heap_has(&walk->heap, link) && link != landmark && walk_pass(walk, link);) {
        ranges_push(pool, path, link, link + UINT64_C(1));
        landmark = is_power_of_two(++taken) ? link : landmark;
        link = copies_link(walk, copy, link);
    }
    if (taken && taken == chain.count && link == LINK_END)
        return true;
    path_cut(path, before);
    return false;
}

bool chain_follow(struct walk *walk, struct pool *pool, uint32_t first, uint64_t count, struct ranges *path)
{
    for (unsigned turn = 0; turn <= walk->copies.count; turn++)
        if (follow_copy(walk, pool, copies_in_turn(walk, turn), (struct span){first, count}, path))
            return true;
    return false;
}

bool chain_of_node(struct walk *walk, struct pool *pool, const struct node *node, struct ranges *path)
{
    if (!node->contiguous)
        return chain_follow(walk, pool, node->first, node->wanted, path);
    if (!heap_has(&walk->heap, node->first) || !fits(node->first, node->wanted, heap_end(&walk->heap)) ||
        (!ownership_is_free(&walk->owners, node->first, node->first + node->wanted) &&
         !walk_step(walk, node->wanted / 16)))
        return false;
    ranges_push(pool, path, node->first, node->first + node->wanted);
    return true;
}

bool chain_in_copy(struct walk *walk, struct pool *pool, const struct node *node, unsigned copy,
                   struct ranges *path)
{
    return follow_copy(walk, pool, copy, (struct span){node->first, node->wanted}, path);
}

bool path_is_free(const struct walk *walk, const struct ranges *path)
{
    EACH (extent, path)
        if (!ownership_is_free(&walk->owners, extent->start, extent->end))
            return false;
    return true;
}

static bool repeats_itself(const struct ranges *path)
{
    SCRATCH(scratch);
    struct ranges set = {pool_copy(&scratch, path->at, path->count * sizeof *path->at), path->count,
                         path->count};
    ranges_normalise(&set);
    return ranges_total(&set) != ranges_total(path);
}

static bool paths_are_equal(const struct ranges *a, const struct ranges *b)
{
    return a->count == b->count && memcmp(a->at, b->at, a->count * sizeof *a->at) == 0;
}

static bool is_disputed_by_active_copy(const struct walk *walk, const struct ranges *path)
{
    EACH (extent, path) {
        for (uint64_t cluster = extent->start; cluster < extent->end; cluster++) {
            uint64_t link = cluster + 1 < extent->end ? cluster + 1
                            : extent < LAST(path)     ? extent[1].start
                                                      : LINK_END;
            uint32_t stated = copies_link(walk, 0, cluster);
            if (stated != link && (stated == LINK_END || heap_has(&walk->heap, stated)))
                return true;
        }
    }
    return false;
}

/* Where a later copy has another chain that fits as well, the content chooses. */
static void weigh_later_copies(struct walk *walk, struct pool *pool, struct node *node, unsigned turn,
                               struct ranges *path)
{
    for (unsigned later = turn + 1; later < walk->copies.count; later++) {
        struct ranges other = {0};
        if (!chain_in_copy(walk, pool, node, copies_in_turn(walk, later), &other) ||
            paths_are_equal(path, &other) || !path_is_free(walk, &other))
            continue;
        file_infer(node->file, "the copies of the FAT give it two chains that fit its size");
        if (path_content_prefers(walk, node, path, &other))
            *path = other;
    }
}

/* The file will not read as a driver reads it today, and a repair must be able to show why. */
static void refute_active_copy(struct walk *walk, const struct node *node, const struct ranges *path)
{
    SCRATCH(scratch);
    struct ranges active = {0};
    if (chain_in_copy(walk, &scratch, node, 0, &active) && !paths_are_equal(path, &active))
        volume_report(walk->volume, FINDING_CHAIN_REFUTED, walk_offset(walk, node->first), node->file,
                      "Its content or the other files bear out the chain of another copy of the FAT.");
}

static void place_by_copy(struct walk *walk, struct node *node, unsigned turn)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    bool fitting = node->contiguous ? !turn && chain_of_node(walk, &scratch, node, &path)
                                    : chain_in_copy(walk, &scratch, node, copies_in_turn(walk, turn), &path);
    if (!fitting || !path_is_free(walk, &path))
        return;
    if (!node->contiguous && walk->copies.count) {
        weigh_later_copies(walk, &scratch, node, turn, &path);
        if (is_disputed_by_active_copy(walk, &path)) {
            file_infer(node->file, "the copies of the FAT disagree, and this chain fits its size");
            refute_active_copy(walk, node, &path);
        }
        copies_settle(walk, &path);
    }
    walk_take_path(walk, node, &path);
    node->placed = true;
}

/* Every file tries the leading copy before any tries another, and the likeliest links of all come last. */
void chains_place_sound(struct walk *walk)
{
    if (!walk->followed)
        copies_choose_leader(walk);
    for (unsigned turn = 0; turn <= walk->copies.count; turn++) {
        for (size_t i = walk->followed; i < walk->nodes.count; i++) {
            struct node *node = walk->nodes.at[i];
            if (!node_is_linked_file(node) || node->placed)
                continue;
            node->placed = !node->wanted && !node->first;
            if (!node->wanted)
                continue;
            walk_doubt_allocation(walk, node->first);
            place_by_copy(walk, node, turn);
        }
    }
    walk->followed = walk->nodes.count;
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

/* The first cluster from this one on that is worth a try, or NOWHERE. Most of a volume's free space is not.
 */
static uint64_t next_to_try(const struct stepping *stepping, uint64_t cluster)
{
    struct walk *walk = stepping->walk;
    struct range part = {cluster, NOWHERE};
    struct range gap;
    while (ownership_next_free(&walk->owners, part.start, 1, &gap)) {
        if (stepping->free_will_do || (stepping->path.count && LAST(&stepping->path)->end == gap.start))
            return gap.start;
        if (!ranges_next(lost_chain_openings(walk), gap.start, NOWHERE, &part))
            break;
        if (part.start == gap.start)
            return gap.start;
        if (!walk_step(walk, 1))
            break;
    }
    return NOWHERE;
}

static void step_through(struct stepping *stepping, uint64_t cluster, uint64_t limit)
{
    while (stepping->left) {
        cluster = next_to_try(stepping, cluster);
        if (cluster >= limit || !walk_pass(stepping->walk, (uint32_t)cluster))
            return;
        cluster = try_cluster(stepping, cluster);
    }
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
