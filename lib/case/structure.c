#include "lib/case/structure.h"

#include "lib/base/bytes.h"

/* These names are stored and published: add to them, but never rename one. */
static const char *const kinds[] = {
    [STRUCTURE_SIGNATURE] = "signature",
    [STRUCTURE_FOLDER] = "folder",
    [STRUCTURE_FOREIGN_VOLUME] = "foreign-volume",
    [STRUCTURE_PARTITION] = "partition",
    [STRUCTURE_EXTENDED_PARTITION] = "extended-partition",
    [STRUCTURE_MBR] = "mbr",
    [STRUCTURE_LOGICAL_RECORD] = "logical-record",
    [STRUCTURE_GPT] = "gpt",
    [STRUCTURE_GPT_BACKUP] = "gpt-backup",
    [STRUCTURE_BOOT_SECTOR] = "boot-sector",
    [STRUCTURE_BOOT_REGION] = "boot-region",
    [STRUCTURE_BOOT_BACKUP] = "boot-backup",
    [STRUCTURE_FSINFO] = "fsinfo",
    [STRUCTURE_FAT] = "fat",
    [STRUCTURE_BAD_CLUSTERS] = "bad-clusters",
    [STRUCTURE_BITMAP] = "bitmap",
    [STRUCTURE_UPCASE_TABLE] = "up-case-table",
    [STRUCTURE_DAMAGED_UPCASE_TABLE] = "damaged-up-case-table",
    [STRUCTURE_VENDOR_DATA] = "vendor-data",
    [STRUCTURE_SUPERBLOCK] = "superblock",
    [STRUCTURE_STALE_DIRECTORY] = "stale-directory",
    [STRUCTURE_VTOC] = "vtoc",
    [STRUCTURE_HEADER] = "header",
    [STRUCTURE_FREE_LIST] = "free-list",
};

static const char *const states[] = {
    [STATE_SOUND] = "sound",     [STATE_DAMAGED] = "damaged",     [STATE_DESTROYED] = "destroyed",
    [STATE_DIFFERS] = "differs", [STATE_UNCHAINED] = "unchained", [STATE_BAD] = "bad",
    [STATE_STALE] = "stale",     [STATE_CORRUPT] = "corrupt",     [STATE_OCCUPIED] = "occupied",
    [STATE_MISSING] = "missing", [STATE_WRONG] = "wrong",         [STATE_SHORT] = "short",
    [STATE_LONG] = "long",
};

const struct vocabulary structure_kind_names = {kinds, COUNT_OF(kinds)};
const struct vocabulary structure_state_names = {states, COUNT_OF(states)};
