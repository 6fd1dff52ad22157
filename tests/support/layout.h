/* The steps that the builders have in common. */
#ifndef TESTS_SUPPORT_LAYOUT_H
#define TESTS_SUPPORT_LAYOUT_H

#include "tests/support/build.h"

#define OR_ELSE(value, fallback) ((value) ? (value) : (fallback))

/* Starts a volume of 512-byte units that count from its first byte. */
struct built *layout_begin(struct model *model, const struct plan *plan, const char *format);
/* Fixes the length at the end of the last unit, and grows the image to hold it. */
void layout_measure(struct built *built, uint32_t units);
/* Gives each node the units that it wants: first pieces in order, then second pieces, and so on. */
void layout_place(struct built *built, const struct nodes *nodes);
void layout_write(const struct built *built, const struct node *node, uint64_t position, const void *bytes,
                  size_t size);
/* Writes a node's chain into every table. */
void layout_chain(const struct built *built, const struct node *node);
/* Writes a 32-byte record at `*slot` of a folder, notes it as the node's, and steps on. */
void layout_record(const struct built *built, const struct node *folder, size_t *slot, struct node *node,
                   const uint8_t *record);

/* The date in the high half and the time in the low, as FAT and exFAT store them. */
uint32_t dos_stamp(int64_t time);
/* Returns the number of units. `units` has room for 256. */
size_t name_in_utf16(const char *name, uint16_t *units);

#endif
