/* The table of formats, and the helpers that every surveyor uses. */
#include "carve/volumes/surveyor.h"

#include "carve/assemble/guess.h"
#include "carve/volumes/cosmos/cosmos.h"
#include "carve/volumes/exfat/exfat.h"
#include "carve/volumes/fat/fat.h"
#include "carve/volumes/fatsl/fatsl.h"
#include "carve/volumes/sl5/sl5.h"
#include "carve/volumes/vstafs/vstafs.h"
#include "lib/base/limits.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

const struct surveyor *const surveyors[] = {
    &fat_surveyor, &exfat_surveyor, &sl5_surveyor, &cosmos_surveyor, &vstafs_surveyor,
};
const size_t surveyor_count = COUNT_OF(surveyors);

const struct layer *const layers[] = {&fatsl_layer};
const size_t layer_count = COUNT_OF(layers);

#define MOST_CANDIDATES ((size_t)8 * LIMIT_VOLUMES)

void survey_volume(const struct disk *disk, const struct candidate *candidate, struct volume *volume)
{
    candidate->surveyor->survey(disk, candidate, volume);
    volume_drop_discarded(volume);
    guess_first(disk, volume);
    for (size_t i = 0; i < layer_count; i++)
        if (layers[i]->base == candidate->surveyor->format)
            layers[i]->survey(disk, volume);
    volume_drop_discarded(volume);
}

void survey_folder(const struct disk *disk, struct volume *volume)
{
    for (size_t i = 0; i < layer_count; i++)
        if (layers[i]->format == disk->source->folder->format)
            layers[i]->survey_copy(disk, volume);
    volume_drop_discarded(volume);
}

bool candidates_may_look(const struct candidates *candidates, size_t *looked_at)
{
    return candidates->count < MOST_CANDIDATES && ++*looked_at <= 4 * MOST_CANDIDATES;
}

void candidates_add(struct candidates *candidates, struct candidate candidate, size_t probe_size)
{
    if (candidates->count >= MOST_CANDIDATES)
        return;
    if (candidate.probe)
        candidate.probe = pool_copy(&candidates->pool, candidate.probe, probe_size);
    if (!candidate.identity)
        candidate.identity = candidate.offset;
    PUSH(&candidates->pool, candidates, candidate);
}

void candidates_close(struct candidates *candidates)
{
    pool_clear(&candidates->pool);
}

/* An orphan without an entry has a name of our making. */
static bool has_listed_name(const struct file *file)
{
    return file->linked && !file->discarded && file->parent && file->slot != NOWHERE;
}

void survey_duplicate_names(struct volume *volume, struct folding folding)
{
    SCRATCH(scratch);
    SCRATCH(names);
    struct map last_child = {0};
    struct map seen = {0};
    size_t last_needed = 0;
    for (size_t i = 0; i < volume->files.count; i++)
        *map_at(&scratch, &last_child, (uintptr_t)volume->files.at[i]->parent) = i;
    for (size_t i = 0; i < volume->files.count; i++) {
        struct file *file = volume->files.at[i];
        if (!has_listed_name(file))
            continue;
        /* The names of folders that are done with would add a tenth to the memory that a full card takes. */
        if (i > last_needed) {
            pool_clear(&names);
            seen = (struct map){0};
        }
        last_needed = MAX(last_needed, map_get(&last_child, (uintptr_t)file->parent));
        char *name = text_fold(&names, folding.kind == FOLD_NOTHING ? file->name : file->raw_name, folding);
        if ((*map_at_name(&names, &seen, file->parent, name))++)
            volume_report(volume, FINDING_NAME_DUPLICATE, file_offset(file), file,
                          "An earlier entry of the folder is named '%s' too.", file->name);
        pool_release(name);
    }
}
