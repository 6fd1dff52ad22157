/* The chains without an entry, while a guess decides which are pieces of other files. */
#ifndef CARVE_ASSEMBLE_STRAYS_H
#define CARVE_ASSEMBLE_STRAYS_H

#include "carve/assemble/loose_ends.h"
#include "carve/assemble/tenancy.h"
#include "lib/base/map.h"

struct strays {
    struct loose_ends *ends;
    struct map
        by_size; /* of those that have an end mark: the index plus one, or SIZE_MAX if there are several */
};

/* Withdraws the rows of all that may be pieces, so that every other known file takes its blocks first. */
void strays_withdraw(struct loose_ends *ends);
/* Gives them the blocks that are left. */
struct strays strays_admit(struct pool *pool, struct loose_ends *ends, struct tenancy *tenancy);

/* The first that starts at or after `offset`, or NULL. */
struct stray *strays_next(const struct strays *strays, uint64_t offset);
/* The one that ends after just so many bytes, or NULL. */
struct stray *strays_of_size(const struct strays *strays, uint64_t size);
/* Whether it is still to be had, and could go on where `missing` bytes in whole blocks are wanted. */
bool stray_fits(const struct stray *stray, uint64_t missing);

/* Those that are no part of another file get their rows back. */
void strays_restore(struct volume *volume);
void strays_report(struct volume *volume);

#endif
