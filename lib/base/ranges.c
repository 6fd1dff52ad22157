#include "lib/base/ranges.h"

#include "lib/base/bytes.h"

static uint64_t range_end(const void *item)
{
    const struct range *range = item;
    return range->end;
}

void ranges_add(struct pool *pool, struct ranges *set, uint64_t start, uint64_t end)
{
    if (start >= end)
        return;
    RESERVE(pool, set, set->count + 1);
    size_t first = start ? FIRST_ENDING_AFTER(set, range_end, start - 1) : 0;
    size_t past = first;
    for (; past < set->count && set->at[past].start <= end; past++) {
        start = MIN(start, set->at[past].start);
        end = MAX(end, set->at[past].end);
    }
    memmove(set->at + first + 1, set->at + past, (set->count - past) * sizeof *set->at);
    set->at[first] = (struct range){start, end};
    set->count = set->count + 1 - (past - first);
}

void ranges_push(struct pool *pool, struct ranges *set, uint64_t start, uint64_t end)
{
    if (start >= end)
        return;
    if (set->count && LAST(set)->end == start)
        LAST(set)->end = end;
    else
        PUSH(pool, set, (struct range){start, end});
}

static int by_start(const void *left, const void *right)
{
    return ORDER(((const struct range *)left)->start, ((const struct range *)right)->start);
}

void ranges_normalise(struct ranges *set)
{
    SORT(set, by_start);
    size_t kept = 0;
    EACH (range, set) {
        if (kept && range->start <= set->at[kept - 1].end)
            set->at[kept - 1].end = MAX(set->at[kept - 1].end, range->end);
        else
            set->at[kept++] = *range;
    }
    set->count = kept;
}

bool ranges_next(const struct ranges *set, uint64_t start, uint64_t end, struct range *part)
{
    size_t index = FIRST_ENDING_AFTER(set, range_end, start);
    if (start >= end || index == set->count || set->at[index].start >= end)
        return false;
    *part = (struct range){MAX(start, set->at[index].start), MIN(end, set->at[index].end)};
    return true;
}

bool ranges_overlap(const struct ranges *set, uint64_t start, uint64_t end)
{
    struct range part;
    return ranges_next(set, start, end, &part);
}

bool ranges_contain(const struct ranges *set, uint64_t value)
{
    return ranges_overlap(set, value, value + 1);
}

struct ranges ranges_invert(struct pool *pool, const struct ranges *set, uint64_t start, uint64_t end)
{
    struct ranges rest = {0};
    for (struct range part; ranges_next(set, start, end, &part); start = part.end)
        ranges_push(pool, &rest, start, part.start);
    ranges_push(pool, &rest, start, end);
    return rest;
}

uint64_t ranges_total(const struct ranges *set)
{
    uint64_t total = 0;
    EACH (range, set)
        total += range->end - range->start;
    return total;
}
