/* Gives each file of a volume its own path below the output folder. */
#ifndef LIB_CASE_PATHS_H
#define LIB_CASE_PATHS_H

#include "lib/case/inventory.h"

/* Names that start with this are kept free for files that are still being written. */
#define UNFINISHED_PREFIX ".salvor-"
/* Beside the folders of the volumes. */
#define BY_DATE_FOLDER "by-date/"

/*
 * Sets `output` in every file; parents must come before their children. With `portable`, paths also
 * suit a file system that ignores case and refuses what FAT refuses.
 */
void paths_assign(struct volume *volume, bool portable);

#endif
