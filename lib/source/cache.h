/* Keeps what small reads have brought, for a device, which is read past the page cache. */
#ifndef LIB_SOURCE_CACHE_H
#define LIB_SOURCE_CACHE_H

#include "lib/source/reader.h"

struct reader *cache_open(struct pool *pool, struct reader *below);

#endif
