/*
 * A reader gives bytes at offsets, and readers stack. At the bottom is a medium: an image, a device or a
 * copied folder. Each reader above changes one thing, and leaves the rest to the one below it. All threads
 * may share a reader. It lives in the pool that it was made in, until reader_close().
 */
#ifndef LIB_SOURCE_READER_H
#define LIB_SOURCE_READER_H

#include "lib/base/ranges.h"

struct reader;

/* Callers stay within the reader's size. An operation that is NULL is left to the reader below. */
struct reader_ops {
    /* Returns whether it delivered every byte. */
    bool (*read)(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size);
    /* The first part of `within` that is no hole; false if there is none. By default there are no holes. */
    bool (*next_data)(struct reader *reader, struct range within, struct range *data);
    /* The first part of `within` that is known not to be delivered; false if there is none. */
    bool (*next_unread)(struct reader *reader, struct range within, struct range *part);
    /* Has the kernel copy a range to the same place in a file. Returns how far it came, which may be no way.
     */
    uint64_t (*send)(struct reader *reader, struct range range, int file);
    /* Releases what this reader itself holds outside its pool. */
    void (*close)(struct reader *reader);
};

/* Each kind of reader keeps its state in a struct that starts with this one. */
struct reader {
    const struct reader_ops *ops;
    struct reader *below;
    uint64_t size;
};

bool reader_read(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size);
bool reader_next_data(struct reader *reader, struct range within, struct range *data);
bool reader_next_unread(struct reader *reader, struct range within, struct range *part);
uint64_t reader_send(struct reader *reader, struct range range, int file);
/* Closes the whole stack. */
void reader_close(struct reader *reader);

#endif
