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
    MBR_TYPE_DATA = 0xDA, /* for a format that has no type of its own */
    MBR_TYPE_PROTECTIVE = 0xEE,

    GPT_HEADER_SIZE = 92,
    GPT_ENTRY_SIZE = 128,
    GPT_ENTRIES = 128,
    GPT_GUID_SIZE = 16,
    GPT_LARGEST_ARRAY = 1 << 20,
    /* A header and the usual array of entries, in sectors of 512 bytes. */
    GPT_COPY_SECTORS = 1 + GPT_ENTRIES * GPT_ENTRY_SIZE / 512,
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
bool mbr_is_extended(uint8_t type);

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

enum table_scheme {
    SCHEME_NONE,
    SCHEME_MBR,
    SCHEME_GPT,
};

/* What the audit leaves for the rebuild, of the source as a whole. */
struct table_facts {
    enum table_scheme scheme; /* of the table as it will be */
    uint32_t gpt_sector_size; /* 0 unless a GPT was found */
    uint64_t gpt_header;      /* the offset of the one that was believed, or NOWHERE */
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
