/* Surveys a CosmOS volume: the replicas, the three chains, and then how far each object goes. */
#include "carve/assemble/space.h"
#include "carve/volumes/cosmos/cosmos.h"

/* No layout of the objects was ever published, so each runs up to whatever is known to come next. */
static void measure_object(const struct cosmos_survey *survey, const struct ranges *known, struct file *file)
{
    uint64_t start = file_offset(file);
    struct range next = {survey->volume->offset + survey->volume->length, 0};
    ranges_next(known, start + SECTOR, next.start, &next);
    uint64_t end = source_trim_blank(survey->disk->source, start + SECTOR, next.start);
    file->size = file->runs.at[0].length = round_up(end - start, SECTOR);
    file->fragment = true;
    file_infer(file,
               "the format records no length, so it runs up to the next known structure, less blank blocks");
}

static void survey_cosmos(const struct disk *disk, const struct candidate *candidate, struct volume *volume)
{
    SCRATCH(scratch);
    const struct cosmos_probe *probe = candidate->probe;
    struct cosmos_survey survey = {&scratch, disk, volume, volume->length / SECTOR, probe->in_block_0};
    const struct cosmos_replicas *replicas = cosmos_elect(&survey);
    struct file *root = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    for (int kind = 0; kind < COSMOS_KINDS; kind++)
        cosmos_survey_chain(&survey, root, kind);

    uint64_t last_known = 0;
    EACH_OF (file, &volume->files)
        EACH (run, &file->runs)
            last_known = MAX(last_known, (run->offset + run->length - volume->offset) / SECTOR - 1);
    cosmos_report_replicas(&survey, replicas, last_known);
    struct ranges known = {0};
    space_push_volume(&scratch, &known, volume, SPACE_RECOVERED, NOWHERE);
    ranges_normalise(&known);
    EACH_OF (file, &volume->files)
        if (file->kind == KIND_FILE && file->runs.count)
            measure_object(&survey, &known, file);
    if (probe->in_block_0 && !last_known)
        volume_report(volume, FINDING_VOLUME_UNUSED, volume->offset, NULL,
                      "The superblock is in block 0, and points to no directory.");
}

const struct surveyor cosmos_surveyor = {
    .format = &cosmos_format,
    .needs_sweep = true,
    .recognise = cosmos_recognise,
    .locate = cosmos_locate,
    .deduce = cosmos_deduce,
    .survey = survey_cosmos,
};
