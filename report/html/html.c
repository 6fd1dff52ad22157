/*
 * report.html: page/page.html with its {{parts}} filled in. What must be readable without script is
 * written here as markup; the script draws the rest from the same document as report.yaml, in JSON.
 */
#include <limits.h>
#include <openssl/evp.h>
#include <stdlib.h>

#include "lib/base/digest.h"
#include "report/documents/document.h"
#include "report/documents/json.h"
#include "report/html/gallery.h"
#include "report/summary/advice.h"
#include "report/summary/groups.h"
#include "report/summary/shelves.h"
#include "report/summary/words.h"

static const unsigned char page_template[] = {
#include "report/html/page/page.html.inc"
};
static const unsigned char page_style[] = {
#include "report/html/page/page.css.inc"
};
static const unsigned char page_script[] = {
#include "report/html/page/page.js.inc"
};

struct page {
    struct report *report;
    struct verdict verdict;
    struct gallery gallery;
    enum salvor_status status; /* of writing the data */
};

static char *base64(struct pool *pool, const uint8_t *bytes, size_t size)
{
    unsigned char *text = pool_alloc(pool, 4 * divide_up(size, 3) + 1, 1);
    EVP_EncodeBlock(text, bytes, (int)size);
    return (char *)text;
}

/* Writes `text` as the content of an element. `attributes` are the page's own. */
static void put_element(struct report *report, const char *name, const char *attributes, const char *text)
{
    print(report, "<%s%s%s>", name, *attributes ? " " : "", attributes);
    put_markup(report, text);
    print(report, "</%s>", name);
}

/* Writes nothing if there is no text. */
static void put_entry(struct report *report, const char *term, const char *text)
{
    if (!text)
        return;
    put_element(report, "dt", "", term);
    put_element(report, "dd", "", text);
    put(report, "\n");
}

static const char *hash_source(struct pool *pool, const unsigned char *text)
{
    DIGEST(digest);
    uint8_t hash[DIGEST_SIZE];
    digest_add(&digest, text, strlen((const char *)text));
    digest_finish(&digest, hash);
    return pool_format(pool, "'sha256-%s'", base64(pool, hash, sizeof hash));
}

/* Only the page's own style and script apply, and only pictures and films within or beside it load. */
static void put_policy(struct page *page)
{
    struct pool *pool = page->report->pool;
    print(page->report,
          "default-src 'none'; style-src %s; script-src %s; img-src data: file: 'self'; "
          "media-src file: 'self'; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
          hash_source(pool, page_style), hash_source(pool, page_script));
}

static void put_style(struct page *page)
{
    put(page->report, (const char *)page_style);
}

static void put_script(struct page *page)
{
    put(page->report, (const char *)page_script);
}

static void put_name(struct page *page)
{
    const char *path = safe_text(page->report->pool, page->report->found->source_path);
    const char *slash = strrchr(path, '/');
    put_markup(page->report, slash && slash[1] ? slash + 1 : path);
}

static void put_verdict(struct page *page)
{
    static const char *const tones[] = {"good", "warning", "bad"};
    print(page->report, "<div class=\"verdict %s\">", tones[page->verdict.tone]);
    put_element(page->report, "h1", "", page->verdict.headline);
    put_element(page->report, "p", "", verdict_paragraph(page->report->pool, &page->verdict));
    put(page->report, "</div>");
}

static void put_count(struct page *page, const char *name, size_t count, const char *genres,
                      const char *meaning)
{
    print(page->report,
          "<li><a href=\"#files\" data-grade=\"%s\" class=\"%s%s\"><strong>%s</strong> "
          "<span class=\"badge %s\">%s</span> <span class=\"genres\">%s</span> "
          "<small>%s</small></a></li>\n",
          name, name, count ? "" : " none", grouped(page->report->pool, count), name, name, genres, meaning);
}

static void put_counts(struct page *page)
{
    static const char *const meanings[GRADE_COUNT] = {
        [GRADE_GOOD] = "No fault was found.",
        [GRADE_UNCHECKED] = "They may be fine. Open them to see.",
        [GRADE_DAMAGED] = "A part is missing or wrong.",
        [GRADE_GONE] = "Nothing is left but the name.",
    };
    const struct tally *tally = &page->verdict.tally;
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++)
        put_count(page, grade_names.names[grade], tally->of_grade[grade],
                  genres_in_words(page->report->pool, tally, grade), meanings[grade]);
    if (tally->mended)
        put_count(page, "mended", tally->mended, tally->mended == 1 ? "An extra copy" : "Extra copies",
                  "Made from damaged files.");
}

