/* The rebuild's entry points: plans every volume, and hands the patches on. */
#include "lib/api/call.h"
#include "lib/api/output.h"
#include "lib/case/unread.h"
#include "recover/apply/apply.h"
#include "recover/apply/proof.h"
#include "recover/apply/undo.h"
#include "recover/plan/rebuilder.h"
#include "recover/volumes/formats.h"

static const struct rebuilder rebuilders[] = {
    {&fat_format, plan_fat}, {&fatsl_format, plan_fatsl},   {&exfat_format, plan_exfat},
    {&sl5_format, plan_sl5}, {&cosmos_format, plan_cosmos}, {&vstafs_format, plan_vstafs},
};

enum salvor_status repair_reject(const struct repair *repair, const char *problem)
{
    return fail(SALVOR_ERROR_INPUT, "volume %u cannot be rebuilt from this case: %s; was the case edited?",
                repair->volume->number, problem);
}

static bool needs_repair(const struct repair *repair)
{
    if (repair->patches->fresh || repair->options->renumber || volume_is_damaged(repair->volume))
        return true;
    EACH_OF (file, &repair->volume->files)
        if (file->linked && file_is_renamed(file))
            return true;
    return false;
}

static enum salvor_status plan_volume(struct repair *repair)
{
    const struct volume *volume = repair->volume;
    struct patches *patches = repair->patches;
    const struct rebuilder *rebuilder = NULL;
    for (size_t i = 0; i < COUNT_OF(rebuilders); i++)
        if (strcmp(rebuilders[i].format->name, volume->format) == 0)
            rebuilder = &rebuilders[i];
    if (!rebuilder)
        return repair_reject(repair, pool_format(repair->pool, "there is no format '%s'", volume->format));
    size_t before = patches->list.count;
    patches->fence = (struct range){volume->offset, volume->offset + volume->length};
    patches->size = patches->fresh ? 0 : MAX(patches->size, patches->fence.end);
    enum salvor_status status = rebuilder->plan(repair);
    if (status == SALVOR_ERROR_NO_ROOM && volume->findings_of[FINDING_ORPHAN_FOUND]) {
        patches->list.count = before;
        repair->cramped = true;
        status = rebuilder->plan(repair);
        if (status == SALVOR_OK)
            warn_user(repair->options, "volume %u has no room for lost+found, so its orphans are in the root",
                      volume->number);
    }
    TRY(status);
    if (patches->out_of_bounds)
        return repair_reject(repair, "a structure lies outside the volume");
    /* The promise that a healthy volume stays as it is does not rest on the rebuilders alone. */
    if (patches->list.count > before && !needs_repair(repair)) {
        patches->list.count = before;
        warn_user(repair->options,
                  "volume %u is sound and stays as it is; of edits to a case, only names apply to a "
                  "sound volume",
                  volume->number);
    }
    return check_interrupt(repair->options);
}

static enum salvor_status plan(const struct call *call, struct source **source, struct patches *patches,
                               struct words *losses)
{
    const salvor_case *found = call->found;
    if (found->volumes.count == 1)
        return fail(SALVOR_ERROR_INPUT,
                    "no volume was found on %s that salvor can repair, so there is nothing to rebuild; "
                    "'salvor extract' writes the "
                    "carved files",
                    found->source_path);
    if (call->options->image_size && found->source_kind != SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE, "--size applies only to an image that is made from a folder");
    TRY(source_reopen(found, call->options, source));
    patches->source = *source;
    patches->fresh = found->source_kind == SOURCE_FOLDER;
    patches->size = found->source_size;
    for (size_t i = 0; i < found->volumes.count; i++) {
        SCRATCH(scratch);
        struct repair repair = {&scratch, found,   case_volume_in_order(found, i),
                                *source,  patches, call->options};
        TRY(repair.volume->number ? plan_volume(&repair) : plan_partitions(&repair));
    }
    if (patches->out_of_bounds || !patches_sort(patches))
        return fail(
            SALVOR_ERROR_INPUT,
            "the case gives one place to two structures, or puts one outside the source; was it edited?");
    TRY(check_interrupt(call->options));
    return repair_prove(found, patches, call->options, losses);
}

static void account_for_reading(const struct call *call, struct source *source, const char *consequence)
{
    if (unread_account(call->found, source)) {
        case_index(call->found);
        warn_user(call->options, "more of the source failed to read than at the time of the scan; %s",
                  consequence);
    }
    call->found->bytes_read += atomic_load(&source->bytes_read);
}

static enum salvor_status rebuild(const struct call *call)
{
    SOURCE(source);
    PATCHES(patches);
    TRY(output_check_case(call->output, call->found, call->options, call->options->force));
    TRY(plan(call, &source, &patches, &(struct words){0}));
    TRY(apply_to_image(&patches, call->output, call->options));
    account_for_reading(call, source, "those parts are zeros in the image");
    return SALVOR_OK;
}

static enum salvor_status preview(const struct call *call)
{
    SOURCE(source);
    PATCHES(patches);
    struct words losses = {0};
    TRY(plan(call, &source, &patches, &losses));
    return apply_to_text(&patches, &losses, call->stream);
}

static enum salvor_status rebuild_in_place(const struct call *call)
{
    SOURCE(source);
    PATCHES(patches);
    if (call->found->source_kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_USAGE,
                    "a folder has no slots, so it cannot be repaired in place; write an image with -o");
    TRY(output_check_case(call->output, call->found, call->options, call->options->force));
    TRY(plan(call, &source, &patches, &(struct words){0}));
    TRY(apply_in_place(&patches, call->output, call->options));
    account_for_reading(call, source, "the repair has taken those parts for zeros");
    return SALVOR_OK;
}

enum salvor_status salvor_rebuild(salvor_case *found, const char *image, salvor_options *options)
{
    return run_call(rebuild, (struct call){.options = options, .found = found, .output = image});
}

enum salvor_status salvor_rebuild_preview(salvor_case *found, FILE *stream, salvor_options *options)
{
    return run_call(preview, (struct call){.options = options, .found = found, .stream = stream});
}

enum salvor_status salvor_rebuild_in_place(salvor_case *found, const char *undo_path, salvor_options *options)
{
    return run_call(rebuild_in_place, (struct call){.options = options, .found = found, .output = undo_path});
}
