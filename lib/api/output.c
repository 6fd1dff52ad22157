#include "lib/api/output.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/call.h"
#include "lib/api/spool.h"
#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/case/paths.h"
#include "lib/source/containers/container.h"
#include "lib/source/device.h"

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    if (S_ISBLK(a->st_mode) && S_ISBLK(b->st_mode))
        return a->st_rdev == b->st_rdev;
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_same_path(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 && is_same_file(&first, &second);
}

/* Refuses a path in a source folder, or on a file system that the source holds. */
static enum salvor_status check_place(const char *path, const char *source)
{
    SCRATCH(scratch);
    struct stat origin;
    struct stat place;
    if (stat(source, &origin) != 0)
        return SALVOR_OK;
    if (is_same_path(path, source) || container_has_part(source, path))
        return fail(SALVOR_ERROR_REFUSED, "%s is the source; write the output somewhere else", path);
    const char *folder = path;
    while (stat(folder, &place) != 0 || !S_ISDIR(place.st_mode)) {
        const char *above = io_parent(&scratch, folder);
        if (strcmp(above, folder) == 0)
            return SALVOR_OK;
        folder = above;
    }
    if (device_holds(&origin, place.st_dev))
        return fail(SALVOR_ERROR_REFUSED,
                    "%s lies on %s, which is being rescued; writing there could destroy what is left, so use "
                    "another disk",
                    path, source);
    for (struct stat below = {0}; S_ISDIR(origin.st_mode) && !is_same_file(&place, &below);) {
        if (is_same_file(&place, &origin))
            return fail(SALVOR_ERROR_REFUSED,
                        "%s lies inside the source folder; write the output somewhere else", path);
        below = place;
        folder = pool_format(&scratch, "%s/..", folder);
        if (stat(folder, &place) != 0)
            break;
    }
    return SALVOR_OK;
}

enum salvor_status output_check(const char *path, const char *source, bool replace)
{
    SCRATCH(scratch);
    if (!*path)
        return fail(SALVOR_ERROR_USAGE, "the name of the output is empty");
    TRY(check_place(path, source));
    TRY(check_place(pool_format(&scratch, "%s" UNFINISHED_SUFFIX, path), source));
    struct stat info;
    if (lstat(path, &info) != 0)
        return SALVOR_OK;
    if (S_ISDIR(info.st_mode))
        return fail(SALVOR_ERROR_REFUSED, "%s is a folder; name a file for the output", path);
    if (stat(path, &info) == 0 && !S_ISREG(info.st_mode))
        return fail(SALVOR_ERROR_REFUSED, "%s exists and is not an ordinary file; name a file for the output",
                    path);
    return replace ? SALVOR_OK : fail(SALVOR_ERROR_REFUSED, "%s exists; use --force to replace it", path);
}

enum salvor_status output_check_case(const char *path, const salvor_case *found,
                                     const salvor_options *options, bool replace)
{
    if (is_same_path(path, found->case_path) || is_same_path(path, found->mapfile))
        return fail(SALVOR_ERROR_REFUSED, "%s is an input of this command; write the output somewhere else",
                    path);
    if (options->source)
        TRY(check_place(path, options->source));
    return output_check(path, found->source_path, replace);
}

