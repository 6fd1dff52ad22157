/* report.yaml and ls --json, read back by libyaml's parser and held against the manual. */
#include <stdlib.h>
#include <yaml.h>

#include "lib/base/text.h"
#include "tests/report/cases.h"
#include "tests/support/expect.h"

TestSuite(document, .timeout = TIMEOUT);

/* Lines such as `files[].size=12` and `files[].state="intact"`, each with a line end before it. */
struct flat {
    yaml_document_t document;
    struct buffer lines;
};

// NOLINTNEXTLINE(misc-no-recursion): a report nests five levels deep
static void flatten_node(struct flat *flat, const char *path, int index)
{
    const yaml_node_t *node = yaml_document_get_node(&flat->document, index);
    const char *value = "";
    if (node->type == YAML_SCALAR_NODE) {
        bool plain = node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
        value = TEXT(plain ? "%s" : "\"%s\"", (const char *)node->data.scalar.value);
    }
    const char *line = TEXT("\n%s=%s", path, value);
    buffer_append(&bench, &flat->lines, line, strlen(line));
    if (node->type == YAML_SEQUENCE_NODE)
        for (const int *item = node->data.sequence.items.start; item < node->data.sequence.items.top; item++)
            flatten_node(flat, TEXT("%s[]", path), *item);
    if (node->type != YAML_MAPPING_NODE)
        return;
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start; pair < node->data.mapping.pairs.top;
         pair++) {
        const yaml_char_t *key = yaml_document_get_node(&flat->document, pair->key)->data.scalar.value;
        flatten_node(flat, TEXT("%s%s%s", path, *path ? "." : "", (const char *)key), pair->value);
    }
}

/* JSON is YAML too. */
static const char *flatten(const char *text, const char *top)
{
    yaml_parser_t parser;
    struct flat flat = {0};
    cr_assert(yaml_parser_initialize(&parser));
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    cr_assert(yaml_parser_load(&parser, &flat.document), "line %zu: %s", parser.problem_mark.line + 1,
              parser.problem);
    flatten_node(&flat, top, 1);
    yaml_document_delete(&flat.document);
    yaml_parser_delete(&parser);
    return TEXT("%s\n", (const char *)flat.lines.at);
}

static const char *flat_yaml(salvor_case *found)
{
    return flatten(report_of(found, "yaml", NULL), "");
}

Test(document, the_manual_explains_exactly_the_keys_that_are_written)
{
    salvor_case *found = with_finds(card_case());
    found->source_sha256 = SOME_DIGEST;
    found->mapfile = "card.map";
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        found->source_hashes[hash] = found->files.at[0]->hashes[hash] = SOME_DIGEST;
    (*LAST(&found->files))->mended_from = found->files.at[2];
    found->volumes.at[1]->structures.at[0].sha256 = SOME_DIGEST;
    fact_set(&found->pool, &found->volumes.at[0]->facts, "sector-size", 512);
    const char *lines = flat_yaml(found);
    const char *top = getenv("srcdir");
    const char *manual = (const char *)read_file(TEXT("%s/docs/reports.md", top ? top : "..")).at;
    cr_assert_not_null(manual);
    const char *start = strstr(manual, "\n## report.yaml\n");
    cr_assert_not_null(start);
    const char *keys = TEXT("%.*s", (int)(strstr(start + 1, "\n## ") - start), start);

    for (const char *line = lines; line[1]; line = strchr(line + 1, '\n')) {
        const char *key = TEXT("%.*s", (int)strcspn(line + 1, "="), line + 1);
        if (*key && key[strlen(key) - 1] != ']' && !strstr(key, "facts."))
            cr_assert(strstr(keys, TEXT("\n| `%s` |", key)), "the manual lacks %s", key);
    }
    for (const char *row = keys; (row = strstr(row, "\n| `")); row++) {
        const char *key = TEXT("%.*s", (int)strcspn(row + 4, "`"), row + 4);
        cr_expect(strstr(lines, TEXT("\n%s=", key)), "%s is never written", key);
    }
}

Test(document, the_lists_are_there_when_empty)
{
    struct draft draft = draft_new(SECTOR);
    const char *yaml = report_of(draft_finish(&draft), "yaml", NULL);
    expect_within(yaml, "\nvolumes: []\nfindings: []\nfiles: []\n");
    expect_within(yaml, "\nvtoc-sectors: []\nreplicas: []\nslot-mismatches: []\n");
    expect_text(report_of(draft.found, "json", NULL), "[]\n");
}

