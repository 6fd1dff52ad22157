/* FAT-SL: slot names and the files of end packing. @slinfo.txt is in slinfo.h. */
#ifndef LIB_FORMATS_FATSL_H
#define LIB_FORMATS_FATSL_H

#include "lib/base/bytes.h"

#define FATSL_FOLDER "slvol"
#define FATSL_INFO "@slinfo.txt"
#define FATSL_INDEX_TAG "IDX"
#define FATSL_SPANS_TAG "FSL"

enum {
    FATSL_FIRST_SLOT = 2, /* after "." and ".." */
    FATSL_SLOTS = 65536,  /* the entries that a FAT folder can have */
    FATSL_LAYERS = 32,
    FATSL_NAME_SIZE = sizeof "#NNNNNNN.CCT",

    /* The index and the span list both have a header, and then records. */
    FATSL_HEADER_SIZE = 256,
    FATSL_HEADER_COUNT = 4,
    FATSL_INDEX_BITMAP = 8,
    FATSL_INDEX_SPANS = 12,
    FATSL_SPANS_HEADS = 192,
    FATSL_SPAN_LISTS = 14, /* unused records, spans under 16 bytes, then one list for each doubling */
    FATSL_RECORD_SIZE = 16,
    FATSL_LONGEST_SPAN = 65535,
};

/* The classes of layer 0. */
enum fatsl_class {
    FATSL_INDEX = 2,
    FATSL_BITMAP = 3,
    FATSL_ENDS = 4,
    FATSL_SPANS = 5,
};

struct fatsl_name {
    uint64_t slot;
    unsigned class;
    unsigned layer;
};

/* A packed end in the index, or a free span. */
struct fatsl_record {
    uint32_t holder; /* the slot of the file that holds the bytes */
    uint32_t offset;
    uint16_t size;
    uint16_t flags;
    uint32_t next; /* of a span; reserved in the index */
};

/* Reads `size` digits of base 32, in either case. */
bool fatsl_parse_number(const char *digits, size_t size, uint64_t *number);
/* Writes a slot number with no leading zeros, and returns `out`. */
const char *fatsl_format_number(uint64_t number, char out[FATSL_NAME_SIZE]);
bool fatsl_parse_name(const char *name, struct fatsl_name *parsed);
const char *fatsl_format_name(const struct fatsl_name *name, char out[FATSL_NAME_SIZE]);
bool fatsl_is_system(const struct fatsl_name *name, enum fatsl_class class);

struct fatsl_record fatsl_decode_record(const uint8_t *raw);
void fatsl_encode_record(const struct fatsl_record *record, uint8_t *raw);
/* The list on which a free span of this size belongs. */
unsigned fatsl_span_list(uint32_t size);

static inline uint8_t fatsl_bitmap_bit(uint64_t slot)
{
    return (uint8_t)(0x80 >> slot % 8);
}

#endif
