/*
 * The one thing that a rebuild asks of the scanner: to look at a source that is open already, and that may
 * exist only as patches. Like the calls of salvor.h, it is declared here and defined in carve/.
 */
#ifndef LIB_API_SURVEY_H
#define LIB_API_SURVEY_H

#include "lib/source/source.h"

enum survey_manner {
    SURVEY_AS_CHECKED, /* what a plain check finds */
    SURVEY_AS_MOUNTED, /* what a driver finds, which knows only headers and the active table */
};

/* Reads names and times as the case `like` did. */
enum salvor_status survey_source(struct source *source, const salvor_case *like, enum survey_manner manner,
                                 salvor_options *options, salvor_case **result);

#endif
