/* Random damage, and what must survive it. */
#ifndef TESTS_PROPERTY_DAMAGE_H
#define TESTS_PROPERTY_DAMAGE_H

#include "lib/base/ranges.h"
#include "tests/support/store.h"

struct damage {
    struct built *built;
    const struct store *store; /* or NULL */
    struct ranges dead;        /* the sectors that were destroyed */
    struct ranges unread;      /* those of them that the mapfile owns up to */
    uint32_t relinked;         /* a cluster whose entry was changed in every table, or 0 */
    const char *story;
};

/* Hurts the volume in one to four places. */
void damage_at_random(struct damage *damage);
/* Releases from their fate the files that the damage reached. Returns how many it missed. */
size_t settle_fates(const struct damage *damage);
/* The setting that names a mapfile of the unread sectors, or NULL if there are none. */
const char *mapfile_setting(const struct damage *damage);

#endif
