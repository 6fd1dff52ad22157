/* A part of the source that holds metadata, such as a boot sector, a FAT or a partition. */
#ifndef LIB_CASE_STRUCTURE_H
#define LIB_CASE_STRUCTURE_H

#include "lib/case/facts.h"

enum structure_kind {
    STRUCTURE_SIGNATURE,
    STRUCTURE_FOLDER,
    STRUCTURE_FOREIGN_VOLUME,
    STRUCTURE_PARTITION,
    STRUCTURE_EXTENDED_PARTITION,
    STRUCTURE_MBR,
    STRUCTURE_LOGICAL_RECORD,
    STRUCTURE_GPT,
    STRUCTURE_GPT_BACKUP,
    STRUCTURE_BOOT_SECTOR,
    STRUCTURE_BOOT_REGION,
    STRUCTURE_BOOT_BACKUP,
    STRUCTURE_FSINFO,
    STRUCTURE_FAT,
    STRUCTURE_BAD_CLUSTERS,
    STRUCTURE_BITMAP,
    STRUCTURE_UPCASE_TABLE,
    STRUCTURE_DAMAGED_UPCASE_TABLE,
    STRUCTURE_VENDOR_DATA,
    STRUCTURE_SUPERBLOCK,
    STRUCTURE_STALE_DIRECTORY,
    STRUCTURE_VTOC,
    STRUCTURE_HEADER,
    STRUCTURE_FREE_LIST,
};

enum structure_state {
    STATE_SOUND,
    STATE_DAMAGED,
    STATE_DESTROYED,
    STATE_DIFFERS,   /* from another copy */
    STATE_UNCHAINED, /* it is whole, but the table does not link its clusters */
    STATE_BAD,       /* the format marks it as unusable */
    STATE_STALE,     /* it is from an earlier time */
    STATE_CORRUPT,   /* a replica that contradicts the others */
    STATE_OCCUPIED,  /* the place of a replica holds other data */
    STATE_MISSING,   /* the rebuild adds it */
    STATE_WRONG,     /* a partition whose entry the rebuild removes */
    STATE_SHORT,     /* a partition that the rebuild lengthens */
    STATE_LONG,      /* and one that it shortens */
};

extern const struct vocabulary structure_kind_names, structure_state_names;

struct structure {
    enum structure_kind kind;
    enum structure_state state;
    uint64_t offset;
    uint64_t length;
    bool container;     /* it only encloses other things, as a partition does */
    const char *sha256; /* of its bytes at the time of the scan; NULL for a container */
    struct facts facts;
};

static inline enum structure_state sound_if(bool sound)
{
    return sound ? STATE_SOUND : STATE_DAMAGED;
}

#endif
