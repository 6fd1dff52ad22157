/* The files of a case as their owner counts them: photos, films and others, each good, damaged or gone. */
#ifndef REPORT_SUMMARY_TALLY_H
#define REPORT_SUMMARY_TALLY_H

#include "lib/case/inventory.h"

enum {
    FILE_STATE_COUNT = SALVOR_LOST + 1,
    CONTENT_COUNT = SALVOR_BROKEN + 1,
    ORIGIN_COUNT = SALVOR_CARVED + 1,
};

/* What a file's state and content come to. */
enum grade {
    GRADE_GOOD,
    GRADE_UNCHECKED,
    GRADE_DAMAGED,
    GRADE_GONE,
    GRADE_COUNT,
};

enum genre {
    GENRE_PHOTO,
    GENRE_FILM,
    GENRE_OTHER,
    GENRE_COUNT,
};

extern const struct vocabulary grade_names;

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

/* Whether the command that made the case has held the files against their formats. */
bool has_checked_content(const salvor_case *found);
/* Partial or lost. */
bool is_incomplete(const struct file *file);
enum grade grade_of(const salvor_case *found, const struct file *file);
/* By its media type, or by its name where its bytes cannot tell. */
enum genre genre_of(const struct file *file);

struct tally tally_of(const salvor_case *found);
size_t count_genre(const struct tally *tally, enum genre genre);
/* How many files are damaged or gone. */
size_t count_harmed(const struct tally *tally);

#endif
