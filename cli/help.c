/* The bash completion reads the commands and options from this layout. */
#include "cli/help.h"

#include "cli/terminal.h"

enum {
    TEXT_SIZE = 1024,
    USAGE_HANG = sizeof "Usage:",
    /* Where the descriptions start. */
    COMMAND_HANG = 11,
    OPTION_HANG = 25,
};

FORMAT_AT(2, 3) static void print_text(unsigned hang, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    write_wrapped(stdout, hang, text);
}

static void print_overview(void)
{
    print_text(0, "Usage: salvor COMMAND [OPTION]... ARGUMENT...\n"
                  "Get the files back from a damaged card or disk image, and repair it.\n\n"
                  "Commands:\n");
    for (const struct command *command = command_table; command->name; command++)
        print_text(COMMAND_HANG, "  %-9s%s\n", command->name, command->summary);
    print_text(0, "\nA SOURCE is an image file, a block device, or a folder that holds a copied slvol.\n"
                  "A CASE is the database that scan and rescue write, or the folder that holds it.\n\n"
                  "Example:\n");
    printf("  salvor rescue card.img -o rescued\n"
           "  salvor rebuild rescued/case.db -o repaired.img\n\n");
    print_text(0, "Exit codes: 0 done, 4 damage found or files partial or lost,\n"
                  "8 could not run, 16 wrong usage, 32 interrupted.\n\n"
                  "'salvor COMMAND --help' shows a command's options, and 'man salvor' the manual.\n");
}

static void print_usage(const struct command *command)
{
    char output[32] = "";
    const char *second = command->operands[1];
    if (command->output)
        (void)snprintf(output, sizeof output, command->needs_output ? " -o %s" : " [-o %s]", command->output);
    print_text(USAGE_HANG, "Usage: salvor %s %s%s%s%s [OPTION]...%s\n", command->name, command->operands[0],
               second ? " " : "", second ? second : "", output,
               takes(command, OPTION_PATH) ? " [PATTERN]..." : "");
}

static void print_options(const struct command *command, const char *heading, option_set set)
{
    if (set)
        printf("\n%s:\n", heading);
    for (enum option_id id = 0; id < OPTION_COUNT; id++) {
        if (!(set & OPTION_BIT(id)))
            continue;
        const struct option_spec *option = &option_table[id];
        const char *value = id == OPTION_OUTPUT ? command->output : option->value;
        char form[32];
        (void)snprintf(form, sizeof form, "--%s %s", option->name, value ? value : "");
        if (option->letter)
            print_text(OPTION_HANG, "  -%c, %-19s%s\n", option->letter, form, option->help);
        else
            print_text(OPTION_HANG, "      %-19s%s\n", form, option->help);
    }
}

void print_help(const struct command *command)
{
    if (!command) {
        print_overview();
        return;
    }
    print_usage(command);
    print_text(0, "%s.\n\n%s\n", command->summary, command->details);
    print_options(command, "Options", (command->options & ~WITH_FILTERS) | WITH_COMMON);
    print_options(command, "Filters", command->options & WITH_FILTERS);
    printf("\nExample:\n  salvor %s %s\n", command->name, command->example);
}
