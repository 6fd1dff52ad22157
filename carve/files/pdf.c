/*
 * PDF: text with binary streams in it, up to an end mark that no update follows. The walk reads tokens and
 * builds no objects: it needs only to tell a stream's bytes, which may hold anything, from the rest.
 */
#include <stdlib.h>

#include "carve/files/inflate.h"
#include "carve/files/jpeg.h"
#include "carve/files/trail.h"
#include "lib/base/clock.h"

/* Limits on the text between two objects' ends, and on a stream whose length is stated elsewhere. */
#define MOST_TEXT (64 * MIB)
#define MOST_UNSIZED_STREAM (256 * MIB)

enum {
    WORD_SIZE = 24,
    MOST_BLANKS = 256,
};

enum stream_filter {
    FILTER_OTHER,
    FILTER_FLATE,
    FILTER_JPEG,
};

/* All that a walk must know to go on after the end of an object. */
struct progress {
    uint64_t at;
    uint64_t good;      /* the end of the last whole object, or the place of the damage in a stream */
    uint64_t proved;    /* the end of the last stream whose checksum was right */
    uint64_t unchecked; /* the first stream whose end had to be searched for */
    uint64_t opaque;    /* the first that should open as zlib's do and does not: encrypted, or else damaged */
    int64_t captured;
    bool encrypted;
    bool has_content;
    bool stepped_over; /* some stream is neither text nor of a kind that we can check */
};

struct walker {
    struct pool *pool;
    struct view *view;
    struct measure *result;
    bool thorough;
    struct inflater inflater;
    struct progress done;
    uint64_t table; /* what the last startxref said */
    char previous[WORD_SIZE];
    /* Of the object in hand. */
    uint64_t length;
    enum stream_filter filter;
    bool vouched;
};

static const struct file_type pdf_type = {"pdf", "application/pdf"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "%PDF-") && (head[5] == '1' || head[5] == '2') && head[6] == '.' ? &pdf_type : NULL;
}

/* -1 at the end of the view. */
static int byte_at(struct view *view, uint64_t position)
{
    const uint8_t *byte = view_at(view, position, 1);
    return byte ? *byte : -1;
}

