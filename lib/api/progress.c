/* The callbacks and the stop flag of a set of options. */
#include <string.h>

#include "lib/api/options.h"
#include "lib/base/text.h"

void salvor_options_on_progress(salvor_options *options, salvor_progress_fn *callback, void *context)
{
    options->on_progress = callback;
    options->progress_context = context;
}

void salvor_options_on_notice(salvor_options *options, salvor_notice_fn *callback, void *context)
{
    options->on_notice = callback;
    options->notice_context = context;
}

void salvor_options_on_message(salvor_options *options, salvor_message_fn *callback, void *context)
{
    options->on_message = callback;
    options->message_context = context;
}

void salvor_interrupt(salvor_options *options)
{
    atomic_store(&options->interrupted, true);
}

void halt_call(const salvor_options *options)
{
    atomic_store(&((salvor_options *)options)->halted, true);
}

bool is_halted(const salvor_options *options)
{
    return atomic_load(&((salvor_options *)options)->halted);
}

bool is_interrupted(const salvor_options *options)
{
    return atomic_load(&((salvor_options *)options)->interrupted) || is_halted(options);
}

enum salvor_status check_interrupt(const salvor_options *options)
{
    if (is_halted(options))
        return fail(
            SALVOR_ERROR_IO,
            "the source has gone: no part of it answers, so nothing was recorded as bad. "
            "Plug it in again, and repeat the command with its new name, and with --resume if it takes that");
    return is_interrupted(options) ? fail(SALVOR_ERROR_INTERRUPTED, "interrupted") : SALVOR_OK;
}

void progress_begin(salvor_options *options, const char *step, uint64_t total)
{
    options->step = step;
    options->step_done = 0;
    options->step_total = total;
    progress_add(options, 0);
}

void progress_add(salvor_options *options, uint64_t done)
{
    if (!options->on_progress || !options->step)
        return;
    pthread_mutex_lock(&options->progress_lock);
    options->step_done += done;
    if (options->step_total && options->step_done > options->step_total)
        options->step_done = options->step_total;
    options->on_progress(options->progress_context, options->step, options->step_done, options->step_total);
    pthread_mutex_unlock(&options->progress_lock);
}

__attribute__((format(printf, 3, 0))) static void
tell(const salvor_options *options, enum salvor_message_kind kind, const char *format, va_list arguments)
{
    SCRATCH(scratch);
    const char *raw = pool_vformat(&scratch, format, arguments);
    const char *line = text_escape(&scratch, raw, strlen(raw), "");
    if (options->on_message)
        options->on_message(options->message_context, kind, line);
    if (options->on_notice)
        options->on_notice(options->notice_context, kind == SALVOR_MESSAGE_WARNING
                                                        ? pool_format(&scratch, "warning: %s", line)
                                                        : line);
}

void notice(const salvor_options *options, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tell(options, SALVOR_MESSAGE_NOTE, format, arguments);
    va_end(arguments);
}

void warn_user(const salvor_options *options, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    tell(options, SALVOR_MESSAGE_WARNING, format, arguments);
    va_end(arguments);
}
