#include "lib/source/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/options.h"
#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/base/limits.h"
#include "lib/formats/format.h"

struct folder_reader {
    struct reader reader;
    struct folder folder;
    int top;
};

struct lister {
    struct pool *pool;
    struct folder *folder;
    int top;
    const char *top_path;
    const struct copy_layout *layout;
    const char *data_folder; /* set if only this entry of the top, and its companion, belong to the source */
    uint64_t size;
};

static void stream_close(DIR **stream)
{
    int cause = errno;
    if (*stream)
        closedir(*stream);
    errno = cause;
}

static int by_name(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

static bool read_names(struct pool *pool, int descriptor, struct words *names)
{
    int own = openat(descriptor, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    CLOSED_BY(stream_close) DIR *stream = own < 0 ? NULL : fdopendir(own);
    if (!stream) {
        io_close(&own);
        return false;
    }
    for (const struct dirent *entry; (errno = 0, entry = readdir(stream));)
        if (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0)
            PUSH(pool, names, pool_string(pool, entry->d_name));
    int cause = errno;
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
        .name = !above && lister->data_folder && strcmp(name, lister->data_folder) == 0
                    ? lister->layout->folder
                    : name,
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
    DESCRIPTOR(descriptor) = io_open_folder(lister->top, path, strlen(path), false);
    struct words names = {0};
    if (descriptor < 0 || !read_names(lister->pool, descriptor, &names))
        return fail_system("cannot read the folder %s/%s", lister->top_path, path);
    EACH_OF (name, &names)
        if (parent || !lister->data_folder || strcmp(name, lister->data_folder) == 0 ||
            strcasecmp(name, lister->layout->companion) == 0)
            TRY(add_member(lister, descriptor, parent, name));
    pool_release(names.at);
    return SALVOR_OK;
}

/* Whether `path` holds the layout's data folder or is that folder, under whatever name it was copied to. */
static bool fits_layout(struct lister *lister, const char *path, int descriptor, const struct words *names)
{
    const struct copy_layout *layout = lister->layout;
    const char *own_name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
    bool is_named = strcasecmp(own_name, layout->folder) == 0;
    bool has_members = false;
    bool has_folder = false;
    EACH_OF (name, names) {
        struct stat info;
        has_members |= layout->is_member(name);
        has_folder |= strcasecmp(name, layout->folder) == 0 &&
                      fstatat(descriptor, name, &info, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(info.st_mode);
    }
    bool holds_it = has_folder && !(is_named && has_members);
    lister->top_path = holds_it ? path : io_parent(lister->pool, path);
    lister->data_folder = holds_it ? NULL : own_name;
    return holds_it || is_named || has_members;
}

static enum salvor_status find_top(struct lister *lister, const char *path)
{
    SCRATCH(scratch);
    DESCRIPTOR(descriptor) = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct words names = {0};
    if (descriptor < 0 || !read_names(&scratch, descriptor, &names))
        return fail_system("cannot read the folder %s", path);
    const char *lacking = "";
    for (size_t i = 0; i < format_count; i++) {
        if (!(lister->layout = formats[i]->copy))
            continue;
        lister->folder->format = formats[i];
        if (fits_layout(lister, path, descriptor, &names))
            return SALVOR_OK;
        lacking = pool_format(&scratch, "%s%sno %s folder and no %s", lacking, *lacking ? ", " : "",
                              lister->layout->folder, lister->layout->members);
    }
    return fail(SALVOR_ERROR_INPUT,
                "%s is a folder that holds %s; to rescue a card, name its image or its device", path,
                lacking);
}

static bool read_member(int top, const struct member *member, uint64_t position, uint8_t *bytes, size_t size)
{
    const char *slash = strrchr(member->path, '/');
    DESCRIPTOR(above) = io_open_folder(top, member->path, slash ? (size_t)(slash - member->path) : 0, false);
    DESCRIPTOR(file) =
        openat(above, slash ? slash + 1 : member->path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    return file >= 0 && io_read(file, position, bytes, size);
}

static uint64_t member_end(const void *item)
{
    const struct member *member = item;
    return member->offset + member->size;
}

static bool read_folder(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    const struct folder_reader *own = (const struct folder_reader *)reader;
    const struct folder *folder = &own->folder;
    memset(bytes, 0, size);
    for (size_t i = FIRST_ENDING_AFTER(&folder->members, member_end, offset);
         i < folder->members.count && folder->members.at[i].offset < offset + size; i++) {
        const struct member *member = &folder->members.at[i];
        uint64_t start = MAX(offset, member->offset);
        uint64_t end = MIN(offset + size, member_end(member));
        if (start < end &&
            !read_member(own->top, member, start - member->offset, bytes + (start - offset), end - start))
            return false;
    }
    return true;
}

static void close_folder(struct reader *reader)
{
    io_close(&((struct folder_reader *)reader)->top);
}

static const struct reader_ops folder_ops = {.read = read_folder, .close = close_folder};

enum salvor_status folder_open(struct pool *pool, const char *path, const struct folder **listing,
                               struct reader **result)
{
    struct folder_reader *own = NEW(pool, struct folder_reader);
    *own = (struct folder_reader){.reader.ops = &folder_ops, .top = -1};
    *result = &own->reader;
    *listing = &own->folder;
    struct lister lister = {.pool = pool, .folder = &own->folder};
    TRY(find_top(&lister, path));
    lister.top = own->top = open(lister.top_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (own->top < 0)
        return fail_system("cannot open the folder %s", lister.top_path);
    TRY(list_one(&lister, 0));
    for (size_t i = 0; i < own->folder.members.count; i++)
        if (own->folder.members.at[i].kind == MEMBER_FOLDER)
            TRY(list_one(&lister, i + 1));
    own->reader.size = lister.size;
    return SALVOR_OK;
}
