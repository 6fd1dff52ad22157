/* Looks into the files: names the type of each, and judges its content unless the scan is a quick one. */
#ifndef CARVE_SCAN_EXAMINE_H
#define CARVE_SCAN_EXAMINE_H

#include "carve/disk/disk.h"

enum examined {
    EXAMINE_PLACED, /* those whose place is no guess */
    EXAMINE_REST,
};

enum salvor_status examine_files(const struct disk *disk, salvor_options *options, salvor_case *found,
                                 enum examined which);

#endif
