#include "lib/api/spool.h"

#include <dirent.h>
#include <fcntl.h>
#include <strings.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "lib/api/call.h"
#include "lib/base/io.h"
#include "lib/base/parallel.h"
#include "lib/case/filter.h"
#include "lib/case/paths.h"

#define FOLDER_NAME UNFINISHED_PREFIX "spool"
#define OWN_SUFFIX ".TMP"
/* So much stays free for the case, whose scan must not fail for the sake of a copy. */
#define RESERVE_OF_DISK (512 * MIB)

enum {
    NAME_SIZE = 24,
};

/* What is known of the copies waits in a file too: the scan needs all the memory that it can get. */
struct record {
    struct range place;
    char sha256[DIGEST_TEXT_SIZE];
    struct hash_texts older;
};

struct spool {
    int top;
    int folder; /* -1 until the first copy */
    int records;
    unsigned hashes;
    const char *source_path; /* NULL until a scan begins */
    const char *source_stamp;
    struct write_behind behind;

    pthread_mutex_t lock; /* for the folder and the records */
    size_t record_count;

    struct pool pool;
    VEC(struct spooled) copies; /* once it is finished */
};

static const char *name_of(struct range place, char name[NAME_SIZE])
{
    (void)snprintf(name, NAME_SIZE, "%" PRIX64 OWN_SUFFIX, place.start / SECTOR);
    return name;
}

static int open_folder(int top)
{
    return openat(top, FOLDER_NAME, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
}

static bool is_own(int folder, const char *name, const struct source *source)
{
    const char *suffix = strrchr(name, '.');
    struct stat info;
    return suffix && strcasecmp(suffix, OWN_SUFFIX) == 0 &&
           fstatat(folder, name, &info, AT_SYMLINK_NOFOLLOW) == 0 &&
           !(source && source_is_file(source, &info));
}

void spool_remove(int folder, const struct source *source)
{
    int descriptor = open_folder(folder);
    DIR *stream = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!stream) {
        io_close(&descriptor);
        return;
    }
    for (const struct dirent *entry; (entry = readdir(stream));)
        if (is_own(descriptor, entry->d_name, source))
            (void)unlinkat(descriptor, entry->d_name, 0);
    closedir(stream);
    (void)unlinkat(folder, FOLDER_NAME, AT_REMOVEDIR);
}

void spool_close(salvor_options *options)
{
    struct spool *spool = options->spool;
    if (!spool)
        return;
    write_behind_close(&spool->behind);
    io_close(&spool->records);
    if (spool->folder >= 0)
        spool_remove(spool->top, NULL);
    io_close(&spool->folder);
    io_close(&spool->top);
    pool_clear(&spool->pool);
    pool_release(spool);
    options->spool = NULL;
}

static enum salvor_status copy_ahead(const struct call *call)
{
    salvor_options *options = call->options;
    spool_close(options);
    if (!options->prepared_folder)
        return fail(SALVOR_ERROR_USAGE, "salvor_prepare_folder() must name the folder to copy into first");
    struct spool *spool = options->spool = NEW(&options->pool, struct spool);
    *spool = (struct spool){open(options->prepared_folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC), -1, -1,
                            .behind = WRITE_BEHIND_INITIALIZER, .lock = PTHREAD_MUTEX_INITIALIZER};
    if (spool->top < 0)
        return fail_system("cannot open the folder %s", options->prepared_folder);
    return SALVOR_OK;
}

enum salvor_status salvor_copy_ahead(salvor_options *options)
{
    return run_call(copy_ahead, (struct call){.options = options});
}

/* With a filter few of the copies may be wanted. In a folder that is in use most may be there, and its
 * subfolders may give their files other groups and rights. */
struct spool *spool_begin(salvor_options *options, const salvor_case *found)
{
    struct spool *spool = options->spool;
    bool may_be_in_use = (options->resume || options->force) && !options->created_folder;
    if (!spool || spool->source_path || may_be_in_use || !filter_is_empty(&options->filter)) {
        spool_close(options);
        return NULL;
    }
    spool->hashes = options->hashes;
    spool->source_path = pool_string(&spool->pool, found->source_path);
    spool->source_stamp = pool_string(&spool->pool, found->source_stamp);
    return spool;
}

