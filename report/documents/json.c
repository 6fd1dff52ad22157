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

static struct json_writer *put_key(struct emitter *emitter, const char *key)
{
    struct json_writer *json = (struct json_writer *)emitter;
    if (json->follows)
        put(emitter->report, ",");
    if (key) {
        put_string(emitter->report, key);
        put(emitter->report, ":");
    }
    json->follows = true;
    return json;
}

static void put_value(struct emitter *emitter, const char *key, const char *text, bool quoted)
{
    put_key(emitter, key);
    if (quoted || (emitter->for_page && strlen(text) > EXACT_DIGITS))
        put_string(emitter->report, text);
    else
        put(emitter->report, text);
}

static void put_open(struct emitter *emitter, const char *key, enum shape shape)
{
    put_key(emitter, key)->follows = false;
    put(emitter->report, shape == SHAPE_LIST ? "[" : "{");
}

static void put_close(struct emitter *emitter, enum shape shape)
{
    ((struct json_writer *)emitter)->follows = true;
    put(emitter->report, shape == SHAPE_LIST ? "]" : "}");
}

struct json_writer json_writer(struct report *report, bool for_page)
{
    return (struct json_writer){.emitter = {report, put_open, put_close, put_value, for_page}};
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
        struct json_writer json = json_writer(report, false);
        put(report, any ? ",\n" : "\n");
        describe_file(&json.emitter, file);
        any = true;
    }
    put(report, any ? "\n]\n" : "]\n");
    return SALVOR_OK;
}