enum salvor_status output_create(struct output *output, const char *path, bool replace)
{
    output->path = pool_string(&output->pool, path);
    output->replace = replace;
    /* A file with no name leaves nothing behind, even after SIGKILL. Naming it later needs /proc. */
    if (access("/proc/self/fd", F_OK) == 0)
        output->descriptor = open(io_parent(&output->pool, path), O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
    if (output->descriptor >= 0)
        return SALVOR_OK;
    const char *unfinished = pool_format(&output->pool, "%s.%d" UNFINISHED_SUFFIX, path, (int)getpid());
    output->descriptor = open(unfinished, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    if (output->descriptor < 0)
        return fail_system("cannot create %s", path);
    output->unfinished_path = unfinished;
    return SALVOR_OK;
}

enum salvor_status output_publish(const char *unfinished_path, const char *path, bool replace)
{
    SCRATCH(scratch);
    int result = renameat2(AT_FDCWD, unfinished_path, AT_FDCWD, path, replace ? 0 : RENAME_NOREPLACE);
    if (result != 0 && (errno == EINVAL || errno == ENOSYS))
        result = rename(unfinished_path, path);
    if (result != 0)
        return fail_system("cannot create %s", path);
    DESCRIPTOR(folder) = open(io_parent(&scratch, path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0 && fsync(folder) != 0 && errno != EINVAL)
        return fail_system("cannot sync the folder of %s", path);
    return SALVOR_OK;
}

enum salvor_status output_commit(struct output *output)
{
    if (fsync(output->descriptor) != 0)
        return fail_system("cannot write %s", output->path);
    if (!output->unfinished_path) {
        const char *name =
            pool_format(&output->pool, "%s/" UNFINISHED_PREFIX "%d-%d",
                        io_parent(&output->pool, output->path), (int)getpid(), output->descriptor);
        const char *own = pool_format(&output->pool, "/proc/self/fd/%d", output->descriptor);
        if (linkat(AT_FDCWD, own, AT_FDCWD, name, AT_SYMLINK_FOLLOW) != 0)
            return fail_system("cannot create %s", output->path);
        output->unfinished_path = name;
    }
    TRY(output_publish(output->unfinished_path, output->path, output->replace));
    output->unfinished_path = NULL;
    return SALVOR_OK;
}

void output_discard(struct output *output)
{
    io_close(&output->descriptor);
    if (output->unfinished_path)
        unlink(output->unfinished_path);
    output->unfinished_path = NULL;
    pool_clear(&output->pool);
}

bool output_needs_portable_names(int folder)
{
    static const char probe[] = UNFINISHED_PREFIX "probe:?.";
    DESCRIPTOR(file) = openat(folder, probe, O_CREAT | O_WRONLY | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file < 0)
        return errno == EINVAL || errno == EILSEQ || errno == ENOENT;
    bool ignores_case = faccessat(folder, UNFINISHED_PREFIX "PROBE:?.", F_OK, 0) == 0;
    unlinkat(folder, probe, 0);
    return ignores_case;
}

static enum salvor_status check_empty(const char *path)
{
    DIR *stream = opendir(path);
    if (!stream)
        return fail_system("cannot open the folder %s", path);
    bool empty = true;
    /* A new file system, as on a disk bought for the rescue, has a lost+found of its own. */
    for (const struct dirent *entry; empty && (entry = readdir(stream));)
        empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0 ||
                strcmp(entry->d_name, "lost+found") == 0;
    closedir(stream);
    if (!empty)
        return fail(
            SALVOR_ERROR_REFUSED,
            "%s exists and is not empty; use --resume to go on with an interrupted run, or --force to "
            "write into it",
            path);
    return SALVOR_OK;
}

static bool make_folders(struct pool *pool, const char *path)
{
    char *partial = pool_string(pool, path);
    for (char *slash = strchr(partial + 1, '/'); slash && slash[strspn(slash, "/")];
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(partial, 0777);
        *slash = '/';
    }
    return mkdir(path, 0777) == 0;
}

static enum salvor_status prepare_folder(const struct call *call)
{
    SCRATCH(scratch);
    salvor_options *options = call->options;
    const char *path = call->output;
    if (options->prepared_folder && strcmp(options->prepared_folder, path) == 0)
        return SALVOR_OK;
    if (!*path)
        return fail(SALVOR_ERROR_USAGE, "the name of the output folder is empty");
    TRY(check_place(path, call->input));
    struct stat info;
    options->created_folder = stat(path, &info) != 0;
    if (options->created_folder && !make_folders(&scratch, path))
        return fail_system("cannot create the folder %s", path);
    if (!options->created_folder && !S_ISDIR(info.st_mode))
        return fail(SALVOR_ERROR_REFUSED, "%s exists and is not a folder", path);
    if (!options->created_folder && !options->force && !options->resume)
        TRY(check_empty(path));
    options->prepared_folder = pool_string(&options->pool, path);
    return SALVOR_OK;
}

enum salvor_status salvor_prepare_folder(const char *folder, const char *source, salvor_options *options)
{
    return run_call(prepare_folder, (struct call){.options = options, .input = source, .output = folder});
}

void salvor_abandon_folder(const char *folder, salvor_options *options)
{
    if (options)
        spool_close(options);
    if (options && options->created_folder && options->prepared_folder &&
        strcmp(options->prepared_folder, folder) == 0 && rmdir(folder) == 0)
        options->prepared_folder = NULL;
}
