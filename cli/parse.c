#include "cli/parse.h"

#include <getopt.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

#include "cli/nearest.h"
#include "cli/outcome.h"

enum {
    GETOPT_OPERAND = 1,
    GETOPT_FIRST_LONG = 256, /* plus the option's id */
};

struct parser {
    struct request *request;
    struct option names[OPTION_COUNT + 1];
    char letters[2 * OPTION_COUNT + sizeof "-:"];
    size_t operand_count;
};

static enum exit_code set_option(struct request *request, enum option_id id, const char *value)
{
    const struct option_spec *option = &option_table[id];
    if (value && !option->value)
        return misuse(request, "--%s takes no value", option->name);
    if (option->value && (!value || !*value))
        return misuse(request, "--%s needs a value", option->name);
    if (request->values[id] && !option->repeats)
        return misuse(request, "--%s is given twice", option->name);
    request->given |= OPTION_BIT(id);
    request->values[id] = value;
    if (option->own)
        return EXIT_DONE;
    return outcome(request, salvor_options_set(request->options, option->name, value));
}

/* An option that follows is not swallowed: "-o --force" has lost its value. */
static bool can_be_value(const char *word)
{
    return word[0] != '-' || !word[1] || strchr("0123456789", word[1]);
}

static enum exit_code unknown_option(const struct request *request, const char *word)
{
    char name[64];
    const char *start = word + strspn(word, "-");
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    struct nearest nearest = {.typed = name};
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (!request->command || takes(request->command, id))
            nearest_consider(&nearest, option_table[id].name);
    if (nearest.word)
        return misuse(request, "there is no option '%s'; did you mean '--%s'?", word, nearest.word);
    return misuse(request, "there is no option '%s'", word);
}

/* The option whose whole name starts `text`, up to an '=', or OPTION_COUNT. */
static enum option_id option_by_name(const char *text)
{
    size_t size = strcspn(text, "=");
    enum option_id id = 0;
    while (id < OPTION_COUNT &&
           (strncmp(option_table[id].name, text, size) != 0 || option_table[id].name[size]))
        id++;
    return id;
}

static enum option_id option_by_answer(int answer)
{
    enum option_id id = 0;
    while (id < OPTION_COUNT && answer != GETOPT_FIRST_LONG + (int)id &&
           (!answer || answer != option_table[id].letter))
        id++;
    return id;
}

/* Takes what getopt_long() has made of `word`, but no abbreviation: a later option could make it ambiguous.
 */
static enum exit_code parse_option(struct request *request, int answer, const char *word, const char *next)
{
    bool is_long = word[1] == '-';
    bool refused = answer == '?' || answer == ':';
    enum option_id id = option_by_answer(refused ? optopt : answer);
    /* "-origin" is a slip, and does not ask for an output named "rigin". */
    if (id == OPTION_COUNT || option_by_name(word + 1 + is_long) != (is_long ? id : OPTION_COUNT))
        return unknown_option(request, word);
    const char *value = refused ? strchr(word, '=') : optarg;
    if (value && value == next)
        value = can_be_value(value) ? value : NULL;
    else if (value && !is_long)
        value += *value == '=';
    return set_option(request, id, value);
}

static enum exit_code parse_command(struct request *request, const char *word)
{
    if (strcmp(word, "help") == 0)
        return set_option(request, OPTION_HELP, NULL);
    struct nearest nearest = {.typed = word};
    for (const struct command *command = command_table; command->name; command++) {
        if (strcmp(command->name, word) == 0) {
            request->command = command;
            return EXIT_DONE;
        }
        nearest_consider(&nearest, command->name);
    }
    if (nearest.word)
        return misuse(request, "there is no command '%s'; did you mean '%s'?", word, nearest.word);
    return misuse(request, "there is no command '%s'", word);
}

/* A device, or a file that is named like an image or like the source. As a pattern it would select nothing.
 */
