/* VSTa FS, in the layout of the original file server: superblock, free list, file headers and entries. */
#ifndef LIB_FORMATS_VSTAFS_H
#define LIB_FORMATS_VSTAFS_H

#include "lib/base/bytes.h"
#include "lib/case/inventory.h"

#define VSTAFS_MAGIC UINT32_C(0xDEADFACE)

enum {
    VSTAFS_ROOT_SECTOR = 1,
    VSTAFS_FREE_LIST_SECTOR = 2,
    VSTAFS_FIRST_FREE_SECTOR = 3,
    VSTAFS_USUAL_GROWTH = 128,
    VSTAFS_PENDING_FREES = 62,
    VSTAFS_FREE_RUNS = 63, /* in one sector of the list */

    VSTAFS_HEADER_SIZE = 320,
    VSTAFS_EXTENTS = 32,
    VSTAFS_PROTECTION_SIZE = 16,
    VSTAFS_HEADER_TYPE = 12, /* where a header says which of these it is */
    VSTAFS_FILE = 1,
    VSTAFS_FOLDER = 2,

    VSTAFS_ENTRY_SIZE = 32,
    VSTAFS_LONGEST_NAME = 27,
    VSTAFS_DELETED = 0x80, /* set in a name's first byte */
};

struct vstafs_run {
    uint32_t start;
    uint32_t count;
};

struct vstafs_superblock {
    bool has_magic;
    uint32_t sectors;
    uint32_t growth;
    uint32_t free_list;
    struct vstafs_run pending[VSTAFS_PENDING_FREES];
};

struct vstafs_free_sector {
    uint32_t next;
    uint32_t count;
    struct vstafs_run runs[VSTAFS_FREE_RUNS];
};

struct vstafs_header {
    uint32_t older; /* the sector of the previous revision, or 0 */
    uint32_t revision;
    uint32_t length; /* with the header's own bytes */
    uint16_t type;
    uint16_t links;
    uint8_t protection[VSTAFS_PROTECTION_SIZE];
    uint32_t owner;
    uint32_t extent_count;
    struct vstafs_run extents[VSTAFS_EXTENTS]; /* the first starts at the header's own sector */
    uint32_t created;
    uint32_t modified;
};

struct vstafs_entry {
    char name[VSTAFS_LONGEST_NAME + 1]; /* without the mark of deletion */
    bool ends;                          /* the folder ends here */
    bool deleted;
    bool terminated;
    uint32_t header;
};

struct vstafs_superblock vstafs_decode_superblock(const uint8_t *sector);
void vstafs_encode_superblock(const struct vstafs_superblock *superblock, uint8_t *sector);
struct vstafs_free_sector vstafs_decode_free_sector(const uint8_t *sector);
void vstafs_encode_free_sector(const struct vstafs_free_sector *list, uint8_t *sector);

struct vstafs_header vstafs_decode_header(const uint8_t *raw);
/* Leaves the padding as it is. */
void vstafs_encode_header(const struct vstafs_header *header, uint8_t *raw);
/* A header with the protection that the file server gives a new file, and one sector. */
struct vstafs_header vstafs_new_header(uint16_t type, uint32_t sector, uint32_t time);
/* Whether its fields agree with one another. Turns down noise in two steps. */
bool vstafs_is_header(const uint8_t *raw);
/* The sectors of the first `count` extents. */
uint64_t vstafs_allocation(const struct vstafs_header *header, size_t count);
/* Removing a file cuts its header down to this. */
bool vstafs_is_reset(const struct vstafs_header *header);

struct vstafs_entry vstafs_decode_entry(const uint8_t *raw);
/* Leaves what follows the name as it is, if the name is the same. */
void vstafs_encode_entry(const char *name, uint32_t header, uint8_t *raw);
void vstafs_delete_entry(uint8_t *raw);
bool vstafs_name_is_valid(const char *name);

/* What the surveyor leaves for the rebuilder, of each file. */
struct vstafs_facts {
    uint32_t header;          /* its sector, or 0 */
    uint32_t newest_revision; /* of an older revision, the sector of the newest; else 0 */
};

/* Also stores, for people, what the header says. */
void vstafs_store_facts(struct file *file, const struct vstafs_facts *facts,
                        const struct vstafs_header *header);
enum salvor_status vstafs_load_facts(const struct file *file, struct vstafs_facts *facts);

#endif
