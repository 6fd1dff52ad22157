#include "report/documents/document.h"

#include "report/summary/verdict.h"
#include "report/summary/words.h"

static void describe_facts(struct tree *tree, const struct facts *facts)
{
    if (!facts->count)
        return;
    tree->open(tree, "facts", SHAPE_ROW);
    EACH (fact, facts) {
        if (fact->text)
            tree_text(tree, fact->key, fact->text);
        else
            tree_number(tree, fact->key, fact->number);
    }
    tree->close(tree, SHAPE_ROW);
}

static void describe_volume_number(struct tree *tree, const struct volume *volume)
{
    if (volume->number)
        tree_number(tree, "volume", volume->number);
}

static void describe_runs(struct tree *tree, const struct file *file)
{
    tree->open(tree, "runs", SHAPE_LIST);
    EACH (run, &file->runs) {
        tree->open(tree, NULL, SHAPE_ROW);
        tree_number(tree, "position", run->position);
        tree_number(tree, "offset", run->offset);
        tree_number(tree, "length", run->length);
        tree->close(tree, SHAPE_ROW);
    }
    tree->close(tree, SHAPE_LIST);
}

static void describe_flaws(struct tree *tree, const struct file *file)
{
    if (!file->flaws.count)
        return;
    tree->open(tree, "missing", SHAPE_LIST);
    EACH (flaw, &file->flaws) {
        tree->open(tree, NULL, SHAPE_ROW);
        tree_number(tree, "position", flaw->position);
        tree_number(tree, "length", flaw->length);
        tree_text(tree, "cause", cause_names.names[flaw->cause]);
        tree->close(tree, SHAPE_ROW);
    }
    tree->close(tree, SHAPE_LIST);
}

void describe_file(struct tree *tree, const struct file *file)
{
    SCRATCH(scratch);
    tree->open(tree, NULL, SHAPE_MAP);
    tree_text(tree, "output", file->output);
    tree_text(tree, "state", state_names.names[file->state]);
    tree_text(tree, "origin", origin_names.names[file->origin]);
    tree_number(tree, "size", file->size);
    tree_number(tree, "id", file->id);
    describe_volume_number(tree, file->volume);
    if (file->kind == KIND_OBJECT)
        tree_truth(tree, "object", true);
    if (file->origin != SALVOR_LIVE && file->linked)
        tree_truth(tree, "relinked", true);
    tree_text(tree, "found-as", name_as_found(&scratch, file));
    tree_place(tree, "valid-size", file->valid_size < file->size ? file->valid_size : NOWHERE);
    tree_time(tree, "modified", file->modified);
    tree_time(tree, "created", file->created);
    tree_time(tree, "accessed", file->accessed);
    tree_text(tree, "type", file->type);
    tree_text(tree, "sha256", file->sha256);
    tree_place(tree, "written",
               file->sha256 && written_size(file) < file->size ? written_size(file) : NOWHERE);
    tree_text(tree, "evidence", file->evidence);
    describe_runs(tree, file);
    describe_flaws(tree, file);
    describe_facts(tree, &file->facts);
    tree->close(tree, SHAPE_MAP);
}

static void describe_finding(struct tree *tree, const struct finding *finding)
{
    const struct finding_kind *kind = &finding_kinds[finding->code];
    tree->open(tree, NULL, SHAPE_MAP);
    tree_text(tree, "code", kind->code);
    tree_text(tree, "severity", severity_name(kind->severity));
    describe_volume_number(tree, finding->volume);
    tree_place(tree, "offset", finding->offset);
    tree_text(tree, "path", finding->file ? finding->file->output : NULL);
    tree_text(tree, "detail", finding->detail);
    tree_text(tree, "repair", tree->for_page ? NULL : kind->repair);
    tree->close(tree, SHAPE_MAP);
}

static void describe_structure(struct tree *tree, const struct volume *volume,
                               const struct structure *structure)
{
    tree->open(tree, NULL, SHAPE_MAP);
    tree_text(tree, "kind", structure->kind);
    tree_text(tree, "state", structure->state);
    describe_volume_number(tree, volume);
    tree_number(tree, "offset", structure->offset);
    tree_number(tree, "length", structure->length);
    if (structure->container)
        tree_truth(tree, "container", true);
    tree_text(tree, "sha256", tree->for_page ? NULL : structure->sha256);
    describe_facts(tree, &structure->facts);
    tree->close(tree, SHAPE_MAP);
}

