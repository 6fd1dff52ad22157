#include "report/documents/json.h"

#include <string.h>

#include "lib/case/filter.h"
#include "report/documents/document.h"

enum {
    EXACT_DIGITS = 15 /* of a double */
};

static void put_string(struct report *report, const char *text)
{
    put(report, "\"");
    while (*text) {
        size_t plain = strcspn(text, "\"\\<");
        put_bytes(report, text, plain);
        text += plain;
        if (*text == '<')
            put(report, "\\u003c");
        else if (*text)
            print(report, "\\%c", *text);
        text += *text != '\0';
    }
    put(report, "\"");
}

static struct json_tree *put_key(struct tree *tree, const char *key)
{
    struct json_tree *json = (struct json_tree *)tree;
    if (json->follows)
        put(tree->report, ",");
    if (key) {
        put_string(tree->report, key);
        put(tree->report, ":");
    }
    json->follows = true;
    return json;
}

static void put_value(struct tree *tree, const char *key, const char *text, bool quoted)
{
    put_key(tree, key);
    if (quoted || (tree->for_page && strlen(text) > EXACT_DIGITS))
        put_string(tree->report, text);
    else
        put(tree->report, text);
}

static void put_open(struct tree *tree, const char *key, enum shape shape)
{
    put_key(tree, key)->follows = false;
    put(tree->report, shape == SHAPE_LIST ? "[" : "{");
}

static void put_close(struct tree *tree, enum shape shape)
{
    ((struct json_tree *)tree)->follows = true;
    put(tree->report, shape == SHAPE_LIST ? "]" : "}");
}

struct json_tree json_tree(struct report *report, bool for_page)
{
    return (struct json_tree){.tree = {report, put_open, put_close, put_value, for_page}};
}

/* One array with a file on each line, so that line tools work on it too. */
enum salvor_status write_json(struct report *report)
{
    bool any = false;
    put(report, "[");
    EACH_OF (file, &report->found->files) {
        TRY(report_check(report));
        if (!filter_selects(&report->options->filter, file))
            continue;
        struct json_tree json = json_tree(report, false);
        put(report, any ? ",\n" : "\n");
        describe_file(&json.tree, file);
        any = true;
    }
    put(report, any ? "\n]\n" : "]\n");
    return SALVOR_OK;
}
