#include "report/documents/document.h"

#include "report/summary/finds.h"
#include "report/summary/verdict.h"
#include "report/summary/words.h"

static void describe_facts(struct emitter *emitter, const struct facts *facts)
{
    if (!facts->count)
        return;
    emitter->open(emitter, "facts", SHAPE_ROW);
    EACH (fact, facts) {
        if (fact->text)
            emit_text(emitter, fact->key, fact->text);
        else
            emit_number(emitter, fact->key, fact->number);
    }
    emitter->close(emitter, SHAPE_ROW);
}

static void describe_hashes(struct emitter *emitter, const char *const hashes[HASH_COUNT])
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        emit_text(emitter, hash_names.names[hash], hashes[hash]);
}

static void describe_volume_number(struct emitter *emitter, const struct volume *volume)
{
    if (volume->number)
        emit_number(emitter, "volume", volume->number);
}

static void describe_runs(struct emitter *emitter, const struct file *file)
{
    emitter->open(emitter, "runs", SHAPE_LIST);
    EACH (run, &file->runs) {
        emitter->open(emitter, NULL, SHAPE_ROW);
        emit_number(emitter, "position", run->position);
        emit_number(emitter, "offset", run->offset);
        emit_number(emitter, "length", run->length);
        emitter->close(emitter, SHAPE_ROW);
    }
    emitter->close(emitter, SHAPE_LIST);
}

static void describe_flaws(struct emitter *emitter, const struct file *file)
{
    if (!file->flaws.count)
        return;
    emitter->open(emitter, "missing", SHAPE_LIST);
    EACH (flaw, &file->flaws) {
        emitter->open(emitter, NULL, SHAPE_ROW);
        emit_number(emitter, "position", flaw->position);
        emit_number(emitter, "length", flaw->length);
        emit_text(emitter, "cause", cause_names.names[flaw->cause]);
        emitter->close(emitter, SHAPE_ROW);
    }
    emitter->close(emitter, SHAPE_LIST);
}

void describe_file(struct emitter *emitter, const struct file *file)
{
    SCRATCH(scratch);
    emitter->open(emitter, NULL, SHAPE_MAP);
    emit_text(emitter, "output", file->output);
    emit_text(emitter, "state", state_names.names[file->state]);
    emit_text(emitter, "content", content_names.names[file->content]);
    if (emitter->for_page)
        emit_text(emitter, "grade", grade_names.names[grade_of(emitter->report->found, file)]);
    emit_text(emitter, "origin", origin_names.names[file->origin]);
    emit_number(emitter, "size", file->size);
    emit_number(emitter, "id", file->id);
    describe_volume_number(emitter, file->volume);
    if (file->kind == KIND_OBJECT)
        emit_truth(emitter, "object", true);
    if (file->origin != SALVOR_LIVE && file->linked)
        emit_truth(emitter, "relinked", true);
    emit_text(emitter, "mended-from", file->mended_from ? file->mended_from->output : NULL);
    emit_text(emitter, "found-as", name_as_found(&scratch, file));
    emit_place(emitter, "valid-size", file->valid_size < file->size ? file->valid_size : NOWHERE);
    emit_time(emitter, "modified", file->modified);
    emit_time(emitter, "created", file->created);
    emit_time(emitter, "accessed", file->accessed);
    emit_text(emitter, "accessed-day", access_day(&scratch, file));
    emit_text(emitter, "type", file->type);
    emit_text(emitter, "sha256", file->sha256);
    describe_hashes(emitter, file->hashes);
    emit_place(emitter, "written",
               file->sha256 && file_stored_size(file) < file->size ? file_stored_size(file) : NOWHERE);
    emit_text(emitter, "evidence", file->evidence);
    describe_runs(emitter, file);
    describe_flaws(emitter, file);
    describe_facts(emitter, &file->facts);
    emitter->close(emitter, SHAPE_MAP);
}

static void describe_finding(struct emitter *emitter, const struct finding *finding)
{
    const struct finding_kind *kind = &finding_kinds[finding->code];
    emitter->open(emitter, NULL, SHAPE_MAP);
    emit_text(emitter, "code", kind->code);
    emit_text(emitter, "severity", severity_name(kind->severity));
    describe_volume_number(emitter, finding->volume);
    emit_place(emitter, "offset", finding->offset);
    emit_text(emitter, "path", finding->file ? finding->file->output : NULL);
    emit_text(emitter, "detail", finding->detail);
    emit_text(emitter, "repair", emitter->for_page ? NULL : kind->repair);
    emitter->close(emitter, SHAPE_MAP);
}

static void describe_structure(struct emitter *emitter, const struct volume *volume,
                               const struct structure *structure)
{
    emitter->open(emitter, NULL, SHAPE_MAP);
    emit_text(emitter, "kind", structure_kind_names.names[structure->kind]);
    emit_text(emitter, "state", structure_state_names.names[structure->state]);
    describe_volume_number(emitter, volume);
    emit_number(emitter, "offset", structure->offset);
    emit_number(emitter, "length", structure->length);
    if (structure->container)
        emit_truth(emitter, "container", true);
    emit_text(emitter, "sha256", emitter->for_page ? NULL : structure->sha256);
    describe_facts(emitter, &structure->facts);
    emitter->close(emitter, SHAPE_MAP);
}

