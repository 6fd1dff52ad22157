/*
 * One pass over a part of the source, on all cores. Threads read it stretch by stretch and show each to the
 * recognisers. Where the disk asks for it, they also walk every file whose signature they have seen, from the
 * stretches that are still in memory, and copy files into a spool. So a file in one piece costs no reading of
 * its own.
 */
#ifndef CARVE_SCAN_PASS_H
#define CARVE_SCAN_PASS_H

#include "carve/scan/sightings.h"
#include "lib/base/parallel.h"

struct stretch {
    struct range place;
    struct sightings sightings;
    uint8_t *room; /* that holds its bytes, or NULL */
    bool shown;
    bool delivered; /* every byte of it */
};

struct pass_worker {
    struct pass *pass;
    struct pool pool;
    uint8_t *block;
    struct chore chore; /* its head is NOWHERE if there is none */
    uint64_t reach;     /* how far that has come */
};

/* The caller sets the first four members. */
struct pass {
    struct disk *disk;
    salvor_options *options;
    struct range part; /* all of it is swept */
    uint64_t limit;    /* a walk that runs on takes the pass with it, up to here */

    struct pool pool;
    VEC(struct stretch *) stretches; /* ascending; holes have none */
    uint64_t reached;                /* where the last one ends */
    size_t first_kept;               /* the stretches before it have given up their rooms */
    size_t first_unheeded;           /* the chores of those before it are in the disk's queue */
    VEC(uint8_t *) spare_rooms;
    unsigned reading;
    bool failed;

    pthread_mutex_t lock; /* for all of the above, and for the disk's `ahead` */
    pthread_cond_t changed;
    unsigned worker_count;
    struct pass_worker workers[MOST_WORKERS];
};

/* Declares a pass that is released at the end of the scope. */
#define PASS(name, ...)                                                                                      \
    CLOSED_BY(pass_close)                                                                                    \
    struct pass name = {__VA_ARGS__, .lock = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER}

/* Afterwards every stretch has been shown, and `reached` is the end of the part or beyond it. */
enum salvor_status pass_run(struct pass *pass);
void pass_close(struct pass *pass);

#endif
