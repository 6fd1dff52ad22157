/* Finds exFAT volumes by their boot regions, or by their roots, tables and entry sets. */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/exfat/exfat.h"

#define LARGEST_TABLE_DISTANCE (17 * GIB)

enum {
    SECTOR_ENTRIES = SECTOR / ENTRY_SIZE,
    MOST_ROOTS = 16,
    MOST_UPCASE_TABLES = 4,
    MOST_PROBED = 4,
};

/*
 * What speaks for a geometry. The root, and a bitmap that marks its own clusters, can hardly be in place by
 * chance. Structures with a signature come next. Sizes and places that are merely usual break ties.
 */
enum {
    WEIGHT_ROOT = 4,
    WEIGHT_BITMAP_MARKS_ITSELF = 4,
    WEIGHT_UPCASE_FOLLOWS_BITMAP = 3,
    WEIGHT_TABLE_HEAD = 2,
    WEIGHT_UPCASE = 2,
    WEIGHT_LANDING = 2,
    WEIGHT_FILLS_PARTITION = 2,
    WEIGHT_EXPECTED_START = 1,
    WEIGHT_BITMAP_SIZE = 1,
    WEIGHT_UPCASE_CHAIN_ENDS = 1,
    WEIGHT_TWIN_AGREES = 1,
    /* For a boot sector with neither its checksum nor its twin. */
    SCORE_OF_ALL_IN_PLACE = WEIGHT_ROOT + WEIGHT_TABLE_HEAD + WEIGHT_UPCASE,
};

/* The entries of the bitmap and the up-case table, which open every root. */
struct root_entries {
    struct exfat_extent bitmap;
    struct exfat_extent upcase;
};

static bool read_root_entries(const uint8_t *sector, struct root_entries *root)
{
    *root = (struct root_entries){0};
    for (const uint8_t *raw = sector;
         raw < sector + SECTOR && raw[0] && (raw[0] < EXFAT_IN_USE || exfat_is_known_type(raw[0]));
         raw += ENTRY_SIZE) {
        uint32_t checksum = 0;
        unsigned table = 0;
        if (raw[0] == EXFAT_BITMAP || raw[0] == EXFAT_UPCASE)
            *(raw[0] == EXFAT_BITMAP ? &root->bitmap : &root->upcase) =
                exfat_decode_system(raw, &checksum, &table);
    }
    return root->bitmap.first >= FIRST_CLUSTER && root->upcase.first >= FIRST_CLUSTER && root->bitmap.size &&
           root->bitmap.size <= UINT32_MAX / 8 + 1 && root->upcase.size &&
           root->upcase.size <= EXFAT_LARGEST_UPCASE;
}

/* The checksum keeps noise out. A set that runs on into the next sector has to do with its types. */
static bool holds_a_set(const uint8_t *sector)
{
    for (size_t i = 0; i + 2 < SECTOR_ENTRIES; i++) {
        const uint8_t *raw = sector + i * ENTRY_SIZE;
        struct exfat_set set;
        if ((raw[0] | EXFAT_IN_USE) != EXFAT_FILE || (raw[ENTRY_SIZE] | EXFAT_IN_USE) != EXFAT_STREAM)
            continue;
        if (exfat_decode_set(raw, SECTOR_ENTRIES - i, &set) && (set.sound || i + set.count == SECTOR_ENTRIES))
            return true;
        if (i + raw[1] >= SECTOR_ENTRIES && raw[2 * ENTRY_SIZE] == raw[ENTRY_SIZE] + 1 &&
            sector[SECTOR - ENTRY_SIZE] == raw[2 * ENTRY_SIZE])
            return true;
    }
    return false;
}

/* Of entries, a boot sector, and the up-case table. */
const struct cues exfat_cues =
    CUES({BYTE_PASSES(0, exfat_is_known_type), BYTE_PASSES(ENTRY_SIZE, exfat_is_known_type)},
         {BYTE_IS(3, 'E')}, {BYTE_IS(0, 0), BYTE_IS(1, 0)});

