/* salvor: the command line of libsalvor. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "cli/folder.h"
#include "cli/help.h"
#include "cli/outcome.h"
#include "cli/parse.h"
#include "cli/signals.h"
#include "cli/sudo.h"

/* If one of them were closed, the card could be opened in its place and receive our messages. */
static bool reserve_standard_streams(void)
{
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (fcntl(descriptor, F_GETFD) < 0 && open("/dev/null", O_RDONLY) != descriptor)
            return false;
    return true;
}

static enum exit_code serve(struct request *request, int count, char **words)
{
    enum exit_code code = parse_request(request, count, words);
    if (code != EXIT_DONE)
        return code;
    if (request->given & WITH(HELP)) {
        print_help(request->command);
        return EXIT_DONE;
    }
    if (request->given & WITH(VERSION)) {
        printf("salvor %s\n", salvor_version());
        return EXIT_DONE;
    }
    static char case_path[FOLDER_PATH_SIZE];
    if (request->command->takes_case)
        request->operands[0] = case_behind(request->operands[0], case_path);
    code = outcome(request, terminal_attach(request));
    return code == EXIT_DONE ? request->command->run(request) : code;
}

/* A command whose words did not arrive has failed. One that failed already has said why. */
static enum exit_code finish_output(enum exit_code code)
{
    terminal_end_progress();
    int cause = fflush(stdout) == 0 ? 0 : errno;
    if (!ferror(stdout) || signals_pipe_closed() || code > EXIT_DAMAGE)
        return code;
    if (signals_interrupted())
        return EXIT_INTERRUPTED;
    return give_up("cannot write to standard output%s%s", cause ? ": " : "", cause ? strerror(cause) : "");
}

int main(int argc, char **argv)
{
    if (!reserve_standard_streams())
        return EXIT_FAILED;
    sudo_create_as_caller();
    (void)setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    struct request request = {.options = salvor_options_new()};
    if (!request.options)
        return (int)give_up("out of memory");
    signals_watch(request.options);
    enum exit_code code = finish_output(serve(&request, argc, argv));
    signals_watch(NULL);
    salvor_options_free(request.options);
    return (int)code;
}
