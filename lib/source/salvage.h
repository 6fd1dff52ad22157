/*
 * The reader above every medium. It narrows a read error down to its sectors, gives zeros for them, and never
 * asks for them again. What a mapfile calls unread is treated the same.
 */
#ifndef LIB_SOURCE_SALVAGE_H
#define LIB_SOURCE_SALVAGE_H

#include "lib/api/options.h"
#include "lib/source/reader.h"

/* Adds to `bytes_read` whatever it asks of the medium. */
struct reader *salvage_open(struct pool *pool, struct reader *medium, const salvor_options *options,
                            atomic_uint_fast64_t *bytes_read);
void salvage_add_unread(struct reader *reader, const struct ranges *more);

#endif
