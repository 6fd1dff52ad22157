#include "carve/assemble/space.h"

#include "lib/base/bytes.h"

void space_push_file(struct pool *pool, struct ranges *space, const struct file *file)
{
    EACH (run, &file->runs)
        ranges_push(pool, space, run->offset, run->offset + run->length);
}

/* Where a file's place was deduced and its content speaks against that, the space stays open. */
static void push_undisputed(struct pool *pool, struct ranges *space, const struct file *file, uint64_t end)
{
    uint64_t good = file->size;
    EACH (flaw, &file->flaws)
        if (flaw->cause == FLAW_BAD_CONTENT || (flaw->cause == FLAW_OVERWRITTEN && !file->linked))
            good = MIN(good, flaw->position);
    EACH (run, &file->runs)
        if (run->position < good)
            ranges_push(pool, space, run->offset,
                        MIN(end, run->offset + MIN(run->length, good - run->position)));
}

/* What lies past a file's valid length is not read with it. */
static void push_settled(struct pool *pool, struct ranges *space, const struct file *file)
{
    bool proved = !file->inferred && !file->flaws.count;
    if (file->mended_from || !(proved || file_is_folder(file) || file->content == SALVOR_WHOLE))
        return;
    EACH (run, &file->runs)
        if (run->position < file->valid_size)
            ranges_push(pool, space, run->offset,
                        run->offset + MIN(run->length, file->valid_size - run->position));
}

void space_push_volume(struct pool *pool, struct ranges *space, const struct volume *volume,
                       enum space_kind kind, uint64_t end)
{
    EACH (structure, &volume->structures)
        if (!structure->container)
            ranges_push(pool, space, structure->offset, MIN(end, structure->offset + structure->length));
    EACH_OF (file, &volume->files) {
        if (kind == SPACE_SETTLED)
            push_settled(pool, space, file);
        else if (file->linked || kind == SPACE_RECOVERED)
            push_undisputed(pool, space, file, end);
    }
}
