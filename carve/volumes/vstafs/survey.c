/* Surveys a VSTa volume, in which every sector must have exactly one owner. */
#include "carve/volumes/vstafs/vstafs.h"
#include "lib/base/text.h"

#define STEP_BUDGET 1000000

/* Returns the sector in which the free list starts. */
static uint32_t check_superblock(struct vstafs_survey *survey)
{
    struct volume *volume = survey->volume;
    uint8_t sector[SECTOR];
    source_read(survey->disk->source, volume->offset, sector, sizeof sector);
    struct vstafs_superblock superblock = vstafs_decode_superblock(sector);
    bool listed = superblock.free_list >= VSTAFS_FREE_LIST_SECTOR && superblock.free_list < survey->sectors;
    bool sound = superblock.has_magic && superblock.sectors == survey->sectors && listed;
    volume_add_structure(volume, STRUCTURE_SUPERBLOCK, volume->offset, SECTOR, sound_if(sound));
    if (!sound)
        volume_report(volume, FINDING_SUPERBLOCK_DAMAGED, volume->offset, NULL, "%s",
                      superblock.has_magic
                          ? "Its size or its link to the free list is wrong."
                          : "It is destroyed; the file headers show where the volume starts.");
    for (size_t i = 0; superblock.has_magic && i < VSTAFS_PENDING_FREES; i++)
        if (superblock.pending[i].start)
            ranges_add(survey->pool, &survey->pending, superblock.pending[i].start,
                       (uint64_t)superblock.pending[i].start + superblock.pending[i].count);
    if (survey->pending.count)
        volume_report(volume, FINDING_PENDING_FREES, volume->offset, NULL,
                      "%" PRIu64 " sector%s waiting to be freed.", ranges_total(&survey->pending),
                      ranges_total(&survey->pending) == 1 ? " was" : "s were");
    return superblock.has_magic && listed ? superblock.free_list : VSTAFS_FREE_LIST_SECTOR;
}

