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

static void put_digest(struct report *report, int indent, const char *sha256)
{
    if (!sha256)
        return;
    print(report, "%*s<hashdigest type=\"sha256\"", indent, "");
    put_content(report, "hashdigest", sha256);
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

/* A tool that joins these runs gets the bytes of the extracted file. */
static void put_runs(struct report *report, int indent, const struct file *file)
{
    const struct volume *volume = file->volume;
    if (!file->runs.count)
        return;
    print(report, "%*s<byte_runs>\n", indent, "");
    uint64_t done = 0;
    EACH (run, &file->runs) {
        if (run->position >= file->valid_size)
            break;
        uint64_t length = MIN(run->length, file->valid_size - run->position);
        put_zeros(report, indent + 2, done, run->position);
        print(report, "%*s<byte_run file_offset=\"%" PRIu64 "\"", indent + 2, "", run->position);
        if (volume->number && run->offset >= volume->offset)
            print(report, " fs_offset=\"%" PRIu64 "\"", run->offset - volume->offset);
        print(report, " img_offset=\"%" PRIu64 "\" len=\"%" PRIu64 "\"/>\n", run->offset, length);
        done = run->position + length;
    }
    put_zeros(report, indent + 2, done, file_stored_size(file));
    print(report, "%*s</byte_runs>\n", indent, "");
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
    put_element(report, indent, "atime", time_format(file->accessed, time));
    put_element(report, indent, "crtime", time_format(file->created, time));
    put_element(report, indent, "libmagic", file->type);
    put_runs(report, indent, file);
    put_digest(report, indent, file->sha256);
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
    put_number(report, 4, "filesize", found->source_size);
    put_digest(report, 4, found->source_sha256);
    put(report, "  </diskimageobject>\n");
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
