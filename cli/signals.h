/* Turns the signals that would end the program in the middle of a write into ordinary failures. */
#ifndef CLI_SIGNALS_H
#define CLI_SIGNALS_H

#include "lib/salvor.h"

/* From now on SIGINT and SIGTERM interrupt the calls that use `options`; with NULL, nothing. */
void signals_watch(salvor_options *options);
/* Gives SIGINT and SIGTERM their default actions again, so that libfuse takes them over. */
void signals_release(void);
bool signals_interrupted(void);
/* Whether a reader, such as head(1), has stopped listening. */
bool signals_pipe_closed(void);

#endif
