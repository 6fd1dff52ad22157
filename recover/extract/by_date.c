#include "recover/extract/by_date.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "lib/api/output.h"
#include "lib/base/io.h"
#include "lib/base/map.h"
#include "lib/base/text.h"
#include "lib/case/grades.h"
#include "lib/case/paths.h"
#include "lib/media/date.h"
#include "recover/extract/record.h"

#define BLOCK_SIZE (64 * KIB)

static const char unfinished[] = UNFINISHED_PREFIX "by-date" UNFINISHED_SUFFIX;

struct sorter {
    struct pool *pool;
    salvor_case *found;
    struct source *source;
    salvor_options *options;
    int top;
    const char *top_path;
    struct view view;
    struct map numbers; /* for each path that is taken, the last number that was tried after it */
    struct map placed;  /* the day, name and digest of each file that has its place */
    size_t copies;
};

/* A file of the output, and the entry in by-date/ that is to stand for it. */
struct entry {
    const struct file *file;
    int from; /* the folder of the file */
    const char *from_name;
    struct stat identity;
    int to;
    const char *day; /* the path of that folder */
    const char *name;
};

static bool is_usable(const struct file *file)
{
    return file->sha256 && file_stored_size(file) && genre_of(file) != GENRE_OTHER &&
           (file->mended_from || file_grade(file) < GRADE_DAMAGED);
}

/* NULL for a file that is a photo or film by its name alone. */
static const char *day_of(struct sorter *sorter, struct pool *pool, const struct file *file)
{
    char date[TIME_TEXT_SIZE];
    if (*time_format(date_of_file(&sorter->view, file), date))
        return pool_format(pool, BY_DATE_FOLDER "%.4s/%.10s", date, date);
    return genre_of_type(file->type) == GENRE_OTHER ? NULL : BY_DATE_FOLDER "undated";
}

static size_t *counter_of(struct sorter *sorter, struct map *map, const char *day, const char *name)
{
    SCRATCH(scratch);
    /* People copy this tree to disks that ignore case. */
    return map_at_name(sorter->pool, map, NULL,
                       text_upper(&scratch, pool_format(&scratch, "%s/%s", day, name)));
}

/* The first file keeps a name, and later ones get "~2", "~3" and so on. NULL for the same file again. */
static const char *claim_name(struct sorter *sorter, struct pool *pool, const struct entry *entry)
{
    const char *wanted = entry->from_name;
    if ((*counter_of(sorter, &sorter->placed, entry->day,
                     pool_format(pool, "%s/%s", wanted, entry->file->sha256)))++)
        return NULL;
    const char *name = wanted;
    while (*counter_of(sorter, &sorter->numbers, entry->day, name)) {
        size_t number = ++*counter_of(sorter, &sorter->numbers, entry->day, wanted);
        name = text_with_suffix(pool, wanted, pool_format(pool, "~%zu", number), NAME_MAX);
    }
    *counter_of(sorter, &sorter->numbers, entry->day, name) = 1;
    return name;
}

static bool is_linked(const struct entry *entry)
{
    struct stat there;
    return fstatat(entry->to, entry->name, &there, 0) == 0 && there.st_dev == entry->identity.st_dev &&
           there.st_ino == entry->identity.st_ino;
}

static bool make_symbolic_link(const struct entry *entry)
{
    SCRATCH(scratch);
    const char *target = pool_format(&scratch, "../%s", entry->file->output);
    for (const char *slash = entry->day; (slash = strchr(slash + 1, '/'));)
        target = pool_format(&scratch, "../%s", target);
    return symlinkat(target, entry->to, unfinished) == 0;
}

