#include "lib/source/mapfile.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>

#include "lib/base/io.h"
#include "lib/base/limits.h"
#include "lib/base/text.h"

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
    ranges_push(parser->pool, words[2][0] == '+' ? &parser->read : &parser->unread, position,
                position + size);
    parser->blocks++;
    return SALVOR_OK;
}

static enum salvor_status parse_line(struct parser *parser, const char *text, size_t length)
{
    const char *comment = memchr(text, '#', length);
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
                                 uint64_t source_size, struct ranges *unread)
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
    *unread = ranges_invert(pool, &parser.read, 0, source_size);
    EACH (range, &parser.unread)
        ranges_push(pool, unread, range->start, MIN(range->end, source_size));
    ranges_normalise(unread);
    return SALVOR_OK;
}

enum salvor_status mapfile_read(struct pool *pool, const char *path, uint64_t source_size,
                                struct ranges *unread)
{
    SCRATCH(scratch);
    struct buffer content;
    TRY(io_read_file(&scratch, path, "mapfile", LIMIT_MAPFILE_SIZE, &content));
    return mapfile_parse(pool, path, content.at, content.count, source_size, unread);
}
