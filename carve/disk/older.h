/* What is left of an older volume beneath a newer one. */
#ifndef CARVE_DISK_OLDER_H
#define CARVE_DISK_OLDER_H

#include "lib/case/inventory.h"

enum older_standing {
    OLDER_SURELY,
    OLDER_OR_IMAGE, /* it may be a file in a foreign volume, and so says nothing of the card's past */
};

/* Copies the surviving files of `older` to the lost files of `host`, to be extracted and never rebuilt. */
void older_adopt(struct volume *host, const struct volume *older, enum older_standing standing);

#endif
