#include "lib/base/write_behind.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "lib/base/parallel.h"

/* Under a lower limit on open files, there are none to spare. */
#define FEWEST_DESCRIPTORS 512

static int sync_part(const struct pending_write *write, unsigned flags)
{
    return sync_file_range(write->descriptor, (off_t)write->part.start,
                           (off_t)(write->part.end - write->part.start), flags);
}

static void settle(struct write_behind *behind, struct pending_write write)
{
    if (!write.part.end)
        return;
    const unsigned wait = SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER;
    int error = sync_part(&write, wait) == 0 ? 0 : errno;
    (void)posix_fadvise(write.descriptor, (off_t)write.part.start, (off_t)(write.part.end - write.part.start),
                        POSIX_FADV_DONTNEED);
    close(write.descriptor);
    LOCKED(&behind->lock);
    if (!behind->error && (error == EIO || error == ENOSPC || error == EDQUOT))
        behind->error = error;
}

/* Returns the oldest. */
static struct pending_write exchange(struct write_behind *behind, struct pending_write write)
{
    LOCKED(&behind->lock);
    struct pending_write *place = &behind->pending[behind->next++ % WRITE_BEHIND_DEPTH];
    struct pending_write oldest = *place;
    *place = write;
    return oldest;
}

/* A share on a network may refuse to rename a file that is still open. */
static bool may_keep_open(int descriptor)
{
    struct stat info;
    struct rlimit limit;
    return fstat(descriptor, &info) == 0 && major(info.st_dev) && getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           limit.rlim_cur >= FEWEST_DESCRIPTORS;
}

void write_behind_add(struct write_behind *behind, int descriptor, struct range part)
{
    struct pending_write write = {descriptor, part};
    (void)sync_part(&write, SYNC_FILE_RANGE_WRITE);
    if (!may_keep_open(descriptor))
        return;
    write.descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (write.descriptor >= 0)
        settle(behind, exchange(behind, write));
}

bool write_behind_finish(struct write_behind *behind)
{
    for (size_t i = 0; i < WRITE_BEHIND_DEPTH; i++)
        settle(behind, exchange(behind, (struct pending_write){0}));
    errno = behind->error;
    return !behind->error;
}

void write_behind_close(struct write_behind *behind)
{
    for (size_t i = 0; i < WRITE_BEHIND_DEPTH; i++) {
        struct pending_write write = exchange(behind, (struct pending_write){0});
        if (write.part.end)
            close(write.descriptor);
    }
}
