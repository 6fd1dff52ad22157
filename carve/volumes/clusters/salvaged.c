/*
 * chkdsk and fsck keep lost chains as FILE0000.CHK or FSCK0000.REC, in whole clusters, and turn a folder that
 * they distrust into a file. Those files stay as they are. What lies inside them gets rows of its own, with a
 * type and a length from its content, and with its name if the old entry is still somewhere.
 */
#include <strings.h>

#include "carve/volumes/clusters/chains.h"

/* FAT's limit for a folder. */
#define LARGEST_FOLDER (2 * MIB)
/* Walks that find no end may read this many times a salvaged file, which keeps the work linear. */
#define WASTE_FACTOR 4

enum {
    PREFIX_SIZE = 4,
    FEWEST_DIGITS = 4,
    MOST_ENTRIES_A_CLUSTER = 8,
};

struct salvage {
    struct pool *pool;
    struct walk *walk;
    struct nodes files; /* that have a checker's names */
    struct map entries; /* from a cluster to the id of the last entry without a place that starts there */
    struct map earlier; /* from such an id to that of the entry before it with the same start */
    struct map folders; /* from its first cluster to the id of a file that holds a folder, until it is read */
    struct map subfolders; /* the first clusters of the folders that those list */
};

static bool has_checkers_name(const char *name)
{
    static const char *const forms[][2] = {{"FILE", ".CHK"}, {"FSCK", ".REC"}};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (strncasecmp(name, forms[i][0], PREFIX_SIZE) != 0)
            continue;
        size_t digits = strspn(name + PREFIX_SIZE, "0123456789");
        return digits >= FEWEST_DIGITS && strcasecmp(name + PREFIX_SIZE + digits, forms[i][1]) == 0;
    }
    return false;
}

static bool is_salvaged(const struct node *node)
{
    return node && node_is_linked_file(node) && node->count && has_checkers_name(node->file->name);
}

/* A head proves itself by its own number. Other entries may be any file's content, unless a checker was here.
 */
static bool holds_folder(const struct salvage *salvage, const struct node *node, const struct glance *glance)
{
    if (glance->look == LOOK_HEAD)
        return glance->self == node->first;
    if (glance->look != LOOK_BODY)
        return false;
    EACH (pointer, &glance->pointers)
        if (is_salvaged(walk_owner(salvage->walk, pointer->first)))
            return true;
    return false;
}

static struct nodes find_folders(struct salvage *salvage)
{
    struct walk *walk = salvage->walk;
    struct nodes holders = {0};
    EACH_OF (node, &walk->nodes) {
        /* Photos and films never were folders, and looking at each would cost a seek. */
        if (!node_is_linked_file(node) || !node->count || node->file->size % walk->heap.cluster_size ||
            node->count * walk->heap.cluster_size > MAX(LARGEST_FOLDER, walk->heap.cluster_size) ||
            walk_owner(walk, node->first) != node || carver_by_name(node->file->name))
            continue;
        SCRATCH(scratch);
        struct glance glance = walk_glance(walk, &scratch, node->first);
        if (!holds_folder(salvage, node, &glance))
            continue;
        PUSH(salvage->pool, &holders, node);
        *map_at(salvage->pool, &salvage->folders, node->first) = node->id;
        EACH (pointer, &glance.pointers)
            if (pointer->folder && !pointer->deleted)
                *map_at(salvage->pool, &salvage->subfolders, pointer->first) = 1;
    }
    return holders;
}

/* Lists the entries in the file that starts where `folder` does, if there is one and nobody has read it yet.
 */
static void read_folder(struct salvage *salvage, struct node *folder)
{
    SCRATCH(scratch);
    struct walk *walk = salvage->walk;
    size_t id = map_get(&salvage->folders, folder->first);
    if (!id)
        return;
    *map_at(salvage->pool, &salvage->folders, folder->first) = 0;
    const struct node *holder = walk->nodes.at[id - 1];
    uint64_t size = holder->count * walk->heap.cluster_size;
    struct runs runs = walk_runs(walk, &scratch, &holder->extents, size);
    folder->placed = true;
    walk->dialect->list(walk, folder, runs_load(&scratch, walk->source, &runs, size), size);
}

