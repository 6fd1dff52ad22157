/* Clusters that are in use, and that no entry leads to. */
#include "carve/volumes/clusters/chains.h"
#include "lib/base/text.h"

/* How many clusters one entry can describe. */
static uint64_t longest_orphan(const struct walk *walk)
{
    return walk->dialect->largest_file / walk->heap.cluster_size;
}

static bool is_blank_path(const struct walk *walk, const struct ranges *path)
{
    EACH (extent, path) {
        uint64_t start = heap_offset(&walk->heap, extent->start);
        if (source_trim_blank(walk->source, start, heap_offset(&walk->heap, extent->end)) > start)
            return false;
    }
    return true;
}

static struct node *add_orphan(struct walk *walk, const char *name, uint32_t first)
{
    struct file *file = file_new(walk->volume, NULL, KIND_FILE, SALVOR_ORPHAN, name);
    file->linked = true;
    struct node *node = walk_add_node(walk, file, first, 0);
    node->placed = true;
    return node;
}

static void adopt_chain(struct walk *walk, uint32_t start)
{
    SCRATCH(scratch);
    struct ranges path = {0};
    lost_chain_append(walk, &scratch, start, &path);
    path_cut(&path, longest_orphan(walk));
    uint64_t count = ranges_total(&path);
    struct node *node = add_orphan(walk, "", start);
    struct file *file = node->file;
    file->discarded = is_blank_path(walk, &path);
    volume_report(walk->volume, FINDING_ORPHAN_FOUND, walk_offset(walk, start), file,
                  "A%s chain of %" PRIu64 " cluster%s from cluster %" PRIu32 " has no entry.",
                  file->discarded ? " blank" : "", count, plural(count), start);

    /* What hangs off the end of a file is of use only together with that file. */
    size_t before = map_get(&walk->overhangs, start);
    const struct node *front = before ? walk->nodes.at[before - 1] : NULL;
    if (front)
        walk_take_path(walk, node, &front->extents);
    walk_take_path(walk, node, &path);
    node->wanted = node->count;
    file->size = node->count * walk->heap.cluster_size;
    struct testimony said = walk_witness(walk, &node->extents, file->size, "", false);
    if (said.verdict == VERDICT_CONFIRMED && file->size - said.length < walk->heap.cluster_size)
        file->size = said.length;
    const char *name = front ? front->file->name : witness_name(&scratch, "chain", start, said.type);
    file_set_name(file, name, strlen(name));
    file_infer(file, front ? "the whole chain of a file whose size is shorter"
                           : "a chain of clusters without an entry");
}

/* A file may have been led astray into the end of another, whose entry is gone and whose start still leads
 * there. */
static void doubt_files_that_lost_chains_enter(struct walk *walk)
{
    struct range gap = {0};
    while (ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap)) {
        for (uint64_t cluster = gap.start; cluster < gap.end; cluster++) {
            uint32_t link = copies_link(walk, walk->copies.leader, cluster);
            struct node *holder = heap_has(&walk->heap, link) ? walk_owner(walk, link) : NULL;
            if (holder && node_is_linked_file(holder) && !holder->contiguous && link != holder->first &&
                (walk->next[link - 1] != link || walk_owner(walk, link - 1) != holder) &&
                walk_allocation(walk, cluster) == ALLOCATION_USED)
                file_infer(holder->file, "a chain without an entry runs into it");
        }
    }
}

void orphans_adopt_chains(struct walk *walk)
{
    if (walk_allocation_is_lost(walk))
        return;
    if (!walk->disk->as_mounted)
        doubt_files_that_lost_chains_enter(walk);
    lost_chains_index(walk);
    struct range gap = {0};
    while (walk->lost_chains.count && ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap))
        for (uint64_t cluster = gap.start; cluster < gap.end; cluster++)
            if (walk->next[cluster] != LINK_FREE && lost_chain_at(walk, cluster).count)
                adopt_chain(walk, (uint32_t)cluster);
}

