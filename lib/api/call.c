#include "lib/api/call.h"

struct guarded_call {
    enum salvor_status (*work)(const struct call *);
    struct call call;
};

static enum salvor_status run_guarded(void *context)
{
    const struct guarded_call *guarded = context;
    return guarded->work(&guarded->call);
}

enum salvor_status run_call(enum salvor_status (*work)(const struct call *), struct call call)
{
    salvor_options *defaults = call.options ? NULL : salvor_options_new();
    if (!call.options && !defaults)
        return fail(SALVOR_ERROR_MEMORY, "out of memory");
    if (defaults)
        call.options = defaults;
    atomic_store(&call.options->halted, false);
    if (call.result)
        *call.result = NULL;
    enum salvor_status status = guard(run_guarded, &(struct guarded_call){work, call});
    if (status != SALVOR_OK && call.result) {
        salvor_close(*call.result);
        *call.result = NULL;
    }
    salvor_options_free(defaults);
    return status;
}
