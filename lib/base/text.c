#include "lib/base/text.h"

#include <locale.h>
#include <pthread.h>
#include <wchar.h>
#include <wctype.h>

#include "lib/base/bytes.h"

enum {
    SURROGATE_HIGH = 0xD800,
    SURROGATE_LOW = 0xDC00,
    SURROGATE_END = 0xE000,
    PLANE_SIZE = 0x10000,
    UNICODE_END = 0x110000,
    REPLACEMENT = 0xFFFD,
    LONGEST_EXTENSION = 16,
};

/* Like utf8_next(), but lets the three-byte form of a lone surrogate through. */
static uint32_t next_code_point(const char *text, size_t size, size_t *index)
{
    static const uint32_t least[] = {0, 0x80, 0x800, PLANE_SIZE};
    const uint8_t *bytes = (const uint8_t *)text + (*index)++;
    if (bytes[0] < 0x80)
        return bytes[0];
    size_t more = bytes[0] >= 0xF0 ? 3 : bytes[0] >= 0xE0 ? 2 : 1;
    if (bytes[0] < 0xC2 || bytes[0] > 0xF4 || more > size - *index)
        return NOT_UTF8;
    uint32_t character = bytes[0] & (0x3FU >> more);
    for (size_t i = 1; i <= more; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return NOT_UTF8;
        character = character << 6 | (bytes[i] & 0x3FU);
    }
    if (character < least[more] || character >= UNICODE_END)
        return NOT_UTF8;
    *index += more;
    return character;
}

uint32_t utf8_next(const char *text, size_t size, size_t *index)
{
    size_t start = *index;
    uint32_t character = next_code_point(text, size, index);
    if (character < SURROGATE_HIGH || character >= SURROGATE_END)
        return character;
    *index = start + 1;
    return NOT_UTF8;
}

size_t utf8_put(char *out, uint32_t character)
{
    static const uint8_t lead[] = {0, 0xC0, 0xE0, 0xF0};
    size_t more = character < 0x80 ? 0 : character < 0x800 ? 1 : character < PLANE_SIZE ? 2 : 3;
    out[0] = (char)(lead[more] | character >> 6 * more);
    for (size_t i = 1; i <= more; i++)
        out[i] = (char)(0x80 | (character >> 6 * (more - i) & 0x3F));
    return more + 1;
}

static bool needs_escape(uint32_t character, const char *also)
{
    if (character < 0x80)
        return character < ' ' || character == 0x7F || strchr(also, (int)character);
    bool separates_or_reorders =
        (character >= 0x2028 && character <= 0x202E) || (character >= 0x2066 && character <= 0x2069);
    bool barred_from_xml = character == 0xFFFE || character == 0xFFFF;
    return character < 0xA0 || character == NOT_UTF8 || separates_or_reorders || barred_from_xml;
}

void text_escape_into(char *out, size_t capacity, const char *raw, size_t size, const char *also)
{
    size_t used = 0;
    for (size_t index = 0; index < size;) {
        size_t start = index;
        bool escape = needs_escape(utf8_next(raw, size, &index), also);
        if (used + (index - start) * (escape ? 3 : 1) >= capacity)
            break;
        for (size_t i = start; i < index; i++) {
            if (escape)
                used += (size_t)snprintf(out + used, capacity - used, "%%%02X", (uint8_t)raw[i]);
            else
                out[used++] = raw[i];
        }
    }
    out[used] = '\0';
}

char *text_escape(struct pool *pool, const char *raw, size_t size, const char *also)
{
    size_t capacity = size + 1;
    for (size_t index = 0; index < size;) {
        size_t start = index;
        if (needs_escape(utf8_next(raw, size, &index), also))
            capacity += 2 * (index - start);
    }
    char *text = pool_alloc(pool, capacity, 1);
    text_escape_into(text, capacity, raw, size, also);
    return text;
}

char *text_escape_name(struct pool *pool, const char *raw, size_t size)
{
    bool only_dots = size > 0 && size <= 2 && memcmp(raw, "..", size) == 0;
    return text_escape(pool, raw, size, only_dots ? "." : "/");
}

static uint32_t utf16_next(const uint16_t *units, size_t count, size_t *index)
{
    uint32_t unit = units[(*index)++];
    if (unit < SURROGATE_HIGH || unit >= SURROGATE_LOW || *index == count || units[*index] < SURROGATE_LOW ||
        units[*index] >= SURROGATE_END)
        return unit;
    return PLANE_SIZE + ((unit - SURROGATE_HIGH) << 10) + ((uint32_t)units[(*index)++] - SURROGATE_LOW);
}