static void read_root(struct vstafs_survey *survey)
{
    struct file *root = file_new(survey->volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    if (vstafs_has_header(survey, VSTAFS_ROOT_SECTOR)) {
        vstafs_adopt(survey, root, VSTAFS_ROOT_SECTOR);
        return;
    }
    volume_report(survey->volume, FINDING_ROOT_LOST, vstafs_offset(survey, VSTAFS_ROOT_SECTOR), root,
                  "The root's header is destroyed.");
    vstafs_replace_header(survey, root, VSTAFS_ROOT_SECTOR, 1);
    /* Its first entries shared the header's sector. */
    root->runs.count = 0;
    root->size = 0;
}

/* How many sectors of a node the free list offers. */
static uint64_t count_offered(const struct vstafs_survey *survey, const struct vstafs_node *node)
{
    uint64_t offered = 0;
    for (size_t i = 0; i < node->header.extent_count; i++) {
        const struct vstafs_run *extent = &node->header.extents[i];
        struct range part;
        for (uint64_t at = extent->start;
             offered < STEP_BUDGET &&
             ranges_next(&survey->free.runs, at, (uint64_t)extent->start + extent->count, &part);
             at = part.end)
            offered += part.end - part.start;
    }
    return offered;
}

/* A list that offers much of what the tree holds says nothing about the rest either. */
static void weigh_free_list(struct vstafs_survey *survey)
{
    size_t contradicted = 0;
    EACH_OF (node, &survey->nodes)
        contradicted += count_offered(survey, node) > 0;
    survey->free_trusted &= contradicted <= 2 || 8 * contradicted <= survey->nodes.count;
}

static void check_free_list(struct vstafs_survey *survey, uint64_t unaccounted)
{
    struct volume *volume = survey->volume;
    const char *problem = survey->free.problem;
    uint64_t offered = 0;
    EACH_OF (node, &survey->nodes) {
        uint64_t count = count_offered(survey, node);
        offered += count;
        if (count && survey->free_trusted)
            file_infer(node->file, "the free list offers sectors of it");
    }
    EACH (range, &survey->free.sectors) {
        if (!problem && (ranges_overlap(&survey->free.runs, range->start, range->end) ||
                         ownership_at(&survey->owners, range->start) != VSTAFS_SYSTEM_OWNER ||
                         ownership_stretch(&survey->owners, range->start, range->end) != range->end))
            problem = "A sector of the free list is itself free, or a file's.";
        volume_add_structure(volume, STRUCTURE_FREE_LIST, vstafs_offset(survey, range->start),
                             (range->end - range->start) * SECTOR, sound_if(!problem));
    }
    if (!problem && offered)
        problem = pool_format(survey->pool, "The free list offers %" PRIu64 " sector%s of files.", offered,
                              plural(offered));
    if (!problem && unaccounted > ranges_total(&survey->pending))
        problem =
            pool_format(survey->pool, "%" PRIu64 " sectors are neither free nor any file's.", unaccounted);
    if (problem)
        volume_report(volume, FINDING_FREE_SPACE_WRONG, vstafs_offset(survey, VSTAFS_FREE_LIST_SECTOR), NULL,
                      "%s", problem);
}

static void survey_vstafs(const struct disk *disk, const struct candidate *candidate, struct volume *volume)
{
    (void)candidate;
    SCRATCH(scratch);
    uint64_t sectors = MIN(volume->length / SECTOR, (uint64_t)UINT32_MAX);
    struct vstafs_survey survey = {&scratch,
                                   disk,
                                   volume,
                                   sectors,
                                   .owners = ownership_new(&scratch, sectors),
                                   .step_budget = STEP_BUDGET,
                                   .unlisted = disk->source->size};
    volume->length = sectors * SECTOR;
    fact_set(&volume->pool, &volume->facts, "sectors", sectors);
    survey.free = vstafs_read_free_list(&scratch, disk, volume->offset, check_superblock(&survey), sectors);
    /* A wiped list is well formed, and empty. */
    survey.free_trusted = !survey.free.problem && survey.free.runs.count;
    ownership_set(&survey.owners, 0, 1, VSTAFS_SYSTEM_OWNER);
    ownership_set(&survey.owners, VSTAFS_FREE_LIST_SECTOR, VSTAFS_FIRST_FREE_SECTOR,
                  survey.free.problem || ranges_contain(&survey.free.sectors, VSTAFS_FREE_LIST_SECTOR)
                      ? VSTAFS_SYSTEM_OWNER
                      : NOBODY);

    read_root(&survey);
    vstafs_walk(&survey);
    weigh_free_list(&survey);
    struct ranges headers = vstafs_marked_headers(&scratch, disk, volume->offset, sectors);
    vstafs_adopt_orphans(&survey, &headers);
    /* The list's sectors come after the files: a wrong link must not take a file's. */
    EACH (range, &survey.free.sectors)
        for (uint64_t sector = range->start; sector < range->end && !survey.free.problem; sector++)
            if (ownership_at(&survey.owners, sector) == NOBODY)
                ownership_set(&survey.owners, sector, sector + 1, VSTAFS_SYSTEM_OWNER);
    vstafs_settle_dead_ends(&survey, &headers);
    check_free_list(&survey, vstafs_pass_on_unowned(&survey, &headers));
    if (!disk->metadata_only)
        vstafs_recover_removed(&survey, &headers);
    EACH_OF (node, &survey.nodes)
        vstafs_write_row(node);
    survey_duplicate_names(volume, (struct folding){FOLD_NOTHING});
}

const struct surveyor vstafs_surveyor = {
    .format = &vstafs_format,
    .cues = &vstafs_cues,
    .recognise = vstafs_recognise,
    .locate = vstafs_locate,
    .deduce = vstafs_deduce,
    .survey = survey_vstafs,
};
