/* GNU ddrescue mapfiles: which bytes of an image were really read from the medium. */
#ifndef LIB_SOURCE_MAPFILE_H
#define LIB_SOURCE_MAPFILE_H

#include "lib/base/ranges.h"

/* Its ranges count in the image, also where ddrescue's -i and -o have shifted that against the medium. */
struct mapfile {
    struct ranges unread; /* all of the image that the map does not give as read */
    struct ranges bad;    /* those sectors that were tried one by one */
    struct ranges failed; /* those that were tried only as part of a larger read */
    uint64_t read_end;    /* of the last byte that it gives as read; may be past the image's end */
    int64_t shift;        /* an offset in the medium, less the same in the image */
};

/* `name` is for messages. */
enum salvor_status mapfile_parse(struct pool *pool, const char *name, const uint8_t *bytes, size_t size,
                                 uint64_t image_size, struct mapfile *map);
enum salvor_status mapfile_read(struct pool *pool, const char *path, uint64_t image_size,
                                struct mapfile *map);
/* The text of a mapfile with which ddrescue can go on. The first set that has a byte gives its status. */
struct buffer mapfile_encode(struct pool *pool, const struct ranges *read, const struct ranges *bad,
                             const struct ranges *failed, uint64_t size);

#endif
