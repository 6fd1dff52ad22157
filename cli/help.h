/* The help, written from the tables of commands and options. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "cli/syntax.h"

/* Describes one command on standard output, or all of them if `command` is NULL. */
void print_help(const struct command *command);

#endif
