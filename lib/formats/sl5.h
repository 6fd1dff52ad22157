/* SL5: the entries of the volume table of contents (VTOC), in the FSE and the STS/K2 dialect. */
#ifndef LIB_FORMATS_SL5_H
#define LIB_FORMATS_SL5_H

#include "lib/base/bytes.h"
#include "lib/case/inventory.h"

#define SL5_DIRECTORY_NAME "$DIR"

enum {
    SL5_ENTRY_SIZE = 64,
    SL5_SECTOR_ENTRIES = 8,
    SL5_LONGEST_NAME = 47,
    SL5_SECONDARIES = 4,
    SL5_MOST_SECTORS = 65536,
    SL5_BOOT_SECTORS = 2,
    SL5_K2_VTOC = 16,
    SL5_FSE_VTOC = 32,
    SL5_K2_FILL = 0xCC, /* in unused entries, after a name, and after a file's end */
};

enum sl5_kind {
    SL5_EMPTY = 0, /* may keep the name and extent of a deleted file */
    SL5_FILE = 1,
    SL5_LABEL = 2,
    SL5_FILL,    /* one byte value throughout */
    SL5_UNKNOWN, /* any other type */
};

struct sl5_entry {
    enum sl5_kind kind;
    bool plain_type; /* the bits around the type are zero, as written */
    char name[SL5_LONGEST_NAME + 1];
    size_t name_size; /* as stated, which may be more than fits */
    uint16_t first;   /* of a label: the head of the free list */
    uint16_t last;    /* of a label: the last sector of the volume */
    uint16_t grow;    /* the length of each secondary extent */
    uint16_t secondaries[SL5_SECONDARIES];
};

struct sl5_entry sl5_decode_entry(const uint8_t *raw);
/* Where the text of the name ends, for an entry whose stated length is impossible. */
size_t sl5_guess_name_size(const uint8_t *raw);
/* Whether an entry is exactly as a formatter would have written it, which noise never is. What follows the
 * name is undefined, and does not count. */
bool sl5_is_flawless(const uint8_t *raw);
bool sl5_is_directory(const struct sl5_entry *entry);

/* An unused entry, and the three parts of one in use. */
void sl5_clear_entry(uint8_t *raw, bool k2);
void sl5_set_name(uint8_t *raw, const char *name, size_t size, bool k2);
void sl5_set_extent(uint8_t *raw, enum sl5_kind kind, uint64_t first, uint64_t last);
void sl5_set_secondaries(uint8_t *raw, uint64_t grow, const uint16_t *secondaries);

enum sl5_dialect {
    SL5_DIALECT_FSE,
    SL5_DIALECT_K2,
};

/* What the surveyor leaves for the rebuilder. Sectors count from the volume's start. */
struct sl5_facts {
    enum sl5_dialect dialect;
    uint64_t directory_slot; /* these two are NOWHERE if the entry is lost */
    uint64_t label_slot;
    uint64_t last_sector; /* as the label gives it; NOWHERE if that is not believed */
    uint64_t vtoc_first;  /* of its primary extent */
    uint64_t vtoc_last;
    uint16_t vtoc_grow; /* 0 if it has no secondary ones */
    uint16_t vtoc_secondaries[SL5_SECONDARIES];
    uint64_t free_head; /* NOWHERE in the dialect that has no free list */
    uint64_t sectors_in_use;
};

/* The sectors of the VTOC, in the order of its entries. */
struct ranges sl5_vtoc_extents(struct pool *pool, const struct sl5_facts *facts);
void sl5_store_facts(struct volume *volume, const struct sl5_facts *facts);
enum salvor_status sl5_load_facts(const struct volume *volume, struct sl5_facts *facts);

#endif
