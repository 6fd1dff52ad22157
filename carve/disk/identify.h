/* Asks libblkid what a range of the source holds. */
#ifndef CARVE_DISK_IDENTIFY_H
#define CARVE_DISK_IDENTIFY_H

#include "lib/source/source.h"

/*
 * Sets `type` to libblkid's name for it, such as "ext4"; or to NULL if it is unknown, or a kind of FAT. The
 * ext family and NTFS are also known by the backup of their header.
 */
enum salvor_status identify_volume(struct pool *pool, struct source *source, struct range range,
                                   const char **type);
bool identify_is_ntfs(const uint8_t *boot_sector);

#endif
