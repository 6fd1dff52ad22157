/* The linked files whose chain does not fit their size: what is left of it, and which lost chain fits. */
#include "carve/volumes/clusters/chains.h"
#include "lib/base/text.h"

/* An entry without a usable first cluster. */
static void mend_start(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct file *file = node->file;
    struct node *holder = heap_has(&walk->heap, node->first) ? walk_owner(walk, node->first) : NULL;
    node->placed = true;
    volume_report(walk->volume, holder ? FINDING_CROSS_LINK : FINDING_EXTENT_INVALID,
                  walk_offset(walk, node->first), file, "Its first cluster, %" PRIu32 ", %s.", node->first,
                  holder ? "has another owner" : "is not in the volume");
    uint32_t start = node->wanted ? lost_chain_of_length(walk, node->wanted) : 0;
    struct ranges path = {0};
    if (start) {
        lost_chain_append(walk, &scratch, start, &path);
        walk_take_path(walk, node, &path);
        file_infer(file, "the only chain without an owner that has its length");
    } else if (holder && node->wanted && walk_step(walk, node->wanted / 16)) {
        /* A file that starts in another must not take clusters from those that are still to be placed. */
        bool chained = chain_of_node(walk, &scratch, node, &path);
        if (!chained)
            path = path_straight(walk, &scratch, node->first, 1);
        walk_list_path(walk, node, &path);
        if (!chained) {
            walk_leave_lead(walk, node, ONWARD_ANY);
            file_infer(file, "its chain is lost");
        }
        file_flaw(file, 0, MIN(file->size, node->count * walk->heap.cluster_size), FLAW_SHARED);
    } else if (!node->wanted) {
        file_infer(file, "its size is 0, though its entry names a cluster");
    }
    if (holder && node_is_linked_file(holder))
        file_infer(holder->file, "another entry leads into it");
}

/* The cluster that the table puts after the node's last, if it can be believed; otherwise 0. */
static uint32_t credible_link(struct walk *walk, const struct node *node)
{
    uint32_t last = node_last(node);
    uint32_t link = node->contiguous ? last + 1 : walk->next[last];
    /* A cluster that was marked bad under a file may well hold its data still. */
    if (!heap_has(&walk->heap, link) || (walk_owner(walk, link) && walk->next[link] != LINK_BAD) ||
        !walk_step(walk, 1))
        return 0;
    if (link == last + 1 && !node->contiguous)
        return link;
    return walk_allocation(walk, link) != ALLOCATION_FREE ? link : 0;
}

static void report_break(struct walk *walk, const struct node *node)
{
    uint32_t last = node_last(node);
    uint32_t link = node->contiguous ? last + 1 : walk->next[last];
    struct node *owner = heap_has(&walk->heap, link) ? walk_owner(walk, link) : NULL;
    enum finding_code code = owner == node ? FINDING_CHAIN_LOOP
                             : owner       ? FINDING_CROSS_LINK
                                           : FINDING_CHAIN_BROKEN;
    const char *how = owner == node ? "runs back into itself"
                      : owner       ? "runs into clusters with another owner"
                                    : "breaks off";
    volume_report(walk->volume, code, walk_offset(walk, last), node->file,
                  "Its chain %s after %" PRIu64 " of %" PRIu64 " clusters.", how, node->count, node->wanted);
}

/* A link that jumps, while a lost chain starts right behind it and fits, is a wrong link. */
static bool take_skipped_chain(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    uint32_t after = node_last(node) + 1;
    if (node->contiguous || !lost_chain_at(walk, after).count || node->count >= node->wanted ||
        !chain_follow(walk, &scratch, after, node->wanted - node->count, &path) || !path_is_free(walk, &path))
        return false;
    report_break(walk, node);
    file_infer(node->file,
               "its chain breaks, and a chain without an owner adjoins it and has just the missing length");
    walk_take_path(walk, node, &path);
    return true;
}

/* Takes the size from the content, where that ends within the last cluster of `path`. */
static bool size_by_content(struct walk *walk, struct node *node, const struct ranges *path)
{
    uint64_t room = ranges_total(path) * walk->heap.cluster_size;
    struct testimony said = walk_witness(walk, path, room, node->file->name, false);
    if (said.verdict != VERDICT_CONFIRMED || room - said.length >= walk->heap.cluster_size ||
        said.length > walk->dialect->largest_file)
        return false;
    node->file->size = said.length;
    node->file->valid_size = NOWHERE;
    file_infer(node->file, "its size does not fit its chain, and was taken from its content");
    return true;
}

