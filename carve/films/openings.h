/* A quick look for the places where an element of a recording may start. */
#ifndef CARVE_FILMS_OPENINGS_H
#define CARVE_FILMS_OPENINGS_H

#include "carve/films/profile.h"

/* How many of `count` places surely open nothing, counted from the first. Each has SIGNATURE_SIZE bytes
 * behind it. */
size_t openings_skip(const struct profile *profile, const struct video_setup *setup, const uint8_t *bytes,
                     size_t count);

#endif
