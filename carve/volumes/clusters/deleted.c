/*
 * The first guess for files whose clusters are recorded as free: deleted ones, and remnants from before a
 * format. It looks at no more than signatures. The solver starts from it, and a quick scan stays with it.
 */
#include "carve/volumes/clusters/chains.h"
#include "lib/base/text.h"

static bool starts_as_promised(const struct walk *walk, const struct node *node, uint64_t cluster)
{
    return witness_signature(walk->source, walk_offset(walk, cluster)) || !carver_by_name(node->file->name);
}

/* Windows clears the high half of the first cluster when it deletes a file on FAT32. */
static void restore_high_half(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    const uint32_t step = UINT16_MAX + 1;
    if (!walk->dialect->deletion_may_halve_start || walk->heap.count < step || node->first >= step ||
        walk->disk->metadata_only || node->file->origin != SALVOR_DELETED)
        return;
    uint32_t only_free = 0;
    unsigned free_starts = 0;
    bool owes = carver_by_name(node->file->name);
    for (uint64_t first = node->first; first < heap_end(&walk->heap) && walk_step(walk, 16); first += step) {
        if (!heap_has(&walk->heap, first) || walk_owner(walk, first))
            continue;
        if (!owes && first == node->first)
            return;
        struct ranges path = path_straight(walk, &scratch, first, node->wanted);
        if (!starts_as_promised(walk, node, first) || (!owes && !path_is_free(walk, &path)))
            continue;
        /* The stated start with the right signature is right all but always, and is judged in full later. */
        bool stated = first == node->first;
        if (stated && node->parent->first < step)
            return;
        struct testimony said = walk_witness(walk, &path, node->file->size, node->file->name, false);
        if (said.verdict == VERDICT_CONFIRMED && node->file->size - said.length < walk->heap.cluster_size) {
            only_free = (uint32_t)first;
            free_starts = 1;
            break;
        }
        /* With no content to go by, a start counts if it is the only one that holds data near its folder. */
        uint64_t offset = walk_offset(walk, first);
        if (!owes && first / step == node->parent->first / step &&
            source_trim_blank(walk->source, offset, offset + SECTOR) > offset) {
            only_free = (uint32_t)first;
            free_starts++;
        }
    }
    if (free_starts != 1 || only_free == node->first)
        return;
    node->first = only_free;
    file_infer(node->file,
               "the deletion cleared half of its first cluster's number, which the content gave back");
}

/* Renaming and moving leave a deleted entry behind for a file that is still there. */
static bool is_second_entry(const struct node *node, const struct node *owner)
{
    return owner && owner->file && owner->first == node->first && owner->file->size == node->file->size &&
           owner->file->modified == node->file->modified && !file_is_folder(owner->file);
}

static bool was_overwritten_by(const struct node *node, const struct node *owner)
{
    if (!owner || !owner->file || file_is_folder(owner->file) || (!owner->placed && !owner->file->linked))
        return false;
    return file_written_at(node->file) != NO_TIME &&
           file_written_at(owner->file) > file_written_at(node->file) &&
           (owner->file->linked || owner->file->origin != node->file->origin);
}

/* The file either went round the clusters that others own, or they were written over it. */
static struct ranges choose_reading(struct walk *walk, struct pool *pool, struct node *node, bool *stepped)
{
    struct ranges straight = path_straight(walk, pool, node->first, node->wanted);
    struct ranges around = path_stepping_over(walk, pool, node, node->wanted - node->count);
    uint64_t obstacle = around.at[0].end;
    *stepped = ranges_total(&around) == node->wanted && !was_overwritten_by(node, walk_owner(walk, obstacle));
    return *stepped ? around : straight;
}

static bool is_in_one_piece(const struct walk *walk, const struct node *node)
{
    return node->count && ownership_is_free(&walk->owners, node->first + 1, node->first + node->wanted);
}

