/* What a few reads can tell of a place on the source, before the sweep or after it. */
#ifndef CARVE_DISK_CLUES_H
#define CARVE_DISK_CLUES_H

#include "carve/disk/partitions.h"

/*
 * How strongly a partition's content bears out its entry. A header of ours also confirms the sector size.
 * A foreign one confirms only the start, and a FAT only a start somewhere before it.
 */
enum {
    CLUE_FAT = 1,
    CLUE_FOREIGN = 2,
    CLUE_HEADER = 3,
};

unsigned clues_weigh(struct source *source, const struct partition *partition, uint64_t sector_size);
/* The sum for all partitions, and for the records of the logical ones. */
unsigned clues_weigh_table(struct source *source, const struct partition_table *table);

/* Whether this is the boot sector of a FAT, exFAT or NTFS volume. */
bool clues_is_boot_sector(const uint8_t *sector);
/* The MBR type that suits the foreign volume at the start of the range, or 0 if there is none. */
uint8_t clues_foreign_type(struct source *source, struct range range);
/* Whether all of the range was read, and holds nothing. */
bool clues_is_blank(struct source *source, uint64_t start, uint64_t end);

#endif
