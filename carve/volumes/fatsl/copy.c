/* Makes the rows of a FAT-SL volume from a copy in an ordinary folder. */
#include "carve/volumes/fatsl/fatsl.h"
#include "lib/formats/heap.h"

static void lose_if_slot_file(struct volume *volume, struct file *folder, const char *name)
{
    struct fatsl_name parsed;
    if (!fatsl_read_name(name, false, &parsed))
        return;
    struct file *file = file_new(volume, folder, KIND_FILE, SALVOR_LIVE, name);
    file->linked = false;
    file_flaw(file, 0, 0, FLAW_UNPLACED);
}

void fatsl_survey_copy(const struct disk *disk, struct volume *volume)
{
    SCRATCH(scratch);
    const struct folder *folder = disk->source->folder;
    struct file **rows = NEW_ARRAY(&scratch, struct file *, folder->members.count + 1);
    rows[0] = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    for (size_t i = 0; i < folder->members.count; i++) {
        const struct member *member = &folder->members.at[i];
        if (member->kind == MEMBER_SKIPPED) {
            volume_report(volume, FINDING_FOLDER_ENTRY_SKIPPED, NOWHERE, NULL,
                          "'%s' is a link, a special file, or nested too deeply.", member->path);
            lose_if_slot_file(volume, rows[member->parent], member->name);
            continue;
        }
        struct file *file = rows[i + 1] =
            file_new(volume, rows[member->parent], member->kind == MEMBER_FOLDER ? KIND_FOLDER : KIND_FILE,
                     SALVOR_LIVE, member->name);
        file->size = member->size;
        file->modified = member->modified;
        runs_add(&volume->pool, &file->runs, 0, member->offset, member->size);
        if (!heap_name_is_valid(file->raw_name, file->raw_name_size))
            volume_report(volume, FINDING_NAME_INVALID, NOWHERE, file, "FAT does not allow the name '%s'.",
                          file->name);
    }
    fatsl_survey(disk, volume);
}
