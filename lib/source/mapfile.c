#include "lib/source/mapfile.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "lib/base/io.h"
#include "lib/base/limits.h"
#include "lib/base/text.h"
#include "lib/source/ddrescue.h"

/* No medium reaches this far, and a shift cannot make it overflow. */
#define FURTHEST (UINT64_C(1) << 62)

enum {
    FIELDS = 3,
    LONGEST_LINE = 256
};

struct parser {
    const char *name;
    size_t line;
    bool past_status;
    size_t blocks;
    struct pool *pool;
    struct ranges read;
    struct ranges unread;
    struct ranges bad;
    struct ranges failed;
    int64_t shift;
};

static enum salvor_status refuse(const struct parser *parser, const char *problem, const char *word)
{
    return fail(SALVOR_ERROR_INPUT, "%s, line %zu: %s '%s'", parser->name, parser->line, problem, word);
}

static bool is_status(const char *word, const char *choices)
{
    return word[0] && !word[1] && strchr(choices, word[0]);
}

static bool parse_number(const char *word, uint64_t *value)
{
    char *end = NULL;
    errno = 0;
    *value = strtoull(word, &end, 0);
    return isdigit((unsigned char)*word) && !*end && !errno && *value <= INT64_MAX;
}

static enum salvor_status parse_block(struct parser *parser, char **words, size_t count)
{
    uint64_t position = 0;
    uint64_t size = 0;
    if (count != FIELDS)
        return refuse(parser, "expected a position, a size and a status in the line that starts with",
                      words[0]);
    if (!parse_number(words[0], &position))
        return refuse(parser, "the position must be a number of bytes, not", words[0]);
    if (!parse_number(words[1], &size))
        return refuse(parser, "the size must be a number of bytes, not", words[1]);
    if (!is_status(words[2], "?*/-+"))
        return refuse(parser, "the status must be one of ? * / - +, not", words[2]);
    int64_t start = (int64_t)MIN(position, FURTHEST) - parser->shift;
    int64_t end = (int64_t)MIN(position + size, FURTHEST) - parser->shift;
    struct range block = {(uint64_t)MAX(start, INT64_C(0)), (uint64_t)MAX(end, INT64_C(0))};
    ranges_push(parser->pool, words[2][0] == '+' ? &parser->read : &parser->unread, block.start, block.end);
    if (words[2][0] == '-')
        ranges_push(parser->pool, &parser->bad, block.start, block.end);
    if (is_status(words[2], "*/"))
        ranges_push(parser->pool, &parser->failed, block.start, block.end);
    parser->blocks++;
    return SALVOR_OK;
}

static enum salvor_status parse_line(struct parser *parser, const char *text, size_t length)
{
    const char *comment = memchr(text, '#', length);
    if (comment && !parser->blocks &&
        !ddrescue_find_shift(comment, length - (size_t)(comment - text), &parser->shift))
        return fail(SALVOR_ERROR_INPUT, "%s, line %zu: the value of ddrescue's -i or -o cannot be read",
                    parser->name, parser->line);
    length = comment ? (size_t)(comment - text) : length;
    char line[LONGEST_LINE];
    if (length >= sizeof line || memchr(text, 0, length))
        return fail(SALVOR_ERROR_INPUT, "%s, line %zu: this is not a line of a ddrescue mapfile",
                    parser->name, parser->line);
    memcpy(line, text, length);
    line[length] = '\0';
    char *words[FIELDS];
    size_t count = text_split(line, words, FIELDS);
    if (!count)
        return SALVOR_OK;

    /* The status line has a sign in second place, where a block has its size. */
    bool first = !parser->past_status;
    parser->past_status = true;
    uint64_t position = 0;
    if (first && count >= 2 && count <= FIELDS && is_status(words[1], "?*/-FGfg+") &&
        parse_number(words[0], &position))
        return SALVOR_OK;
    return parse_block(parser, words, count);
}

enum salvor_status mapfile_parse(struct pool *pool, const char *name, const uint8_t *bytes, size_t size,
                                 uint64_t image_size, struct mapfile *map)
{
    SCRATCH(scratch);
    enum text_encoding encoding;
    struct buffer text = text_decode_file(&scratch, bytes, size, &encoding);
    struct parser parser = {.name = name, .pool = &scratch};
    size_t index = 0;
    size_t length = 0;
    for (const char *line; (line = text_next_line(&text, &index, &length));) {
        parser.line++;
        TRY(parse_line(&parser, line, length));
    }
    if (!parser.blocks)
        return fail(SALVOR_ERROR_INPUT, "%s lists no blocks; is it the mapfile that ddrescue wrote?", name);

    /* Where blocks overlap, doubt wins. */
    ranges_normalise(&parser.read);
    *map = (struct mapfile){.unread = ranges_invert(pool, &parser.read, 0, image_size),
                            .read_end = parser.read.count ? LAST(&parser.read)->end : 0,
                            .shift = parser.shift};
    EACH (range, &parser.unread)
        ranges_push(pool, &map->unread, range->start, MIN(range->end, image_size));
    EACH (range, &parser.bad)
        ranges_push(pool, &map->bad, range->start, MIN(range->end, image_size));
    EACH (range, &parser.failed)
        ranges_push(pool, &map->failed, range->start, MIN(range->end, image_size));
    ranges_normalise(&map->failed);
    ranges_normalise(&map->unread);
    ranges_normalise(&map->bad);
    return SALVOR_OK;
}

enum salvor_status mapfile_read(struct pool *pool, const char *path, uint64_t image_size, struct mapfile *map)
{
    SCRATCH(scratch);
    struct buffer content;
    TRY(io_read_file(&scratch, path, "mapfile", LIMIT_MAPFILE_SIZE, &content));
    return mapfile_parse(pool, path, content.at, content.count, image_size, map);
}

static void append_text(struct pool *pool, struct buffer *text, const char *more)
{
    buffer_append(pool, text, more, strlen(more));
}

struct buffer mapfile_encode(struct pool *pool, const struct ranges *read, const struct ranges *bad,
                             const struct ranges *failed, uint64_t size)
{
    static const char statuses[] = "+-*?";
    const struct ranges *const sets[] = {read, bad, failed};
    struct buffer blocks = {0};
    bool finished = true;
    for (uint64_t at = 0, end; at < size; at = end) {
        size_t set = 0;
        for (end = size; set < COUNT_OF(sets); set++) {
            struct range next = {end, end};
            ranges_next(sets[set], at, end, &next);
            end = next.start == at ? next.end : next.start;
            if (next.start == at)
                break;
        }
        char status = statuses[set];
        finished &= status == '+' || status == '-';
        char line[LONGEST_LINE];
        (void)snprintf(line, sizeof line, "0x%08" PRIX64 "  0x%08" PRIX64 "  %c\n", at, end - at, status);
        append_text(pool, &blocks, line);
    }
    struct buffer text = {0};
    append_text(
        pool, &text,
        "# Mapfile for GNU ddrescue. Created by salvor\n# current_pos  current_status  current_pass\n");
    append_text(pool, &text,
                finished ? "0x00000000     +               1\n" : "0x00000000     ?               1\n");
    append_text(pool, &text, "#      pos        size  status\n");
    buffer_append(pool, &text, blocks.at, blocks.count);
    return text;
}