/* The size is used up, and the chain has not ended. */
static void mend_long_chain(struct walk *walk, struct node *node)
{
    struct file *file = node->file;
    uint64_t stated = file->size;
    uint32_t last = node_last(node);
    uint32_t overhang = node->contiguous ? 0 : credible_link(walk, node);
    node->placed = true;
    for (uint32_t link = overhang; link; link = credible_link(walk, node))
        walk_take(walk, node, link, link + 1);
    if (node->wanted && node->count == node->wanted) {
        enum finding_code code =
            walk_owner(walk, walk->next[last]) == node ? FINDING_CHAIN_LOOP : FINDING_CHAIN_BROKEN;
        volume_report(walk->volume, code, walk_offset(walk, last), file,
                      "Its last cluster, %" PRIu32 ", has no end mark.", last);
        file_infer(file, "its chain has no end mark, so only its size tells where it ends");
        return;
    }
    volume_report(walk->volume, FINDING_SIZE_MISMATCH, walk_offset(walk, node->first), file,
                  "Its size is %" PRIu64 " bytes, and its chain has %" PRIu64 " cluster%s.", stated,
                  node->count, plural(node->count));
    if (size_by_content(walk, node, &node->extents))
        return;
    if (!stated) {
        /* A device that loses power in mid-recording leaves the chain, and never writes the size. */
        file->size = node->count * walk->heap.cluster_size;
        file->valid_size = NOWHERE;
        if (file->size > walk->dialect->largest_file)
            file->size = round_down(walk->dialect->largest_file, walk->heap.cluster_size);
        walk_cut(walk, node, file->size / walk->heap.cluster_size);
        walk_leave_lead(walk, node, ONWARD_NONE);
        file->lead.size_is_open = true;
        file_infer(file, "its size is 0, so it is given its whole chain");
        return;
    }
    walk_cut(walk, node, node->wanted);
    *map_at(&walk->pool, &walk->overhangs, overhang) = node->id;
    file_infer(file, "its chain is longer than its size; the whole chain is among the lost files");
}

static void follow_what_is_left(struct walk *walk, struct node *node)
{
    for (uint32_t link; node->count < node->wanted; walk_take(walk, node, link, link + 1)) {
        link = credible_link(walk, node);
        if (link != node_last(node) + 1 && take_skipped_chain(walk, node)) {
            node->placed = true;
            return;
        }
        if (!link) {
            walk_doubt_allocation(walk, node_last(node));
            return;
        }
    }
}

/* The chain ends properly, but early. Either the end mark or the size is wrong. */
static void mend_short_chain(struct walk *walk, struct node *node)
{
    struct file *file = node->file;
    volume_report(walk->volume, FINDING_SIZE_MISMATCH, walk_offset(walk, node->first), file,
                  "Its size is %" PRIu64 " bytes, and it has only %" PRIu64 " cluster%s.", file->size,
                  node->count, plural(node->count));
    if (!size_by_content(walk, node, &node->extents))
        walk_leave_lead(walk, node, ONWARD_NONE);
}

/* A table can break off in mid-chain, but a bitmap that is believed does not. */
static enum onward onward_after(struct walk *walk, uint32_t last)
{
    if (walk_allocation(walk, last) == ALLOCATION_FREE)
        return ONWARD_ANY;
    return walk_allocates_by(walk, RECORD_TABLE) ? ONWARD_ADJOINING : ONWARD_LIKELY;
}

static void mend_broken_chain(struct walk *walk, struct node *node)
{
    uint32_t last = node_last(node);
    uint64_t left = node->wanted - node->count;
    bool ended = node->contiguous || (walk->next[last] == LINK_END && !walk_is_filler(walk, last));
    bool goes_on = !walk_owner(walk, last + 1) && (lost_chain_at(walk, last + 1).count ||
                                                   walk_allocation(walk, last + 1) == ALLOCATION_UNSURE);
    bool only = !node->contiguous && (ended || !goes_on) && lost_chain_of_length(walk, left);
    node->placed = true;
    if (ended && !only) {
        mend_short_chain(walk, node);
        return;
    }
    report_break(walk, node);
    walk_leave_lead(walk, node, only ? ONWARD_STRAY : onward_after(walk, last));
    walk->has_broken_chains = true;
    file_infer(node->file, "its chain is lost after %" PRIu64 " cluster%s", node->count, plural(node->count));
    if (only)
        file_infer(node->file, "one chain without an owner has the missing length");
}

static int by_first(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;
    return a->first != b->first ? ORDER(a->first, b->first) : ORDER(a->id, b->id);
}

static struct nodes claim_first_clusters(struct walk *walk, struct pool *pool)
{
    struct nodes pending = {0};
    EACH_OF (node, &walk->nodes) {
        if (node->placed || !node_is_linked_file(node))
            continue;
        PUSH(pool, &pending, node);
        bool claims = node->wanted || walk_allocation(walk, node->first) == ALLOCATION_USED;
        if (claims && heap_has(&walk->heap, node->first) && !walk_owner(walk, node->first))
            walk_take(walk, node, node->first, node->first + 1);
    }
    SORT(&pending, by_first);
    return pending;
}

void chains_mend(struct walk *walk)
{
    SCRATCH(scratch);
    struct nodes pending = claim_first_clusters(walk, &scratch);
    if (!pending.count)
        return;
    lost_chains_index(walk);
    EACH_OF (node, &pending)
        if (!cross_link_settle(walk, node) && node->count)
            follow_what_is_left(walk, node);
    EACH_OF (node, &pending)
        if (!node->placed && node->count && node->count < node->wanted)
            mend_broken_chain(walk, node);
    EACH_OF (node, &pending) {
        if (!node->placed && node->count)
            mend_long_chain(walk, node);
        else if (!node->placed)
            mend_start(walk, node);
    }
}
