/* Copies runs to files, hashing as it goes. Knows no format. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/call.h"
#include "lib/api/output.h"
#include "lib/api/spool.h"
#include "lib/base/io.h"
#include "lib/base/parallel.h"
#include "lib/case/case.h"
#include "lib/case/content.h"
#include "lib/case/filter.h"
#include "lib/case/paths.h"
#include "lib/case/unread.h"
#include "recover/extract/by_date.h"
#include "recover/extract/destination.h"
#include "recover/extract/record.h"

enum {
    UNFINISHED_NAME_SIZE = 48,
    COARSEST_CLOCK = 2, /* seconds, as FAT keeps them */
};

struct job {
    struct file *file;
    const struct spooled *spooled; /* the copy that the scan has made of it, or NULL */
    char sha256[DIGEST_TEXT_SIZE]; /* empty until the file is written */
    struct hash_texts older;
    bool held_back; /* it met a new read error, and still has its unfinished name */
    bool refused;   /* the destination would not take it */
};

struct copier {
    struct pool pool;
    uint8_t *block;
    struct digest digest;
    int folder; /* that of the last file, or -1 */
    const char *folder_path;
    size_t folder_path_size;
};

struct extraction {
    const salvor_case *found;
    struct source *source;
    salvor_options *options;
    const char *top_path;
    int top;
    bool was_unfinished; /* an earlier run into the folder */
    struct write_behind behind;
    VEC(struct job) jobs;
    struct copier copiers[MOST_WORKERS];
};

static enum salvor_status open_folder(const struct extraction *extraction, const char *path, size_t size,
                                      int *folder)
{
    *folder = io_open_folder(extraction->top, path, size, true);
    if (*folder >= 0)
        return SALVOR_OK;
    if (errno == ELOOP || errno == ENOTDIR)
        return fail(SALVOR_ERROR_REFUSED,
                    "cannot write into %s/%.*s: a symbolic link or a file stands in the place of a folder",
                    extraction->top_path, (int)size, path);
    return fail_system("cannot create the folder %s/%.*s", extraction->top_path, (int)size, path);
}

/* Opens the file's folder, and leaves the last part of its path in `name`. */
static enum salvor_status enter_folder(const struct extraction *extraction, struct copier *copier,
                                       const struct file *file, const char **name)
{
    *name = strrchr(file->output, '/') + 1;
    size_t size = (size_t)(*name - 1 - file->output);
    if (copier->folder >= 0 && size == copier->folder_path_size &&
        memcmp(file->output, copier->folder_path, size) == 0)
        return SALVOR_OK;
    io_close(&copier->folder);
    copier->folder_path = file->output;
    copier->folder_path_size = size;
    return open_folder(extraction, file->output, size, &copier->folder);
}

static const char *unfinished_name(const struct file *file, char name[UNFINISHED_NAME_SIZE])
{
    (void)snprintf(name, UNFINISHED_NAME_SIZE, UNFINISHED_PREFIX "%zu" UNFINISHED_SUFFIX, file->id);
    return name;
}

/* A file system that cannot store a time is no reason to give up a file. */
static void set_times(int descriptor, const struct file *file)
{
    int64_t accessed = file->accessed == NO_TIME ? file->modified : file->accessed;
    if (file->modified != NO_TIME)
        (void)futimens(descriptor, (struct timespec[]){{.tv_sec = accessed}, {.tv_sec = file->modified}});
}

static bool meets_new_error(const struct extraction *extraction, const struct file *file)
{
    SCRATCH(scratch);
    EACH (run, &file->runs) {
        struct ranges believed =
            ranges_invert(&scratch, &extraction->found->unread, run->offset, run->offset + run->length);
        EACH (range, &believed)
            if (source_is_unread(extraction->source, range->start, range->end - range->start))
                return true;
    }
    return false;
}

static enum salvor_status copy_content(struct extraction *extraction, struct copier *copier, struct job *job,
                                       int out)
{
    const struct file *file = job->file;
    struct transfer transfer = {
        extraction->source, content_of_file(file), file_stored_size(file), out,
        copier->block,      &copier->digest,       &extraction->behind,    extraction->options};
    if (!transfer_run(&transfer))
        return fail_system("cannot write %s/%s", extraction->top_path, file->output);
    TRY(check_interrupt(extraction->options));
    job->held_back = transfer.incomplete && meets_new_error(extraction, file);
    set_times(out, file);
    return SALVOR_OK;
}

