#include "cli/outcome.h"

#include "cli/signals.h"

static enum exit_code interruption(const struct request *request)
{
    if (request->command && takes(request->command, OPTION_RESUME))
        complain("interrupted; to go on, run the same command with --resume");
    else if (salvor_error_advice())
        complain("%s", salvor_error());
    else
        complain("interrupted; to start again, run the same command");
    return EXIT_INTERRUPTED;
}

enum exit_code outcome(const struct request *request, enum salvor_status status)
{
    if (status == SALVOR_OK)
        return EXIT_DONE;
    if (status == SALVOR_ERROR_USAGE)
        return misuse(request, "%s", salvor_error());
    /* A system call that the signal cut short has failed with an error of its own. */
    if (status == SALVOR_ERROR_INTERRUPTED || signals_interrupted())
        return interruption(request);
    return give_up("%s", salvor_error());
}

enum exit_code misuse(const struct request *request, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain_with(format, arguments);
    va_end(arguments);
    if (request->command)
        (void)fprintf(stderr, "Try 'salvor %s --help'.\n", request->command->name);
    else
        (void)fprintf(stderr, "Try 'salvor --help'.\n");
    return EXIT_USAGE;
}

enum exit_code give_up(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain_with(format, arguments);
    va_end(arguments);
    return EXIT_FAILED;
}
