/*
 * A block device, read and written past the page cache, in whole sectors. Through the cache one bad sector
 * would fail all that share its page, be asked for again by every read-ahead, and refuse to be overwritten.
 */
#ifndef LIB_SOURCE_DIRECT_H
#define LIB_SOURCE_DIRECT_H

#include <sys/stat.h>

#include "lib/source/reader.h"

struct direct {
    int descriptor;
    uint32_t sector; /* 1 for an ordinary file, which needs none of this */
};

/* Opens a device or a file with these flags, and says what a lack of permission means. */
enum salvor_status direct_open(struct direct *direct, const char *path, const struct stat *identity,
                               int flags);
void direct_close(struct direct *direct);
/* Any range will do for these two. Writing part of an unreadable sector makes the rest of it zeros. */
bool direct_read(const struct direct *direct, uint64_t offset, uint8_t *bytes, size_t size);
bool direct_write(const struct direct *direct, uint64_t offset, const uint8_t *bytes, size_t size);

#define DIRECT(name) CLOSED_BY(direct_close) struct direct name = {.descriptor = -1}

#endif
