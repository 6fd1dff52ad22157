/* Puts what has been made of a recording in the case. */
#ifndef CARVE_FILMS_RESULTS_H
#define CARVE_FILMS_RESULTS_H

#include "carve/disk/disk.h"
#include "carve/films/recording.h"

/* Sees to it that a row holds the raw bytes in the order that was traced, and that `recording->row` is set.
 */
void results_keep_raw(const struct disk *disk, salvor_case *found, struct recording *recording);
/* Adds the copy in mended/, and says what it lacks. */
void results_add_copy(salvor_case *found, struct recording *recording);
/* Says that no parameters fit. */
void results_ask_for_reference(const struct recording *recording);

#endif
