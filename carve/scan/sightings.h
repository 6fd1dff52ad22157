/* Shows sectors to every recogniser, and collects what they see. */
#ifndef CARVE_SCAN_SIGHTINGS_H
#define CARVE_SCAN_SIGHTINGS_H

#include "carve/volumes/surveyor.h"

struct sighting {
    const char *kind;
    struct mark mark;
};

/* All zeros but the pool is an empty one. */
struct sightings {
    struct pool *pool;
    uint64_t offset; /* of the sector being shown */
    VEC(struct sighting) found;
    VEC(uint64_t) heads; /* the sectors with a signature that only the start of a file has */
};

/* The bytes lie at `offset`, after all that was shown before, and their room ends with a whole sector. */
void show_sectors(struct sightings *sightings, uint64_t offset, const uint8_t *bytes, size_t size);

#endif
