/* GIMP's XCF: layers and channels, each of which points at its tiles. The file ends with the last of them. */
#include "carve/files/carver.h"
#include "carve/files/inflate.h"

enum {
    VERSION_DIGITS = 10,
    CANVAS = 14,
    FIRST_WITH_PRECISION = 4,
    FIRST_WITH_WIDE_POINTERS = 11,
    PROPERTY_END = 0,
    PROPERTY_COMPRESSION = 17,
    UNCOMPRESSED = 0,
    RUN_LENGTH = 1,
    TILE_SIDE = 64,
    MOST_SIDE = 1 << 19,
    MOST_PIXEL_SIZE = 32,
    MOST_LEVELS = 32,
};

struct walker {
    struct pool *pool;
    struct view *view;
    struct inflater inflater;
    size_t pointer_size;
    uint64_t compression;
    uint64_t end; /* of all that has been found good */
    uint64_t tiles;
};

static const struct file_type xcf_type = {"xcf", "image/x-xcf"};

static const struct file_type *recognise(const uint8_t *head)
{
    return (OPENS(head, "gimp xcf file") || OPENS(head, "gimp xcf v0")) && !head[CANVAS - 1] ? &xcf_type
                                                                                             : NULL;
}

static uint64_t take(struct walker *walker, uint64_t *at, size_t size)
{
    *at += size;
    return view_be(walker->view, *at - size, size);
}

/* GIMP writes in the order of this walk, so a pointer leads past all that came before; that bounds the work.
 */
static bool leads_on(const struct walker *walker, uint64_t pointer)
{
    return pointer >= walker->end && pointer < walker->view->size;
}

static bool cross_properties(struct walker *walker, uint64_t *at)
{
    while (fits(*at, 8, walker->view->size)) {
        uint64_t kind = take(walker, at, 4);
        uint64_t size = take(walker, at, 4);
        if (kind == PROPERTY_END || kind > UINT8_MAX)
            return kind == PROPERTY_END && size == 0;
        if (kind == PROPERTY_COMPRESSION)
            walker->compression = view_be(walker->view, *at, 1);
        *at += size;
    }
    return false;
}

/* Each byte of the pixels is coded apart, in runs that must fill the tile exactly. */
static bool cross_runs(struct walker *walker, uint64_t *at, uint64_t pixels, uint64_t pixel_size)
{
    for (uint64_t plane = 0; plane < pixel_size; plane++) {
        for (uint64_t left = pixels; left > 0;) {
            uint64_t code = take(walker, at, 1);
            bool repeats = code < 128;
            uint64_t count = repeats ? code + 1 : 256 - code;
            count = count == 128 ? take(walker, at, 2) : count;
            *at += repeats ? 1 : count;
            if (count == 0 || count > left || *at > walker->view->size)
                return false;
            left -= count;
        }
    }
    return true;
}

static bool cross_tile(struct walker *walker, uint64_t at, uint64_t pixels, uint64_t pixel_size)
{
    if (!leads_on(walker, at))
        return false;
    if (walker->compression == UNCOMPRESSED) {
        at += pixels * pixel_size;
    } else if (walker->compression == RUN_LENGTH) {
        if (!cross_runs(walker, &at, pixels, pixel_size))
            return false;
    } else {
        inflater_start(walker->pool, &walker->inflater, WRAPPER_ZLIB);
        if (inflater_feed(&walker->inflater, walker->view, at, walker->view->size) != INFLATE_ENDED)
            return false;
        at = walker->inflater.position;
    }
    walker->end = at;
    walker->tiles++;
    return true;
}

