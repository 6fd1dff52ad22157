#include "lib/media/view.h"

#include <zlib.h>

#include "lib/base/clock.h"

bool view_matches(struct view *view, uint64_t position, const char *text, size_t size)
{
    const uint8_t *bytes = view_at(view, position, size);
    return bytes && memcmp(bytes, text, size) == 0;
}

const uint8_t *view_some_before(struct view *view, uint64_t position, uint64_t end, size_t *size)
{
    *size = 0;
    if (position >= end)
        return NULL;
    const uint8_t *bytes = view_some(view, position, size);
    *size = MIN(*size, MIN(end - position, VIEW_WINDOW));
    return bytes;
}

uint64_t view_find(struct view *view, uint64_t from, uint64_t to, const char *text, size_t size)
{
    /* The first read makes the window hold a whole match, so that every round moves on. */
    while (fits(from, size, to) && view_at(view, from, size)) {
        size_t count = 0;
        const uint8_t *bytes = view_some_before(view, from, to, &count);
        const uint8_t *match = bytes ? memmem(bytes, count, text, size) : NULL;
        if (match)
            return from + (uint64_t)(match - bytes);
        from += count - size + 1;
    }
    return NOWHERE;
}

uint64_t view_find_zeros(struct view *view, uint64_t from, uint64_t to)
{
    static const char zeros[SECTOR];
    return view_find(view, from, to, zeros, sizeof zeros);
}

bool view_copy(struct view *view, uint64_t position, void *out, size_t size)
{
    size_t present = position < view->size ? MIN(size, view->size - position) : 0;
    const uint8_t *bytes = present ? view_at(view, position, present) : NULL;
    memset(out, 0, size);
    if (bytes)
        memcpy(out, bytes, present);
    return bytes && present == size;
}

uint64_t view_be(struct view *view, uint64_t position, size_t size)
{
    const uint8_t *bytes = view_at(view, position, size);
    uint64_t value = 0;
    for (size_t i = 0; bytes && i < size; i++)
        value = value << 8 | bytes[i];
    return value;
}

uint64_t view_le(struct view *view, uint64_t position, size_t size)
{
    return size ? __builtin_bswap64(view_be(view, position, size)) >> (64 - 8 * size) : 0;
}

uint64_t view_skip(struct view *view, uint64_t from, uint64_t to, uint8_t fill)
{
    size_t count = 0;
    for (const uint8_t *bytes; (bytes = view_some_before(view, from, to, &count)); from += count) {
        if (bytes[0] == fill && is_uniform(bytes, count))
            continue;
        while (*bytes++ == fill)
            from++;
        break;
    }
    return from;
}

uint64_t view_trim_blank(struct view *view, uint64_t from, uint64_t to)
{
    to = MIN(to, view->size);
    while (to > from) {
        /* One read serves the many sectors before `to`. */
        uint64_t start = MAX(from, round_down(to - 1, 16 * SECTOR));
        const uint8_t *bytes = view_at(view, start, to - start);
        while (to > start) {
            uint64_t sector = MAX(start, round_down(to - 1, SECTOR));
            if (!bytes || !is_blank(bytes + (sector - start), to - sector))
                return to;
            to = sector;
        }
    }
    return to;
}

uint64_t view_crc32(struct view *view, uint64_t position, uint64_t size)
{
    if (!fits(position, size, view->size))
        return NOWHERE;
    uint64_t end = position + size;
    uLong crc = 0;
    size_t count = 0;
    for (const uint8_t *bytes; (bytes = view_some_before(view, position, end, &count)); position += count)
        crc = crc32_z(crc, bytes, count);
    return position == end ? crc : NOWHERE;
}

bool is_printable(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (bytes[i] < ' ' || bytes[i] > '~')
            return false;
    return true;
}

bool is_listed(const char *words, const void *word, size_t size)
{
    for (const char *end; (end = strchr(words, ' ')); words = end + 1)
        if ((size_t)(end - words) == size && memcmp(words, word, size) == 0)
            return true;
    return false;
}

int64_t view_date(struct view *view, uint64_t position, uint64_t size)
{
    char text[24] = {0};
    view_copy(view, position, text, MIN(size, sizeof text - 1));
    int parts[6] = {0};
    const char *at = text;
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (i > 0 && *at && strchr(":-/T ", *at))
            at++;
        size_t width = i ? 2 : 4;
        if (strspn(at, "0123456789") < width)
            break;
        while (width--)
            parts[i] = parts[i] * 10 + (*at++ - '0');
    }
    return time_from_parts(parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]);
}

int64_t plausible_date(int64_t seconds)
{
    return seconds > 0 && seconds < time_from_parts(2108, 1, 1, 0, 0, 0) ? seconds : NO_TIME;
}

int64_t windows_date(uint64_t ticks)
{
    const uint64_t ticks_per_second = 10000000;
    const int64_t seconds_before_1970 = 11644473600;
    return plausible_date((int64_t)(ticks / ticks_per_second) - seconds_before_1970);
}
