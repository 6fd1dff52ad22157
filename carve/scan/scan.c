/* The scanner's entry points: from a source to a case. */
#include <unistd.h>

#include "carve/assemble/solver.h"
#include "carve/disk/foreign.h"
#include "carve/disk/locate.h"
#include "carve/disk/partition_audit.h"
#include "carve/films/mend.h"
#include "carve/scan/carve.h"
#include "carve/scan/checkpoint.h"
#include "carve/scan/deep.h"
#include "carve/scan/examine.h"
#include "carve/scan/finish.h"
#include "carve/scan/forecast.h"
#include "carve/scan/remarks.h"
#include "carve/scan/sweep.h"
#include "carve/volumes/surveyor.h"
#include "lib/api/call.h"
#include "lib/api/spool.h"
#include "lib/api/survey.h"
#include "lib/base/text.h"
#include "lib/case/filter.h"

#define DIGEST_STEP (4 * MIB)

static enum salvor_status begin_case(struct disk *disk, const struct call *call, enum method method)
{
    const salvor_options *options = call->options;
    TRY(mend_check_reference(options));
    TRY(disk_open(disk, call->input, options));
    struct source *source = disk->source;
    TRY(refuse_packed(source));
    remark_if_mounted(source);
    remark_on_mapfile(source);

    salvor_case *found = *call->result = case_new();
    char stamp[DIGEST_TEXT_SIZE];
    source_stamp(source, stamp);
    TRY(check_interrupt(options));
    found->method = method;
    found->depth = options->deep ? SCAN_DEEP : options->quick ? SCAN_QUICK : SCAN_NORMAL;
    found->source_path = pool_string(&found->pool, source->path);
    found->source_kind = source->kind;
    found->source_size = found->volumes.at[0]->length = source->size;
    found->source_stamp = pool_string(&found->pool, stamp);
    found->mapfile =
        options->mapfile ? text_escape(&found->pool, options->mapfile, strlen(options->mapfile), "") : NULL;
    found->codepage = pool_string(&found->pool, options->codepage);
    found->timezone = pool_string(&found->pool, options->timezone);
    return SALVOR_OK;
}

static enum salvor_status audit_volumes(struct disk *disk, salvor_case *found)
{
    TRY(check_interrupt(disk->source->options));
    partitions_audit(disk, found);
    finish_extents(disk, found);
    return SALVOR_OK;
}

static void survey_copy(const struct disk *disk, salvor_case *found)
{
    PUSH(&found->pool, &found->volumes, volume_new(NULL, 0, disk->source->size));
    survey_folder(disk, *LAST(&found->volumes));
}

static void digest_source(struct source *source, salvor_options *options, salvor_case *found)
{
    SCRATCH(scratch);
    DIGEST(digest);
    const char *recorded = source->container ? source->container->md5 : NULL;
    digest_widen(&digest, options->hashes | (recorded ? 1U << HASH_MD5 : 0));
    uint8_t *block = pool_alloc(&scratch, DIGEST_STEP, 1);
    progress_begin(options, "hashing", source->size);
    for (uint64_t at = 0; at < source->size && !is_interrupted(options); at += DIGEST_STEP) {
        size_t size = MIN(DIGEST_STEP, source->size - at);
        source_read(source, at, block, size);
        digest_add(&digest, block, size);
        progress_add(options, size);
    }
    char text[DIGEST_TEXT_SIZE];
    struct hash_texts older;
    digest_finish_all(&digest, text, &older);
    hashes_keep(&found->pool, found->source_hashes, &older);
    found->source_sha256 = pool_string(&found->pool, text);
    if (recorded && strcmp(recorded, older.of[HASH_MD5]) != 0)
        volume_report(found->volumes.at[0], FINDING_SOURCE_DIGEST_DIFFERS, NOWHERE, NULL,
                      "It records the MD5 %s, and its bytes have %s.", recorded, older.of[HASH_MD5]);
}

