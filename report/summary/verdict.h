/* What a case comes to, in plain words. */
#ifndef REPORT_SUMMARY_VERDICT_H
#define REPORT_SUMMARY_VERDICT_H

#include "report/summary/history.h"

enum tone {
    TONE_GOOD,
    TONE_WARNING,
    TONE_BAD,
};

struct verdict {
    struct tally tally;
    struct history history;
    enum tone tone;
    const char *headline;        /* what happened to the card */
    VEC(const char *) sentences; /* what else did, how the files are, and what was not looked at */
};

bool is_failing_device(const salvor_case *found);

/* The texts of these calls belong to `pool`. */
struct verdict verdict_of(struct pool *pool, const salvor_case *found);
/* The sentences after the headline, as one text. */
const char *verdict_paragraph(struct pool *pool, const struct verdict *verdict);
/* "27 photos, 1 film and 3 other files", of those with this grade; empty if there are none. */
const char *genres_in_words(struct pool *pool, const struct tally *tally, enum grade grade);

#endif
