#include "lib/case/case.h"

#include "lib/api/call.h"
#include "lib/api/options.h"
#include "lib/base/limits.h"
#include "lib/base/map.h"
#include "lib/base/text.h"

struct loader {
    struct database *database;
    salvor_case *found;
    struct pool *scratch;
    struct map file_indices; /* by id; each is an index plus one */
    struct files files;
    struct map structure_indices;
    struct map words;
};

static const char *required_text(struct query *row, struct pool *pool)
{
    const char *text = column_text(row, pool);
    return text ? text : "";
}

/* One copy for a word that many rows repeat. */
static const char *shared_word(struct loader *loader, struct query *row)
{
    SCRATCH(scratch);
    return map_intern(loader->scratch, &loader->words, &loader->found->pool, required_text(row, &scratch));
}

static unsigned column_choice(struct query *row, const struct vocabulary *choices)
{
    const char *word = column_word(row);
    int choice = vocabulary_find(choices, word);
    if (choice < 0)
        database_reject(row->database, "'%s' is not a value for the column '%s'", word ? word : "NULL",
                        sqlite3_column_name(row->statement, row->column - 1));
    return choice < 0 ? 0 : (unsigned)choice;
}

static void column_hashes(struct query *row, struct pool *pool, const char *hashes[HASH_COUNT])
{
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        hashes[hash] = column_text(row, pool);
}

static struct volume *column_volume(struct loader *loader, struct query *row)
{
    uint64_t number = column_optional(row);
    if (number != NOWHERE && number && number < loader->found->volumes.count)
        return loader->found->volumes.at[number];
    if (number != NOWHERE)
        database_reject(loader->database, "there is no volume %" PRIu64, number);
    return loader->found->volumes.at[0];
}

/* NULL for a NULL, and for a file whose row the user has deleted. */
static struct file *loaded_file(const struct loader *loader, uint64_t id)
{
    size_t index = loader->files.count ? map_get(&loader->file_indices, id) : 0;
    return index ? loader->files.at[index - 1] : NULL;
}

static struct file *column_file(struct loader *loader, struct query *row)
{
    return loaded_file(loader, column_optional(row));
}

enum salvor_status case_load_source(struct database *database, salvor_case *found, uint64_t *swept,
                                    bool *finished)
{
    struct pool *pool = &found->pool;
    struct query row =
        query_prepare(database, "SELECT coalesce(raw_path, path), kind, size, stamp, sha256, version, "
                                "method, mapfile, codepage, timezone, portable_names, swept, finished, "
                                "md5, sha1, depth IS NULL, depth "
                                "FROM source WHERE id = 1");
    while (query_next(&row)) {
        const char *path = column_word(&row);
        found->source_path = pool_string(pool, path ? path : "");
        found->source_kind = column_choice(&row, &source_kind_names);
        found->source_size = column_number(&row);
        found->source_stamp = required_text(&row, pool);
        found->source_sha256 = column_text(&row, pool);
        found->version = required_text(&row, pool);
        found->method = column_choice(&row, &method_names);
        found->mapfile = column_text(&row, pool);
        found->codepage = required_text(&row, pool);
        found->timezone = required_text(&row, pool);
        found->portable_names = column_number(&row);
        *swept = column_number(&row);
        *finished = column_number(&row);
        column_hashes(&row, pool, found->source_hashes);
        found->depth = column_number(&row) ? SCAN_UNRECORDED : column_choice(&row, &depth_names);
    }
    if (!found->source_path)
        database_reject(database, "it names no source");
    found->volumes.at[0]->length = found->source_size;

    row = query_prepare(database, "SELECT offset, length FROM unread");
    while (query_next(&row)) {
        uint64_t offset = column_number(&row);
        uint64_t end = offset + column_number(&row);
        ranges_push(pool, &found->unread, offset, MIN(end, found->source_size));
    }
    ranges_normalise(&found->unread);
    return database_status(database);
}

enum salvor_status case_load_marks(struct database *database, struct marks *marks)
{
    struct query row =
        query_prepare(database, "SELECT offset, length, value, kind FROM marks ORDER BY rowid");
    while (query_next(&row)) {
        struct mark mark = {.offset = column_number(&row)};
        mark.length = column_number(&row);
        mark.value = column_bits(&row);
        const char *kind = column_word(&row);
        const struct mark_list *list = marks_of(marks, kind ? kind : "");
        if (!kind || mark.offset % SECTOR || !mark.length || mark.length > GIB ||
            marks->lists.count > UINT8_MAX ||
            (list->count && LAST(list)->offset + LAST(list)->length > mark.offset))
            database_reject(database, "the mark at offset %" PRIu64 " is not as the sweep left it",
                            mark.offset);
        else
            marks_add(marks, kind, mark);
    }
    EACH_OF (list, &marks->lists)
        list->stored = list->count;
    return database_status(database);
}