/* The surest comes first, and takes its space out of the way of the rest. */
static enum salvor_status recover_content(const struct disk *disk, salvor_options *options,
                                          salvor_case *found, struct memos *memos)
{
    TRY(examine_files(disk, options, found, EXAMINE_PLACED));
    if (!options->quick) {
        SOLVER(solver);
        TRY(solver_run(&solver, disk, options, found, memos));
        solver_name_results(&solver);
    }
    TRY(examine_files(disk, options, found, EXAMINE_REST));
    TRY(carve_files(disk, options, found));
    if (!options->quick)
        TRY(mend_recordings(disk, options, found));
    TRY(examine_files(disk, options, found, EXAMINE_REST));
    return options->deep ? deep_check_films(disk, options, found) : SALVOR_OK;
}

static void drop_unselected(struct volume *volume, const struct filter *filter)
{
    EACH_OF (file, &volume->files)
        file->discarded =
            !filter_selects_content(filter, file) || (file->mended_from && file->mended_from->discarded);
    volume_drop_discarded(volume);
}

/* Everything after the sweep. */
static enum salvor_status study(struct disk *disk, salvor_options *options, salvor_case *found,
                                struct memos *memos)
{
    struct ranges sound = {0};
    bool carving_only = found->method == METHOD_CARVE;
    progress_begin(options, "surveying", 0);
    if (!carving_only && disk->source->kind == SOURCE_FOLDER)
        survey_copy(disk, found);
    else if (!carving_only)
        locate_volumes(disk, found, &sound);
    if (!carving_only)
        TRY(audit_volumes(disk, found));
    TRY(recover_content(disk, options, found, memos));
    if (carving_only)
        drop_unselected(found->volumes.at[0], &options->filter);
    if (options->sha256 && disk->source->kind != SOURCE_FOLDER)
        digest_source(disk->source, options, found);
    return finish_case(disk, found);
}

/* A resumed sweep goes on from the first stage in which it had put something off. */
static enum salvor_status sweep_rest(struct disk *disk, salvor_options *options,
                                     struct checkpoint *checkpoint)
{
    const salvor_case *found = checkpoint->found;
    uint64_t size = disk->source->size;
    /* A quick scan needs no walk of a live file. That is cheaper than reading the others again only on a
     * device, or if all are being copied anyway. */
    disk->ahead.spool = spool_begin(options, found);
    disk->ahead.wanted = !options->quick || disk->source->kind == SOURCE_DEVICE || disk->ahead.spool;
    disk->ahead.vouched.quick = options->quick;
    if (disk->ahead.spool && found->method != METHOD_CARVE)
        TRY(checkpoint_advance(checkpoint, checkpoint->swept, forecast_files(disk, found, options)));
    progress_begin(options, "sweeping", size);
    progress_add(options, checkpoint->swept);
    for (uint64_t at = checkpoint->swept; at < size;) {
        enum salvor_status status = sweep_stage(disk, options, &at, size);
        TRY(checkpoint_advance(checkpoint, disk->postponed.count ? checkpoint->swept : at, status));
    }
    return checkpoint_advance(checkpoint, size, sweep_catch_up(disk, options));
}

/* A card that comes back has another name. If it is the card of the finished case, the case takes that name.
 */
static enum salvor_status follow_source(salvor_case *found, const struct source *source,
                                        const salvor_options *options)
{
    SOURCE(same);
    if (strcmp(found->source_path, source->path) == 0)
        return SALVOR_OK;
    found->source_path = pool_string(&found->pool, source->path);
    found->source_kind = source->kind;
    TRY(source_reopen(found, options, &same));
    return case_save_source_path(found);
}

static enum salvor_status scan_by(const struct call *call, enum method method)
{
    DISK(disk);
    CHECKPOINT(checkpoint);
    salvor_options *options = call->options;
    TRY(begin_case(&disk, call, method));
    salvor_case *found = *call->result;
    TRY(checkpoint_open(&checkpoint, call->output, &disk, found));

    if (!checkpoint.finished) {
        if (disk.source->kind != SOURCE_FOLDER || method == METHOD_CARVE)
            TRY(sweep_rest(&disk, options, &checkpoint));
        TRY(checkpoint_finish(&checkpoint, study(&disk, options, found, &checkpoint.memos)));
    }
    if (call->output) {
        /* What the caller goes on with is what the database holds, and nothing else. */
        marks_clear(&disk.marks);
        salvor_close(found);
        *call->result = NULL;
        TRY(case_load(call->output, call->result));
        TRY(follow_source(*call->result, disk.source, options));
    }
    (*call->result)->bytes_read = atomic_load(&disk.source->bytes_read);
    return SALVOR_OK;
}

