/*
 * The solver's guess, for files whose content does not lead the way: each goes on from what is recorded of it
 * as an allocator would have. It is made once after the survey, which is all that `check` and a quick scan
 * get, and once more around the files that the search has settled.
 */
#ifndef CARVE_ASSEMBLE_GUESS_H
#define CARVE_ASSEMBLE_GUESS_H

#include "carve/disk/disk.h"

/* Gives every row with a lead its runs, and makes files of the loose ends that remain. */
void guess_first(const struct disk *disk, struct volume *volume);
void guess_again(const struct disk *disk, salvor_case *found);
/* Adds to the evidence of a row how its guess goes, once that is final. */
void guess_explain(struct file *file);

#endif
