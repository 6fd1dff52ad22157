/*
 * Nearly every sector is nothing to any recogniser. Each names a few cues, one of which a sector must have to
 * be of interest to it. The sieve tests all cues at once, with a table for each place that they name.
 */
#ifndef CARVE_FILES_SIEVE_H
#define CARVE_FILES_SIEVE_H

#include "lib/base/bytes.h"

enum {
    MOST_CUES = 64,
    MOST_CUE_PLACES = 10, /* a test of any further place counts as passed */
};

/* A byte of the sector. All zeros is a test that every sector passes. */
struct byte_test {
    uint16_t place;
    uint8_t mask; /* the bits that must be as in `value` */
    uint8_t value;
    bool (*accepts)(uint8_t byte); /* may be NULL */
};

#define BYTE_IS(place, value)                                                                                \
    {                                                                                                        \
        (place), 0xFF, (value)                                                                               \
    }
#define BITS_CLEAR(place, mask)                                                                              \
    {                                                                                                        \
        (place), (mask), 0                                                                                   \
    }
#define BYTE_PASSES(place, test)                                                                             \
    {                                                                                                        \
        (place), .accepts = (test)                                                                           \
    }

/* A sector has the cue if it passes both tests. */
struct cue {
    struct byte_test first;
    struct byte_test second;
};

/* Without any, a recogniser sees every sector. */
struct cues {
    const struct cue *at;
    size_t count;
};

#define CUES(...)                                                                                            \
    {                                                                                                        \
        (const struct cue[]){__VA_ARGS__}, sizeof(const struct cue[]){__VA_ARGS__} / sizeof(struct cue)      \
    }

/* All zeros is an empty one. */
struct sieve {
    size_t cue_count;
    size_t place_count;
    uint16_t places[MOST_CUE_PLACES];
    uint64_t refuted[MOST_CUE_PLACES][UINT8_MAX + 1]; /* by each value there: a bit for each cue */
};

/* Returns the bits that stand for these cues. Those for which there is no room count as always there. */
uint64_t sieve_add(struct sieve *sieve, struct cues cues);

/* The bits of the cues that the sector has. */
static inline uint64_t sieve_pass(const struct sieve *sieve, const uint8_t *sector)
{
    uint64_t refuted = 0;
    /* The table of an unused place refutes nothing. */
#pragma GCC unroll 16
    for (size_t i = 0; i < MOST_CUE_PLACES; i++)
        refuted |= sieve->refuted[i][sector[sieve->places[i]]];
    return ~refuted;
}

#endif
