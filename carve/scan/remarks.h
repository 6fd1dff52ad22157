/* What to tell the user about a source before it is read. */
#ifndef CARVE_SCAN_REMARKS_H
#define CARVE_SCAN_REMARKS_H

#include "lib/source/source.h"

/* Refuses a file that only holds an image, and names the command that unpacks it. */
enum salvor_status refuse_packed(struct source *source);
void remark_if_mounted(const struct source *source);
/* Mentions a mapfile that lies beside an image, if none was given. */
void remark_on_mapfile(const struct source *source);

#endif
