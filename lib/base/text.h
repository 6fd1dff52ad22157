/* Turning bytes from a disk into text that is safe in a path, a page or a terminal, and back. */
#ifndef LIB_BASE_TEXT_H
#define LIB_BASE_TEXT_H

#include "lib/base/pool.h"

#define NOT_UTF8 UINT32_MAX

/* Decodes the character at `*index` and steps past it; gives NOT_UTF8 and steps one byte if it is bad. */
uint32_t utf8_next(const char *text, size_t size, size_t *index);
/* Writes up to four bytes and returns their number. A lone surrogate gets its three-byte form. */
size_t utf8_put(char *out, uint32_t character);

/*
 * Percent-escapes control characters, text-direction overrides, bytes that are not UTF-8 and the ASCII
 * characters in `also`. The result is valid UTF-8; the first form cuts it to fit `capacity`.
 */
void text_escape_into(char *out, size_t capacity, const char *raw, size_t size, const char *also);
char *text_escape(struct pool *pool, const char *raw, size_t size, const char *also);
/* A file name as one component of a path: escapes '/' too, and the names "." and "..". */
char *text_escape_name(struct pool *pool, const char *raw, size_t size);

/* Lone surrogates survive the way there and back. `out` has room for 3 * count + 1 bytes. */
size_t utf16_to_utf8(const uint16_t *units, size_t count, char *out);
/* Returns the number of units that the whole text needs, and stores at most `capacity` of them. */
size_t utf8_to_utf16(const char *text, size_t size, uint16_t *units, size_t capacity);

uint32_t character_upper(uint32_t character);
/* A copy in upper case. */
char *text_upper(struct pool *pool, const char *text);

/* Which differences of letter case a volume ignores in names. */
struct folding {
    enum {
        FOLD_NOTHING,
        FOLD_ASCII, /* but for a letter after another script's, which may be half of a character */
        FOLD_UNICODE,
    } kind;
    const uint16_t *upper; /* the volume's own table of 65,536 characters; NULL for the C library's */
};

/* A copy that is the same for all names that count as one. */
char *text_fold(struct pool *pool, const char *text, struct folding folding);

/* What follows the last dot, or "". */
const char *text_extension(const char *name);
/* `name` with `suffix` before its extension, and its stem cut so that all fits in `limit` bytes. */
char *text_with_suffix(struct pool *pool, const char *name, const char *suffix, size_t limit);

enum text_encoding {
    TEXT_PLAIN,
    TEXT_UTF8_MARKED,
    TEXT_UTF16,
    TEXT_UTF32,
};

/* The text of a file as an editor saved it, in UTF-8 and without a byte-order mark. */
struct buffer text_decode_file(struct pool *pool, const uint8_t *bytes, size_t size,
                               enum text_encoding *encoding);
/* The line at `*index` without its end (LF, CRLF or CR), or NULL after the last. Steps past it. */
const char *text_next_line(const struct buffer *text, size_t *index, size_t *length);
/* Cuts a line into its words at any kind of blank, in place. Returns their number, even past `most`. */
size_t text_split(char *line, char **words, size_t most);

/* "3 files", "1 file". */
const char *plural(uint64_t count);

/* "512 bytes", "1.4 MiB" */
const char *size_in_words(struct pool *pool, uint64_t size);

#endif
