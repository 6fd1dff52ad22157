/* The index of lost chains: the lost ends of broken files, and whole files that have lost their entry. */
#include "carve/volumes/clusters/chains.h"

static bool test_and_set(uint8_t *bits, uint64_t index)
{
    bool was = bits[index / 8] >> index % 8 & 1;
    bits[index / 8] |= (uint8_t)(1U << index % 8);
    return was;
}

/* Where a bitmap records what is in use, the table is full of links that mean nothing. */
static bool is_chained(struct walk *walk, uint64_t cluster)
{
    uint32_t link = walk->next[cluster];
    if (link != LINK_END && !heap_has(&walk->heap, link))
        return false;
    return walk_allocation(walk, cluster) == ALLOCATION_USED || walk_allocation_is_lost(walk);
}

static void add_chain(struct walk *walk, uint32_t start, uint8_t *visited)
{
    uint64_t count = 0;
    uint32_t cluster = start;
    while (heap_has(&walk->heap, cluster) && !walk_owner(walk, cluster) &&
           walk_allocation(walk, cluster) != ALLOCATION_FREE && !test_and_set(visited, cluster)) {
        count++;
        cluster = walk_is_filler(walk, cluster) ? LINK_UNKNOWN : walk->next[cluster];
    }
    bool ended = cluster == LINK_END;
    if (!count || (walk_allocates_by(walk, RECORD_BITMAP) && !ended))
        return;
    *map_at(&walk->pool, &walk->lost_chains, start) = 2 * count + ended;
    if (ended) {
        size_t *only = map_at(&walk->pool, &walk->lost_by_length, count);
        *only = *only ? SIZE_MAX : start;
    }
}

void lost_chains_index(struct walk *walk)
{
    SCRATCH(scratch);
    uint64_t end = heap_end(&walk->heap);
    uint8_t *linked_to = pool_alloc(&scratch, end / 8 + 1, 1);
    uint8_t *visited = pool_alloc(&scratch, end / 8 + 1, 1);
    walk->lost_chains = walk->lost_by_length = (struct map){0};

    struct ranges unowned = {0};
    struct range gap = {0};
    while (ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap))
        for (uint64_t cluster = gap.start; cluster < gap.end; cluster++)
            if (walk->next[cluster] != LINK_FREE && is_chained(walk, cluster))
                ranges_push(&scratch, &unowned, cluster, cluster + 1);
    EACH (range, &unowned)
        for (uint64_t cluster = range->start; cluster < range->end; cluster++)
            if (walk->next[cluster] != LINK_END)
                test_and_set(linked_to, walk->next[cluster]);
    EACH_OF (node, &walk->nodes)
        if (!node->placed && node->count && !node->contiguous &&
            heap_has(&walk->heap, walk->next[node_last(node)]))
            test_and_set(linked_to, walk->next[node_last(node)]);

    EACH (range, &unowned)
        for (uint64_t cluster = range->start; cluster < range->end; cluster++)
            if (!test_and_set(linked_to, cluster))
                add_chain(walk, (uint32_t)cluster, visited);
}

struct lost_chain lost_chain_at(const struct walk *walk, uint64_t cluster)
{
    size_t stored = walk_owner(walk, cluster) ? 0 : map_get(&walk->lost_chains, cluster);
    return (struct lost_chain){stored / 2, stored % 2};
}

uint32_t lost_chain_of_length(const struct walk *walk, uint64_t count)
{
    size_t start = map_get(&walk->lost_by_length, count);
    return start != SIZE_MAX && lost_chain_at(walk, start).count ? (uint32_t)start : 0;
}

void lost_chain_append(const struct walk *walk, struct pool *pool, uint32_t start, struct ranges *path)
{
    uint32_t cluster = start;
    for (uint64_t left = lost_chain_at(walk, start).count; left && !walk_owner(walk, cluster); left--) {
        ranges_push(pool, path, cluster, cluster + 1);
        cluster = walk->next[cluster];
    }
}
