/* How block devices rest on one another, as Linux tells it in /sys. */
#ifndef LIB_SOURCE_DEVICE_H
#define LIB_SOURCE_DEVICE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/stat.h>

/* Whether `device` is the source, or rests on it as a partition, a loop device or a mapped device. */
bool device_holds(const struct stat *source, dev_t device);
/* Whether a mounted file system rests on the source, be that a device or an image. */
bool device_is_mounted(const struct stat *source);
/* The logical sector size of a block device; 512 for anything else, and where it is not told. */
uint32_t device_sector_size(const struct stat *source);

#endif