static void describe_volumes(struct emitter *emitter, const salvor_case *found)
{
    emitter->open(emitter, "volumes", SHAPE_LIST);
    EACH_OF (volume, &found->volumes) {
        if (!volume->number)
            continue;
        emitter->open(emitter, NULL, SHAPE_MAP);
        emit_number(emitter, "number", volume->number);
        emit_text(emitter, "format", volume->format);
        emit_number(emitter, "offset", volume->offset);
        emit_number(emitter, "length", volume->length);
        emit_text(emitter, "label", volume->label);
        emit_truth(emitter, "damaged", volume_is_damaged(volume));
        describe_facts(emitter, &volume->facts);
        emitter->close(emitter, SHAPE_MAP);
    }
    emitter->close(emitter, SHAPE_LIST);
}

static void describe_source(struct emitter *emitter, const salvor_case *found)
{
    struct pool *pool = emitter->report->pool;
    emitter->open(emitter, "source", SHAPE_MAP);
    emit_text(emitter, "path", safe_text(pool, found->source_path));
    emit_text(emitter, "kind", source_kind_names.names[found->source_kind]);
    emit_number(emitter, "size", found->source_size);
    emit_text(emitter, "sha256", found->source_sha256);
    describe_hashes(emitter, found->source_hashes);
    emit_text(emitter, "stamp", found->source_stamp);
    emitter->open(emitter, "unread", SHAPE_LIST);
    EACH (range, &found->unread) {
        emitter->open(emitter, NULL, SHAPE_ROW);
        emit_number(emitter, "offset", range->start);
        emit_number(emitter, "length", range->end - range->start);
        emitter->close(emitter, SHAPE_ROW);
    }
    emitter->close(emitter, SHAPE_LIST);
    describe_facts(emitter, &found->volumes.at[0]->facts);
    emitter->close(emitter, SHAPE_MAP);

    emitter->open(emitter, "scan", SHAPE_MAP);
    emit_text(emitter, "version", found->version);
    emit_text(emitter, "method", method_names.names[found->method]);
    emit_text(emitter, "depth", depth_names.names[found->depth]);
    emit_text(emitter, "mapfile", safe_text(pool, found->mapfile));
    emit_text(emitter, "codepage", found->codepage);
    emit_text(emitter, "timezone", found->timezone);
    emit_truth(emitter, "portable-names", found->portable_names);
    emitter->close(emitter, SHAPE_MAP);
}

static void describe_counts(struct emitter *emitter, const char *key, const struct vocabulary *names,
                            const size_t *counts)
{
    emitter->open(emitter, key, SHAPE_ROW);
    for (int i = 0; i < names->count; i++)
        emit_number(emitter, names->names[i], counts[i]);
    emitter->close(emitter, SHAPE_ROW);
}

static void describe_summary(struct emitter *emitter, const salvor_case *found)
{
    struct pool *pool = emitter->report->pool;
    struct verdict verdict = verdict_of(pool, found);
    emitter->open(emitter, "summary", SHAPE_MAP);
    emit_text(emitter, "verdict",
              pool_format(pool, "%s %s", verdict.headline, verdict_paragraph(pool, &verdict)));
    emitter->open(emitter, "events", SHAPE_LIST);
    for (enum event event = 0; event < EVENT_COUNT; event++)
        if (verdict.history.shows[event])
            emit_text(emitter, NULL, event_names.names[event]);
    emitter->close(emitter, SHAPE_LIST);
    emit_truth(emitter, "damaged", verdict.tally.damage > 0);
    emit_number(emitter, "files", found->files.count);
    emit_number(emitter, "extracted", verdict.tally.extracted + verdict.tally.mended_extracted);
    emit_number(emitter, "mended", verdict.tally.mended);
    emit_number(emitter, "lost-folders", verdict.tally.lost_folders);
    describe_counts(emitter, "states", &state_names, verdict.tally.of_state);
    describe_counts(emitter, "origins", &origin_names, verdict.tally.of_origin);
    describe_counts(emitter, "contents", &content_names, verdict.tally.of_content);
    describe_counts(emitter, "grades", &grade_names, verdict.tally.of_grade);
    describe_counts(emitter, "photos", &grade_names, verdict.tally.of_genre[GENRE_PHOTO]);
    describe_counts(emitter, "films", &grade_names, verdict.tally.of_genre[GENRE_FILM]);
    emitter->close(emitter, SHAPE_MAP);
}

enum salvor_status describe_case(struct emitter *emitter)
{
    const salvor_case *found = emitter->report->found;
    emit_number(emitter, "schema", REPORT_SCHEMA);
    describe_summary(emitter, found);
    describe_source(emitter, found);
    describe_volumes(emitter, found);

    emitter->open(emitter, "findings", SHAPE_LIST);
    EACH_OF (finding, &found->findings) {
        TRY(report_check(emitter->report));
        describe_finding(emitter, finding);
    }
    emitter->close(emitter, SHAPE_LIST);

    emitter->open(emitter, "files", SHAPE_LIST);
    EACH_OF (file, &found->files) {
        TRY(report_check(emitter->report));
        describe_file(emitter, file);
    }
    emitter->close(emitter, SHAPE_LIST);

    emitter->open(emitter, "structures", SHAPE_LIST);
    EACH_OF (volume, &found->volumes) {
        EACH (structure, &volume->structures) {
            TRY(report_check(emitter->report));
            describe_structure(emitter, volume, structure);
        }
    }
    emitter->close(emitter, SHAPE_LIST);
    describe_finds(emitter);
    return SALVOR_OK;
}