static bool make_copy(const struct sorter *sorter, const struct entry *entry)
{
    DESCRIPTOR(in) = openat(entry->from, entry->from_name, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    DESCRIPTOR(out) =
        in < 0 ? -1 : openat(entry->to, unfinished, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (out < 0)
        return false;
    uint8_t block[BLOCK_SIZE];
    uint64_t size = (uint64_t)entry->identity.st_size;
    for (uint64_t at = 0; at < size; at += sizeof block) {
        size_t step = MIN(sizeof block, size - at);
        if (is_interrupted(sorter->options) || !io_read(in, at, block, step) ||
            !io_write(out, at, block, step))
            return false;
    }
    (void)futimens(out, (struct timespec[]){entry->identity.st_atim, entry->identity.st_mtim});
    return fsync(out) == 0 && io_finish(&out);
}

/* How a file system says that it has no links of a kind. */
static bool is_unsupported(int cause)
{
    return cause == EPERM || cause == EOPNOTSUPP || cause == ENOSYS || cause == EXDEV || cause == EMLINK;
}

static bool give_name(const struct entry *entry)
{
    return renameat(entry->to, unfinished, entry->to, entry->name) == 0;
}

/* A hard link is best, as it outlives a move of either name. FAT and exFAT have no link of any kind. */
static bool make_entry(struct sorter *sorter, const struct entry *entry)
{
    if (linkat(entry->from, entry->from_name, entry->to, unfinished, 0) == 0 ||
        (is_unsupported(errno) && make_symbolic_link(entry)))
        return give_name(entry);
    if (!is_unsupported(errno))
        return false;
    if (compare_copy(entry->to, entry->name, entry->file, sorter->options) == COPY_SAME)
        return true;
    if (!sorter->copies++)
        warn_user(sorter->options,
                  "the file system of %s has no links, so " BY_DATE_FOLDER " gets copies, which need room",
                  sorter->top_path);
    return make_copy(sorter, entry) && give_name(entry);
}

static enum salvor_status place_entry(struct sorter *sorter, const struct entry *entry)
{
    if (is_linked(entry))
        return SALVOR_OK;
    struct stat there;
    if (fstatat(entry->to, entry->name, &there, AT_SYMLINK_NOFOLLOW) == 0 &&
        source_is_file(sorter->source, &there))
        return fail(SALVOR_ERROR_REFUSED, "%s/%s/%s is the source; write the output somewhere else",
                    sorter->top_path, entry->day, entry->name);
    unlinkat(entry->to, unfinished, 0);
    if (make_entry(sorter, entry))
        return SALVOR_OK;
    enum salvor_status status =
        fail_system("cannot create %s/%s/%s", sorter->top_path, entry->day, entry->name);
    unlinkat(entry->to, unfinished, 0);
    TRY(check_interrupt(sorter->options));
    return status;
}

static enum salvor_status sort_file(struct sorter *sorter, const struct file *file)
{
    SCRATCH(scratch);
    const char *slash = strrchr(file->output, '/');
    DESCRIPTOR(from) = io_open_folder(sorter->top, file->output, (size_t)(slash - file->output), false);
    struct entry entry = {file, from, slash + 1};
    /* Its digest may be from an extraction to another folder. */
    if (from < 0 || fstatat(from, entry.from_name, &entry.identity, AT_SYMLINK_NOFOLLOW) != 0 ||
        !S_ISREG(entry.identity.st_mode) || (uint64_t)entry.identity.st_size != file_stored_size(file))
        return SALVOR_OK;
    entry.day = day_of(sorter, &scratch, file);
    TRY(check_interrupt(sorter->options));
    progress_add(sorter->options, file_stored_size(file));
    entry.name = entry.day ? claim_name(sorter, &scratch, &entry) : NULL;
    if (!entry.name)
        return SALVOR_OK;
    DESCRIPTOR(to) = io_open_folder(sorter->top, entry.day, strlen(entry.day), true);
    if (to < 0)
        return fail_system("cannot create the folder %s/%s", sorter->top_path, entry.day);
    entry.to = to;
    sorter->found->sorted_by_date++;
    return place_entry(sorter, &entry);
}

enum salvor_status sort_by_date(salvor_case *found, struct source *source, salvor_options *options, int top,
                                const char *top_path)
{
    SCRATCH(scratch);
    struct sorter sorter = {&scratch, found, source, options, top, top_path};
    sorter.view = view_of_runs(&scratch, source, &(struct runs){0}, 0);
    found->sorted_by_date = 0;
    uint64_t total = 0;
    EACH_OF (file, &found->files)
        total += is_usable(file) ? file_stored_size(file) : 0;
    progress_begin(options, "sorting", total);
    /* Live files have the first claim to a name. */
    for (enum salvor_origin origin = SALVOR_LIVE; origin <= SALVOR_CARVED; origin++)
        EACH_OF (file, &found->files)
            if (file->origin == origin && is_usable(file))
                TRY(sort_file(&sorter, file));
    return SALVOR_OK;
}
