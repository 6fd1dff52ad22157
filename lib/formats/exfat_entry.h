/* The entries of an exFAT folder: the sets that describe files, and the root's own entries. */
#ifndef LIB_FORMATS_EXFAT_ENTRY_H
#define LIB_FORMATS_EXFAT_ENTRY_H

#include "lib/formats/exfat.h"

/* An entry's first byte. Deletion clears EXFAT_IN_USE. */
enum {
    EXFAT_IN_USE = 0x80,
    EXFAT_BITMAP = 0x81,
    EXFAT_UPCASE = 0x82,
    EXFAT_LABEL = 0x83,
    EXFAT_FILE = 0x85,
    EXFAT_BENIGN_PRIMARY = 0xA0, /* up to 0xBF */
    EXFAT_STREAM = 0xC0,
    EXFAT_NAME = 0xC1,
    EXFAT_BENIGN_SECONDARY = 0xE0, /* up to 0xFF */
};

enum {
    EXFAT_NAME_UNITS = 15, /* in one entry */
    EXFAT_LABEL_UNITS = 11,
};

/* The clusters that an entry holds. */
struct exfat_extent {
    uint32_t first;
    uint64_t size;
    bool contiguous;
};

struct exfat_time {
    int64_t wall_clock;
    bool has_offset;
    int east; /* seconds ahead of UTC */
};

struct exfat_set {
    size_t count; /* of entries */
    size_t name_entries;
    bool deleted;
    bool sound; /* its checksum, types, count and lengths all hold */
    uint16_t attributes;
    struct exfat_time created, modified, accessed;
    struct exfat_extent extent;
    uint64_t valid_size;
    uint16_t name_hash;
    uint16_t name[LONGEST_NAME];
    size_t name_length;
};

/*
 * Reads the file whose set starts at `raw`, of which `available` entries may be read. A set in use is
 * made sense of as far as possible; a deleted one must be sound.
 */
bool exfat_decode_set(const uint8_t *raw, size_t available, struct exfat_set *set);
/* The number of entries in a set of a benign type, such as a vendor's, if its checksum holds; else 0. */
size_t exfat_benign_set(const uint8_t *raw, size_t available);
/* What a benign entry has allocated; the size is 0 if nothing. */
struct exfat_extent exfat_benign_extent(const uint8_t *raw);
/* Whether the first byte names a type that the specification knows, in use or not. */
bool exfat_is_known_type(uint8_t type);

/* Of the bitmap's or the up-case table's entry. The second bitmap of a volume with two FATs says so. */
struct exfat_extent exfat_decode_system(const uint8_t *raw, uint32_t *checksum, unsigned *table);
/* Keeps the reserved bytes of an entry that has this type already. */
void exfat_encode_system(uint8_t *raw, uint8_t type, const struct exfat_extent *extent, uint32_t checksum);
/* Returns the label's length, or SIZE_MAX if the entry makes no sense. */
size_t exfat_decode_label(const uint8_t *raw, uint16_t units[EXFAT_LABEL_UNITS]);

uint16_t exfat_name_hash(const uint16_t *name, size_t length, const uint16_t *upper);

/* Starts the file and stream entries of a new set. */
void exfat_start_set(uint8_t *raw, bool folder, int64_t modified);
/*
 * Makes a set of the first two entries of `old`, a name, and the benign entries of `old` from
 * `first_benign` to `count`. The caller finishes it with exfat_seal_set().
 */
struct buffer exfat_compose_set(struct pool *pool, const uint8_t *old, size_t first_benign, size_t count,
                                const uint16_t *name, size_t length);
void exfat_seal_set(uint8_t *raw, bool folder, const struct exfat_extent *extent, uint64_t valid_size,
                    uint16_t name_hash);

#endif