void exfat_recognise(const uint8_t *sector, uint64_t offset, struct sightings *sightings)
{
    struct exfat_geometry geometry;
    struct root_entries root;
    if (exfat_is_known_type(sector[0]) + exfat_is_known_type(sector[ENTRY_SIZE]) == 2) {
        bool is_root = read_root_entries(sector, &root);
        if (is_root)
            sight(sightings, MARK_EXFAT_ROOT, offset);
        if (is_root || holds_a_set(sector))
            sight(sightings, MARK_EXFAT_ENTRIES, 0);
    } else if (sector[3] == 'E' && exfat_decode_boot(sector, offset, &geometry)) {
        sight(sightings, MARK_EXFAT_BOOT, offset);
    } else if (load_le32(sector) == 0x00010000 && exfat_opens_upcase(sector)) {
        sight(sightings, MARK_EXFAT_UPCASE, offset);
    }
}

static bool read_root_at(const struct disk *disk, uint64_t offset, struct root_entries *root)
{
    uint8_t sector[SECTOR];
    source_read(disk->source, offset, sector, sizeof sector);
    return read_root_entries(sector, root);
}

static bool is_table_head(const struct disk *disk, uint64_t offset)
{
    uint8_t head[8];
    source_read(disk->source, offset, head, sizeof head);
    return load_le32(head) == EXFAT_FIRST_LINK && load_le32(head + 4) == LINK_END;
}

static bool is_upcase_at(const struct disk *disk, uint64_t offset)
{
    uint8_t sector[SECTOR];
    source_read(disk->source, offset, sector, sizeof sector);
    return exfat_opens_upcase(sector);
}

/* How many of the root's first entries lead to what they promise: entries, or a signature. */
static int count_landings(const struct disk *disk, const struct exfat_geometry *geometry)
{
    SCRATCH(scratch);
    const struct heap *heap = &geometry->heap;
    struct glance root = glance_at_offset(&scratch, disk, &exfat_dialect, heap,
                                          heap_offset(heap, geometry->root_cluster), heap->cluster_size);
    int landings = 0;
    int probed = 0;
    EACH (pointer, &root.pointers) {
        if (!heap_has(heap, pointer->first) || !(pointer->folder || pointer->owes_signature) ||
            probed++ >= MOST_PROBED)
            continue;
        uint64_t offset = heap_offset(heap, pointer->first);
        landings +=
            pointer->folder
                ? glance_at_offset(&scratch, disk, &exfat_dialect, heap, offset, SECTOR).pointers.count > 0
                : witness_signature(disk->source, offset) != NULL;
    }
    return landings;
}

static int score(const struct disk *disk, const struct exfat_geometry *geometry)
{
    const struct heap *heap = &geometry->heap;
    struct root_entries root;
    int total = WEIGHT_EXPECTED_START * disk_expects_volume(disk, geometry->offset) +
                WEIGHT_TABLE_HEAD * is_table_head(disk, geometry->table_offset);
    if (!read_root_at(disk, heap_offset(heap, geometry->root_cluster), &root))
        return total;
    bool upcase =
        heap_has(heap, root.upcase.first) && is_upcase_at(disk, heap_offset(heap, root.upcase.first));
    uint8_t link[4];
    source_read(disk->source,
                geometry->table_offset +
                    4 * (root.upcase.first + divide_up(root.upcase.size, heap->cluster_size) - 1),
                link, sizeof link);
    return total + WEIGHT_ROOT + WEIGHT_UPCASE * upcase +
           WEIGHT_BITMAP_SIZE * (root.bitmap.size == divide_up(heap->count, 8)) +
           WEIGHT_UPCASE_CHAIN_ENDS * (load_le32(link) == LINK_END) +
           WEIGHT_LANDING * count_landings(disk, geometry);
}

static void propose(const struct exfat_probe *probe, struct candidates *candidates)
{
    candidates_add(candidates,
                   (struct candidate){
                       .found_by = probe->found_by,
                       .offset = probe->geometry.offset,
                       .length = probe->geometry.length,
                       .anchor = probe->anchor,
                       .identity = heap_identity(&probe->geometry.heap),
                       .votes = (uint64_t)probe->score,
                       .probe = probe,
                   },
                   sizeof *probe);
}

