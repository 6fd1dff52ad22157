/* Works out the geometry of a FAT volume that has no boot sector: tries layouts, and keeps the best. */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/fat/layout.h"

#define LARGEST_ROOT ((uint64_t)UINT16_MAX * ENTRY_SIZE)
#define LARGEST_CLUSTER (512 * KIB)

enum {
    MOST_STARTS = 4, /* of tables, for one heap */
    MOST_TABLES_TRIED = 8,
    FEWEST_LANDMARKS = 2,        /* signatures and ends of files */
    SCORE_OF_TABLE_AND_ROOT = 9, /* and of a file or two that they agree on; see fat_score() */
    MOST_ROOTS_TRIED = 64,
};

/* With no trace of a table, they are given the size that a formatter would give them. */
static void try_without_tables(struct fat_search *search, struct fat_layout layout)
{
    const struct heap *heap = &layout.heap;
    uint64_t limit = disk_limit(search->disk, search->reach);
    uint64_t count = (limit - MIN(limit, heap->offset)) / heap->cluster_size;
    uint64_t floor = search->start != NOWHERE ? search->start : disk_floor(search->disk, heap->offset);
    uint64_t unit = MAX(fat_known_sector_size(search->disk, floor),
                        MAX(SECTOR, heap->cluster_size / FAT_MOST_CLUSTER_SECTORS));
    uint64_t taken = floor + layout.root_size + (heap->bits == 32 ? FAT32_FEWEST_RESERVED : 1) * unit;
    if (taken >= heap->offset || (heap->bits == 32 && count <= FAT16_MOST_CLUSTERS / 2 && search->found))
        return;
    layout.guessed = true;
    uint64_t need = round_up(fat_table_need(MIN(count, fat_most_clusters(heap->bits)), heap->bits), unit);
    for (layout.table_count = 2; layout.table_count; layout.table_count--) {
        layout.table_size = MIN(need, round_down((heap->offset - taken) / layout.table_count, unit));
        /* Tables too small for the clusters that are known to exist are no layout at all. */
        if (layout.table_size * 8 / heap->bits > heap_cluster(heap, MAX(search->reach, heap->offset)) &&
            (heap->bits == 32 || count <= 2 * fat_most_clusters(heap->bits)))
            fat_try_layout(search, &layout);
    }
}

/* A table that starts at `start` is the second of two, the first of two, or the only one. */
static void try_around_table(struct fat_search *search, struct fat_layout layout, uint64_t start)
{
    if (start + layout.root_size >= layout.heap.offset)
        return;
    uint64_t span = layout.heap.offset - layout.root_size - start;
    const uint64_t shapes[][2] = {{2, span}, {2, round_down(span / 2, SECTOR)}, {1, span}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        layout.table_count = (unsigned)shapes[i][0];
        layout.table_size = shapes[i][1];
        fat_try_layout(search, &layout);
    }
}

/* The sizes that the root of FAT12 or FAT16 may have had, the likeliest first. */
static size_t list_root_sizes(const struct disk *disk, uint64_t heap, const struct ranges *starts,
                              uint64_t sizes[])
{
    size_t count = 0;
    if (starts->count >= 2) {
        uint64_t second = LAST(starts)->start;
        uint64_t end = second + (second - LAST(starts)[-1].start);
        if (end < heap && heap - end <= LARGEST_ROOT)
            sizes[count++] = heap - end;
    }
    const struct mark_list *entries = marks_of(&disk->marks, MARK_FAT_ENTRIES);
    size_t index =
        marks_find(entries, MAX(starts->count ? LAST(starts)->start : 0, heap - MIN(heap, 64 * KIB)));
    if (index < entries->count && entries->at[index].offset < heap)
        sizes[count++] = heap - entries->at[index].offset;
    sizes[count++] = FAT_USUAL_ROOT_ENTRIES * ENTRY_SIZE;
    sizes[count++] = FAT_FLOPPY_ROOT_ENTRIES * ENTRY_SIZE;
    return count;
}

