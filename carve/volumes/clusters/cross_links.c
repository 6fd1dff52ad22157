/* Two files whose chains both fit their sizes, and meet. */
#include "carve/volumes/clusters/chains.h"

/* How one file arrives at the cluster where the two meet. */
struct arrival {
    struct node *node;
    uint64_t index;    /* of that cluster in the file */
    uint32_t previous; /* the cluster before it, or 0 */
};

static struct arrival arrival_at(struct node *node, const struct ranges *path, uint64_t cluster)
{
    struct arrival arrival = {.node = node};
    EACH (extent, path) {
        if (cluster >= extent->start && cluster < extent->end) {
            arrival.index += cluster - extent->start;
            if (cluster > extent->start)
                arrival.previous = (uint32_t)cluster - 1;
            break;
        }
        arrival.index += extent->end - extent->start;
        arrival.previous = (uint32_t)extent->end - 1;
    }
    return arrival;
}

static uint64_t first_foreign_cluster(const struct walk *walk, const struct node *node,
                                      const struct ranges *path)
{
    EACH (extent, path)
        for (uint64_t at = extent->start; at < extent->end;
             at = ownership_stretch(&walk->owners, at, extent->end))
            if (walk_owner(walk, at) && walk_owner(walk, at) != node)
                return at;
    return 0;
}

/* A wrong link leaves the true end of its chain without an owner. */
static uint32_t lost_end_for(const struct walk *walk, const struct arrival *arrival, uint64_t meeting,
                             bool adjoining)
{
    uint64_t left = arrival->node->wanted - arrival->index;
    if (arrival->node->contiguous || arrival->previous + 1 == meeting)
        return 0;
    if (!adjoining)
        return lost_chain_of_length(walk, left);
    struct lost_chain next = lost_chain_at(walk, arrival->previous + 1);
    return arrival->previous && next.ended && next.count == left ? arrival->previous + 1 : 0;
}

static void divert(struct walk *walk, const struct arrival *arrival, uint32_t end, uint64_t meeting)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    walk_cut(walk, arrival->node, arrival->index);
    lost_chain_append(walk, &scratch, end, &path);
    walk_take_path(walk, arrival->node, &path);
    file_infer(arrival->node->file,
               "its chain runs into another file at cluster %" PRIu64
               ", and a chain without an owner has just the missing length",
               meeting);
}

/* Gives a node what it lists and nobody owns any more. */
static void reclaim(struct walk *walk, struct node *node)
{
    struct ranges extents = node->extents;
    node->extents = (struct ranges){0};
    node->count = 0;
    walk_take_path(walk, node, &extents);
}

static bool settle_by_lost_end(struct walk *walk, const struct arrival arrivals[2], uint64_t meeting)
{
    for (int adjoining = 1; adjoining >= 0; adjoining--) {
        uint32_t ends[2] = {lost_end_for(walk, &arrivals[0], meeting, adjoining),
                            lost_end_for(walk, &arrivals[1], meeting, adjoining)};
        if (!ends[0] == !ends[1])
            continue;
        size_t loser = ends[1] != 0;
        divert(walk, &arrivals[loser], ends[loser], meeting);
        reclaim(walk, arrivals[!loser].node);
        file_infer(arrivals[!loser].node->file,
                   "another file's chain runs into it, and was found to be wrong");
        return true;
    }
    return false;
}

static bool is_confirmed(const struct walk *walk, const struct node *node)
{
    struct testimony said = walk_witness(walk, &node->extents, node->file->size, node->file->name, false);
    return said.verdict == VERDICT_CONFIRMED && node->file->size - said.length < walk->heap.cluster_size;
}

/* Flags what `node` lists and others own, in those others as well. */
static void flag_owners(struct walk *walk, const struct node *node, enum flaw_cause cause)
{
    EACH (extent, &node->extents) {
        for (uint64_t at = extent->start, past; at < extent->end; at = past) {
            past = ownership_stretch(&walk->owners, at, extent->end);
            struct node *owner = walk_owner(walk, at);
            if (!owner || owner == node || !node_is_linked_file(owner) ||
                !walk_step(walk, owner->extents.count))
                continue;
            uint64_t position = arrival_at(owner, &owner->extents, at).index * walk->heap.cluster_size;
            if (position < owner->file->size)
                file_flaw(owner->file, position,
                          MIN((past - at) * walk->heap.cluster_size, owner->file->size - position), cause);
        }
    }
}

static void settle_by_content(struct walk *walk, struct node *node, struct node *holder)
{
    bool ours = walk_step(walk, node->count + holder->count) && is_confirmed(walk, node);
    bool theirs = walk->step_budget && is_confirmed(walk, holder);
    if (ours == theirs) {
        flag_owners(walk, node, FLAW_SHARED);
        node_flag_foreign(walk, node, FLAW_SHARED);
        return;
    }
    file_infer(ours ? node->file : holder->file,
               "another file claims its clusters, but the content is this one's");
    if (ours)
        flag_owners(walk, node, FLAW_OVERWRITTEN);
    else
        node_flag_foreign(walk, node, FLAW_OVERWRITTEN);
}

bool cross_link_settle(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    if (!node->wanted || !chain_of_node(walk, &scratch, node, &path))
        return false;
    uint64_t meeting = first_foreign_cluster(walk, node, &path);
    struct node *holder = meeting ? walk_owner(walk, meeting) : NULL;
    /* A file that is itself in doubt, or a folder, is no rival on equal terms. */
    if (!holder || !node_is_linked_file(holder) || !holder->placed)
        return false;
    const struct arrival arrivals[2] = {arrival_at(node, &path, meeting),
                                        arrival_at(holder, &holder->extents, meeting)};
    walk_cut(walk, node, 0);
    walk_take_path(walk, node, &path);
    node->placed = true;
    volume_report(walk->volume, FINDING_CROSS_LINK, walk_offset(walk, meeting), node->file,
                  "From cluster %" PRIu64 " on, '%s' claims its clusters too.", meeting, holder->file->name);
    if (!settle_by_lost_end(walk, arrivals, meeting))
        settle_by_content(walk, node, holder);
    return true;
}
