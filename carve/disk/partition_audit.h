/* Holds the partition table against the volumes that were found, and decides what the table should be. */
#ifndef CARVE_DISK_PARTITION_AUDIT_H
#define CARVE_DISK_PARTITION_AUDIT_H

#include "carve/disk/disk.h"

/*
 * Adds a partition structure to volume 0 for each entry that the table has or should have. Its state
 * tells the rebuild what to do with it.
 */
void partitions_audit(const struct disk *disk, salvor_case *found);

#endif
