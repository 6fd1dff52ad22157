#include "lib/base/parallel.h"
#include "tests/support/expect.h"

TestSuite(parallel, .timeout = TIMEOUT);

enum {
    TASKS = 1000
};

struct tally {
    size_t failing;
    bool exhausts_memory;
    atomic_uint runs[TASKS];
};

static enum salvor_status count_run(void *context, size_t index, unsigned worker)
{
    (void)worker;
    struct tally *tally = context;
    tally->runs[index]++;
    if (index == tally->failing && tally->exhausts_memory)
        pool_alloc(&(struct pool){0}, SIZE_MAX, 2);
    return index == tally->failing ? fail(SALVOR_ERROR_IO, "task %zu failed", index) : SALVOR_OK;
}

Test(parallel, each_task_runs_once)
{
    struct tally tally = {.failing = TASKS};
    ASSERT_OK(parallel_for(OPTIONS("jobs=5"), TASKS, count_run, &tally));
    size_t once = 0;
    for (size_t i = 0; i < TASKS; i++)
        once += tally.runs[i] == 1;
    EXPECT_NUMBER(once, TASKS);
}

Test(parallel, a_failure_in_any_thread_reaches_the_caller)
{
    EXPECT_FAILURE(parallel_for(OPTIONS("jobs=5"), TASKS, count_run, &(struct tally){.failing = 700}),
                   SALVOR_ERROR_IO, "task 700 failed");
    EXPECT_FAILURE(parallel_for(OPTIONS("jobs=5"), TASKS, count_run, &(struct tally){700, true}),
                   SALVOR_ERROR_MEMORY, "memory");
}
