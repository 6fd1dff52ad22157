/* The rows of files that only their content tells of. */
#ifndef CARVE_ASSEMBLE_CARVED_H
#define CARVE_ASSEMBLE_CARVED_H

#include "carve/disk/disk.h"
#include "carve/files/carver.h"

/* Adds such a row to volume 0, named after its date and its offset. */
struct file *carved_add(const struct disk *disk, salvor_case *found, const struct runs *runs,
                        const struct measure *measure);
/* Whether one of the rows starts with just these runs, and with `exactly` has no more. */
bool carved_is_held(const struct files *rows, const struct runs *runs, bool exactly);
/* Whether a walk that held for `good` bytes has only run on from the `size` bytes of a row into the rest of
 * their last block, and into the next until it noticed. */
bool carved_adds_nothing(const struct file *row, uint64_t size, uint64_t block_size, uint64_t good);

#endif
