/* Cards as cameras fill them. */
#ifndef TESTS_SUPPORT_CARD_H
#define TESTS_SUPPORT_CARD_H

#include "lib/base/ranges.h"
#include "tests/support/build.h"

/*
 * DCIM/100CANON and DCIM/101CANON, with photos that have the same names in both, recordings whose chains
 * interleave with theirs, and some deleted photos; and MISC, with a catalogue. It fits in 1 MiB.
 */
struct model *camera_card(uint64_t seed);
/* Replaces one FAT by that of a volume with the same geometry, as if it had not been written since. */
void table_take_from(const struct built *built, unsigned copy, const struct built *earlier);
/* Stops the mirroring of a FAT32 volume's tables. */
void fat_unmirror(const struct built *built, unsigned active);

/* exFAT: makes a chain of free clusters, and marks them used. Each extent opens with a sector of noise. */
void exfat_add_chain(const struct built *built, const struct ranges *extents);

/* Lists another system's partition in the MBR, at the end of the image. Returns where it lies. */
struct range add_foreign_partition(struct image *image, size_t entry);
void add_boot_loader(struct image *image);
/* Where the entries of an MBR lie, and what comes before its signature. */
#define MBR_ENTRY_AT(index) (446 + (size_t)16 * (index))
#define BOOT_LOADER_SIZE 440

#endif