/* Reads the boot region at `place` as that of a volume at `offset`, and keeps it if it is the best so far. */
static void try_region(const struct disk *disk, uint64_t place, uint64_t offset, struct exfat_probe *best)
{
    uint8_t region[EXFAT_REGION_SECTORS * EXFAT_LARGEST_SECTOR];
    struct exfat_probe probe = {.anchor = place};
    source_read(disk->source, place, region, SECTOR);
    if (!exfat_decode_boot(region, offset, &probe.geometry) ||
        probe.geometry.heap.offset > disk->source->size)
        return;
    source_read(disk->source, place, region, probe.geometry.region_size);
    bool sound = exfat_region_is_sound(&probe.geometry, region);
    probe.found_by = !sound ? FOUND_BY_DEDUCTION : place == offset ? FOUND_BY_HEADER : FOUND_BY_BACKUP;
    probe.score = score(disk, &probe.geometry);
    /* Without its checksum a boot sector is believed only if its twin agrees, or all is where it says. */
    struct exfat_geometry twin;
    source_read(disk->source, place == offset ? offset + probe.geometry.region_size : offset, region, SECTOR);
    bool seconded = exfat_decode_boot(region, offset, &twin) &&
                    heap_identity(&twin.heap) == heap_identity(&probe.geometry.heap) &&
                    twin.clusters == probe.geometry.clusters;
    probe.score += WEIGHT_TWIN_AGREES * seconded;
    if (!sound && !seconded && probe.score < SCORE_OF_ALL_IN_PLACE)
        return;
    if (probe.score > best->score ||
        (probe.score && probe.score == best->score && probe.found_by > best->found_by))
        *best = probe;
}

void exfat_locate(const struct disk *disk, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&disk->marks, MARK_EXFAT_BOOT)) {
        uint8_t sector[SECTOR];
        struct exfat_geometry stated;
        if (!candidates_may_look(candidates, &looked_at))
            break;
        source_read(disk->source, mark->offset, sector, sizeof sector);
        if (!exfat_decode_boot(sector, mark->offset, &stated))
            continue;
        struct exfat_probe best = {0};
        if (mark->offset >= stated.region_size) {
            uint64_t before = mark->offset - stated.region_size;
            try_region(disk, before, before, &best);
            try_region(disk, mark->offset, before, &best);
        }
        try_region(disk, mark->offset, mark->offset, &best);
        try_region(disk, mark->offset + stated.region_size, mark->offset, &best);
        if (best.score)
            propose(&best, candidates);
    }
}

/* The root's cluster: where a root is seen, or else where formatters put it. */
static uint32_t find_root(const struct disk *disk, const struct heap *heap, uint64_t limit,
                          struct root_entries *root)
{
    const struct mark_list *roots = marks_of(&disk->marks, MARK_EXFAT_ROOT);
    for (size_t i = marks_find(roots, heap->offset); i < roots->count && roots->at[i].offset < limit; i++) {
        uint64_t offset = roots->at[i].offset;
        if ((offset - heap->offset) % heap->cluster_size == 0 && disk_is_open(disk, offset) &&
            read_root_at(disk, offset, root))
            return (uint32_t)heap_cluster(heap, offset);
    }
    *root = (struct root_entries){0};
    uint64_t count = (limit - heap->offset) / heap->cluster_size;
    return (uint32_t)(FIRST_CLUSTER + divide_up(divide_up(count, 8), heap->cluster_size) +
                      divide_up(EXFAT_USUAL_UPCASE, heap->cluster_size));
}

/* The nearest start of a table that leaves room for one before the heap; or NOWHERE. */
static uint64_t find_table(const struct disk *disk, const struct heap *heap, uint64_t need)
{
    SCRATCH(scratch);
    uint64_t floor =
        MAX(disk_floor(disk, heap->offset), heap->offset - MIN(heap->offset, LARGEST_TABLE_DISTANCE));
    struct ranges starts = vote_table_starts(&scratch, disk, (struct range){floor, heap->offset});
    for (size_t i = starts.count; i--;) {
        uint64_t start = starts.at[i].start;
        if (start + need <= heap->offset &&
            (is_table_head(disk, start) || vote_highest_cluster(disk, start, 32)))
            return start;
    }
    return NOWHERE;
}

