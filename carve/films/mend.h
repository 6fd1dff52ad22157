/* The step that gives every recording without an index or an end a copy in mended/ that plays. */
#ifndef CARVE_FILMS_MEND_H
#define CARVE_FILMS_MEND_H

#include "carve/disk/disk.h"

/* Fails if the options name a reference that is of no use, so that the user hears of it before a long sweep.
 */
enum salvor_status mend_check_reference(const salvor_options *options);
/* Comes after all that can be made whole has been. The rows that it adds are not examined yet. */
enum salvor_status mend_recordings(const struct disk *disk, salvor_options *options, salvor_case *found);

#endif
