#include "lib/source/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/io.h"
#include "lib/source/mapfile.h"

#define BLOCK_SIZE (64 * KIB)
#define STAMPED_SIZE (64 * KIB)

static enum salvor_status open_medium(struct source *source, const char *path)
{
    /* O_NONBLOCK keeps a named pipe from hanging the open; it means nothing to the other kinds. */
    source->descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat info;
    if (source->descriptor < 0 || fstat(source->descriptor, &info) != 0)
        return fail_system("cannot open %s", path);
    char *absolute = realpath(path, NULL);
    source->path = pool_string(&source->pool, absolute ? absolute : path);
    free(absolute);

    if (S_ISDIR(info.st_mode)) {
        source->kind = SOURCE_FOLDER;
        return folder_list(&source->pool, source->path, &source->folder, &source->size);
    }
    if (!S_ISREG(info.st_mode) && !S_ISBLK(info.st_mode))
        return fail(SALVOR_ERROR_INPUT, "%s is not an image file, a block device or a folder", path);
    source->kind = S_ISBLK(info.st_mode) ? SOURCE_DEVICE : SOURCE_IMAGE;
    off_t size = lseek(source->descriptor, 0, SEEK_END);
    if (size < 0)
        return fail_system("cannot find the size of %s", path);
    if (size == 0)
        return fail(SALVOR_ERROR_INPUT, "%s is empty", path);
    source->size = (uint64_t)size;
    return SALVOR_OK;
}

static enum salvor_status open_source(const char *path, const salvor_options *options, struct source **result)
{
    struct source *source = calloc(1, sizeof *source);
    if (!source)
        out_of_memory();
    *result = source;
    source->options = options;
    source->folder.top = -1;
    pthread_mutex_init(&source->lock, NULL);
    return open_medium(source, path);
}

static enum salvor_status apply_mapfile(struct source *source, const char *mapfile)
{
    if (!mapfile)
        return SALVOR_OK;
    if (source->kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE, "a mapfile describes an image, but %s is a folder", source->path);
    return mapfile_read(&source->pool, mapfile, source->size, &source->unread);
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
                            source->path, structure->kind, structure->offset);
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
    io_close(&(*source)->descriptor);
    io_close(&(*source)->folder.top);
    pthread_mutex_destroy(&(*source)->lock);
    pool_clear(&(*source)->pool);
    free(*source);
    *source = NULL;
}

struct addition {
    struct source *source;
    const struct ranges *more;
};

static enum salvor_status add_ranges(void *context)
{
    const struct addition *addition = context;
    EACH (range, addition->more)
        ranges_add(&addition->source->pool, &addition->source->unread, range->start, range->end);
    return SALVOR_OK;
}

void source_add_unread(struct source *source, const struct ranges *more)
{
    /* Running out of memory must not unwind past the lock. */
    pthread_mutex_lock(&source->lock);
    enum salvor_status status = guard(add_ranges, &(struct addition){source, more});
    pthread_mutex_unlock(&source->lock);
    if (status != SALVOR_OK)
        out_of_memory();
}

static bool next_unread(struct source *source, uint64_t start, uint64_t end, struct range *part)
{
    pthread_mutex_lock(&source->lock);
    bool found = ranges_next(&source->unread, start, end, part);
    pthread_mutex_unlock(&source->lock);
    return found;
}

bool source_is_unread(struct source *source, uint64_t offset, uint64_t length)
{
    struct range part;
    return next_unread(source, offset, offset + length, &part);
}

struct ranges source_unread(struct pool *pool, struct source *source)
{
    struct ranges copy = {0};
    struct range part;
    for (uint64_t at = 0; next_unread(source, at, source->size, &part); at = part.end)
        PUSH(pool, &copy, part);
    return copy;
}

static bool read_medium(struct source *source, uint64_t offset, uint8_t *bytes, size_t size)
{
    atomic_fetch_add(&source->bytes_read, size);
    if (source->kind == SOURCE_FOLDER)
        return folder_read(&source->folder, offset, bytes, size);
    return io_read(source->descriptor, offset, bytes, size);
}

/* After an error, tries each sector once more. Those that fail again are never asked for again. */
static bool read_sector_by_sector(struct source *source, uint64_t offset, uint8_t *bytes, size_t size)
{
    bool whole = true;
    memset(bytes, 0, size);
    for (uint64_t at = offset; at < offset + size;) {
        if (is_interrupted(source->options))
            return false;
        struct range sector = {round_down(at, SECTOR), MIN(round_down(at, SECTOR) + SECTOR, source->size)};
        size_t step = MIN(sector.end, offset + size) - at;
        if (!read_medium(source, at, bytes + (at - offset), step)) {
            memset(bytes + (at - offset), 0, step);
            source_add_unread(source, &(struct ranges){.at = &sector, .count = 1});
            whole = false;
        }
        at += step;
    }
    return whole;
}

bool source_read(struct source *source, uint64_t offset, void *bytes, size_t size)
{
    /* Once interrupted, everything reads as nothing, so that all work ends quickly and is discarded. */
    size_t inside =
        offset < source->size && !is_interrupted(source->options) ? MIN(size, source->size - offset) : 0;
    bool whole = inside == size;
    memset((uint8_t *)bytes + inside, 0, size - inside);
    for (uint64_t at = offset, end = offset + inside; at < end;) {
        struct range unread = {end, end};
        whole &= !next_unread(source, at, end, &unread);
        uint8_t *into = (uint8_t *)bytes + (at - offset);
        size_t readable = unread.start - at;
        if (readable && !read_medium(source, at, into, readable))
            whole &= read_sector_by_sector(source, at, into, readable);
        memset(into + readable, 0, unread.end - unread.start);
        at = unread.end;
    }
    return whole;
}

bool source_next_data(struct source *source, uint64_t start, uint64_t end, struct range *data)
{
    *data = (struct range){start, MIN(end, source->size)};
    if (data->start >= data->end || source->kind != SOURCE_IMAGE)
        return data->start < data->end;
    off_t first = lseek(source->descriptor, (off_t)start, SEEK_DATA);
    if (first < 0)
        return errno != ENXIO;
    data->start = (uint64_t)first;
    off_t hole = data->start < data->end ? lseek(source->descriptor, first, SEEK_HOLE) : -1;
    if (hole > first)
        data->end = MIN(data->end, (uint64_t)hole);
    return data->start < data->end;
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
    EACH (member, &source->folder.members) {
        uint8_t numbers[16];
        store_le64(numbers, member->size);
        store_le64(numbers + 8, member->kind == MEMBER_FILE ? (uint64_t)member->modified : 0);
        digest_add(&digest, member->path, strlen(member->path) + 1);
        digest_add(&digest, numbers, sizeof numbers);
    }
    source_digest(source, &digest, 0, STAMPED_SIZE, out);
}
