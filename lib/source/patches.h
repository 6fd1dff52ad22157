/*
 * A repair as a list of changes to the source. Rebuilders only add to the list; one piece of code prints
 * it or carries it out. No two patches may overlap.
 */
#ifndef LIB_SOURCE_PATCHES_H
#define LIB_SOURCE_PATCHES_H

#include "lib/source/source.h"

struct patch {
    uint64_t offset;
    uint64_t length;
    const uint8_t *bytes; /* NULL if they are copied from the source, or are zeros */
    uint64_t from;        /* where in the source; NOWHERE for zeros */
    const char *what;     /* safe text */
};

struct patches {
    struct pool pool;
    struct source *source;
    bool fresh;         /* the image starts blank, not as a copy of the source */
    uint64_t size;      /* of the image */
    struct range fence; /* what may be changed for now */
    bool out_of_bounds; /* something outside the fence was asked for, and left out */
    VEC(struct patch) list;
};

#define PATCHES(name) CLOSED_BY(patches_clear) struct patches name = {0}
void patches_clear(struct patches *patches);

/* What the image holds before any patch. */
void patches_read_base(const struct patches *patches, uint64_t offset, void *bytes, size_t size);
/* Adds the sectors in which `bytes` differ from that. `what` must outlive the list. */
void patches_write(struct patches *patches, uint64_t offset, const void *bytes, size_t size,
                   const char *what);
void patches_copy(struct patches *patches, uint64_t offset, uint64_t from, uint64_t length, const char *what);
void patches_zero(struct patches *patches, uint64_t offset, uint64_t length, const char *what);

/* Sorts the list. False if patches overlap. */
bool patches_sort(struct patches *patches);
/* patched.c: the source as it will be. The list must be sorted, and the result lives as long as it does. */
struct source *patches_applied(struct patches *patches);
/*
 * Where in the source the bytes come from that will lie at `offset`, or NOWHERE if they are new. Cuts
 * `length` to the stretch for which that holds.
 */
uint64_t patches_origin(const struct patches *patches, uint64_t offset, uint64_t *length);
/* Lays the patches that touch a range over the bytes of that range. */
void patches_overlay(const struct patches *patches, uint64_t offset, uint8_t *bytes, size_t size);

#endif
