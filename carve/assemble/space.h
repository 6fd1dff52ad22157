/* Which bytes of the source a volume's structures and files take up. */
#ifndef CARVE_ASSEMBLE_SPACE_H
#define CARVE_ASSEMBLE_SPACE_H

#include "lib/case/inventory.h"

enum space_kind {
    SPACE_IN_USE,    /* structures and linked files: what the rebuilt volume holds */
    SPACE_SETTLED,   /* structures, folders, and the files that are intact or whole: no guess hides data */
    SPACE_RECOVERED, /* all in use, and every other file of which nothing is in doubt */
};

/* Both append with ranges_push(); the caller normalises. Nothing at or past `end` is taken. */
void space_push_file(struct pool *pool, struct ranges *space, const struct file *file);
void space_push_volume(struct pool *pool, struct ranges *space, const struct volume *volume,
                       enum space_kind kind, uint64_t end);

#endif
