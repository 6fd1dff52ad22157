/*
 * The one solver for every file whose place no metadata proves. It works on signatures, and not on entries:
 * the content decides which blocks belong together, and names are attached afterwards.
 *
 *   guess.c    places what the surveyors have left open, by the habits of allocators alone
 *   solver.c   settles what is whole as it lies, and then has the rest searched for, round by round
 *   search.c   the search for one file
 *   naming.c   gives the results to the rows that claim them; for the others, guess.c tries again
 */
#ifndef CARVE_ASSEMBLE_SOLVER_H
#define CARVE_ASSEMBLE_SOLVER_H

#include "carve/assemble/subject.h"
#include "carve/disk/disk.h"
#include "lib/case/memos.h"

struct solver {
    struct pool pool;
    const struct disk *disk;
    salvor_options *options;
    salvor_case *found;
    struct memos *memos;
    uint64_t pass;   /* counts the passes over subjects, for the memos */
    uint64_t wasted; /* by all searches */
    struct board board;
    struct subjects subjects; /* ascending by head */
};

#define SOLVER(name) CLOSED_BY(solver_close) struct solver name = {0}
void solver_close(struct solver *solver);

/* Takes the space of all that is settled in the case, and searches the rest. */
enum salvor_status solver_run(struct solver *solver, const struct disk *disk, salvor_options *options,
                              salvor_case *found, struct memos *memos);
/* Puts the results in the case. A row whose content has been judged on the way is guessed no longer. */
void solver_name_results(struct solver *solver);

#endif
