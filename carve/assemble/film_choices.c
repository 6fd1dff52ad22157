#include "carve/assemble/film_choices.h"

/* Bounds the memory of the choices: their number, times the size of the gap. */
#define MOST_BLOCKS_LISTED (UINT64_C(1) << 20)

enum {
    MOST_CHOICES = 4096,
};

struct lister {
    struct pool *pool;
    const struct gap *gap;
    const struct offsets *candidates;
    struct choices choices;
};

struct range gap_place(const struct gap *gap)
{
    uint64_t block_size = gap->film->block_size;
    return (struct range){gap->first * block_size,
                          MIN(gap->film->size, (gap->first + gap->count) * block_size)};
}

/* Leaves out `skipped` candidates after `early` blocks, and the rest of the surplus after `late` blocks. */
static bool add_choice(struct lister *lister, size_t early, size_t skipped, size_t late)
{
    const struct gap *gap = lister->gap;
    size_t surplus = lister->candidates->count - gap->count;
    if (lister->choices.count == MOST_CHOICES ||
        (lister->choices.count && lister->choices.count * gap->count > MOST_BLOCKS_LISTED))
        return false;
    struct choice choice = {NEW_ARRAY(lister->pool, uint64_t, gap->count), .order = lister->choices.count};
    uint64_t last = gap->after;
    for (size_t i = 0; i < gap->count; i++) {
        choice.blocks[i] = lister->candidates->at[i + (i >= late ? surplus : i >= early ? skipped : 0)];
        choice.joints += choice.blocks[i] != last + gap->film->block_size;
        last = choice.blocks[i];
    }
    choice.joints += gap->before != NOWHERE && gap->before != last + gap->film->block_size;
    PUSH(lister->pool, &lister->choices, choice);
    return true;
}

static int fewest_joints_first(const void *left, const void *right)
{
    const struct choice *a = left;
    const struct choice *b = right;
    return a->joints != b->joints ? ORDER(a->joints, b->joints) : ORDER(a->order, b->order);
}

struct choices choices_list(struct pool *pool, const struct gap *gap, const struct offsets *candidates)
{
    struct lister lister = {pool, gap, candidates};
    size_t surplus = candidates->count - gap->count;
    bool more = true;
    for (size_t kept = surplus ? gap->count + 1 : 1; more && kept--;)
        more = add_choice(&lister, kept, 0, kept);
    for (size_t between = 1; more && between <= gap->count; between++)
        for (size_t early = 0; more && early + between <= gap->count; early++)
            for (size_t skipped = 1; more && skipped < surplus; skipped++)
                more = add_choice(&lister, early, skipped, early + between);
    SORT(&lister.choices, fewest_joints_first);
    return lister.choices;
}
