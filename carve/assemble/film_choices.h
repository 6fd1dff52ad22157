/* The ways to fill a gap in a film from more blocks than it needs. */
#ifndef CARVE_ASSEMBLE_FILM_CHOICES_H
#define CARVE_ASSEMBLE_FILM_CHOICES_H

#include "carve/assemble/film.h"

/* Blocks of a film in which nothing can be tested, between two that are known. */
struct gap {
    struct film *film;
    size_t first;
    size_t count;
    uint64_t after;  /* the offset of the block before it */
    uint64_t before; /* and of the one behind it; NOWHERE at the film's end */
    bool filled;
};

/* Which bytes of the film it is. */
struct range gap_place(const struct gap *gap);

struct choice {
    uint64_t *blocks;
    size_t joints;
    size_t order;
};

struct choices {
    struct choice *at;
    size_t count;
    size_t capacity;
};

/* Those that keep the order of the candidates and leave them out in few stretches; the fewest joints first.
 */
struct choices choices_list(struct pool *pool, const struct gap *gap, const struct offsets *candidates);

#endif
