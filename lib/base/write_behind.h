/*
 * Keeps the disk busy while files are written, and gives back the memory of what has reached it. Left alone,
 * the kernel would fill all memory with copies that nobody reads, and leave the writing to the final sync.
 */
#ifndef LIB_BASE_WRITE_BEHIND_H
#define LIB_BASE_WRITE_BEHIND_H

#include <pthread.h>

#include "lib/base/bytes.h"
#include "lib/base/ranges.h"

enum {
    WRITE_BEHIND_DEPTH = 32,
};

struct pending_write {
    int descriptor;
    struct range part; /* empty where nothing is pending */
};

/* Any number of threads may share one. */
struct write_behind {
    pthread_mutex_t lock;
    struct pending_write pending[WRITE_BEHIND_DEPTH];
    size_t next;
    int error; /* the first that the disk has given for any write, or 0 */
};

#define WRITE_BEHIND_INITIALIZER                                                                             \
    {                                                                                                        \
        .lock = PTHREAD_MUTEX_INITIALIZER                                                                    \
    }

/* Has the disk start on a few MiB of a file that have just been written, and may wait for an earlier one. */
void write_behind_add(struct write_behind *behind, int descriptor, struct range part);
/* Waits for all. False, with the cause in errno, if any write has failed on its way to the disk. */
bool write_behind_finish(struct write_behind *behind);
/* Lets go of what is pending, and waits for none. */
void write_behind_close(struct write_behind *behind);

#endif
