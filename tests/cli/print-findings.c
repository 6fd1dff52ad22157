/* Prints the table of docs/findings.md. */
#include <stdio.h>
#include <string.h>

#include "lib/case/findings.h"

static void print_cell(const char *text)
{
    putchar(' ');
    for (; *text; text++)
        printf("%s%c", strchr("\\|*_<`$", *text) ? "\\" : "", *text);
    printf(" |");
}

int main(void)
{
    puts("| Code | Severity | What was found | What a rebuild does |");
    puts("|---|---|---|---|");
    for (const struct finding_kind *kind = finding_kinds; kind < finding_kinds + FINDING_COUNT; kind++) {
        printf("| `%s` |", kind->code);
        print_cell(severity_name(kind->severity));
        print_cell(kind->meaning);
        print_cell(kind->repair);
        putchar('\n');
    }
    return fflush(stdout) != 0;
}
