/* Digests of all of a medium but some ranges, which tell whether it has changed anywhere else. */
#ifndef RECOVER_APPLY_FINGERPRINT_H
#define RECOVER_APPLY_FINGERPRINT_H

#include "lib/source/source.h"

/* Undo files depend on these sizes. */
#define FINGERPRINT_BLOCK MIB
#define FINGERPRINT_LANES (FINGERPRINT_BLOCK / SECTOR)

struct block_print {
    uint64_t offset;
    uint64_t digest;
};

/*
 * A sector is in one block, and in the lane of all sectors that have the same place in theirs. If it can no
 * longer be read, its block and its lane say nothing, and a change beside it still shows in the other's.
 */
struct fingerprint {
    uint8_t whole[DIGEST_SIZE];
    bool detailed;                  /* it has the rest too */
    VEC(struct block_print) blocks; /* those that are not all zeros, ascending */
    uint64_t lanes[FINGERPRINT_LANES];
};

/* `left_out` must be a set. Zeros, holes and what lies past the end all count alike. */
enum salvor_status fingerprint_take(struct pool *pool, struct source *source, const struct ranges *left_out,
                                    salvor_options *options, struct fingerprint *print);
/* Whether the two agree in all that the set `unread` leaves to compare. */
bool fingerprints_agree(const struct fingerprint *old, const struct fingerprint *new,
                        const struct ranges *unread);

#endif
