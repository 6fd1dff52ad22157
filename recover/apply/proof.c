#include "recover/apply/proof.h"

#include "lib/api/survey.h"
#include "lib/base/text.h"
#include "lib/formats/format.h"
#include "recover/apply/counterparts.h"
#include "recover/apply/surroundings.h"

enum {
    MOST_HARMS_NAMED = 3
};

struct proof {
    struct pool *pool;
    const salvor_case *found;
    const salvor_case *after;
    struct patches *patches;
    struct source *repaired;
    struct words harms;
    struct words *losses;
};

static const struct finding *first_finding(const salvor_case *found, enum finding_code code)
{
    EACH_OF (finding, &found->findings)
        if (finding->code == code)
            return finding;
    return NULL;
}

static bool is_users_file(const struct file *file)
{
    const struct format *format = file->volume->format ? format_by_name(file->volume->format) : NULL;
    return format && file_is_in_volume(file) && !(format->is_bookkeeping && format->is_bookkeeping(file));
}

static void expect_same(struct proof *proof, struct counterparts *counterparts, const struct file *file)
{
    if (!counterparts_take_same(counterparts, file))
        PUSH(&proof->patches->pool, &proof->harms,
             pool_format(proof->pool, "%s would no longer read the same", file->output));
}

/* The size that another system shows today, if that is more than the case believes. */
static uint64_t size_before(const struct file *file)
{
    const struct format *format = format_by_name(file->volume->format);
    return MAX(file->size, format->stated_size ? format->stated_size(file) : 0);
}

static void note_loss(struct proof *proof, const struct file *file, const struct file *left)
{
    struct pool *pool = &proof->patches->pool;
    if (!left)
        PUSH(pool, proof->losses, pool_format(pool, "remove the entry of %s", file->output));
    else if (!file_is_folder(file) && file->record && left->size < size_before(file))
        PUSH(pool, proof->losses,
             pool_format(pool, "cut %s from %" PRIu64 " to %" PRIu64 " bytes", file->output,
                         size_before(file), left->size));
}

/* Such entries have no rows, so only their folder can be named. */
static void note_senseless_entries(struct proof *proof)
{
    struct pool *pool = &proof->patches->pool;
    struct map named = {0};
    EACH_OF (finding, &proof->found->findings)
        if (finding->code == FINDING_ENTRY_INVALID && finding->file && file_is_folder(finding->file) &&
            !(*map_at(proof->pool, &named, finding->file->id))++)
            PUSH(pool, proof->losses,
                 pool_format(pool, "clear the entries that make no sense in %s", finding->file->output));
}

/* The intact files find their counterparts first, so that no doubtful one takes theirs. */
static void compare_with_case(struct proof *proof)
{
    SCRATCH(scratch);
    struct counterparts counterparts =
        counterparts_new(&scratch, proof->patches, proof->repaired, proof->after);
    VEC(const struct file *) others = {0};
    EACH_OF (volume, &proof->found->volumes) {
        EACH_OF (file, &volume->files) {
            if (!is_users_file(file) || file->kind == KIND_ROOT)
                continue;
            if (file->state == SALVOR_INTACT && !file_is_folder(file))
                expect_same(proof, &counterparts, file);
            else if (file->kind != KIND_OBJECT)
                PUSH(&scratch, &others, file);
        }
    }
    EACH_OF (file, &others) {
        const struct file *left = counterparts_take_like(&counterparts, file);
        if (!left && !file_is_folder(file))
            left = counterparts_take_same(&counterparts, file);
        /* An empty folder that is given a new name has nothing left to be known by. */
        if (left || file->runs.count || !file_is_folder(file))
            note_loss(proof, file, left);
    }
    note_senseless_entries(proof);
}

/* Two folders that are sound where their entries put them fix the heap's place and the size of its clusters.
 */
static bool is_borne_out(struct pool *pool, const salvor_case *mounted, const struct volume *volume)
{
    struct map seen = {0};
    EACH_OF (finding, &mounted->findings)
        if (finding->file &&
            (finding->code == FINDING_FOLDER_LOST || finding->code == FINDING_DOT_ENTRY_WRONG))
            *map_at(pool, &seen, finding->file->id) = 1;
    size_t sound = 0;
    EACH_OF (file, &volume->files)
        sound += file->origin == SALVOR_LIVE && file->parent && file->parent->kind == KIND_FOLDER &&
                 !(*map_at(pool, &seen, file->parent->id))++;
    return sound >= 2;
}

