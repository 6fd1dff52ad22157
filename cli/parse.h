/* Turns the command line into a request. */
#ifndef CLI_PARSE_H
#define CLI_PARSE_H

#include "cli/syntax.h"

/* Fills `request`, whose library options exist already, from the arguments of main(). */
enum exit_code parse_request(struct request *request, int count, char **words);

#endif
