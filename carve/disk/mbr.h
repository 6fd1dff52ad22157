/* Reads an MBR, and the chains of its extended partitions, by the rules of Linux. */
#ifndef CARVE_DISK_MBR_H
#define CARVE_DISK_MBR_H

#include "carve/disk/partitions.h"

/* The scheme is SCHEME_NONE if sector 0 lists nothing that lies on the source. */
void mbr_read(struct pool *pool, struct source *source, uint64_t sector_size, struct partition_table *table);

#endif
