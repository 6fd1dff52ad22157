/* Hash tables from numbers or from names to numbers. All zeros is an empty table. */
#ifndef LIB_BASE_MAP_H
#define LIB_BASE_MAP_H

#include "lib/base/pool.h"

struct map {
    struct map_cell *cells;
    size_t count;
    size_t capacity;
};

/* The value stored under `key`, created as 0 if need be. The pointer holds until the next call. */
size_t *map_at(struct pool *pool, struct map *map, uint64_t key);
/* The value stored under `key`, or 0. */
size_t map_get(const struct map *map, uint64_t key);

/* The same for a table keyed by names, each within a scope such as its folder. Names are copied. */
size_t *map_at_name(struct pool *pool, struct map *map, const void *scope, const char *name);
size_t map_get_name(const struct map *map, const void *scope, const char *name);
/* One copy in `keeper` for a text that comes up many times. The table serves this purpose alone. */
const char *map_intern(struct pool *pool, struct map *map, struct pool *keeper, const char *text);

#endif
