/* A file in its owner's words: a photo, a film or another file, and good, unchecked, damaged or gone. */
#ifndef LIB_CASE_GRADES_H
#define LIB_CASE_GRADES_H

#include "lib/case/inventory.h"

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

extern const struct vocabulary grade_names, genre_names;

/* Whether the command that made the case has held the files against their formats. */
bool has_checked_content(const salvor_case *found);
/* Partial or lost. */
bool is_incomplete(const struct file *file);
enum grade grade_of(const salvor_case *found, const struct file *file);
/* The same where the case is not at hand. It must have been indexed. */
enum grade file_grade(const struct file *file);
/* By a media type, which may be NULL. */
enum genre genre_of_type(const char *type);
/* By its media type, or by its name where its bytes cannot tell. */
enum genre genre_of(const struct file *file);

#endif
