/* Holds a geometry against the tables, the tree and the folders that the sweep saw: what does it explain? */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/fat/fat.h"

enum {
    MOST_FOLDERS = 12,
    MOST_FILES = 8,
    MOST_A_FOLDER = 6, /* of either, so that a crowded root leaves some to the folders below */
    MOST_HEADS = 4,
    MOST_HEADS_COUNTED = 64,
    MOST_LINKS_FOLLOWED = 4096,
    LINKS_A_READ = 256,
    TELLING_SLACK = 16, /* bytes */
    LAST_BYTES = 2,     /* of which one is not zero, as in text of two bytes a character */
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
static const struct weight entry_within_heap = {0, 2};
static const struct weight root_in_place = {3, 2};
static const struct weight root_is_no_subfolder = {0, 8};
static const struct weight chain_ends_at_size = {3, 1};
static const struct weight single_cluster_ends = {1, 1}; /* as it does at any larger cluster size */
static const struct weight signature_in_place = {3, 0};
static const struct weight slack_in_place = {3, 0};
static const struct weight head_in_place = {1, 0};

/* These only break ties. */
enum {
    WEIGHT_EXPECTED_START = 1,
    WEIGHT_USUAL_TABLE_SIZE = 1,
    WEIGHT_FITS_PARTITION = 1,
};

struct inspection {
    struct pool *pool;
    const struct disk *disk;
    struct fat_probe *probe;
    const struct heap *heap;
    VEC(uint32_t) reached; /* the folders that are where the tree has them */
    unsigned folders;      /* how many were looked for */
    unsigned files;
    bool chain_misses;
};

static void weigh(struct fat_probe *probe, bool holds, struct weight weight)
{
    probe->score += holds ? weight.gain : -weight.loss;
    probe->borne_out |= holds;
    probe->contradicted |= !holds && weight.loss;
}

/* Where the evidence has been wiped, or need not be there, its absence says nothing. */
static struct weight unless(bool excused, struct weight weight)
{
    return (struct weight){weight.gain, excused ? 0 : weight.loss};
}

static uint32_t read_link(const struct inspection *inspection, unsigned copy, uint64_t cluster)
{
    uint8_t pair[8];
    unsigned bits = inspection->heap->bits;
    source_read(inspection->disk->source,
                fat_table_offset(&inspection->probe->geometry, copy) + round_down(cluster, 2) * bits / 8,
                pair, sizeof pair);
    return fat_decode_link(inspection->heap, fat_get(pair, cluster % 2, bits));
}

static bool is_table(const struct disk *disk, uint64_t start, unsigned bits)
{
    uint8_t head[SECTOR];
    source_read(disk->source, start, head, sizeof head);
    return fat_is_head(head, bits) && fat_may_open_table(head, bits);
}

static void score_tables(const struct disk *disk, struct fat_probe *probe)
{
    const struct fat_geometry *geometry = &probe->geometry;
    unsigned bits = geometry->heap.bits;
    for (unsigned copy = 0; copy < geometry->table_count; copy++) {
        uint64_t start = fat_table_offset(geometry, copy);
        uint64_t highest = vote_highest_cluster(disk, start, bits);
        bool found = highest || is_table(disk, start, bits);
        weigh(probe, found, table_in_place);
        probe->tables_found += found;
        if (highest >= heap_end(&geometry->heap))
            weigh(probe, false, table_within_heap);
    }
}

/* Whether the chain from `first` has just `count` clusters, in whatever pieces. */
static bool chain_has_length(const struct inspection *inspection, unsigned copy, uint32_t first,
                             uint64_t count)
{
    const struct heap *heap = inspection->heap;
    uint64_t table = fat_table_offset(&inspection->probe->geometry, copy);
    uint8_t links[LINKS_A_READ * sizeof(uint32_t)];
    uint64_t base = NOWHERE;
    uint32_t link = count <= MOST_LINKS_FOLLOWED ? first : LINK_FREE;
    for (; count && heap_has(heap, link); count--) {
        if (base != round_down(link, LINKS_A_READ)) {
            base = round_down(link, LINKS_A_READ);
            source_read(inspection->disk->source, table + base * heap->bits / 8, links, sizeof links);
        }
        link = fat_decode_link(heap, fat_get(links, link - base, heap->bits));
    }
    return !count && link == LINK_END;
}

/* A file has its end mark where its size and the cluster size put it. One in one piece shows that at once. */
static void score_chain(struct inspection *inspection, const struct pointer *file, bool in_tree)
{
    struct fat_probe *probe = inspection->probe;
    uint64_t last = file->first + divide_up(file->size, inspection->heap->cluster_size) - 1;
    bool ends = false;
    bool wiped = true;
    for (unsigned copy = 0; !probe->tables_guessed && copy < probe->geometry.table_count; copy++) {
        wiped &= read_link(inspection, copy, file->first) <= LINK_UNKNOWN;
        ends |= heap_has(inspection->heap, last) && read_link(inspection, copy, last) == LINK_END &&
                (last == file->first || read_link(inspection, copy, last - 1) == last);
        ends = ends || chain_has_length(inspection, copy, file->first, last + 1 - file->first);
    }
    struct weight weight =
        unless(wiped || !in_tree, last == file->first ? single_cluster_ends : chain_ends_at_size);
    probe->score += ends ? weight.gain : -weight.loss;
    probe->borne_out |= ends;
    probe->chain_fits |= ends && in_tree && last != file->first;
    inspection->chain_misses |= !ends && weight.loss;
}

/* Most systems fill a file's last sector up with zeros, which shows where any kind of content ends. */
static bool ends_at_slack(const struct inspection *inspection, const struct pointer *file)
{
    uint8_t sector[SECTOR];
    size_t used = file->size % SECTOR;
    if (!used || SECTOR - used < TELLING_SLACK)
        return false;
    source_read(inspection->disk->source, heap_offset(inspection->heap, file->first) + file->size - used,
                sector, sizeof sector);
    size_t tail = MIN(used, (size_t)LAST_BYTES);
    return !is_zero(sector + used - tail, tail) && is_zero(sector + used, SECTOR - used);
}

/* Files of a folder that the tree does not lead to may be from before a format, and tell only of tables. */
static void score_files(struct inspection *inspection, const struct glance *folder, bool in_tree)
{
    struct fat_probe *probe = inspection->probe;
    unsigned most = MIN(inspection->files + MOST_A_FOLDER, (unsigned)MOST_FILES);
    EACH (pointer, &folder->pointers) {
        bool in_sight = in_tree && !pointer->behind_end;
        if (pointer->deleted || pointer->folder || !pointer->size || inspection->files == most)
            continue;
        inspection->files++;
        if (!heap_has(inspection->heap, pointer->first)) {
            weigh(probe, false, unless(!in_sight, entry_within_heap));
            continue;
        }
        score_chain(inspection, pointer, in_sight);
        if (in_tree && ends_at_slack(inspection, pointer)) {
            weigh(probe, true, slack_in_place);
            probe->ends_found++;
        }
        probe->files_in_sight += in_sight;
        if (in_tree &&
            witness_signature(inspection->disk->source, heap_offset(inspection->heap, pointer->first))) {
            weigh(probe, true, signature_in_place);
            probe->heap_fixed = true;
            probe->signatures_found++;
        } else {
            probe->signatures_missed += in_sight && pointer->owes_signature;
        }
    }
}

static struct glance glance_at(const struct inspection *inspection, uint64_t offset, uint64_t length)
{
    return glance_at_offset(inspection->pool, inspection->disk, &fat_dialect, inspection->heap, offset,
                            length);
}

static struct glance glance_at_cluster(const struct inspection *inspection, uint64_t cluster)
{
    return glance_at(inspection, heap_offset(inspection->heap, cluster), inspection->heap->cluster_size);
}

static bool is_reached(const struct inspection *inspection, uint64_t cluster)
{
    EACH (reached, &inspection->reached)
        if (*reached == cluster)
            return true;
    return false;
}

static void score_folder(struct inspection *inspection, const struct glance *folder)
{
    unsigned most = MIN(inspection->folders + MOST_A_FOLDER, (unsigned)MOST_FOLDERS);
    score_files(inspection, folder, true);
    EACH (pointer, &folder->pointers) {
        if (pointer->deleted || !pointer->folder || !heap_has(inspection->heap, pointer->first) ||
            inspection->folders == most || is_reached(inspection, pointer->first))
            continue;
        inspection->folders++;
        struct glance head = glance_at(inspection, heap_offset(inspection->heap, pointer->first), SECTOR);
        bool in_place = head.look == LOOK_HEAD && head.self == pointer->first;
        weigh(inspection->probe, in_place, unless(pointer->behind_end, subfolder_in_place));
        inspection->probe->misplaced |= !in_place && !pointer->behind_end;
        if (in_place)
            PUSH(inspection->pool, &inspection->reached, pointer->first);
    }
}

/* A camera's files lie two folders down, and its first folder is in place at any cluster size. */
static void score_tree(struct inspection *inspection)
{
    struct fat_probe *probe = inspection->probe;
    const struct fat_geometry *geometry = &probe->geometry;
    struct glance root = geometry->root_entries
                             ? glance_at(inspection, geometry->root_offset, geometry->root_size)
                             : glance_at_cluster(inspection, geometry->root_cluster);
    uint64_t offset = geometry->root_entries ? geometry->root_offset
                                             : heap_offset(inspection->heap, geometry->root_cluster);
    /* Where a table is taken for the root, a few links may pass for an entry. */
    enum look start = is_table(inspection->disk, offset, inspection->heap->bits)
                          ? LOOK_OTHER
                          : glance_at(inspection, offset, SECTOR).look;
    probe->root_found = start == LOOK_BODY;
    probe->root_missed = start == LOOK_BLANK && !probe->tables_guessed &&
                         read_link(inspection, 0, FIRST_CLUSTER + 1) != LINK_FREE;
    probe->misplaced = start == LOOK_OTHER || start == LOOK_HEAD;
    if (start == LOOK_HEAD) {
        weigh(probe, false, root_is_no_subfolder);
        return;
    }
    weigh(probe, probe->root_found, unless(start == LOOK_BLANK, root_in_place));
    score_folder(inspection, &root);
    for (size_t i = 0; i < inspection->reached.count; i++) {
        struct glance folder = glance_at_cluster(inspection, inspection->reached.at[i]);
        score_folder(inspection, &folder);
    }
    probe->folders_reached = inspection->reached.count;
}

static void score_heads(struct inspection *inspection)
{
    const struct heap *heap = inspection->heap;
    const struct mark_list *heads = marks_of(&inspection->disk->marks, MARK_FAT_FOLDER);
    size_t first = marks_find(heads, heap->offset);
    unsigned agreeing = 0;
    for (size_t i = first; i < MIN(heads->count, first + MOST_HEADS_COUNTED) && agreeing < MOST_HEADS; i++) {
        const struct mark *head = &heads->at[i];
        if (!heap_has(heap, head->value) || heap_offset(heap, head->value) != head->offset)
            continue;
        agreeing++;
        weigh(inspection->probe, true, head_in_place);
        inspection->probe->heap_fixed = true;
        if (inspection->files < MOST_FILES && !is_reached(inspection, head->value)) {
            struct glance folder = glance_at_cluster(inspection, head->value);
            score_files(inspection, &folder, false);
        }
    }
}

void fat_score(const struct disk *disk, struct fat_probe *probe)
{
    SCRATCH(scratch);
    const struct fat_geometry *geometry = &probe->geometry;
    const struct heap *heap = &geometry->heap;
    struct inspection inspection = {&scratch, disk, probe, heap};
    *probe = (struct fat_probe){*geometry, probe->found_by, probe->tables_guessed, probe->anchor};
    if (!probe->tables_guessed)
        score_tables(disk, probe);
    score_tree(&inspection);
    score_heads(&inspection);
    /* A long file in pieces misses its end mark as well, but a wrong geometry lets none meet it. */
    probe->contradicted |= inspection.chain_misses && !probe->chain_fits;

    /* A formatter makes the tables little larger than the clusters need. */
    uint64_t need = fat_table_need(heap->count, heap->bits);
    probe->score +=
        WEIGHT_USUAL_TABLE_SIZE * (geometry->table_size <= need + need / 8 + MAX(heap->cluster_size, SECTOR));
    probe->score += WEIGHT_EXPECTED_START * disk_expects_volume(disk, geometry->offset);
    probe->score +=
        WEIGHT_FITS_PARTITION * (geometry->offset + geometry->length <= disk_limit(disk, geometry->offset));
}
