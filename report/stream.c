/* Writing to the report's stream. A failure is remembered, so that writers need not check each line. */
#include <errno.h>
#include <limits.h>
#include <string.h>

#include "report/report.h"

/* A large report is millions of small writes, so write_report() locks the stream once for all. */
void put_bytes(struct report *report, const void *bytes, size_t size)
{
    if (report->write_error)
        return;
    errno = 0;
    if (fwrite_unlocked(bytes, 1, size, report->stream) != size)
        report->write_error = errno ? errno : EIO;
}

void put(struct report *report, const char *text)
{
    put_bytes(report, text, strlen(text));
}

void print(struct report *report, const char *format, ...)
{
    if (report->write_error)
        return;
    va_list arguments;
    va_start(arguments, format);
    errno = 0;
    if (vfprintf(report->stream, format, arguments) < 0)
        report->write_error = errno ? errno : EIO;
    va_end(arguments);
}

void put_line(struct report *report, int hang, const char *format, ...)
{
    SCRATCH(scratch);
    va_list arguments;
    va_start(arguments, format);
    const char *text = pool_vformat(&scratch, format, arguments);
    va_end(arguments);
    int width = (int)MIN(report->options->width, INT_MAX);
    hang = hang > width / 2 ? width / 4 : hang;
    for (int indent = 0; *text; indent = hang) {
        size_t size = width ? salvor_line_length(text, (unsigned)(width - indent)) : strlen(text);
        print(report, "%*s%.*s\n", indent, "", (int)size, text);
        text += size + strspn(text + size, " \n");
    }
}

void put_markup(struct report *report, const char *text)
{
    static const char special[] = "&<>\"";
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;"};
    while (*text) {
        size_t plain = strcspn(text, special);
        put_bytes(report, text, plain);
        text += plain;
        if (*text)
            put(report, entities[strchr(special, *text++) - special]);
    }
}

enum salvor_status report_check(const struct report *report)
{
    if (!report->write_error)
        return check_interrupt(report->options);
    errno = report->write_error;
    return fail_system("cannot write %s", report->destination);
}
