/* Finds the files of a volume again in the repaired source, whatever their names and places are there. */
#ifndef RECOVER_APPLY_COUNTERPARTS_H
#define RECOVER_APPLY_COUNTERPARTS_H

#include "lib/base/map.h"
#include "lib/source/patches.h"

/* The files of the repaired source. Each is the counterpart of one earlier file at most. */
struct counterparts {
    struct pool *pool;
    const struct patches *patches;
    struct source *repaired;
    VEC(struct counterpart) all;
    /* Each gives the first of a list, as an index plus one. */
    struct map by_origin;
    struct map by_name; /* these two are filled when they are first needed */
    struct map by_start;
    bool names_listed;
    bool starts_read;
    uint8_t *blocks;
};

/* Whether a repair answers for a file: it is in the volume, or is made of files that are. */
bool file_is_in_volume(const struct file *file);

struct counterparts counterparts_new(struct pool *pool, const struct patches *patches,
                                     struct source *repaired, const salvor_case *after);
/* Takes a file that reads exactly as this one does in the source; NULL if there is none left. */
const struct file *counterparts_take_same(struct counterparts *counterparts, const struct file *file);
/* Takes a file that starts with the same bytes of the source, or else has the same name; or NULL. */
const struct file *counterparts_take_like(struct counterparts *counterparts, const struct file *file);

#endif
