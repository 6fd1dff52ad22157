/* The findings of a case, gathered by their codes. */
#ifndef REPORT_SUMMARY_GROUPS_H
#define REPORT_SUMMARY_GROUPS_H

#include "lib/case/inventory.h"

/* The findings of one code. */
struct group {
    const struct finding_kind *kind;
    VEC(const struct finding *) findings;
    size_t harmed; /* how many of them touch a file that is partial or lost */
};

struct groups {
    struct group *at;
    size_t count;
    size_t capacity;
};

/* Worst first: damage before notes, then what cost the most files, then from the source down to its parts. */
struct groups group_findings(struct pool *pool, const salvor_case *found);

#endif
