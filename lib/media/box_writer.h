/* Writes ISO boxes into memory. */
#ifndef LIB_MEDIA_BOX_WRITER_H
#define LIB_MEDIA_BOX_WRITER_H

#include "lib/base/bytes.h"
#include "lib/base/pool.h"

struct box_writer {
    struct pool *pool;
    struct buffer out;
};

static inline void box_put_bytes(struct box_writer *writer, const void *bytes, size_t size)
{
    buffer_append(writer->pool, &writer->out, bytes, size);
}

static inline void box_put_zeros(struct box_writer *writer, size_t size)
{
    box_put_bytes(writer, NULL, size);
}

/* Overwrites `size` bytes with the low ones of `value`, highest first. */
static inline void box_set(struct box_writer *writer, size_t at, uint64_t value, size_t size)
{
    for (; size; value >>= 8)
        writer->out.at[at + --size] = (uint8_t)value;
}

/* Returns where the number stands. */
static inline size_t box_put(struct box_writer *writer, uint64_t value, size_t size)
{
    size_t at = writer->out.count;
    box_put_zeros(writer, size);
    box_set(writer, at, value, size);
    return at;
}

/* Returns what box_end() needs. */
static inline size_t box_begin(struct box_writer *writer, const char *type)
{
    size_t start = box_put(writer, 0, 4);
    box_put_bytes(writer, type, 4);
    return start;
}

static inline size_t box_begin_full(struct box_writer *writer, const char *type, unsigned version,
                                    unsigned flags)
{
    size_t start = box_begin(writer, type);
    box_put(writer, version << 24 | flags, 4);
    return start;
}

static inline void box_end(struct box_writer *writer, size_t start)
{
    box_set(writer, start, writer->out.count - start, 4);
}

#endif
