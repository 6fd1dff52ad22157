/* The rebuild that FAT and exFAT share: gives a tree its clusters, and writes its folders. */
#ifndef RECOVER_VOLUMES_CLUSTERS_H
#define RECOVER_VOLUMES_CLUSTERS_H

#include "lib/formats/heap.h"
#include "recover/plan/layout.h"
#include "recover/plan/tree.h"

struct heap_plan;

struct heap_dialect {
    struct entry_rules entries;
    uint64_t most_entries; /* in a folder */
    /* Makes the record of each child, and adds the format's own records to the layout. */
    void (*prepare)(struct heap_plan *plan, struct item *folder, struct layout *layout);
    /* Completes those records, once everything has its clusters. */
    void (*seal)(struct heap_plan *plan, struct item *folder, const struct layout *layout);
};

struct heap_plan {
    struct repair *repair;
    struct tree *tree;
    const struct heap_dialect *dialect;
    void *context; /* the dialect's own */
    struct heap heap;
    struct range fixed_root; /* in the image; empty if the root is in the heap */
    uint32_t root_cluster;   /* where a new root should go */
    struct allocator allocator;
    uint32_t *next; /* the links that the table must have; LINK_FREE where it need have none */
};

/* Starts the allocator, and keeps the bad clusters out of it. */
void heap_plan_open(struct heap_plan *plan);
enum salvor_status heap_plan_tree(struct heap_plan *plan);
void heap_plan_link(struct heap_plan *plan, const struct ranges *extents);
uint32_t item_first_cluster(const struct item *item);

#endif
