#include "report/documents/emitter.h"

void tree_text(struct tree *tree, const char *key, const char *text)
{
    if (text)
        tree->value(tree, key, text, true);
}

void tree_place(struct tree *tree, const char *key, uint64_t offset)
{
    if (offset != NOWHERE)
        tree_number(tree, key, offset);
}

void tree_time(struct tree *tree, const char *key, int64_t time)
{
    char text[TIME_TEXT_SIZE];
    if (*time_format(time, text))
        tree_text(tree, key, text);
}

void tree_number(struct tree *tree, const char *key, uint64_t number)
{
    char digits[sizeof "18446744073709551615"] = "";
    char *first = digits + sizeof digits - 1;
    do
        *--first = (char)('0' + number % 10);
    while (number /= 10);
    tree->value(tree, key, first, false);
}

void tree_truth(struct tree *tree, const char *key, bool truth)
{
    tree->value(tree, key, truth ? "true" : "false", false);
}
