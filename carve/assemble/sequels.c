#include "carve/assemble/sequels.h"

/* What it costs that a file goes on in the midst of open blocks, where no other is known to end. */
#define COST_OF_PLAIN_BLOCK 5.0F
#define COST_OF_JOINT 0.3F

static const struct {
    bool resumptions;
    size_t first; /* rank */
    size_t end;
} tiers[TIER_COUNT] = {
    [TIER_NEXT_RESUMPTIONS] = {true, 0, 8},   [TIER_NEXT_BLOCKS] = {false, 0, 64},
    [TIER_ALL_RESUMPTIONS] = {true, 8, 1024}, [TIER_NEAR_BLOCKS] = {false, 64, 1024},
    [TIER_FAR_BLOCKS] = {false, 1024, 16384},
};

float cost_of_rank(uint64_t count)
{
    int doublings = 63 - __builtin_clzll(count + 1);
    return (float)(doublings - 1) + (float)(count + 1) / (float)(UINT64_C(1) << doublings);
}

static float cost_at(enum tier tier, size_t rank)
{
    return COST_OF_JOINT +
           (tiers[tier].resumptions ? 1.5F * cost_of_rank(rank) : COST_OF_PLAIN_BLOCK + cost_of_rank(rank));
}

float tier_cost(enum tier tier)
{
    return tier == TIER_NEXT_RESUMPTIONS ? 0 : cost_at(tier, tiers[tier].first);
}

static void add_stale_links(struct pool *pool, const struct subject *subject, uint64_t stop,
                            struct sequels *sequels)
{
    EACH_OF (file, &subject->claimants)
        for (size_t i = 1; i < file->runs.count; i++)
            if (file->runs.at[i - 1].offset + file->runs.at[i - 1].length == stop &&
                grid_has_block_at(&subject->grid, file->runs.at[i].offset))
                PUSH(pool, sequels, (struct sequel){file->runs.at[i].offset, COST_OF_JOINT});
}

struct sequels sequels_list(struct pool *pool, const struct board *board, const struct subject *subject,
                            const struct runs *runs, enum tier tier)
{
    const struct grid *grid = &subject->grid;
    uint64_t stop = runs_stop(runs);
    struct sequels sequels = {0};
    if (tier == TIER_NEXT_RESUMPTIONS)
        add_stale_links(pool, subject, stop, &sequels);
    /* An allocator that reaches the end starts again at the beginning. */
    const struct range laps[] = {{stop + 1, grid->space.end}, {grid->space.start, stop}};
    size_t rank = 0;
    for (const struct range *lap = laps; lap < laps + COUNT_OF(laps); lap++) {
        for (uint64_t offset = lap->start; rank < tiers[tier].end; offset++) {
            offset = (tiers[tier].resumptions ? board_next_resumption : board_next_data)(board, grid, offset);
            if (offset >= lap->end)
                break;
            if (offsets_contain(&board->heads, offset) || rank++ < tiers[tier].first)
                continue;
            if (tiers[tier].resumptions || board_next_resumption(board, grid, offset) != offset)
                PUSH(pool, &sequels, (struct sequel){offset, cost_at(tier, rank - 1)});
        }
    }
    return sequels;
}
