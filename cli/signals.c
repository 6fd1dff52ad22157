#include "cli/signals.h"

#include <signal.h>
#include <stdatomic.h>

static salvor_options *_Atomic watched;
static atomic_bool interrupted;
static atomic_bool pipe_closed;

static void on_interrupt(int number)
{
    (void)number;
    salvor_options *options = watched;
    interrupted = true;
    if (options)
        salvor_interrupt(options);
}

static void on_closed_pipe(int number)
{
    (void)number;
    pipe_closed = true;
}

/* Without SA_RESTART, so that Ctrl-C also ends a wait for a pipe. */
static void handle(int number, void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler};
    sigemptyset(&action.sa_mask);
    sigaction(number, &action, NULL);
}

void signals_watch(salvor_options *options)
{
    watched = options;
    handle(SIGINT, on_interrupt);
    handle(SIGTERM, on_interrupt);
    handle(SIGPIPE, on_closed_pipe);
    handle(SIGXFSZ, SIG_IGN);
}

void signals_release(void)
{
    handle(SIGINT, SIG_DFL);
    handle(SIGTERM, SIG_DFL);
}

bool signals_interrupted(void)
{
    return interrupted;
}

bool signals_pipe_closed(void)
{
    return pipe_closed;
}