/* Gives the copy that the scan has made the file's unfinished name, its times and its digests. */
static bool take_spooled(const struct extraction *extraction, const struct copier *copier, struct job *job,
                         const char *unfinished)
{
    const struct spooled *copy = job->spooled;
    if (!copy || !spool_move(extraction->options->spool, copy, copier->folder, unfinished))
        return false;
    DESCRIPTOR(moved) = openat(copier->folder, unfinished, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    set_times(moved, job->file);
    memcpy(job->sha256, copy->sha256, sizeof job->sha256);
    job->older = copy->older ? *copy->older : (struct hash_texts){0};
    progress_add(extraction->options, file_stored_size(job->file));
    return true;
}

static enum salvor_status write_anew(struct extraction *extraction, struct copier *copier, struct job *job,
                                     const char *unfinished)
{
    const int flags = O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC;
    DESCRIPTOR(out) = openat(copier->folder, unfinished, flags, 0666);
    if (out < 0 && errno == EEXIST && unlinkat(copier->folder, unfinished, 0) == 0)
        out = openat(copier->folder, unfinished, flags, 0666);
    if (out < 0)
        return fail_system("cannot create %s/%s", extraction->top_path, job->file->output);
    enum salvor_status status = copy_content(extraction, copier, job, out);
    if (!io_finish(&out) && status == SALVOR_OK)
        status = fail_system("cannot write %s/%s", extraction->top_path, job->file->output);
    digest_finish_all(&copier->digest, job->sha256, &job->older);
    return status;
}

/* Only a whole file ever has its final name, so a resumed run hashes it and spares the medium. */
static bool adopt_earlier_copy(const struct extraction *extraction, struct copier *copier, struct job *job,
                               const char *name)
{
    const struct file *file = job->file;
    DESCRIPTOR(earlier) =
        openat(copier->folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOATIME | O_CLOEXEC);
    struct stat info;
    uint64_t size = file_stored_size(file);
    if (earlier < 0 || fstat(earlier, &info) != 0 || !S_ISREG(info.st_mode) ||
        (uint64_t)info.st_size != size || (file->modified != NO_TIME && info.st_mtime != file->modified))
        return false;
    bool whole = true;
    for (uint64_t at = 0; whole && at < size; at += TRANSFER_BLOCK_SIZE) {
        size_t step = MIN(TRANSFER_BLOCK_SIZE, size - at);
        whole = io_read(earlier, at, copier->block, step) && !is_interrupted(extraction->options);
        digest_add(&copier->digest, copier->block, step);
    }
    digest_finish_all(&copier->digest, job->sha256, &job->older);
    if (!whole || (file->sha256 && strcmp(file->sha256, job->sha256) != 0))
        job->sha256[0] = '\0';
    progress_add(extraction->options, job->sha256[0] ? size : 0);
    return job->sha256[0];
}

/* A crash can tear a copy, but leaves its date. Any other difference is its owner's work. */
static bool leave_changed_copy(const struct extraction *extraction, const struct copier *copier,
                               const struct file *file, const char *name)
{
    struct stat info;
    if (!file->sha256 || fstatat(copier->folder, name, &info, AT_SYMLINK_NOFOLLOW) != 0 ||
        !S_ISREG(info.st_mode) || !info.st_size)
        return false;
    bool has_own_date = file->modified == NO_TIME || llabs(info.st_mtime - file->modified) <= COARSEST_CLOCK;
    if ((extraction->was_unfinished && has_own_date) ||
        compare_copy(extraction->top, file->output, file, extraction->options) != COPY_DIFFERS)
        return false;
    warn_user(extraction->options,
              "%s/%s has been changed since it was written, and stays so; --force replaces it",
              extraction->top_path, file->output);
    return true;
}

/* A copy that has the recorded digest is better than what the source gives now. */
static bool has_better_copy(const struct extraction *extraction, const struct job *job)
{
    const struct file *file = job->file;
    return file->sha256 && strcasecmp(file->sha256, job->sha256) != 0 &&
           compare_copy(extraction->top, file->output, file, extraction->options) == COPY_SAME;
}

static enum salvor_status give_name(const struct extraction *extraction, const struct copier *copier,
                                    const struct job *job, const char *name)
{
    const struct file *file = job->file;
    char unfinished[UNFINISHED_NAME_SIZE];
    struct stat there;
    if (has_better_copy(extraction, job)) {
        unlinkat(copier->folder, unfinished_name(file, unfinished), 0);
        warn_user(extraction->options, "%s/%s stays as it was first extracted", extraction->top_path,
                  file->output);
        return SALVOR_OK;
    }
    /* An interrupted comparison has shown nothing. */
    if (file->sha256)
        TRY(check_interrupt(extraction->options));
    /* The source may itself have been extracted to this folder. */
    if (!extraction->options->created_folder &&
        fstatat(copier->folder, name, &there, AT_SYMLINK_NOFOLLOW) == 0 &&
        source_is_file(extraction->source, &there))
        return fail(SALVOR_ERROR_REFUSED, "%s/%s is the source; write the output somewhere else",
                    extraction->top_path, file->output);
    if (renameat(copier->folder, unfinished_name(file, unfinished), copier->folder, name) != 0)
        return fail_system("cannot create %s/%s", extraction->top_path, file->output);
    return SALVOR_OK;
}

static enum salvor_status write_one(struct extraction *extraction, size_t index, unsigned worker)
{
    struct copier *copier = &extraction->copiers[worker];
    struct job *job = &extraction->jobs.at[index];
    const char *name = NULL;
    if (!copier->block) {
        copier->block = pool_alloc(&copier->pool, TRANSFER_BLOCK_SIZE, 1);
        copier->digest = digest_open();
        digest_widen(&copier->digest, extraction->options->hashes);
    }
    TRY(enter_folder(extraction, copier, job->file, &name));
    if (extraction->options->resume && (adopt_earlier_copy(extraction, copier, job, name) ||
                                        leave_changed_copy(extraction, copier, job->file, name)))
        return SALVOR_OK;

    char unfinished[UNFINISHED_NAME_SIZE];
    unfinished_name(job->file, unfinished);
    enum salvor_status status = take_spooled(extraction, copier, job, unfinished)
                                    ? SALVOR_OK
                                    : write_anew(extraction, copier, job, unfinished);
    if (status == SALVOR_OK && !job->held_back)
        status = give_name(extraction, copier, job, name);
    if (status != SALVOR_OK) {
        job->sha256[0] = '\0';
        unlinkat(copier->folder, unfinished, 0);
    }
    return status;
}

/* Whether the next file would fail in the same way. */
static bool is_fault_of_disk(int cause)
{
    return cause == ENOSPC || cause == EDQUOT || cause == EROFS || cause == EIO || cause == ENODEV ||
           cause == ENOTCONN;
}

static enum salvor_status extract_one(void *context, size_t index, unsigned worker)
{
    struct extraction *extraction = context;
    enum salvor_status status = write_one(extraction, index, worker);
    if (status != SALVOR_ERROR_IO || is_interrupted(extraction->options) || is_fault_of_disk(error_cause()))
        return status;
    warn_user(extraction->options, "%s", salvor_error());
    extraction->jobs.at[index].refused = true;
    return SALVOR_OK;
}

/* A file with new gaps gets its name only once the case knows of them, or a resumed run would trust it. */
static enum salvor_status release_held_back(struct extraction *extraction, bool recorded)
{
    struct copier *copier = &extraction->copiers[0];
    EACH (job, &extraction->jobs) {
        char unfinished[UNFINISHED_NAME_SIZE];
        const char *name = NULL;
        if (!job->held_back || !job->sha256[0])
            continue;
        TRY(enter_folder(extraction, copier, job->file, &name));
        if (recorded && job->file->state != SALVOR_LOST)
            TRY(give_name(extraction, copier, job, name));
        else
            unlinkat(copier->folder, unfinished_name(job->file, unfinished), 0);
    }
    return SALVOR_OK;
}

/* Creates the folders that hold no file, and dates all, which only lasts once their content is complete. */
static enum salvor_status finish_folders(const struct extraction *extraction, const struct volume *volume)
{
    for (size_t i = volume->files.count; i--;) {
        const struct file *file = volume->files.at[i];
        if (file->kind != KIND_FOLDER)
            continue;
        TRY(check_interrupt(extraction->options));
        DESCRIPTOR(folder) = -1;
        if (!filter_extracts(&extraction->options->filter, file))
            folder = io_open_folder(extraction->top, file->output, strlen(file->output), false);
        else if (!extraction->found->unwritten)
            TRY(open_folder(extraction, file->output, strlen(file->output), &folder));
        else
            (void)open_folder(extraction, file->output, strlen(file->output), &folder);
        if (folder >= 0)
            set_times(folder, file);
    }
    return SALVOR_OK;
}

static int in_source_order(const void *left, const void *right)
{
    const struct file *a = ((const struct job *)left)->file;
    const struct file *b = ((const struct job *)right)->file;
    return file_offset(a) != file_offset(b) ? ORDER(file_offset(a), file_offset(b)) : ORDER(a->id, b->id);
}

static enum salvor_status record_results(struct extraction *extraction, salvor_case *found)
{
    bool is_news = unread_account(found, extraction->source);
    bool beside_case = folder_holds_case(extraction->top, found);
    found->changed = 0;
    EACH (job, &extraction->jobs) {
        found->unwritten += job->refused;
        if (!job->sha256[0] || job->file->state == SALVOR_LOST ||
            record_copy(job->file, job->sha256, &job->older, beside_case))
            continue;
        warn_user(extraction->options,
                  "%s differs from what was first extracted, whose digest the case keeps%s",
                  job->file->output, unread_bytes(job->file) ? "; part of it cannot be read" : "");
        found->changed++;
    }
    if (is_news || found->changed)
        case_index(found);
    found->bytes_read += atomic_load(&extraction->source->bytes_read);
    return found->case_path ? case_save_extraction(found) : SALVOR_OK;
}

static enum salvor_status extract_all(struct extraction *extraction, salvor_case *found)
{
    enum salvor_status status = parallel_on(source_readers(extraction->source), extraction->options,
                                            extraction->jobs.count, extract_one, extraction);
    char message[MESSAGE_SIZE];
    (void)snprintf(message, sizeof message, "%s", salvor_error());
    /* What was finished stays valid, whatever stopped the rest. */
    enum salvor_status recorded = record_results(extraction, found);
    enum salvor_status released = release_held_back(extraction, recorded == SALVOR_OK);
    if (status != SALVOR_OK) {
        found->unwritten = 0;
        return fail(status, "%s", message);
    }
    TRY(recorded);
    TRY(released);
    EACH_OF (volume, &found->volumes)
        TRY(finish_folders(extraction, volume));
    return SALVOR_OK;
}

/* Returns the size of all files. Sets `spooled` to that of the copies that are in the folder already. */
static uint64_t list_jobs(struct pool *pool, struct extraction *extraction, uint64_t *spooled)
{
    struct spool *spool = spool_finish(extraction->options, extraction->found);
    uint64_t total = 0;
    EACH_OF (file, &extraction->found->files) {
        if (filter_extracts(&extraction->options->filter, file)) {
            PUSH(pool, &extraction->jobs, (struct job){file, spool ? spool_claim(spool, file) : NULL});
            total += file_stored_size(file);
        }
    }
    SORT(&extraction->jobs, in_source_order);
    *spooled = spool ? spool_prune(spool) : 0;
    if (!spool)
        spool_remove(extraction->top, extraction->source);
    return total;
}

static void extraction_close(struct extraction *extraction)
{
    write_behind_close(&extraction->behind);
    spool_close(extraction->options);
    for (struct copier *copier = extraction->copiers; copier < extraction->copiers + MOST_WORKERS; copier++) {
        io_close(&copier->folder);
        digest_close(&copier->digest);
        pool_clear(&copier->pool);
    }
}

static enum salvor_status extract(const struct call *call)
{
    SCRATCH(scratch);
    SOURCE(source);
    salvor_case *found = call->found;
    found->unwritten = 0;
    salvor_options *options = call->options;
    TRY(source_reopen(found, options, &source));
    TRY(salvor_prepare_folder(call->output, source->path, options));
    DESCRIPTOR(top) = open(call->output, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (top < 0)
        return fail_system("cannot open the folder %s", call->output);
    if (output_needs_portable_names(top) != found->portable_names) {
        found->portable_names = !found->portable_names;
        case_index(found);
    }

    const struct destination destination = {top, call->output, found, source, options};
    CLOSED_BY(extraction_close)
    struct extraction extraction = {found,
                                    source,
                                    options,
                                    call->output,
                                    top,
                                    destination_is_unfinished(&destination),
                                    WRITE_BEHIND_INITIALIZER};
    for (size_t i = 0; i < MOST_WORKERS; i++)
        extraction.copiers[i].folder = -1;
    TRY(destination_claim(&destination));
    uint64_t spooled = 0;
    uint64_t total = list_jobs(&scratch, &extraction, &spooled);
    TRY(destination_check_room(&destination, spooled));
    progress_begin(options, "extracting", total);
    TRY(extract_all(&extraction, found));
    spool_close(options);
    if (options->by_date)
        TRY(sort_by_date(found, source, options, top, call->output));
    TRY(destination_sync(&destination, &extraction.behind));
    destination_release(&destination);
    EACH (job, &extraction.jobs)
        if (job->refused)
            return fail(SALVOR_ERROR_IO,
                        "%zu of the files could not be written, first %s/%s; all others are there",
                        found->unwritten, call->output, job->file->output);
    return SALVOR_OK;
}

enum salvor_status salvor_extract(salvor_case *found, const char *folder, salvor_options *options)
{
    return run_call(extract, (struct call){.options = options, .found = found, .output = folder});
}
