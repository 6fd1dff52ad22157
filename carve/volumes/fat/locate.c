/* Finds FAT volumes by their boot sectors, and holds each against what lies behind it. */
#include "carve/volumes/clusters/vote.h"
#include "carve/volumes/fat/fat.h"

enum {
    MOST_PROBED = 4, /* entries of each kind */
    MOST_HEADS_COUNTED = 64,
};

static void weigh(struct fat_plan *plan, bool holds, int gain, int loss)
{
    plan->score += holds ? gain : -loss;
    plan->borne_out |= holds;
    plan->contradicted |= !holds && loss;
}

static uint32_t read_link(const struct scene *scene, const struct fat_geometry *geometry, unsigned copy,
                          uint64_t cluster)
{
    uint8_t pair[8];
    unsigned bits = geometry->heap.bits;
    source_read(scene->source, fat_table_offset(geometry, copy) + round_down(cluster, 2) * bits / 8, pair,
                sizeof pair);
    return fat_decode_link(&geometry->heap, fat_get(pair, cluster % 2, bits));
}

static void score_tables(const struct scene *scene, struct fat_plan *plan)
{
    const struct fat_geometry *geometry = &plan->geometry;
    for (unsigned copy = 0; copy < geometry->table_count; copy++) {
        uint8_t head[SECTOR];
        uint64_t start = fat_table_offset(geometry, copy);
        source_read(scene->source, start, head, sizeof head);
        uint64_t highest = vote_highest_cluster(scene, start, geometry->heap.bits);
        weigh(plan, highest || (fat_is_head(head, geometry->heap.bits) && !is_uniform(head, sizeof head)), 3,
              1);
        if (highest >= heap_end(&geometry->heap))
            weigh(plan, false, 0, 4);
    }
}

/* A file in one piece has its end mark where its size and the cluster size put it. */
static void score_file(const struct scene *scene, struct fat_plan *plan, const struct pointer *file)
{
    const struct fat_geometry *geometry = &plan->geometry;
    uint64_t last = file->first + divide_up(file->size, geometry->heap.cluster_size) - 1;
    bool ends = false;
    bool wiped = true;
    for (unsigned copy = 0; !plan->tables_guessed && copy < geometry->table_count; copy++) {
        wiped &= read_link(scene, geometry, copy, file->first) <= LINK_UNKNOWN;
        ends |= heap_has(&geometry->heap, last) && read_link(scene, geometry, copy, last) == LINK_END &&
                (last == file->first || read_link(scene, geometry, copy, last - 1) == last);
    }
    weigh(plan, ends, last == file->first ? 1 : 3, !wiped);
    bool signed_start = witness_signature(scene->source, heap_offset(&geometry->heap, file->first));
    weigh(plan, signed_start, 3, 0);
    plan->heap_fixed |= signed_start;
}

static void score_files(const struct scene *scene, struct fat_plan *plan, const struct glance *folder,
                        unsigned *probed)
{
    EACH (pointer, &folder->pointers)
        if (!pointer->deleted && !pointer->folder && pointer->size &&
            heap_has(&plan->geometry.heap, pointer->first) && (*probed)++ < 2 * MOST_PROBED)
            score_file(scene, plan, pointer);
}

static void score_root(const struct scene *scene, struct fat_plan *plan)
{
    SCRATCH(scratch);
    const struct fat_geometry *geometry = &plan->geometry;
    const struct heap *heap = &geometry->heap;
    uint64_t offset =
        geometry->root_entries ? geometry->root_offset : heap_offset(heap, geometry->root_cluster);
    enum look look = glance_at_offset(&scratch, scene, &fat_dialect, heap, offset, SECTOR).look;
    weigh(plan, look == LOOK_BODY, 3, look == LOOK_BLANK ? 0 : 2);
    struct glance root = glance_at_offset(&scratch, scene, &fat_dialect, heap, offset,
                                          geometry->root_entries ? geometry->root_size : heap->cluster_size);
    unsigned folders = 0;
    unsigned files = 0;
    score_files(scene, plan, &root, &files);
    EACH (pointer, &root.pointers) {
        if (pointer->deleted || !pointer->folder || !heap_has(heap, pointer->first) ||
            folders++ >= MOST_PROBED)
            continue;
        struct glance folder =
            glance_at_offset(&scratch, scene, &fat_dialect, heap, heap_offset(heap, pointer->first), SECTOR);
        weigh(plan, folder.look == LOOK_HEAD && folder.self == pointer->first, 4, 2);
        score_files(scene, plan, &folder, &files);
    }
}

