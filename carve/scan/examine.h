/* Looks into the files: names the type of each, and holds every deduced place against its content. */
#ifndef CARVE_SCAN_EXAMINE_H
#define CARVE_SCAN_EXAMINE_H

#include "carve/disk/disk.h"

enum salvor_status examine_files(const struct disk *disk, salvor_options *options, struct volume *volume);

#endif
