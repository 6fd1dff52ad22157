/* The one way to fail: a status code, with a message kept for the calling thread. */
#ifndef LIB_BASE_STATUS_H
#define LIB_BASE_STATUS_H

#include "lib/salvor.h"

#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

/* Calls `function` with the variable's address when its scope is left, by a return or for lack of memory. */
#define CLOSED_BY(function) __attribute__((cleanup(function)))

enum {
    MESSAGE_SIZE = 1024
};

/* Returns from the calling function if `call` fails. */
#define TRY(call)                                                                                            \
    do {                                                                                                     \
        enum salvor_status tried_ = (call);                                                                  \
        if (tried_ != SALVOR_OK)                                                                             \
            return tried_;                                                                                   \
    } while (0)

/* Keeps the message for salvor_error(), with anything that a terminal would obey escaped. */
PRINTF_LIKE(1) void error_set(const char *format, ...);
/* The same, followed by ": " and the text of errno. */
PRINTF_LIKE(1) void error_set_system(const char *format, ...);

/* The errno of the last message, or 0 if it had none. */
int error_cause(void);

/* Adds to the last message what to do about work that is left half done. */
PRINTF_LIKE(1) void error_advise(const char *format, ...);

#define fail(status, ...) (error_set(__VA_ARGS__), (status))
#define fail_system(...) (error_set_system(__VA_ARGS__), SALVOR_ERROR_IO)

/*
 * Runs `work`. Allocations below it never return NULL: when memory runs out, the stack is unwound to here
 * and the result is SALVOR_ERROR_MEMORY. Every entry point and every thread starts with a guard. So whatever
 * is held across an allocation must belong to a pool, or to a variable that is CLOSED_BY() something.
 */
enum salvor_status guard(enum salvor_status (*work)(void *), void *context);
_Noreturn void out_of_memory(void);

#endif
