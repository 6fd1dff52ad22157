/* Decides which of the volumes that the marks propose are real, and has each one surveyed. */
#ifndef CARVE_DISK_LOCATE_H
#define CARVE_DISK_LOCATE_H

#include "carve/disk/disk.h"

/*
 * Replaces the volumes of the case with those that the disk's marks show, in ascending order. `sound`
 * receives what is covered by volumes that need no further look.
 */
void locate_volumes(struct disk *disk, salvor_case *found, struct ranges *sound);

#endif
