/* What --deep adds to the checks of content: it decodes every frame of every film that is whole so far. */
#ifndef CARVE_SCAN_DEEP_H
#define CARVE_SCAN_DEEP_H

#include "carve/disk/disk.h"

enum salvor_status deep_check_films(const struct disk *disk, salvor_options *options, salvor_case *found);

#endif
