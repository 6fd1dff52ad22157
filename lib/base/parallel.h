/* Runs numbered tasks on all cores. */
#ifndef LIB_BASE_PARALLEL_H
#define LIB_BASE_PARALLEL_H

#include "lib/api/options.h"

enum {
    MOST_WORKERS = 64
};

/* `worker` is below parallel_workers(), and no two tasks run under the same number at once. */
typedef enum salvor_status parallel_task(void *context, size_t index, unsigned worker);

/* Holds a mutex until the end of the scope. */
#define LOCKED(mutex)                                                                                        \
    CLOSED_BY(parallel_unlock) pthread_mutex_t *locked_ = parallel_lock(mutex);                              \
    (void)locked_

pthread_mutex_t *parallel_lock(pthread_mutex_t *mutex);
void parallel_unlock(pthread_mutex_t **mutex);

unsigned parallel_workers(const salvor_options *options);

/* Starts the tasks in ascending order, and stops at the first failure or at an interruption. */
enum salvor_status parallel_for(const salvor_options *options, size_t count, parallel_task *task,
                                void *context);
/* The same on fewer threads. */
enum salvor_status parallel_on(unsigned threads, const salvor_options *options, size_t count,
                               parallel_task *task, void *context);

#endif
