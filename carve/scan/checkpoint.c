#include "carve/scan/checkpoint.h"

#include <time.h>
#include <unistd.h>

#include "lib/api/output.h"

enum {
    SECONDS_BETWEEN_SAVES = 2
};

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec;
}

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static enum salvor_status check_same_scan(const char *path, const salvor_case *earlier,
                                          const salvor_case *found)
{
    if (earlier->source_size != found->source_size || !same_text(earlier->source_stamp, found->source_stamp))
        return fail(
            SALVOR_ERROR_REFUSED,
            "%s is from a scan of another source, or the source has changed since; start again with --force",
            path);
    if (!same_text(earlier->method, found->method) || !same_text(earlier->codepage, found->codepage) ||
        !same_text(earlier->timezone, found->timezone) || !earlier->mapfile != !found->mapfile)
        return fail(SALVOR_ERROR_REFUSED,
                    "%s was begun by another command or with other options; give the same ones, or start "
                    "again with --force",
                    path);
    return SALVOR_OK;
}

static enum salvor_status take_up(struct journal *journal, const char *path, salvor_case *earlier,
                                  bool *finished)
{
    TRY(database_open(&journal->database, path, true));
    TRY(case_load_source(&journal->database, earlier, &journal->swept, finished));
    TRY(check_same_scan(path, earlier, journal->found));
    if (*finished)
        return SALVOR_OK;
    if (journal->swept % SECTOR && journal->swept != earlier->source_size)
        database_reject(&journal->database, "the sweep cannot have stopped at offset %" PRIu64,
                        journal->swept);
    source_add_unread(journal->scene->source, &earlier->unread);
    return case_load_marks(&journal->database, &journal->scene->marks);
}

static enum salvor_status publish(struct journal *journal)
{
    database_close(&journal->database);
    TRY(output_publish(journal->unfinished_path, journal->path, true));
    journal->finished = true;
    return SALVOR_OK;
}

static enum salvor_status resume(struct journal *journal, const char *path)
{
    salvor_case *earlier = case_new();
    bool finished = false;
    journal->resumable = true;
    enum salvor_status status = take_up(journal, path, earlier, &finished);
    salvor_close(earlier);
    TRY(status);
    if (path == journal->path && !finished)
        return fail(SALVOR_ERROR_INPUT, "%s is unfinished; rename it to %s to resume it", path,
                    journal->unfinished_path);
    journal->finished = path == journal->path;
    return finished && !journal->finished ? publish(journal) : SALVOR_OK;
}

/* A scan that was killed before its first save leaves an empty file, or one that SQLite rolls back. */
static bool has_progress(const char *path)
{
    DATABASE(database);
    if (database_open(&database, path, true) != SALVOR_OK)
        return false;
    struct query row = query_prepare(&database, "SELECT swept FROM source");
    return query_next(&row);
}

enum salvor_status journal_open(struct journal *journal, const char *path, struct scene *scene,
                                salvor_case *found)
{
    const salvor_options *options = scene->source->options;
    *journal = (struct journal){.scene = scene, .found = found, .saved_at = now()};
    if (!path)
        return SALVOR_OK;
    TRY(output_check_case(path, found, options, options->force || options->resume));
    const char *unfinished_path = pool_format(&scene->pool, "%s" UNFINISHED_SUFFIX, path);
    bool begun = has_progress(unfinished_path);
    if (begun && !options->resume && !options->force)
        return fail(
            SALVOR_ERROR_REFUSED,
            "an interrupted scan has left %s; use --resume to go on with it, or --force to start again",
            unfinished_path);
    journal->path = path;
    journal->unfinished_path = unfinished_path;
    if (options->resume && (begun || access(path, F_OK) == 0))
        return resume(journal, begun ? unfinished_path : path);
    return database_create(&journal->database, unfinished_path);
}

static enum salvor_status save_sweep(struct journal *journal)
{
    if (!journal->path)
        return SALVOR_OK;
    SCRATCH(scratch);
    salvor_case record = *journal->found;
    record.unread = source_unread(&scratch, journal->scene->source);
    TRY(case_save_sweep(&journal->database, &record, &journal->scene->marks, journal->swept));
    journal->saved_at = now();
    journal->resumable = true;
    return SALVOR_OK;
}

static enum salvor_status pass_on(struct journal *journal, enum salvor_status status)
{
    if (status == SALVOR_ERROR_INTERRUPTED)
        TRY(save_sweep(journal));
    /* A source that was turned down will be turned down again. */
    if (status == SALVOR_ERROR_INPUT)
        journal->resumable = false;
    return status;
}

enum salvor_status journal_advance(struct journal *journal, uint64_t swept, enum salvor_status status)
{
    TRY(pass_on(journal, status));
    journal->swept = swept;
    return now() - journal->saved_at >= SECONDS_BETWEEN_SAVES ? save_sweep(journal) : SALVOR_OK;
}

enum salvor_status journal_finish(struct journal *journal, enum salvor_status status)
{
    TRY(pass_on(journal, status));
    if (!journal->path)
        return SALVOR_OK;
    TRY(case_save_results(&journal->database, journal->found, &journal->scene->marks));
    journal->resumable = true;
    return publish(journal);
}

void journal_close(struct journal *journal)
{
    database_close(&journal->database);
    if (journal->unfinished_path && !journal->resumable)
        unlink(journal->unfinished_path);
}
