/* The ways in which a command fails. Each tells the user why, and returns the exit code. */
#ifndef CLI_OUTCOME_H
#define CLI_OUTCOME_H

#include "cli/terminal.h"

/* For the status of a library call. Silent, and EXIT_DONE, if that is SALVOR_OK. */
enum exit_code outcome(const struct request *request, enum salvor_status status);
/* For a command line that makes no sense. */
FORMAT_AT(2, 3) enum exit_code misuse(const struct request *request, const char *format, ...);
/* For sound words that name the wrong kind of thing. */
FORMAT_AT(1, 2) enum exit_code give_up(const char *format, ...);

#endif
