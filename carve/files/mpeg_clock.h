/* The 33-bit clock of MPEG program and transport streams, which tells one recording from the next. */
#ifndef CARVE_FILES_MPEG_CLOCK_H
#define CARVE_FILES_MPEG_CLOCK_H

#include "carve/files/carver.h"

#define MPEG_TICKS_A_SECOND UINT64_C(90000)

/* Whether the clock has run on by at most a minute, wrapping or not. `before` is NOWHERE at first. */
static inline bool mpeg_clock_follows(uint64_t before, uint64_t now)
{
    return before == NOWHERE || (now - before) % (UINT64_C(1) << 33) <= 60 * MPEG_TICKS_A_SECOND;
}

#endif
