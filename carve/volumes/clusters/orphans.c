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
    struct stray stray = {file, walk_offset(walk, start), .ended = lost_chain_at(walk, start).ended,
                          .blank = file->discarded, .is_listed = !file->discarded};
    stray.detail = pool_format(&walk->volume->pool,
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
    bool is_complete =
        said.verdict == VERDICT_CONFIRMED && file->size - said.length < walk->heap.cluster_size;
    if (is_complete)
        file->size = said.length;
    stray.may_be_piece = !front && !is_complete;
    PUSH(&walk->volume->pool, &walk->volume->loose_ends->strays, stray);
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
            if (walk->next[cluster] == LINK_FREE && !walk->copies.count)
                continue;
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

static bool entries_are_lost(const struct volume *volume)
{
    return volume->findings_of[FINDING_ROOT_LOST] || volume->findings_of[FINDING_FOLDER_LOST] ||
           volume->findings_of[FINDING_ENTRY_INVALID] || volume->findings_of[FINDING_ENTRY_AFTER_END];
}

static void pass_on(struct walk *walk, struct range clusters, enum allocation allocation,
                    bool is_between_files)
{
    struct volume *volume = walk->volume;
    const struct heap *heap = &walk->heap;
    if (walk->has_broken_chains &&
        (allocation == ALLOCATION_UNSURE || walk_allocates_by(walk, RECORD_BITMAP)))
        ranges_add(&volume->pool, &volume->loose_ends->likely, heap_offset(heap, clusters.start),
                   heap_offset(heap, clusters.end));
    /* With entries and the record of their clusters both lost, data between known files may be a file's. */
    if (allocation == ALLOCATION_UNSURE &&
        (!is_between_files || !entries_are_lost(volume) || walk->disk->metadata_only))
        return;
    for (uint64_t start = clusters.start, past; start < clusters.end; start = past) {
        past = MIN(clusters.end, start + MIN(longest_orphan(walk), clusters.end));
        loose_ends_add(volume, (struct range){heap_offset(heap, start), heap_offset(heap, past)},
                       heap_offset(heap, past),
                       allocation == ALLOCATION_USED ? UNLISTED_IN_USE : UNLISTED_UNSURE);
    }
}

void orphans_pass_on_rest(struct walk *walk)
{
    uint64_t fillers = 0;
    struct range gap = {0};
    while (ownership_next_free(&walk->owners, gap.end, UINT64_MAX, &gap)) {
        for (uint64_t start = gap.start, past; start < gap.end; start = past) {
            enum allocation allocation = walk_allocation(walk, start);
            past = walk_allocation_stretch(walk, start, gap.end);
            for (uint64_t cluster = start; allocation == ALLOCATION_UNSURE && cluster < past; cluster++)
                fillers += walk_is_filler(walk, cluster);
            if (allocation != ALLOCATION_FREE)
                pass_on(walk, (struct range){start, past}, allocation, gap.end < heap_end(&walk->heap));
        }
    }
    if (fillers)
        volume_report(walk->volume, FINDING_FAT_DAMAGED, NOWHERE, NULL,
                      "The entries of %" PRIu64 " clusters without an owner read as all ones.", fillers);
}