void fat_score(const struct scene *scene, struct fat_plan *plan)
{
    const struct fat_geometry *geometry = &plan->geometry;
    const struct heap *heap = &geometry->heap;
    plan->score = scene_expects_volume(scene, geometry->offset);
    plan->borne_out = plan->contradicted = plan->heap_fixed = false;
    if (!plan->tables_guessed)
        score_tables(scene, plan);
    score_root(scene, plan);

    const struct mark_list *heads = marks_of(&scene->marks, MARK_FAT_FOLDER);
    size_t first = marks_find(heads, heap->offset);
    unsigned agreeing = 0;
    for (size_t i = first; i < MIN(heads->count, first + MOST_HEADS_COUNTED) && agreeing < MOST_PROBED; i++)
        agreeing += heap_has(heap, heads->at[i].value) &&
                    heap_offset(heap, heads->at[i].value) == heads->at[i].offset;
    weigh(plan, agreeing, (int)agreeing, 0);
    plan->heap_fixed |= agreeing > 0;

    /* A formatter makes the tables little larger than the clusters need. */
    uint64_t need = fat_table_need(heap->count, heap->bits);
    plan->score += geometry->table_size <= need + need / 8 + MAX(heap->cluster_size, SECTOR);
    plan->score += geometry->offset + geometry->length <= scene_limit(scene, geometry->offset);
}

void fat_propose(const struct fat_plan *plan, struct candidates *candidates)
{
    candidates_add(candidates,
                   (struct candidate){
                       .footing = plan->footing,
                       .offset = plan->geometry.offset,
                       .length = plan->geometry.length,
                       .anchor = plan->anchor,
                       .identity = heap_identity(&plan->geometry.heap),
                       .votes = (uint64_t)MAX(plan->score, 0),
                       .plan = plan,
                   },
                   sizeof *plan);
}

/* Reads the boot sector at `place` as that of a volume at `offset`. */
static bool read_plan(const struct scene *scene, uint64_t place, uint64_t offset, struct fat_plan *plan)
{
    uint8_t sector[SECTOR];
    source_read(scene->source, place, sector, sizeof sector);
    *plan =
        (struct fat_plan){.footing = place == offset ? FOOTING_DECLARED : FOOTING_BACKUP, .anchor = place};
    if (!fat_decode_boot(sector, offset, &plan->geometry) || plan->geometry.heap.offset > scene->source->size)
        return false;
    fat_score(scene, plan);
    return true;
}

static bool is_better(const struct scene *scene, const struct fat_plan *a, const struct fat_plan *b)
{
    bool a_expected = scene_expects_volume(scene, a->geometry.offset);
    if (a->borne_out != b->borne_out)
        return a->borne_out;
    if (a_expected != scene_expects_volume(scene, b->geometry.offset))
        return a_expected;
    return a->score != b->score ? a->score > b->score
                                : a->geometry.offset < b->geometry.offset && a->footing == FOOTING_DECLARED;
}

/* A FAT32 boot sector may be the original or the backup, and an original may be worse than its backup. */
static bool best_reading(const struct scene *scene, uint64_t place, struct fat_plan *best)
{
    uint8_t sector[SECTOR];
    struct fat_geometry stated;
    source_read(scene->source, place, sector, sizeof sector);
    if (!fat_decode_boot(sector, place, &stated))
        return false;
    bool found = read_plan(scene, place, place, best);
    uint64_t distance = (uint64_t)stated.backup_sector * stated.sector_size;
    const uint64_t readings[][2] = {
        {place + distance, place},
        {place + FAT32_USUAL_BACKUP * SECTOR, place},
        {place - distance, place - distance},
        {place, place - distance},
    };
    for (size_t i = 0; i < (distance && distance <= place ? COUNT_OF(readings) : 2); i++) {
        struct fat_plan other;
        if (read_plan(scene, readings[i][0], readings[i][1], &other) && other.geometry.heap.bits == 32 &&
            (!found || is_better(scene, &other, best))) {
            *best = other;
            found = true;
        }
    }
    return found;
}

void fat_locate(const struct scene *scene, struct candidates *candidates)
{
    size_t looked_at = 0;
    EACH (mark, marks_of(&scene->marks, MARK_FAT_BOOT)) {
        struct fat_plan plan;
        if (!candidates_may_look(candidates, &looked_at))
            break;
        if (!best_reading(scene, mark->offset, &plan))
            continue;
        bool expected = scene_expects_volume(scene, plan.geometry.offset);
        if (plan.contradicted && expected)
            fat_deduce_at(scene, &plan);
        /* A boot sector on its own, where no volume is expected, is a stray copy. */
        if (plan.borne_out || expected)
            fat_propose(&plan, candidates);
    }
}
