#include "recover/apply/counterparts.h"

#include <zlib.h>

#include "lib/case/content.h"

#define BLOCK_SIZE (256 * KIB)

enum list {
    LIST_ORIGIN,
    LIST_NAME,
    LIST_START,
    LIST_COUNT,
};

struct counterpart {
    const struct file *file;
    bool taken;
    size_t next[LIST_COUNT]; /* an index plus one */
};

bool file_is_in_volume(const struct file *file)
{
    return file->kind == KIND_OBJECT ? file->origin == SALVOR_LIVE : file->linked;
}

static void enlist(struct counterparts *counterparts, size_t index, enum list list, size_t *first)
{
    counterparts->all.at[index].next[list] = *first;
    *first = index + 1;
}

/* A header may be rewritten in the sector where its file starts, so new bytes count as lying where they do.
 */
static uint64_t origin_of(const struct patches *patches, const struct file *file)
{
    uint64_t length = 1;
    uint64_t offset = file_offset(file);
    uint64_t origin = offset == NOWHERE ? NOWHERE : patches_origin(patches, offset, &length);
    return origin == NOWHERE ? offset : origin;
}

struct counterparts counterparts_new(struct pool *pool, const struct patches *patches,
                                     struct source *repaired, const salvor_case *after)
{
    struct counterparts result = {pool, patches, repaired, .blocks = pool_alloc(pool, 2, BLOCK_SIZE)};
    EACH_OF (volume, &after->volumes)
        EACH_OF (file, &volume->files)
            if (file_is_in_volume(file))
                PUSH(pool, &result.all, (struct counterpart){file});
    for (size_t i = result.all.count; i--;) {
        const struct file *file = result.all.at[i].file;
        if (file->runs.count)
            enlist(&result, i, LIST_ORIGIN, map_at(pool, &result.by_origin, origin_of(patches, file)));
    }
    return result;
}

/* How many of the next `length` bytes lie in one run, or in the gap before one. Sets where, or NOWHERE. */
static uint64_t next_stretch(const struct file *file, uint64_t position, uint64_t length, uint64_t *offset)
{
    size_t index = runs_find(&file->runs, position);
    *offset = runs_offset(&file->runs, position);
    if (index == file->runs.count)
        return length;
    const struct run *run = &file->runs.at[index];
    return MIN(length, run->position + (*offset == NOWHERE ? 0 : run->length) - position);
}

/* Only what has been given new bytes, or comes from another place, has to be read. */
static bool reads_the_same(const struct counterparts *counterparts, const struct file *old,
                           const struct file *new)
{
    if (old->size != new->size)
        return false;
    bool equally_valid = MIN(old->valid_size, old->size) == MIN(new->valid_size, new->size);
    for (uint64_t position = 0, length; position < old->size; position += length) {
        uint64_t was = NOWHERE;
        uint64_t is = NOWHERE;
        length = next_stretch(new, position, next_stretch(old, position, old->size - position, &was), &is);
        bool unmoved = is == NOWHERE
                           ? was == NOWHERE
                           : patches_origin(counterparts->patches, is, &length) == was && was != NOWHERE;
        if (unmoved && equally_valid)
            continue;
        length = MIN(length, BLOCK_SIZE);
        file_read(counterparts->patches->source, old, position, counterparts->blocks, length);
        file_read(counterparts->repaired, new, position, counterparts->blocks + BLOCK_SIZE, length);
        if (memcmp(counterparts->blocks, counterparts->blocks + BLOCK_SIZE, length) != 0)
            return false;
    }
    return true;
}

/* Taken files leave the front of their list, so that many alike cost no more than a few. */
static const struct file *take_from(struct counterparts *counterparts, enum list list, size_t *first,
                                    const struct file *file, bool same)
{
    while (*first && counterparts->all.at[*first - 1].taken)
        *first = counterparts->all.at[*first - 1].next[list];
    for (size_t next = *first; next; next = counterparts->all.at[next - 1].next[list]) {
        struct counterpart *other = &counterparts->all.at[next - 1];
        if (other->taken || other->file->kind != file->kind ||
            (same && !reads_the_same(counterparts, file, other->file)))
            continue;
        other->taken = true;
        return other->file;
    }
    return NULL;
}

static const struct file *take_by_place_or_name(struct counterparts *counterparts, const struct file *file,
                                                bool same)
{
    struct pool *pool = counterparts->pool;
    const struct file *found = take_from(
        counterparts, LIST_ORIGIN, map_at(pool, &counterparts->by_origin, file_offset(file)), file, same);
    if (found)
        return found;
    for (size_t i = counterparts->names_listed ? 0 : counterparts->all.count; i--;)
        if (!counterparts->all.at[i].taken)
            enlist(counterparts, i, LIST_NAME,
                   map_at_name(pool, &counterparts->by_name, NULL, counterparts->all.at[i].file->name));
    counterparts->names_listed = true;
    return take_from(counterparts, LIST_NAME, map_at_name(pool, &counterparts->by_name, NULL, file->name),
                     file, same);
}

static size_t *list_by_start(struct counterparts *counterparts, struct source *source,
                             const struct file *file)
{
    uint8_t start[SECTOR];
    size_t size = MIN(file->size, sizeof start);
    file_read(source, file, 0, start, size);
    return map_at(counterparts->pool, &counterparts->by_start, crc32_z(0, start, size) ^ file->size << 32);
}

const struct file *counterparts_take_same(struct counterparts *counterparts, const struct file *file)
{
    const struct file *found = take_by_place_or_name(counterparts, file, true);
    if (found)
        return found;
    for (size_t i = 0; !counterparts->starts_read && i < counterparts->all.count; i++)
        if (!counterparts->all.at[i].taken)
            enlist(counterparts, i, LIST_START,
                   list_by_start(counterparts, counterparts->repaired, counterparts->all.at[i].file));
    counterparts->starts_read = true;
    return take_from(counterparts, LIST_START,
                     list_by_start(counterparts, counterparts->patches->source, file), file, true);
}

const struct file *counterparts_take_like(struct counterparts *counterparts, const struct file *file)
{
    return take_by_place_or_name(counterparts, file, false);
}
