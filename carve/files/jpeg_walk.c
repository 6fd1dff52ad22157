/* The markers of a JPEG picture, and what can be said of its entropy-coded data without decoding it. */
#include "carve/files/jpeg.h"
#include "lib/base/clock.h"
#include "lib/media/jpeg.h"
#include "lib/media/tiff.h"

enum {
    /* 64 values of 16 + 16 bits, every byte stuffed. */
    MOST_BYTES_OF_A_BLOCK = 512,
};

struct walker {
    struct view *view;
    struct jpeg_picture picture;
    struct jpeg_frame frame;
    unsigned scanned;     /* a bit for each component that a scan has covered */
    unsigned flat_tables; /* a bit for each AC table whose all-zero code may end a block */
    uint64_t restart_interval;
};

/* What a scan's header implies about its data. */
struct scan {
    uint64_t least_size;
    uint64_t most_size;
    uint64_t most_zeros;
    uint64_t restarts_due; /* NOWHERE if the frame's kind or height leaves it open */
    uint64_t restarts;
};

static bool read_huffman_tables(struct walker *walker, const uint8_t *body, size_t size)
{
    size_t at = 0;
    while (fits(at, 17, size)) {
        size_t symbols = 0;
        for (size_t i = 1; i <= 16; i++)
            symbols += body[at + i];
        if (body[at] & 0xEC || symbols > 256 || !fits(at + 17, symbols, size))
            return false;
        if (body[at] & 0x10 && symbols) {
            unsigned bit = 1U << (body[at] & 3);
            walker->flat_tables = body[at + 17] ? walker->flat_tables & ~bit : walker->flat_tables | bit;
        }
        at += 17 + symbols;
    }
    return at == size;
}

static bool are_quantisation_tables(const uint8_t *body, size_t size)
{
    size_t at = 0;
    while (at < size && !(body[at] & 0xEC))
        at += body[at] & 0x10 ? 129 : 65;
    return at == size;
}

static void read_application(struct walker *walker, uint8_t marker, uint64_t body, size_t size)
{
    struct view *view = walker->view;
    struct jpeg_picture *picture = &walker->picture;
    if (marker == JPEG_APP1 && HAS(view, body, "Exif\0")) {
        if (picture->captured == NO_TIME)
            picture->captured = exif_date(view, body, size);
    } else if (marker == JPEG_APP1) {
        picture->announces_film |= FIND(view, body, body + size, "MotionPhoto") != NOWHERE ||
                                   FIND(view, body, body + size, "MicroVideo") != NOWHERE;
    } else if (marker == JPEG_APP2 && size > 4 && HAS(view, body, "MPF\0")) {
        picture->index = body + 4;
        picture->index_size = size - 4;
    }
}

static bool read_segment(struct walker *walker, const struct jpeg_segment *segment)
{
    uint8_t marker = segment->marker;
    uint64_t position = segment->body;
    size_t size = segment->size;
    if ((marker >= JPEG_APP_FIRST && marker <= JPEG_APP_LAST) || marker == JPEG_COMMENT) {
        read_application(walker, marker, position, size);
        return true;
    }
    const uint8_t *body = view_at(walker->view, position, size);
    if (!body)
        return false;
    switch (marker) {
    case JPEG_DHT:
        return read_huffman_tables(walker, body, size);
    case JPEG_DQT:
        return are_quantisation_tables(body, size);
    case JPEG_DRI:
        walker->restart_interval = size == 2 ? load_be16(body) : 0;
        return size == 2;
    case JPEG_DNL:
        return size == 2;
    case JPEG_DAC:
        return size <= 64;
    default:
        return jpeg_is_frame_marker(marker) && !walker->frame.marker &&
               jpeg_frame_read(walker->view, segment, &walker->frame);
    }
}

/* Marks the component as scanned. Some encoders give all components one id, so a fresh one comes first. */
static const struct jpeg_component *claim_component(struct walker *walker, uint8_t id)
{
    const struct jpeg_component *match = NULL;
    for (size_t i = 0; i < walker->frame.component_count; i++) {
        if (walker->frame.components[i].id != id)
            continue;
        match = &walker->frame.components[i];
        if (!(walker->scanned & 1U << i)) {
            walker->scanned |= 1U << i;
            break;
        }
    }
    return match;
}

static bool plan_scan(struct walker *walker, uint64_t position, size_t size, struct scan *scan)
{
    const uint8_t *body = view_at(walker->view, position, size);
    if (!body || !walker->frame.marker || size < 6 || body[0] > walker->frame.component_count ||
        size != 4 + 2U * body[0])
        return false;
    uint64_t width = walker->frame.width;
    uint64_t height = walker->frame.height ? walker->frame.height : UINT16_MAX;
    uint64_t blocks_of_a_unit = 0;
    bool flat = true;
    for (size_t i = 0; i < body[0]; i++) {
        const struct jpeg_component *component = claim_component(walker, body[1 + 2 * i]);
        if (!component)
            return false;
        flat &= walker->flat_tables >> (body[2 + 2 * i] & 3) & 1;
        /* A component that is alone in its scan is coded block by block. */
        blocks_of_a_unit += body[0] == 1 ? 1 : (uint64_t)component->across * component->down;
        width *= body[0] == 1 ? component->across : 1;
        height *= body[0] == 1 ? component->down : 1;
    }
    uint64_t units = divide_up(width, 8U * walker->frame.finest.across) *
                     divide_up(height, 8U * walker->frame.finest.down);
    uint64_t blocks = units * blocks_of_a_unit;
    bool sequential = walker->frame.marker <= JPEG_SOF_EXTENDED;
    bool countable = walker->frame.marker <= JPEG_SOF_PROGRESSIVE && walker->frame.height;
    *scan = (struct scan){.most_size = blocks * MOST_BYTES_OF_A_BLOCK + JPEG_MOST_PADDING,
                          .restarts_due = NOWHERE};
    scan->least_size = sequential && countable ? blocks / 4 : 0;
    /* Zero bits repeat the first code of each table, and only a run of flat blocks does that for long. */
    scan->most_zeros = sequential && !flat ? 0 : blocks * (countable ? 2 : 64);
    if (!walker->restart_interval)
        scan->restarts_due = 0;
    else if (countable)
        scan->restarts_due = (units - 1) / walker->restart_interval;
    return true;
}

