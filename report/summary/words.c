#include "report/summary/words.h"

#include "lib/base/bytes.h"
#include "lib/base/text.h"
#include "lib/formats/format.h"

const char *safe_text(struct pool *pool, const char *raw)
{
    return raw ? text_escape(pool, raw, strlen(raw), "") : NULL;
}

/* Within $'...' a shell reads octal escapes, so any byte can be shown without being obeyed. */
static const char *escaped_word(struct pool *pool, const char *text)
{
    struct buffer word = {0};
    buffer_append(pool, &word, "$'", 2);
    for (const uint8_t *byte = (const uint8_t *)text; *byte; byte++) {
        if (*byte < ' ' || *byte > '~' || strchr("'\\!", *byte))
            buffer_append(pool, &word, pool_format(pool, "\\%03o", *byte), 4);
        else
            buffer_append(pool, &word, byte, 1);
    }
    buffer_append(pool, &word, "'", 1);
    return (const char *)word.at;
}

static const char *quoted_word(struct pool *pool, const char *text)
{
    struct buffer word = {0};
    buffer_append(pool, &word, "'", 1);
    for (; *text; text++)
        buffer_append(pool, &word, *text == '\'' ? "'\\''" : text, *text == '\'' ? 4 : 1);
    buffer_append(pool, &word, "'", 1);
    return (const char *)word.at;
}

const char *shell_word(struct pool *pool, const char *text)
{
    static const char plain[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+.,:@/";
    if (*text && !text[strspn(text, plain)])
        return text;
    return strcmp(safe_text(pool, text), text) == 0 ? quoted_word(pool, text) : escaped_word(pool, text);
}

const char *shell_path(struct pool *pool, const char *path)
{
    return shell_word(pool, *path == '-' ? pool_format(pool, "./%s", path) : path);
}

const char *grouped(struct pool *pool, uint64_t number)
{
    const char *tail = "";
    for (; number >= 1000; number /= 1000)
        tail = pool_format(pool, ",%03" PRIu64 "%s", number % 1000, tail);
    return pool_format(pool, "%" PRIu64 "%s", number, tail);
}

const char *counted(struct pool *pool, uint64_t number, const char *noun)
{
    return pool_format(pool, "%s %s%s", grouped(pool, number), noun, plural(number));
}

const char *access_day(struct pool *pool, const struct file *file)
{
    char time[TIME_TEXT_SIZE];
    const struct format *format = file->volume->number ? format_by_name(file->volume->format) : NULL;
    if (!format || !format->access_is_date || !*time_format(file->accessed, time))
        return NULL;
    return pool_format(pool, "%.10s", time);
}

const char *name_as_found(struct pool *pool, const struct file *file)
{
    const char *slash = strrchr(file->output, '/');
    const char *last = slash ? slash + 1 : file->output;
    if (strlen(last) == file->raw_name_size && memcmp(last, file->raw_name, file->raw_name_size) == 0)
        return NULL;
    const char *name = text_escape(pool, file->raw_name, file->raw_name_size, "");
    return strcmp(name, last) == 0 ? NULL : name;
}
