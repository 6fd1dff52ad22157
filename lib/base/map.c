#include "lib/base/map.h"

#include "lib/base/bytes.h"

struct map_cell {
    uint64_t key;
    const char *name; /* NULL in an unused cell; "" under a number */
    size_t value;
};

static uint64_t mix(uint64_t value)
{
    value = (value ^ value >> 31) * UINT64_C(0x9E3779B97F4A7C15);
    return (value ^ value >> 29) * UINT64_C(0xBF58476D1CE4E5B9) >> 16;
}

/* The cell that holds the key, or the unused one where it belongs. */
static struct map_cell *find(const struct map *map, uint64_t key, const char *name)
{
    /* The table's address salts the hash, so that an image cannot be prepared to make keys collide. */
    uint64_t hash = mix(key ^ (uintptr_t)map->cells);
    for (const char *letter = name; *letter; letter++)
        hash = mix(hash + (uint8_t)*letter);
    for (;; hash++) {
        struct map_cell *cell = &map->cells[hash & (map->capacity - 1)];
        if (!cell->name || (cell->key == key && strcmp(cell->name, name) == 0))
            return cell;
    }
}

static void grow(struct pool *pool, struct map *map)
{
    struct map old = *map;
    size_t capacity = MAX(old.capacity * 2, (size_t)16);
    map->cells = NEW_ARRAY(pool, struct map_cell, capacity);
    map->capacity = capacity;
    for (size_t i = 0; i < old.capacity; i++)
        if (old.cells[i].name)
            *find(map, old.cells[i].key, old.cells[i].name) = old.cells[i];
    pool_release(old.cells);
}

static struct map_cell *insert(struct pool *pool, struct map *map, uint64_t key, const char *name,
                               struct pool *keeper)
{
    if (4 * map->count >= 3 * map->capacity)
        grow(pool, map);
    struct map_cell *cell = find(map, key, name);
    if (!cell->name) {
        *cell = (struct map_cell){key, *name ? pool_string(keeper, name) : "", 0};
        map->count++;
    }
    return cell;
}

size_t *map_at(struct pool *pool, struct map *map, uint64_t key)
{
    return &insert(pool, map, key, "", pool)->value;
}

size_t map_get(const struct map *map, uint64_t key)
{
    return map->count ? find(map, key, "")->value : 0;
}

size_t *map_at_name(struct pool *pool, struct map *map, const void *scope, const char *name)
{
    return &insert(pool, map, (uintptr_t)scope, name, pool)->value;
}

size_t map_get_name(const struct map *map, const void *scope, const char *name)
{
    return map->count ? find(map, (uintptr_t)scope, name)->value : 0;
}

const char *map_intern(struct pool *pool, struct map *map, struct pool *keeper, const char *text)
{
    return insert(pool, map, 0, text, keeper)->name;
}
