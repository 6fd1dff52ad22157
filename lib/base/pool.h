/*
 * Memory and growing arrays. Every allocation belongs to a pool and goes when the pool is cleared.
 * Allocation never returns NULL (see guard()). A pool serves one thread at a time, and must not be
 * moved once it holds something.
 */
#ifndef LIB_BASE_POOL_H
#define LIB_BASE_POOL_H

#include <stdarg.h>
#include <stddef.h>

#include "lib/base/status.h"

struct pool {
    struct block *first;
};

/* Declares a pool that is cleared at the end of the scope. */
#define SCRATCH(name) CLOSED_BY(pool_clear) struct pool name = {0}

/* Zeroed room for `count` items. Untouched pages of a large allocation cost nothing. */
__attribute__((returns_nonnull)) void *pool_alloc(struct pool *pool, size_t count, size_t size);
/* A copy of `size` bytes, followed by a NUL. */
__attribute__((returns_nonnull)) void *pool_copy(struct pool *pool, const void *bytes, size_t size);
__attribute__((returns_nonnull)) char *pool_string(struct pool *pool, const char *text);
__attribute__((returns_nonnull)) PRINTF_LIKE(2) char *pool_format(struct pool *pool, const char *format, ...);
__attribute__((returns_nonnull, format(printf, 2, 0))) char *
pool_vformat(struct pool *pool, const char *format, va_list arguments);
/* Releases one allocation early. NULL is allowed. */
void pool_release(void *allocation);
void pool_clear(struct pool *pool);

#define NEW(pool, type) ((type *)pool_alloc(pool, 1, sizeof(type)))
#define NEW_ARRAY(pool, type, count) ((type *)pool_alloc(pool, count, sizeof(type)))

/* A growing array; all zeros is an empty one. Growth moves the items. */
#define VEC(type)                                                                                            \
    struct {                                                                                                 \
        type *at;                                                                                            \
        size_t count;                                                                                        \
        size_t capacity;                                                                                     \
    }

__attribute__((returns_nonnull)) void *pool_grow(struct pool *pool, void *items, size_t *capacity,
                                                 size_t wanted, size_t size);
void sort_items(void *items, size_t count, size_t size, int (*compare)(const void *, const void *));

#define RESERVE(pool, vec, wanted)                                                                           \
    ((vec)->at = pool_grow(pool, (vec)->at, &(vec)->capacity, wanted, sizeof *(vec)->at))
#define PUSH(pool, vec, ...)                                                                                 \
    ((void)RESERVE(pool, vec, (vec)->count + 1), (vec)->at[(vec)->count] = (__VA_ARGS__),                    \
     (void)(vec)->count++)
#define LAST(vec) (&(vec)->at[(vec)->count - 1])
#define SORT(vec, compare) sort_items((vec)->at, (vec)->count, sizeof *(vec)->at, compare)

/* The index of the first item whose `end` lies after `value`. The ends must ascend. */
static inline size_t search_items(const void *items, size_t count, size_t size, uint64_t (*end)(const void *),
                                  uint64_t value)
{
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (end((const char *)items + middle * size) > value)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

#define FIRST_ENDING_AFTER(vec, end, value)                                                                  \
    search_items((vec)->at, (vec)->count, sizeof *(vec)->at, end, value)

/* Loops with `item` pointing at each element. The body must not grow the array, and `vec` is evaluated many
 * times. */
#define EACH(item, vec)                                                                                      \
    for (__typeof__(*(vec)->at) *item = (vec)->at; (vec)->count && item < (vec)->at + (vec)->count; item++)
/* Loops with `item` holding a copy of each element; meant for arrays of pointers. */
#define EACH_OF(item, vec)                                                                                   \
    for (__typeof__(*(vec)->at) *item##_at = (vec)->at, item;                                                \
         (vec)->count && item##_at < (vec)->at + (vec)->count && (item = *item##_at, true); item##_at++)

struct buffer {
    uint8_t *at;
    size_t count;
    size_t capacity;
};

/* Appends `size` bytes, or zeros if `bytes` is NULL, and returns where they are. A NUL follows them. */
uint8_t *buffer_append(struct pool *pool, struct buffer *buffer, const void *bytes, size_t size);

#endif