/* Flat areas repeat a few bytes, which may be printable; prose has many. */
static bool is_text(const uint8_t *sector)
{
    uint64_t seen = 0;
    for (size_t i = 0; i < SECTOR; i++) {
        if (sector[i] > '~' || (sector[i] < ' ' && (sector[i] < '\t' || sector[i] > '\r')))
            return false;
        seen |= UINT64_C(1) << (sector[i] & 63);
    }
    return __builtin_popcountll(seen) >= 12;
}

/* The end of the blank run at `at`, if the picture can hold it or it pads the data up to EOI; or NOWHERE. */
static uint64_t past_blank(struct view *view, const struct scan *scan, uint64_t at, uint8_t fill)
{
    uint64_t end = view_skip(view, at, at + MAX(fill ? 0 : scan->most_zeros, JPEG_MOST_PADDING), fill);
    if (fill)
        return HAS(view, end - 1, "\xFF\xD9") ? end - 1 : NOWHERE;
    bool held = end - at <= scan->most_zeros && end < view->size && view_be(view, end, 1);
    return held || HAS(view, end, "\xFF\xD9") ? end : NOWHERE;
}

/* The first 0xFF among `count` bytes that is no stuffing, fill or restart in its turn. Looks one further. */
static const uint8_t *next_marker(struct scan *scan, const uint8_t *bytes, size_t count)
{
    const uint8_t *end = bytes + count;
    for (; (bytes = memchr(bytes, 0xFF, (size_t)(end - bytes))); bytes++) {
        if (bytes[1] == 0 || bytes[1] == 0xFF)
            continue;
        /* Some encoders close the last interval with a restart marker too. */
        if (bytes[1] != JPEG_RESTART + scan->restarts % 8 || scan->restarts > scan->restarts_due)
            return bytes;
        scan->restarts++;
    }
    return NULL;
}

/* Moves the picture's end over entropy-coded data. Says whether a marker ends it where one can. */
static bool cross_scan(struct walker *walker, struct scan *scan)
{
    struct view *view = walker->view;
    uint64_t start = walker->picture.end;
    uint64_t at = start;
    while (at + 1 < view->size && at - start < scan->most_size) {
        size_t count = MIN(SECTOR - at % SECTOR, view->size - at - 1);
        const uint8_t *bytes = view_at(view, at, count + 1);
        walker->picture.end = at;
        if (!bytes || (count == SECTOR && is_text(bytes)))
            return false;
        if (count == SECTOR && is_blank(bytes, count)) {
            if ((at = past_blank(view, scan, at, bytes[0])) == NOWHERE)
                return false;
            continue;
        }
        const uint8_t *marker = next_marker(scan, bytes, count);
        if (marker) {
            walker->picture.end = at + (uint64_t)(marker - bytes);
            return walker->picture.end - start >= scan->least_size &&
                   (scan->restarts_due == NOWHERE || scan->restarts >= scan->restarts_due);
        }
        at += count;
    }
    walker->picture.end = MIN(at + 1, view->size);
    return false;
}

static void walk_markers(struct walker *walker)
{
    struct view *view = walker->view;
    struct jpeg_picture *picture = &walker->picture;
    /* Noise ends a scan with a marker now and then, so segments count only once a scan follows them. */
    struct jpeg_segment segment;
    for (uint64_t at = picture->end; jpeg_segment_read(view, at, &segment);) {
        at = segment.end;
        if (segment.marker == JPEG_END) {
            picture->complete =
                picture->first_scan && walker->scanned + 1 == 1U << walker->frame.component_count;
            picture->end = picture->complete ? at : picture->end;
            return;
        }
        if (segment.marker != JPEG_SOS) {
            /* Noise must not hop to a later marker: between scans, a segment ends where the next begins. */
            if (!read_segment(walker, &segment) || (picture->first_scan && !HAS(view, at, "\xFF")))
                return;
            continue;
        }
        struct scan scan;
        if (!plan_scan(walker, segment.body, segment.size, &scan))
            return;
        picture->first_scan = picture->first_scan ? picture->first_scan : at;
        picture->end = at;
        if (!cross_scan(walker, &scan))
            return;
        at = picture->end;
    }
}

struct jpeg_picture jpeg_walk(struct view *view, uint64_t start, bool thorough)
{
    struct walker walker = {
        .view = view, .flat_tables = UINT8_MAX, .picture = {.end = start, .captured = NO_TIME}};
    if (!HAS(view, start, "\xFF\xD8\xFF"))
        return walker.picture;
    walker.picture.end += 2;
    walk_markers(&walker);
    if (thorough && walker.picture.first_scan) {
        uint64_t corruption = jpeg_first_corruption(view, start, walker.picture.end);
        walker.picture.complete &= corruption == NOWHERE;
        walker.picture.end = MIN(walker.picture.end, corruption);
    }
    return walker.picture;
}

uint64_t jpeg_fault(struct view *view, uint64_t start, uint64_t size, bool thorough)
{
    struct jpeg_picture picture = jpeg_walk(view, start, thorough);
    /* Containers may leave out the EOI. */
    return picture.complete || picture.end >= start + size ? NOWHERE : picture.end;
}
