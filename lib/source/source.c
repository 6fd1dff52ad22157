#include "lib/source/source.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "lib/source/image.h"
#include "lib/source/mapfile.h"
#include "lib/source/salvage.h"

#define BLOCK_SIZE (64 * KIB)
#define STAMPED_SIZE (64 * KIB)

static enum salvor_status open_medium(struct source *source, const char *path)
{
    char absolute[PATH_MAX];
    if (stat(path, &source->identity) != 0)
        return fail_system("cannot open %s", path);
    source->path = pool_string(&source->pool, realpath(path, absolute) ? absolute : path);
    mode_t mode = source->identity.st_mode;
    if (S_ISDIR(mode)) {
        source->kind = SOURCE_FOLDER;
        return folder_open(&source->pool, source->path, &source->folder, &source->reader);
    }
    if (!S_ISREG(mode) && !S_ISBLK(mode))
        return fail(SALVOR_ERROR_INPUT, "%s is not an image file, a block device or a folder", path);
    source->kind = S_ISBLK(mode) ? SOURCE_DEVICE : SOURCE_IMAGE;
    return image_reader_open(&source->pool, path, S_ISBLK(mode), &source->reader);
}

static enum salvor_status open_source(const char *path, const salvor_options *options, struct source **result)
{
    struct source *source = *result = calloc(1, sizeof *source);
    if (!source)
        out_of_memory();
    source->options = options;
    TRY(open_medium(source, path));
    source->size = source->reader->size;
    source->reader = source->salvage =
        salvage_open(&source->pool, source->reader, options, &source->bytes_read);
    return SALVOR_OK;
}

static enum salvor_status apply_mapfile(struct source *source, const char *mapfile)
{
    if (!mapfile)
        return SALVOR_OK;
    if (source->kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE, "a mapfile describes an image, but %s is a folder", source->path);
    SCRATCH(scratch);
    struct ranges unread = {0};
    TRY(mapfile_read(&scratch, mapfile, source->size, &unread));
    source_add_unread(source, &unread);
    return SALVOR_OK;
}

enum salvor_status source_open(const char *path, const salvor_options *options, struct source **result)
{
    TRY(open_source(path, options, result));
    return apply_mapfile(*result, options->mapfile);
}

static enum salvor_status verify_structures(struct source *source, const salvor_case *found)
{
    DIGEST(digest);
    char now[DIGEST_TEXT_SIZE];
    EACH_OF (volume, &found->volumes) {
        EACH (structure, &volume->structures) {
            if (!structure->sha256)
                continue;
            source_digest(source, &digest, structure->offset, structure->length, now);
            TRY(check_interrupt(source->options));
            if (strcmp(now, structure->sha256) != 0)
                return fail(SALVOR_ERROR_REFUSED,
                            "%s has changed since it was scanned: the %s at offset %" PRIu64
                            " reads differently; scan it again",
                            source->path, structure_kind_names.names[structure->kind], structure->offset);
        }
    }
    source_stamp(source, now);
    TRY(check_interrupt(source->options));
    if (strcmp(now, found->source_stamp) != 0)
        return fail(SALVOR_ERROR_REFUSED, "%s has changed since it was scanned; scan it again", source->path);
    return SALVOR_OK;
}

enum salvor_status source_reopen(const salvor_case *found, const salvor_options *options,
                                 struct source **result)
{
    enum salvor_status status =
        open_source(options->source ? options->source : found->source_path, options, result);
    if (status == SALVOR_ERROR_IO && errno == ENOENT && !options->source)
        return fail(status, "the source of this case, %s, is gone; if it has moved, name it with --source",
                    found->source_path);
    TRY(status);
    struct source *source = *result;
    if (source->size != found->source_size ||
        (source->kind == SOURCE_FOLDER) != (found->source_kind == SOURCE_FOLDER))
        return fail(SALVOR_ERROR_REFUSED,
                    "%s has changed since it was scanned: it had %" PRIu64 " bytes and has %" PRIu64
                    "; scan it again",
                    source->path, found->source_size, source->size);
    source_add_unread(source, &found->unread);
    return verify_structures(source, found);
}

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
                               .identity = source->identity,
                               .options = source->options,
                               .reader = reader,
                               .salvage = source->salvage};
    return stacked;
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
    source_digest(source, &digest, 0, STAMPED_SIZE, out);
}
