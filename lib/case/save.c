#include "lib/case/case.h"

#include "lib/base/bytes.h"
#include "lib/base/text.h"

static void begin(struct database *database)
{
    if (database->handle && sqlite3_get_autocommit(database->handle))
        database_run(database, "BEGIN");
}

static enum salvor_status commit(struct database *database)
{
    database_run(database, "COMMIT");
    return database_status(database);
}

static void bind_volume(struct query *query, const struct volume *volume)
{
    bind_optional(query, volume->number ? volume->number : NOWHERE);
}

static void bind_file(struct query *query, const struct file *file)
{
    bind_optional(query, file ? file->id : NOWHERE);
}

static void bind_hashes(struct query *query, const char *const hashes[HASH_COUNT])
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        bind_text(query, hashes[hash]);
}

static void save_unread(struct database *database, const salvor_case *found)
{
    database_run(database, "DELETE FROM unread");
    struct query row = query_prepare(database, "INSERT INTO unread VALUES (?, ?)");
    EACH (range, &found->unread) {
        bind_number(&row, range->start);
        bind_number(&row, range->end - range->start);
        query_execute(&row);
    }
}

static void save_source(struct database *database, const salvor_case *found, uint64_t swept, bool finished)
{
    SCRATCH(scratch);
    size_t path_size = strlen(found->source_path);
    const char *path = text_escape(&scratch, found->source_path, path_size, "");
    struct query row = query_prepare(
        database, "REPLACE INTO source VALUES (1, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)");
    bind_text(&row, path);
    bind_bytes(&row, strlen(path) == path_size ? NULL : found->source_path, path_size);
    bind_text(&row, source_kind_names.names[found->source_kind]);
    bind_number(&row, found->source_size);
    bind_text(&row, found->source_stamp);
    bind_text(&row, found->source_sha256);
    bind_text(&row, found->version);
    bind_text(&row, method_names.names[found->method]);
    bind_text(&row, found->mapfile);
    bind_text(&row, found->codepage);
    bind_text(&row, found->timezone);
    bind_number(&row, found->portable_names);
    bind_number(&row, swept);
    bind_number(&row, finished);
    bind_text(&row, depth_names.names[found->depth]);
    bind_hashes(&row, found->source_hashes);
    query_execute(&row);
    save_unread(database, found);
}

static void save_marks(struct database *database, struct marks *marks, uint64_t swept)
{
    struct query row = query_prepare(database, "INSERT INTO marks VALUES (?, ?, ?, ?)");
    EACH_OF (list, &marks->lists) {
        for (; list->stored < list->count && list->at[list->stored].offset < swept; list->stored++) {
            const struct mark *mark = &list->at[list->stored];
            bind_text(&row, list->kind);
            bind_number(&row, mark->offset);
            bind_number(&row, mark->length);
            bind_number(&row, mark->value);
            query_execute(&row);
        }
    }
}

enum salvor_status case_save_sweep(struct database *database, const salvor_case *found, struct marks *marks,
                                   struct memos *memos, uint64_t swept)
{
    begin(database);
    save_source(database, found, swept, false);
    save_marks(database, marks, swept);
    memos_save(database, memos);
    return commit(database);
}

struct writer {
    struct query volume;
    struct query structure;
    struct query file;
    struct query run;
    struct query literal;
    struct query fact;
    uint64_t structures;
};

static void save_facts(struct writer *writer, const struct facts *facts, const struct volume *volume,
                       uint64_t structure, const struct file *file)
{
    struct query *row = &writer->fact;
    EACH (fact, facts) {
        bind_volume(row, volume);
        bind_optional(row, structure);
        bind_file(row, file);
        bind_text(row, fact->key);
        if (fact->text)
            bind_text(row, fact->text);
        else
            bind_number(row, fact->number);
        query_execute(row);
    }
}

static void save_file(struct writer *writer, const struct file *file)
{
    struct query *row = &writer->file;
    bind_file(row, file);
    bind_volume(row, file->volume);
    bind_file(row, file->parent);
    bind_text(row, kind_names.names[file->kind]);
    bind_text(row, origin_names.names[file->origin]);
    bind_text(row, state_names.names[file->state]);
    bind_number(row, file->linked);
    bind_text(row, file->name);
    bind_bytes(row, file->raw_name, file->raw_name_size);
    bind_number(row, file->size);
    bind_optional(row, file->valid_size);
    bind_time(row, file->modified);
    bind_time(row, file->created);
    bind_time(row, file->accessed);
    bind_text(row, file->evidence);
    bind_optional(row, file->slot);
    bind_bytes(row, file->record, file->record_size);
    bind_text(row, file->output);
    bind_text(row, file->type);
    bind_text(row, file->sha256);
    bind_text(row, content_names.names[file->content]);
    bind_file(row, file->mended_from);
    bind_hashes(row, file->hashes);
    bind_text(row, file->beside_case);
    bind_time(row, file->taken);
    query_execute(row);

    row = &writer->run;
    EACH (run, &file->runs) {
        bind_file(row, file);
        bind_number(row, run->position);
        bind_number(row, run->offset);
        bind_number(row, run->length);
        query_execute(row);
    }
    row = &writer->literal;
    EACH (literal, &file->literals) {
        bind_file(row, file);
        bind_number(row, literal->position);
        bind_bytes(row, literal->bytes, literal->size);
        query_execute(row);
    }
    save_facts(writer, &file->facts, file->volume, NOWHERE, file);
}

