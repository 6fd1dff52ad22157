#include "lib/base/io.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/bytes.h"

void io_close(int *descriptor)
{
    int cause = errno;
    if (*descriptor >= 0)
        close(*descriptor);
    *descriptor = -1;
    errno = cause;
}

bool io_finish(int *descriptor)
{
    bool closed = close(*descriptor) == 0;
    *descriptor = -1;
    return closed;
}

bool io_read(int descriptor, uint64_t offset, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = pread(descriptor, (uint8_t *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = ENODATA;
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool io_write(int descriptor, uint64_t offset, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count =
            pwrite(descriptor, (const uint8_t *)bytes + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = ENOSPC;
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

enum salvor_status io_read_file(struct pool *pool, const char *path, const char *what, uint64_t limit,
                                struct buffer *content)
{
    DESCRIPTOR(file) = open(path, O_RDONLY | O_CLOEXEC);
    struct stat info;
    if (file < 0 || fstat(file, &info) != 0)
        return fail_system("cannot open the %s %s", what, path);
    *content = (struct buffer){0};
    buffer_append(pool, content, NULL, 0);
    while ((uint64_t)info.st_size <= limit && content->count <= limit) {
        uint8_t block[16 * KIB];
        ssize_t count = read(file, block, sizeof block);
        if (count == 0)
            return SALVOR_OK;
        if (count > 0)
            buffer_append(pool, content, block, (size_t)count);
        else
            return fail_system("cannot read the %s %s", what, path);
    }
    return fail(SALVOR_ERROR_INPUT, "%s is larger than the limit of %" PRIu64 " MiB for a %s", path,
                limit / MIB, what);
}

int io_open_folder(int top, const char *path, size_t size, bool create)
{
    const int flags = O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC;
    int folder = openat(top, ".", flags);
    for (size_t at = 0; folder >= 0 && at < size;) {
        char name[NAME_MAX + 2];
        size_t length = MIN(strcspn(path + at, "/"), size - at);
        (void)snprintf(name, sizeof name, "%.*s", (int)length, path + at);
        at += length + 1;

        DESCRIPTOR(above) = folder;
        folder = openat(above, name, flags);
        if (folder < 0 && errno == ENOENT && create && (mkdirat(above, name, 0777) == 0 || errno == EEXIST))
            folder = openat(above, name, flags);
    }
    return folder;
}

char *io_parent(struct pool *pool, const char *path)
{
    return pool_string(pool, dirname(pool_string(pool, path)));
}