static void load_volumes(struct loader *loader)
{
    salvor_case *found = loader->found;
    struct query row =
        query_prepare(loader->database, "SELECT id, format, offset, length, label FROM volumes ORDER BY id");
    uint64_t floor = 0;
    while (query_next(&row)) {
        PUSH(&found->pool, &found->volumes, volume_new(NULL, 0, 0));
        struct volume *volume = *LAST(&found->volumes);
        volume->number = (unsigned)found->volumes.count - 1;
        uint64_t id = column_number(&row);
        volume->format = required_text(&row, &volume->pool);
        volume->offset = column_number(&row);
        volume->length = column_number(&row);
        volume->label = column_text(&row, &volume->pool);
        if (id != volume->number || id > LIMIT_VOLUMES)
            database_reject(loader->database, "the volumes must be numbered 1, 2, 3 and so on");
        if (volume->offset < floor || volume->offset > found->source_size || volume->offset % SECTOR)
            database_reject(loader->database,
                            "volume %u overlaps another, or does not start on a sector of the source",
                            volume->number);
        floor = volume->offset + volume->length;
    }
}

static void load_structures(struct loader *loader)
{
    struct query row =
        query_prepare(loader->database,
                      "SELECT id, volume, kind, offset, length, state, sha256 FROM structures ORDER BY id");
    while (query_next(&row)) {
        uint64_t id = column_number(&row);
        struct volume *volume = column_volume(loader, &row);
        struct structure *structure =
            volume_add_structure(volume, column_choice(&row, &structure_kind_names), 0, 0, STATE_SOUND);
        structure->offset = column_number(&row);
        structure->length = column_number(&row);
        structure->state = column_choice(&row, &structure_state_names);
        structure->sha256 = column_text(&row, &volume->pool);
        structure->container = !structure->sha256;
        *map_at(loader->scratch, &loader->structure_indices, id) = volume->structures.count;
    }
}

static void load_names(struct query *row, struct file *file)
{
    struct pool *pool = &file->volume->pool;
    file->name = required_text(row, pool);
    const char *raw = column_bytes(row, &file->raw_name_size);
    bool same =
        raw && strlen(file->name) == file->raw_name_size && memcmp(raw, file->name, file->raw_name_size) == 0;
    file->raw_name = same ? file->name : pool_copy(pool, raw, file->raw_name_size);
    if (!file_is_renamed(file))
        return;
    if (!*file->name || strchr(file->name, '/') || strcmp(file->name, ".") == 0 ||
        strcmp(file->name, "..") == 0)
        database_reject(row->database,
                        "file %zu cannot be named '%s': a name is not empty, '.' or '..', and has no '/'",
                        file->id, file->name);
}

static void load_file(struct loader *loader, struct query *row)
{
    uint64_t id = column_number(row);
    struct volume *volume = column_volume(loader, row);
    uint64_t parent_id = column_optional(row);
    struct file *parent = loaded_file(loader, parent_id);
    if (parent_id != NOWHERE && (!parent || parent->volume != volume || !file_is_folder(parent))) {
        database_reject(loader->database,
                        "the parent of file %" PRIu64 " must be an earlier folder of the same volume", id);
        return;
    }
    struct file *file = file_new(volume, parent, column_choice(row, &kind_names), SALVOR_LIVE, "");
    file->id = id;
    file->origin = column_choice(row, &origin_names);
    file->state = column_choice(row, &state_names);
    file->inferred = file->state == SALVOR_INFERRED;
    file->linked = column_number(row);
    load_names(row, file);
    file->size = column_number(row);
    file->valid_size = column_optional(row);
    file->modified = column_time(row);
    file->created = column_time(row);
    file->accessed = column_time(row);
    file->evidence = column_text(row, &volume->pool);
    file->slot = column_optional(row);
    size_t size = 0;
    const void *record = column_bytes(row, &size);
    if (record)
        file_set_record(file, record, size);
    const char *type = shared_word(loader, row);
    file->type = *type ? type : NULL;
    file->sha256 = column_text(row, &volume->pool);
    file->content = column_choice(row, &content_names);
    file->mended_from = loaded_file(loader, column_optional(row));
    column_hashes(row, &volume->pool, file->hashes);
    file->beside_case = column_text(row, &volume->pool);
    file->taken = column_time(row);
    PUSH(loader->scratch, &loader->files, file);
    *map_at(loader->scratch, &loader->file_indices, id) = loader->files.count;
}

static void load_files(struct loader *loader)
{
    struct query row = query_prepare(
        loader->database, "SELECT id, volume, parent, kind, origin, state, linked, name, raw_name, size, "
                          "valid_size, modified, created, accessed, evidence, slot, record, type, sha256, "
                          "content, mended_from, "
                          "md5, sha1, beside_case, taken "
                          "FROM files ORDER BY id");
    while (query_next(&row))
        load_file(loader, &row);
}

static void load_runs(struct loader *loader)
{
    const uint64_t source_size = loader->found->source_size;
    struct query row = query_prepare(
        loader->database, "SELECT file, position, offset, length FROM runs ORDER BY file, position");
    while (query_next(&row)) {
        struct file *file = column_file(loader, &row);
        struct run run = {.position = column_number(&row)};
        run.offset = column_number(&row);
        run.length = column_number(&row);
        if (!file)
            continue;
        if (!fits(run.offset, run.length, source_size))
            database_reject(loader->database, "a run of file %zu lies outside the source", file->id);
        if (run.position < runs_end(&file->runs) || !fits(run.position, run.length, file->size))
            database_reject(loader->database, "the runs of file %zu overlap, or go past its size", file->id);
        runs_add(&file->volume->pool, &file->runs, run.position, run.offset, run.length);
    }
}

