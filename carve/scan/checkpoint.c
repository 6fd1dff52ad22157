#include "carve/scan/checkpoint.h"

#include <unistd.h>

#include "carve/scan/sweep.h"
#include "lib/api/output.h"

enum {
    SECONDS_BETWEEN_SAVES = 2
};

static bool same_text(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static enum salvor_status refuse_other_source(const char *path)
{
    return fail(
        SALVOR_ERROR_REFUSED,
        "%s is from a scan of another source, or the source has changed since; start again with --force",
        path);
}

static enum salvor_status check_same_scan(const char *path, const salvor_case *earlier,
                                          const salvor_case *found)
{
    bool same_depth = earlier->depth == found->depth || earlier->depth == SCAN_UNRECORDED;
    if (earlier->method != found->method || !same_depth || !same_text(earlier->codepage, found->codepage) ||
        !same_text(earlier->timezone, found->timezone) || !earlier->mapfile != !found->mapfile)
        return fail(SALVOR_ERROR_REFUSED,
                    "%s was begun by another command or with other options; give the same ones, or start "
                    "again with --force",
                    path);
    return SALVOR_OK;
}

/* ddrescue may have gone on since. The earlier scan would still give what it has gained as unread. */
static bool has_gained(struct source *source, const salvor_case *earlier)
{
    SCRATCH(scratch);
    struct ranges unread = source_unread(&scratch, source);
    EACH (range, &earlier->unread)
        if (ranges_invert(&scratch, &unread, range->start, range->end).count)
            return true;
    return false;
}

static enum salvor_status take_up(struct checkpoint *checkpoint, const char *path, salvor_case *earlier,
                                  bool *finished)
{
    TRY(database_open(&checkpoint->database, path, true));
    TRY(case_load_source(&checkpoint->database, earlier, &checkpoint->swept, finished));
    struct source *source = checkpoint->disk->source;
    if (earlier->source_size != source->size)
        return refuse_other_source(path);
    if (earlier->mapfile && source->options->mapfile && has_gained(source, earlier))
        return fail(
            SALVOR_ERROR_REFUSED,
            "%s gives more as read than when %s was begun; start again with --force, or with another output",
            source->options->mapfile, path);
    bool same_start = same_text(earlier->source_stamp, checkpoint->found->source_stamp);
    source_add_unread(source, &earlier->unread);
    if (!same_start && !source_has_stamp(source, earlier))
        return refuse_other_source(path);
    TRY(check_same_scan(path, earlier, checkpoint->found));
    if (*finished)
        return SALVOR_OK;
    if (checkpoint->swept % SECTOR && checkpoint->swept != earlier->source_size)
        database_reject(&checkpoint->database, "the sweep cannot have stopped at offset %" PRIu64,
                        checkpoint->swept);

    memos_load(&checkpoint->database, &checkpoint->memos);
    TRY(case_load_marks(&checkpoint->database, &checkpoint->disk->marks));
    /* Cards of one make start alike. */
    return sweep_confirms_marks(checkpoint->disk) ? check_interrupt(source->options)
                                                  : refuse_other_source(path);
}

static enum salvor_status publish(struct checkpoint *checkpoint)
{
    database_close(&checkpoint->database);
    database_remove_journals(checkpoint->path);
    TRY(output_publish(checkpoint->unfinished_path, checkpoint->path, true));
    checkpoint->finished = true;
    return SALVOR_OK;
}

static enum salvor_status resume(struct checkpoint *checkpoint, const char *path)
{
    CASE(earlier) = case_new();
    bool finished = false;
    checkpoint->resumable = true;
    TRY(take_up(checkpoint, path, earlier, &finished));
    if (path == checkpoint->path && !finished)
        return fail(SALVOR_ERROR_INPUT, "%s is unfinished; rename it to %s to resume it", path,
                    checkpoint->unfinished_path);
    checkpoint->finished = path == checkpoint->path;
    return finished && !checkpoint->finished ? publish(checkpoint) : SALVOR_OK;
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

static enum salvor_status save_sweep(struct checkpoint *checkpoint)
{
    if (!checkpoint->path)
        return SALVOR_OK;
    SCRATCH(scratch);
    salvor_case record = *checkpoint->found;
    record.unread = source_unread(&scratch, checkpoint->disk->source);
    TRY(case_save_sweep(&checkpoint->database, &record, &checkpoint->disk->marks, &checkpoint->memos,
                        checkpoint->swept));
    checkpoint->saved_at = clock_seconds();
    checkpoint->resumable = true;
    return SALVOR_OK;
}

static enum salvor_status save_if_due(void *context)
{
    struct checkpoint *checkpoint = context;
    return clock_seconds() - checkpoint->saved_at >= SECONDS_BETWEEN_SAVES ? save_sweep(checkpoint)
                                                                           : SALVOR_OK;
}

enum salvor_status checkpoint_open(struct checkpoint *checkpoint, const char *path, struct disk *disk,
                                   salvor_case *found)
{
    const salvor_options *options = disk->source->options;
    *checkpoint = (struct checkpoint){.disk = disk, .found = found, .saved_at = clock_seconds()};
    if (!path)
        return SALVOR_OK;
    TRY(output_check_case(path, found, options, options->force || options->resume));
    const char *unfinished_path = pool_format(&disk->pool, "%s" UNFINISHED_SUFFIX, path);
    bool begun = has_progress(unfinished_path);
    if (begun && !options->resume && !options->force)
        return fail(
            SALVOR_ERROR_REFUSED,
            "an interrupted scan has left %s; use --resume to go on with it, or --force to start again",
            unfinished_path);
    checkpoint->memos = (struct memos){.on_pause = save_if_due, .context = checkpoint};
    checkpoint->path = path;
    checkpoint->unfinished_path = unfinished_path;
    if (options->resume && (begun || access(path, F_OK) == 0))
        return resume(checkpoint, begun ? unfinished_path : path);
    return database_create(&checkpoint->database, unfinished_path);
}

static enum salvor_status pass_on(struct checkpoint *checkpoint, enum salvor_status status)
{
    const salvor_options *options = checkpoint->disk->source->options;
    if (status == SALVOR_ERROR_INTERRUPTED || (status != SALVOR_OK && is_halted(options))) {
        TRY(save_sweep(checkpoint));
        return check_interrupt(options);
    }
    /* A source that was turned down will be turned down again. */
    if (status == SALVOR_ERROR_INPUT)
        checkpoint->resumable = false;
    return status;
}

enum salvor_status checkpoint_advance(struct checkpoint *checkpoint, uint64_t swept,
                                      enum salvor_status status)
{
    TRY(pass_on(checkpoint, status));
    checkpoint->swept = swept;
    return save_if_due(checkpoint);
}

enum salvor_status checkpoint_finish(struct checkpoint *checkpoint, enum salvor_status status)
{
    TRY(pass_on(checkpoint, status));
    if (!checkpoint->path)
        return SALVOR_OK;
    TRY(case_save_results(&checkpoint->database, checkpoint->found, &checkpoint->disk->marks));
    checkpoint->resumable = true;
    return publish(checkpoint);
}

void checkpoint_close(struct checkpoint *checkpoint)
{
    database_close(&checkpoint->database);
    pool_clear(&checkpoint->memos.pool);
    if (checkpoint->unfinished_path && !checkpoint->resumable)
        unlink(checkpoint->unfinished_path);
}