size_t utf16_to_utf8(const uint16_t *units, size_t count, char *out)
{
    size_t size = 0;
    for (size_t index = 0; index < count;)
        size += utf8_put(out + size, utf16_next(units, count, &index));
    out[size] = '\0';
    return size;
}

size_t utf8_to_utf16(const char *text, size_t size, uint16_t *units, size_t capacity)
{
    size_t count = 0;
    for (size_t index = 0; index < size; count++) {
        uint32_t character = next_code_point(text, size, &index);
        if (character == NOT_UTF8)
            character = REPLACEMENT;
        if (character >= PLANE_SIZE) {
            if (count < capacity)
                units[count] = (uint16_t)(SURROGATE_HIGH + ((character - PLANE_SIZE) >> 10));
            count++;
            character = SURROGATE_LOW + (character & 0x3FF);
        }
        if (count < capacity)
            units[count] = (uint16_t)character;
    }
    return count;
}

static locale_t unicode_locale;
static pthread_once_t unicode_locale_once = PTHREAD_ONCE_INIT;

static void load_unicode_locale(void)
{
    unicode_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

uint32_t character_upper(uint32_t character)
{
    if (character < 0x80)
        return character >= 'a' && character <= 'z' ? character - 'a' + 'A' : character;
    pthread_once(&unicode_locale_once, load_unicode_locale);
    if (!unicode_locale || character >= PLANE_SIZE)
        return character;
    /* Windows folds only letters that form a pair: the dotless i is no other way to write an I. */
    wint_t upper = towupper_l(character, unicode_locale);
    return towlower_l(upper, unicode_locale) == character ? upper : character;
}

static unsigned character_width(uint32_t character)
{
    pthread_once(&unicode_locale_once, load_unicode_locale);
    if (character < 0x80 || character == NOT_UTF8 || !unicode_locale)
        return 1;
    locale_t before = uselocale(unicode_locale);
    int width = wcwidth((wchar_t)character);
    uselocale(before);
    return width < 0 ? 1 : (unsigned)width;
}

size_t salvor_line_length(const char *text, unsigned columns)
{
    size_t size = strcspn(text, "\n");
    size_t fitting = 0;
    size_t width = 0;
    for (size_t at = 0; at < size;) {
        if (text[at] == '\033') {
            at += strcspn(text + at, "m") + 1;
            continue;
        }
        if (text[at] == ' ' && at && text[at - 1] != ' ')
            fitting = at;
        width += character_width(utf8_next(text, size, &at));
        if (width > columns && fitting)
            return fitting;
    }
    return size;
}

static uint32_t fold(uint32_t character, uint32_t before, struct folding folding)
{
    if (folding.kind == FOLD_NOTHING || (folding.kind == FOLD_ASCII && (character | before) >= 0x80))
        return character;
    if (folding.upper && character < PLANE_SIZE && folding.upper[character])
        return folding.upper[character];
    return character_upper(character);
}

char *text_fold(struct pool *pool, const char *text, struct folding folding)
{
    size_t size = strlen(text);
    char *folded = pool_alloc(pool, 3 * size + 1, 1);
    uint32_t before = 0;
    for (size_t index = 0, used = 0; index < size;) {
        uint32_t character = next_code_point(text, size, &index);
        if (character == NOT_UTF8)
            folded[used++] = text[index - 1];
        else
            used += utf8_put(folded + used, fold(character, before, folding));
        before = character;
    }
    return folded;
}

char *text_upper(struct pool *pool, const char *text)
{
    return text_fold(pool, text, (struct folding){FOLD_UNICODE});
}

const char *text_extension(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? dot + 1 : "";
}

char *text_with_suffix(struct pool *pool, const char *name, const char *suffix, size_t limit)
{
    size_t tail = strlen(text_extension(name));
    tail = tail && tail <= LONGEST_EXTENSION && tail + strlen(suffix) + 1 < limit ? tail + 1 : 0;
    size_t stem = strlen(name) - tail;
    size_t kept = MIN(stem, limit - MIN(limit, tail + strlen(suffix)));
    while (kept && kept < stem && ((uint8_t)name[kept] & 0xC0) == 0x80)
        kept--;
    return pool_format(pool, "%.*s%s%s", (int)kept, name, suffix, name + stem);
}

/* The width of a file's code units: from its byte-order mark, or from the zeros in a first ASCII letter. */
static size_t unit_width(const uint8_t *bytes, size_t size, bool *big_endian)
{
    uint32_t little = size >= 4 ? load_le32(bytes) : 0;
    uint32_t big = size >= 4 ? load_be32(bytes) : 0;
    *big_endian = big == 0xFEFF || (big && big < 0x80);
    if (*big_endian || little == 0xFEFF || (little && little < 0x80))
        return 4;
    little = size >= 2 ? load_le16(bytes) : 0;
    big = size >= 2 ? load_be16(bytes) : 0;
    *big_endian = big == 0xFEFF || (big && big < 0x80);
    return *big_endian || little == 0xFEFF || (little && little < 0x80) ? 2 : 1;
}

static struct buffer decode_wide(struct pool *pool, const uint8_t *bytes, size_t size, size_t width,
                                 bool big_endian)
{
    struct buffer text = {0};
    size_t count = size / width;
    RESERVE(pool, &text, 4 * count + 1);
    if (width == 2) {
        uint16_t *units = NEW_ARRAY(pool, uint16_t, count);
        for (size_t i = 0; i < count; i++)
            units[i] = big_endian ? load_be16(bytes + 2 * i) : load_le16(bytes + 2 * i);
        text.count = utf16_to_utf8(units, count, (char *)text.at);
        pool_release(units);
        return text;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t character = big_endian ? load_be32(bytes + 4 * i) : load_le32(bytes + 4 * i);
        text.count +=
            utf8_put((char *)text.at + text.count, character < UNICODE_END ? character : REPLACEMENT);
    }
    return text;
}

struct buffer text_decode_file(struct pool *pool, const uint8_t *bytes, size_t size,
                               enum text_encoding *encoding)
{
    static const uint8_t mark[] = {0xEF, 0xBB, 0xBF};
    bool big_endian = false;
    size_t width = unit_width(bytes, size, &big_endian);
    struct buffer text = {0};
    if (width == 1)
        buffer_append(pool, &text, bytes, size);
    else
        text = decode_wide(pool, bytes, size, width, big_endian);
    *encoding = width == 4 ? TEXT_UTF32 : width == 2 ? TEXT_UTF16 : TEXT_PLAIN;
    while (text.count >= sizeof mark && memcmp(text.at, mark, sizeof mark) == 0) {
        text.at += sizeof mark;
        text.count -= sizeof mark;
        if (width == 1)
            *encoding = TEXT_UTF8_MARKED;
    }
    text.capacity = 0;
    return text;
}

const char *text_next_line(const struct buffer *text, size_t *index, size_t *length)
{
    size_t start = *index;
    size_t end = start;
    if (start >= text->count)
        return NULL;
    while (end < text->count && text->at[end] != '\n' && text->at[end] != '\r')
        end++;
    *length = end - start;
    /* Text that went through two conversions ends its lines in CR CR LF. */
    size_t past = end;
    while (past < text->count && past < end + 2 && text->at[past] == '\r')
        past++;
    *index = past < text->count && text->at[past] == '\n' ? past + 1 : end + 1;
    return (const char *)text->at + start;
}

static bool is_space(uint32_t character)
{
    enum {
        DOS_END_OF_FILE = 0x1A
    };
    return character == ' ' || (character >= '\t' && character <= '\r') || character == DOS_END_OF_FILE ||
           character == 0xA0 || (character >= 0x2000 && character <= 0x200B) || character == 0x202F ||
           character == 0x3000 || character == 0xFEFF;
}

size_t text_split(char *line, char **words, size_t most)
{
    size_t size = strlen(line);
    size_t count = 0;
    bool in_word = false;
    for (size_t index = 0; index < size;) {
        size_t start = index;
        bool space = is_space(utf8_next(line, size, &index));
        if (space)
            line[start] = '\0';
        else if (!in_word && count++ < most)
            words[count - 1] = line + start;
        in_word = !space;
    }
    return count;
}

const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

const char *size_in_words(struct pool *pool, uint64_t size)
{
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    if (size >= 1000 && size < KIB)
        return pool_format(pool, "1,%03" PRIu64 " bytes", size - 1000);
    if (size < KIB)
        return pool_format(pool, "%" PRIu64 " byte%s", size, plural(size));
    size_t unit = 0;
    for (; size >= MIB - KIB / 20; size /= KIB)
        unit++;
    /* Whole numbers only, as the decimal point of printf follows the caller's locale. */
    uint64_t tenths = (size * 10 + KIB / 2) / KIB;
    return pool_format(pool, "%" PRIu64 ".%" PRIu64 " %s", tenths / 10, tenths % 10, units[unit]);
}
