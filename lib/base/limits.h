/* The limits that keep a hostile source from using up time, memory or disk. docs/safety.md states them. */
#ifndef LIB_BASE_LIMITS_H
#define LIB_BASE_LIMITS_H

#include "lib/base/bytes.h"

#define LIMIT_MAPFILE_SIZE (64 * MIB)
#define LIMIT_SLINFO_SIZE MIB

/* Of a path below the output folder. A deeper folder starts again below lost/. */
#define LIMIT_PATH_DEPTH 128
#define LIMIT_PATH_SIZE 3000

/* All files together may be this many times the source's size, plus the allowance. */
#define LIMIT_OUTPUT_FACTOR 4
#define LIMIT_OUTPUT_ALLOWANCE (16 * MIB)

#define LIMIT_MARKS_OF_A_KIND 1000000
#define LIMIT_MARKS 2500000
#define LIMIT_FINDINGS_OF_A_KIND 100000
#define LIMIT_VOLUMES 128
#define LIMIT_OLDER_VOLUMES 16

#endif
