/* Finds FAT volumes by their boot sectors, and holds each against what lies behind it. */
#include "carve/volumes/fat/fat.h"

void fat_propose(const struct fat_probe *probe, struct candidates *candidates)
{
    candidates_add(candidates,
                   (struct candidate){
                       .found_by = probe->found_by,
                       .offset = probe->geometry.offset,
                       .length = probe->geometry.length,
                       .anchor = probe->anchor,
                       .identity = heap_identity(&probe->geometry.heap),
                       .votes = (uint64_t)MAX(probe->score, 0),
                       .probe = probe,
                   },
                   sizeof *probe);
}

/* Reads the boot sector at `place` as that of a volume at `offset`. */
static bool read_probe(const struct disk *disk, uint64_t place, uint64_t offset, struct fat_probe *probe)
{
    uint8_t sector[SECTOR];
    source_read(disk->source, place, sector, sizeof sector);
    *probe =
        (struct fat_probe){.found_by = place == offset ? FOUND_BY_HEADER : FOUND_BY_BACKUP, .anchor = place};
    if (!fat_decode_boot(sector, offset, &probe->geometry) ||
        probe->geometry.heap.offset > disk->source->size)
        return false;
    fat_score(disk, probe);
    return true;
}

static bool is_better(const struct disk *disk, const struct fat_probe *a, const struct fat_probe *b)
{
    bool a_expected = disk_expects_volume(disk, a->geometry.offset);
    if (a->borne_out != b->borne_out)
        return a->borne_out;
    if (a_expected != disk_expects_volume(disk, b->geometry.offset))
        return a_expected;
    return a->score != b->score ? a->score > b->score
                                : a->geometry.offset < b->geometry.offset && a->found_by == FOUND_BY_HEADER;
}

/* A FAT32 boot sector may be the original or the backup, and an original may be worse than its backup. */
static bool best_reading(const struct disk *disk, uint64_t place, struct fat_probe *best)
{
    uint8_t sector[SECTOR];
    struct fat_geometry stated;
    source_read(disk->source, place, sector, sizeof sector);
    if (!fat_decode_boot(sector, place, &stated))
        return false;
    bool found = read_probe(disk, place, place, best);
    uint64_t distance = (uint64_t)stated.backup_sector * stated.sector_size;
    const uint64_t readings[][2] = {
        {place + distance, place},
        {place + FAT32_USUAL_BACKUP * SECTOR, place},
        {place - distance, place - distance},
        {place, place - distance},
    };
    for (size_t i = 0; i < (distance && distance <= place ? COUNT_OF(readings) : 2); i++) {
        struct fat_probe other;
        if (read_probe(disk, readings[i][0], readings[i][1], &other) && other.geometry.heap.bits == 32 &&
            (!found || is_better(disk, &other, best))) {
            *best = other;
            found = true;
        }
    }
    return found;
}

/*
 * Tables and chains may hold wherever the heap begins, and its first cluster is in place at any cluster size.
 * So it is a doubt too if most files show no sign of being where they should.
 */
static bool is_doubtful(const struct fat_probe *probe)
{
    bool unanchored = probe->folders_reached < 2 && probe->files_in_sight &&
                      2 * MAX(probe->signatures_found, probe->ends_found) <= probe->files_in_sight;
    return probe->contradicted || unanchored ||
           (!probe->heap_fixed && (probe->signatures_missed || probe->root_missed));
}

void fat_locate(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&disk->marks, MARK_FAT_BOOT)) {
        struct fat_probe probe;
        if (!candidates_may_look(candidates, &looked_at))
            break;
        if (!best_reading(disk, mark->offset, &probe))
            continue;
        bool expected = disk_expects_volume(disk, probe.geometry.offset);
        if (expected && is_doubtful(&probe))
            fat_deduce_at(disk, &probe);
        /* A boot sector on its own, where no volume is expected, is a stray copy. */
        if (probe.borne_out || expected)
            fat_propose(&probe, candidates);
    }
}
