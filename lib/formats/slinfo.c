#include "lib/formats/slinfo.h"

#include <ctype.h>
#include <stdlib.h>

enum {
    MOST_WORDS = 16,
    LONGEST_LINE = 1024,
};

static bool parse_number(enum slinfo_kind kind, const char *word, uint64_t *number)
{
    if (kind != SLINFO_LAYER) {
        word += *word == '#';
        return fatsl_parse_number(word, strlen(word), number);
    }
    char *end = NULL;
    *number = strtoul(word, &end, 10);
    return isdigit((unsigned char)*word) && !*end && *number > 0 && *number < FATSL_LAYERS;
}

static const char *format_line(struct pool *pool, const struct slinfo_line *line)
{
    char digits[FATSL_NAME_SIZE];
    if (line->kind == SLINFO_LAYER)
        return pool_format(pool, "T %" PRIu64 " %s", line->number, line->name);
    fatsl_format_number(line->number, digits);
    return line->kind == SLINFO_INDEX ? pool_format(pool, "P %s", digits)
                                      : pool_format(pool, "E %s %s", digits, line->name);
}

static struct slinfo_line parse_line(struct pool *pool, const char *text, size_t size, bool *other_style)
{
    struct slinfo_line line = {.kind = SLINFO_UNREADABLE, .name = "", .text = text, .size = size};
    char copy[LONGEST_LINE];
    char *words[MOST_WORDS];
    if (size >= sizeof copy || memchr(text, 0, size))
        return line;
    memcpy(copy, text, size);
    copy[size] = '\0';
    size_t count = text_split(copy, words, MOST_WORDS);
    int letter = count && !words[0][1] ? toupper((unsigned char)words[0][0]) : 0;
    if (!count || words[0][0] == '#' || (isalpha(letter) && !strchr("TEP", letter)))
        line.kind = SLINFO_OTHER;
    if (!letter || !strchr("TEP", letter) || count > MOST_WORDS ||
        (letter == SLINFO_INDEX ? count != 2 : count < 3) ||
        !parse_number((enum slinfo_kind)letter, words[1], &line.number))
        return line;
    line.kind = (enum slinfo_kind)letter;
    for (size_t i = 2; i < count; i++)
        line.name = pool_format(pool, "%s%s%s", line.name, i > 2 ? " " : "", words[i]);
    for (const char *digit = words[1]; *digit; digit++)
        *other_style |= islower((unsigned char)*digit) != 0;
    *other_style |= text[0] != letter || memchr(text, '\t', size);
    return line;
}

struct slinfo slinfo_parse(struct pool *pool, const uint8_t *bytes, size_t size)
{
    struct slinfo info = {0};
    struct buffer text = text_decode_file(pool, bytes, size, &info.encoding);
    info.other_style = text.count && memchr(text.at, '\r', text.count);
    size_t index = 0;
    size_t length = 0;
    for (const char *line; (line = text_next_line(&text, &index, &length));)
        PUSH(pool, &info.lines, parse_line(pool, line, length, &info.other_style));
    return info;
}

static bool is_plain_text(const struct slinfo_line *line)
{
    for (size_t index = 0; index < line->size;) {
        uint32_t character = utf8_next(line->text, line->size, &index);
        if (character == NOT_UTF8 || (character < ' ' && character != '\t'))
            return false;
    }
    return true;
}

/* The driver must not trip over a line that we keep: it goes behind a '#' if it could, with its bytes
 * escaped. */
static void append_kept_line(struct pool *pool, struct buffer *text, const struct slinfo_line *line)
{
    bool plain = is_plain_text(line);
    size_t lead = 0;
    while (lead < line->size && isblank((unsigned char)line->text[lead]))
        lead++;
    bool misleading = line->kind == SLINFO_UNREADABLE && lead < line->size &&
                      strchr("EP", line->text[lead]) &&
                      (lead + 1 == line->size || isblank((unsigned char)line->text[lead + 1]));
    if (!plain || misleading)
        buffer_append(pool, text, "# ", 2);
    for (size_t i = 0; i < line->size; i++) {
        char escaped[4];
        bool as_it_is = plain || (line->text[i] >= ' ' && line->text[i] <= '~');
        (void)snprintf(escaped, sizeof escaped, "%%%02X", (uint8_t)line->text[i]);
        buffer_append(pool, text, as_it_is ? line->text + i : escaped, as_it_is ? 1 : 3);
    }
}

struct buffer slinfo_encode(struct pool *pool, const struct slinfo *info)
{
    struct buffer text = {0};
    buffer_append(pool, &text, NULL, 0);
    EACH (line, &info->lines) {
        const char *known = line->kind > SLINFO_UNREADABLE ? format_line(pool, line) : NULL;
        if (known)
            buffer_append(pool, &text, known, strlen(known));
        else
            append_kept_line(pool, &text, line);
        buffer_append(pool, &text, "\n", 1);
    }
    return text;
}
