/* Makes files of the loose ends that no guess has taken. */
#ifndef CARVE_ASSEMBLE_UNLISTED_H
#define CARVE_ASSEMBLE_UNLISTED_H

#include "carve/assemble/signatures.h"
#include "carve/assemble/tenancy.h"

void unlisted_adopt(struct volume *volume, const struct tenancy *tenancy, struct signatures *signatures);

#endif
