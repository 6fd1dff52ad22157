#include "carve/volumes/clusters/copies.h"

#include "carve/volumes/clusters/chains.h"

/* A copy takes the lead only by so many files, and by so many times those that speak against it. */
enum {
    LEAST_LEAD = 3,
    LEAD_FACTOR = 2,
};

static bool is_disputed(const struct copies *copies, uint64_t cluster)
{
    return copies->count && copies->disputed[cluster / 8] >> cluster % 8 & 1;
}

static bool is_unsettled(const struct copies *copies, uint64_t cluster)
{
    return is_disputed(copies, cluster) && !(copies->settled[cluster / 8] >> cluster % 8 & 1);
}

static bool is_in_chain(const struct walk *walk, uint32_t link)
{
    return link == LINK_END || heap_has(&walk->heap, link);
}

void copies_note(struct walk *walk, uint64_t cluster, const uint32_t *links, unsigned count)
{
    struct copies *copies = &walk->copies;
    if (count < 2 || memcmp(links, links + 1, (count - 1) * sizeof *links) == 0)
        return;
    /* Pages that are never written cost no memory. */
    if (!copies->count) {
        copies->disputed = pool_alloc(&walk->pool, heap_end(&walk->heap) / 8 + 1, 1);
        copies->settled = pool_alloc(&walk->pool, heap_end(&walk->heap) / 8 + 1, 1);
    }
    for (; copies->count < count; copies->count++)
        copies->links[copies->count] = NEW_ARRAY(&walk->pool, uint32_t, heap_end(&walk->heap));
    copies->disputed[cluster / 8] |= (uint8_t)(1U << cluster % 8);
    for (unsigned copy = 0; copy < count; copy++)
        copies->links[copy][cluster] = links[copy];
}

uint32_t copies_link(const struct walk *walk, unsigned copy, uint64_t cluster)
{
    const struct copies *copies = &walk->copies;
    return copy < copies->count && is_disputed(copies, cluster) ? copies->links[copy][cluster]
                                                                : walk->next[cluster];
}

uint32_t copies_rival(const struct walk *walk, uint64_t cluster, uint32_t link)
{
    for (unsigned copy = 0; copy < walk->copies.count; copy++) {
        uint32_t other = copies_link(walk, copy, cluster);
        if (other != link && is_in_chain(walk, other))
            return other;
    }
    return LINK_FREE;
}

unsigned copies_in_turn(const struct walk *walk, unsigned turn)
{
    unsigned leader = walk->copies.leader;
    return !turn ? leader : turn == leader ? 0 : turn;
}

/* A hole in the active copy shows damage, not age: only a chain of the wrong length counts against it. */
static bool outdates_active_copy(struct walk *walk, unsigned copy)
{
    size_t for_it = 0;
    size_t against = 0;
    EACH_OF (node, &walk->nodes) {
        SCRATCH(scratch);
        struct ranges active = {0};
        struct ranges other = {0};
        if (!node_is_linked_file(node) || node->contiguous)
            continue;
        bool fits_other = chain_in_copy(walk, &scratch, node, copy, &other);
        if (chain_in_copy(walk, &scratch, node, 0, &active))
            against += !fits_other;
        else
            for_it += fits_other && is_in_chain(walk, copies_link(walk, 0, node->first));
    }
    return for_it >= LEAST_LEAD + LEAD_FACTOR * against;
}

void copies_choose_leader(struct walk *walk)
{
    for (unsigned copy = 1; copy < walk->copies.count && !walk->copies.leader; copy++)
        if (outdates_active_copy(walk, copy))
            walk->copies.leader = copy;
}

static void settle_link(struct walk *walk, uint64_t cluster, uint32_t link)
{
    struct copies *copies = &walk->copies;
    if (!is_unsettled(copies, cluster))
        return;
    for (unsigned copy = 0; copy < copies->count; copy++) {
        uint32_t stated = copies->links[copy][cluster];
        copies->misses[copy] += stated != link;
        copies->contradictions[copy] += stated != link && is_in_chain(walk, stated);
    }
    walk->next[cluster] = link;
    copies->settled[cluster / 8] |= (uint8_t)(1U << cluster % 8);
}

void copies_settle(struct walk *walk, const struct ranges *path)
{
    for (size_t i = 0; walk->copies.count && i < path->count; i++) {
        uint64_t last = path->at[i].end - 1;
        for (uint64_t cluster = path->at[i].start; cluster < last; cluster++)
            settle_link(walk, cluster, (uint32_t)cluster + 1);
        settle_link(walk, last, i + 1 < path->count ? (uint32_t)path->at[i + 1].start : LINK_END);
    }
}

/* The copies stay on record, since a file in a lost folder may still fit one of the others. */
void copies_drop_stale(struct walk *walk)
{
    const struct copies *copies = &walk->copies;
    unsigned current = 0;
    unsigned stale = 0;
    for (unsigned copy = 0; copy < copies->count; copy++) {
        stale += copies->contradictions[copy] > 0;
        current = copies->contradictions[copy] ? current : copy;
    }
    if (!stale || stale + 1 != copies->count || copies->misses[current])
        return;
    for (uint64_t cluster = FIRST_CLUSTER; cluster < heap_end(&walk->heap); cluster++)
        if (is_unsettled(copies, cluster) && copies->links[current][cluster] != LINK_UNKNOWN)
            walk->next[cluster] = copies->links[current][cluster];
}
