#include "lib/case/findings.h"

#include <string.h>

/* The codes are stored and published: add rows, but never rename one. */
// clang-format off
const struct finding_kind finding_kinds[FINDING_COUNT] = {
    [FINDING_SOURCE_UNREAD] = {
        .code = "source-unread",
        .severity = SEVERITY_NOTE,
        .meaning = "Parts of the source could not be read.",
        .repair = "They are zeros in a new image. Read a failing card once, with rescue --image or with ddrescue.",
    },
    [FINDING_SOURCE_DIGEST_DIFFERS] = {
        .code = "source-digest-differs",
        .severity = SEVERITY_NOTE,
        .meaning = "The image is not what its imager recorded: it has been damaged or changed since.",
        .repair = "None. Look for another copy of the image.",
    },
    [FINDING_DIGEST_DIFFERS] = {
        .code = "digest-differs",
        .severity = SEVERITY_NOTE,
        .meaning = "A file no longer has the bytes that it had when it was first extracted.",
        .repair = "None. The case keeps the first digest.",
    },
    [FINDING_SOURCE_COUNTERFEIT] = {
        .code = "source-counterfeit",
        .severity = SEVERITY_NOTE,
        .meaning = "The card seems to hold less than it claims: past its true size it repeats itself or "
                   "reads blank.",
        .repair = "None is possible. Do not use the card again.",
    },
    [FINDING_SOURCE_BLANK] = {
        .code = "source-blank",
        .severity = SEVERITY_NOTE,
        .meaning = "Every sector of the source reads as erased.",
        .repair = "None is possible.",
    },
    [FINDING_NO_VOLUME] = {
        .code = "no-volume",
        .severity = SEVERITY_NOTE,
        .meaning = "No volume was found, so files are known by their content alone.",
        .repair = "There is nothing to rebuild.",
    },
    [FINDING_FOREIGN_VOLUME] = {
        .code = "foreign-volume",
        .severity = SEVERITY_NOTE,
        .meaning = "A file system that salvor does not repair is on the source.",
        .repair = "It is left as it is. Files are found in it only by their content, or by an older volume.",
    },
    [FINDING_OLDER_VOLUME] = {
        .code = "older-volume",
        .severity = SEVERITY_NOTE,
        .meaning = "Traces of an older volume lie beneath this one.",
        .repair = "None. What survives is extracted under lost/.",
    },
    [FINDING_LIMIT_REACHED] = {
        .code = "limit-reached",
        .severity = SEVERITY_NOTE,
        .meaning = "The source goes past one of the limits that guard against hostile images.",
        .repair = "None. The files that were found can be extracted, and a repair is refused.",
    },
    [FINDING_PATH_TOO_DEEP] = {
        .code = "path-too-deep",
        .severity = SEVERITY_NOTE,
        .meaning = "Folders nest too deeply for one path.",
        .repair = "None. In the output, the deeper folders start again under lost/.",
    },
    [FINDING_FOLDER_ENTRY_SKIPPED] = {
        .code = "folder-entry-skipped",
        .severity = SEVERITY_NOTE,
        .meaning = "The source folder holds a link, a special file or a folder nested too deeply. None is followed.",
        .repair = "It is left out of the image.",
    },
    [FINDING_PARTITION_MISSING] = {
        .code = "partition-missing",
        .severity = SEVERITY_DAMAGE,
        .meaning = "No partition table lists this volume.",
        .repair = "The volume is entered in the table, which is created if need be.",
    },
    [FINDING_PARTITION_NO_ROOM] = {
        .code = "partition-no-room",
        .severity = SEVERITY_NOTE,
        .meaning = "No partition table lists this volume, and there is no room for an entry.",
        .repair = "None. Mount the volume by its offset.",
    },
    [FINDING_PARTITION_TOO_SHORT] = {
        .code = "partition-too-short",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A partition ends before the volume in it does.",
        .repair = "The partition grows to hold the volume.",
    },
    [FINDING_PARTITION_TYPE] = {
        .code = "partition-type",
        .severity = SEVERITY_NOTE,
        .meaning = "A partition's type does not suit the volume in it.",
        .repair = "None.",
    },
    [FINDING_PARTITION_TABLE_DAMAGED] = {
        .code = "partition-table-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "One part of the partition table is damaged, and another survives.",
        .repair = "The table is written again from what survives.",
    },
    [FINDING_PARTITION_OVERLAP] = {
        .code = "partition-overlap",
        .severity = SEVERITY_NOTE,
        .meaning = "A volume and a partition disagree, and nothing proves either wrong.",
        .repair = "None. Both stay as they are.",
    },
    [FINDING_PARTITION_SECTOR_SIZE] = {
        .code = "partition-sector-size",
        .severity = SEVERITY_NOTE,
        .meaning = "The partition table counts in other sectors than the device does.",
        .repair = "None. Use the reader or enclosure in which the table was made.",
    },
    [FINDING_VOLUME_OVERLONG] = {
        .code = "volume-overlong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A volume runs past its partition, into space that the table has given away.",
        .repair = "Its clusters there are marked as bad, and its files move out of them.",
    },
    [FINDING_VOLUME_TRUNCATED] = {
        .code = "volume-truncated",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The volume is longer than the source.",
        .repair = "The new image has the volume's full length. Files end where their bytes do.",
    },
    [FINDING_FILE_INCOMPLETE] = {
        .code = "file-incomplete",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Bytes of a file or folder are unread, cut off or overwritten.",
        .repair = "What is left of it is kept. Gaps read as zeros.",
    },
    [FINDING_EXTENT_INVALID] = {
        .code = "extent-invalid",
        .severity = SEVERITY_DAMAGE,
        .meaning = "An entry places a file where it cannot be.",
        .repair = "The file gets the space that the evidence gives it.",
    },
    [FINDING_CROSS_LINK] = {
        .code = "cross-link",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Two owners claim the same space.",
        .repair = "The evidence decides. Without any, each gets a copy.",
    },
    [FINDING_SIZE_MISMATCH] = {
        .code = "size-mismatch",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A file's size does not match the space that it holds.",
        .repair = "Size and space are made to agree. Space left over becomes a lost file.",
    },
    [FINDING_NAME_INVALID] = {
        .code = "name-invalid",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A name breaks the rules of the format.",
        .repair = "The file gets the nearest name that is allowed.",
    },
    [FINDING_NAME_DUPLICATE] = {
        .code = "name-duplicate",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Two entries of a folder have the same name.",
        .repair = "The later one gets a number after its name.",
    },
    [FINDING_ENTRY_INVALID] = {
        .code = "entry-invalid",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A folder holds entries that make no sense.",
        .repair = "They are mended where they can be, and otherwise cleared.",
    },
    [FINDING_ENTRY_AFTER_END] = {
        .code = "entry-after-end",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A folder has entries past its end mark.",
        .repair = "The gap is closed, so that they can be seen again.",
    },
    [FINDING_ENTRY_STALE] = {
        .code = "entry-stale",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Old entries lie past a FAT folder's end mark, where Linux takes them for files.",
        .repair = "They are cleared.",
    },
    [FINDING_FOLDER_LOST] = {
        .code = "folder-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A folder's entry leads to no folder.",
        .repair = "An empty folder takes its place. What it held is relinked as far as it is found.",
    },
    [FINDING_ROOT_LOST] = {
        .code = "root-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The root folder is destroyed.",
        .repair = "A new root is written. What it held is relinked as far as it is found.",
    },
    [FINDING_ORPHAN_FOUND] = {
        .code = "orphan-found",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Space is in use, but no entry leads to it.",
        .repair = "It is relinked, in lost+found where the format has folders. Blank space is freed.",
    },
    [FINDING_REMNANT_FOUND] = {
        .code = "remnant-found",
        .severity = SEVERITY_NOTE,
        .meaning = "Free space holds files that no entry leads to, as after a quick format.",
        .repair = "None. They are extracted under lost/.",
    },
    [FINDING_DELETED_OVERWRITTEN] = {
        .code = "deleted-overwritten",
        .severity = SEVERITY_NOTE,
        .meaning = "The space of a deleted file has been used again.",
        .repair = "None.",
    },
    [FINDING_CONTENT_BROKEN] = {
        .code = "content-broken",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The bytes of a live file fail the checks of its own format.",
        .repair = "None. The file is listed as partial.",
    },
    [FINDING_CONTENT_MISMATCH] = {
        .code = "content-mismatch",
        .severity = SEVERITY_NOTE,
        .meaning = "The bytes of a deleted or lost file fail the checks of its own format.",
        .repair = "None. The file is listed as partial.",
    },
    [FINDING_SEARCH_ABANDONED] = {
        .code = "search-abandoned",
        .severity = SEVERITY_NOTE,
        .meaning = "The search for the rest of a file used up its budget, so the rest may still be there.",
        .repair = "None. The file is kept as far as it is good.",
    },
    [FINDING_REFERENCE_NEEDED] = {
        .code = "reference-needed",
        .severity = SEVERITY_NOTE,
        .meaning = "An unfinished recording needs settings that neither it nor any film on the source holds.",
        .repair = "Film a few seconds with the same camera and settings, and give that film to --reference.",
    },
    [FINDING_DECODER_MISSING] = {
        .code = "decoder-missing",
        .severity = SEVERITY_NOTE,
        .meaning = "Mending a recording called for libavcodec, and salvor was built without it.",
        .repair = "Install libavcodec-dev, build salvor again, and rescue the source once more.",
    },
    [FINDING_SUPERBLOCK_DAMAGED] = {
        .code = "superblock-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The boot sector or superblock is destroyed or wrong.",
        .repair = "It is written again from its backup, or from the structures that survive.",
    },
    [FINDING_FREE_SPACE_WRONG] = {
        .code = "free-space-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The record of free space disagrees with the files.",
        .repair = "It is made anew from the files' runs.",
    },
    [FINDING_BOOT_BACKUP_DAMAGED] = {
        .code = "boot-backup-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The backup of the boot sector is missing or wrong.",
        .repair = "It is copied from the boot sector.",
    },
    [FINDING_BOOT_BACKUP_DIFFERS] = {
        .code = "boot-backup-differs",
        .severity = SEVERITY_NOTE,
        .meaning = "The boot sector and its backup differ in something that does not matter.",
        .repair = "None.",
    },
    [FINDING_VOLUME_DIRTY] = {
        .code = "volume-dirty",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The volume was not unmounted cleanly.",
        .repair = "The flag is cleared.",
    },
    [FINDING_LABEL_MISMATCH] = {
        .code = "label-mismatch",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The label in the root is not valid.",
        .repair = "It is removed, from the boot sector too.",
    },
    [FINDING_LABEL_DIFFERS] = {
        .code = "label-differs",
        .severity = SEVERITY_NOTE,
        .meaning = "The boot sector lacks the root's label, as after Windows has set it.",
        .repair = "None, unless the volume is damaged; then the root's label is used for both.",
    },
    [FINDING_FAT_HEAD_WRONG] = {
        .code = "fat-head-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The reserved entries at the start of a FAT are wrong.",
        .repair = "They are written again.",
    },
    [FINDING_FAT_COPIES_DIFFER] = {
        .code = "fat-copies-differ",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The copies of the FAT differ.",
        .repair = "Each file keeps the chain of a copy that fits it, and the copies are made equal.",
    },
    [FINDING_FAT_DAMAGED] = {
        .code = "fat-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Entries of the FAT are destroyed in every copy.",
        .repair = "They are made anew from the files' runs.",
    },
    [FINDING_CHAIN_BROKEN] = {
        .code = "chain-broken",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A cluster chain breaks off, or leads out of the volume.",
        .repair = "The chain is completed from the clusters that nothing else owns.",
    },
    [FINDING_CHAIN_LOOP] = {
        .code = "chain-loop",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A cluster chain runs back into itself.",
        .repair = "The loop is opened, and the chain completed from the clusters that nothing else owns.",
    },
    [FINDING_CHAIN_REFUTED] = {
        .code = "chain-refuted",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A file's chain fits its size, but its content or the other files bear out another FAT's.",
        .repair = "The file is given the other chain.",
    },
    [FINDING_DOT_ENTRY_WRONG] = {
        .code = "dot-entry-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The '.' or '..' entry of a folder is missing or wrong.",
        .repair = "Both are written in their places.",
    },
    [FINDING_LONG_NAME_BROKEN] = {
        .code = "long-name-broken",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Parts of a long name belong to no entry.",
        .repair = "They are cleared. The file keeps its short name.",
    },
    [FINDING_ENTRY_SET_DAMAGED] = {
        .code = "entry-set-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "An exFAT entry set has a wrong checksum, count, type, length or name hash.",
        .repair = "The set is written again from the parts that make sense.",
    },
    [FINDING_SYSTEM_ENTRY_LOST] = {
        .code = "system-entry-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The root does not lead to the allocation bitmap or the up-case table.",
        .repair = "The entry is written again.",
    },
    [FINDING_UPCASE_DAMAGED] = {
        .code = "upcase-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The up-case table is lost or fails its checksum.",
        .repair = "A new table is written, and the name hashes with it.",
    },
    [FINDING_SLOT_MISMATCH] = {
        .code = "slot-mismatch",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A slot file sits at a position other than the one in its name.",
        .repair = "The entry moves to the slot that it names.",
    },
    [FINDING_SLOT_CONFLICT] = {
        .code = "slot-conflict",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Two files claim one slot.",
        .repair = "One stays. The other moves to lost+found.",
    },
    [FINDING_SLOT_OUT_OF_RANGE] = {
        .code = "slot-out-of-range",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A name gives a slot that a FAT folder cannot have.",
        .repair = "The file moves to lost+found.",
    },
    [FINDING_SLOT_LOST] = {
        .code = "slot-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The index, the bitmap or a mangled name knows a slot whose file is missing.",
        .repair = "The slot becomes free. Extraction gives its packed end, if it has one.",
    },
    [FINDING_SLOT_RESTORED] = {
        .code = "slot-restored",
        .severity = SEVERITY_DAMAGE,
        .meaning = "An empty slot file is missing, and the whole object lies in its packed end.",
        .repair = "The file is made again.",
    },
    [FINDING_SLOT_TWIN] = {
        .code = "slot-twin",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A second file for one slot is empty, equal to the first, or a shorter copy of it.",
        .repair = "It moves to lost+found.",
    },
    [FINDING_SLINFO_MISPLACED] = {
        .code = "slinfo-misplaced",
        .severity = SEVERITY_DAMAGE,
        .meaning = "@slinfo.txt lies among the slot files, or copying has changed its name.",
        .repair = "It goes to the root, under its own name.",
    },
    [FINDING_SLOT_FOREIGN] = {
        .code = "slot-foreign",
        .severity = SEVERITY_DAMAGE,
        .meaning = "Something other than a slot file is in /slvol.",
        .repair = "It moves to lost+found.",
    },
    [FINDING_SLOT_NAME_FORM] = {
        .code = "slot-name-form",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A slot file has a long name, which takes up other slots, or one that copying has changed.",
        .repair = "It gets its plain upper-case name.",
    },
    [FINDING_SLVOL_LOST] = {
        .code = "slvol-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The entry of /slvol is gone, or parts of the folder are cut off from it.",
        .repair = "The folder is put together again from the slot numbers.",
    },
    [FINDING_SLINFO_MISSING] = {
        .code = "slinfo-missing",
        .severity = SEVERITY_DAMAGE,
        .meaning = "There is no @slinfo.txt.",
        .repair = "One is written from what the slot files show. No entry point is invented.",
    },
    [FINDING_SLINFO_ENCODING] = {
        .code = "slinfo-encoding",
        .severity = SEVERITY_DAMAGE,
        .meaning = "@slinfo.txt is in UTF-16 or UTF-32, or starts with a byte-order mark, which the driver cannot "
                   "read.",
        .repair = "It is written back as plain text.",
    },
    [FINDING_SLINFO_STYLE] = {
        .code = "slinfo-style",
        .severity = SEVERITY_NOTE,
        .meaning = "@slinfo.txt has other line ends, tabs or letter case than the driver writes.",
        .repair = "None.",
    },
    [FINDING_SLINFO_LINE_UNREADABLE] = {
        .code = "slinfo-line-unreadable",
        .severity = SEVERITY_NOTE,
        .meaning = "A line of @slinfo.txt cannot be read.",
        .repair = "None. The line is kept, behind a '#' if a rewritten file could mislead the driver.",
    },
    [FINDING_SLINFO_INDEX_WRONG] = {
        .code = "slinfo-index-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The P line of @slinfo.txt is missing, or does not name the end index.",
        .repair = "It is written to name the index.",
    },
    [FINDING_ENTRY_POINT_DANGLING] = {
        .code = "entry-point-dangling",
        .severity = SEVERITY_DAMAGE,
        .meaning = "An entry point names a slot that holds no object.",
        .repair = "The line is kept behind a '#', where the driver passes over it.",
    },
    [FINDING_LAYER_UNDECLARED] = {
        .code = "layer-undeclared",
        .severity = SEVERITY_NOTE,
        .meaning = "Objects belong to a layer that @slinfo.txt does not declare.",
        .repair = "None.",
    },
    [FINDING_END_INDEX_DAMAGED] = {
        .code = "end-index-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The end index is lost, its header is wrong, or it has entries for empty slots.",
        .repair = "It is made anew from the entries that survive.",
    },
    [FINDING_END_UNREACHABLE] = {
        .code = "end-unreachable",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The packed end of an object cannot be read, or overlaps another.",
        .repair = "An end that cannot be read is dropped. Overlapping ends each get a copy.",
    },
    [FINDING_SLOT_BITMAP_WRONG] = {
        .code = "slot-bitmap-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The bitmap of used slots is lost or disagrees with /slvol.",
        .repair = "It is made anew.",
    },
    [FINDING_SPAN_LIST_WRONG] = {
        .code = "span-list-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The lists of free spans are lost, broken, or offer space that is in use.",
        .repair = "They are made anew from the index.",
    },
    [FINDING_VTOC_DAMAGED] = {
        .code = "vtoc-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A VTOC sector is destroyed.",
        .repair = "It is cleared. The gaps that its entries leave become files.",
    },
    [FINDING_VTOC_ENTRY_WRONG] = {
        .code = "vtoc-entry-wrong",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The $DIR entry is missing, misplaced, or does not describe the VTOC.",
        .repair = "It is written again.",
    },
    [FINDING_LABEL_LOST] = {
        .code = "label-lost",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The volume label is missing, misplaced, doubled or gives a wrong size.",
        .repair = "One label is written in the first VTOC sector.",
    },
    [FINDING_REPLICA_MISSING] = {
        .code = "replica-missing",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A superblock replica is missing.",
        .repair = "It is copied from the winning replica.",
    },
    [FINDING_REPLICA_STALE] = {
        .code = "replica-stale",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A superblock replica is older than the winner.",
        .repair = "It is copied from the winning replica.",
    },
    [FINDING_REPLICA_CORRUPT] = {
        .code = "replica-corrupt",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A superblock replica is damaged or outvoted.",
        .repair = "It is copied from the winning replica.",
    },
    [FINDING_REPLICA_CHOSEN] = {
        .code = "replica-chosen",
        .severity = SEVERITY_NOTE,
        .meaning = "The replicas disagree, and one was chosen.",
        .repair = "All replicas are made equal to it.",
    },
    [FINDING_LINK_BROKEN] = {
        .code = "link-broken",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A link between directory blocks is wrong.",
        .repair = "Both directions of the chain are written again.",
    },
    [FINDING_DIRECTORY_STRANDED] = {
        .code = "directory-stranded",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The chain does not reach a directory block.",
        .repair = "It is linked in again.",
    },
    [FINDING_DIRECTORY_STALE] = {
        .code = "directory-stale",
        .severity = SEVERITY_NOTE,
        .meaning = "A directory block is left over from an earlier state.",
        .repair = "None. Objects that only it lists are extracted under deleted/.",
    },
    [FINDING_VOLUME_UNUSED] = {
        .code = "volume-unused",
        .severity = SEVERITY_NOTE,
        .meaning = "The volume is as the kernel's formatter leaves it, with no directories.",
        .repair = "None.",
    },
    [FINDING_HEADER_DAMAGED] = {
        .code = "header-damaged",
        .severity = SEVERITY_DAMAGE,
        .meaning = "A file header is destroyed, or one of its fields is wrong.",
        .repair = "It is mended from its other fields and its neighbours.",
    },
    [FINDING_REVISION_BROKEN] = {
        .code = "revision-broken",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The link to an older revision loops or leads to no revision.",
        .repair = "The link is cut.",
    },
    [FINDING_PENDING_FREES] = {
        .code = "pending-frees",
        .severity = SEVERITY_DAMAGE,
        .meaning = "The superblock lists space that was waiting to be freed.",
        .repair = "The space joins the free list.",
    },
    [FINDING_CRASH_OVERHANG] = {
        .code = "crash-overhang",
        .severity = SEVERITY_NOTE,
        .meaning = "A file ends in the zeros that are set aside for a file while it is open.",
        .repair = "None.",
    },
};
// clang-format on

enum finding_code finding_by_code(const char *code)
{
    enum finding_code found = 0;
    while (found < FINDING_COUNT && strcmp(finding_kinds[found].code, code) != 0)
        found++;
    return found;
}

const char *severity_name(enum severity severity)
{
    return severity == SEVERITY_DAMAGE ? "damage" : "note";
}
