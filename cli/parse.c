#include "cli/parse.h"

#include <string.h>

#include "cli/nearest.h"
#include "cli/outcome.h"

struct parser {
    struct request *request;
    char **next;
    size_t operand_count;
};

static enum exit_code set_option(struct request *request, enum option_id id, const char *value)
{
    const struct option *option = &option_table[id];
    if (value && !option->value)
        return misuse(request, "--%s takes no value", option->name);
    if (option->value && (!value || !*value))
        return misuse(request, "--%s needs a value", option->name);
    if (request->values[id] && !option->repeats)
        return misuse(request, "--%s is given twice", option->name);
    request->given |= 1U << id;
    request->values[id] = value;
    if (option->own)
        return EXIT_DONE;
    return outcome(request, salvor_options_set(request->options, option->name, value));
}

/* An option that follows is not swallowed: "-o --force" has lost its value. */
static const char *take_value(struct parser *parser)
{
    const char *word = *parser->next;
    if (!word || (word[0] == '-' && word[1] && !strchr("0123456789", word[1])))
        return NULL;
    return *parser->next++;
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

static enum exit_code parse_long_option(struct parser *parser, const char *word)
{
    enum option_id id = option_by_name(word + 2);
    if (id == OPTION_COUNT)
        return unknown_option(parser->request, word);
    const char *equals = strchr(word, '=');
    if (equals)
        return set_option(parser->request, id, equals + 1);
    return set_option(parser->request, id, option_table[id].value ? take_value(parser) : NULL);
}

/* Reads "-q", "-qn", "-o DIR", "-oDIR" and "-o=DIR". */
static enum exit_code parse_letters(struct parser *parser, const char *word)
{
    /* "-origin" is a slip, and does not ask for an output named "rigin". */
    if (option_by_name(word + 1) != OPTION_COUNT)
        return unknown_option(parser->request, word);
    enum exit_code code = EXIT_DONE;
    for (const char *letter = word + 1; *letter && code == EXIT_DONE; letter++) {
        enum option_id id = 0;
        while (id < OPTION_COUNT && option_table[id].letter != *letter)
            id++;
        if (id == OPTION_COUNT)
            return unknown_option(parser->request, word);
        const char *rest = letter + 1;
        if (option_table[id].value)
            return set_option(parser->request, id, *rest ? rest + (*rest == '=') : take_value(parser));
        code = set_option(parser->request, id, NULL);
    }
    return code;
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
        if (request->given & 1U << id && !takes(command, id))
            return misuse(request, "%s does not take --%s", command->name, option_table[id].name);
    for (size_t i = 0; i < MOST_OPERANDS; i++)
        if (command->operands[i] && !request->operands[i])
            return misuse(request, "%s needs a %s", command->name, command->operands[i]);
    if (command->needs_output && !request->values[OPTION_OUTPUT])
        return misuse(request, "%s needs -o %s", command->name, command->output);
    if (request->given & WITH(QUIET) && request->given & WITH(VERBOSE))
        return misuse(request, "--quiet and --verbose exclude each other");
    return EXIT_DONE;
}

enum exit_code parse_request(struct request *request, char **words)
{
    struct parser parser = {.request = request, .next = words};
    enum exit_code code = EXIT_DONE;
    for (bool options_ended = false; code == EXIT_DONE && *parser.next;) {
        const char *word = *parser.next++;
        if (options_ended || word[0] != '-' || !word[1])
            code = parse_operand(&parser, word);
        else if (strcmp(word, "--") == 0)
            options_ended = true;
        else
            code = word[1] == '-' ? parse_long_option(&parser, word) : parse_letters(&parser, word);
    }
    return code == EXIT_DONE ? check_complete(request) : code;
}