static enum look look_of(const struct disk *disk, uint64_t offset)
{
    SCRATCH(scratch);
    return glance_at_offset(&scratch, disk, &fat_dialect, NULL, offset, SECTOR).look;
}

/* The root of FAT32 may be any cluster: then it is the first without a "." whose folders have no parent. */
static uint32_t find_moved_root(const struct disk *disk, const struct heap *heap)
{
    SCRATCH(scratch);
    const struct mark_list *entries = marks_of(&disk->marks, MARK_FAT_ENTRIES);
    size_t first = marks_find(entries, heap->offset);
    if (look_of(disk, heap->offset) == LOOK_BODY)
        return 0;
    for (size_t i = first; i < MIN(entries->count, first + MOST_ROOTS_TRIED); i++) {
        uint64_t offset = entries->at[i].offset;
        if (offset < heap->offset || (offset - heap->offset) % heap->cluster_size)
            continue;
        struct glance root = glance_at_offset(&scratch, disk, &fat_dialect, NULL, offset, heap->cluster_size);
        EACH (pointer, &root.pointers) {
            if (root.look != LOOK_BODY || !pointer->folder || pointer->deleted ||
                pointer->first < FIRST_CLUSTER)
                continue;
            struct glance head = glance_at_offset(&scratch, disk, &fat_dialect, NULL,
                                                  heap_offset(heap, pointer->first), SECTOR);
            if (head.look == LOOK_HEAD && head.self == pointer->first && !head.parent)
                return (uint32_t)heap_cluster(heap, offset);
        }
    }
    return 0;
}

static void try_heap(struct fat_search *search, struct heap heap)
{
    SCRATCH(scratch);
    const struct disk *disk = search->disk;
    uint64_t floor = search->start != NOWHERE ? search->start : disk_floor(disk, heap.offset);
    floor = MAX(floor, heap.offset - MIN(heap.offset, LARGEST_TABLES));
    struct ranges starts = vote_table_starts(&scratch, disk, (struct range){floor, heap.offset});
    uint64_t root_sizes[5];
    size_t shapes = list_root_sizes(disk, heap.offset, &starts, root_sizes);
    root_sizes[shapes++] = 0;
    uint32_t root_cluster = find_moved_root(disk, &heap);
    for (int with_tables = 1; with_tables >= 0; with_tables--) {
        for (size_t shape = 0; shape < 2 * shapes - 1; shape++) {
            struct fat_layout layout = {
                .heap = heap, .root_size = root_sizes[shape / 2], .root_cluster = root_cluster};
            layout.heap.bits = !layout.root_size ? 32 : shape % 2 ? 12 : 16;
            for (size_t i = 0; with_tables && i < MIN(starts.count, (size_t)MOST_STARTS); i++)
                try_around_table(search, layout, starts.at[starts.count - 1 - i].start);
            if (!with_tables)
                try_without_tables(search, layout);
        }
    }
}

/* With no folders to vote, the end of the tables fixes all but the cluster size and the size of the root. */
static void try_after_tables(struct fat_search *search, uint64_t table, uint64_t end)
{
    static const uint64_t root_entries[] = {0, 512, 224, 112, 256, 1024, 128, 2048};
    uint8_t media = 0;
    source_read(search->disk->source, table, &media, 1);
    for (size_t shape = 0; shape < 2 * COUNT_OF(root_entries); shape++) {
        size_t choice = shape / 2;
        if (media == FAT_FLOPPY_MEDIA && (choice == 1 || choice == 2))
            choice = 3 - choice;
        struct fat_layout layout = {.root_size = root_entries[choice] * ENTRY_SIZE};
        search->reach = layout.heap.offset = end + layout.root_size;
        layout.heap.bits = !layout.root_size ? 32 : shape % 2 ? 12 : 16;
        /* From large to small: of sizes that score alike, the largest leaves none of the medium unused. */
        for (uint64_t size = LARGEST_CLUSTER; size >= SECTOR && shape != 1; size /= 2) {
            layout.heap.cluster_size = (uint32_t)size;
            try_around_table(search, layout, table);
        }
    }
}

