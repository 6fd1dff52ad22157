#include "lib/base/parallel.h"

#include <sched.h>

#include "lib/base/bytes.h"

/* Past this many threads the medium is the limit, and their buffers only cost memory. */
enum {
    MOST_WORKERS_UNASKED = 16
};

struct crew {
    const salvor_options *options;
    parallel_task *task;
    void *context;
    size_t count;
    atomic_size_t next;
    atomic_bool failed;
    enum salvor_status status; /* of the first failure, with its message */
    char message[MESSAGE_SIZE];
};

struct worker {
    struct crew *crew;
    unsigned number;
    pthread_t thread;
};

pthread_mutex_t *parallel_lock(pthread_mutex_t *mutex)
{
    pthread_mutex_lock(mutex);
    return mutex;
}

void parallel_unlock(pthread_mutex_t **mutex)
{
    pthread_mutex_unlock(*mutex);
}

unsigned parallel_workers(const salvor_options *options)
{
    cpu_set_t cores;
    if (options->jobs)
        return options->jobs;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        return 1;
    int count = CPU_COUNT(&cores);
    return (unsigned)MIN(MAX(count, 1), MOST_WORKERS_UNASKED);
}

static enum salvor_status take_tasks(void *context)
{
    const struct worker *worker = context;
    struct crew *crew = worker->crew;
    while (!atomic_load(&crew->failed)) {
        size_t index = atomic_fetch_add(&crew->next, 1);
        if (index >= crew->count)
            break;
        TRY(check_interrupt(crew->options));
        TRY(crew->task(crew->context, index, worker->number));
    }
    return SALVOR_OK;
}

static void *work(void *context)
{
    struct crew *crew = ((struct worker *)context)->crew;
    enum salvor_status status = guard(take_tasks, context);
    if (status != SALVOR_OK && !atomic_exchange(&crew->failed, true)) {
        crew->status = status;
        (void)snprintf(crew->message, sizeof crew->message, "%s", salvor_error());
    }
    return NULL;
}

enum salvor_status parallel_for(const salvor_options *options, size_t count, parallel_task *task,
                                void *context)
{
    return parallel_on(parallel_workers(options), options, count, task, context);
}

enum salvor_status parallel_on(unsigned threads, const salvor_options *options, size_t count,
                               parallel_task *task, void *context)
{
    struct crew crew = {.options = options, .task = task, .context = context, .count = count};
    struct worker workers[MOST_WORKERS] = {{.crew = &crew}};
    size_t wanted = MIN(count, (size_t)threads);
    unsigned started = 1;
    for (; started < wanted; started++) {
        workers[started] = (struct worker){.crew = &crew, .number = started};
        if (pthread_create(&workers[started].thread, NULL, work, &workers[started]) != 0)
            break;
    }
    work(&workers[0]);
    for (unsigned i = 1; i < started; i++)
        pthread_join(workers[i].thread, NULL);
    if (crew.status != SALVOR_OK)
        return fail(crew.status, "%s", crew.message);
    return check_interrupt(options);
}
