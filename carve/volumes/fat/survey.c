/* Surveys a FAT volume: the table, the tree, and then the reserved sectors against both. */
#include "carve/volumes/fat/fat.h"
#include "lib/base/text.h"
#include "lib/formats/partition.h"

struct survey {
    const struct fat_probe *probe;
    struct fat_facts facts;
    struct walk *walk;
    struct volume *volume;
    struct fat_root root;
    uint8_t boot[SECTOR]; /* the sector that was believed; zeros if the geometry was deduced */
};

/* Keeps a sector number that the boot sector gives, if it is usable, or finds another. 0 if there is none. */
static uint32_t choose_sector(const struct fat_geometry *geometry, uint32_t stated, uint32_t usual,
                              uint32_t other)
{
    /* A volume may do without, and then the usual sector may hold boot code. */
    if (!stated)
        return 0;
    if (stated < geometry->reserved_sectors && stated != other)
        return stated;
    if (usual < geometry->reserved_sectors && usual != other)
        return usual;
    uint32_t last = geometry->reserved_sectors - 1;
    return last != other ? last : 0;
}

static void check_boot(struct survey *survey, bool dirty)
{
    const struct fat_probe *probe = survey->probe;
    struct volume *volume = survey->volume;
    bool sound = probe->found_by == FOUND_BY_HEADER && has_boot_signature(survey->boot);
    volume_add_structure(volume, STRUCTURE_BOOT_SECTOR, volume->offset, SECTOR, sound_if(sound));
    if (!sound)
        volume_report(
            volume, FINDING_SUPERBLOCK_DAMAGED, volume->offset, NULL, "%s",
            probe->found_by == FOUND_BY_HEADER ? "The boot sector lacks its signature."
            : probe->found_by == FOUND_BY_BACKUP
                ? "The boot sector is destroyed or wrong, and its backup is sound."
                : "No boot sector fits the volume; its geometry was deduced from the FATs and the folders.");
    if (probe->found_by != FOUND_BY_DEDUCTION)
        dirty |= fat_clear_dirty(&survey->facts.geometry, survey->boot);
    if (dirty)
        volume_report(volume, FINDING_VOLUME_DIRTY, volume->offset, NULL,
                      "The flag that a mount sets is still set.");
}

static void check_backup(struct survey *survey)
{
    const struct fat_geometry *stated = &survey->probe->geometry;
    uint32_t sector = survey->facts.geometry.backup_sector;
    if (!sector)
        return;
    uint64_t offset = fat_sector_offset(stated, sector);
    uint8_t backup[SECTOR];
    struct fat_geometry copy;
    source_read(survey->walk->source, offset, backup, sizeof backup);
    bool sound = sector == stated->backup_sector && has_boot_signature(backup) &&
                 fat_decode_boot(backup, stated->offset, &copy) && fat_same_layout(stated, &copy);
    volume_add_structure(survey->volume, STRUCTURE_BOOT_BACKUP, offset, SECTOR, sound_if(sound));
    if (sound)
        fat_clear_dirty(stated, backup);
    if (!sound && survey->probe->found_by != FOUND_BY_DEDUCTION)
        volume_report(survey->volume, FINDING_BOOT_BACKUP_DAMAGED, offset, NULL,
                      "Sector %" PRIu32 " holds no copy of the boot sector.", sector);
    else if (sound && memcmp(backup, survey->boot, SECTOR) != 0)
        volume_report(survey->volume, FINDING_BOOT_BACKUP_DIFFERS, offset, NULL,
                      "Both give the same geometry.");
}

static void check_info(struct survey *survey)
{
    const struct walk *walk = survey->walk;
    uint32_t sector = survey->facts.geometry.info_sector;
    if (!sector)
        return;
    uint64_t offset = fat_sector_offset(&survey->facts.geometry, sector);
    uint8_t info[SECTOR];
    uint32_t stated = 0;
    uint32_t counted = 0;
    source_read(walk->source, offset, info, sizeof info);
    bool sound = sector == survey->probe->geometry.info_sector && fat_decode_info(info, &stated);
    for (uint64_t cluster = FIRST_CLUSTER; cluster < heap_end(&walk->heap); cluster++)
        counted += walk->next[cluster] == LINK_FREE;
    volume_add_structure(survey->volume, STRUCTURE_FSINFO, offset, SECTOR, sound_if(sound));
    if (!sound && survey->probe->found_by != FOUND_BY_DEDUCTION)
        volume_report(survey->volume, FINDING_FREE_SPACE_WRONG, offset, NULL,
                      "The FSInfo sector is destroyed.");
    else if (sound && stated != FAT_UNKNOWN_COUNT && stated != counted)
        volume_report(survey->volume, FINDING_FREE_SPACE_WRONG, offset, NULL,
                      "The FSInfo sector counts %" PRIu32 " free clusters, and the FAT %" PRIu32 ".", stated,
                      counted);
}

