#include "recover/extract/record.h"

#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>

#include "lib/base/io.h"

#define BLOCK_SIZE (64 * KIB)

bool folder_holds_case(int folder, const salvor_case *found)
{
    SCRATCH(scratch);
    struct stat own;
    struct stat other;
    return found->case_path && stat(io_parent(&scratch, found->case_path), &own) == 0 &&
           fstat(folder, &other) == 0 && own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

static void report_difference(struct file *file, const char *sha256)
{
    EACH (finding, &file->volume->findings)
        if (finding->code == FINDING_DIGEST_DIFFERS && finding->file == file)
            return;
    volume_report(file->volume, FINDING_DIGEST_DIFFERS, file_offset(file), file,
                  "Its SHA-256 was %s, and is now %s.", file->sha256, sha256);
}

bool record_copy(struct file *file, const char *sha256, const struct hash_texts *older, bool beside_case)
{
    struct pool *pool = &file->volume->pool;
    if (beside_case)
        file->beside_case = file->output;
    if (file->sha256 && strcasecmp(file->sha256, sha256) != 0) {
        report_difference(file, sha256);
        return false;
    }
    if (!file->sha256)
        file->sha256 = pool_string(pool, sha256);
    hashes_keep(pool, file->hashes, older);
    return true;
}

static enum likeness compare_bytes(int copy, const struct file *file, salvor_options *options)
{
    DIGEST(digest);
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        digest_widen(&digest, file->hashes[hash] ? 1U << hash : 0);
    uint8_t block[BLOCK_SIZE];
    uint64_t size = file_stored_size(file);
    for (uint64_t at = 0; at < size && !is_interrupted(options); at += sizeof block) {
        size_t step = MIN(sizeof block, size - at);
        if (!io_read(copy, at, block, step))
            return COPY_UNREADABLE;
        digest_add(&digest, block, step);
        progress_add(options, step);
    }
    char sha256[DIGEST_TEXT_SIZE];
    struct hash_texts older;
    digest_finish_all(&digest, sha256, &older);
    bool same = strcasecmp(sha256, file->sha256) == 0;
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        same &= !file->hashes[hash] || strcasecmp(older.of[hash], file->hashes[hash]) == 0;
    return same ? COPY_SAME : COPY_DIFFERS;
}

enum likeness compare_copy(int top, const char *path, const struct file *file, salvor_options *options)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    DESCRIPTOR(folder) = io_open_folder(top, path, slash ? (size_t)(slash - path) : 0, false);
    struct stat info;
    if (folder < 0 || fstatat(folder, name, &info, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT || errno == ENOTDIR || errno == ELOOP ? COPY_MISSING : COPY_UNREADABLE;
    if (!S_ISREG(info.st_mode) || (uint64_t)info.st_size != file_stored_size(file))
        return COPY_DIFFERS;
    /* Its time of access is the card's, and is evidence. Only its owner may ask to leave that alone. */
    const int flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    DESCRIPTOR(copy) = openat(folder, name, flags | O_NOATIME);
    if (copy < 0 && errno == EPERM)
        copy = openat(folder, name, flags);
    return copy < 0 ? COPY_UNREADABLE : compare_bytes(copy, file, options);
}
