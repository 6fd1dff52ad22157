/* MBR and GPT partition tables. */
#ifndef LIB_FORMATS_PARTITION_H
#define LIB_FORMATS_PARTITION_H

#include "lib/base/bytes.h"
#include "lib/case/inventory.h"

enum {
    MBR_DISK_ID = 440,
    MBR_ENTRIES_AT = 446,
    MBR_ENTRY_SIZE = 16,
    MBR_ENTRIES = 4,
    MBR_TYPE_FAT12 = 0x01,
    MBR_TYPE_EXTENDED = 0x05,
    MBR_TYPE_EXFAT = 0x07,
    MBR_TYPE_FAT32 = 0x0C,
    MBR_TYPE_FAT16 = 0x0E,
    MBR_TYPE_EXTENDED_LBA = 0x0F,
    MBR_TYPE_SWAP = 0x82,
    MBR_TYPE_LINUX = 0x83,
    MBR_TYPE_DATA = 0xDA, /* for a format that has no type of its own */
    MBR_TYPE_PROTECTIVE = 0xEE,
    MBR_TYPE_EFI = 0xEF,
    MBR_BOOTABLE = 0x80,

    GPT_HEADER_SIZE = 92,
    GPT_ENTRY_SIZE = 128,
    GPT_ENTRIES = 128,
    GPT_GUID_SIZE = 16,
    GPT_LARGEST_ARRAY = 1 << 20,
    GPT_USUAL_ARRAY = 2, /* the sector */
};

/* The 55 AA at the end of an MBR, and of FAT's and exFAT's boot sectors. */
bool has_boot_signature(const uint8_t *sector);
void put_boot_signature(uint8_t *sector);

struct mbr_entry {
    uint8_t flag;
    uint8_t type;
    uint32_t first; /* in sectors, from the MBR or from a record of the extended partition */
    uint32_t count;
};

struct mbr_entry mbr_decode_entry(const uint8_t *sector, unsigned index);
/* `base` is the sector from which `first` counts; the entry's CHS fields need it. */
void mbr_encode_entry(uint8_t *sector, unsigned index, const struct mbr_entry *entry, uint64_t base);
bool mbr_is_empty(const struct mbr_entry *entry);
bool mbr_has_valid_flag(const struct mbr_entry *entry);
/* Whether it is in use, and has a valid flag. */
bool mbr_is_well_formed(const struct mbr_entry *entry);
/* Leaves the rest of the entry as it is. */
void mbr_mend_flag(uint8_t *sector, unsigned index);
/* Whether the entries of a sector are too orderly to be chance, whatever its signature. */
bool mbr_lacks_only_signature(const uint8_t *sector);
/* The index of the entry that protects a GPT, or that leads to the next record; or MBR_ENTRIES. */
unsigned mbr_find_guard(const uint8_t *sector);
unsigned mbr_find_link(const uint8_t *sector);

bool mbr_is_extended(uint8_t type);
bool mbr_is_fat(uint8_t type);
/* Whether a FAT or exFAT volume is to be expected in a partition of this type, even a hidden one. */
bool mbr_may_hold_fat(uint8_t type);

struct gpt_header {
    uint64_t own_sector;
    uint64_t other_sector;
    uint64_t first_usable;
    uint64_t last_usable;
    uint8_t disk_guid[GPT_GUID_SIZE];
    uint64_t array_sector;
    uint32_t entry_count;
    uint32_t entry_size;
    uint32_t array_checksum;
};

struct gpt_entry {
    uint8_t type[GPT_GUID_SIZE]; /* all zeros in an unused entry */
    uint8_t guid[GPT_GUID_SIZE];
    uint64_t first;
    uint64_t last;
};

/* False unless the signature, the checksum and the sizes hold. */
bool gpt_decode_header(const uint8_t *sector, struct gpt_header *header);
void gpt_encode_header(const struct gpt_header *header, uint8_t *sector);
size_t gpt_array_size(const struct gpt_header *header);
uint32_t gpt_checksum(const uint8_t *bytes, size_t size);
struct gpt_entry gpt_decode_entry(const uint8_t *raw);
/* Leaves the entry's attributes and name as they are. */
void gpt_encode_entry(const struct gpt_entry *entry, uint8_t *raw);
/* Whether it is in use, and lies within the sectors up to `last`. */
bool gpt_is_usable(const struct gpt_entry *entry, uint64_t last);
uint8_t gpt_nearest_mbr_type(const struct gpt_entry *entry);
void gpt_set_type(struct gpt_entry *entry, uint8_t mbr_type);
/* The bytes of a header and the usual array. */
uint64_t gpt_usual_copy_size(uint64_t sector_size);

/* Offsets in the source. Any may be NOWHERE, and then the rebuild takes what is usual. */
struct gpt_places {
    uint64_t header;  /* the one that was believed */
    uint64_t entries; /* the array that was believed */
    uint64_t array;   /* where the primary array belongs */
    uint64_t backup;  /* and the backup header */
    uint64_t backup_array;
    bool unverified; /* no checksum vouches for the entries */
};

extern const struct gpt_places no_gpt_places;

enum table_scheme {
    SCHEME_NONE,
    SCHEME_MBR,
    SCHEME_GPT,
};

/* What the audit leaves for the rebuild, of the source as a whole. */
struct table_facts {
    enum table_scheme scheme; /* of the table as it will be */
    uint32_t mbr_sector_size; /* 0 means 512 */
    uint32_t gpt_sector_size; /* likewise */
    struct gpt_places gpt;
};

void table_store_facts(struct volume *volume, const struct table_facts *facts);
enum salvor_status table_load_facts(const struct volume *volume, struct table_facts *facts);

/* The same for each partition. */
struct partition_facts {
    uint32_t number; /* of its entry, from 1; logical partitions count from 5 */
    uint8_t type;    /* in an MBR, or 0 */
    uint64_t record; /* the offset of a logical partition's boot record, or NOWHERE */
};

void partition_store_facts(struct pool *pool, struct structure *partition,
                           const struct partition_facts *facts);
enum salvor_status partition_load_facts(const struct structure *partition, struct partition_facts *facts);

#endif
