/*
 * Digital Forensics XML. Its schema fixes the order of elements, and lets those of other namespaces follow
 * them: that is where states, flaws, facts and findings go.
 */
#include "lib/base/bytes.h"
#include "lib/base/limits.h"
#include "report/report.h"
#include "report/summary/words.h"

static const char opening[] =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
    "<dfxml version=\"2.0.0-beta.0\"\n"
    "       xmlns=\"http://www.forensicswiki.org/wiki/Category:Digital_Forensics_XML\"\n"
    "       xmlns:dc=\"http://purl.org/dc/elements/1.1/\"\n"
    "       xmlns:salvor=\"urn:x-salvor:report:1\">\n"
    "  <metadata>\n"
    "    <dc:type>Disk Image</dc:type>\n"
    "  </metadata>\n";

/* Ends a start tag that the caller began, and the element. */
static void put_content(struct report *report, const char *name, const char *text)
{
    put(report, ">");
    put_markup(report, text);
    print(report, "</%s>\n", name);
}

/* Writes nothing if there is no text. */
static void put_element(struct report *report, int indent, const char *name, const char *text)
{
    if (!text || !*text)
        return;
    print(report, "%*s<%s", indent, "", name);
    put_content(report, name, text);
}

static void put_number(struct report *report, int indent, const char *name, uint64_t number)
{
    print(report, "%*s<%s>%" PRIu64 "</%s>\n", indent, "", name, number, name);
}

static void put_digest(struct report *report, int indent, const char *element, const char *type,
                       const char *digest)
{
    if (!digest)
        return;
    print(report, "%*s<%s type=\"%s\"", indent, "", element, type);
    put_content(report, element, digest);
}

static void put_digests(struct report *report, int indent, const char *sha256,
                        const char *const hashes[HASH_COUNT])
{
    put_digest(report, indent, "hashdigest", "sha256", sha256);
    for (enum hash hash = 0; hash < HASH_COUNT; hash++)
        put_digest(report, indent, "hashdigest", hash_names.names[hash], hashes[hash]);
}

static void put_facts(struct report *report, int indent, const struct facts *facts)
{
    EACH (fact, facts) {
        SCRATCH(scratch);
        print(report, "%*s<salvor:fact key=\"", indent, "");
        put_markup(report, fact->key);
        put(report, "\"");
        put_content(report, "salvor:fact",
                    fact->text ? fact->text : pool_format(&scratch, "%" PRIu64, fact->number));
    }
}

/* From the root of the volume, or from the highest folder that is known. */
static void put_filename(struct report *report, int indent, const struct file *file)
{
    const struct file *steps[LIMIT_PATH_DEPTH];
    size_t depth = 0;
    for (; file && file->kind != KIND_ROOT && depth < COUNT_OF(steps); file = file->parent)
        steps[depth++] = file;
    print(report, "%*s<filename>", indent, "");
    while (depth--) {
        put_markup(report, steps[depth]->name);
        put(report, depth ? "/" : "");
    }
    put(report, "</filename>\n");
}

static void put_zeros(struct report *report, int indent, uint64_t start, uint64_t end)
{
    if (start < end)
        print(report, "%*s<byte_run file_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\" fill=\"0\"/>\n", indent,
              "", start, end - start);
}

/* The part [start, end) of a file, which holds no literal. */
static void put_stretch(struct report *report, int indent, const struct file *file, uint64_t start,
                        uint64_t end)
{
    const struct volume *volume = file->volume;
    uint64_t valid_end = MIN(end, file->valid_size);
    for (size_t i = runs_find(&file->runs, start); i < file->runs.count; i++) {
        const struct run *run = &file->runs.at[i];
        uint64_t from = MAX(start, run->position);
        if (from >= valid_end)
            break;
        uint64_t offset = run->offset + (from - run->position);
        put_zeros(report, indent, start, from);
        start = MIN(run->position + run->length, valid_end);
        print(report, "%*s<byte_run file_offset=\"%" PRIu64 "\"", indent, "", from);
        if (volume->number && offset >= volume->offset)
            print(report, " fs_offset=\"%" PRIu64 "\"", offset - volume->offset);
        print(report, " img_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\"/>\n", offset, start - from);
    }
    put_zeros(report, indent, start, end);
}

/* A tool that joins these runs gets the bytes of the extracted file, but for those that salvor has made. */
static void put_runs(struct report *report, int indent, const struct file *file)
{
    if (!file->runs.count)
        return;
    print(report, "%*s<byte_runs>\n", indent, "");
    uint64_t done = 0;
    EACH (literal, &file->literals) {
        put_stretch(report, indent + 2, file, done, literal->position);
        print(report, "%*s<byte_run file_offset=\"%" PRIu64 "\" len=\"%zu\" type=\"generated\"/>\n",
              indent + 2, "", literal->position, literal->size);
        done = literal->position + literal->size;
    }
    put_stretch(report, indent + 2, file, done, file_stored_size(file));
    print(report, "%*s</byte_runs>\n", indent, "");
}

static void put_access(struct report *report, int indent, const struct file *file)
{
    SCRATCH(scratch);
    char time[TIME_TEXT_SIZE];
    if (!*time_format(file->accessed, time))
        return;
    /* The precision is in seconds. */
    print(report, "%*s<atime%s", indent, "", access_day(&scratch, file) ? " prec=\"86400\"" : "");
    put_content(report, "atime", time);
}

