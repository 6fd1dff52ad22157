/*
 * Linked into a test build of the program with --wrap, so that reads, writes and syncs go wrong at an exact
 * point. The environment says where:
 *
 *   FAULT_FILE    a shell pattern for the paths that are watched (default: all)
 *   FAULT_CALLS   any of the words read, write and sync
 *   FAULT_BYTES   FIRST-LAST: only calls that touch these bytes count
 *   FAULT_AT      the fault strikes at this call, counting from 1; an error lasts from then on
 *   FAULT_DOES    kill, tear (write half of the sectors, then kill), SIGINT, SIGTERM, EIO or ENOSPC
 *   FAULT_LOG     a file that gets the kind, offset, length and path of each call that counts
 *   FAULT_LACKS   the kinds of link that the file system lacks: any of the words hard and symbolic
 */
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Where off_t has two widths, the C library's symbols for the wider one end in 64. */
#if defined(_FILE_OFFSET_BITS) && _FILE_OFFSET_BITS == 64
#define WIDE "64"
#else
#define WIDE ""
#endif

#define WRAP(name, suffix)                                                                                   \
    __typeof__(name) real_##name __asm__("__real_" #name suffix);                                            \
    __typeof__(name) wrap_##name __asm__("__wrap_" #name suffix)

WRAP(pread, WIDE);
WRAP(pwrite, WIDE);
WRAP(ftruncate, WIDE);
WRAP(fallocate, WIDE);
WRAP(copy_file_range, "");
WRAP(fsync, "");
WRAP(fdatasync, "");
WRAP(syncfs, "");
WRAP(linkat, "");
WRAP(symlinkat, "");

static const char *setting(const char *name, const char *fallback)
{
    const char *value = getenv(name);
    return value ? value : fallback;
}

static bool does(const char *action)
{
    return strcmp(setting("FAULT_DOES", ""), action) == 0;
}

static bool touches_bytes(off_t offset, size_t size)
{
    const char *range = getenv("FAULT_BYTES");
    if (!range)
        return true;
    char *dash = NULL;
    off_t first = strtoll(range, &dash, 10);
    return offset <= strtoll(dash + 1, NULL, 10) && offset + (off_t)size > first;
}

static void log_call(const char *kind, off_t offset, size_t size, const char *path)
{
    const char *name = getenv("FAULT_LOG");
    int log = name ? open(name, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666) : -1;
    if (log < 0)
        return;
    (void)dprintf(log, "%s %lld %zu %s\n", kind, (long long)offset, size, path);
    close(log);
}

/* Whether this call is the one to go wrong. */
static bool is_due(const char *kind, int descriptor, off_t offset, size_t size)
{
    static atomic_long counted;
    if (!strstr(setting("FAULT_CALLS", ""), kind) || !touches_bytes(offset, size))
        return false;
    char link[32];
    char path[PATH_MAX] = "";
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || fnmatch(setting("FAULT_FILE", "*"), path, 0) != 0)
        return false;
    log_call(kind, offset, size, path);
    long number = ++counted;
    long due = strtol(setting("FAULT_AT", "1"), NULL, 10);
    return does("EIO") || does("ENOSPC") ? number >= due : number == due;
}

/* Returns whether the call fails, with the cause in errno. */
static bool strike(void)
{
    if (does("kill") || does("tear"))
        (void)raise(SIGKILL);
    if (does("SIGINT") || does("SIGTERM"))
        (void)raise(does("SIGINT") ? SIGINT : SIGTERM);
    errno = does("EIO") ? EIO : ENOSPC;
    return does("EIO") || does("ENOSPC");
}

static bool fails(const char *kind, int descriptor, off_t offset, size_t size)
{
    return is_due(kind, descriptor, offset, size) && strike();
}

ssize_t wrap_pread(int descriptor, void *bytes, size_t size, off_t offset)
{
    return fails("read", descriptor, offset, size) ? -1 : real_pread(descriptor, bytes, size, offset);
}

ssize_t wrap_pwrite(int descriptor, const void *bytes, size_t size, off_t offset)
{
    if (is_due("write", descriptor, offset, size)) {
        if (does("tear"))
            real_pwrite(descriptor, bytes, size / 1024 * 512, offset);
        if (strike())
            return -1;
    }
    return real_pwrite(descriptor, bytes, size, offset);
}

int wrap_ftruncate(int descriptor, off_t size)
{
    return fails("write", descriptor, size, 0) ? -1 : real_ftruncate(descriptor, size);
}

int wrap_fallocate(int descriptor, int mode, off_t offset, off_t size)
{
    return fails("write", descriptor, offset, (size_t)size) ? -1
                                                            : real_fallocate(descriptor, mode, offset, size);
}

ssize_t wrap_copy_file_range(int from, off64_t *from_offset, int to, off64_t *to_offset, size_t size,
                             unsigned flags)
{
    if (fails("read", from, from_offset ? *from_offset : 0, size) ||
        fails("write", to, to_offset ? *to_offset : 0, size))
        return -1;
    return real_copy_file_range(from, from_offset, to, to_offset, size, flags);
}

int wrap_fsync(int descriptor)
{
    return fails("sync", descriptor, 0, 0) ? -1 : real_fsync(descriptor);
}

int wrap_fdatasync(int descriptor)
{
    return fails("sync", descriptor, 0, 0) ? -1 : real_fdatasync(descriptor);
}

int wrap_syncfs(int descriptor)
{
    return fails("sync", descriptor, 0, 0) ? -1 : real_syncfs(descriptor);
}

static bool lacks(const char *kind)
{
    if (!strstr(setting("FAULT_LACKS", ""), kind))
        return false;
    errno = EPERM;
    return true;
}

/* Naming a file that has no name yet is left alone, as no such file system could have made one. */
int wrap_linkat(int from, const char *from_name, int to, const char *to_name, int flags)
{
    return !flags && lacks("hard") ? -1 : real_linkat(from, from_name, to, to_name, flags);
}

int wrap_symlinkat(const char *target, int folder, const char *name)
{
    return lacks("symbolic") ? -1 : real_symlinkat(target, folder, name);
}
