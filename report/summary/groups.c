#include "report/summary/groups.h"

#include "report/summary/tally.h"

static int worst_first(const void *left, const void *right)
{
    const struct group *a = left;
    const struct group *b = right;
    if (a->kind->severity != b->kind->severity)
        return ORDER(b->kind->severity, a->kind->severity);
    return a->harmed != b->harmed ? ORDER(b->harmed, a->harmed) : ORDER(a->kind, b->kind);
}

struct groups group_findings(struct pool *pool, const salvor_case *found)
{
    struct group *of_code = NEW_ARRAY(pool, struct group, FINDING_COUNT);
    EACH_OF (finding, &found->findings) {
        struct group *group = &of_code[finding->code];
        group->kind = &finding_kinds[finding->code];
        group->harmed += finding->file && is_incomplete(finding->file);
        PUSH(pool, &group->findings, finding);
    }
    struct groups groups = {0};
    for (size_t code = 0; code < FINDING_COUNT; code++)
        if (of_code[code].kind)
            PUSH(pool, &groups, of_code[code]);
    SORT(&groups, worst_first);
    return groups;
}
