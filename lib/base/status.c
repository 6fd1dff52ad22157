#include "lib/base/status.h"

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unwind.h>

#include "lib/base/text.h"

struct guard {
    jmp_buf landing;
    struct guard *outer;
};

static _Thread_local char message[MESSAGE_SIZE];
static _Thread_local const char *advice; /* within the message, or NULL */
static _Thread_local int last_cause;
static _Thread_local struct guard *innermost_guard;
static _Thread_local bool unwinding;

const char *salvor_version(void)
{
    return PACKAGE_VERSION;
}

const char *salvor_error(void)
{
    return message;
}

const char *salvor_error_advice(void)
{
    return advice;
}

void error_set(const char *format, ...)
{
    char raw[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_escape_into(message, sizeof message, raw, strlen(raw), "");
    advice = NULL;
    last_cause = 0;
}

void error_advise(const char *format, ...)
{
    static const char joint[] = "; ";
    char cause[MESSAGE_SIZE];
    char remedy[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(remedy, sizeof remedy, format, arguments);
    va_end(arguments);
    memcpy(cause, message, sizeof cause);
    error_set("%s%s%s", cause, joint, remedy);
    advice = message + strnlen(message, strlen(cause) + strlen(joint));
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
    errno = last_cause = cause;
}

int error_cause(void)
{
    return last_cause;
}

static void leave_guard(struct guard **guard)
{
    innermost_guard = (*guard)->outer;
    if (unwinding)
        longjmp((*guard)->landing, 1);
}

/* The unwinder runs this function's cleanup after all those below it, and that one ends the unwinding. */
__attribute__((noinline)) static enum salvor_status
run_inside(struct guard *guard, enum salvor_status (*work)(void *), void *context)
{
    CLOSED_BY(leave_guard) struct guard *entered = guard;
    innermost_guard = entered;
    return work(context);
}

enum salvor_status guard(enum salvor_status (*work)(void *), void *context)
{
    struct guard here = {.outer = innermost_guard};
    if (!setjmp(here.landing))
        return run_inside(&here, work, context);
    unwinding = false;
    return fail(SALVOR_ERROR_MEMORY, "out of memory");
}

static _Unwind_Reason_Code keep_unwinding(int version, _Unwind_Action actions, _Unwind_Exception_Class class,
                                          struct _Unwind_Exception *exception, struct _Unwind_Context *frame,
                                          void *context)
{
    (void)version, (void)class, (void)exception, (void)frame, (void)context;
    /* A library that was built without tables for unwinding hides the frames above it. */
    if (actions & _UA_END_OF_STACK)
        leave_guard(&(struct guard *){innermost_guard});
    return _URC_NO_REASON;
}

/* Unwinds as pthread_exit() does. That runs the cleanups of code that is compiled with -fexceptions. */
void out_of_memory(void)
{
    static _Thread_local struct _Unwind_Exception exception;
    if (innermost_guard) {
        unwinding = true;
        _Unwind_ForcedUnwind(&exception, keep_unwinding, NULL);
    }
    abort();
}
