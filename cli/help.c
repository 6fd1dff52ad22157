/* The bash completion reads the commands and options from this layout. */
#include "cli/help.h"

static void print_overview(void)
{
    printf("Usage: salvor COMMAND [OPTION]... ARGUMENT...\n"
           "Get the files back from a damaged card or disk image, and repair it.\n\n"
           "Commands:\n");
    for (const struct command *command = command_table; command->name; command++)
        printf("  %-9s%s\n", command->name, command->summary);
    printf("\nA SOURCE is an image file, a block device, or a folder that holds a copied slvol.\n"
           "A CASE is the database that scan and rescue write.\n\n"
           "Example:\n"
           "  salvor rescue card.img -o rescued\n"
           "  salvor rebuild rescued/case.db -o repaired.img\n\n"
           "Exit codes: 0 done, 4 damage found or files incomplete, 8 could not run,\n"
           "16 wrong usage, 32 interrupted.\n\n"
           "'salvor COMMAND --help' shows a command's options, and 'man salvor' the manual.\n");
}

static void print_usage(const struct command *command)
{
    printf("Usage: salvor %s", command->name);
    for (size_t i = 0; i < MOST_OPERANDS && command->operands[i]; i++)
        printf(" %s", command->operands[i]);
    if (command->output)
        printf(command->needs_output ? " -o %s" : " [-o %s]", command->output);
    printf(" [OPTION]...%s\n", takes(command, OPTION_PATH) ? " [PATTERN]..." : "");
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
            printf("  -%c, %-19s%s\n", option->letter, form, option->help);
        else
            printf("      %-19s%s\n", form, option->help);
    }
}

void print_help(const struct command *command)
{
    if (!command) {
        print_overview();
        return;
    }
    print_usage(command);
    printf("%s.\n\n%s\n", command->summary, command->details);
    print_options(command, "Options", (command->options & ~WITH_FILTERS) | WITH_COMMON);
    print_options(command, "Filters", command->options & WITH_FILTERS);
    printf("\nExample:\n  salvor %s %s\n", command->name, command->example);
}