static enum salvor_status scan(const struct call *call)
{
    return scan_by(call, METHOD_SCAN);
}

static enum salvor_status carve(const struct call *call)
{
    return scan_by(call, METHOD_CARVE);
}

/* Surveys the volumes that are where they should be, and then sweeps only what they leave in doubt. */
static enum salvor_status locate_quickly(struct disk *disk, salvor_options *options, bool deep,
                                         salvor_case *found)
{
    struct pool *pool = &disk->pool;
    uint64_t size = disk->source->size;
    struct ranges wanted = disk_header_places(disk);
    struct ranges sound = {0};
    if (!deep) {
        TRY(sweep_ranges(disk, options, &wanted));
        locate_volumes(disk, found, &sound);
    }
    if (disk->as_mounted)
        return SALVOR_OK;
    bool all_sound = found->volumes.count > 1;
    EACH_OF (volume, &found->volumes)
        all_sound &= !volume->format || ranges_contain(&sound, volume->offset);
    size_t marks_before = disk->marks.total;

    /* What a GPT that may be stale gives to other systems can hold its successor, and so needs the sweep. */
    if (disk->table.scheme != SCHEME_GPT || disk->table.in_force)
        EACH (range, &disk->foreign)
            ranges_add(pool, &sound, range->start, range->end);
    struct ranges doubtful = ranges_invert(pool, &sound, 0, size);
    EACH (range, &doubtful)
        ranges_add(pool, &wanted, round_down(range->start, SECTOR), range->end);
    marks_clear(&disk->marks);
    progress_begin(options, "sweeping", ranges_total(&wanted));
    TRY(sweep_ranges(disk, options, &wanted));
    if (!all_sound || disk->marks.total != marks_before)
        locate_volumes(disk, found, &sound);
    return SALVOR_OK;
}

static enum salvor_status check(const struct call *call)
{
    DISK(disk);
    TRY(begin_case(&disk, call, METHOD_CHECK));
    salvor_case *found = *call->result;
    disk.metadata_only = !call->options->deep;
    if (disk.source->kind == SOURCE_FOLDER)
        survey_copy(&disk, found);
    else
        TRY(locate_quickly(&disk, call->options, call->options->deep, found));
    TRY(audit_volumes(&disk, found));
    TRY(foreign_refuse_alone(found));
    if (call->options->deep) {
        TRY(examine_files(&disk, call->options, found, EXAMINE_REST));
        TRY(deep_check_films(&disk, call->options, found));
    }
    TRY(finish_case(&disk, found));
    found->bytes_read = atomic_load(&disk.source->bytes_read);
    return SALVOR_OK;
}

enum salvor_status survey_source(struct source *source, const salvor_case *like, enum survey_manner manner,
                                 salvor_options *options, salvor_case **result)
{
    DISK(disk);
    TRY(disk_borrow(&disk, source, like));
    salvor_case *found = *result = case_new();
    found->method = METHOD_CHECK;
    found->source_path = like->source_path;
    found->source_size = found->volumes.at[0]->length = source->size;
    disk.metadata_only = disk.in_passing = true;
    disk.as_mounted = manner == SURVEY_AS_MOUNTED;
    TRY(locate_quickly(&disk, options, false, found));
    partitions_audit(&disk, found);
    finish_extents(&disk, found);
    return finish_case(&disk, found);
}

enum salvor_status salvor_scan(const char *source, const char *case_path, salvor_options *options,
                               salvor_case **result)
{
    return run_call(
        scan, (struct call){.options = options, .input = source, .output = case_path, .result = result});
}

enum salvor_status salvor_carve(const char *source, const char *case_path, salvor_options *options,
                                salvor_case **result)
{
    return run_call(
        carve, (struct call){.options = options, .input = source, .output = case_path, .result = result});
}

enum salvor_status salvor_check(const char *source, salvor_options *options, salvor_case **result)
{
    return run_call(check, (struct call){.options = options, .input = source, .result = result});
}
