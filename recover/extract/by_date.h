/* by-date/ in the output folder: every usable photo and film once more, under the day on which it was taken.
 */
#ifndef RECOVER_EXTRACT_BY_DATE_H
#define RECOVER_EXTRACT_BY_DATE_H

#include "lib/source/source.h"

/* Takes all that has been extracted to the folder `top` so far. A second run changes only what is amiss. */
enum salvor_status sort_by_date(salvor_case *found, struct source *source, salvor_options *options, int top,
                                const char *top_path);

#endif
