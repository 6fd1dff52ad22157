/* Holds the partition table against the headers that the sweep has found, before anything relies on it. */
#ifndef CARVE_DISK_CROSS_CHECK_H
#define CARVE_DISK_CROSS_CHECK_H

#include "carve/volumes/surveyor.h"

/*
 * Reads an MBR again if the headers show another sector size, and sets aside a GPT that they show to be from
 * an earlier time. Returns whether the disk's table has changed.
 */
bool cross_check_table(struct disk *disk, const struct candidates *candidates);

#endif
