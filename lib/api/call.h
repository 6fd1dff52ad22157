/* The way into the library, which every public call that can fail takes. */
#ifndef LIB_API_CALL_H
#define LIB_API_CALL_H

#include "lib/api/options.h"

/* The arguments of a public call, for its way through run_call(). */
struct call {
    salvor_options *options; /* never NULL by the time the work starts */
    salvor_case *found;
    salvor_case **result;
    const char *input;
    const char *output;
    const char *format;
    FILE *stream;
    salvor_browser *browser;
    size_t *failed;
    size_t *total;
};

/* Runs a public call under guard(), with default options if the caller gave none. */
enum salvor_status run_call(enum salvor_status (*work)(const struct call *), struct call call);

#endif
