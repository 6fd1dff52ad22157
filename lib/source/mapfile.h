/* GNU ddrescue mapfiles: which bytes of an image were really read from the medium. */
#ifndef LIB_SOURCE_MAPFILE_H
#define LIB_SOURCE_MAPFILE_H

#include "lib/base/ranges.h"

/* Sets `unread` to all of [0, source_size) that the map does not give as read. `name` is for messages. */
enum salvor_status mapfile_parse(struct pool *pool, const char *name, const uint8_t *bytes, size_t size,
                                 uint64_t source_size, struct ranges *unread);
enum salvor_status mapfile_read(struct pool *pool, const char *path, uint64_t source_size,
                                struct ranges *unread);

#endif
