/* Surveys an SL5 volume: the VTOC, the extents, deleted entries, and the gaps that are left. */
#include "carve/volumes/sl5/sl5.h"

#define DELETED_OWNER (UINT32_MAX - 1)

static void write_row(const struct sl5_survey *survey, const struct sl5_file *file)
{
    struct file *row = file->row;
    struct pool *pool = &survey->volume->pool;
    const char *listed = "";
    for (size_t i = 0; i < file->extent_count; i++) {
        const struct range *extent = &file->extents[i];
        bool placed = extent->start < extent->end && extent->end <= survey->sectors;
        uint64_t size = (placed || i ? MAX(extent->end, extent->start) - extent->start : 1) * SECTOR;
        if (placed) {
            runs_add(pool, &row->runs, row->size, sl5_offset(survey, extent->start), size);
            listed = pool_format(survey->pool, "%s%s%" PRIu64 "-%" PRIu64, listed, *listed ? ", " : "",
                                 extent->start, extent->end - 1);
        } else {
            file_flaw(row, row->size, size, FLAW_UNPLACED);
        }
        row->size += size;
    }
    fact_set_text(pool, &row->facts, "extents", listed);
    if (survey->probe.start_guessed)
        file_infer(row, "the start of the volume was deduced from where the files open and close");
    file_flaw_where(row, &file->shared, row->linked ? FLAW_SHARED : FLAW_OVERWRITTEN);
}

static void place_deleted(struct sl5_survey *survey, struct sl5_file *file)
{
    sl5_list_extents(file);
    for (size_t i = 0; i < file->extent_count; i++) {
        uint64_t end = MIN(file->extents[i].end, survey->sectors);
        for (uint64_t at = file->extents[i].start, past; at < end && survey->step_budget;
             at = past, survey->step_budget--) {
            past = ownership_stretch(&survey->owners, at, end);
            if (ownership_at(&survey->owners, at) == NOBODY)
                ownership_set(&survey->owners, at, past, DELETED_OWNER);
            else
                ranges_add(survey->pool, &file->shared, sl5_offset(survey, at), sl5_offset(survey, past));
        }
    }
    write_row(survey, file);
    file_infer(file->row, "its entry is deleted, and still gives its extents");
    if (file->shared.count)
        volume_report(survey->volume, FINDING_DELETED_OVERWRITTEN, file->shared.at[0].start, file->row,
                      "%" PRIu64 " of its sectors have been used again.",
                      ranges_total(&file->shared) / SECTOR);
}

static void check_free_head(struct sl5_survey *survey, uint64_t in_use)
{
    struct volume *volume = survey->volume;
    uint64_t head = survey->free_head;
    bool sound = !head || ownership_is_free(&survey->owners, head, head + 1);
    if (!survey->probe.k2)
        survey->facts.free_head = sound ? head : 0;
    /* The layout of the list's nodes was never published, so it cannot be made anew. */
    if (!sound)
        volume_report(volume, FINDING_FREE_SPACE_WRONG, sl5_offset(survey, survey->probe.vtoc), NULL,
                      "The free list starts at sector %" PRIu64
                      ", in a file or outside the volume. With its head at 0, %" PRIu64
                      " bytes stay unlisted.",
                      head, (volume->length / SECTOR - MIN(in_use, volume->length / SECTOR)) * SECTOR);
}

/* The end of the last sector that the VTOC or a file of the volume takes. */
static uint64_t reach_of(const struct sl5_survey *survey)
{
    uint64_t reach = sl5_offset(survey, survey->unlisted_end);
    EACH (extent, &survey->vtoc)
        reach = MAX(reach, sl5_offset(survey, extent->end));
    EACH_OF (file, &survey->volume->files)
        EACH (run, &file->runs)
            reach = file->linked ? MAX(reach, run->offset + run->length) : reach;
    return (reach - survey->probe.offset) / SECTOR;
}

struct sl5_facts sl5_survey(const struct disk *disk, const struct sl5_probe *probe, struct volume *volume)
{
    SCRATCH(scratch);
    /* Where the source simply stops, an extent past its end is cut off rather than wrong. */
    bool may_be_cut = volume->offset + volume->length + SECTOR > disk->source->size;
    struct sl5_survey survey = {
        .pool = &scratch,
        .disk = disk,
        .volume = volume,
        .root = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, ""),
        .probe = *probe,
        .sectors = may_be_cut ? SL5_MOST_SECTORS
                              : MAX(MIN(volume->length / SECTOR, (uint64_t)SL5_MOST_SECTORS),
                                    probe->vtoc + UINT64_C(1)),
        .facts = {.dialect = probe->k2 ? SL5_DIALECT_K2 : SL5_DIALECT_FSE,
                  .directory_slot = NOWHERE,
                  .label_slot = NOWHERE,
                  .last_sector = NOWHERE,
                  .vtoc_first = probe->vtoc,
                  .free_head = NOWHERE},
    };
    sl5_read_vtoc(&survey);

    sl5_settle_extents(&survey);
    uint64_t in_use = ranges_total(&survey.vtoc);
    EACH (file, &survey.files) {
        write_row(&survey, file);
        in_use += file->row->size / SECTOR;
    }
    uint64_t stated =
        survey.sized ? survey.sectors : MIN(volume->length / SECTOR, (uint64_t)SL5_MOST_SECTORS);
    volume->length = MAX(stated, reach_of(&survey)) * SECTOR;
    check_free_head(&survey, in_use);
    EACH (file, &survey.deleted)
        place_deleted(&survey, file);
    sl5_pass_on_gaps(&survey);
    volume->length = MAX(volume->length, reach_of(&survey) * SECTOR);
    survey.facts.sectors_in_use = reach_of(&survey);
    sl5_store_facts(volume, &survey.facts);
    survey_duplicate_names(volume, (struct folding){FOLD_NOTHING});
    return survey.facts;
}

static void survey_candidate(const struct disk *disk, const struct candidate *candidate,
                             struct volume *volume)
{
    sl5_survey(disk, candidate->probe, volume);
}

const struct surveyor sl5_surveyor = {
    .format = &sl5_format,
    .cues = &sl5_cues,
    .recognise = sl5_recognise,
    .locate = sl5_locate,
    .deduce = sl5_deduce,
    .survey = survey_candidate,
};
