/* The entry point for libFuzzer. SALVOR_FUZZ_TARGET names the target; `run` beside this file sets it. */
#include <stdlib.h>

#include "tests/fuzz/targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    const struct target *target = target_named(getenv("SALVOR_FUZZ_TARGET"));
    REQUIRE(target);
    target->run(bytes, size);
    bench_clear();
    return 0;
}
