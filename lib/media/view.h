/* What every parser of files needs from a view: matching, searching, integers, checksums and dates. */
#ifndef LIB_MEDIA_VIEW_H
#define LIB_MEDIA_VIEW_H

#include "lib/case/content.h"

/* Whether a string literal, which may hold NULs, stands at `bytes` or at a position of the view. */
#define OPENS(bytes, literal) (memcmp(bytes, literal, sizeof(literal) - 1) == 0)
#define HAS(view, position, literal) view_matches(view, position, literal, sizeof(literal) - 1)
/* Where the literal first lies wholly within [from, to), or NOWHERE. */
#define FIND(view, from, to, literal) view_find(view, from, to, literal, sizeof(literal) - 1)

bool view_matches(struct view *view, uint64_t position, const char *text, size_t size);
uint64_t view_find(struct view *view, uint64_t from, uint64_t to, const char *text, size_t size);
/* Where as many zeros as a sector holds first lie within [from, to), or NOWHERE. */
uint64_t view_find_zeros(struct view *view, uint64_t from, uint64_t to);
/* Copies bytes that must outlast the next read. Zeros stand for what the view lacks; says if it had all. */
bool view_copy(struct view *view, uint64_t position, void *out, size_t size);
/* An integer of up to eight bytes, or 0 past the end of the view. */
uint64_t view_be(struct view *view, uint64_t position, size_t size);
uint64_t view_le(struct view *view, uint64_t position, size_t size);
/* Like view_some(), but stops at `end`. */
const uint8_t *view_some_before(struct view *view, uint64_t position, uint64_t end, size_t *size);
/* The first position in [from, to) that does not hold `fill`; else `to`, or the end of the view. */
uint64_t view_skip(struct view *view, uint64_t from, uint64_t to, uint8_t fill);
/* `to`, less the blank sectors that end [from, to). */
uint64_t view_trim_blank(struct view *view, uint64_t from, uint64_t to);
/* The CRC-32 of the bytes, or NOWHERE if they are not all there. */
uint64_t view_crc32(struct view *view, uint64_t position, uint64_t size);

bool is_printable(const uint8_t *bytes, size_t size);
/* Whether `words`, each of which has a space after it, include the `size` bytes of `word`. */
bool is_listed(const char *words, const void *word, size_t size);

/* A date whose digits run from year to second, with or without separators. The time of day is optional. */
int64_t view_date(struct view *view, uint64_t position, uint64_t size);
/* Seconds since 1970 as a capture date; NO_TIME for what an unset clock or a wild field gives. */
int64_t plausible_date(int64_t seconds);
/* The same for a time of Windows, in tenths of a microsecond since 1601. */
int64_t windows_date(uint64_t ticks);

#endif