static void adopt_stretch(struct walk *walk, struct range clusters)
{
    SCRATCH(scratch);
    const struct heap *heap = &walk->heap;
    struct range stretch = {heap_offset(heap, clusters.start), heap_offset(heap, clusters.end)};
    struct pieces pieces = witness_split(&scratch, walk->source, stretch, heap->cluster_size);
    struct file *first = NULL;
    EACH (piece, &pieces) {
        uint64_t start = heap_cluster(heap, piece->place.start);
        struct node *node =
            add_orphan(walk, witness_name(&scratch, "run", start, piece->type), (uint32_t)start);
        node->file->size = piece->size;
        walk_take(walk, node, start, start + divide_up(piece->size, heap->cluster_size));
        if (!piece->confirmed)
            walk_leave_lead(walk, node, true);
        file_infer(node->file, "clusters in use without an entry, cut where files begin and end");
        first = first ? first : node->file;
    }
    volume_report(walk->volume, FINDING_ORPHAN_FOUND, stretch.start, first,
                  "Clusters %" PRIu64 " to %" PRIu64 " are in use, and have no entry.", clusters.start,
                  clusters.end - 1);
}

static bool entries_are_lost(const struct volume *volume)
{
    return volume->findings_of[FINDING_ROOT_LOST] || volume->findings_of[FINDING_FOLDER_LOST] ||
           volume->findings_of[FINDING_ENTRY_INVALID] || volume->findings_of[FINDING_ENTRY_AFTER_END];
}

/*
 * With entries and the record of their clusters both lost, data between the known files may still be a
 * file's. What has a signature is left to the carver.
 */
static void keep_unsure_data(struct walk *walk, struct range clusters)
{
    SCRATCH(scratch);
    const struct heap *heap = &walk->heap;
    struct pieces pieces =
        witness_split(&scratch, walk->source,
                      (struct range){heap_offset(heap, clusters.start), heap_offset(heap, clusters.end)},
                      heap->cluster_size);
    EACH (piece, &pieces) {
        if (piece->type)
            continue;
        uint64_t start = heap_cluster(heap, piece->place.start);
        struct node *node = add_orphan(walk, witness_name(&scratch, "run", start, NULL), (uint32_t)start);
        node->file->linked = false;
        node->file->size = piece->size;
        walk_take(walk, node, start, start + divide_up(piece->size, heap->cluster_size));
        walk_leave_lead(walk, node, true);
        file_infer(node->file, "data between the known files, where nothing records any more what is in use");
    }
}

void orphans_adopt_rest(struct walk *walk)
{
    SCRATCH(scratch);
    const uint64_t longest = longest_orphan(walk);
    struct ranges used = {0};
    uint64_t fillers = 0;
    struct range gap = {0};
    while (!walk_allocation_is_lost(walk) && ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap)) {
        for (uint64_t cluster = gap.start; cluster < gap.end; cluster++) {
            if (walk_allocates_by(walk, RECORD_TABLE) && walk->next[cluster] == LINK_FREE)
                continue;
            fillers += walk_is_filler(walk, cluster);
            if (walk_allocation(walk, cluster) == ALLOCATION_USED)
                ranges_push(&scratch, &used, cluster, cluster + 1);
        }
    }
    EACH (range, &used)
        for (uint64_t start = range->start; start < range->end; start += MIN(longest, range->end - start))
            adopt_stretch(walk, (struct range){start, start + MIN(longest, range->end - start)});
    gap.end = 0;
    while (entries_are_lost(walk->volume) && !walk->disk->metadata_only &&
           ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap))
        if (gap.end < heap_end(&walk->heap) && walk_allocation(walk, gap.start) == ALLOCATION_UNSURE)
            keep_unsure_data(walk, gap);
    if (fillers)
        volume_report(walk->volume, FINDING_FAT_DAMAGED, NOWHERE, NULL,
                      "The entries of %" PRIu64 " clusters without an owner read as all ones.", fillers);
}