static bool cross_level(struct walker *walker, uint64_t at, uint64_t pixel_size)
{
    if (!leads_on(walker, at))
        return false;
    uint64_t width = take(walker, &at, 4);
    uint64_t height = take(walker, &at, 4);
    if (width - 1 >= MOST_SIDE || height - 1 >= MOST_SIDE)
        return false;
    /* The pointers are read ahead, or the view would swing back to them for every tile. */
    uint8_t pointers[KIB] = {0};
    struct view batch = view_of_memory(pointers, sizeof pointers);
    uint64_t used = 0;
    for (uint64_t y = 0; y < height; y += TILE_SIDE) {
        for (uint64_t x = 0; x < width; x += TILE_SIDE) {
            uint64_t pixels = MIN(TILE_SIDE, width - x) * MIN(TILE_SIDE, height - y);
            if (used % batch.size == 0)
                view_copy(walker->view, at + used, pointers, sizeof pointers);
            if (!cross_tile(walker, view_be(&batch, used % batch.size, walker->pointer_size), pixels,
                            pixel_size))
                return false;
            used += walker->pointer_size;
        }
    }
    return true;
}

/* Only the first level has tiles. The others are a size and a zero, whose width varies with GIMP's version.
 */
static bool cross_hierarchy(struct walker *walker, uint64_t at)
{
    if (!leads_on(walker, at))
        return false;
    uint64_t width = take(walker, &at, 4);
    at += 4;
    uint64_t pixel_size = take(walker, &at, 4);
    if (pixel_size - 1 >= MOST_PIXEL_SIZE ||
        !cross_level(walker, take(walker, &at, walker->pointer_size), pixel_size))
        return false;
    uint64_t stub_size = 12;
    uint64_t previous = 0;
    for (size_t i = 1; i < MOST_LEVELS; i++) {
        uint64_t level = take(walker, &at, walker->pointer_size);
        if (level == 0)
            return true;
        if (previous && level - previous == 8 + walker->pointer_size)
            stub_size = level - previous;
        if (!leads_on(walker, level) || view_be(walker->view, level, 4) != width >> i)
            return false;
        walker->end = level + stub_size;
        previous = level;
    }
    return false;
}

/* A layer has a type where a channel has none, and may have a channel as its mask. */
static bool cross_drawable(struct walker *walker, uint64_t at, bool is_layer, uint64_t *mask)
{
    if (!leads_on(walker, at))
        return false;
    at += is_layer ? 12 : 8;
    uint64_t name_size = take(walker, &at, 4);
    at += name_size;
    if (!cross_properties(walker, &at))
        return false;
    uint64_t hierarchy = take(walker, &at, walker->pointer_size);
    *mask = is_layer ? take(walker, &at, walker->pointer_size) : 0;
    return hierarchy >= at && cross_hierarchy(walker, hierarchy);
}

static bool cross_list(struct walker *walker, uint64_t *at, bool of_layers)
{
    for (uint64_t drawable; (drawable = take(walker, at, walker->pointer_size));) {
        uint64_t mask = 0;
        if (!cross_drawable(walker, drawable, of_layers, &mask) ||
            (mask && !cross_drawable(walker, mask, false, &mask)))
            return false;
    }
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    SCRATCH(pool);
    uint64_t digits = HAS(view, VERSION_DIGITS - 1, "v") ? view_be(view, VERSION_DIGITS + 1, 2) : 0;
    uint64_t version = (digits >> 8 & 15) * 10 + (digits & 15);
    struct walker walker = {
        .pool = &pool, .view = view, .pointer_size = version < FIRST_WITH_WIDE_POINTERS ? 4 : 8};
    uint64_t at = CANVAS + (version < FIRST_WITH_PRECISION ? 12 : 16);
    bool sound =
        cross_properties(&walker, &at) && cross_list(&walker, &at, true) && cross_list(&walker, &at, false);
    if (walker.tiles)
        (sound ? measure_whole : measure_broken)(view, result, walker.end, walker.end);
}

const struct carver xcf_carver = {
    .family = "xcf",
    FIRST_BYTES("g"),
    .extensions = "xcf ",
    .recognise = recognise,
    .measure = measure,
};
