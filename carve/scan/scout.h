/* The carving goes in order, on one core. In a quick scan, which has walked no file yet, all cores go ahead
 * of it. */
#ifndef CARVE_SCAN_SCOUT_H
#define CARVE_SCAN_SCOUT_H

#include "carve/disk/disk.h"

/* Walks the file at each signature in the gaps, without decoding, and adds those that it can settle to
 * `vouched`. */
enum salvor_status scout_gaps(const struct disk *disk, salvor_options *options, const struct ranges *gaps,
                              struct vouched_files *vouched);

#endif
