/* Partition tables of any shape, things for them to list, and libblkid as their outside reader. */
#ifndef TESTS_SUPPORT_TABLES_H
#define TESTS_SUPPORT_TABLES_H

#include "tests/support/bench.h"

struct span {
    uint64_t offset;
    uint64_t length;
    uint8_t type; /* in an MBR. A GPT has Linux data for 0x83, and basic data for any other */
};

/* Sets an entry of the MBR or record at `sector`, and its signature. Returns the entry. */
uint8_t *put_table_entry(uint8_t *sector, size_t index, uint8_t type, uint64_t first, uint64_t count);

/* In sectors. Whatever is left at zero is as usual. */
struct gpt_plan {
    uint64_t unit;
    uint64_t sectors; /* of the disk, which may be shorter than the image */
    uint64_t array;
    uint64_t first_usable;
    uint32_t entry_count;
    uint32_t entry_size;
};

/* Both copies and the protective MBR, whose boot code stays. A span of no length is an unused entry. */
void put_gpt(const struct image *image, struct gpt_plan plan, const struct span *spans, size_t count);

/* Foreign volumes, as far as libblkid looks. */
void put_swap(const struct image *image, uint64_t offset);
void put_iso(const struct image *image);

/* A line "NUMBER OFFSET LENGTH" for each partition but the extended ones. */
const char *blkid_listing(const struct image *image, uint64_t unit);

#endif
