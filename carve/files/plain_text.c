#include "carve/files/plain_text.h"

enum {
    /* Noise has 28 control characters in so many bytes. */
    LOOK_AHEAD = 256,
    TELLING_CONTROLS = 8,
    TELLING_TEXT = 24,
    MOST_LINE_ENDS = 16,
    FEWEST_LETTERS = 12,
};

static bool is_control(uint8_t byte)
{
    return byte < ' ' && (byte < '\t' || byte > '\r');
}

static bool opens_binary(struct view *view, uint64_t at)
{
    size_t size = MIN(LOOK_AHEAD, view->size - at);
    const uint8_t *bytes = view_at(view, at, size);
    size_t controls = 0;
    for (size_t i = 0; bytes && i < size; i++)
        controls += is_control(bytes[i]);
    return controls >= MIN(size, TELLING_CONTROLS);
}

int plain_text_next(struct view *view, uint64_t *at)
{
    const uint8_t *place = view_at(view, *at, 1);
    if (!place)
        return END_OF_TEXT;
    uint8_t byte = *place;
    if (is_control(byte) && opens_binary(view, *at))
        return END_OF_TEXT;
    ++*at;
    return byte;
}

bool plain_text_pass(struct view *view, uint64_t *at, const char *mark)
{
    size_t size = strlen(mark);
    for (int byte; (byte = plain_text_next(view, at)) != END_OF_TEXT;) {
        if (byte == *mark && view_matches(view, *at - 1, mark, size)) {
            *at += size - 1;
            return true;
        }
    }
    return false;
}

uint64_t plain_text_pass_line_ends(struct view *view, uint64_t at)
{
    for (int i = 0; i < MOST_LINE_ENDS && (HAS(view, at, "\n") || HAS(view, at, "\r\n")); i++)
        at += HAS(view, at, "\n") ? 1 : 2;
    return at;
}

bool plain_text_goes_on(struct view *view, uint64_t at)
{
    const uint8_t *bytes = at % SECTOR ? view_at(view, at, TELLING_TEXT) : NULL;
    bool has_words = false;
    for (size_t i = 0; bytes && i < TELLING_TEXT; i++) {
        if (is_control(bytes[i]) || bytes[i] > '~')
            return false;
        has_words |= bytes[i] > ' ';
    }
    return has_words;
}

bool plain_text_fills(const uint8_t *sector)
{
    if (load_le64(sector) & UINT64_C(0x8080808080808080))
        return false;
    bool seen['~' + 1] = {0};
    size_t letters = 0;
    for (const uint8_t *at = sector; at < sector + SECTOR; at++) {
        if (is_control(*at) || *at > '~')
            return false;
        letters += !seen[*at];
        seen[*at] = true;
    }
    return letters >= FEWEST_LETTERS;
}

void plain_text_broken(struct view *view, struct measure *result, uint64_t at)
{
    /* Noise passes for text for a few bytes. */
    uint64_t end = view_le(view, at, 1) ? round_down(at, SECTOR) : at;
    /* Another text may have taken over anywhere. */
    if (end >= SECTOR)
        measure_broken(view, result, end, SECTOR);
}
