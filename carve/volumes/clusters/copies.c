#include "carve/volumes/clusters/copies.h"

#include "carve/volumes/clusters/walk.h"

static bool is_disputed(const struct copies *copies, uint64_t cluster)
{
    return copies->count && copies->disputed[cluster / 8] >> cluster % 8 & 1;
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
    if (!copies->count)
        copies->disputed = pool_alloc(&walk->pool, heap_end(&walk->heap) / 8 + 1, 1);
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

static void settle_link(struct walk *walk, uint64_t cluster, uint32_t link)
{
    struct copies *copies = &walk->copies;
    if (!is_disputed(copies, cluster))
        return;
    for (unsigned copy = 0; copy < copies->count; copy++) {
        uint32_t stated = copies->links[copy][cluster];
        copies->misses[copy] += stated != link;
        copies->contradictions[copy] += stated != link && is_in_chain(walk, stated);
    }
    walk->next[cluster] = link;
    copies->disputed[cluster / 8] &= (uint8_t) ~(1U << cluster % 8);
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
        if (is_disputed(copies, cluster) && copies->links[current][cluster] != LINK_UNKNOWN)
            walk->next[cluster] = copies->links[current][cluster];
}