static void save_volume(struct writer *writer, const struct volume *volume)
{
    struct query *row = &writer->volume;
    if (volume->number) {
        bind_volume(row, volume);
        bind_text(row, volume->format);
        bind_number(row, volume->offset);
        bind_number(row, volume->length);
        bind_text(row, volume->label);
        query_execute(row);
    }
    save_facts(writer, &volume->facts, volume, NOWHERE, NULL);

    row = &writer->structure;
    EACH (structure, &volume->structures) {
        bind_number(row, ++writer->structures);
        bind_volume(row, volume);
        bind_text(row, structure_kind_names.names[structure->kind]);
        bind_number(row, structure->offset);
        bind_number(row, structure->length);
        bind_text(row, structure_state_names.names[structure->state]);
        bind_text(row, structure->sha256);
        query_execute(row);
        save_facts(writer, &structure->facts, volume, writer->structures, NULL);
    }
    EACH_OF (file, &volume->files)
        save_file(writer, file);
}

/* Flaws and findings, which both grow when extraction meets a new read error. */
static void save_damage(struct database *database, const salvor_case *found)
{
    database_run(database, "DELETE FROM flaws; DELETE FROM findings");
    struct query row = query_prepare(database, "INSERT INTO flaws VALUES (?, ?, ?, ?)");
    EACH_OF (volume, &found->volumes) {
        EACH_OF (file, &volume->files) {
            EACH (flaw, &file->flaws) {
                bind_file(&row, file);
                bind_number(&row, flaw->position);
                bind_number(&row, flaw->length);
                bind_text(&row, cause_names.names[flaw->cause]);
                query_execute(&row);
            }
        }
    }
    row = query_prepare(database, "INSERT INTO findings VALUES (NULL, ?, ?, ?, ?, ?, ?)");
    EACH_OF (finding, &found->findings) {
        bind_volume(&row, finding->volume);
        bind_text(&row, finding_kinds[finding->code].code);
        bind_text(&row, severity_name(finding_kinds[finding->code].severity));
        bind_optional(&row, finding->offset);
        bind_file(&row, finding->file);
        bind_text(&row, finding->detail);
        query_execute(&row);
    }
}

enum salvor_status case_save_results(struct database *database, const salvor_case *found, struct marks *marks)
{
    begin(database);
    save_source(database, found, found->source_size, true);
    save_marks(database, marks, NOWHERE);
    database_run(database, "DELETE FROM memos");
    struct writer writer = {
        .volume = query_prepare(database, "INSERT INTO volumes VALUES (?, ?, ?, ?, ?)"),
        .structure = query_prepare(database, "INSERT INTO structures VALUES (?, ?, ?, ?, ?, ?, ?)"),
        .file = query_prepare(
            database, "INSERT INTO files VALUES "
                      "(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"),
        .run = query_prepare(database, "INSERT INTO runs VALUES (?, ?, ?, ?)"),
        .literal = query_prepare(database, "INSERT INTO literals VALUES (?, ?, ?)"),
        .fact = query_prepare(database, "INSERT INTO facts VALUES (?, ?, ?, ?, ?)"),
    };
    for (size_t i = 0; i < found->volumes.count; i++)
        save_volume(&writer, case_volume_in_order(found, i));
    save_damage(database, found);
    return commit(database);
}

enum salvor_status case_save_source_path(const salvor_case *found)
{
    DATABASE(database);
    TRY(database_open(&database, found->case_path, true));
    if (database.read_only)
        return SALVOR_OK;
    begin(&database);
    save_source(&database, found, found->source_size, true);
    return commit(&database);
}

enum salvor_status case_save_extraction(const salvor_case *found)
{
    DATABASE(database);
    TRY(database_open(&database, found->case_path, true));
    if (database.read_only)
        return SALVOR_OK;
    begin(&database);
    struct query row = query_prepare(&database, "UPDATE source SET portable_names = ?");
    bind_number(&row, found->portable_names);
    query_execute(&row);
    row = query_prepare(&database, "UPDATE files SET state = ?, content = ?, output = ?, sha256 = ?, "
                                   "md5 = ?, sha1 = ?, beside_case = ? WHERE id = ?");
    EACH_OF (volume, &found->volumes) {
        EACH_OF (file, &volume->files) {
            bind_text(&row, state_names.names[file->state]);
            bind_text(&row, content_names.names[file->content]);
            bind_text(&row, file->output);
            bind_text(&row, file->sha256);
            bind_hashes(&row, file->hashes);
            bind_text(&row, file->beside_case);
            bind_file(&row, file);
            query_execute(&row);
        }
    }
    save_unread(&database, found);
    save_damage(&database, found);
    return commit(&database);
}
