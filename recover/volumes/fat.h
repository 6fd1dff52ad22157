/* The rebuilder of FAT, in parts that FAT-SL uses too. */
#ifndef RECOVER_VOLUMES_FAT_H
#define RECOVER_VOLUMES_FAT_H

#include "lib/formats/fat_entry.h"
#include "recover/volumes/clusters.h"

/* The context of the heap plan. */
struct fat_repair {
    struct fat_facts facts;
    struct buffer label; /* the root's label entry; empty if there is none */
};

/* Writes a FAT volume that holds the tree. */
enum salvor_status fat_plan_tree(struct repair *repair, struct tree *tree);

/* fat_folders.c */
extern const struct heap_dialect fat_heap_dialect;
/* fat_new.c: the geometry of a new volume that holds the tree, in an image of the size that the options ask
 * for. */
enum salvor_status fat_choose_geometry(const struct repair *repair, const struct tree *tree,
                                       struct fat_geometry *geometry);

#endif