/* Two tables with nothing else to bear them out must at least begin alike. */
static bool begin_alike(const struct disk *disk, uint64_t first, uint64_t second)
{
    uint8_t heads[2][SECTOR];
    source_read(disk->source, first, heads[0], SECTOR);
    source_read(disk->source, second, heads[1], SECTOR);
    return fat_is_head(heads[0], 12) && memcmp(heads[0], heads[1], SECTOR) == 0;
}

/* A root has no "." entry, and no folder that has one lies before it. */
static bool may_be_root(const struct disk *disk, uint64_t after, uint64_t offset)
{
    const struct mark_list *heads = marks_of(&disk->marks, MARK_FAT_FOLDER);
    size_t index = marks_find(heads, after);
    return index == heads->count || heads->at[index].offset > offset;
}

/* With nothing left but a fixed root, its blank end shows where the first file, and so the heap, begins. */
static void search_by_root(const struct disk *disk, const struct ranges *where, struct candidates *found)
{
    SCRATCH(scratch);
    const struct mark_list *entries = marks_of(&disk->marks, MARK_FAT_ENTRIES);
    size_t index = marks_find(entries, where->at[0].start);
    const struct mark *root = index < entries->count ? &entries->at[index] : NULL;
    if (!root || disk->placed.count || !ranges_contain(where, root->offset) ||
        !may_be_root(disk, 0, root->offset))
        return;
    struct glance glance = glance_at_offset(&scratch, disk, &fat_dialect, NULL, root->offset, root->length);
    uint64_t cluster_size = vote_on_cluster_size(&glance);
    uint64_t lowest = UINT32_MAX;
    EACH (pointer, &glance.pointers)
        lowest = pointer->first >= FIRST_CLUSTER ? MIN(lowest, pointer->first) : lowest;
    uint64_t data = root->offset + root->length;
    while (data < root->offset + LARGEST_CLUSTER &&
           source_trim_blank(disk->source, data, data + SECTOR) == data)
        data += SECTOR;
    if (!cluster_size || data == root->offset + LARGEST_CLUSTER ||
        (lowest - FIRST_CLUSTER) * cluster_size >= data - root->offset)
        return;
    struct fat_search search = {disk, NOWHERE, root->offset, data};
    try_heap(&search, (struct heap){data - (lowest - FIRST_CLUSTER) * cluster_size, (uint32_t)cluster_size});
    if (search.found)
        fat_propose(&search.best, found);
}

/* The tables end where a second one of the same size does, or where the first entries after them begin. */
static void search_by_tables(const struct disk *disk, struct range span, uint64_t start,
                             struct candidates *found)
{
    SCRATCH(scratch);
    const struct mark_list *entries = marks_of(&disk->marks, MARK_FAT_ENTRIES);
    struct ranges starts = vote_table_starts(&scratch, disk, span);
    for (size_t i = 0, tried = 0; i < starts.count && tried < MOST_TABLES_TRIED; i++) {
        uint64_t table = starts.at[i].start;
        uint64_t before = i ? starts.at[i - 1].start : table;
        bool paired = before < table && begin_alike(disk, before, table);
        size_t index = marks_find(entries, table);
        uint64_t root = index < entries->count ? entries->at[index].offset : NOWHERE;
        bool rooted = root > table && root - table <= LARGEST_TABLES &&
                      (i + 1 == starts.count || starts.at[i + 1].start > root) && disk_is_open(disk, root) &&
                      may_be_root(disk, table, root);
        struct fat_search search = {disk, start, table};
        if (paired)
            try_after_tables(&search, table, table + (table - before));
        if (rooted && !(paired && root == table + (table - before)))
            try_after_tables(&search, table, root);
        tried += paired || rooted;
        if (search.found && (paired || search.best.score >= SCORE_OF_TABLE_AND_ROOT))
            fat_propose(&search.best, found);
    }
}