static void describe_volumes(struct tree *tree, const salvor_case *found)
{
    tree->open(tree, "volumes", SHAPE_LIST);
    EACH_OF (volume, &found->volumes) {
        if (!volume->number)
            continue;
        tree->open(tree, NULL, SHAPE_MAP);
        tree_number(tree, "number", volume->number);
        tree_text(tree, "format", volume->format);
        tree_number(tree, "offset", volume->offset);
        tree_number(tree, "length", volume->length);
        tree_text(tree, "label", volume->label);
        tree_truth(tree, "damaged", volume_is_damaged(volume));
        describe_facts(tree, &volume->facts);
        tree->close(tree, SHAPE_MAP);
    }
    tree->close(tree, SHAPE_LIST);
}

static void describe_source(struct tree *tree, const salvor_case *found)
{
    struct pool *pool = tree->report->pool;
    tree->open(tree, "source", SHAPE_MAP);
    tree_text(tree, "path", safe_text(pool, found->source_path));
    tree_text(tree, "kind", source_kind_names.names[found->source_kind]);
    tree_number(tree, "size", found->source_size);
    tree_text(tree, "sha256", found->source_sha256);
    tree_text(tree, "stamp", found->source_stamp);
    tree->open(tree, "unread", SHAPE_LIST);
    EACH (range, &found->unread) {
        tree->open(tree, NULL, SHAPE_ROW);
        tree_number(tree, "offset", range->start);
        tree_number(tree, "length", range->end - range->start);
        tree->close(tree, SHAPE_ROW);
    }
    tree->close(tree, SHAPE_LIST);
    describe_facts(tree, &found->volumes.at[0]->facts);
    tree->close(tree, SHAPE_MAP);

    tree->open(tree, "scan", SHAPE_MAP);
    tree_text(tree, "version", found->version);
    tree_text(tree, "method", found->method);
    tree_text(tree, "mapfile", safe_text(pool, found->mapfile));
    tree_text(tree, "codepage", found->codepage);
    tree_text(tree, "timezone", found->timezone);
    tree_truth(tree, "portable-names", found->portable_names);
    tree->close(tree, SHAPE_MAP);
}

static void describe_counts(struct tree *tree, const char *key, const struct vocabulary *names,
                            const size_t *counts)
{
    tree->open(tree, key, SHAPE_ROW);
    for (int i = 0; i < names->count; i++)
        tree_number(tree, names->names[i], counts[i]);
    tree->close(tree, SHAPE_ROW);
}

static void describe_summary(struct tree *tree, const salvor_case *found)
{
    struct pool *pool = tree->report->pool;
    struct verdict verdict = verdict_of(pool, found);
    tree->open(tree, "summary", SHAPE_MAP);
    tree_text(tree, "verdict", pool_format(pool, "%s %s", verdict.headline, verdict.outcome));
    tree_truth(tree, "damaged", verdict.tally.damage > 0);
    tree_number(tree, "files", verdict.tally.files);
    tree_number(tree, "extracted", verdict.tally.extracted);
    describe_counts(tree, "states", &state_names, verdict.tally.of_state);
    describe_counts(tree, "origins", &origin_names, verdict.tally.of_origin);
    tree->close(tree, SHAPE_MAP);
}

enum salvor_status describe_case(struct tree *tree)
{
    const salvor_case *found = tree->report->found;
    tree_number(tree, "schema", REPORT_SCHEMA);
    describe_summary(tree, found);
    describe_source(tree, found);
    describe_volumes(tree, found);

    tree->open(tree, "findings", SHAPE_LIST);
    EACH_OF (finding, &found->findings) {
        TRY(report_check(tree->report));
        describe_finding(tree, finding);
    }
    tree->close(tree, SHAPE_LIST);

    tree->open(tree, "files", SHAPE_LIST);
    EACH_OF (file, &found->files) {
        TRY(report_check(tree->report));
        describe_file(tree, file);
    }
    tree->close(tree, SHAPE_LIST);

    tree->open(tree, "structures", SHAPE_LIST);
    EACH_OF (volume, &found->volumes) {
        EACH (structure, &volume->structures) {
            TRY(report_check(tree->report));
            describe_structure(tree, volume, structure);
        }
    }
    tree->close(tree, SHAPE_LIST);
    return SALVOR_OK;
}
