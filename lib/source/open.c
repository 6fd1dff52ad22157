/* Builds the stack of readers for a path, and holds it against the case that it is opened for. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>

#include "lib/source/cache.h"
#include "lib/source/device.h"
#include "lib/source/image.h"
#include "lib/source/mapfile.h"
#include "lib/source/salvage.h"
#include "lib/source/source.h"

#define COPY_IT_FIRST                                                                                        \
    "A failing card may not last through several readings: stop with Ctrl-C, and use 'salvor rescue' with "  \
    "--image FILE, "                                                                                         \
    "which reads it once"

#define BLAME_THE_IMAGE                                                                                      \
    "The image is damaged or cut short there, which need not be the card's fault; look for another copy"

struct opening {
    const char *path;
    const salvor_options *options;
    uint64_t raw_size; /* a file of this size is raw, whatever it holds: a case was made from it so */
    bool to_copy;
};

static enum salvor_status open_container(struct source *source)
{
    struct container *container = NULL;
    enum salvor_status status = container_open(&source->pool, source->path, &container);
    source->container = container;
    source->reader = container ? &container->reader : NULL;
    return status;
}

static enum salvor_status open_raw(struct source *source, const char *path)
{
    struct reader *reader = NULL;
    enum salvor_status status = image_reader_open(&source->pool, path, &source->identity, &reader);
    source->reader = reader;
    return status;
}

static enum salvor_status open_medium(struct source *source, const struct opening *opening)
{
    const char *path = opening->path;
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
    if (source->kind == SOURCE_IMAGE && (uint64_t)source->identity.st_size != opening->raw_size)
        TRY(open_container(source));
    return source->reader ? SALVOR_OK : open_raw(source, path);
}

static enum salvor_status open_source(const struct opening *opening, struct source **result)
{
    struct source *source = *result = calloc(1, sizeof *source);
    if (!source)
        out_of_memory();
    source->options = opening->options;
    TRY(open_medium(source, opening));
    bool is_worked_on = source->kind == SOURCE_DEVICE && !opening->to_copy;
    const char *advice = is_worked_on ? COPY_IT_FIRST : source->container ? BLAME_THE_IMAGE : NULL;
    source->size = source->reader->size;
    source->reader = source->salvage = salvage_open(
        &source->pool, source->reader,
        (struct salvage_plan){opening->options, &source->bytes_read, device_sector_size(&source->identity),
                              source->kind != SOURCE_FOLDER && !source->container, advice});
    if (is_worked_on)
        source->reader = cache_open(&source->pool, source->reader);
    if (source->container)
        source_add_unread(source, &source->container->unread);
    return SALVOR_OK;
}

static enum salvor_status apply_mapfile(struct source *source, const char *path)
{
    if (!path)
        return SALVOR_OK;
    if (source->kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE, "a mapfile describes an image, but %s is a folder", source->path);
    SCRATCH(scratch);
    struct mapfile map;
    TRY(mapfile_read(&scratch, path, source->size, &map));
    source_add_unread(source, &map.unread);
    if (map.read_end > source->size && !map.shift)
        warn_user(
            source->options,
            "%s gives bytes up to %" PRIu64 " as read, but the image has only %" PRIu64
            ". Either the image is cut short, or the mapfile is another image's, or ddrescue was run with "
            "unequal -i and -o, and the comment that says so is gone: then the wrong bytes count as unread",
            path, map.read_end, source->size);
    return SALVOR_OK;
}

enum salvor_status source_open_as_before(const char *path, uint64_t raw_size, const salvor_options *options,
                                         struct source **result)
{
    TRY(open_source(&(struct opening){path, options, raw_size}, result));
    return apply_mapfile(*result, options->mapfile);
}

enum salvor_status source_open(const char *path, const salvor_options *options, struct source **result)
{
    return source_open_as_before(path, NOWHERE, options, result);
}

enum salvor_status source_open_to_copy(const char *path, const salvor_options *options,
                                       struct source **result)
{
    return open_source(&(struct opening){path, options, NOWHERE, .to_copy = true}, result);
}

/* A sector that fails now, or that failed at some time during the scan, is no change. A mapfile's stay as
 * they were. */
static bool errors_explain(struct source *source, const salvor_case *found, uint64_t offset, uint64_t length)
{
    SCRATCH(scratch);
    struct ranges none = {0};
    struct ranges doubtful =
        ranges_invert(&scratch, found->mapfile ? &found->unread : &none, offset, offset + length);
    EACH (range, &doubtful)
        if (source_is_unread(source, range->start, range->end - range->start))
            return true;
    return false;
}

bool source_has_stamp(struct source *source, const salvor_case *found)
{
    char now[DIGEST_TEXT_SIZE];
    source_stamp(source, now);
    return strcmp(now, found->source_stamp) == 0 ||
           (!source->folder && errors_explain(source, found, 0, SOURCE_STAMPED_SIZE));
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
            if (strcmp(now, structure->sha256) != 0 &&
                !errors_explain(source, found, structure->offset, structure->length))
                return fail(SALVOR_ERROR_REFUSED,
                            "%s has changed since it was scanned: the %s at offset %" PRIu64
                            " reads differently; scan it again",
                            source->path, structure_kind_names.names[structure->kind], structure->offset);
        }
    }
    bool same_start = source_has_stamp(source, found);
    TRY(check_interrupt(source->options));
    if (!same_start)
        return fail(SALVOR_ERROR_REFUSED, "%s has changed since it was scanned; scan it again", source->path);
    return SALVOR_OK;
}

enum salvor_status source_reopen(const salvor_case *found, const salvor_options *options,
                                 struct source **result)
{
    uint64_t raw_size = fact_find(&found->volumes.at[0]->facts, "container") ? NOWHERE : found->source_size;
    enum salvor_status status = open_source(
        &(struct opening){options->source ? options->source : found->source_path, options, raw_size}, result);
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
