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
    uint64_t extents = 0;
    uint32_t link = chain.count <= walk->heap.count ? chain.first : LINK_FREE;
    /* A loop comes back to the start of the extent whose number was the last power of two. */
    for (uint32_t landmark = 0;
         taken < chain.count && heap_has(&walk->heap, link) && link != landmark && walk_pass(walk, link);) {
        uint32_t past = link + 1;
        while (!walk->copies.count && walk->next[past - 1] == past && past - link < chain.count - taken &&
               walk_pass(walk, past))
            past++;
        ranges_push(pool, path, link, past);
        taken += past - link;
        landmark = is_power_of_two(++extents) ? link : landmark;
        link = copies_link(walk, copy, past - 1);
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
