#include "lib/source/source.h"

#include <stdlib.h>

#include "lib/base/parallel.h"
#include "lib/source/salvage.h"

#define BLOCK_SIZE (64 * KIB)

void source_close(struct source **source)
{
    if (!*source)
        return;
    reader_close((*source)->reader);
    pool_clear(&(*source)->pool);
    free(*source);
    *source = NULL;
}

struct source *source_through(struct pool *pool, const struct source *source, struct reader *reader)
{
    struct source *stacked = NEW(pool, struct source);
    *stacked = (struct source){.path = source->path,
                               .kind = source->kind,
                               .size = reader->size,
                               .folder = source->folder,
                               .container = source->container,
                               .identity = source->identity,
                               .options = source->options,
                               .reader = reader,
                               .salvage = source->salvage};
    return stacked;
}

unsigned source_readers(const struct source *source)
{
    return source->kind == SOURCE_DEVICE ? 1 : parallel_workers(source->options);
}

bool source_is_file(const struct source *source, const struct stat *file)
{
    return file->st_dev == source->identity.st_dev && file->st_ino == source->identity.st_ino;
}

void source_add_unread(struct source *source, const struct ranges *more)
{
    salvage_add_unread(source->salvage, more);
}

bool source_is_unread(struct source *source, uint64_t offset, uint64_t length)
{
    struct range part;
    return reader_next_unread(source->reader, (struct range){offset, offset + length}, &part);
}

struct ranges source_unread(struct pool *pool, struct source *source)
{
    struct ranges copy = {0};
    for (struct range part = {0};
         reader_next_unread(source->reader, (struct range){part.end, NOWHERE}, &part);)
        ranges_push(pool, &copy, part.start, part.end);
    return copy;
}

bool source_read(struct source *source, uint64_t offset, void *bytes, size_t size)
{
    /* Once interrupted, everything reads as nothing, so that all work ends quickly and is discarded. */
    size_t inside =
        offset < source->size && !is_interrupted(source->options) ? MIN(size, source->size - offset) : 0;
    memset((uint8_t *)bytes + inside, 0, size - inside);
    return reader_read(source->reader, offset, bytes, inside) && inside == size;
}

bool source_next_data(struct source *source, uint64_t start, uint64_t end, struct range *data)
{
    return reader_next_data(source->reader, (struct range){start, end}, data);
}

/* The same as source_trim_blank(), for a stretch without holes. */
static uint64_t trim_stretch(struct source *source, uint64_t start, uint64_t end)
{
    uint8_t block[BLOCK_SIZE];
    /* The answer is nearly always at the very end, so the steps start small. */
    for (uint64_t step = 8 * SECTOR; end > start && !is_interrupted(source->options); step = BLOCK_SIZE) {
        uint64_t from = start + round_up(end - start - MIN(end - start, step), SECTOR);
        source_read(source, from, block, end - from);
        while (end > from) {
            uint64_t last = from + round_down(end - from - 1, SECTOR);
            if (!is_blank(block + (last - from), end - last))
                return end;
            end = last;
        }
    }
    return start;
}

uint64_t source_trim_blank(struct source *source, uint64_t start, uint64_t end)
{
    SCRATCH(scratch);
    struct ranges stretches = {0};
    struct range data;
    for (uint64_t at = start; source_next_data(source, at, end, &data); at = data.end)
        PUSH(&scratch, &stretches, data);
    for (; stretches.count; stretches.count--) {
        data = *LAST(&stretches);
        uint64_t used = trim_stretch(source, data.start, data.end);
        if (used > data.start)
            return used;
    }
    return start;
}

void source_digest(struct source *source, struct digest *digest, uint64_t offset, uint64_t length,
                   char out[DIGEST_TEXT_SIZE])
{
    uint8_t block[BLOCK_SIZE];
    uint64_t end = offset < source->size ? offset + MIN(length, source->size - offset) : offset;
    for (uint64_t at = offset; at < end && !is_interrupted(source->options); at += sizeof block) {
        size_t size = MIN(sizeof block, end - at);
        source_read(source, at, block, size);
        digest_add(digest, block, size);
    }
    digest_finish_text(digest, out);
}

void source_stamp(struct source *source, char out[DIGEST_TEXT_SIZE])
{
    DIGEST(digest);
    for (size_t i = 0; source->folder && i < source->folder->members.count; i++) {
        const struct member *member = &source->folder->members.at[i];
        uint8_t numbers[16];
        store_le64(numbers, member->size);
        store_le64(numbers + 8, member->kind == MEMBER_FILE ? (uint64_t)member->modified : 0);
        digest_add(&digest, member->path, strlen(member->path) + 1);
        digest_add(&digest, numbers, sizeof numbers);
    }
    source_digest(source, &digest, 0, SOURCE_STAMPED_SIZE, out);
}