/* Returns the number of nodes that have had their turn. */
static size_t read_listed_folders(struct salvage *salvage, size_t from)
{
    const struct nodes *nodes = &salvage->walk->nodes;
    for (; from < nodes->count; from++) {
        struct node *node = nodes->at[from];
        if (node->file && file_is_folder(node->file) && !node->file->linked && !node->count &&
            node->file->origin == SALVOR_ORPHAN)
            read_folder(salvage, node);
    }
    return from;
}

/* A folder that became a file where it stood still has its name and its parent. */
static void add_folder_for(struct walk *walk, const struct node *holder)
{
    SCRATCH(scratch);
    const struct file *file = holder->file;
    bool named = !is_salvaged(holder) && file->record;
    const char *name = named ? file->raw_name : pool_format(&scratch, "folder-%" PRIu32, holder->first);
    walk_add_node(walk, file_new(walk->volume, named ? file->parent : NULL, KIND_FOLDER, SALVOR_ORPHAN, name),
                  holder->first, 0);
}

/* Tops of subtrees come first, so that the folders below them get their names. */
static void read_folders(struct salvage *salvage)
{
    struct nodes holders = find_folders(salvage);
    size_t done = read_listed_folders(salvage, 0);
    for (size_t below = 0; below <= 1; below++) {
        EACH_OF (holder, &holders) {
            if (!map_get(&salvage->folders, holder->first) ||
                map_get(&salvage->subfolders, holder->first) > below)
                continue;
            add_folder_for(salvage->walk, holder);
            done = read_listed_folders(salvage, done);
        }
    }
    if (holders.count)
        folders_walk(salvage->walk);
}

static void index_entries(struct salvage *salvage)
{
    EACH_OF (node, &salvage->walk->nodes) {
        if (node->placed || node->file->linked || file_is_folder(node->file) || !node->wanted)
            continue;
        size_t before = map_get(&salvage->entries, node->first);
        *map_at(salvage->pool, &salvage->earlier, node->id) = before;
        *map_at(salvage->pool, &salvage->entries, node->first) = node->id;
    }
}

/* One salvaged file, while it is gone through. exFAT's checkers keep whole stretches, with many files in
 * each. */
struct opening {
    struct salvage *salvage;
    const struct node *holder;
    struct runs runs;
    uint64_t index; /* of the cluster in question */
    uint32_t cluster;
    struct node *unended; /* the last find, if its content has no proper end */
    uint64_t unended_at;
    uint64_t allowance; /* bytes that may still be read in vain */
};

static uint64_t cluster_size_of(const struct opening *opening)
{
    return opening->salvage->walk->heap.cluster_size;
}

static uint64_t rest_of(const struct opening *opening)
{
    return runs_end(&opening->runs) - opening->index * cluster_size_of(opening);
}

static struct testimony hear(struct opening *opening)
{
    SCRATCH(scratch);
    struct walk *walk = opening->salvage->walk;
    if (!opening->allowance || !witness_signature(walk->source, walk_offset(walk, opening->cluster)))
        return (struct testimony){VERDICT_SILENT};
    struct runs runs = {0};
    runs_add_slice(&scratch, &runs, 0, &opening->runs, opening->index * cluster_size_of(opening),
                   rest_of(opening));
    struct view view = view_of_runs(&scratch, walk->source, &runs, rest_of(opening));
    struct testimony said = witness_view(&view, "", false);
    opening->allowance -= said.verdict == VERDICT_CONFIRMED ? 0 : MIN(opening->allowance, view.fetched);
    return said;
}

/* A deleted entry may be any older file's, and needs the very length. Others were live until the checker
 * came. */
static bool entry_fits(const struct opening *opening, const struct node *entry, const struct testimony *said)
{
    const struct file *file = entry->file;
    bool confirmed = said->verdict == VERDICT_CONFIRMED;
    if (entry->placed || file->size > rest_of(opening))
        return false;
    if (confirmed && file->size == said->length)
        return true;
    bool fills = entry->contiguous || (!opening->index && entry->wanted == opening->holder->count);
    return file->origin == SALVOR_ORPHAN && fills && file->size >= said->length &&
           (said->type || !carver_by_name(file->name));
}

