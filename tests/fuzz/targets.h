/* The fuzz targets. Each takes any bytes, and aborts if salvor breaks a promise on them. */
#ifndef TESTS_FUZZ_TARGETS_H
#define TESTS_FUZZ_TARGETS_H

#include "tests/support/bench.h"

struct target {
    const char *name;
    void (*run)(const uint8_t *bytes, size_t size);
    /* The input with this number, to start from; `at` is NULL after the last. */
    struct buffer (*seed)(unsigned number);
};

extern const struct target targets[];
extern const size_t target_count;

/* NULL if there is none of this name. */
const struct target *target_named(const char *name);

#endif
