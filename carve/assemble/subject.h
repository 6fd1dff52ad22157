/* A file in the making: a block with a signature, and what the solver has made of it so far. */
#ifndef CARVE_ASSEMBLE_SUBJECT_H
#define CARVE_ASSEMBLE_SUBJECT_H

#include "carve/assemble/board.h"
#include "carve/files/carver.h"

/* What speaks for the joints of a reading, weakest first. */
enum warrant {
    WARRANT_ORDER,     /* only that an allocator would have taken those blocks */
    WARRANT_STRUCTURE, /* the file's tables lead to what they should behind each */
    WARRANT_PICTURE,   /* the picture goes on across each */
    WARRANT_DECODER,   /* the frames around each decode */
    WARRANT_CHECKSUM,
};

/* One way to read a subject. */
struct reading {
    struct runs runs;
    struct measure measure;
    float doubt; /* at its worst joint */
    enum warrant warrant;
    bool needs_size; /* a joint lies where only the size in an entry can vouch for it, or its end is in
                        dispute */
};

struct subject {
    struct pool pool;
    uint64_t head;
    const struct carver *carver;
    struct grid grid;
    struct files claimants; /* the rows that start here, be their places guessed or their contents broken */

    struct reading best;
    uint64_t wasted; /* bytes that its first walk, or its last search, read in vain */
    bool settled;    /* `best` is complete, and has its blocks to itself */
    bool is_film;    /* its tables lead to its pieces, so no search need follow it */
    bool abandoned;  /* the budget of its search ran out */
    bool has_rival;  /* another reading goes on in the midst of one of its pieces */
};

struct subjects {
    struct subject **at;
    size_t count;
    size_t capacity;
};

enum depth {
    DEPTH_LIKELY, /* only where an allocator would probably have gone on */
    DEPTH_ALL,
};

/* search.c: looks for the pieces of one subject among the open blocks, and leaves the result in `best`. */
void subject_search(struct subject *subject, const struct board *board, enum depth depth);

#endif
