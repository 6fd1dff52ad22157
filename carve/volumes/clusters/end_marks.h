/*
 * What lies behind the end mark of a folder. The formats call it free, and a driver may leave old entries
 * there. But a wiped entry is an end mark too, so the entries behind it are judged by their clusters.
 */
#ifndef CARVE_VOLUMES_CLUSTERS_END_MARKS_H
#define CARVE_VOLUMES_CLUSTERS_END_MARKS_H

#include "carve/volumes/clusters/walk.h"

/* Puts off what a folder holds from `slot` on, if anything, until the entries in sight have made their
 * claims. */
void end_marks_defer(struct walk *walk, struct node *folder, const uint8_t *bytes, size_t size, size_t slot);
/* Judges the next such mark, and has the dialect list what follows it. False if none is left. */
bool end_marks_list_next(struct walk *walk);
/* Whether an entry is left over from an earlier use of the folder's cluster. If not, its start is taken. */
bool end_marks_is_stale(struct walk *walk, const struct node *folder, enum place place,
                        const struct pointer *pointer);

#endif
