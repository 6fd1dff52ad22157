/* Finds files by their content, each in one piece, in the space that no intact or whole file owns. */
#ifndef CARVE_SCAN_CARVE_H
#define CARVE_SCAN_CARVE_H

#include "carve/disk/disk.h"

/* Adds the carved files to volume 0 of the case. */
enum salvor_status carve_files(const struct disk *disk, salvor_options *options, salvor_case *found);

#endif