static void search_all(const struct disk *disk, const struct ranges *where, uint64_t start,
                       struct candidates *found)
{
    SCRATCH(scratch);
    struct ballots ballots = vote_on_heaps(&scratch, disk, &fat_dialect, where);
    EACH (ballot, &ballots) {
        struct fat_search search = {disk, start, ballot->anchor, ballot->reach};
        try_heap(&search, ballot->heap);
        search.best.score += (int)MIN(ballot->votes, 1000);
        if (search.found)
            fat_propose(&search.best, found);
    }
    if (where->count)
        search_by_tables(disk, (struct range){where->at[0].start, LAST(where)->end}, start, found);
}

void fat_deduce(const struct disk *disk, struct candidates *candidates)
{
    SCRATCH(scratch);
    struct ranges open = vote_open_space(&scratch, disk);
    search_all(disk, &open, NOWHERE, candidates);
    if (!candidates->count && open.count)
        search_by_root(disk, &open, candidates);
}

static unsigned landmarks_of(const struct fat_probe *probe)
{
    return probe->signatures_found + probe->ends_found;
}

/* Folders from before a format agree among themselves too, so only tables can overrule a boot sector. */
static bool overrules(const struct fat_probe *deduced, const struct fat_probe *stated)
{
    const struct fat_geometry *a = &stated->geometry;
    const struct fat_geometry *b = &deduced->geometry;
    if (deduced->tables_guessed || deduced->score <= stated->score + 2)
        return false;
    bool same_tables = a->root_offset == b->root_offset && a->table_size == b->table_size;
    /* A wrong size of the only table puts the root in blank space. */
    if (stated->root_missed && !stated->heap_fixed && deduced->root_found && deduced->chain_fits &&
        fat_table_offset(a, 0) == fat_table_offset(b, 0) && a->table_count == b->table_count)
        return true;
    /* A wrong size of the root, or of clusters that hold a file each, only moves files off their landmarks.
     */
    if (!stated->contradicted)
        return same_tables && (a->heap.cluster_size == b->heap.cluster_size || !deduced->contradicted) &&
               !deduced->signatures_missed &&
               landmarks_of(deduced) >= landmarks_of(stated) + FEWEST_LANDMARKS;
    if (heap_identity(&a->heap) == heap_identity(&b->heap)) {
        if (!same_tables)
            return deduced->tables_found > stated->tables_found;
        return (a->root_cluster != b->root_cluster && deduced->root_found && !stated->root_found) ||
               (b->heap.count > a->heap.count && !deduced->contradicted);
    }
    if (same_tables && deduced->folders_reached > stated->folders_reached)
        return true;
    if (!stated->heap_fixed && !stated->ends_found && deduced->ends_found >= FEWEST_LANDMARKS)
        return true;
    if (!same_tables && stated->heap_fixed && stated->root_found && !stated->misplaced)
        return false;
    return deduced->heap_fixed > stated->heap_fixed ||
           (deduced->heap_fixed == stated->heap_fixed && !deduced->contradicted &&
            (same_tables || b->table_count > 1));
}

void fat_deduce_at(const struct disk *disk, struct fat_probe *probe)
{
    uint64_t start = probe->geometry.offset;
    struct range volume = {start, disk_limit(disk, start)};
    CLOSED_BY(candidates_close) struct candidates found = {0};
    search_all(disk, &(struct ranges){.at = &volume, .count = 1}, start, &found);
    struct fat_probe best = *probe;
    EACH (candidate, &found) {
        struct fat_probe other = *(const struct fat_probe *)candidate->probe;
        fat_score(disk, &other);
        if (other.score > best.score && overrules(&other, probe))
            best = other;
    }
    best.anchor = probe->anchor;
    *probe = best;
}
