#include "lib/source/folder.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/base/limits.h"
#include "lib/source/copy.h"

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
    if (descriptor < 0 || !copy_read_names(lister->pool, descriptor, &names))
        return fail_system("cannot read the folder %s/%s", lister->top_path, path);
    EACH_OF (name, &names)
        if (parent || !lister->data_folder || strcmp(name, lister->data_folder) == 0 ||
            lister->layout->is_companion(name))
            TRY(add_member(lister, descriptor, parent, name));
    pool_release(names.at);
    return SALVOR_OK;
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
    struct copy copy;
    TRY(copy_find(pool, path, &copy));
    own->folder.format = copy.format;
    struct lister lister = {pool, &own->folder, .top_path = copy.top, copy.format->copy, copy.data_folder};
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