static void load_literals(struct loader *loader)
{
    struct query row =
        query_prepare(loader->database, "SELECT file, position, bytes FROM literals ORDER BY file, position");
    while (query_next(&row)) {
        struct file *file = column_file(loader, &row);
        uint64_t position = column_number(&row);
        size_t size = 0;
        const void *bytes = column_bytes(&row, &size);
        if (!file || !size)
            continue;
        const struct literal *last = file->literals.count ? LAST(&file->literals) : NULL;
        if ((last && position < last->position + last->size) || !fits(position, size, file->size))
            database_reject(loader->database, "the literals of file %zu overlap, or go past its size",
                            file->id);
        file_add_literal(file, position, bytes, size);
    }
}

static void limit_sizes(struct loader *loader)
{
    uint64_t allowed = LIMIT_OUTPUT_FACTOR * loader->found->source_size + LIMIT_OUTPUT_ALLOWANCE;
    EACH_OF (file, &loader->files) {
        if (!file_is_folder(file) && __builtin_sub_overflow(allowed, file_stored_size(file), &allowed))
            database_reject(loader->database, "its files add up to more than %d times the source",
                            LIMIT_OUTPUT_FACTOR);
    }
}

static void load_flaws(struct loader *loader)
{
    struct query row =
        query_prepare(loader->database, "SELECT file, position, length, cause FROM flaws ORDER BY rowid");
    while (query_next(&row)) {
        struct file *file = column_file(loader, &row);
        uint64_t position = column_number(&row);
        uint64_t length = column_number(&row);
        enum flaw_cause cause = column_choice(&row, &cause_names);
        if (file)
            file_flaw(file, position, length, cause);
    }
}

static void load_findings(struct loader *loader)
{
    struct query row = query_prepare(loader->database,
                                     "SELECT volume, code, offset, file, detail FROM findings ORDER BY id");
    while (query_next(&row)) {
        struct finding finding = {.volume = column_volume(loader, &row)};
        const char *code = shared_word(loader, &row);
        finding.code = finding_by_code(code);
        if (finding.code == FINDING_COUNT) {
            database_reject(loader->database, "'%s' is not the code of a finding", code);
            return;
        }
        finding.offset = column_optional(&row);
        finding.file = column_file(loader, &row);
        finding.detail = required_text(&row, &finding.volume->pool);
        finding.volume->findings_of[finding.code]++;
        PUSH(&finding.volume->pool, &finding.volume->findings, finding);
    }
}

static void load_facts(struct loader *loader)
{
    struct query row = query_prepare(loader->database,
                                     "SELECT volume, structure, file, key, value FROM facts ORDER BY rowid");
    while (query_next(&row)) {
        struct volume *volume = column_volume(loader, &row);
        uint64_t structure = column_optional(&row);
        uint64_t file = column_optional(&row);
        struct fact fact = {.key = shared_word(loader, &row)};
        if (column_is_text(&row))
            fact.text = shared_word(loader, &row);
        else
            fact.number = column_bits(&row);

        size_t file_index = map_get(&loader->file_indices, file);
        size_t structure_index = map_get(&loader->structure_indices, structure);
        if (file_index)
            PUSH(&loader->files.at[file_index - 1]->volume->pool, &loader->files.at[file_index - 1]->facts,
                 fact);
        else if (structure_index && structure_index <= volume->structures.count)
            PUSH(&volume->pool, &volume->structures.at[structure_index - 1].facts, fact);
        else if (file == NOWHERE && structure == NOWHERE)
            PUSH(&volume->pool, &volume->facts, fact);
    }
}

enum salvor_status case_load(const char *path, salvor_case **result)
{
    SCRATCH(scratch);
    DATABASE(database);
    TRY(database_open(&database, path, false));
    salvor_case *found = *result = case_new();
    found->case_path = pool_string(&found->pool, path);
    uint64_t swept = 0;
    bool finished = false;
    TRY(case_load_source(&database, found, &swept, &finished));
    if (!finished)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is from a scan that was interrupted; run that command again with --resume", path);

    struct loader loader = {.database = &database, .found = found, .scratch = &scratch};
    load_volumes(&loader);
    load_structures(&loader);
    load_files(&loader);
    load_runs(&loader);
    load_literals(&loader);
    limit_sizes(&loader);
    load_flaws(&loader);
    load_findings(&loader);
    load_facts(&loader);
    TRY(database_status(&database));
    case_index(found);
    return SALVOR_OK;
}

static enum salvor_status open_case(const struct call *call)
{
    return case_load(call->input, call->result);
}

enum salvor_status salvor_open(const char *case_path, salvor_options *options, salvor_case **result)
{
    return run_call(open_case, (struct call){.options = options, .input = case_path, .result = result});
}