static void check_label(struct survey *survey)
{
    struct volume *volume = survey->volume;
    const struct fat_root *root = &survey->root;
    bool labelled = root->label_slot != NOWHERE;
    bool valid = labelled && fat_label_is_valid(root->label) && !fat_decode_entry(root->label, 32).first;
    if (valid) {
        char text[FAT_SHORT_TEXT_SIZE];
        size_t size = fat_decode_short_name(root->label, &survey->walk->disk->codepage, text);
        volume->label = text_escape(&volume->pool, text, size, "");
        survey->facts.label_slot = root->label_slot;
    }
    const uint8_t *stated = fat_boot_label(&survey->facts.geometry, survey->boot);
    if (labelled != valid)
        volume_report(volume, FINDING_LABEL_MISMATCH, volume->offset, NULL,
                      "The label in the root is not valid.");
    else if (stated &&
             memcmp(stated, valid ? root->label : (const uint8_t *)FAT_NO_LABEL, FAT_NAME_SIZE) != 0)
        volume_report(volume, FINDING_LABEL_DIFFERS, volume->offset, NULL,
                      "The boot sector has the label '%.11s', and the root %s%s%s.", (const char *)stated,
                      valid ? "'" : "none", valid ? volume->label : "", valid ? "'" : "");
}

static struct fat_facts facts_of(const struct fat_probe *probe)
{
    unsigned bits = probe->geometry.heap.bits;
    return (struct fat_facts){
        .geometry = probe->geometry,
        .partition_type = bits == 12   ? MBR_TYPE_FAT12
                          : bits == 16 ? MBR_TYPE_FAT16
                                       : MBR_TYPE_FAT32,
        .found_by = probe->found_by,
        .boot_offset = probe->found_by == FOUND_BY_DEDUCTION ? NOWHERE : probe->anchor,
        .label_slot = NOWHERE,
    };
}

static void survey_fat(const struct disk *disk, const struct candidate *candidate, struct volume *volume)
{
    WALK(walk);
    const struct fat_probe *probe = candidate->probe;
    struct survey survey = {probe, facts_of(probe), &walk, volume, {.label_slot = NOWHERE}};
    struct fat_geometry *geometry = &survey.facts.geometry;
    unsigned bits = geometry->heap.bits;
    if (probe->found_by != FOUND_BY_DEDUCTION)
        source_read(disk->source, probe->anchor, survey.boot, SECTOR);
    if (bits == 32) {
        geometry->info_sector = choose_sector(geometry, geometry->info_sector, FAT32_USUAL_INFO, 0);
        geometry->backup_sector =
            choose_sector(geometry, geometry->backup_sector, FAT32_USUAL_BACKUP, geometry->info_sector);
    }

    walk_open(&walk, disk, volume, &fat_dialect, geometry->heap);
    walk.context = &survey.root;
    /* Systems disagree on the case of other scripts, and each writes names that the next would take for one.
     */
    walk.folding.kind = FOLD_ASCII;
    check_boot(&survey, fat_read_tables(&walk, probe));
    check_backup(&survey);
    struct file *root = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    runs_add(&volume->pool, &root->runs, 0, geometry->root_offset, geometry->root_size);
    walk_run(&walk, root, geometry->root_cluster);
    /* Chains confirm the size of the clusters, but not where they begin. */
    if (probe->found_by == FOUND_BY_DEDUCTION && !probe->heap_fixed)
        EACH_OF (file, &volume->files)
            if (file->kind == KIND_FILE && file->size)
                file_infer(file, "no folder or signature confirms the deduced place of the clusters");
    check_info(&survey);
    check_label(&survey);
    fat_store_facts(volume, &survey.facts);
}

const struct surveyor fat_surveyor = {
    .format = &fat_format,
    .cues = &fat_cues,
    .recognise = fat_recognise,
    .locate = fat_locate,
    .deduce = fat_deduce,
    .survey = survey_fat,
};
