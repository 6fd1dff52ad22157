/* Makes files of the unlisted blocks that no guess has taken. */
#ifndef CARVE_ASSEMBLE_UNLISTED_H
#define CARVE_ASSEMBLE_UNLISTED_H

#include "carve/assemble/signatures.h"
#include "carve/assemble/tenancy.h"

/* Discards those of an earlier guess whose content has not borne them out. */
void unlisted_withdraw(struct volume *volume);
void unlisted_adopt(struct volume *volume, const struct tenancy *tenancy, struct signatures *signatures);

#endif
