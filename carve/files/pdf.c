/*
 * PDF: text with binary streams in it, up to an end mark that no update follows. The walk reads tokens and
 * builds no objects: it needs only to tell a stream's bytes, which may hold anything, from the rest.
 */
#include <stdlib.h>

#include "carve/files/inflate.h"
#include "carve/files/jpeg.h"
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

struct walker {
    struct pool *pool;
    struct view *view;
    struct measure *result;
    bool thorough;
    struct inflater inflater;
    uint64_t at;
    uint64_t good;      /* the end of the last whole object, or the place of the damage in a stream */
    uint64_t unchecked; /* the first stream whose end had to be searched for */
    uint64_t opaque;    /* the first that should open as zlib's do and does not: encrypted, or else damaged */
    uint64_t table;     /* what the last startxref said */
    bool encrypted;
    bool has_content;
    char previous[WORD_SIZE];
    /* Of the object in hand. */
    uint64_t length;
    enum stream_filter filter;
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
    if (strcmp(walker->previous, "/CreationDate") == 0 && walker->result->captured == NO_TIME)
        walker->result->captured = view_date(view, walker->at + (HAS(view, walker->at, "(D:") ? 3 : 1), 14);
    uint64_t depth = 0;
    do {
        int byte = byte_at(view, walker->at);
        if (byte < 0)
            return;
        depth = depth + (byte == '(') - (byte == ')');
        walker->at += byte == '\\' ? 2 : 1;
    } while (depth > 0 && walker->at - walker->good < MOST_TEXT);
}

/* Where the compressed data in [start, end) is damaged, or NOWHERE. Moves `walker->at` past what was good. */
static uint64_t check_stream(struct walker *walker, uint64_t start, uint64_t end)
{
    struct view *view = walker->view;
    if (walker->filter == FILTER_JPEG && HAS(view, start, "\xFF\xD8\xFF")) {
        struct jpeg_picture picture = jpeg_walk(view, start, walker->thorough);
        walker->at = MIN(picture.end, end);
        return picture.complete || picture.end >= end ? NOWHERE : picture.end;
    }
    if (walker->filter != FILTER_FLATE || HAS(view, past_spaces(view, start), "endstream"))
        return NOWHERE;
    uint64_t header = view_be(view, start, 2);
    if ((header & 0x8F20) != 0x0800 || header % 31 != 0)
        walker->opaque = MIN(walker->opaque, start);
    if (walker->opaque != NOWHERE)
        return NOWHERE;
    inflater_start(walker->pool, &walker->inflater, WRAPPER_ZLIB);
    enum inflate_verdict verdict = inflater_feed(&walker->inflater, view, start, end);
    /* Writers may leave a stream unclosed, and readers do not mind; but zeros in it are damage. */

    if (verdict == INFLATE_HUNGRY && walker->inflater.position == view->size)
        return view->size;
    if (verdict == INFLATE_HUNGRY)
        return view_find_zeros(view, start, walker->inflater.position);
    walker->at = walker->inflater.position;
    return verdict == INFLATE_BROKEN ? walker->at : NOWHERE;
}

static bool cross_stream(struct walker *walker)
{
    struct view *view = walker->view;
    uint64_t start = past_line_end(view, view_skip(view, walker->at, walker->at + MOST_BLANKS, ' '));
    bool sized =
        walker->length < view->size && HAS(view, past_spaces(view, start + walker->length), "endstream");
    uint64_t end = start + (sized ? walker->length : MOST_UNSIZED_STREAM);
    walker->at = start;
    uint64_t fault = check_stream(walker, start, end);
    if (fault != NOWHERE || (!sized && walker->at == start))
        walker->unchecked = MIN(walker->unchecked, start);
    if (fault != NOWHERE) {
        walker->good = view_trim_blank(view, start, fault);
        walker->has_content |= walker->good > start + SECTOR;
        return false;
    }
    walker->at = sized ? end : FIND(view, walker->at, end, "endstream");
    walker->has_content |= walker->at != NOWHERE;
    return walker->at != NOWHERE;
}

/* Reads a keyword, a number or a name. */
static bool take_word(struct walker *walker)
{
    char word[WORD_SIZE] = {0};
    size_t size = 0;
    do {
        if (size < sizeof word - 1)
            word[size++] = (char)byte_at(walker->view, walker->at);
    } while (is_word_byte(byte_at(walker->view, ++walker->at)) && walker->at - walker->good < MOST_TEXT);
    bool sound = true;
    if (strcmp(walker->previous, "/Length") == 0) {
        walker->length = strtoull(word, NULL, 10);
    } else if (strcmp(walker->previous, "startxref") == 0) {
        walker->table = strtoull(word, NULL, 10);
    } else if (strcmp(walker->previous, "/Filter") == 0) {
        walker->filter = strcmp(word, "/DCTDecode") == 0 ? FILTER_JPEG : FILTER_OTHER;
        walker->filter = strcmp(word, "/FlateDecode") == 0 ? FILTER_FLATE : walker->filter;
    } else if (strcmp(word, "endobj") == 0) {
        walker->good = walker->at;
        walker->length = NOWHERE;
        walker->filter = FILTER_OTHER;
    } else if (strcmp(word, "stream") == 0) {
        sound = cross_stream(walker);
    }
    walker->encrypted |= strcmp(word, "/Encrypt") == 0;
    memcpy(walker->previous, word, sizeof word);
    return sound;
}

/* Walks up to and over the next end mark, and says whether it got there. */
static bool cross_revision(struct walker *walker)
{
    struct view *view = walker->view;
    walker->table = NOWHERE;
    while (walker->at - walker->good < MOST_TEXT) {
        int byte = byte_at(view, walker->at);
        if (byte == '%' && walker->table != NOWHERE && HAS(view, walker->at, "%%EOF")) {
            walker->good = walker->at = past_line_end(view, walker->at + 5);
            return true;
        }
        if (byte == '%') {
            if (walker->at && walker->at % SECTOR == 0 && HAS(view, walker->at, "%PDF-"))
                return false;
            walker->at = past_comment(view, walker->at);
        } else if (byte == '(') {
            cross_string(walker);
        } else if (byte == '/' || is_word_byte(byte)) {
            if (!take_word(walker))
                return false;
        } else if (byte > ' ' || is_space(byte) || (byte == 0 && view_be(view, walker->at, 8))) {
            walker->at++;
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
    walker.unchecked = walker.opaque = walker.length = NOWHERE;
    bool sound = true;
    /* Each update has an end mark of its own, and so has the first page of a linearised file. */
    while ((sound = cross_revision(&walker)) && opens_section(view, walker.at))
        continue;
    /* Readers forgive a wrong startxref, but where the size is not known it means that bytes are missing. */
    sound = sound && walker.table &&
            (past_spaces(view, walker.at) == view->size ||
             (walker.table < walker.at && opens_section(view, walker.table)));
    if (sound && (walker.encrypted || walker.opaque == NOWHERE))
        measure_whole(view, result, walker.at, walker.at);
    else if (walker.has_content)
        measure_broken(view, result, sound ? walker.opaque : walker.good, walker.unchecked);
}

const struct carver pdf_carver = {
    .family = "pdf",
    FIRST_BYTES("%"),
    .extensions = "pdf ",
    .recognise = recognise,
    .measure = measure,
};
