/* The part of the proof that concerns what lies around the volumes: partitions, other systems, boot code. */
#ifndef RECOVER_APPLY_SURROUNDINGS_H
#define RECOVER_APPLY_SURROUNDINGS_H

#include "lib/source/patches.h"

struct surroundings {
    struct patches *patches;
    const salvor_case *found;
    const salvor_case *before; /* as a driver sees the source */
    const salvor_case *after;
};

/* Adds a sentence for each harm, and for each entry that is rightly removed or cut, in the patches' pool. */
void surroundings_compare(const struct surroundings *surroundings, struct words *harms, struct words *losses);

#endif
