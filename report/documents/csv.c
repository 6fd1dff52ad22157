/* The files as a table for a spreadsheet, quoted as RFC 4180 has it. Columns are only ever added at the end.
 */
#include "lib/case/filter.h"
#include "lib/case/grades.h"
#include "report/report.h"
#include "report/summary/words.h"

static const char heading[] = "output,name,state,content,grade,origin,size,modified,created,accessed,type,"
                              "sha256,md5,sha1,id,volume,offset,pieces,missing,mended-from,evidence\n";

/* Some spreadsheets skip blanks first, and some take the full-width forms too. */
static bool starts_formula(const char *text)
{
    static const char *const signs[] = {"=", "+", "-", "@", "\uFF1D", "\uFF0B", "\uFF0D", "\uFF20"};
    text += strspn(text, " \"");
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strncmp(text, signs[i], strlen(signs[i])) == 0)
            return true;
    return false;
}

/*
 * Safe text has no line end or tab. An apostrophe makes text of what would be a formula: at the start, and
 * after a semicolon, at which spreadsheets split a line wherever the comma is the decimal sign.
 */
static void put_quoted(struct report *report, const char *text)
{
    put(report, "\"");
    for (bool may_start_cell = true; *text;) {
        if (may_start_cell && starts_formula(text))
            put(report, "'");
        size_t size = strcspn(text, "\";");
        char last = text[size];
        size += last != '\0';
        put_bytes(report, text, size);
        put(report, last == '"' ? "\"" : "");
        may_start_cell = last == ';';
        text += size;
    }
    put(report, "\"");
}

/* These two write a cell that is not the first. It is empty for NULL and NOWHERE. */
static void put_text(struct report *report, const char *text)
{
    put(report, ",");
    if (text && *text)
        put_quoted(report, text);
}

static void put_number(struct report *report, uint64_t number)
{
    put(report, ",");
    if (number != NOWHERE)
        print(report, "%" PRIu64, number);
}

static uint64_t bytes_in_doubt(struct pool *pool, const struct file *file)
{
    struct ranges ranges = {0};
    EACH (flaw, &file->flaws)
        ranges_push(pool, &ranges, flaw->position, flaw->position + flaw->length);
    ranges_normalise(&ranges);
    uint64_t total = ranges_total(&ranges);
    return total || !file->flaws.count ? total : NOWHERE;
}

static void put_row(struct report *report, const struct file *file)
{
    SCRATCH(scratch);
    char time[TIME_TEXT_SIZE];
    const char *day = access_day(&scratch, file);
    put_quoted(report, file->output);
    put_text(report, file->name);
    put_text(report, state_names.names[file->state]);
    put_text(report, content_names.names[file->content]);
    put_text(report, file->mended_from ? NULL : grade_names.names[grade_of(report->found, file)]);
    put_text(report, origin_names.names[file->origin]);
    put_number(report, file->size);
    put_text(report, time_format(file->modified, time));
    put_text(report, time_format(file->created, time));
    put_text(report, day ? day : time_format(file->accessed, time));
    put_text(report, file->type);
    put_text(report, file->sha256);
    put_text(report, file->hashes[HASH_MD5]);
    put_text(report, file->hashes[HASH_SHA1]);
    put_number(report, file->id);
    put_number(report, file->volume->number ? file->volume->number : NOWHERE);
    put_number(report, file_offset(file));
    put_number(report, file->runs.count);
    put_number(report, bytes_in_doubt(&scratch, file));
    put_text(report, file->mended_from ? file->mended_from->output : NULL);
    put_text(report, file->evidence);
    put(report, "\n");
}

enum salvor_status write_csv(struct report *report)
{
    put(report, heading);
    EACH_OF (file, &report->found->files) {
        TRY(report_check(report));
        if (filter_selects(&report->options->filter, file))
            put_row(report, file);
    }
    return SALVOR_OK;
}
