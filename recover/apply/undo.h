/* Repairs in place. The source is written only from an undo file that is already safely on disk. */
#ifndef RECOVER_APPLY_UNDO_H
#define RECOVER_APPLY_UNDO_H

#include "lib/source/patches.h"

enum salvor_status apply_in_place(const struct patches *patches, const char *undo_path,
                                  salvor_options *options);

#endif
