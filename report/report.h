/* A report being written, and the writer of each format. */
#ifndef REPORT_REPORT_H
#define REPORT_REPORT_H

#include "lib/api/options.h"
#include "lib/case/inventory.h"

struct report {
    struct pool *pool; /* lasts as long as the report */
    const salvor_case *found;
    salvor_options *options;
    FILE *stream;
    const char *destination; /* for messages */
    uint64_t bytes_read;     /* from the source, for thumbnails */
    int write_error;         /* errno of the first write that failed; nothing is written after it */
};

void put_bytes(struct report *report, const void *bytes, size_t size);
void put(struct report *report, const char *text);
PRINTF_LIKE(2) void print(struct report *report, const char *format, ...);
/* Writes a line of prose. What the terminal has no room for goes on below, indented by `hang`. */
PRINTF_LIKE(3) void put_line(struct report *report, int hang, const char *format, ...);
/* Writes safe text for an element or a double-quoted attribute of HTML or XML. */
void put_markup(struct report *report, const char *text);
/* Fails once a write has failed or the user has asked to stop. Long loops call it on every turn. */
enum salvor_status report_check(const struct report *report);

enum salvor_status write_yaml(struct report *report);
enum salvor_status write_html(struct report *report);
enum salvor_status write_dfxml(struct report *report);
enum salvor_status write_csv(struct report *report);
enum salvor_status write_bodyfile(struct report *report);
enum salvor_status write_list(struct report *report);
enum salvor_status write_json(struct report *report);
enum salvor_status write_findings(struct report *report);
enum salvor_status write_summary(struct report *report);
enum salvor_status write_slots(struct report *report);

#endif
