/*
 * The undo file. All numbers are 64 bits and little-endian.
 *
 *   header    "SALVUNDO", the version, the target's size before and after, the number of changes and of
 *             unread ranges, and the fingerprint of the rest of the target (32 bytes)
 *   ranges    offset and length of each change, ascending, and then of each unread range
 *   bytes     for each change, what was there and what the repair puts there
 *   details   since version 2: the fingerprint's lanes, and then the offset and digest of each of its blocks
 *   trailer   the SHA-256 of all that comes before it
 */
#ifndef RECOVER_APPLY_UNDO_FILE_H
#define RECOVER_APPLY_UNDO_FILE_H

#include "lib/api/output.h"
#include "lib/source/direct.h"
#include "lib/source/patches.h"
#include "recover/apply/fingerprint.h"

#define UNDO_LONGEST_CHANGE MIB

struct undo_file {
    const char *path;
    int descriptor;
    uint64_t size_before;
    uint64_t size_after;
    struct fingerprint fingerprint;
    struct ranges changes; /* ascending; neighbours may touch */
    struct ranges unread;
};

/* Lists the sectors that the patches touch as the changes of `undo`. */
void undo_list_changes(struct pool *pool, const struct patches *patches, struct undo_file *undo);
/* Whether `target` already holds all that the patches would write, as it may where a mapfile hides it. */
bool undo_is_empty(const struct undo_file *undo, const struct patches *patches, const struct direct *target);
/* Writes the whole file to `undo->descriptor`, with the old bytes as `target` has them. */
enum salvor_status undo_write(const struct undo_file *undo, const struct patches *patches,
                              const struct direct *target, salvor_options *options);
/* Checks the file at `undo->descriptor` from end to end, and fills in the rest of `undo`. */
enum salvor_status undo_read(struct pool *pool, struct undo_file *undo, const salvor_options *options);

/* Where the bytes of the first change are. Each takes twice its length. */
uint64_t undo_first_position(const struct undo_file *undo);

#endif
