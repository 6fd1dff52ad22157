/* Recognises a card that holds less than it claims. */
#ifndef CARVE_DISK_COUNTERFEIT_H
#define CARVE_DISK_COUNTERFEIT_H

#include "carve/disk/disk.h"

/*
 * Reports a card that wraps around or reads blank past its true size, and flags the files that a wrap
 * puts in doubt. Returns the offset from which the source holds no file data: its size, on an honest card.
 */
uint64_t counterfeit_audit(const struct disk *disk, salvor_case *found);

#endif
