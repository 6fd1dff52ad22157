/* The files of a case as their owner counts them: photos, films and others, each good, damaged or gone. */
#ifndef REPORT_SUMMARY_TALLY_H
#define REPORT_SUMMARY_TALLY_H

#include "lib/case/grades.h"

enum {
    FILE_STATE_COUNT = SALVOR_LOST + 1,
    CONTENT_COUNT = SALVOR_BROKEN + 1,
    ORIGIN_COUNT = SALVOR_CARVED + 1,
};

struct tally {
    /* Of all that a listing holds. */
    size_t of_state[FILE_STATE_COUNT];
    size_t of_content[CONTENT_COUNT];
    size_t of_origin[ORIGIN_COUNT];
    size_t mended;
    size_t mended_extracted;

    /* Of what was on the card, so without the mended copies. */
    size_t files;
    size_t of_grade[GRADE_COUNT];
    size_t of_genre[GENRE_COUNT][GRADE_COUNT];
    size_t harmed_of_origin[ORIGIN_COUNT]; /* damaged or gone */
    size_t shots_of_origin[ORIGIN_COUNT];  /* photos and films */
    size_t live_broken;
    size_t extracted;
    size_t lost_folders;
    size_t volumes;
    size_t damage; /* findings of that severity */
};

struct tally tally_of(const salvor_case *found);
size_t count_genre(const struct tally *tally, enum genre genre);
/* How many files are damaged or gone. */
size_t count_harmed(const struct tally *tally);

#endif
