/* Lays out a folder of fixed-size entries. What is there stays where it is, deleted entries included. */
#ifndef RECOVER_PLAN_LAYOUT_H
#define RECOVER_PLAN_LAYOUT_H

#include "lib/base/pool.h"

struct entry_rules {
    size_t size; /* of one slot */
    /* Whether a slot would be taken for an entry in use; if no record claims it, it is cleared. */
    bool (*is_in_use)(const uint8_t *slot);
    /* Makes a slot unused, and no end mark. */
    void (*clear)(uint8_t *slot);
    bool has_end_mark;   /* a first byte of zero ends the folder */
    bool reads_past_end; /* and yet some readers go on */
};

/* The entries of one file, or something that the format keeps in a folder. */
struct record {
    const struct buffer *bytes;
    uint64_t slot; /* where it would like to be, or NOWHERE; afterwards, where it is */
    bool pinned;
};

struct layout {
    const struct entry_rules *rules;
    struct buffer old; /* the folder as it is */
    VEC(struct record) records;
    bool may_be_empty; /* with no records, it needs no room at all */
    uint64_t used;     /* slots, up to the end of the last record */
};

void layout_add(struct pool *pool, struct layout *layout, const struct buffer *bytes, uint64_t slot,
                bool pinned);
/* Gives every record its slots, beyond the old size only if there is no other way. */
void layout_arrange(struct layout *layout);
/* The folder's new bytes, `size` of them. */
uint8_t *layout_render(struct pool *pool, const struct layout *layout, size_t size);

#endif
