/* The commands and options. These two tables drive the parser, the help and the suggestions. */
#ifndef CLI_SYNTAX_H
#define CLI_SYNTAX_H

#include "lib/salvor.h"

/* As in fsck(8). */
enum exit_code {
    EXIT_DONE = 0,
    EXIT_DAMAGE = 4,
    EXIT_FAILED = 8,
    EXIT_USAGE = 16,
    EXIT_INTERRUPTED = 32,
};

enum option_id {
    OPTION_OUTPUT,
    OPTION_FORMAT,
    OPTION_JSON,
    OPTION_DRY_RUN,
    OPTION_IN_PLACE,
    OPTION_UNDO,
    OPTION_RENUMBER,
    OPTION_SIZE,
    OPTION_FORCE,
    OPTION_RESUME,
    OPTION_QUICK,
    OPTION_DEEP,
    OPTION_REFERENCE,
    OPTION_SHA256,
    OPTION_HASH,
    OPTION_BY_DATE,
    OPTION_IMAGE,
    OPTION_MAPFILE,
    OPTION_CODEPAGE,
    OPTION_TIMEZONE,
    OPTION_SOURCE,
    OPTION_CASE,
    OPTION_PATH,
    OPTION_STATE,
    OPTION_CONTENT,
    OPTION_ORIGIN,
    OPTION_TYPE,
    OPTION_MIN_SIZE,
    OPTION_MAX_SIZE,
    OPTION_AT,
    OPTION_JOBS,
    OPTION_QUIET,
    OPTION_VERBOSE,
    OPTION_HELP,
    OPTION_VERSION,
    OPTION_COUNT,
};

/* A set of options has a bit for each. */
typedef uint64_t option_set;
#define OPTION_BIT(id) (UINT64_C(1) << (id))
#define WITH(name) OPTION_BIT(OPTION_##name)
#define WITH_READING (WITH(MAPFILE) | WITH(CODEPAGE) | WITH(TIMEZONE))
#define WITH_FILTERS                                                                                         \
    (WITH(PATH) | WITH(STATE) | WITH(CONTENT) | WITH(ORIGIN) | WITH(TYPE) | WITH(MIN_SIZE) |                 \
     WITH(MAX_SIZE) | WITH(AT))
#define WITH_COMMON (WITH(JOBS) | WITH(QUIET) | WITH(VERBOSE) | WITH(HELP) | WITH(VERSION))

struct option_spec {
    const char *name;
    const char *value; /* what the help calls its value; NULL for a switch */
    const char *help;
    char letter;
    bool own;     /* the program acts on it; all others go to salvor_options_set() */
    bool repeats; /* it may be given several values */
};

enum {
    MOST_OPERANDS = 2
};

struct request;

struct command {
    const char *name;
    const char *operands[MOST_OPERANDS]; /* further ones are path patterns, where it takes filters */
    const char *output;                  /* what the help calls the value of -o */
    option_set options;
    bool takes_case; /* as its first operand, for which an output folder may stand */
    bool needs_output;
    bool prints_document; /* nothing else may go to standard output */
    const char *summary;
    const char *details;
    const char *example;
    enum exit_code (*run)(const struct request *);
};

/* A command line, parsed. */
struct request {
    const struct command *command; /* NULL only beside --help or --version */
    const char *operands[MOST_OPERANDS];
    option_set given;
    const char *values[OPTION_COUNT];
    salvor_options *options;
};

extern const struct option_spec option_table[OPTION_COUNT];
/* Ends with a row that has no name. */
extern const struct command command_table[];

static inline bool takes(const struct command *command, enum option_id id)
{
    return (command->options | WITH_COMMON) & OPTION_BIT(id);
}

#endif
