#include "lib/source/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/options.h"
#include "lib/base/io.h"
#include "lib/base/limits.h"
#include "lib/formats/fatsl.h"

struct lister {
    struct pool *pool;
    struct folder *folder;
    const char *top_path;
    const char *slvol; /* set if only this entry of the top, and the info file, belong to the source */
    uint64_t size;
};

static int by_name(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static bool read_names(struct pool *pool, int descriptor, struct words *names)
{
    int own = openat(descriptor, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *stream = own < 0 ? NULL : fdopendir(own);
    if (!stream) {
        io_close(&own);
        return false;
    }
    for (const struct dirent *entry; (errno = 0, entry = readdir(stream));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            PUSH(pool, names, pool_string(pool, entry->d_name));
    int cause = errno;
    closedir(stream);
    SORT(names, by_name);
    errno = cause;
    return cause == 0;
}

static enum salvor_status add_member(struct lister *lister, int descriptor, size_t parent, const char *name)
{
    const struct member *above = parent ? &lister->folder->members.at[parent - 1] : NULL;
    struct member member = {
        .kind = MEMBER_SKIPPED,
        .path = above ? pool_format(lister->pool, "%s/%s", above->path, name) : name,
        .name = !above && lister->slvol && strcmp(name, lister->slvol) == 0 ? FATSL_FOLDER : name,
        .parent = parent,
        .depth = above ? above->depth + 1 : 0,
        .offset = lister->size,
    };
    struct stat info;
    if (fstatat(descriptor, name, &info, AT_SYMLINK_NOFOLLOW) != 0)
        return fail_system("cannot read %s/%s", lister->top_path, member.path);
    member.modified = info.st_mtime;
    if (S_ISDIR(info.st_mode) && member.depth < LIMIT_PATH_DEPTH)
        member.kind = MEMBER_FOLDER;
    if (S_ISREG(info.st_mode)) {
        member.kind = MEMBER_FILE;
        member.size = (uint64_t)info.st_size;
        lister->size += round_up(member.size, SECTOR);
    }
    PUSH(lister->pool, &lister->folder->members, member);
    return SALVOR_OK;
}

static enum salvor_status list_one(struct lister *lister, size_t parent)
{
    const char *path = parent ? lister->folder->members.at[parent - 1].path : "";
    DESCRIPTOR(descriptor) = io_open_folder(lister->folder->top, path, strlen(path), false);
    struct words names = {0};
    if (descriptor < 0 || !read_names(lister->pool, descriptor, &names))
        return fail_system("cannot read the folder %s/%s", lister->top_path, path);
    EACH_OF (name, &names)
        if (parent || !lister->slvol || strcmp(name, lister->slvol) == 0 || strcasecmp(name, FATSL_INFO) == 0)
            TRY(add_member(lister, descriptor, parent, name));
    pool_release(names.at);
    return SALVOR_OK;
}

/* Works out whether `path` holds slvol or is slvol, under whatever name it was copied to. */
static enum salvor_status find_top(struct lister *lister, const char *path)
{
    SCRATCH(scratch);
    DESCRIPTOR(descriptor) = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct words names = {0};
    if (descriptor < 0 || !read_names(&scratch, descriptor, &names))
        return fail_system("cannot read the folder %s", path);
    const char *own_name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    bool is_slvol = strcasecmp(own_name, FATSL_FOLDER) == 0;
    bool has_slots = false;
    bool has_slvol = false;
    EACH_OF (name, &names) {
        struct fatsl_name parsed;
        struct stat info;
        has_slots |= fatsl_parse_name(name, &parsed);
        has_slvol |= strcasecmp(name, FATSL_FOLDER) == 0 &&
                     fstatat(descriptor, name, &info, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(info.st_mode);
    }
    if (has_slvol && !(is_slvol && has_slots)) {
        lister->top_path = path;
        return SALVOR_OK;
    }
    if (!is_slvol && !has_slots)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is a folder that holds no slvol folder and no slot files; to rescue a card, name its "
                    "image or its device",
                    path);
    lister->top_path = io_parent(lister->pool, path);
    lister->slvol = own_name;
    return SALVOR_OK;
}

enum salvor_status folder_list(struct pool *pool, const char *path, struct folder *folder, uint64_t *size)
{
    struct lister lister = {.pool = pool, .folder = folder};
    TRY(find_top(&lister, path));
    folder->top = open(lister.top_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder->top < 0)
        return fail_system("cannot open the folder %s", lister.top_path);
    TRY(list_one(&lister, 0));
    for (size_t i = 0; i < folder->members.count; i++)
        if (folder->members.at[i].kind == MEMBER_FOLDER)
            TRY(list_one(&lister, i + 1));
    *size = lister.size;
    return SALVOR_OK;
}

static bool read_member(const struct folder *folder, const struct member *member, uint64_t position,
                        uint8_t *bytes, size_t size)
{
    const char *slash = strrchr(member->path, '/');
    DESCRIPTOR(above) =
        io_open_folder(folder->top, member->path, slash ? (size_t)(slash - member->path) : 0, false);
    DESCRIPTOR(file) =
        openat(above, slash ? slash + 1 : member->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    return file >= 0 && io_read(file, position, bytes, size);
}

bool folder_read(const struct folder *folder, uint64_t offset, uint8_t *bytes, size_t size)
{
    size_t low = 0;
    size_t high = folder->members.count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (folder->members.at[middle].offset + folder->members.at[middle].size > offset)
            high = middle;
        else
            low = middle + 1;
    }
    memset(bytes, 0, size);
    for (; low < folder->members.count && folder->members.at[low].offset < offset + size; low++) {
        const struct member *member = &folder->members.at[low];
        uint64_t start = MAX(offset, member->offset);
        uint64_t end = MIN(offset + size, member->offset + member->size);
        if (start < end &&
            !read_member(folder, member, start - member->offset, bytes + (start - offset), end - start))
            return false;
    }
    return true;
}
