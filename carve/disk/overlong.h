/* A volume whose partition was shortened without it, and whose end has been given to something else. */
#ifndef CARVE_DISK_OVERLONG_H
#define CARVE_DISK_OVERLONG_H

#include "carve/disk/disk.h"

/* How long a volume at `offset` can be: up to whatever the table puts behind its partition, or NOWHERE. */
uint64_t overlong_room(const struct partition_table *table, uint64_t offset);
/* For a volume that has less than its `stated` length: has the rebuild take the clusters past it out of use.
 */
void overlong_fence_off(struct volume *volume, uint64_t stated);

#endif