/* What is left of the boot regions shows the sector size, and so may the partition table. */
static uint64_t find_sector_size(const struct disk *disk, uint64_t start)
{
    uint8_t regions[2 * EXFAT_REGION_SECTORS * EXFAT_LARGEST_SECTOR];
    source_read(disk->source, start, regions, sizeof regions);
    uint64_t shown = exfat_sector_size_of_remains(regions);
    return shown || !disk->table.partitions.count ? shown : disk->table.sector_size;
}

/* States a geometry in sectors of `unit` bytes, unless something does not lie on their boundaries. */
static void enlarge_sectors(struct exfat_geometry *geometry, uint64_t unit)
{
    struct exfat_geometry large = *geometry;
    uint32_t factor = (uint32_t)(unit / geometry->sector_size);
    if (factor <= 1 || (geometry->table_sector | geometry->heap_sector) % factor)
        return;
    large.sector_size = (uint32_t)unit;
    large.length = round_down(geometry->length, unit);
    large.table_sector /= factor;
    large.table_sectors = (uint32_t)divide_up(geometry->table_sectors, factor);
    large.heap_sector /= factor;
    if (exfat_derive(&large))
        *geometry = large;
}

static bool probe_around(const struct disk *disk, const struct ballot *ballot, struct exfat_probe *probe)
{
    const struct heap *heap = &ballot->heap;
    uint64_t limit = disk_limit(disk, MAX(ballot->reach, heap->offset));
    struct root_entries root;
    if (limit <= heap->offset)
        return false;
    uint32_t root_cluster = find_root(disk, heap, limit, &root);
    /* The bitmap has a bit for each cluster, and so gives their number to within eight. */
    uint64_t count = MIN((limit - heap->offset) / heap->cluster_size, (uint64_t)EXFAT_MOST_CLUSTERS);
    bool by_bitmap = root.bitmap.size && divide_up(count, 8) != root.bitmap.size &&
                     (8 * root.bitmap.size < count || limit == disk->source->size);
    if (by_bitmap)
        count = MIN(8 * root.bitmap.size, (uint64_t)EXFAT_MOST_CLUSTERS);
    uint64_t need = round_up(4 * (count + FIRST_CLUSTER - (by_bitmap ? 7 : 0)), SECTOR);
    uint64_t table = find_table(disk, heap, need);
    uint64_t floor = disk_floor(disk, heap->offset);
    uint64_t unit = MAX(find_sector_size(disk, floor), SECTOR);
    *probe = (struct exfat_probe){
        .found_by = FOUND_BY_DEDUCTION, .table_guessed = table == NOWHERE, .anchor = ballot->anchor};
    /* A formatter that aligns the heap aligns the table too. */
    if (probe->table_guessed)
        table = MAX(floor + 2 * EXFAT_REGION_SECTORS * unit,
                    round_down(heap->offset - MIN(heap->offset, need), heap->offset % MIB ? unit : MIB));
    uint64_t start = disk_guess_start(disk, table, 2 * EXFAT_REGION_SECTORS * SECTOR);
    if (start == NOWHERE || table >= heap->offset || (heap->offset - start) / SECTOR > UINT32_MAX)
        return false;
    uint64_t fitting = MIN(count, (heap->offset - table) / 4 - FIRST_CLUSTER);
    probe->geometry = (struct exfat_geometry){
        .offset = start,
        .length = (by_bitmap || fitting < count ? heap_offset(heap, fitting + FIRST_CLUSTER)
                                                : round_down(limit, SECTOR)) -
                  start,
        .sector_size = SECTOR,
        .cluster_size = heap->cluster_size,
        .table_sector = (uint32_t)((table - start) / SECTOR),
        .table_sectors = (uint32_t)divide_up(4 * (fitting + FIRST_CLUSTER), SECTOR),
        .table_count = 1,
        .heap_sector = (uint32_t)((heap->offset - start) / SECTOR),
        .clusters = (uint32_t)fitting,
        .root_cluster = root_cluster,
        .serial = (uint32_t)(heap->offset ^ fitting << 8),
    };
    if (!exfat_derive(&probe->geometry))
        return false;
    enlarge_sectors(&probe->geometry, find_sector_size(disk, start));
    probe->score = score(disk, &probe->geometry) + (int)ballot->votes + WEIGHT_FILLS_PARTITION * !by_bitmap +
                   vote_support(disk, &exfat_dialect, heap);
    return true;
}

