#include <criterion/criterion.h>

#include "cli/meter.h"
#include "lib/base/bytes.h"

TestSuite(meter, .timeout = 10);

Test(meter, gives_the_rate_and_the_time_left)
{
    struct meter meter = {0};
    cr_assert(meter_update(&meter, "Sweeping", 0, 2 * GIB, 100));
    cr_assert_str_eq(meter.line, "Sweeping: 0% of 2.0 GiB");
    meter_update(&meter, "Sweeping", 4 * MIB, 2 * GIB, 101);
    cr_assert(meter_update(&meter, "Sweeping", 204 * MIB, 2 * GIB, 111));
    cr_assert_str_eq(meter.line, "Sweeping: 9% of 2.0 GiB, 20.0 MiB/s, 1:33 left");
}

Test(meter, what_an_earlier_run_did_is_no_part_of_the_rate)
{
    struct meter meter = {0};
    meter_update(&meter, "Sweeping", 0, 64 * GIB, 0);
    meter_update(&meter, "Sweeping", 32 * GIB, 64 * GIB, 0);
    meter_update(&meter, "Sweeping", 32 * GIB + 2 * MIB, 64 * GIB, 1);
    cr_assert_str_eq(meter.line, "Sweeping: 50% of 64.0 GiB, 2.0 MiB/s, 4:33:03 left");
}

Test(meter, is_throttled_but_shows_a_new_step_at_once)
{
    struct meter meter = {0};
    cr_assert(meter_update(&meter, "Sweeping", 0, MIB, 0));
    cr_assert_not(meter_update(&meter, "Sweeping", KIB, MIB, 0.1));
    cr_assert(meter_update(&meter, "Sweeping", 2 * KIB, MIB, 0.3));
    cr_assert(meter_update(&meter, "Extracting", 0, 100, 0.31));
    cr_assert_str_eq(meter.line, "Extracting: 0% of 100 B");
}

Test(meter, promises_no_end_without_a_total)
{
    struct meter meter = {0};
    meter_update(&meter, "Surveying", KIB, 0, 0);
    meter_update(&meter, "Surveying", 5 * KIB, 0, 2);
    cr_assert_str_eq(meter.line, "Surveying: 5.0 KiB, 2.0 KiB/s");
}

Test(meter, a_crawl_does_not_overflow_the_clock)
{
    struct meter meter = {0};
    meter_update(&meter, "Sweeping", 512, 1024 * GIB, 0);
    meter_update(&meter, "Sweeping", 1024, 1024 * GIB, 512);
    cr_assert_str_eq(meter.line, "Sweeping: 0% of 1.0 TiB, 1 B/s, days left");
}
