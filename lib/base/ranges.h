/* Sets of numbers, kept as ascending ranges that neither overlap nor touch. */
#ifndef LIB_BASE_RANGES_H
#define LIB_BASE_RANGES_H

#include "lib/base/pool.h"

struct range {
    uint64_t start;
    uint64_t end; /* exclusive */
};

struct ranges {
    struct range *at;
    size_t count;
    size_t capacity;
};

/* Adds to a set. Quick at the set's end; for many ranges in any order, push and normalise instead. */
void ranges_add(struct pool *pool, struct ranges *set, uint64_t start, uint64_t end);
/* Appends a range in any order. The result is a set again only after ranges_normalise(). */
void ranges_push(struct pool *pool, struct ranges *set, uint64_t start, uint64_t end);
void ranges_normalise(struct ranges *set);

/* The first part of [start, end) that is in the set; false if there is none. */
bool ranges_next(const struct ranges *set, uint64_t start, uint64_t end, struct range *part);
bool ranges_overlap(const struct ranges *set, uint64_t start, uint64_t end);
bool ranges_contain(const struct ranges *set, uint64_t value);
/* What the set leaves of [start, end). */
struct ranges ranges_invert(struct pool *pool, const struct ranges *set, uint64_t start, uint64_t end);
uint64_t ranges_total(const struct ranges *set);

#endif