/* Keeps the heap in which `cluster` lies at `offset`, if it is the best so far. */
static void try_point(const struct disk *disk, uint64_t cluster, uint64_t offset, struct ballot ballot,
                      struct exfat_probe *best)
{
    uint64_t distance = (cluster - FIRST_CLUSTER) * ballot.heap.cluster_size;
    struct exfat_probe probe;
    ballot.heap.offset = offset - distance;
    if (distance < offset && ballot.heap.offset <= ballot.anchor &&
        (ballot.anchor - ballot.heap.offset) % ballot.heap.cluster_size == 0 &&
        probe_around(disk, &ballot, &probe) && probe.score > best->score)
        *best = probe;
}

/* Formatters lay out the bitmap, the up-case table and the root one after the other. */
static void deduce_from_root(const struct disk *disk, uint64_t offset, struct candidates *candidates)
{
    struct root_entries root;
    struct exfat_probe best = {0};
    const struct mark_list *tables = marks_of(&disk->marks, MARK_EXFAT_UPCASE);
    size_t after = marks_find(tables, offset);
    if (!read_root_at(disk, offset, &root))
        return;
    for (uint64_t size = SECTOR; size <= EXFAT_LARGEST_CLUSTER; size *= 2) {
        uint64_t votes =
            WEIGHT_UPCASE_FOLLOWS_BITMAP *
            (uint64_t)(root.bitmap.first + divide_up(root.bitmap.size, size) == root.upcase.first);
        struct ballot ballot = {{.cluster_size = (uint32_t)size}, votes, offset, offset};
        try_point(disk, root.upcase.first + divide_up(root.upcase.size, size), offset, ballot, &best);
        for (size_t i = after - MIN(after, (size_t)MOST_UPCASE_TABLES); i < MIN(tables->count, after + 1);
             i++)
            try_point(disk, root.upcase.first, tables->at[i].offset, ballot, &best);
    }
    if (best.score)
        propose(&best, candidates);
}

/* With no root, the up-case table still follows the bitmap, whose size follows from the cluster size. */
static void deduce_from_upcase(const struct disk *disk, uint64_t offset, struct candidates *candidates)
{
    struct exfat_probe best = {0};
    for (uint64_t size = SECTOR; size <= EXFAT_LARGEST_CLUSTER; size *= 2) {
        uint64_t bitmap = MAX(divide_up((disk_limit(disk, offset) - offset) / size / 8, size), 1);
        for (uint64_t clusters = bitmap; clusters <= bitmap + 1 && clusters * size < offset; clusters++) {
            /* The bitmap marks its own clusters, the table's and the root's. */
            uint8_t first = 0;
            source_read(disk->source, offset - clusters * size, &first, 1);
            struct ballot ballot = {{.cluster_size = (uint32_t)size},
                                    WEIGHT_BITMAP_MARKS_ITSELF * (uint64_t)((first & 7) == 7) +
                                        WEIGHT_BITMAP_SIZE * (uint64_t)(clusters == bitmap),
                                    offset,
                                    offset};
            try_point(disk, FIRST_CLUSTER + clusters, offset, ballot, &best);
        }
    }
    if (best.score && vote_support(disk, &exfat_dialect, &best.geometry.heap) > 0)
        propose(&best, candidates);
}

void exfat_deduce(const struct disk *disk, struct candidates *candidates)
{
    SCRATCH(scratch);
    size_t roots = 0;
    EACH (mark, marks_of(&disk->marks, MARK_EXFAT_ROOT))
        if (disk_is_open(disk, mark->offset) && roots++ < MOST_ROOTS)
            deduce_from_root(disk, mark->offset, candidates);
    EACH (mark, marks_of(&disk->marks, MARK_EXFAT_UPCASE))
        if (!candidates->count && disk_is_open(disk, mark->offset) && roots++ < MOST_ROOTS)
            deduce_from_upcase(disk, mark->offset, candidates);
    struct ranges open = vote_open_space(&scratch, disk);
    struct ballots ballots = vote_on_heaps(&scratch, disk, &exfat_dialect, &open);
    EACH (ballot, &ballots) {
        struct exfat_probe probe;
        if (probe_around(disk, ballot, &probe))
            propose(&probe, candidates);
    }
}
