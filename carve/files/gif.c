/* GIF: blocks up to the trailer. It has no checksum, but each picture's LZW codes must add up to its area. */
#include "carve/files/carver.h"

enum {
    SCREEN_FLAGS = 10,
    HEADER_SIZE = 13,
    DESCRIPTOR_SIZE = 10,
    EXTENSION = 0x21,
    PICTURE = 0x2C,
    TRAILER = 0x3B,
    MOST_CODE_BITS = 12,
    MOST_CODES = 1 << MOST_CODE_BITS,
};

/* Follows the lengths of the strings that the codes stand for, and never builds the strings. */
struct lzw {
    unsigned root_bits;
    unsigned code_bits;
    unsigned next_code;
    unsigned previous_length; /* 0 after a clear code */
    uint32_t bits;
    unsigned bit_count;
    uint64_t pixels_due;
    uint16_t lengths[MOST_CODES];
};

static const struct file_type gif_type = {"gif", "image/gif"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "GIF87a") || OPENS(head, "GIF89a") ? &gif_type : NULL;
}

static uint64_t palette_size(uint64_t flags)
{
    return flags & 0x80 ? UINT64_C(6) << (flags & 7) : 0;
}

static bool take_code(struct lzw *lzw, unsigned code)
{
    unsigned clear = 1U << lzw->root_bits;
    if (code == clear) {
        lzw->code_bits = lzw->root_bits + 1;
        lzw->next_code = clear + 2;
        lzw->previous_length = 0;
        return true;
    }
    if (lzw->previous_length && lzw->next_code < MOST_CODES)
        lzw->lengths[lzw->next_code++] = (uint16_t)(lzw->previous_length + 1);
    if (code == clear + 1 || code >= lzw->next_code)
        return false;
    lzw->previous_length = code < clear ? 1 : lzw->lengths[code];
    lzw->pixels_due -= MIN(lzw->pixels_due, lzw->previous_length);
    if (lzw->next_code >= 1U << lzw->code_bits && lzw->code_bits < MOST_CODE_BITS)
        lzw->code_bits++;
    return true;
}

static bool take_bytes(struct lzw *lzw, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size && lzw->pixels_due; i++) {
        lzw->bits |= (uint32_t)bytes[i] << lzw->bit_count;
        lzw->bit_count += 8;
        while (lzw->bit_count >= lzw->code_bits && lzw->pixels_due) {
            unsigned code = lzw->bits & ((1U << lzw->code_bits) - 1);
            lzw->bits >>= lzw->code_bits;
            lzw->bit_count -= lzw->code_bits;
            if (!take_code(lzw, code))
                return false;
        }
    }
    return true;
}

/* Steps over a chain of sub-blocks as far as they are good, and shows them to `lzw` if there is one. */
static bool cross_chain(struct view *view, uint64_t *at, struct lzw *lzw)
{
    for (const uint8_t *count; (count = view_at(view, *at, 1));) {
        size_t size = *count;
        if (size == 0) {
            ++*at;
            return !lzw || !lzw->pixels_due;
        }
        const uint8_t *bytes = view_at(view, *at + 1, size);
        if (!bytes || (lzw && !take_bytes(lzw, bytes, size)))
            return false;
        *at += 1 + size;
    }
    return false;
}

/* `first_data` gets the place of the picture's codes, unless it has one. */
static bool cross_picture(struct view *view, uint64_t *at, uint64_t *first_data)
{
    uint64_t codes = *at + DESCRIPTOR_SIZE + palette_size(view_le(view, *at + DESCRIPTOR_SIZE - 1, 1));
    struct lzw lzw = {.root_bits = (unsigned)view_le(view, codes, 1)};
    lzw.pixels_due = view_le(view, *at + 5, 2) * view_le(view, *at + 7, 2);
    if (lzw.root_bits < 1 || lzw.root_bits >= MOST_CODE_BITS)
        return false;
    take_code(&lzw, 1U << lzw.root_bits);
    *at = codes + 1;
    *first_data = MIN(*first_data, *at);
    return cross_chain(view, at, &lzw);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t at = HEADER_SIZE + palette_size(view_le(view, SCREEN_FLAGS, 1));
    uint64_t first_data = NOWHERE;
    uint64_t good = 0;
    uint64_t sure = 0;
    for (bool sound = true; sound;) {
        uint64_t kind = view_le(view, at, 1);
        /* Some writers leave the trailer out, and decoders do not miss it. */
        if (sure && (kind == TRAILER || (at == view->size && at == sure))) {
            measure_vouched(view, result, at + (kind == TRAILER));
            return;
        }
        if (kind == PICTURE) {
            sound = cross_picture(view, &at, &first_data);
            sure = sound ? at : sure;
            good = at;
        } else {
            at += 2;
            sound = kind == EXTENSION && cross_chain(view, &at, NULL);
        }
    }
    if (good > first_data && good - first_data > 1)
        measure_broken(view, result, good, MAX(sure, first_data));
}

const struct carver gif_carver = {
    .family = "gif",
    FIRST_BYTES("G"),
    .extensions = "gif ",
    .recognise = recognise,
    .measure = measure,
};
