/* Results of long work that an interrupted scan keeps, so that the next need not do it again. */
#ifndef LIB_CASE_MEMOS_H
#define LIB_CASE_MEMOS_H

#include "lib/case/database.h"

struct memo {
    uint64_t pass;
    uint64_t offset;
    struct buffer result;
};

struct memos {
    struct pool pool;
    VEC(struct memo) old;   /* from the case database; ascending by pass and offset */
    VEC(struct memo) fresh; /* not yet in it */
    /* Called when the fresh ones are complete, and may be stored. NULL if they are not wanted. */
    enum salvor_status (*on_pause)(void *context);
    void *context;
};

/* NULL if there is none. */
const struct buffer *memos_find(const struct memos *memos, uint64_t pass, uint64_t offset);
void memos_add(struct memos *memos, uint64_t pass, uint64_t offset, const struct buffer *result);

/* Both leave their errors in the database. Saving empties the fresh ones. */
void memos_save(struct database *database, struct memos *memos);
void memos_load(struct database *database, struct memos *memos);

#endif
