/* report.yaml, through libyaml's emitter. */
#include <string.h>
#include <yaml.h>

#include "report/documents/document.h"

struct yaml_writer {
    struct emitter common;
    yaml_emitter_t emitter;
    const char *problem; /* the first thing that libyaml refused; nothing is emitted after it */
};

static int take_output(void *report, unsigned char *bytes, size_t size)
{
    put_bytes(report, bytes, size);
    return 1;
}

/* `made` is what the event's initialiser returned. The emitter takes the event over. */
static void emit(struct yaml_writer *yaml, int made, yaml_event_t *event)
{
    if (!made)
        yaml->problem = "a text is not UTF-8, or memory ran out";
    else if (yaml->problem)
        yaml_event_delete(event);
    else if (!yaml_emitter_emit(&yaml->emitter, event))
        yaml->problem = yaml->emitter.problem ? yaml->emitter.problem : "out of memory";
}

static void emit_scalar(struct yaml_writer *yaml, const char *text, bool quoted)
{
    yaml_event_t event;
    yaml_scalar_style_t style = quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_PLAIN_SCALAR_STYLE;
    emit(yaml, yaml_scalar_event_initialize(&event, NULL, NULL, (yaml_char_t *)text, -1, 1, 1, style),
         &event);
}

/* The keys of facts come from the case, and YAML 1.1 reads some bare words as other things than text. */
static bool is_plain_key(const char *key)
{
    static const char *const reserved[] = {"y", "n", "no", "on", "off", "yes", "true", "null", "false", NULL};
    if (*key < 'a' || *key > 'z' || key[strspn(key, "abcdefghijklmnopqrstuvwxyz0123456789-")])
        return false;
    for (const char *const *word = reserved; *word; word++)
        if (**word == *key && strcmp(*word, key) == 0)
            return false;
    return true;
}

static struct yaml_writer *emit_key(struct emitter *emitter, const char *key)
{
    struct yaml_writer *yaml = (struct yaml_writer *)emitter;
    if (key)
        emit_scalar(yaml, key, !is_plain_key(key));
    return yaml;
}

static void emit_value(struct emitter *emitter, const char *key, const char *text, bool quoted)
{
    emit_scalar(emit_key(emitter, key), text, quoted);
}

static void emit_open(struct emitter *emitter, const char *key, enum shape shape)
{
    struct yaml_writer *yaml = emit_key(emitter, key);
    yaml_event_t event;
    yaml_mapping_style_t style = shape == SHAPE_ROW ? YAML_FLOW_MAPPING_STYLE : YAML_BLOCK_MAPPING_STYLE;
    int made = shape == SHAPE_LIST
                   ? yaml_sequence_start_event_initialize(&event, NULL, NULL, 1, YAML_BLOCK_SEQUENCE_STYLE)
                   : yaml_mapping_start_event_initialize(&event, NULL, NULL, 1, style);
    emit(yaml, made, &event);
}

static void emit_close(struct emitter *emitter, enum shape shape)
{
    yaml_event_t event;
    int made = shape == SHAPE_LIST ? yaml_sequence_end_event_initialize(&event)
                                   : yaml_mapping_end_event_initialize(&event);
    emit((struct yaml_writer *)emitter, made, &event);
}

static enum salvor_status emit_document(struct yaml_writer *yaml)
{
    yaml_event_t event;
    emit(yaml, yaml_stream_start_event_initialize(&event, YAML_UTF8_ENCODING), &event);
    emit(yaml, yaml_document_start_event_initialize(&event, NULL, NULL, NULL, 1), &event);
    emit_open(&yaml->common, NULL, SHAPE_MAP);
    TRY(describe_case(&yaml->common));
    emit_close(&yaml->common, SHAPE_MAP);
    emit(yaml, yaml_document_end_event_initialize(&event, 1), &event);
    emit(yaml, yaml_stream_end_event_initialize(&event), &event);
    if (yaml->problem)
        return fail(SALVOR_ERROR_INPUT, "cannot put the case into YAML: %s", yaml->problem);
    return SALVOR_OK;
}

static void writer_close(struct yaml_writer *yaml)
{
    yaml_emitter_delete(&yaml->emitter);
}

enum salvor_status write_yaml(struct report *report)
{
    CLOSED_BY(writer_close) struct yaml_writer yaml = {.common = {report, emit_open, emit_close, emit_value}};
    if (!yaml_emitter_initialize(&yaml.emitter))
        out_of_memory();
    yaml_emitter_set_output(&yaml.emitter, take_output, report);
    yaml_emitter_set_unicode(&yaml.emitter, 1);
    yaml_emitter_set_width(&yaml.emitter, -1);
    return emit_document(&yaml);
}
