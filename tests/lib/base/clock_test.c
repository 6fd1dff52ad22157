#include <stdlib.h>
#include <time.h>

#include "lib/base/clock.h"
#include "tests/support/expect.h"

TestSuite(clock, .timeout = TIMEOUT);

static int64_t east_of_utc(const char *name, int64_t wall_clock)
{
    struct zone zone;
    ASSERT_OK(zone_open(&bench, &zone, name));
    return wall_clock - zone_to_utc(&zone, wall_clock);
}

Test(clock, dates_agree_with_the_c_library)
{
    struct dice dice = {1};
    for (int round = 0; round < 500; round++) {
        time_t time = (time_t)roll(&dice, 0, UINT64_C(8000000000)) - 2000000000;
        struct tm t;
        gmtime_r(&time, &t);
        EXPECT_NUMBER(
            time_from_parts(t.tm_year + 1900, t.tm_mon + 1, t.tm_mday, t.tm_hour, t.tm_min, t.tm_sec), time);
    }
}

Test(clock, a_date_that_never_was_is_no_time)
{
    EXPECT_NUMBER(time_from_parts(2100, 2, 29, 0, 0, 0), NO_TIME);
    EXPECT_NUMBER(time_from_parts(2021, 4, 31, 0, 0, 0), NO_TIME);
    EXPECT_NUMBER(time_from_parts(2021, 13, 1, 0, 0, 0), NO_TIME);
    EXPECT_NUMBER(time_from_parts(2021, 1, 1, 24, 0, 0), NO_TIME);
    EXPECT_NUMBER(time_from_dos(0), NO_TIME);
    EXPECT_NUMBER(time_from_dos(UINT32_MAX), NO_TIME);
}

Test(clock, dos_stamps_have_two_second_steps_and_a_range)
{
    char text[TIME_TEXT_SIZE];
    expect_text(time_format(time_from_dos(0x516793C5), text), "2020-11-07T18:30:10Z");
    EXPECT_NUMBER(time_to_dos(time_from_dos(0x516793C5) + 1), 0x516793C5);
    expect_text(time_format(time_from_dos(time_to_dos(0)), text), "1980-01-01T00:00:00Z");
    expect_text(time_format(time_from_dos(time_to_dos(INT64_MAX)), text), "2107-12-31T23:59:58Z");
    expect_text(time_format(NO_TIME, text), "");
    expect_text(time_format(INT64_MAX, text), "");
}

Test(clock, an_offset_is_read_as_people_type_it)
{
    static const struct {
        const char *name;
        int minutes;
    } cases[] = {{"UTC", 0},      {"utc", 0},     {"Z", 0},      {"+2", 120},    {"+02:00", 120},
                 {"-0530", -330}, {"+5:45", 345}, {"UTC+1", 60}, {"GMT-8", -480}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        EXPECT_NUMBER(east_of_utc(cases[i].name, MODEL_EPOCH), cases[i].minutes * 60);
}

Test(clock, an_unknown_zone_is_refused_by_name)
{
    static const char *const names[] = {"Mars/Olympus", "+25", "+02:75", "Europe", "2", ""};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        EXPECT_FAILURE(zone_open(&bench, &(struct zone){0}, names[i]), SALVOR_ERROR_USAGE,
                       TEXT("'%s'", names[i]));
}

Test(clock, the_local_zone_follows_summer_time)
{
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    EXPECT_NUMBER(east_of_utc("local", time_from_parts(2021, 3, 28, 1, 59, 59)), 3600);
    EXPECT_NUMBER(east_of_utc("local", time_from_parts(2021, 3, 28, 3, 0, 0)), 7200);
    EXPECT_NUMBER(east_of_utc("local", time_from_parts(2021, 12, 1, 12, 0, 0)), 3600);
}

Test(clock, a_named_zone_leaves_the_environment_as_it_was)
{
    if (!path_exists("/usr/share/zoneinfo/Europe/Berlin"))
        cr_skip_test("tzdata is not installed");
    setenv("TZ", "EST5", 1);
    EXPECT_NUMBER(east_of_utc("Europe/Berlin", MODEL_EPOCH), 7200);
    expect_text(getenv("TZ"), "EST5");
}
