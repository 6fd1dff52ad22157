#include <stdatomic.h>

#include "tests/support/expect.h"

TestSuite(memory, .timeout = TIMEOUT);

/* The allocation that brings this to zero fails. */
static atomic_long countdown;

// NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp): the linker chooses these names
void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size);

void *__wrap_calloc(size_t count, size_t size)
{
    return atomic_fetch_sub(&countdown, 1) == 1 ? NULL : __real_calloc(count, size);
}
// NOLINTEND(bugprone-reserved-identifier, cert-dcl37-c, cert-dcl51-cpp)

struct paths {
    const char *source;
    const char *database;
    const char *folder;
    const char *image;
};

static enum salvor_status rescue_and_rebuild(const struct paths *paths, salvor_options *options)
{
    salvor_case *found = NULL;
    enum salvor_status status = salvor_scan(paths->source, paths->database, options, &found);
    if (status == SALVOR_OK)
        status = salvor_extract(found, paths->folder, options);
    if (status == SALVOR_OK)
        status = salvor_rebuild(found, paths->image, options);
    salvor_close(found);
    return status;
}

/* The sanitizers add the check that no memory is left behind. */
Test(memory, a_call_that_runs_out_leaves_no_descriptor_or_lock)
{
    struct model *model = model_new(1);
    add_photo(model, "DCIM/one.jpg");
    add_file(model, "two.bin", 5000);
    struct built *built = build_fat(model, (struct plan){.bits = 12});
    table_set_in(built, 1, unit_in(built, "two.bin", 1), 0);
    salvor_options *options = OPTIONS("jobs=2");
    size_t descriptors = count_entries("/proc/self/fd");
    size_t failures = 0;
    for (long allocations = 1;; allocations += 7) {
        struct paths paths = {built->image->path, bench_new_path("case.db"), bench_new_path("files"),
                              bench_new_path("new.img")};
        countdown = allocations;
        enum salvor_status status = rescue_and_rebuild(&paths, options);
        bool ran_out = atomic_exchange(&countdown, 0) <= 0;
        set_round("at allocation %ld", allocations);
        EXPECT_NUMBER(status, ran_out ? SALVOR_ERROR_MEMORY : SALVOR_OK);
        EXPECT_NUMBER(count_entries("/proc/self/fd"), descriptors);
        if (!ran_out)
            break;
        failures++;
    }
    cr_expect(failures > 20);
}
