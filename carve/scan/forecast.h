/* A look at the volumes before the sweep, so that it can copy their files on its way. */
#ifndef CARVE_SCAN_FORECAST_H
#define CARVE_SCAN_FORECAST_H

#include "carve/disk/disk.h"

/* Lists in the disk's `ahead` where the files in one piece lie, as far as sound headers lead to them. */
enum salvor_status forecast_files(struct disk *disk, const salvor_case *found, salvor_options *options);

#endif