/* Returns the folder, or -1 if there is no room. */
static int make_room(struct spool *spool, uint64_t size)
{
    struct statvfs disk;
    if (fstatvfs(spool->top, &disk) != 0 || (uint64_t)disk.f_bavail * disk.f_frsize < size + RESERVE_OF_DISK)
        return -1;
    LOCKED(&spool->lock);
    if (spool->folder < 0 && mkdirat(spool->top, FOLDER_NAME, 0777) == 0) {
        spool->folder = open_folder(spool->top);
        spool->records =
            openat(spool->folder, "RECORDS" OWN_SUFFIX, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    }
    return spool->records < 0 ? -1 : spool->folder;
}

static bool add_record(struct spool *spool, struct range place, struct digest *digest)
{
    struct record record;
    memset(&record, 0, sizeof record);
    record.place = place;
    digest_finish_all(digest, record.sha256, &record.older);
    LOCKED(&spool->lock);
    bool written = io_write(spool->records, spool->record_count * sizeof record, &record, sizeof record);
    spool->record_count += written;
    return written;
}

static bool load_records(struct spool *spool)
{
    RESERVE(&spool->pool, &spool->copies, spool->record_count);
    for (spool->copies.count = 0; spool->copies.count < spool->record_count;) {
        struct record record;
        if (!io_read(spool->records, spool->copies.count * sizeof record, &record, sizeof record))
            return false;
        struct spooled copy = {
            record.place,
            .older = spool->hashes ? pool_copy(&spool->pool, &record.older, sizeof record.older) : NULL};
        memcpy(copy.sha256, record.sha256, sizeof copy.sha256);
        PUSH(&spool->pool, &spool->copies, copy);
    }
    return true;
}

void spool_add(struct spool *spool, struct source *source, struct range place)
{
    SCRATCH(scratch);
    char name[NAME_SIZE];
    struct run run = {0, place.start, place.end - place.start};
    int folder = make_room(spool, run.length);
    DESCRIPTOR(out) =
        folder < 0 ? -1 : openat(folder, name_of(place, name), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (out < 0)
        return;
    DIGEST(digest);
    digest_widen(&digest, spool->hashes);
    struct runs runs = {&run, 1};
    struct transfer transfer = {source,
                                content_of_runs(&runs),
                                run.length,
                                out,
                                pool_alloc(&scratch, MIN(run.length, TRANSFER_BLOCK_SIZE), 1),
                                &digest,
                                &spool->behind,
                                .needs_all = true};
    bool is_copied = transfer_run(&transfer) && io_finish(&out) && !transfer.incomplete &&
                     !is_interrupted(source->options);
    if (!is_copied || !add_record(spool, place, &digest))
        (void)unlinkat(folder, name, 0);
}

static int by_start(const void *left, const void *right)
{
    return ORDER(((const struct spooled *)left)->place.start, ((const struct spooled *)right)->place.start);
}

struct spool *spool_finish(salvor_options *options, const salvor_case *found)
{
    struct spool *spool = options->spool;
    if (!spool || !spool->record_count || spool->hashes != options->hashes || !found->source_stamp ||
        strcmp(spool->source_path, found->source_path) != 0 ||
        strcmp(spool->source_stamp, found->source_stamp) != 0 || !write_behind_finish(&spool->behind) ||
        !load_records(spool)) {
        spool_close(options);
        return NULL;
    }
    SORT(&spool->copies, by_start);
    return spool;
}

static uint64_t past_start(const void *item)
{
    return ((const struct spooled *)item)->place.start + 1;
}

const struct spooled *spool_claim(struct spool *spool, const struct file *file)
{
    struct range place = file_plain_place(file);
    size_t index = FIRST_ENDING_AFTER(&spool->copies, past_start, place.start);
    struct spooled *copy = index < spool->copies.count ? &spool->copies.at[index] : NULL;
    if (!copy || copy->claimed || copy->place.start != place.start || copy->place.end != place.end)
        return NULL;
    copy->claimed = true;
    return copy;
}

uint64_t spool_prune(struct spool *spool)
{
    uint64_t kept = 0;
    char name[NAME_SIZE];
    EACH (copy, &spool->copies) {
        if (copy->claimed)
            kept += copy->place.end - copy->place.start;
        else
            (void)unlinkat(spool->folder, name_of(copy->place, name), 0);
    }
    return kept;
}

bool spool_move(const struct spool *spool, const struct spooled *copy, int folder, const char *name)
{
    char own[NAME_SIZE];
    return renameat(spool->folder, name_of(copy->place, own), folder, name) == 0;
}
