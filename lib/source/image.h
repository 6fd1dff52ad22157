/* The reader of a raw image or a block device. */
#ifndef LIB_SOURCE_IMAGE_H
#define LIB_SOURCE_IMAGE_H

#include <sys/stat.h>

#include "lib/source/reader.h"

/* Leaves the reader in `result` even if it then fails, for the caller to close. */
enum salvor_status image_reader_open(struct pool *pool, const char *path, const struct stat *identity,
                                     struct reader **result);

#endif
