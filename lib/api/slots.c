/* What a program asks before and after it puts slot files back. */
#include "lib/formats/format.h"

static bool is_member(const struct file *file)
{
    return file->kind == KIND_FILE && file->linked && format_gives_name(file->raw_name);
}

enum salvor_status salvor_expect_slots(const salvor_case *found)
{
    const struct file *stray = NULL;
    const struct file *foreign = NULL;
    bool has_slots = false;
    EACH_OF (file, &found->files) {
        if (file->kind == KIND_FILE && fact_find(&file->facts, "slot"))
            return SALVOR_OK;
        stray = !stray && file->parent && is_member(file) ? file : stray;
        foreign = !foreign && fact_find(&file->facts, "moves-out") ? file : foreign;
    }
    EACH_OF (volume, &found->volumes)
        has_slots |= volume->number && salvor_volume_has_slots((const salvor_volume *)volume);
    if (stray)
        return fail(SALVOR_ERROR_INPUT,
                    "the slot files of %s are in %s, where no driver looks for them; extract them with "
                    "'salvor rescue', and reslot that folder",
                    found->source_path, stray->parent->output);
    if (foreign)
        return fail(SALVOR_ERROR_INPUT,
                    "no file in the slvol of %s has a name of the form #NNNNNNN.CCT; one is called '%s'",
                    found->source_path, foreign->name);
    if (has_slots && found->source_kind == SOURCE_FOLDER)
        return fail(SALVOR_ERROR_INPUT, "the slvol of %s is empty, so there is nothing to reslot",
                    found->source_path);
    return has_slots
               ? SALVOR_OK
               : fail(SALVOR_ERROR_INPUT,
                      "no FAT-SL volume was found in %s, so there is nothing to reslot; 'salvor rescue' and "
                      "'salvor rebuild' repair the other formats",
                      found->source_path);
}

size_t salvor_unsettled_slot_count(const salvor_case *found)
{
    size_t count = 0;
    EACH_OF (finding, &found->findings)
        count += finding->code == FINDING_SLOT_CONFLICT || finding->code == FINDING_SLOT_OUT_OF_RANGE ||
                 finding->code == FINDING_SLOT_RESTORED || finding->code == FINDING_ENTRY_POINT_DANGLING;
    return count;
}
