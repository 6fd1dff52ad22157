/* What a surveyor passes on to the solver besides leads: the space that no entry accounts for. */
#ifndef CARVE_ASSEMBLE_LOOSE_ENDS_H
#define CARVE_ASSEMBLE_LOOSE_ENDS_H

#include "lib/case/inventory.h"

enum stray_fate {
    STRAY_LOOSE, /* a file whose chain is broken may still take it in */
    STRAY_ALONE,
    STRAY_JOINED,
};

/* A chain without an entry. It is a file of its own, unless it turns out to be a piece of another. */
struct stray {
    struct file *row;
    uint64_t start;
    const char *detail; /* of the finding that it makes on its own */
    bool may_be_piece;
    bool ended;           /* with an end mark, so that it can only be a last piece */
    bool blank;           /* it is no file on its own */
    enum stray_fate fate; /* by the last guess */
    bool is_listed;       /* its row is among the files of the volume */
};

enum unlisted_kind {
    UNLISTED_IN_USE,  /* its files belong in the rebuilt volume */
    UNLISTED_REMNANT, /* it is free, and still holds data */
    UNLISTED_UNSURE,  /* nothing records any more whether it is in use */
};

/* Blocks without an entry or a chain, of which the solver makes files. */
struct unlisted {
    struct range place;
    uint64_t limit; /* a file that starts in it may go on up to here */
    enum unlisted_kind kind;
};

/* All places are offsets in the source, and all lists ascend. It belongs to its volume's pool. */
struct loose_ends {
    struct grid grid;
    uint64_t first_number;  /* that the format gives to the first block */
    const char *block_word; /* such as "cluster" */
    const char *stem;       /* of the names of files that are made from unlisted blocks */
    bool has_no_sizes;      /* the format counts a file in whole blocks */

    struct ranges likely; /* where a file of the volume may go on: in use without an owner, or unrecorded */
    VEC(struct stray) strays;
    VEC(struct unlisted) unlisted;
    /* What the last guess has made of the unlisted blocks, and the indexes of its findings. */
    struct files adopted;
    struct range findings;
};

static inline void loose_ends_open(struct volume *volume, struct loose_ends ends)
{
    volume->loose_ends = pool_copy(&volume->pool, &ends, sizeof ends);
}

static inline void loose_ends_add(struct volume *volume, struct range place, uint64_t limit,
                                  enum unlisted_kind kind)
{
    PUSH(&volume->pool, &volume->loose_ends->unlisted, (struct unlisted){place, limit, kind});
}

#endif
