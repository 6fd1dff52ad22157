/* What a case remembers of the files that were written, and how a file on disk is held against that. */
#ifndef RECOVER_EXTRACT_RECORD_H
#define RECOVER_EXTRACT_RECORD_H

#include "lib/api/options.h"
#include "lib/case/inventory.h"

/* Whether the case's database lies in this folder itself. */
bool folder_holds_case(int folder, const salvor_case *found);
/* Notes that the file has been written to its output path, with these digests. A digest that is recorded
 * already is evidence: it stays, and the result says whether the file still has it. */
bool record_copy(struct file *file, const char *sha256, const struct hash_texts *older, bool beside_case);

enum likeness {
    COPY_SAME,
    COPY_DIFFERS,
    COPY_MISSING,
    COPY_UNREADABLE, /* errno says why */
};

/* Holds what lies at `path` below `top` against every digest that the file has. Follows no symbolic link. */
enum likeness compare_copy(int top, const char *path, const struct file *file, salvor_options *options);

#endif
