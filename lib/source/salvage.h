/*
 * The reader above every medium. It narrows a read error down to its sectors, gives zeros for them, and never
 * asks for them again. What a mapfile calls unread is treated the same. If sectors that were good fail too,
 * the medium is gone: then it records nothing, and halts the call.
 */
#ifndef LIB_SOURCE_SALVAGE_H
#define LIB_SOURCE_SALVAGE_H

#include "lib/api/options.h"
#include "lib/source/reader.h"

struct salvage_plan {
    const salvor_options *options;
    atomic_uint_fast64_t *bytes_read; /* grows by whatever is asked of the medium */
    uint32_t sector;
    bool can_vanish;    /* unlike a folder, in which each file fails for itself */
    const char *advice; /* a warning to give at the first error, or NULL */
};

enum salvage_pace {
    SALVAGE_AT_ONCE,    /* an error is narrowed down when it is met */
    SALVAGE_POSTPONING, /* a read that fails is put off, with a stretch after it that grows while errors go on
                         */
    SALVAGE_FILLING_IN, /* the same with no stretch, for what was only skipped */
    SALVAGE_RETURNING,  /* to what was put off: a read that has failed is not tried as a whole again */
};

struct reader *salvage_open(struct pool *pool, struct reader *medium, struct salvage_plan plan);
void salvage_add_unread(struct reader *reader, const struct ranges *more);
void salvage_set_pace(struct reader *reader, enum salvage_pace pace);
/* Reads that have failed as a whole. They are put off unasked, and then read sector by sector. */
void salvage_add_failed(struct reader *reader, struct range range);
struct ranges salvage_failed(struct pool *pool, struct reader *reader);
/* Whether part of a range has been put off, and so has read as zeros without being known as unread. */
bool salvage_is_postponed(struct reader *reader, struct range range);

#endif
