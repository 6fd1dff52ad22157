/* The steps that a search has still to take, cheapest first. */
#ifndef CARVE_ASSEMBLE_AGENDA_H
#define CARVE_ASSEMBLE_AGENDA_H

#include "carve/assemble/sequels.h"

struct step {
    float cost;
    const struct attempt *attempt;
    uint64_t cut;    /* how much of the attempt is kept */
    uint64_t offset; /* where it goes on; NOWHERE for a step that lists a tier of such places */

    /* Of a step that lists. */
    enum tier tier;
    float base;     /* the cost up to the cut */
    float cut_cost; /* the part of that which is for the cut itself */
    float bar;      /* the doubt that a sequel must stay under */

    /* Of a step that goes on. */
    bool rated; /* its cost has its doubt in it */
    bool is_first_choice;

    size_t order;
};

/* A binary heap. Steps of equal cost come in the order in which they were added. */
struct agenda {
    struct step *at;
    size_t count;
    size_t capacity;
    size_t added;
};

void agenda_add(struct pool *pool, struct agenda *agenda, struct step step);
/* False if there is none left. */
bool agenda_take(struct agenda *agenda, struct step *step);

#endif
