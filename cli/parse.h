/* Turns the command line into a request. */
#ifndef CLI_PARSE_H
#define CLI_PARSE_H

#include "cli/syntax.h"

/* Fills `request`, whose library options exist already, from the words after the program's name. */
enum exit_code parse_request(struct request *request, char **words);

#endif
