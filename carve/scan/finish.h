/* The steps that are the same for every format, between a survey and a case that can be stored. */
#ifndef CARVE_SCAN_FINISH_H
#define CARVE_SCAN_FINISH_H

#include "carve/disk/disk.h"

/* Cuts the runs of every file at the end of the source, and reports volumes that go past it. */
void finish_extents(const struct disk *disk, salvor_case *found);
/* Applies the limit on output, records unread ranges and digests, settles the states and indexes the case. */
enum salvor_status finish_case(const struct disk *disk, salvor_case *found);

#endif
