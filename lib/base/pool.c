#include "lib/base/pool.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/bytes.h"

/* Each allocation is a malloc() of its own, so that the sanitizers see its bounds. */
struct block {
    _Alignas(max_align_t) struct block *next;
    struct block **link; /* the pointer that leads here */
};

static size_t block_size(size_t count, size_t size)
{
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total) ||
        __builtin_add_overflow(total, sizeof(struct block), &total) || total > PTRDIFF_MAX)
        out_of_memory();
    return total;
}

/* Points the neighbours of a new or moved block at it, and returns its payload. */
static void *attach(struct block *block)
{
    *block->link = block;
    if (block->next)
        block->next->link = &block->next;
    return block + 1;
}

void *pool_alloc(struct pool *pool, size_t count, size_t size)
{
    struct block *block = calloc(1, block_size(count, size));
    if (!block)
        out_of_memory();
    block->next = pool->first;
    block->link = &pool->first;
    return attach(block);
}

void *pool_grow(struct pool *pool, void *items, size_t *capacity, size_t wanted, size_t size)
{
    if (items && wanted <= *capacity)
        return items;
    size_t grown = MAX(wanted, *capacity * 2);
    if (!items) {
        items = pool_alloc(pool, grown, size);
    } else {
        struct block *block = realloc((struct block *)items - 1, block_size(grown, size));
        if (!block)
            out_of_memory();
        items = attach(block);
    }
    *capacity = grown;
    return items;
}

void *pool_copy(struct pool *pool, const void *bytes, size_t size)
{
    void *copy = pool_alloc(pool, size + 1, 1);
    return size ? memcpy(copy, bytes, size) : copy;
}

char *pool_string(struct pool *pool, const char *text)
{
    return pool_copy(pool, text, strlen(text));
}

char *pool_vformat(struct pool *pool, const char *format, va_list arguments)
{
    char start[256];
    va_list again;
    va_copy(again, arguments);
    int size = vsnprintf(start, sizeof start, format, again);
    va_end(again);
    if (size < 0)
        out_of_memory();
    if ((size_t)size < sizeof start)
        return pool_copy(pool, start, (size_t)size);
    char *text = pool_alloc(pool, (size_t)size + 1, 1);
    (void)vsnprintf(text, (size_t)size + 1, format, arguments);
    return text;
}

char *pool_format(struct pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = pool_vformat(pool, format, arguments);
    va_end(arguments);
    return text;
}

void pool_release(void *allocation)
{
    if (!allocation)
        return;
    struct block *block = (struct block *)allocation - 1;
    *block->link = block->next;
    if (block->next)
        block->next->link = block->link;
    free(block);
}

void pool_clear(struct pool *pool)
{
    struct block *block = pool->first;
    pool->first = NULL;
    while (block) {
        struct block *next = block->next;
        free(block);
        block = next;
    }
}

void sort_items(void *items, size_t count, size_t size, int (*compare)(const void *, const void *))
{
    if (count > 1)
        qsort(items, count, size, compare);
}

uint8_t *buffer_append(struct pool *pool, struct buffer *buffer, const void *bytes, size_t size)
{
    RESERVE(pool, buffer, buffer->count + size + 1);
    uint8_t *added = buffer->at + buffer->count;
    if (bytes)
        memcpy(added, bytes, size);
    else
        memset(added, 0, size);
    added[size] = 0;
    buffer->count += size;
    return added;
}