static bool is_second_source(const char *source, const char *word)
{
    static const char *const extensions[] = {".img", ".dd",    ".iso",  ".db",  ".map", ".e01",
                                             ".001", ".qcow2", ".vmdk", ".vhd", ".vhdx"};
    struct stat info;
    if (stat(word, &info) != 0 || !S_ISREG(info.st_mode))
        return stat(word, &info) == 0 && S_ISBLK(info.st_mode);
    const char *extension = strrchr(word, '.');
    const char *own = strrchr(source, '.');
    bool is_alike = !extension ? !own
                               : own && (strcasecmp(extension, own) == 0 ||
                                         (extension - word == own - source &&
                                          strncmp(word, source, (size_t)(own - source)) == 0));
    for (size_t i = 0; extension && i < sizeof extensions / sizeof *extensions; i++)
        is_alike |= strcasecmp(extension, extensions[i]) == 0;
    return is_alike;
}

static enum exit_code parse_operand(struct parser *parser, const char *word)
{
    struct request *request = parser->request;
    const struct command *command = request->command;
    if (!command)
        return parse_command(request, word);
    if (!*word)
        return misuse(request, "an argument is empty");
    if (parser->operand_count < MOST_OPERANDS && command->operands[parser->operand_count]) {
        request->operands[parser->operand_count++] = word;
        return EXIT_DONE;
    }
    if (takes(command, OPTION_PATH) && is_second_source(request->operands[0], word))
        return misuse(
            request,
            "'%s' looks like a second source, and %s takes one; of an image in segments, name the first; "
            "a pattern of that name goes after --path",
            word, command->name);
    if (takes(command, OPTION_PATH))
        return set_option(request, OPTION_PATH, word);
    return misuse(request, "'%s' is one argument too many for %s%s", word, command->name,
                  command->output && !request->values[OPTION_OUTPUT] ? "; an output is named with -o" : "");
}

static enum exit_code check_complete(const struct request *request)
{
    const struct command *command = request->command;
    if (request->given & (WITH(HELP) | WITH(VERSION)))
        return EXIT_DONE;
    if (!command)
        return misuse(request, "a command is missing; to get files back, run: salvor rescue SOURCE -o DIR");
    for (enum option_id id = 0; id < OPTION_COUNT; id++)
        if (request->given & OPTION_BIT(id) && !takes(command, id))
            return misuse(request, "%s does not take --%s", command->name, option_table[id].name);
    for (size_t i = 0; i < MOST_OPERANDS; i++)
        if (command->operands[i] && !request->operands[i])
            return misuse(request, "%s needs a %s", command->name, command->operands[i]);
    if (command->needs_output && !request->values[OPTION_OUTPUT])
        return misuse(request, "%s needs -o %s", command->name, command->output);
    if (request->given & WITH(IMAGE) && request->given & WITH(MAPFILE))
        return misuse(request, "--image writes a mapfile of its own, so it takes no --mapfile");
    if (request->given & WITH(QUIET) && request->given & WITH(VERBOSE))
        return misuse(request, "--quiet and --verbose exclude each other");
    return EXIT_DONE;
}

static void describe_options(struct parser *parser)
{
    /* Operands are returned in their turn, and errors are left to us. */
    char *letters = stpcpy(parser->letters, "-:");
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        const struct option_spec *option = &option_table[id];
        parser->names[id] = (struct option){option->name, option->value ? required_argument : no_argument,
                                            NULL, GETOPT_FIRST_LONG + (int)id};
        if (option->letter)
            *letters++ = option->letter;
        if (option->letter && option->value)
            *letters++ = ':';
    }
}

enum exit_code parse_request(struct request *request, int count, char **words)
{
    struct parser parser = {.request = request};
    describe_options(&parser);
    enum exit_code code = EXIT_DONE;
    while (code == EXIT_DONE && optind < count) {
        int index = optind;
        int answer = getopt_long(count, words, parser.letters, parser.names, NULL);
        if (answer < 0)
            break;
        code = answer == GETOPT_OPERAND ? parse_operand(&parser, words[index])
                                        : parse_option(request, answer, words[index], words[index + 1]);
    }
    /* All that follows "--" is an operand. */
    while (code == EXIT_DONE && optind < count)
        code = parse_operand(&parser, words[optind++]);
    return code == EXIT_DONE ? check_complete(request) : code;
}
