/* All that the program itself shows: messages, the library's notices, and the progress line. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <stdarg.h>

#include "cli/syntax.h"

#define FORMAT_AT(index, first_argument) __attribute__((format(printf, index, first_argument)))

/* Decides on colour, progress and where notices go, and tells the library. */
enum salvor_status terminal_attach(const struct request *request);
/* Wipes the progress line and shows no more of it, so that the library can write to standard output. */
void terminal_end_progress(void);

/* Writes lines of trusted text. A terminal gets them broken at word ends, and what goes on indented by
 * `hang`. */
void write_wrapped(FILE *stream, unsigned hang, const char *text);

/* Each of these writes one such line, in which whatever a terminal would obey is escaped. */

/* To standard output, unless the user asked for quiet. */
FORMAT_AT(1, 2) void say(const char *format, ...);
/* To standard error, after the program's name. */
FORMAT_AT(1, 2) void complain(const char *format, ...);
FORMAT_AT(1, 0) void complain_with(const char *format, va_list arguments);

#endif
