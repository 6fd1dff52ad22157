/* What is left of the files whose clusters are recorded as free: deleted ones, and remnants of a format. */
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

/* Renaming and moving leave a deleted entry behind for a file that has another. */
static bool is_second_entry(const struct node *node, const struct node *other)
{
    return other && other->file && other->first == node->first && other->file->size == node->file->size &&
           other->file->modified == node->file->modified && !file_is_folder(other->file);
}

/* A deletion that was cut short leaves the chain in use, and so an orphan that is this very file. */
static bool take_unreleased_chain(struct walk *walk, struct node *node)
{
    const struct node *owner = walk_owner(walk, node->first);
    if (!owner || !node_is_linked_file(owner) || owner->file->slot != NOWHERE ||
        owner->first != node->first || owner->wanted != node->wanted)
        return false;
    walk_list_path(walk, node, &owner->extents);
    file_infer(node->file,
               "its entry is deleted, and a chain of its length is still in use at its first cluster");
    return true;
}

static void leave_lead(struct walk *walk, struct node *node)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    bool chained = walk_allocates_by(walk, RECORD_BITMAP) && !node->contiguous &&
                   chain_of_node(walk, &scratch, node, &path);
    bool is_straight = node->contiguous && walk_step(walk, MIN(node->wanted, walk->heap.count) / 16);
    if (!chained)
        path = path_straight(walk, &scratch, node->first, is_straight ? node->wanted : 1);
    walk_list_path(walk, node, &path);
    walk_leave_lead(walk, node, node->contiguous ? ONWARD_NONE : ONWARD_ANY);
    file_infer(node->file, "its clusters are free, and %s",
               node->contiguous ? "its entry says that they were in one piece"
               : chained        ? "the FAT still holds their chain"
                                : "its entry gives only the first");
}

/* Entries of one file follow one another, and the likeliest to be its last comes first. */
static int by_file(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;
    const int orders[] = {
        ORDER(a->first, b->first),
        ORDER(a->file->size, b->file->size),
        ORDER(a->file->modified, b->file->modified),
        ORDER(a->file->origin == SALVOR_DELETED, b->file->origin == SALVOR_DELETED),
        ORDER(file_written_at(b->file), file_written_at(a->file)),
    };
    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i];
    return ORDER(a->id, b->id);
}

/* The clusters of a deleted folder may still be recorded as in use. */
static void report_allocated(struct walk *walk)
{
    EACH_OF (node, &walk->nodes) {
        if (!node->file || node->file->linked || !file_is_folder(node->file))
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

void deleted_leave_leads(struct walk *walk)
{
    SCRATCH(scratch);
    struct nodes gone = {0};
    EACH_OF (node, &walk->nodes) {
        if (node->placed || node->file->linked || !node->wanted || file_is_folder(node->file))
            continue;
        if (!is_second_entry(node, walk_owner(walk, node->first)))
            restore_high_half(walk, node);
        PUSH(&scratch, &gone, node);
    }
    SORT(&gone, by_file);
    const struct node *before = NULL;
    EACH_OF (node, &gone) {
        node->placed = true;
        node->file->discarded = is_second_entry(node, walk_owner(walk, node->first)) ||
                                (heap_has(&walk->heap, node->first) && is_second_entry(node, before));
        if (!node->file->discarded && !take_unreleased_chain(walk, node))
            leave_lead(walk, node);
        before = node;
    }
    report_allocated(walk);
}
