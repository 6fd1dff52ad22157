/* The entries of a FAT folder: short names, the parts of long names, and the label. */
#ifndef LIB_FORMATS_FAT_ENTRY_H
#define LIB_FORMATS_FAT_ENTRY_H

#include "lib/base/codepage.h"
#include "lib/formats/fat.h"

enum {
    FAT_DELETED = 0xE5, /* in an entry's first byte */
    FAT_PART_UNITS = 13,
    FAT_MOST_PARTS = 20,
    FAT_LAST_PART = 0x40,
    FAT_SHORT_TEXT_SIZE = 4 * FAT_NAME_SIZE + 2,
    FAT_LONGEST_RECORD = (FAT_MOST_PARTS + 1) * ENTRY_SIZE,
};

/* Two bytes of an entry, and the bits of each that are always clear. */
enum {
    FAT_AT_ATTRIBUTES = 11,
    FAT_ATTRIBUTES_RESERVED = 0xC0,
    FAT_AT_CASE = 12,
    FAT_CASE_RESERVED = 0xE7,
};

enum fat_entry_kind {
    FAT_ENTRY_END,
    FAT_ENTRY_PART, /* of a long name */
    FAT_ENTRY_LABEL,
    FAT_ENTRY_DOT,
    FAT_ENTRY_DOTDOT,
    FAT_ENTRY_FILE, /* or a folder */
};

struct fat_entry {
    enum fat_entry_kind kind;
    bool deleted;
    uint8_t attributes;
    uint32_t first;
    uint32_t size;
    int64_t modified; /* wall-clock times */
    int64_t created;
    int64_t accessed;
};

struct fat_entry fat_decode_entry(const uint8_t *raw, unsigned bits);
/* How many of its fields no driver would have written, as far as that shows without the geometry. */
unsigned fat_entry_faults(const uint8_t *raw);
/* Whether the first bytes could be an entry's, which turns down all but one in 250 sectors of noise. */
bool fat_could_be_entry(const uint8_t *raw);

bool fat_short_name_is_valid(const uint8_t *raw);
/* The same for an entry with the parts of its long name before it, which may excuse it from having a short
 * one. */
bool fat_record_name_is_valid(const uint8_t *record, size_t size);
/* Whether it has a byte that the specification allows, and fsck.fat does not. */
bool fat_short_name_is_disputed(const uint8_t *raw);
bool fat_label_is_valid(const uint8_t *raw);
/* "README.TXT" in UTF-8, in the letter case that the entry asks for. Returns its size. */
size_t fat_decode_short_name(const uint8_t *raw, const struct codepage *page, char out[FAT_SHORT_TEXT_SIZE]);
uint8_t fat_name_checksum(const uint8_t *raw);

uint8_t fat_part_checksum(const uint8_t *raw);
/* The sound part that stands `distance` entries before `slot`, or NULL. */
const uint8_t *fat_part_before(const uint8_t *entries, size_t slot, size_t distance);
/* The number of parts that count down to a live entry without a gap, and carry its checksum; or 0. */
size_t fat_count_parts(const uint8_t *entries, size_t slot);
void fat_decode_part(const uint8_t *raw, uint16_t units[FAT_PART_UNITS]);

/*
 * The short name nearest to `name`, with "~number" in it unless the number is 0. Returns whether it is
 * the same name, letter case and all, so that no long name is needed.
 */
bool fat_make_short_name(const char *name, size_t number, uint8_t out[FAT_NAME_SIZE]);
/* Writes the parts of a long name, and returns their size in bytes. */
size_t fat_encode_long_name(const char *name, const uint8_t *short_name, uint8_t *out);
/* A new entry with a blank name. */
void fat_encode_entry(uint8_t *raw, uint8_t attributes, int64_t modified);
void fat_set_name(uint8_t *raw, const uint8_t *short_name);
void fat_set_place(uint8_t *raw, unsigned bits, bool folder, uint32_t first, uint32_t size);

#endif
