#include "lib/source/copy.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/stat.h>

#include "lib/base/io.h"

enum {
    /* How far the search goes. Someone who names a home folder by mistake gets an answer at once. */
    MOST_SEARCHED = 2000,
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

bool copy_read_names(struct pool *pool, int descriptor, struct words *names)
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

struct search {
    struct pool *pool;
    const struct copy_layout *layout;
    struct words waiting; /* paths of folders, the shallowest first */
    struct words found;   /* those that hold members */
    const char *empty;    /* one with the layout's name, and no members */
    const char *link;     /* a symbolic link of that name */
};

static const char *last_part(const char *path)
{
    return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

/* macOS puts the attributes of what it packs into a tree of its own. */
static bool is_litter(const char *name)
{
    return *name == '.' || strcmp(name, "__MACOSX") == 0;
}

static bool look_into(struct search *search, const char *path)
{
    SCRATCH(scratch);
    DESCRIPTOR(folder) = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct words names = {0};
    if (folder < 0 || !copy_read_names(&scratch, folder, &names))
        return false;
    EACH_OF (name, &names) {
        if (search->layout->is_member(name)) {
            PUSH(search->pool, &search->found, path);
            return true;
        }
    }
    if (!search->empty && strcasecmp(last_part(path), search->layout->folder) == 0)
        search->empty = path;
    EACH_OF (name, &names) {
        struct stat info;
        if (is_litter(name) || fstatat(folder, name, &info, AT_SYMLINK_NOFOLLOW) != 0)
            continue;
        if (S_ISDIR(info.st_mode))
            PUSH(search->pool, &search->waiting, pool_format(search->pool, "%s/%s", path, name));
        if (S_ISLNK(info.st_mode) && !search->link && strcasecmp(name, search->layout->folder) == 0)
            search->link = pool_format(search->pool, "%s/%s", path, name);
    }
    return true;
}

/* The data folder directly in `path`, under its own name, makes all of `path` the copy. */
static bool holds_it_plainly(const struct search *search, const char *path)
{
    SCRATCH(scratch);
    DESCRIPTOR(folder) = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    struct words names = {0};
    (void)copy_read_names(&scratch, folder, &names);
    EACH_OF (name, &names) {
        struct search inside = {&scratch, search->layout};
        struct stat info;
        if (strcasecmp(name, search->layout->folder) == 0 &&
            fstatat(folder, name, &info, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(info.st_mode) &&
            look_into(&inside, pool_format(&scratch, "%s/%s", path, name)) && inside.found.count)
            return true;
    }
    return false;
}

/* Leaves `copy->top` NULL if there is no copy of this format. */
static enum salvor_status find_format(struct pool *pool, const char *path, struct copy *copy)
{
    SCRATCH(scratch);
    const struct copy_layout *layout = copy->format->copy;
    struct search search = {&scratch, layout};
    if (!look_into(&search, path))
        return fail_system("cannot read the folder %s", path);
    bool is_data_folder = search.found.count && strcasecmp(last_part(path), layout->folder) == 0;
    if (!is_data_folder && holds_it_plainly(&search, path)) {
        copy->top = path;
        return SALVOR_OK;
    }
    for (size_t i = 0; i < MIN(search.waiting.count, (size_t)MOST_SEARCHED); i++)
        (void)look_into(&search, search.waiting.at[i]);
    if (search.found.count > 1)
        return fail(SALVOR_ERROR_INPUT, "there are %s both in %s and in %s; name the folder that you mean",
                    layout->members, search.found.at[0], search.found.at[1]);
    if (!search.found.count && search.link)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is a symbolic link, and links inside a copy are never followed; name it itself",
                    search.link);
    const char *data = search.found.count ? search.found.at[0] : search.empty;
    if (!data)
        return SALVOR_OK;
    copy->top = io_parent(pool, data);
    if (search.found.count || strcmp(copy->top, path) != 0)
        copy->data_folder = pool_string(pool, last_part(data));
    return SALVOR_OK;
}

enum salvor_status copy_find(struct pool *pool, const char *path, struct copy *copy)
{
    SCRATCH(scratch);
    const char *lacking = "";
    for (size_t i = 0; i < format_count; i++) {
        const struct copy_layout *layout = formats[i]->copy;
        if (!layout)
            continue;
        *copy = (struct copy){.format = formats[i]};
        TRY(find_format(pool, path, copy));
        if (copy->top)
            return SALVOR_OK;
        lacking = pool_format(&scratch, "%s%sno %s folder and no %s", lacking, *lacking ? ", " : "",
                              layout->folder, layout->members);
    }
    return fail(SALVOR_ERROR_INPUT,
                "%s is a folder that holds %s; to rescue a card, name its image or its device", path,
                lacking);
}