static void place(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct file *file = node->file;
    struct ranges path = {0};
    const struct node *owner = walk_owner(walk, node->first);
    node->placed = true;
    /* A deletion that was cut short leaves the chain in use, and so an orphan that is this very file. */
    if (owner && owner != node && node_is_linked_file(owner) && owner->file->slot == NOWHERE &&
        owner->first == node->first && owner->wanted == node->wanted) {
        walk_take_path(walk, node, &owner->extents);
        file_infer(file,
                   "its entry is deleted, and a chain of its length is still in use at its first cluster");
        return;
    }
    bool stepped = false;
    const char *how = "in one piece from its first cluster";
    if (walk_allocates_by(walk, RECORD_BITMAP) && chain_of_node(walk, &scratch, node, &path))
        how =
            node->contiguous ? "in one piece, as its entry says" : "along the chain that the FAT still holds";
    else if (node->count && !node->contiguous && !is_in_one_piece(walk, node))
        path = choose_reading(walk, &scratch, node, &stepped);
    else if (walk_step(walk, MIN(node->wanted, walk->heap.count) / 16))
        path = path_straight(walk, &scratch, node->first, node->wanted);
    walk_cut(walk, node, 0);
    walk_take_path(walk, node, &path);
    walk_leave_lead(walk, node, false);
    file_infer(file, "its clusters are free, and are read %s",
               stepped ? "in order, stepping over those with other owners" : how);

    uint64_t reused = node_flag_foreign(walk, node, FLAW_OVERWRITTEN);
    if (reused && reused == node->count)
        node->extents.count = 0;
}

static int newest_first(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;
    int64_t first = file_written_at(a->file);
    int64_t second = file_written_at(b->file);
    return first != second ? ORDER(second, first) : ORDER(a->id, b->id);
}

static void claim_start(struct walk *walk, struct node *node)
{
    node->file->discarded = is_second_entry(node, walk_owner(walk, node->first));
    if (!node->file->discarded)
        restore_high_half(walk, node);
    const struct node *owner = walk_owner(walk, node->first);
    node->file->discarded = is_second_entry(node, owner);
    node->placed = node->file->discarded;
    /* A file whose start is gone must not stand in the way of the one that was written over it. */
    if (!owner && heap_has(&walk->heap, node->first) && !node->contiguous &&
        (walk->disk->metadata_only || starts_as_promised(walk, node, node->first)))
        walk_take(walk, node, node->first, node->first + 1);
}

static void place_all(struct walk *walk, enum salvor_origin origin)
{
    SCRATCH(scratch);
    struct nodes pending = {0};
    EACH_OF (node, &walk->nodes)
        if (!node->placed && node->file->origin == origin && !node->file->linked && node->wanted &&
            !file_is_folder(node->file))
            PUSH(&scratch, &pending, node);
    SORT(&pending, newest_first);
    EACH_OF (node, &pending) {
        claim_start(walk, node);
        if (!node->placed && node->contiguous && !walk_owner(walk, node->first) &&
            (walk->disk->metadata_only || starts_as_promised(walk, node, node->first)))
            place(walk, node);
    }
    EACH_OF (node, &pending)
        if (!node->placed && is_in_one_piece(walk, node))
            place(walk, node);
    SORT(&pending, nodes_by_first);
    for (int has_start = 1; has_start >= 0; has_start--)
        EACH_OF (node, &pending)
            if (!node->placed && (node->count > 0) == has_start && !is_interrupted(walk->source->options))
                place(walk, node);
}

/* Clusters that a deleted file was given may still be recorded as in use, for a file whose entry is lost. */
static void report_allocated(struct walk *walk)
{
    EACH_OF (node, &walk->nodes) {
        if (!node->file || node->file->linked)
            continue;
        uint64_t used = 0;
        EACH (extent, &node->extents) {
            for (uint64_t start = extent->start, past; start < extent->end; start = past) {
                past = ownership_stretch(&walk->owners, start, extent->end);
                for (uint64_t cluster = start; cluster < past && walk_owner(walk, start) == node; cluster++)
                    used += walk_allocates_by(walk, RECORD_BITMAP)
                                ? walk_allocation(walk, cluster) == ALLOCATION_USED
                                : walk->next[cluster] > LINK_UNKNOWN;
            }
        }
        if (used)
            volume_report(walk->volume, FINDING_FREE_SPACE_WRONG, walk_offset(walk, node->first), node->file,
                          "%" PRIu64 " of its clusters are recorded as in use, though the file is gone.",
                          used);
    }
}

void deleted_place(struct walk *walk)
{
    /* Remnants were live when the volume was formatted, and so are newer than anything deleted before. */
    place_all(walk, SALVOR_ORPHAN);
    place_all(walk, SALVOR_DELETED);
    report_allocated(walk);
}
