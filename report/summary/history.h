/* What happened to the card, as far as the rows of its case show. */
#ifndef REPORT_SUMMARY_HISTORY_H
#define REPORT_SUMMARY_HISTORY_H

#include "report/summary/tally.h"

/* Several can hold at once. One that explains those after it, or is more urgent, comes first. */
enum event {
    EVENT_COUNTERFEIT,
    EVENT_FAILING, /* parts could not be read */
    EVENT_BLANK,
    EVENT_NO_VOLUME,
    EVENT_FORMATTED,
    EVENT_DAMAGED, /* in its metadata */
    EVENT_BROKEN_FILES,
    EVENT_DELETED, /* all or most files; a few deleted shots are everyday use */
    EVENT_EMPTY,   /* a volume, and no trace of a file */
    EVENT_COUNT,
};

extern const struct vocabulary event_names;

struct history {
    bool shows[EVENT_COUNT];
    uint64_t true_size; /* of a counterfeit card, or NOWHERE */
    size_t leftovers;   /* files in free space that no entry of a volume names, not even a deleted one */
    bool repairable;    /* a rebuild would change something */
};

struct history history_of(const salvor_case *found, const struct tally *tally);

#endif