Test(document, a_file_that_breaks_off_tells_what_is_missing)
{
    salvor_case *found = card_case();
    found->files.at[30]->runs.at[0].offset = 4096;
    expect_within(report_of(found, "yaml", NULL),
                  "- output: \"vol1/files/clip.mov\"\n"
                  "  state: \"partial\"\n"
                  "  content: \"unchecked\"\n"
                  "  origin: \"live\"\n"
                  "  size: 307200\n"
                  "  id: 33\n"
                  "  volume: 1\n"
                  "  valid-size: 102400\n"
                  "  modified: \"2020-11-07T12:33:00Z\"\n"
                  "  type: \"video/quicktime\"\n"
                  "  sha256: \"" SOME_DIGEST "\"\n"
                  "  written: 204800\n"
                  "  runs:\n"
                  "  - {position: 0, offset: 4096, length: 204800}\n"
                  "  missing:\n"
                  "  - {position: 204800, length: 102400, cause: \"cut-off\"}\n");
}

Test(document, volumes_and_findings_keep_the_contract)
{
    const char *lines = flat_yaml(card_case());
    expect_within(lines, "\nschema=1\n");
    expect_within(lines, "\nvolumes[].format=\"fat-sl\"\nvolumes[].offset=1572864\n");
    expect_within(lines, "\nfindings[].code=\"slot-mismatch\"\nfindings[].severity=\"damage\"\n"
                         "findings[].volume=2\nfindings[].path=\"vol2/files/#0000004.031\"\n");
    expect_within(lines, "\nstructures[].facts.mounted=18446744073709551615\n");
    expect_within(lines, "\nsummary.states.intact=35\nsummary.states.inferred=2\n"
                         "summary.states.partial=2\nsummary.states.lost=1\n");
    expect_within(lines, "\nsummary.events[]=\"failing\"\nsummary.events[]=\"damaged\"\n");
    expect_within(lines, "\nsummary.contents.whole=28\nsummary.contents.broken=1\n");
    expect_within(lines, "\nsummary.photos.good=28\n");
    expect_within(lines, "\nscan.depth=\"normal\"\n");
    expect_within(report_of(card_case(), "dfxml", NULL), "<salvor:content>broken</salvor:content>");
}

Test(document, hostile_names_come_back_as_the_same_text)
{
    salvor_case *found = hostile_case();
    const char *lines = flat_yaml(found);
    for (size_t i = 0; hostile_names[i]; i++) {
        const struct file *file = found->files.at[i];
        const char *text = text_escape(&bench, hostile_names[i], strlen(hostile_names[i]), "");
        expect_within(lines, TEXT("\nfiles[].output=\"%s\"\n", file->output));
        expect_within(lines, TEXT("\nfiles[].facts.%s=\"%s\"\n", file->name, text));
    }
    expect_within(lines, "\nfiles[].found-as=\"<script>alert(1)</script>\"\n");
    expect_within(lines, "\nsource.path=\"/gone/<script>alert(5)%1B[2J%FF.img\"\n");
}

Test(document, keys_that_yaml_would_read_as_numbers_or_truths_are_quoted)
{
    const char *text = report_of(hostile_case(), "yaml", NULL);
    expect_within(text, "{\"no\": \"no\"}");
    expect_within(text, "{\"0012\": \"0012\"}");
}

Test(document, json_holds_the_same_files_as_yaml)
{
    salvor_case *cases[] = {card_case(), hostile_case()};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *files = flatten(report_of(cases[i], "json", NULL), "files");
        expect_within(flat_yaml(cases[i]), TEXT("%sstructures=", files));
    }
}

Test(document, json_honours_the_filters)
{
    expect_text(report_of(card_case(), "json", OPTIONS("path=#0000003.031")),
                "[\n{\"output\":\"vol2/files/#0000003.031\",\"state\":\"intact\",\"content\":\"unchecked\","
                "\"origin\":\"live\","
                "\"size\":3000,\"id\":37,\"volume\":2,\"modified\":\"2020-11-07T12:03:00Z\","
                "\"sha256\":\"" SOME_DIGEST
                "\",\"runs\":[{\"position\":0,\"offset\":1607680,\"length\":3000}],"
                "\"facts\":{\"slot\":3,\"position\":3,\"layer-name\":\"object store\"}}\n]\n");
}
