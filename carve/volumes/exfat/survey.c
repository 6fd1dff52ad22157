/* Surveys an exFAT volume: the boot regions, the table, the tree, and the bitmap against the tree. */
#include "carve/volumes/exfat/exfat.h"
#include "lib/formats/partition.h"

#define CHUNK_SIZE (64 * KIB)

static void check_regions(const struct disk *disk, const struct exfat_probe *probe, struct volume *volume)
{
    SCRATCH(scratch);
    const struct exfat_geometry *geometry = &probe->geometry;
    uint64_t size = geometry->region_size;
    uint8_t *regions = pool_alloc(&scratch, 2, size);
    source_read(disk->source, volume->offset, regions, 2 * size);
    bool declared = probe->found_by == FOUND_BY_HEADER;
    struct exfat_geometry copy;
    bool backup = exfat_region_is_sound(geometry, regions + size) &&
                  exfat_decode_boot(regions + size, volume->offset, &copy) &&
                  heap_identity(&copy.heap) == heap_identity(&geometry->heap) &&
                  copy.root_cluster == geometry->root_cluster && copy.clusters == geometry->clusters &&
                  copy.table_sector == geometry->table_sector;
    volume_add_structure(volume, STRUCTURE_BOOT_REGION, volume->offset, size, sound_if(declared));
    volume_add_structure(volume, STRUCTURE_BOOT_BACKUP, volume->offset + size, size, sound_if(backup));

    if (!declared)
        volume_report(volume, FINDING_SUPERBLOCK_DAMAGED, volume->offset, NULL, "%s",
                      probe->found_by == FOUND_BY_BACKUP
                          ? "The boot region is destroyed or fails its checksum, and its backup is sound."
                          : "Neither boot region is sound; the geometry rests on the FAT, the root and the "
                            "entry sets.");
    else if (!backup)
        volume_report(volume, FINDING_BOOT_BACKUP_DAMAGED, volume->offset + size, NULL,
                      "The backup region is destroyed, or fails its checksum.");
    else if (!exfat_regions_agree(geometry, regions, regions + size))
        volume_report(volume, FINDING_BOOT_BACKUP_DIFFERS, volume->offset + size, NULL,
                      "Both give the same geometry.");
    if (declared && exfat_clear_dirty(regions))
        volume_report(volume, FINDING_VOLUME_DIRTY, volume->offset, NULL,
                      "The flag that a mount sets is still set.");
}

/* Formatters leave the entries of free and contiguous clusters as they find them, so noise is no damage. */
static void read_table(struct walk *walk, const struct exfat_probe *probe)
{
    uint64_t start = probe->geometry.table_offset;
    uint64_t used = 4 * heap_end(&walk->heap);
    bool sound = false;
    for (uint64_t position = 0;
         !probe->table_guessed && position < used && !is_interrupted(walk->source->options);
         position += CHUNK_SIZE) {
        uint8_t chunk[CHUNK_SIZE];
        size_t size = MIN(CHUNK_SIZE, used - position);
        source_read(walk->source, start + position, chunk, size);
        sound |= !position && load_le32(chunk) == EXFAT_FIRST_LINK && load_le32(chunk + 4) == LINK_END;
        for (size_t at = is_zero(chunk, size) ? size : position ? 0 : 4 * FIRST_CLUSTER; at < size; at += 4) {
            uint32_t link = exfat_decode_link(&walk->heap, load_le32(chunk + at));
            if (link != LINK_FREE)
                walk->next[(position + at) / 4] = link;
        }
    }
    if (!probe->table_guessed)
        volume_add_structure(walk->volume, STRUCTURE_FAT, start, used, sound_if(sound));
    if (!sound)
        volume_report(walk->volume, FINDING_FAT_HEAD_WRONG, start, NULL,
                      "The FAT does not start as exFAT's must.");
}

/* Only the main boot sector tells which of two tables is active: the flags in its backup are stale. */
static void read_other_table(struct walk *walk, const struct exfat_geometry *geometry)
{
    uint64_t distance = (uint64_t)geometry->table_sectors * geometry->sector_size;
    uint64_t start =
        geometry->active_table ? geometry->table_offset - distance : geometry->table_offset + distance;
    uint64_t used = 4 * heap_end(&walk->heap);
    for (uint64_t position = 0; position < used && !is_interrupted(walk->source->options);
         position += CHUNK_SIZE) {
        uint8_t chunk[CHUNK_SIZE];
        size_t size = MIN(CHUNK_SIZE, used - position);
        source_read(walk->source, start + position, chunk, size);
        for (size_t at = position ? 0 : 4 * FIRST_CLUSTER; at < size; at += 4) {
            uint64_t cluster = (position + at) / 4;
            uint32_t links[] = {walk->next[cluster], exfat_decode_link(&walk->heap, load_le32(chunk + at))};
            copies_note(walk, cluster, links, COUNT_OF(links));
        }
    }
}

static void survey_exfat(const struct disk *disk, const struct candidate *candidate, struct volume *volume)
{
    WALK(walk);
    const struct exfat_probe *probe = candidate->probe;
    struct exfat_system system = {{
        .geometry = probe->geometry,
        .partition_type = MBR_TYPE_EXFAT,
        .found_by = probe->found_by,
        .boot_offset = probe->found_by == FOUND_BY_DEDUCTION ? NOWHERE : probe->anchor,
        .label_slot = NOWHERE,
        .bitmap_slot = NOWHERE,
        .other_bitmap_slot = NOWHERE,
        .upcase_slot = NOWHERE,
    }};
    check_regions(disk, probe, volume);

    walk_open(&walk, disk, volume, &exfat_dialect, probe->geometry.heap);
    walk.context = &system;

    read_table(&walk, probe);
    if (probe->geometry.table_count == 2 && probe->found_by != FOUND_BY_HEADER && !probe->table_guessed)
        read_other_table(&walk, &probe->geometry);
    walk_run(&walk, file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, ""), probe->geometry.root_cluster);
    exfat_check_bitmap(&walk);
    exfat_store_facts(volume, &system.facts);
}

const struct surveyor exfat_surveyor = {
    .format = &exfat_format,
    .cues = &exfat_cues,
    .recognise = exfat_recognise,
    .locate = exfat_locate,
    .deduce = exfat_deduce,
    .survey = survey_exfat,
};