/* An older volume often starts where the one that replaced it does. */
static bool is_current(const salvor_case *found, const struct volume *mounted)
{
    EACH_OF (volume, &found->volumes)
        if (volume->number && mounted->number && volume->offset == mounted->offset &&
            volume->length == mounted->length && strcmp(volume->format, mounted->format) == 0)
            return true;
    return false;
}

/* Whether the case shows that a driver takes this volume for something that it is not. */
static bool is_volume_refuted(const struct proof *proof, const salvor_case *mounted,
                              const struct volume *volume)
{
    EACH_OF (finding, &proof->found->findings)
        if (finding->offset == volume->offset &&
            ((finding->code == FINDING_OLDER_VOLUME && !is_current(proof->found, volume)) ||
             (finding->code == FINDING_SUPERBLOCK_DAMAGED && !is_borne_out(proof->pool, mounted, volume))))
            return true;
    return false;
}

static void compare_with_driver(struct proof *proof, const salvor_case *mounted)
{
    SCRATCH(scratch);
    struct map refuted = {0};
    EACH_OF (finding, &proof->found->findings)
        if (finding->code == FINDING_CHAIN_REFUTED)
            *map_at(&scratch, &refuted, finding->offset) = 1;
    struct counterparts counterparts =
        counterparts_new(&scratch, proof->patches, proof->repaired, proof->after);
    EACH_OF (volume, &mounted->volumes) {
        if (!volume->format || !format_by_name(volume->format)->has_chains ||
            is_volume_refuted(proof, mounted, volume))
            continue;
        EACH_OF (file, &volume->files)
            if (file->kind == KIND_FILE && file->origin == SALVOR_LIVE && file->state == SALVOR_INTACT &&
                is_users_file(file) && !map_get(&refuted, file_offset(file)))
                expect_same(proof, &counterparts, file);
    }
}

static void expect_clean(struct proof *proof)
{
    EACH_OF (finding, &proof->after->findings)
        if (finding_kinds[finding->code].severity == SEVERITY_DAMAGE ||
            (finding->code == FINDING_LIMIT_REACHED && proof->patches->list.count))
            PUSH(&proof->patches->pool, &proof->harms,
                 pool_format(proof->pool, "the result would have the finding %s (%s)",
                             finding_kinds[finding->code].code, finding->detail));
}

static enum salvor_status refuse(const struct proof *proof)
{
    const char *list = proof->harms.at[0];
    size_t named = MIN(proof->harms.count, (size_t)MOST_HARMS_NAMED);
    for (size_t i = 1; i < named; i++)
        list = pool_format(proof->pool, "%s; %s", list, proof->harms.at[i]);
    if (proof->harms.count > named)
        list = pool_format(proof->pool, "%s; and %zu more", list, proof->harms.count - named);
    return fail(SALVOR_ERROR_REFUSED,
                "the repair failed its proof, so nothing was written, and 'salvor extract' is the way to the "
                "files: %s",
                list);
}

enum salvor_status repair_prove(const salvor_case *found, struct patches *patches, salvor_options *options,
                                struct words *losses)
{
    SCRATCH(scratch);
    CASE(after) = NULL;
    CASE(mounted) = NULL;
    const struct finding *limit = first_finding(found, FINDING_LIMIT_REACHED);
    if (limit && patches->list.count)
        return fail(SALVOR_ERROR_REFUSED,
                    "the scan reached a limit, and is no ground for a repair; nothing was written: %s",
                    limit->detail);
    struct source *repaired = patches_applied(patches);
    TRY(survey_source(repaired, found, SURVEY_AS_CHECKED, options, &after));
    struct proof proof = {&scratch, found, after, patches, repaired, .losses = losses};
    if (patches->list.count)
        compare_with_case(&proof);
    if (patches->list.count && !patches->fresh) {
        TRY(survey_source(patches->source, found, SURVEY_AS_MOUNTED, options, &mounted));
        if (!proof.harms.count)
            compare_with_driver(&proof, mounted);
        surroundings_compare(&(struct surroundings){patches, found, mounted, after}, &proof.harms, losses);
    }
    expect_clean(&proof);
    TRY(check_interrupt(options));
    return proof.harms.count ? refuse(&proof) : SALVOR_OK;
}
