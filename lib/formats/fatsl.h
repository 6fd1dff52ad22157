/* FAT-SL: slot names and the files of end packing. @slinfo.txt is in slinfo.h. */
#ifndef LIB_FORMATS_FATSL_H
#define LIB_FORMATS_FATSL_H

#include "lib/base/bytes.h"
#include "lib/case/inventory.h"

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
    FATSL_UNUSED = 0,
    FATSL_RAW = 1,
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
/*
 * Also reads a name that copying has mangled, such as "%230000012 (1).011". Only `in_slvol` may the '#' have
 * been dropped or made a '_', since cameras give such names too.
 */
bool fatsl_read_name(const char *name, bool in_slvol, struct fatsl_name *parsed);
/* Finds a '#' and a slot anywhere in a name, such as "Copy of #0000012.011". Not in that of a macOS sidecar.
 */
bool fatsl_find_slot_in_name(const char *name, uint64_t *slot);
/* Whether a name is that of @slinfo.txt, mangled likewise or not. */
bool fatsl_is_info_name(const char *name);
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

/* What the surveyor leaves for the rebuilder. */
struct fatsl_facts {
    /* The slots of the storage layer's files; NOWHERE for one that it lacks. */
    uint64_t index_slot;
    uint64_t bitmap_slot;
    uint64_t spans_slot;
    uint64_t span_end_mark; /* NOWHERE if no span list shows it */
    bool mend_info;
    bool mend_packing; /* the index, the bitmap and the span lists are to be made anew */
};

void fatsl_store_facts(struct volume *volume, const struct fatsl_facts *facts);
enum salvor_status fatsl_load_facts(const struct volume *volume, struct fatsl_facts *facts);

enum fatsl_role {
    FATSL_ROLE_NONE,
    FATSL_ROLE_SLOTS, /* the folder of slot files */
    FATSL_ROLE_INFO,
};

/* The same for one file. */
struct fatsl_file_facts {
    enum fatsl_role role;
    uint64_t slot;           /* that it is to have; NOWHERE for a file that is not, or not to stay, in one */
    uint64_t position;       /* of its entry as found, or NOWHERE */
    struct fatsl_record end; /* of size 0 if it has none */
};

void fatsl_store_role(struct file *file, enum fatsl_role role);
/* Also stores, for people, the name's class and layer. `layer_name` may be NULL, and is not copied. */
void fatsl_store_slot(struct file *file, const struct fatsl_file_facts *facts, const struct fatsl_name *name,
                      const char *layer_name);
enum salvor_status fatsl_load_file_facts(const struct file *file, struct fatsl_file_facts *facts);

#endif
