/* What each copy of the table says, where the copies differ. Copy 0 is the active one. */
#ifndef CARVE_VOLUMES_CLUSTERS_COPIES_H
#define CARVE_VOLUMES_CLUSTERS_COPIES_H

#include "lib/base/ranges.h"

enum {
    MOST_COPIES = 4
};

struct walk;

struct copies {
    unsigned count;    /* 0 as long as they agree */
    unsigned leader;   /* the copy that is tried first */
    uint8_t *disputed; /* a bit for each cluster */
    uint8_t *settled;  /* and whether a chain that was taken has decided it since */
    uint32_t *links[MOST_COPIES];
    /* How often each has differed from a chain that was taken, and how often with a link of its own. */
    uint64_t misses[MOST_COPIES];
    uint64_t contradictions[MOST_COPIES];
};

/* Takes note of the links that `count` copies give one cluster, if they differ. */
void copies_note(struct walk *walk, uint64_t cluster, const uint32_t *links, unsigned count);
/* The copy whose turn it is: the leader changes places with the active one. */
unsigned copies_in_turn(const struct walk *walk, unsigned turn);
/* Has another copy lead, if the sizes of the files listed so far show the active one to be out of date. */
void copies_choose_leader(struct walk *walk);
/* A copy's link. The copy after the last stands for the likeliest link of any. */
uint32_t copies_link(const struct walk *walk, unsigned copy, uint64_t cluster);
/* A link or an end mark, other than `link`, that some copy gives the cluster; or LINK_FREE. */
uint32_t copies_rival(const struct walk *walk, uint64_t cluster, uint32_t link);
/* Makes a path that was found to be right the chain of the table. */
void copies_settle(struct walk *walk, const struct ranges *path);
/* If one copy has been right throughout and the others are out of date, gives it the last word everywhere. */
void copies_drop_stale(struct walk *walk);

#endif
