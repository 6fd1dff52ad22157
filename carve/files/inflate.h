/* Runs deflate streams through zlib and throws the output away, to learn their ends and checksums. */
#ifndef CARVE_FILES_INFLATE_H
#define CARVE_FILES_INFLATE_H

#define ZLIB_CONST
#include <zlib.h>

#include "lib/case/content.h"

enum inflate_wrapper {
    WRAPPER_NONE = -MAX_WBITS,
    WRAPPER_ZLIB = MAX_WBITS,
    WRAPPER_GZIP = MAX_WBITS + 16,
};

enum inflate_verdict {
    INFLATE_HUNGRY, /* good so far */
    INFLATE_ENDED,  /* with the wrapper's checksum right */
    INFLATE_BROKEN,
    INFLATE_BOMB, /* not followed further: it grows out of all proportion */
};

/* All zeros is ready for inflater_start(). The limit on growth spans all the streams of one inflater. */
struct inflater {
    uint64_t position; /* in the view, after the last byte used */
    uint64_t produced; /* by this stream */
    uint32_t crc;      /* of what a stream without a wrapper produced */

    uint64_t anchor; /* the last header of a block that noise would not have passed; only with a trail */
    uint64_t stride; /* if not 0, every such byte of the output is the number of a PNG filter */

    uint64_t start; /* of the stream, or NOWHERE before its first bytes */
    uint64_t blank; /* how many of the last bytes of input were */
    uint64_t block_end;
    uint64_t all_used;
    uint64_t all_produced;
    enum inflate_wrapper wrapper;
    uint8_t *sink;
    z_stream stream;
};

/* Begins a stream. All memory comes from `pool`, which must be the same every time. */
void inflater_start(struct pool *pool, struct inflater *inflater, enum inflate_wrapper wrapper);
/* Goes on with the bytes in [from, to), as far as the view has them, or after the stream's last waypoint. */
enum inflate_verdict inflater_feed(struct inflater *inflater, struct view *view, uint64_t from, uint64_t to);
/* Drops the waypoints of a stream whose checksum was right. */
void inflater_forget(const struct inflater *inflater, struct view *view);

#endif
