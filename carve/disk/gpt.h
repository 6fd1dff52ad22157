/* Finds what is left of a GPT: either header, either array of entries, and the places of the others. */
#ifndef CARVE_DISK_GPT_H
#define CARVE_DISK_GPT_H

#include "carve/disk/partitions.h"

/* `mbr` is sector 0. The sector size `stated` wins if several show as much. False if there is no GPT. */
bool gpt_read(struct pool *pool, struct source *source, const uint8_t *mbr, uint64_t stated,
              struct partition_table *table);

#endif
