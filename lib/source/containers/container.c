#include "lib/source/containers/container.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/io.h"
#include "lib/base/parallel.h"

enum {
    MOST_PARENTS = 32,
};

/* The split image comes last, since it goes by names alone. */
static const struct container_kind *const kinds[] = {&ewf_container, &qcow_container, &vmdk_container,
                                                     &vhd_container, &vhdx_container, &split_container};

static bool read_container(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct container *container = (struct container *)reader;
    LOCKED(&container->lock);
    return container->kind->read(container, offset, bytes, size);
}

/* Its parent's bytes come through the library, and so the reader below is only there to be closed after it.
 */
static void close_container(struct reader *reader)
{
    struct container *container = (struct container *)reader;
    container->kind->close(container);
    pthread_mutex_destroy(&container->lock);
}

static const struct reader_ops container_ops = {.read = read_container, .close = close_container};

static const struct container_kind *recognise(const char *path)
{
    struct container_probe probe = {path};
    DESCRIPTOR(file) = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat info;
    if (file < 0 || fstat(file, &info) != 0 || !S_ISREG(info.st_mode))
        return NULL;
    uint64_t size = (uint64_t)info.st_size;
    (void)io_read(file, 0, probe.head, MIN(size, SECTOR));
    if (size >= SECTOR)
        (void)io_read(file, size - SECTOR, probe.tail, SECTOR);
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (kinds[i]->recognise(&probe))
            return kinds[i];
    return NULL;
}

static struct container *container_new(struct pool *pool, const struct container_kind *kind, const char *path)
{
    struct container *container = NEW(pool, struct container);
    *container = (struct container){
        .reader.ops = &container_ops, .kind = kind, .pool = pool, .path = pool_string(pool, path)};
    PUSH(pool, &container->parts, container->path);
    pthread_mutex_init(&container->lock, NULL);
    return container;
}

enum salvor_status container_open(struct pool *pool, const char *path, struct container **result)
{
    const struct container_kind *kind = recognise(path);
    *result = kind ? container_new(pool, kind, path) : NULL;
    if (!kind)
        return SALVOR_OK;
    TRY(kind->open(*result));
    if (!(*result)->reader.size || (*result)->reader.size > INT64_MAX / 2)
        return container_reject(*result);
    return SALVOR_OK;
}

static void container_close(struct container **container)
{
    if (*container)
        reader_close(&(*container)->reader);
}

bool container_has_part(const char *source, const char *path)
{
    SCRATCH(scratch);
    CLOSED_BY(container_close) struct container *container = NULL;
    struct stat wanted;
    if (stat(path, &wanted) != 0)
        return false;
    (void)container_open(&scratch, source, &container);
    for (size_t i = 0; container && i < container->parts.count; i++) {
        struct stat part;
        if (stat(container->parts.at[i], &part) == 0 && part.st_dev == wanted.st_dev &&
            part.st_ino == wanted.st_ino)
            return true;
    }
    return false;
}

enum salvor_status container_add_part(struct container *container, const char *name, const char *role)
{
    for (const char *slash; (slash = strpbrk(name, "/\\"));)
        name = slash + 1;
    const char *path =
        pool_format(container->pool, "%s/%s", io_parent(container->pool, container->path), name);
    struct stat info;
    if (stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return fail(SALVOR_ERROR_INPUT, "the %s '%s' is missing; it must lie beside %s", role, name,
                    container->path);
    PUSH(container->pool, &container->parts, path);
    return SALVOR_OK;
}

enum salvor_status container_open_parent(struct container *container, const char *name, void **handle)
{
    TRY(container_add_part(container, name, "backing file"));
    const char *path = *LAST(&container->parts);
    if (recognise(path) != container->kind || container->depth == MOST_PARENTS)
        return fail(SALVOR_ERROR_INPUT,
                    "%s rests on %s, which is of another kind or rests on too many more; join them with "
                    "'qemu-img convert -O raw'",
                    container->path, path);
    struct container *parent = container_new(container->pool, container->kind, path);
    parent->depth = container->depth + 1;
    container->reader.below = &parent->reader;
    TRY(parent->kind->open(parent));
    EACH_OF (part, &parent->parts)
        PUSH(container->pool, &container->parts, part);
    if (parent->reader.size < container->reader.size)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is larger than %s, on which it rests; join them with 'qemu-img convert -O raw'",
                    container->path, path);
    *handle = parent->handle;
    return SALVOR_OK;
}

enum salvor_status container_reject(const struct container *container)
{
    return fail(
        SALVOR_ERROR_INPUT,
        "%s is an image of the kind %s, but is damaged, cut short, encrypted, or uses a feature that salvor "
        "cannot read; %s may make a raw image of it",
        container->path, container->kind->name,
        container->kind == &ewf_container ? "ewfrecover or ewfexport" : "'qemu-img convert -O raw'");
}
