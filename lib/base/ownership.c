#include "lib/base/ownership.h"

#include "lib/base/bytes.h"

#define PAGE_BLOCKS UINT64_C(1024)

struct owner_page {
    uint32_t *owners; /* NULL while the whole page has one owner */
    uint32_t owner;
    uint32_t owned; /* how many of its blocks have an owner */
};

struct ownership ownership_new(struct pool *pool, uint64_t blocks)
{
    return (struct ownership){pool, blocks,
                              NEW_ARRAY(pool, struct owner_page, divide_up(blocks, PAGE_BLOCKS))};
}

static void set_in_page(struct pool *pool, struct owner_page *page, uint64_t first, uint64_t past,
                        uint32_t owner)
{
    if (past - first == PAGE_BLOCKS) {
        pool_release(page->owners);
        *page = (struct owner_page){NULL, owner, owner == NOBODY ? 0 : PAGE_BLOCKS};
        return;
    }
    if (!page->owners) {
        page->owners = NEW_ARRAY(pool, uint32_t, PAGE_BLOCKS);
        for (size_t i = 0; page->owner != NOBODY && i < PAGE_BLOCKS; i++)
            page->owners[i] = page->owner;
    }
    for (uint64_t i = first; i < past; i++) {
        page->owned += (uint32_t)(owner != NOBODY) - (uint32_t)(page->owners[i] != NOBODY);
        page->owners[i] = owner;
    }
}

void ownership_set(struct ownership *map, uint64_t start, uint64_t end, uint32_t owner)
{
    end = MIN(end, map->blocks);
    while (start < end) {
        uint64_t base = round_down(start, PAGE_BLOCKS);
        uint64_t past = MIN(end, base + PAGE_BLOCKS);
        set_in_page(map->pool, &map->pages[base / PAGE_BLOCKS], start - base, past - base, owner);
        start = past;
    }
}

uint32_t ownership_at(const struct ownership *map, uint64_t block)
{
    if (block >= map->blocks)
        return NOBODY;
    const struct owner_page *page = &map->pages[block / PAGE_BLOCKS];
    return page->owners ? page->owners[block % PAGE_BLOCKS] : page->owner;
}

uint64_t ownership_stretch(const struct ownership *map, uint64_t start, uint64_t limit)
{
    uint32_t owner = ownership_at(map, start);
    for (uint64_t block = start, past; block < MIN(limit, map->blocks); block = past) {
        const struct owner_page *page = &map->pages[block / PAGE_BLOCKS];
        past = MIN(MIN(limit, map->blocks), round_down(block, PAGE_BLOCKS) + PAGE_BLOCKS);
        if (!page->owners && page->owner != owner)
            return block;
        for (; page->owners && block < past; block++)
            if (page->owners[block % PAGE_BLOCKS] != owner)
                return block;
    }
    return owner == NOBODY ? limit : MIN(limit, map->blocks);
}

bool ownership_is_free(const struct ownership *map, uint64_t start, uint64_t end)
{
    return start <= end && end <= map->blocks &&
           (start == end ||
            (ownership_at(map, start) == NOBODY && ownership_stretch(map, start, end) == end));
}

bool ownership_next_free(const struct ownership *map, uint64_t start, uint64_t most, struct range *gap)
{
    while (start < map->blocks && ownership_at(map, start) != NOBODY) {
        bool full = map->pages[start / PAGE_BLOCKS].owned == PAGE_BLOCKS;
        start = full ? round_down(start, PAGE_BLOCKS) + PAGE_BLOCKS : start + 1;
    }
    if (start >= map->blocks || !most)
        return false;
    *gap = (struct range){start, ownership_stretch(map, start, start + MIN(most, map->blocks - start))};
    return true;
}