/* Gives a node the holder's clusters from the one in question on. The holder goes on owning them. */
static void place_here(struct opening *opening, struct node *node)
{
    struct walk *walk = opening->salvage->walk;
    if (opening->unended && opening->unended_at < opening->index) {
        opening->unended->file->size = (opening->index - opening->unended_at) * cluster_size_of(opening);
        walk_cut(walk, opening->unended, opening->index - opening->unended_at);
    }
    opening->unended = NULL;
    uint64_t skip = opening->index;
    for (size_t i = 0; i < opening->holder->extents.count && node->count < node->wanted; i++) {
        struct range extent = opening->holder->extents.at[i];
        uint64_t skipped = MIN(skip, extent.end - extent.start);
        skip -= skipped;
        extent.start += skipped;
        walk_take(walk, node, extent.start, MIN(extent.end, extent.start + node->wanted - node->count));
    }
    node->placed = true;
    if (opening->holder->file->inferred)
        file_infer(node->file, "%s", opening->holder->file->evidence);
}

/* Returns how many clusters the entries that start here account for. */
static uint64_t place_entries(struct opening *opening, const struct testimony *said)
{
    const struct salvage *salvage = opening->salvage;
    uint64_t count = 0;
    size_t id = map_get(&salvage->entries, opening->cluster);
    for (unsigned tried = 0; id && tried < MOST_ENTRIES_A_CLUSTER;
         tried++, id = map_get(&salvage->earlier, id)) {
        struct node *entry = salvage->walk->nodes.at[id - 1];
        if (!entry_fits(opening, entry, said))
            continue;
        file_infer(entry->file, "its old entry leads to clusters that a checker has kept as %s",
                   opening->holder->file->name);
        place_here(opening, entry);
        count = MAX(count, entry->wanted);
    }
    return count;
}

/* Returns how many clusters surely are the new file's. */
static uint64_t add_typed_file(struct opening *opening, const struct testimony *said)
{
    SCRATCH(scratch);
    struct walk *walk = opening->salvage->walk;
    const struct file *holder = opening->holder->file;
    bool confirmed = said->verdict == VERDICT_CONFIRMED;
    const char *stem = pool_format(&scratch, "%.*s", (int)strcspn(holder->name, "."), holder->name);
    const char *name = opening->index ? witness_name(&scratch, stem, opening->index, said->type)
                                      : pool_format(&scratch, "%s.%s", stem, said->type->extension);
    struct file *file = file_new(walk->volume, holder->parent, KIND_FILE, SALVOR_ORPHAN, name);
    file->size = confirmed ? said->length : rest_of(opening);
    file_infer(file, "a checker has kept it as %s, and its content gives its type%s", holder->name,
               confirmed ? " and its length" : "");
    struct node *node =
        walk_add_node(walk, file, opening->cluster, divide_up(file->size, cluster_size_of(opening)));
    place_here(opening, node);
    if (confirmed)
        return node->wanted;
    opening->unended = node;
    opening->unended_at = opening->index;
    return said->length / cluster_size_of(opening);
}

static void open_salvaged(struct salvage *salvage, const struct node *holder)
{
    SCRATCH(scratch);
    struct walk *walk = salvage->walk;
    struct opening opening = {salvage, holder,
                              walk_runs(walk, &scratch, &holder->extents, holder->file->size)};
    opening.allowance = WASTE_FACTOR * runs_end(&opening.runs) + MIB;
    while (opening.index * walk->heap.cluster_size < runs_end(&opening.runs) &&
           !is_interrupted(walk->source->options)) {
        opening.cluster = (uint32_t)heap_cluster(
            &walk->heap, runs_offset(&opening.runs, opening.index * walk->heap.cluster_size));
        /* Any number of entries can name the same clusters, and only their owner goes through them. */
        if (walk_owner(walk, opening.cluster) != holder)
            return;
        struct testimony said = hear(&opening);
        uint64_t count = place_entries(&opening, &said);
        if (!count && said.length)
            count = add_typed_file(&opening, &said);
        opening.index += MAX(count, 1);
    }
}

void salvaged_restore(struct walk *walk)
{
    SCRATCH(scratch);
    struct salvage salvage = {&scratch, walk};
    if (walk->disk->metadata_only)
        return;
    EACH_OF (node, &walk->nodes) {
        if (!is_salvaged(node))
            continue;
        /* A checker keeps any piece of a file, so one that breaks off is no damage to the volume. */
        node->file->fragment = true;
        PUSH(&scratch, &salvage.files, node);
    }
    read_folders(&salvage);
    if (salvage.files.count)
        index_entries(&salvage);
    EACH_OF (node, &salvage.files)
        open_salvaged(&salvage, node);
}