static void put_shelves(struct page *page)
{
    struct report *report = page->report;
    struct shelves shelves = shelves_of(report->pool, report->found);
    if (!shelves.count)
        return;
    put(report, "<div class=\"shelves\"><h2>Where the files are</h2><dl class=\"entries\">");
    EACH (shelf, &shelves)
        put_entry(report, shelf->folder, shelf_in_words(report->pool, shelf));
    put(report, "</dl></div>");
}

/* The page is read later, and from any folder. */
static const char *lasting_path(struct pool *pool, const char *path)
{
    char absolute[PATH_MAX];
    return path && realpath(path, absolute) ? pool_string(pool, absolute) : path;
}

static void put_steps(struct page *page)
{
    struct report *report = page->report;
    struct steps steps = advise(report, &page->verdict, lasting_path(report->pool, report->found->case_path));
    put(report, steps.count ? "<ol>\n" : "<p>There is nothing more to run.</p>\n");
    EACH (step, &steps) {
        put(report, "<li>");
        put_element(report, "p", "",
                    pool_format(report->pool, "%s%s", step->purpose, step->command ? ":" : "."));
        if (step->command) {
            put(report, "<div class=\"command\">");
            put_element(report, "code", "", step->command);
            put(report, "</div>");
        }
        put(report, "</li>\n");
    }
    put(report, steps.count ? "</ol>\n" : "");
}

static void put_findings(struct page *page)
{
    struct report *report = page->report;
    struct groups groups = group_findings(report->pool, report->found);
    if (!groups.count)
        put(report, "<p>Nothing was found wrong.</p>\n");
    EACH (group, &groups) {
        const struct finding_kind *kind = group->kind;
        const char *severity = severity_name(kind->severity);
        print(report, "<details data-code=\"%s\"><summary><span class=\"badge %s\">%s</span> ", kind->code,
              severity, severity);
        put_element(report, "span", "class=\"what\"", kind->meaning);
        print(report, " <span class=\"aside\"><code>%s</code> &times;&nbsp;%s</span></summary>\n", kind->code,
              grouped(report->pool, group->findings.count));
        put(report, "<p><b>What the rebuild does:</b> ");
        put_markup(report, kind->repair);
        put(report, "</p></details>\n");
    }
}

static void put_thumbnail_note(struct page *page)
{
    struct pool *pool = page->report->pool;
    const struct gallery *gallery = &page->gallery;
    size_t left = 0;
    EACH (picture, &gallery->pictures)
        left += picture->file->state != SALVOR_LOST;
    if (gallery->thumbnails.count == left)
        return;
    if (gallery->obstacle) {
        put(page->report, "This page holds no thumbnails, and its days are those of the folder entries: ");
        put_markup(page->report, gallery->obstacle);
        put(page->report, ".");
    } else if (!gallery->thumbnails.count) {
        put(page->report, "This page holds no thumbnails.");
    } else {
        print(page->report, "This page holds thumbnails of %s of %s.",
              grouped(pool, gallery->thumbnails.count), counted(pool, left, "picture"));
    }
    if (page->verdict.tally.extracted)
        put(page->report,
            " Other tiles show the file itself, if it is beside the page and the browser reads it.");
}

static const char *exact_size(struct pool *pool, uint64_t size)
{
    if (size < KIB)
        return size_in_words(pool, size);
    return pool_format(pool, "%s (%s)", size_in_words(pool, size), counted(pool, size, "byte"));
}

