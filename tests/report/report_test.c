/* What holds for every format: errors, interruption, files, and the same output each time. */
#include "lib/base/text.h"
#include "tests/report/cases.h"
#include "tests/support/expect.h"

TestSuite(report, .timeout = TIMEOUT);

static const char *const formats[] = {"yaml", "html", "dfxml",    "csv",     "bodyfile",
                                      "list", "json", "findings", "summary", NULL};

Test(report, an_unknown_format_names_the_known_ones)
{
    const char *path = bench_path("report.pdf");
    EXPECT_FAILURE(salvor_report(card_case(), "pdf", stdout, NULL), SALVOR_ERROR_USAGE,
                   "'pdf': use yaml, html, dfxml, csv, bodyfile, list, json, findings, summary or slots");
    EXPECT_FAILURE(salvor_report_to_file(card_case(), NULL, path, NULL), SALVOR_ERROR_USAGE, "use yaml");
    cr_expect_not(path_exists(path));
}

Test(report, a_full_disk_is_an_error)
{
    salvor_case *found = card_case();
    for (const char *const *format = formats; *format; format++) {
        FILE *full = fopen("/dev/full", "w");
        cr_assert_not_null(full);
        EXPECT_FAILURE(salvor_report(found, *format, full, NULL), SALVOR_ERROR_IO, "No space left on device");
        (void)fclose(full);
    }
}

struct interrupter {
    salvor_options *options;
    size_t written;
};

static ssize_t interrupt_on_write(void *context, const char *bytes, size_t size)
{
    (void)bytes;
    struct interrupter *interrupter = context;
    salvor_interrupt(interrupter->options);
    interrupter->written += size;
    return (ssize_t)size;
}

Test(report, an_interruption_stops_a_long_report_early)
{
    salvor_case *found = crowded_case(10000);
    for (const char *const *format = formats; strcmp(*format, "summary") != 0; format++) {
        struct interrupter interrupter = {OPTIONS("verbose")};
        size_t whole = strlen(report_of(found, *format, interrupter.options));
        FILE *stream = fopencookie(&interrupter, "w", (cookie_io_functions_t){.write = interrupt_on_write});
        EXPECT_FAILURE(salvor_report(found, *format, stream, interrupter.options), SALVOR_ERROR_INTERRUPTED,
                       "interrupted");
        (void)fclose(stream);
        cr_expect(interrupter.written < whole / 4, "%s went on for %zu bytes", *format, interrupter.written);
    }
}

Test(report, an_interrupted_report_leaves_no_file)
{
    salvor_case *found = card_case();
    salvor_options *options = OPTIONS("force");
    size_t entries = count_entries(bench_path("."));
    salvor_interrupt(options);
    EXPECT_FAILURE(salvor_report_to_file(found, "html", bench_path("report.html"), options),
                   SALVOR_ERROR_INTERRUPTED, "interrupted");
    EXPECT_NUMBER(count_entries(bench_path(".")), entries);
}

Test(report, a_file_is_replaced_only_by_force_and_the_source_never)
{
    salvor_case *found = card_case();
    const char *path = write_text(bench_path("report.yaml"), "mine");
    EXPECT_FAILURE(salvor_report_to_file(found, "yaml", path, NULL), SALVOR_ERROR_REFUSED, "--force");
    expect_text((const char *)read_file(path).at, "mine");
    ASSERT_OK(salvor_report_to_file(found, "yaml", path, OPTIONS("force")));
    expect_text((const char *)read_file(path).at, report_of(found, "yaml", NULL));
    EXPECT_FAILURE(salvor_report_to_file(found, "yaml", found->source_path, OPTIONS("force")),
                   SALVOR_ERROR_REFUSED, "is the source");
}

Test(report, the_number_of_threads_changes_nothing)
{
    salvor_case *found = card_case();
    expect_text(report_of(found, "html", OPTIONS("jobs=5")), report_of(found, "html", OPTIONS("jobs=1")));
}

Test(report, no_format_lets_a_control_character_or_bad_utf8_through)
{
    salvor_case *found = hostile_case();
    for (const char *const *format = formats; *format; format++) {
        const char *text = report_of(found, *format, OPTIONS("verbose"));
        for (size_t index = 0, size = strlen(text); index < size;) {
            uint32_t character = utf8_next(text, size, &index);
            bool is_control = character < ' ' || (character >= 0x7F && character < 0xA0);
            if (character == NOT_UTF8 || (is_control && character != '\n' && character != '\t'))
                cr_assert_fail("%s holds the character %#x before byte %zu", *format, character, index);
        }
    }
}

static size_t occurrences(const char *text, const char *part)
{
    size_t count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

Test(report, hostile_names_add_no_markup_to_the_page)
{
    const char *page = report_of(hostile_case(), "html", NULL);
    EXPECT_NUMBER(occurrences(page, "<script"), 2);
    EXPECT_NUMBER(occurrences(page, "</script"), 2);
    EXPECT_NUMBER(occurrences(page, "<img") + occurrences(page, "<svg") + occurrences(page, "<!--"), 0);
    expect_within(page, "<dd>/gone/&lt;script&gt;alert(5)%1B[2J%FF.img</dd>");
}
