/* What a case comes to, in plain words. */
#ifndef REPORT_SUMMARY_VERDICT_H
#define REPORT_SUMMARY_VERDICT_H

#include "lib/case/inventory.h"

enum {
    FILE_STATE_COUNT = SALVOR_LOST + 1,
    ORIGIN_COUNT = SALVOR_CARVED + 1,
};

struct tally {
    size_t files;
    size_t of_state[FILE_STATE_COUNT];
    size_t of_origin[ORIGIN_COUNT];
    size_t photos;
    size_t photos_of_state[FILE_STATE_COUNT];
    size_t extracted;
    size_t live_harmed; /* live files that are partial or lost */
    size_t volumes;
    size_t damage; /* findings of that severity */
};

enum tone {
    TONE_GOOD,
    TONE_WARNING,
    TONE_BAD,
};

struct verdict {
    struct tally tally;
    enum tone tone;
    const char *headline; /* a sentence on the source */
    const char *outcome;  /* a sentence or two on the files */
};

/* By its media type, or by its name if that says nothing, as for a file that is lost. */
bool is_photo(const struct file *file);
bool is_failing_device(const salvor_case *found);

/* The texts belong to `pool`. */
struct verdict verdict_of(struct pool *pool, const salvor_case *found);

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
