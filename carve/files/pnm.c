/* Netpbm's bitmaps, greymaps and pixmaps: a header in text, and then as many samples as it calls for. */
#include "carve/files/carver.h"

#define MOST_SIDE (UINT64_C(1) << 20)
#define MOST_GAP (4 * KIB)

struct header {
    unsigned kind; /* an index of `types` */
    bool in_text;
    uint64_t width;
    uint64_t height;
    uint64_t maximum;
    uint64_t end;
};

enum {
    BITMAP,
    GREYMAP,
    PIXMAP
};

static const struct file_type types[] = {
    [BITMAP] = {"pbm", "image/x-portable-bitmap"},
    [GREYMAP] = {"pgm", "image/x-portable-greymap"},
    [PIXMAP] = {"ppm", "image/x-portable-pixmap"},
};
/* libmagic spells the greymap in text differently. */
static const struct file_type text_greymap_type = {"pgm", "image/x-portable-graymap"};

static bool is_space(uint64_t byte)
{
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

/* Reads a number of up to `most_digits` after any spaces and comments. NOWHERE if there is none. */
static uint64_t take_number(struct view *view, uint64_t *position, size_t most_digits)
{
    uint64_t at = *position;
    for (bool in_comment = false; at - *position < MOST_GAP; at++) {
        uint64_t byte = view_be(view, at, 1);
        in_comment = byte == '#' || (in_comment && byte && byte != '\n' && byte != '\r');
        if (!in_comment && !is_space(byte))
            break;
    }
    uint64_t value = 0;
    size_t digits = 0;
    for (uint64_t digit; digits < most_digits && (digit = view_be(view, at + digits, 1) - '0') <= 9; digits++)
        value = value * 10 + digit;
    if (digits == 0)
        return NOWHERE;
    *position = at + digits;
    return value;
}

static bool read_header(struct view *view, struct header *header)
{
    uint64_t code = view_be(view, 1, 1) - '1';
    if (code > 5 || !is_space(view_be(view, 2, 1)))
        return false;
    *header = (struct header){.kind = (unsigned)code % 3, .in_text = code < 3, .end = 2};
    header->width = take_number(view, &header->end, 8);
    header->height = take_number(view, &header->end, 8);
    header->maximum = header->kind == BITMAP ? 1 : take_number(view, &header->end, 8);
    return header->width - 1 < MOST_SIDE && header->height - 1 < MOST_SIDE &&
           header->maximum - 1 < UINT16_MAX && is_space(view_be(view, header->end++, 1));
}

static const struct file_type *recognise(const uint8_t *head)
{
    struct view view = view_of_memory(head, SECTOR);
    struct header header;
    if (head[0] != 'P' || !read_header(&view, &header))
        return NULL;
    return header.kind == GREYMAP && header.in_text ? &text_greymap_type : &types[header.kind];
}

static void measure_text(struct view *view, const struct header *header, uint64_t row, struct measure *result)
{
    uint64_t at = header->end;
    uint64_t samples = 0;
    while (samples < row * header->height &&
           take_number(view, &at, header->kind == BITMAP ? 1 : 5) <= header->maximum)
        samples++;
    if (samples < row * header->height) {
        if (samples >= row && samples >= SECTOR / 8)
            measure_broken(view, result, at, at);
        return;
    }
    uint64_t end = at;
    for (uint64_t blank = at; blank - at < MOST_GAP && is_space(view_be(view, blank, 1)); blank++)
        end = HAS(view, blank, "\n") ? blank + 1 : end;
    measure_whole(view, result, end, end);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct header header;
    if (!read_header(view, &header))
        return;
    uint64_t row = header.width * (header.kind == PIXMAP ? 3 : 1);
    if (header.in_text) {
        measure_text(view, &header, row, result);
        return;
    }
    row = header.kind == BITMAP ? divide_up(row, 8) : row * (header.maximum > UINT8_MAX ? 2 : 1);
    if (fits(header.end, row, view->size))
        measure_whole(view, result, header.end + row * header.height, header.end);
}

const struct carver pnm_carver = {
    .family = "pnm",
    FIRST_BYTES("P"),
    .extensions = "pbm pgm ppm ",
    .recognise = recognise,
    .measure = measure,
};
