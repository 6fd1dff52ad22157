#include "carve/volumes/clusters/end_marks.h"

struct deferred {
    struct node *folder;
    size_t slot;
};

struct end_marks {
    VEC(struct deferred) all;
    size_t listed;       /* the marks before this one have had their turn */
    struct map starts;   /* the first clusters of the entries in use */
    size_t indexed;      /* the nodes before this one are in `starts` */
    bool record_refuted; /* it calls clusters of those entries free */
};

void end_marks_defer(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size, size_t slot)
{
    if (slot >= size / ENTRY_SIZE || is_zero(bytes + slot * ENTRY_SIZE, size - slot * ENTRY_SIZE))
        return;
    if (!walk->end_marks)
        walk->end_marks = NEW(&walk->pool, struct end_marks);
    PUSH(&walk->pool, &walk->end_marks->all, (struct deferred){folder, slot});
}

/* Whether the entry leads to clusters that are free, or are another entry's. */
static bool is_refuted(struct walk *walk, const struct node *folder, const struct pointer *pointer)
{
    uint32_t first = pointer->first;
    if (!first)
        return pointer->size != 0;
    if (!heap_has(&walk->heap, first) || walk_owner(walk, first) || map_get(&walk->end_marks->starts, first))
        return true;
    if (walk_allocates_by(walk, RECORD_TABLE) && copies_link(walk, walk->copies.leader, first - 1) == first)
        return true;
    /* A record that does not know of the folder itself proves nothing of its files. */
    return !walk->end_marks->record_refuted && walk_allocation(walk, first) == ALLOCATION_FREE &&
           (!folder->first || walk_allocation(walk, folder->first) == ALLOCATION_USED);
}

bool end_marks_is_stale(struct walk *walk, const struct node *folder, enum place place,
                        const struct pointer *pointer)
{
    if (place != PLACE_BEHIND_STRAY_END)
        return place == PLACE_BEHIND_END;
    if (pointer->deleted || is_refuted(walk, folder, pointer))
        return true;
    *map_at(&walk->pool, &walk->end_marks->starts, pointer->first) = 1;
    return false;
}

static bool hides_files(struct walk *walk, const struct node *folder, const uint8_t *bytes, size_t slot)
{
    SCRATCH(scratch);
    size_t size = folder->file->size;
    uint8_t *hidden = pool_copy(&scratch, bytes, size);
    struct glance rest = {0};
    memset(hidden, 0, slot * ENTRY_SIZE);
    walk->dialect->glance(&scratch, &walk->heap, hidden, size, &rest);
    bool refuted = false;
    bool empty = false;
    EACH (pointer, &rest.pointers) {
        if (pointer->deleted)
            continue;
        if (is_refuted(walk, folder, pointer))
            refuted = true;
        else if (pointer->first)
            return true;
        else
            empty = true;
    }
    /* An empty file has no clusters to speak for it or against it, and shares the lot of its neighbours. */
    return empty && !refuted;
}

/* A table that has led to a file's clusters knows of them, but a bitmap may be noise. */
static bool refutes_bitmap(struct walk *walk, const struct node *node)
{
    if (!walk_allocates_by(walk, RECORD_BITMAP) || (node->file && !node->file->linked))
        return false;
    EACH (extent, &node->extents)
        for (uint64_t cluster = extent->start; cluster < extent->end; cluster++)
            if (walk_allocation(walk, cluster) == ALLOCATION_FREE)
                return true;
    return false;
}

bool end_marks_list_next(struct walk *walk)
{
    SCRATCH(scratch);
    struct end_marks *marks = walk->end_marks;
    if (!marks || marks->listed == marks->all.count)
        return false;
    for (; marks->indexed < walk->nodes.count; marks->indexed++) {
        const struct node *node = walk->nodes.at[marks->indexed];
        if (node->file && node->file->linked)
            *map_at(&walk->pool, &marks->starts, node->first) = 1;
        marks->record_refuted = marks->record_refuted || refutes_bitmap(walk, node);
    }
    struct deferred next = marks->all.at[marks->listed++];
    const struct file *file = next.folder->file;
    const uint8_t *bytes = runs_load(&scratch, walk->source, &file->runs, file->size);
    bool stray = hides_files(walk, next.folder, bytes, next.slot);
    walk->dialect->list_rest(walk, next.folder, bytes, file->size,
                             (struct end_mark){next.slot, stray ? PLACE_BEHIND_STRAY_END : PLACE_BEHIND_END});
    return true;
}
