#include "tests/property/seeds.h"

#include <criterion/criterion.h>
#include <stdlib.h>

struct range seeds_to_try(uint64_t usual)
{
    const char *setting = getenv("SALVOR_SEEDS");
    char *rest = NULL;
    struct range seeds = {0, setting ? strtoull(setting, &rest, 10) : usual};
    if (rest && *rest == '-') {
        seeds.start = seeds.end;
        seeds.end = strtoull(rest + 1, &rest, 10) + 1;
    }
    cr_assert(seeds.start < seeds.end && (!rest || !*rest),
              "SALVOR_SEEDS takes a count, or a range such as 10-19");
    return seeds;
}
