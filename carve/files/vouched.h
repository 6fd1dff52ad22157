/*
 * Files that were found whole as they lie, by walks made ahead: while the sweep had their bytes at hand, or
 * on all cores at once. Knowing them spares work and changes no result, so none of this is stored.
 */
#ifndef CARVE_FILES_VOUCHED_H
#define CARVE_FILES_VOUCHED_H

#include "carve/files/carver.h"

struct vouched_file {
    uint64_t offset;
    uint64_t length;
    uint64_t sure;
    int64_t captured;
    const struct carver *carver;
    const struct file_type *type;
};

struct vouched_files {
    struct pool pool;
    bool quick; /* the walks decode nothing, and a file counts once it has been walked to its end */
    VEC(struct vouched_file) files; /* ascending by offset */
};

/* What a walk has read to no purpose. For a file that it vouches for, a little more than the file is none. */
uint64_t walk_waste(const struct view *view, const struct measure *measure);

void vouched_close(struct vouched_files *vouched);
/* Takes note of a walk through a view of one run, if it has settled what lies there. Returns its waste. */
uint64_t vouched_add(struct vouched_files *vouched, const struct carver *carver, const struct view *view,
                     const struct measure *measure);
/* Whether `offset` lies inside the last file that starts before it. */
bool vouched_covers(const struct vouched_files *vouched, uint64_t offset);
/* As carver_measure(), but without reading where the view is one run that holds a known file. */
const struct carver *vouched_measure(const struct vouched_files *vouched, struct view *view, bool thorough,
                                     struct measure *result);

#endif
