#include "lib/base/status.h"

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

static _Thread_local char message[MESSAGE_SIZE];
static _Thread_local jmp_buf *innermost_guard;

const char *salvor_version(void)
{
    return PACKAGE_VERSION;
}

const char *salvor_error(void)
{
    return message;
}

void error_set(const char *format, ...)
{
    char raw[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_escape_into(message, sizeof message, raw, strlen(raw), "");
}

void error_set_system(const char *format, ...)
{
    int cause = errno;
    char action[MESSAGE_SIZE];
    char reason[128];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(action, sizeof action, format, arguments);
    va_end(arguments);
    error_set("%.850s: %s", action, strerror_r(cause, reason, sizeof reason));
    errno = cause;
}

enum salvor_status guard(enum salvor_status (*work)(void *), void *context)
{
    jmp_buf here;
    jmp_buf *outer = innermost_guard;
    if (setjmp(here)) {
        innermost_guard = outer;
        return fail(SALVOR_ERROR_MEMORY, "out of memory");
    }
    innermost_guard = &here;
    enum salvor_status status = work(context);
    innermost_guard = outer;
    return status;
}

void out_of_memory(void)
{
    if (!innermost_guard)
        abort();
    longjmp(*innermost_guard, 1);
}
