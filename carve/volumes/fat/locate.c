/* Finds FAT volumes by their boot sectors, and holds each against what lies behind it. */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/fat/fat.h"

enum {
    MOST_PROBED = 4, /* entries of each kind */
    MOST_HEADS_COUNTED = 64,
};

/* What a sign adds to a geometry's score if it holds, and takes off if it does not. */
struct weight {
    int gain;
    int loss;
};

/*
 * A folder that names its own cluster fixes the heap's place and its cluster size at once, and counts most.
 * Tables, the root and files each fix one of the two. Only what a sound volume must have can count against.
 */
static const struct weight subfolder_in_place = {4, 2};
static const struct weight table_in_place = {3, 1};
static const struct weight table_within_heap = {0, 4};
static const struct weight root_in_place = {3, 2};
static const struct weight chain_ends_at_size = {3, 1};
static const struct weight single_cluster_ends = {1, 1}; /* as it does at any larger cluster size */
static const struct weight signature_in_place = {3, 0};
static const struct weight head_in_place = {1, 0};

/* These only break ties. */
enum {
    WEIGHT_EXPECTED_START = 1,
    WEIGHT_USUAL_TABLE_SIZE = 1,
    WEIGHT_FITS_PARTITION = 1,
};

static void weigh(struct fat_probe *probe, bool holds, struct weight weight)
{
    probe->score += holds ? weight.gain : -weight.loss;
    probe->borne_out |= holds;
    probe->contradicted |= !holds && weight.loss;
}

/* Where the evidence has been wiped, its absence says nothing. */
static struct weight unless_wiped(struct weight weight, bool wiped)
{
    return (struct weight){weight.gain, wiped ? 0 : weight.loss};
}

static uint32_t read_link(const struct disk *disk, const struct fat_geometry *geometry, unsigned copy,
                          uint64_t cluster)
{
    uint8_t pair[8];
    unsigned bits = geometry->heap.bits;
    source_read(disk->source, fat_table_offset(geometry, copy) + round_down(cluster, 2) * bits / 8, pair,
                sizeof pair);
    return fat_decode_link(&geometry->heap, fat_get(pair, cluster % 2, bits));
}

static void score_tables(const struct disk *disk, struct fat_probe *probe)
{
    const struct fat_geometry *geometry = &probe->geometry;
    for (unsigned copy = 0; copy < geometry->table_count; copy++) {
        uint8_t head[SECTOR];
        uint64_t start = fat_table_offset(geometry, copy);
        source_read(disk->source, start, head, sizeof head);
        uint64_t highest = vote_highest_cluster(disk, start, geometry->heap.bits);
        weigh(probe, highest || (fat_is_head(head, geometry->heap.bits) && !is_uniform(head, sizeof head)),
              table_in_place);
        if (highest >= heap_end(&geometry->heap))
            weigh(probe, false, table_within_heap);
    }
}

/* A file in one piece has its end mark where its size and the cluster size put it. */
static void score_file(const struct disk *disk, struct fat_probe *probe, const struct pointer *file)
{
    const struct fat_geometry *geometry = &probe->geometry;
    uint64_t last = file->first + divide_up(file->size, geometry->heap.cluster_size) - 1;
    bool ends = false;
    bool wiped = true;
    for (unsigned copy = 0; !probe->tables_guessed && copy < geometry->table_count; copy++) {
        wiped &= read_link(disk, geometry, copy, file->first) <= LINK_UNKNOWN;
        ends |= heap_has(&geometry->heap, last) && read_link(disk, geometry, copy, last) == LINK_END &&
                (last == file->first || read_link(disk, geometry, copy, last - 1) == last);
    }
    weigh(probe, ends, unless_wiped(last == file->first ? single_cluster_ends : chain_ends_at_size, wiped));
    bool signed_start = witness_signature(disk->source, heap_offset(&geometry->heap, file->first));
    weigh(probe, signed_start, signature_in_place);
    probe->heap_fixed |= signed_start;
}

static void score_files(const struct disk *disk, struct fat_probe *probe, const struct glance *folder,
                        unsigned *probed)
{
    EACH (pointer, &folder->pointers)
        if (!pointer->deleted && !pointer->folder && pointer->size &&
            heap_has(&probe->geometry.heap, pointer->first) && (*probed)++ < 2 * MOST_PROBED)
            score_file(disk, probe, pointer);
}

static void score_root(const struct disk *disk, struct fat_probe *probe)
{
    SCRATCH(scratch);
    const struct fat_geometry *geometry = &probe->geometry;
    const struct heap *heap = &geometry->heap;
    uint64_t offset =
        geometry->root_entries ? geometry->root_offset : heap_offset(heap, geometry->root_cluster);
    enum look look = glance_at_offset(&scratch, disk, &fat_dialect, heap, offset, SECTOR).look;
    weigh(probe, look == LOOK_BODY, unless_wiped(root_in_place, look == LOOK_BLANK));
    struct glance root = glance_at_offset(&scratch, disk, &fat_dialect, heap, offset,
                                          geometry->root_entries ? geometry->root_size : heap->cluster_size);
    unsigned folders = 0;
    unsigned files = 0;
    score_files(disk, probe, &root, &files);
    EACH (pointer, &root.pointers) {
        if (pointer->deleted || !pointer->folder || !heap_has(heap, pointer->first) ||
            folders++ >= MOST_PROBED)
            continue;
        struct glance folder =
            glance_at_offset(&scratch, disk, &fat_dialect, heap, heap_offset(heap, pointer->first), SECTOR);
        weigh(probe, folder.look == LOOK_HEAD && folder.self == pointer->first, subfolder_in_place);
        score_files(disk, probe, &folder, &files);
    }
}

void fat_score(const struct disk *disk, struct fat_probe *probe)
{
    const struct fat_geometry *geometry = &probe->geometry;
    const struct heap *heap = &geometry->heap;
    probe->score = WEIGHT_EXPECTED_START * disk_expects_volume(disk, geometry->offset);
    probe->borne_out = probe->contradicted = probe->heap_fixed = false;
    if (!probe->tables_guessed)
        score_tables(disk, probe);
    score_root(disk, probe);

    const struct mark_list *heads = marks_of(&disk->marks, MARK_FAT_FOLDER);
    size_t first = marks_find(heads, heap->offset);
    unsigned agreeing = 0;
    for (size_t i = first; i < MIN(heads->count, first + MOST_HEADS_COUNTED) && agreeing < MOST_PROBED; i++)
        agreeing += heap_has(heap, heads->at[i].value) &&
                    heap_offset(heap, heads->at[i].value) == heads->at[i].offset;
    for (unsigned i = 0; i < agreeing; i++)
        weigh(probe, true, head_in_place);
    probe->heap_fixed |= agreeing > 0;

    /* A formatter makes the tables little larger than the clusters need. */
    uint64_t need = fat_table_need(heap->count, heap->bits);
    probe->score +=
        WEIGHT_USUAL_TABLE_SIZE * (geometry->table_size <= need + need / 8 + MAX(heap->cluster_size, SECTOR));
    probe->score +=
        WEIGHT_FITS_PARTITION * (geometry->offset + geometry->length <= disk_limit(disk, geometry->offset));
}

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
        if (probe.contradicted && expected)
            fat_deduce_at(disk, &probe);
        /* A boot sector on its own, where no volume is expected, is a stray copy. */
        if (probe.borne_out || expected)
            fat_propose(&probe, candidates);
    }
}
