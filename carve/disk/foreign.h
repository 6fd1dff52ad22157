/* Names the file systems that salvor does not repair. */
#ifndef CARVE_DISK_FOREIGN_H
#define CARVE_DISK_FOREIGN_H

#include "carve/disk/disk.h"

/* If a foreign file system starts at `offset`, reports it and keeps the surveyors out of it. */
void foreign_probe(struct disk *disk, uint64_t offset, struct volume *whole);
/* Whether foreign_probe() has reported one there. */
bool foreign_starts_at(const struct volume *whole, uint64_t offset);
/* For `check`: refuses a source that holds a foreign file system and no volume of ours. */
enum salvor_status foreign_refuse_alone(const salvor_case *found);

#endif
