/* Clusters that hold entries, by the sweep's marks, and that no folder has claimed. */
#ifndef CARVE_VOLUMES_CLUSTERS_LOST_FOLDERS_H
#define CARVE_VOLUMES_CLUSTERS_LOST_FOLDERS_H

#include "carve/volumes/clusters/walk.h"

/*
 * The lost cluster that continues a folder whose last cluster looks like `tail`, or 0. `number` is what the
 * ".." of its subfolders would hold.
 */
uint32_t lost_folders_find_piece(struct walk *walk, const struct node *folder, const struct glance *tail,
                                 uint32_t number);
/* Points a folder whose entry leads nowhere at the only unlisted head that names `parent` as its own. */
void lost_folders_find_head(struct walk *walk, struct node *folder, uint32_t parent);

/* Gathers and lists one folder; from folders.c. */
void folders_read(struct walk *walk, struct node *node);

#endif
