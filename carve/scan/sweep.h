/* Reads the source once, on all cores, and shows each sector to every recogniser. */
#ifndef CARVE_SCAN_SWEEP_H
#define CARVE_SCAN_SWEEP_H

#include "carve/disk/disk.h"

/* The sweep is cut into stages of this size, after each of which it can be resumed. */
#define SWEEP_STAGE (256 * MIB)

/*
 * Sweeps from `*at` to the end of the stage, or past it but not past `limit`, and moves `*at` there. Appends
 * the marks to the disk's, which must all lie before. They do not depend on the number of threads. Nothing is
 * added if the call fails.
 */
enum salvor_status sweep_stage(struct disk *disk, salvor_options *options, uint64_t *at, uint64_t limit);
/* On a device, a stage puts off what fails to read, so that all that is healthy comes first. This sweeps the
 * rest. */
enum salvor_status sweep_catch_up(struct disk *disk, salvor_options *options);
/* Sweeps whole ranges, stage by stage, and catches up. */
enum salvor_status sweep_ranges(struct disk *disk, salvor_options *options, const struct ranges *ranges);
/* Whether a sample of the disk's marks, which an earlier sweep has left, is still what the source shows. */
bool sweep_confirms_marks(struct disk *disk);

#endif