static void put_file_extensions(struct report *report, int indent, const struct file *file)
{
    put_element(report, indent, "salvor:output", file->output);
    put_element(report, indent, "salvor:state", state_names.names[file->state]);
    if (!file_is_folder(file))
        put_element(report, indent, "salvor:content", content_names.names[file->content]);
    put_element(report, indent, "salvor:origin", origin_names.names[file->origin]);
    put_element(report, indent, "salvor:mended-from", file->mended_from ? file->mended_from->output : NULL);
    put_element(report, indent, "salvor:evidence", file->evidence);
    EACH (flaw, &file->flaws)
        print(report, "%*s<salvor:missing file_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\" cause=\"%s\"/>\n",
              indent, "", flaw->position, flaw->length, cause_names.names[flaw->cause]);
    put_facts(report, indent, &file->facts);
}

static void put_file(struct report *report, int outer, const struct file *file)
{
    static const char *const name_types[] = {[KIND_FILE] = "r", [KIND_FOLDER] = "d", [KIND_OBJECT] = "v"};
    static const char *const errors[] = {
        [SALVOR_PARTIAL] = "Some of its bytes are missing or in doubt.",
        [SALVOR_LOST] = "None of its bytes are left.",
    };
    char time[TIME_TEXT_SIZE];
    int indent = outer + 2;
    print(report, "%*s<fileobject>\n", outer, "");
    put_filename(report, indent, file);
    put_element(report, indent, "error", errors[file->state]);
    if (file->volume->number)
        put_number(report, indent, "partition", file->volume->number);
    put_number(report, indent, "id", file->id);
    put_element(report, indent, "name_type", name_types[file->kind]);
    put_number(report, indent, "filesize", file->size);
    put_number(report, indent, "alloc", file->origin == SALVOR_LIVE || file->linked);
    if (file->origin == SALVOR_ORPHAN)
        put_number(report, indent, "orphan", 1);
    put_element(report, indent, "mtime", time_format(file->modified, time));
    put_access(report, indent, file);
    put_element(report, indent, "crtime", time_format(file->created, time));
    put_element(report, indent, "libmagic", file->type);
    put_runs(report, indent, file);
    put_digests(report, indent, file->sha256, file->hashes);
    put_file_extensions(report, indent, file);
    print(report, "%*s</fileobject>\n", outer, "");
}

/* The files and then the findings of a volume, or of the source as a whole. */
static enum salvor_status put_contents(struct report *report, int indent, const struct volume *volume)
{
    EACH_OF (file, &volume->files) {
        TRY(report_check(report));
        if (file->kind != KIND_ROOT)
            put_file(report, indent, file);
    }
    put_element(report, indent, "salvor:label", volume->label);
    put_facts(report, indent, &volume->facts);
    EACH (finding, &volume->findings) {
        TRY(report_check(report));
        const struct finding_kind *kind = &finding_kinds[finding->code];
        print(report, "%*s<salvor:finding code=\"%s\" severity=\"%s\"", indent, "", kind->code,
              severity_name(kind->severity));
        if (finding->offset != NOWHERE)
            print(report, " img_offset=\"%" PRIu64 "\"", finding->offset);
        if (finding->file && finding->file->kind != KIND_ROOT)
            print(report, " file=\"%zu\"", finding->file->id);
        put_content(report, "salvor:finding", finding->detail);
    }
    return SALVOR_OK;
}

static enum salvor_status put_volume(struct report *report, const struct volume *volume)
{
    print(report, "  <volume offset=\"%" PRIu64 "\">\n", volume->offset);
    print(report, "    <byte_runs><byte_run img_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\"/></byte_runs>\n",
          volume->offset, volume->length);
    put_number(report, 4, "partition_offset", volume->offset);
    put_element(report, 4, "ftype_str", volume->format);
    TRY(put_contents(report, 4, volume));
    put(report, "  </volume>\n");
    return SALVOR_OK;
}

static void put_source(struct report *report, const salvor_case *found)
{
    put(report, "  <creator>\n");
    put_element(report, 4, "program", "salvor");
    put_element(report, 4, "version", found->version);
    put(report, "  </creator>\n  <source>\n");
    put_element(report, 4, "image_filename", safe_text(report->pool, found->source_path));
    put(report, "  </source>\n  <diskimageobject>\n");
    /* Here the schema wants other namespaces first. */
    EACH (range, &found->unread)
        print(report, "    <salvor:unread img_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\"/>\n", range->start,
              range->end - range->start);
    put_number(report, 4, "salvor:filesize", found->source_size);
    put_digest(report, 4, "salvor:hashdigest", "sha256", found->source_sha256);
    /* An image has no size or digest of its own there, but a run over all of it has. */
    print(report, "    <byte_runs>\n      <byte_run img_offset=\"0\" len=\"%" PRIu64 "\">\n",
          found->source_size);
    put_digests(report, 8, found->source_sha256, found->source_hashes);
    put(report, "      </byte_run>\n    </byte_runs>\n  </diskimageobject>\n");
}

enum salvor_status write_dfxml(struct report *report)
{
    const salvor_case *found = report->found;
    put(report, opening);
    put_source(report, found);
    for (size_t i = 1; i < found->volumes.count; i++)
        TRY(put_volume(report, found->volumes.at[i]));
    TRY(put_contents(report, 2, found->volumes.at[0]));
    put(report, "</dfxml>\n");
    return SALVOR_OK;
}
