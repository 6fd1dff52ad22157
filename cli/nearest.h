/* Finds the word that the user most likely meant. */
#ifndef CLI_NEAREST_H
#define CLI_NEAREST_H

#include <stddef.h>

struct nearest {
    const char *typed;
    const char *word; /* NULL while no candidate has come near enough */
    size_t distance;
};

/* Of candidates that are equally near, the first one stays. */
void nearest_consider(struct nearest *nearest, const char *candidate);

#endif