static bool is_space(int byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static bool is_word_byte(int byte)
{
    return byte > ' ' && !strchr("()<>[]{}/%", byte);
}

static uint64_t past_spaces(struct view *view, uint64_t at)
{
    for (size_t i = 0; i < MOST_BLANKS && is_space(byte_at(view, at)); i++)
        at++;
    return at;
}

static uint64_t past_line_end(struct view *view, uint64_t at)
{
    at += byte_at(view, at) == '\r';
    return at + (byte_at(view, at) == '\n');
}

static uint64_t past_comment(struct view *view, uint64_t at)
{
    for (int byte; (byte = byte_at(view, at)) > 0 && byte != '\n' && byte != '\r';)
        at++;
    return at;
}

/* Steps over a number and the spaces before it. False if there is none. */
static bool skip_number(struct view *view, uint64_t *at)
{
    uint64_t start = *at = past_spaces(view, *at);
    while (*at - start < WORD_SIZE && byte_at(view, *at) >= '0' && byte_at(view, *at) <= '9')
        ++*at;
    return *at > start;
}

/* Whether an object or a cross-reference table comes next, after any comments. */
static bool opens_section(struct view *view, uint64_t at)
{
    at = past_spaces(view, at);
    for (size_t i = 0; i < 8 && byte_at(view, at) == '%' && !HAS(view, at, "%PDF-"); i++)
        at = past_spaces(view, past_comment(view, at));
    if (HAS(view, at, "xref"))
        return true;
    bool has_number = skip_number(view, &at);
    return has_number && skip_number(view, &at) && HAS(view, past_spaces(view, at), "obj");
}

static void cross_string(struct walker *walker)
{
    struct view *view = walker->view;
    if (strcmp(walker->previous, "/CreationDate") == 0 && walker->done.captured == NO_TIME)
        walker->done.captured =
            view_date(view, walker->done.at + (HAS(view, walker->done.at, "(D:") ? 3 : 1), 14);
    uint64_t depth = 0;
    do {
        int byte = byte_at(view, walker->done.at);
        if (byte < 0)
            return;
        depth = depth + (byte == '(') - (byte == ')');
        walker->done.at += byte == '\\' ? 2 : 1;
    } while (depth > 0 && walker->done.at - walker->done.good < MOST_TEXT);
}

/* Where the compressed data in [start, end) is damaged, or NOWHERE. Moves `walker->done.at` past what was
 * good. */
static uint64_t check_stream(struct walker *walker, uint64_t start, uint64_t end)
{
    struct view *view = walker->view;
    if (walker->filter == FILTER_JPEG && HAS(view, start, "\xFF\xD8\xFF")) {
        struct jpeg_picture picture = jpeg_walk(view, start, walker->thorough);
        walker->done.at = MIN(picture.end, end);
        walker->vouched = picture.complete && picture.decoded;
        walker->result->fault = picture.fault;
        return picture.complete || picture.good >= end ? NOWHERE : picture.good;
    }
    if (walker->filter != FILTER_FLATE || HAS(view, past_spaces(view, start), "endstream"))
        return NOWHERE;
    uint64_t header = view_be(view, start, 2);
    if ((header & 0x8F20) != 0x0800 || header % 31 != 0)
        walker->done.opaque = MIN(walker->done.opaque, start);
    if (walker->done.opaque != NOWHERE)
        return NOWHERE;
    inflater_start(walker->pool, &walker->inflater, WRAPPER_ZLIB);
    enum inflate_verdict verdict = inflater_feed(&walker->inflater, view, start, end);
    walker->vouched = verdict == INFLATE_ENDED;
    walker->result->anchor = walker->inflater.anchor;
    walker->result->fault = walker->inflater.position;
    if (walker->vouched) {
        walker->done.proved = walker->done.stepped_over ? walker->done.proved : walker->inflater.position;
        inflater_forget(&walker->inflater, view);
    }
    if (verdict == INFLATE_HUNGRY && (walker->inflater.position == view->size || view->trail))
        return walker->inflater.position;
    /* Writers may leave a stream unclosed, and readers do not mind; but zeros in it are damage. */
    if (verdict == INFLATE_HUNGRY)
        return view_find_zeros(view, start, walker->inflater.position);
    walker->done.at = walker->inflater.position;
    return verdict == INFLATE_BROKEN ? walker->done.at : NOWHERE;
}

static bool is_text(struct view *view, uint64_t from, uint64_t to)
{
    size_t count = 0;
    for (const uint8_t *bytes; (bytes = view_some_before(view, from, to, &count)); from += count)
        for (size_t i = 0; i < count; i++)
            if (bytes[i] < ' ' && !is_space(bytes[i]))
                return false;
    return true;
}

static bool cross_stream(struct walker *walker)
{
    struct view *view = walker->view;
    uint64_t start =
        past_line_end(view, view_skip(view, walker->done.at, walker->done.at + MOST_BLANKS, ' '));
    bool sized =
        walker->length < view->size && HAS(view, past_spaces(view, start + walker->length), "endstream");
    uint64_t end = start + (sized ? walker->length : MOST_UNSIZED_STREAM);
    walker->done.at = start;
    walker->vouched = false;
    uint64_t fault = check_stream(walker, start, end);
    if (fault != NOWHERE || (!sized && walker->done.at == start))
        walker->done.unchecked = MIN(walker->done.unchecked, start);
    if (fault != NOWHERE) {
        walker->done.good = view_trim_blank(view, start, fault);
        walker->done.has_content |= walker->done.good > start + SECTOR;
        return false;
    }
    walker->done.at = sized ? end : FIND(view, walker->done.at, end, "endstream");
    walker->done.has_content |= walker->done.at != NOWHERE;
    walker->result->fault = NOWHERE;
    if (walker->done.at != NOWHERE && !walker->vouched && walker->done.at - start >= SECTOR)
        walker->done.stepped_over |= !is_text(view, start, walker->done.at);
    return walker->done.at != NOWHERE;
}

/* Reads a keyword, a number or a name. */
static bool take_word(struct walker *walker)
{
    char word[WORD_SIZE] = {0};
    size_t size = 0;
    do {
        if (size < sizeof word - 1)
            word[size++] = (char)byte_at(walker->view, walker->done.at);
    } while (is_word_byte(byte_at(walker->view, ++walker->done.at)) &&
             walker->done.at - walker->done.good < MOST_TEXT);
    bool sound = true;
    if (strcmp(walker->previous, "/Length") == 0) {
        walker->length = strtoull(word, NULL, 10);
    } else if (strcmp(walker->previous, "startxref") == 0) {
        walker->table = strtoull(word, NULL, 10);
    } else if (strcmp(walker->previous, "/Filter") == 0) {
        walker->filter = strcmp(word, "/DCTDecode") == 0 ? FILTER_JPEG : FILTER_OTHER;
        walker->filter = strcmp(word, "/FlateDecode") == 0 ? FILTER_FLATE : walker->filter;
    } else if (strcmp(word, "endobj") == 0) {
        walker->done.good = walker->done.at;
        walker->length = NOWHERE;
        walker->filter = FILTER_OTHER;
        trail_save(walker->view, &pdf_type, walker->done.at + 1, &walker->done, sizeof walker->done);
    } else if (strcmp(word, "stream") == 0) {
        sound = cross_stream(walker);
    }
    walker->done.encrypted |= strcmp(word, "/Encrypt") == 0;
    memcpy(walker->previous, word, sizeof word);
    return sound;
}

/* Walks up to and over the next end mark, and says whether it got there. */
static bool cross_revision(struct walker *walker)
{
    struct view *view = walker->view;
    walker->table = NOWHERE;
    while (walker->done.at - walker->done.good < MOST_TEXT) {
        int byte = byte_at(view, walker->done.at);
        if (byte == '%' && walker->table != NOWHERE && HAS(view, walker->done.at, "%%EOF")) {
            walker->done.good = walker->done.at = past_line_end(view, walker->done.at + 5);
            return true;
        }
        if (byte == '%') {
            if (walker->done.at && walker->done.at % SECTOR == 0 && HAS(view, walker->done.at, "%PDF-"))
                return false;
            walker->done.at = past_comment(view, walker->done.at);
        } else if (byte == '(') {
            cross_string(walker);
        } else if (byte == '/' || is_word_byte(byte)) {
            if (!take_word(walker))
                return false;
        } else if (byte > ' ' || is_space(byte) || (byte == 0 && view_be(view, walker->done.at, 8))) {
            walker->done.at++;
        } else {
            return false;
        }
    }
    return false;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    SCRATCH(pool);
    struct walker walker = {.pool = &pool, .view = view, .result = result, .thorough = thorough};
    walker.done = (struct progress){.unchecked = NOWHERE, .opaque = NOWHERE, .captured = NO_TIME};
    walker.length = NOWHERE;
    trail_resume(view, &pdf_type, &walker.done, sizeof walker.done);
    bool sound = true;
    /* Each update has an end mark of its own, and so has the first page of a linearised file. */
    while ((sound = cross_revision(&walker)) && opens_section(view, walker.done.at))
        continue;
    /* Readers forgive a wrong startxref, but where the size is not known it means that bytes are missing. */
    sound = sound && walker.table &&
            (past_spaces(view, walker.done.at) == view->size ||
             (walker.table < walker.done.at && opens_section(view, walker.table)));
    result->captured = walker.done.captured;
    result->proved = walker.done.proved;
    result->anchor = MAX(result->anchor, walker.done.proved);
    result->fault = result->fault == NOWHERE ? walker.done.at : result->fault;
    result->vouched = !walker.done.stepped_over;
    if (sound && (walker.done.encrypted || walker.done.opaque == NOWHERE))
        measure_whole(view, result, walker.done.at, walker.done.at);
    else if (walker.done.has_content)
        measure_broken(view, result, sound ? walker.done.opaque : walker.done.good, walker.done.unchecked);
}

/* Readers look for the header in all of the first kilobyte. */
static bool excuses(struct view *view)
{
    return FIND(view, 1, KIB, "%PDF-") != NOWHERE;
}

const struct carver pdf_carver = {
    .family = "pdf",
    FIRST_BYTES("%"),
    .extensions = "pdf ",
    .searchable = true,
    .recognise = recognise,
    .excuses = excuses,
    .measure = measure,
};
