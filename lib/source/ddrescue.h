/* The command line that GNU ddrescue records in a comment of its mapfile. */
#ifndef LIB_SOURCE_DDRESCUE_H
#define LIB_SOURCE_DDRESCUE_H

#include "lib/base/pool.h"

/*
 * If the comment is that line, sets `shift` to its input position less its output position. False if it gives
 * one that cannot be read.
 */
bool ddrescue_find_shift(const char *comment, size_t size, int64_t *shift);

#endif
