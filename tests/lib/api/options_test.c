#include "lib/api/options.h"
#include "tests/support/expect.h"

TestSuite(options, .timeout = TIMEOUT);

Test(options, sizes_are_read_as_people_type_them)
{
    static const struct {
        const char *text;
        uint64_t size;
    } cases[] = {{"4096", 4096},    {"0x1000", 4096},        {"010", 10},
                 {"4k", 4096},      {"4kB", 4096},           {"512B", 512},
                 {"64M", 64 * MIB}, {"1.5 GiB", 1536 * MIB}, {"2T", 2048 * GIB}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        EXPECT_NUMBER(OPTIONS(TEXT("min-size=%s", cases[i].text))->filter.min_size, cases[i].size);
}

Test(options, a_wrong_value_is_refused_and_quoted)
{
    static const char *const cases[][2] = {
        {"size", "-1"},    {"size", "big"},         {"size", "1.5"},
        {"size", "4X"},    {"size", "9999999999T"}, {"size", "99999999999999999999"},
        {"jobs", "0"},     {"jobs", "65"},          {"jobs", "2x"},
        {"jobs", ""},      {"state", "broken"},     {"origin", "alive"},
        {"at", "2M-1M"},   {"at", "1M-"},           {"timezone", "Atlantis"},
        {"codepage", "1"},
    };
    salvor_options *options = OPTIONS(NULL);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        EXPECT_FAILURE(salvor_options_set(options, cases[i][0], cases[i][1]), SALVOR_ERROR_USAGE,
                       TEXT("'%s'", cases[i][1]));
}

Test(options, switches_and_values_are_not_mixed_up)
{
    salvor_options *options = OPTIONS(NULL);
    EXPECT_FAILURE(salvor_options_set(options, "force", "no"), SALVOR_ERROR_USAGE, "takes no value");
    cr_expect(!options->force);
    EXPECT_FAILURE(salvor_options_set(options, "mapfile", NULL), SALVOR_ERROR_USAGE, "needs a value");
    EXPECT_FAILURE(salvor_options_set(options, "type", ","), SALVOR_ERROR_USAGE, "needs a value");
    EXPECT_FAILURE(salvor_options_set(options, "nonsense", NULL), SALVOR_ERROR_USAGE, "'nonsense'");
    EXPECT_FAILURE(salvor_options_set(options, "nonsense", "1"), SALVOR_ERROR_USAGE, "'nonsense'");
}

Test(options, a_value_is_copied)
{
    char path[] = "card.map";
    salvor_options *options = OPTIONS(NULL);
    ASSERT_OK(salvor_options_set(options, "mapfile", path));
    path[0] = 'X';
    expect_text(options->mapfile, "card.map");
}

Test(options, an_interruption_stays)
{
    salvor_options *options = OPTIONS(NULL);
    ASSERT_OK(check_interrupt(options));
    salvor_interrupt(options);
    EXPECT_NUMBER(check_interrupt(options), SALVOR_ERROR_INTERRUPTED);
    EXPECT_NUMBER(check_interrupt(options), SALVOR_ERROR_INTERRUPTED);
}

static void keep_line(void *context, const char *line)
{
    *(const char **)context = pool_string(&bench, line);
}

Test(options, a_notice_cannot_steer_the_terminal)
{
    const char *line = NULL;
    salvor_options *options = OPTIONS(NULL);
    salvor_options_on_notice(options, keep_line, &line);
    notice(options, "renamed %s", "\x1B[2J");
    expect_text(line, "renamed %1B[2J");
}
