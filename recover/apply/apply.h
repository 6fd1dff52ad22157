/* Carries out sorted patches: as a list to read, or as a new image. In place is in undo.h. */
#ifndef RECOVER_APPLY_APPLY_H
#define RECOVER_APPLY_APPLY_H

#include "lib/source/patches.h"

enum salvor_status apply_to_text(const struct patches *patches, const struct words *losses, FILE *stream);
/* Holes stay holes, and what was unread becomes zeros. The image gets its name once it is whole and synced.
 */
enum salvor_status apply_to_image(struct patches *patches, const char *path, salvor_options *options);

#endif
