/* How each sample is made and damaged. README.md says the same in words. */
#ifndef SAMPLES_RECIPES_H
#define SAMPLES_RECIPES_H

#include "tests/support/store.h"

struct recipe {
    const char *name;
    struct built *(*make)(void);
    bool has_mapfile;
};

enum {
    RECIPE_COUNT = 8
};

extern const struct recipe recipes[RECIPE_COUNT];

/* Writes the mapfile that goes with fat16-unread.img, and returns `path`. */
const char *sample_mapfile(const struct built *built, const char *path);
/* What slvol-copy/ holds. */
struct store *sample_copy(void);

#endif
