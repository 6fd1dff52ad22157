/* Marks: the places where the sweep recognised something, in one ascending list for each kind. */
#ifndef LIB_CASE_MARKS_H
#define LIB_CASE_MARKS_H

#include "lib/base/pool.h"

struct mark {
    uint64_t offset;
    uint64_t value;  /* its meaning depends on the kind; often the offset for which the mark votes */
    uint64_t length; /* more than a sector where like sectors follow one another */
};

struct mark_list {
    const char *kind;
    struct mark *at;
    size_t count;
    size_t capacity;
    size_t stored; /* how many of them are in the case database */
};

struct marks {
    struct pool pool;
    VEC(struct mark_list *) lists; /* ascending by kind */
    size_t total;
};

/* Adds a mark after the last of its kind, unless a limit on marks is reached. */
void marks_add(struct marks *marks, const char *kind, struct mark mark);
/* Puts marks that were added out of their turn in their places. */
void marks_sort(struct marks *marks);
/* Whether marks may have been left out. */
bool marks_are_full(const struct marks *marks);
/* Never NULL. */
const struct mark_list *marks_of(const struct marks *marks, const char *kind);
/* The index of the first mark that ends after `offset`. */
size_t marks_find(const struct mark_list *list, uint64_t offset);
void marks_clear(struct marks *marks);

#endif
