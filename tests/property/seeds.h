/* SALVOR_SEEDS=500 runs seeds 0 to 499, and SALVOR_SEEDS=17-17 only seed 17. */
#ifndef TESTS_PROPERTY_SEEDS_H
#define TESTS_PROPERTY_SEEDS_H

#include "lib/base/ranges.h"

/* Without that setting, the first `usual` seeds. */
struct range seeds_to_try(uint64_t usual);

#endif
