/*
 * A film's index says where every frame starts and how long it is. So a block that holds the start of a frame
 * can be tested for one place in one film, however far away it lies and whatever lies between.
 *
 *   film_index.c    finds the index, and its pieces
 *   film_anchors.c  finds the blocks in which frames start
 *   film_gaps.c     fills in the blocks between those: by elimination, and where that fails with a decoder
 *   film.c          runs these steps over all films at once
 */
#ifndef CARVE_ASSEMBLE_FILM_H
#define CARVE_ASSEMBLE_FILM_H

#include "carve/assemble/subject.h"
#include "carve/files/iso_frames.h"

struct film {
    struct pool pool;
    struct subject *subject;
    const struct board *board;
    uint64_t block_size;
    struct offsets blocks; /* where each lies, or NOWHERE */
    uint64_t size;         /* as far as it is known */
    struct ranges padding; /* the bodies of its empty boxes */
    struct ranges lost;    /* blocks that were sought, and are nowhere */
    struct video video;
    bool has_fragments; /* each with tables of its own */
    enum warrant warrant;
    uint64_t probes; /* how many blocks it has tested out of turn */
};

struct films {
    struct film **at;
    size_t count;
    size_t capacity;
};

/* Puts together those of the subjects that are films with an index. It settles none. */
enum salvor_status films_assemble(const struct subjects *subjects, const struct board *board,
                                  salvor_options *options);

/* Whether the block at `offset` is the one that a film needs. `tried` others were not. */
typedef bool block_test(struct film *film, void *context, uint64_t offset, uint64_t tried);
/*
 * Tries the block that follows on from the last known one before `index`, and then up to `reach` others in
 * the order of an allocator. Gives the film the first that passes.
 */
bool film_find_block(struct film *film, size_t index, uint64_t reach, block_test *test, void *context);
/* Makes room for the blocks of a film of this size. False if the volume has no such room. */
bool film_grow(struct film *film, uint64_t size);
/* The runs of what is known of [start, end). */
struct runs film_runs(struct pool *pool, const struct film *film, uint64_t start, uint64_t end);

enum index_search {
    INDEX_FOUND,
    INDEX_LOST,
    INDEX_OTHER, /* the file is a picture */
};

enum index_search film_find_index(struct film *film);
void film_find_anchors(struct film *film);
void films_fill_gaps(const struct films *films);

#endif