static void put_record(struct page *page)
{
    struct report *report = page->report;
    struct pool *pool = report->pool;
    const salvor_case *found = report->found;
    put_entry(report, "Source", safe_text(pool, found->source_path));
    put_entry(report, "Kind", source_kind_names.names[found->source_kind]);
    put_entry(report, "Size", exact_size(pool, found->source_size));
    put_entry(report, "Unread", exact_size(pool, ranges_total(&found->unread)));
    put_entry(report, "SHA-256", found->source_sha256 ? found->source_sha256 : "not taken (see --sha256)");
    if (found->source_hashes[HASH_SHA1])
        put_entry(report, "SHA-1", found->source_hashes[HASH_SHA1]);
    if (found->source_hashes[HASH_MD5])
        put_entry(report, "MD5", found->source_hashes[HASH_MD5]);
    put_entry(report, found->source_kind == SOURCE_FOLDER ? "Digest of its listing" : "Digest of its start",
              found->source_stamp);
    put_entry(report, "Case", safe_text(pool, lasting_path(pool, found->case_path)));
    put_entry(report, "Version of salvor", found->version);
    put_entry(report, "Method", method_names.names[found->method]);
    put_entry(report, "Depth", depth_names.names[found->depth]);
    put_entry(report, "Mapfile", safe_text(pool, found->mapfile));
    put_entry(report, "Code page", found->codepage);
    put_entry(report, "Time zone", found->timezone);
    put_entry(report, "Output names", found->portable_names ? "limited to what FAT allows" : "as found");
}

static void describe_pictures(struct emitter *emitter, const struct gallery *gallery)
{
    emitter->open(emitter, "pictures", SHAPE_LIST);
    EACH (picture, &gallery->pictures) {
        emitter->open(emitter, NULL, SHAPE_ROW);
        emit_number(emitter, "id", picture->file->id);
        emit_place(emitter, "taken", picture->taken == NO_TIME ? NOWHERE : (uint64_t)picture->taken);
        emit_place(emitter, "duration", picture->duration ? picture->duration : NOWHERE);
        if (picture->dated_by_entry)
            emit_truth(emitter, "byEntry", true);
        if (genre_of(picture->file) == GENRE_FILM)
            emit_truth(emitter, "film", true);
        emitter->close(emitter, SHAPE_ROW);
    }
    emitter->close(emitter, SHAPE_LIST);
}

static void describe_thumbnails(struct emitter *emitter, const struct thumbnails *thumbnails)
{
    emitter->open(emitter, "thumbnails", SHAPE_LIST);
    EACH (thumbnail, thumbnails) {
        SCRATCH(scratch);
        emitter->open(emitter, NULL, SHAPE_MAP);
        emit_number(emitter, "id", thumbnail->file->id);
        emit_truth(emitter, "camera", thumbnail->way == THUMBNAIL_CAMERA);
        emit_number(emitter, "orientation", thumbnail->orientation);
        emit_text(emitter, "type", thumbnail->type);
        emit_text(emitter, "base64", base64(&scratch, thumbnail->bytes.at, thumbnail->bytes.count));
        emitter->close(emitter, SHAPE_MAP);
    }
    emitter->close(emitter, SHAPE_LIST);
}

static void put_data(struct page *page)
{
    struct json_writer json = json_writer(page->report, true);
    struct emitter *emitter = &json.emitter;
    emitter->open(emitter, NULL, SHAPE_MAP);
    page->status = describe_case(emitter);
    describe_pictures(emitter, &page->gallery);
    describe_thumbnails(emitter, &page->gallery.thumbnails);
    emitter->close(emitter, SHAPE_MAP);
}

static const struct part {
    const char *placeholder;
    void (*put)(struct page *page);
} parts[] = {
    {"{{policy}}", put_policy},   {"{{style}}", put_style},
    {"{{script}}", put_script},   {"{{name}}", put_name},
    {"{{verdict}}", put_verdict}, {"{{counts}}", put_counts},
    {"{{steps}}", put_steps},     {"{{findings}}", put_findings},
    {"{{record}}", put_record},   {"{{thumbnails}}", put_thumbnail_note},
    {"{{shelves}}", put_shelves}, {"{{data}}", put_data},
};

/* Writes the part that `text` starts with, or else its first character. Returns how much it used up. */
static size_t put_part(struct page *page, const char *text)
{
    for (const struct part *part = parts; part < parts + COUNT_OF(parts); part++) {
        if (strncmp(text, part->placeholder, strlen(part->placeholder)) == 0) {
            part->put(page);
            return strlen(part->placeholder);
        }
    }
    put_bytes(page->report, text, 1);
    return 1;
}

enum salvor_status write_html(struct report *report)
{
    struct page page = {report, verdict_of(report->pool, report->found)};
    TRY(gallery_make(report, &page.gallery));
    const char *text = (const char *)page_template;
    for (const char *next; (next = strstr(text, "{{")); text = next + put_part(&page, next)) {
        TRY(page.status);
        put_bytes(report, text, (size_t)(next - text));
    }
    put(report, text);
    return page.status;
}
