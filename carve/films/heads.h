/* Where recordings start that may be unfinished, and which space is open for them to go on in. */
#ifndef CARVE_FILMS_HEADS_H
#define CARVE_FILMS_HEADS_H

#include "carve/disk/disk.h"
#include "carve/films/course.h"

struct head {
    uint64_t offset;
    struct files rows; /* all that start here */
    struct file *row;  /* the one that knows most; NULL for a bare signature */
    struct grid grid;
};

struct heads {
    struct head *at;
    size_t count;
    size_t capacity;
};

/* Ascending. Fills the board, unless there are none. */
struct heads heads_gather(struct pool *pool, const struct disk *disk, const salvor_case *found,
                          struct board *board);
/* Points a course with a pool and a board at a head. With `whole`, it starts with all of the row, even a
 * guess. */
void head_set_course(const struct head *head, struct course *course, bool whole);

#endif
