/* Most groups of fields open with a flag that says that all of them have their defaults. */
#include "carve/files/jxl_headers.h"

/* A set of the values that an enumeration may have. */
#define BIT(value) (UINT64_C(1) << (value))
#define ANY_UP_TO(value) (BIT((value) + 1) - 1)

enum {
    SIGNATURE = 0x0AFF,
    MOST_EXTRA_CHANNELS = 256,
    MOST_EXTENSION_BITS = 1 << 20,
    LEAST_GROUP_SIDE = 128,
    FLOAT_EXPONENT = 0x7C00,

    ALPHA_CHANNEL = 0,
    SPOT_CHANNEL = 2,
    FILTER_CHANNEL = 5,
    GREY = 1,
    XYB = 2,
    CUSTOM = 2,
};

enum frame_kind {
    REGULAR,
    COARSE,
    REFERENCE,
    SKIPPED
};

enum blending {
    REPLACE,
    ADD,
    BLEND,
    WEIGHTED_ADD,
    MULTIPLY
};

uint64_t jxl_take_long(struct jxl_bits *bits)
{
    static const struct jxl_form forms[] = {{0}, {1, 4}, {17, 8}, {0, 12}};
    uint32_t form = jxl_take(bits, 2);
    uint64_t value = forms[form].base + jxl_take(bits, forms[form].bits);
    for (unsigned shift = 12; form == 3 && shift < 64 && jxl_flag(bits); shift += 8)
        value |= (uint64_t)jxl_take(bits, MIN(8, 64 - shift)) << shift;
    return value;
}

void jxl_pass_floats(struct jxl_bits *bits, unsigned count)
{
    while (count--)
        jxl_require(bits, (jxl_take(bits, 16) & FLOAT_EXPONENT) != FLOAT_EXPONENT);
}

static uint32_t take_enum(struct jxl_bits *bits, uint64_t allowed)
{
    uint32_t value = JXL_NUMBER(bits, {0}, {1}, {2, 4}, {18, 6});
    jxl_require(bits, value < 64 && allowed >> value & 1);
    return value;
}

static void pass_extensions(struct jxl_bits *bits)
{
    uint64_t total = 0;
    for (uint64_t left = jxl_take_long(bits); left; left &= left - 1) {
        uint64_t size = jxl_take_long(bits);
        total += MIN(size, MOST_EXTENSION_BITS);
    }
    jxl_require(bits, total < MOST_EXTENSION_BITS);
    bits->position += total;
}

static void pass_name(struct jxl_bits *bits)
{
    for (uint32_t left = JXL_NUMBER(bits, {0}, {0, 4}, {16, 5}, {48, 10}); left; left--)
        jxl_require(bits, jxl_take(bits, 8) != 0);
}

static uint64_t take_side(struct jxl_bits *bits, bool in_blocks, bool of_preview)
{
    if (in_blocks)
        return UINT64_C(8) *
               (of_preview ? JXL_NUMBER(bits, {16}, {32}, {1, 5}, {33, 9}) : 1 + jxl_take(bits, 5));
    return of_preview ? JXL_NUMBER(bits, {1, 6}, {65, 8}, {321, 10}, {1345, 12})
                      : JXL_NUMBER(bits, {1, 9}, {1, 13}, {1, 18}, {1, 30});
}

static struct jxl_size take_size(struct jxl_bits *bits, bool of_preview)
{
    static const struct jxl_size shapes[] = {{0}, {1, 1}, {12, 10}, {4, 3}, {3, 2}, {16, 9}, {5, 4}, {2, 1}};
    bool in_blocks = jxl_flag(bits);
    uint64_t height = take_side(bits, in_blocks, of_preview);
    struct jxl_size shape = shapes[jxl_take(bits, 3)];
    return (struct jxl_size){
        shape.height ? height * shape.width / shape.height : take_side(bits, in_blocks, of_preview), height};
}

static void pass_depth(struct jxl_bits *bits)
{
    bool is_float = jxl_flag(bits);
    jxl_require(bits, JXL_NUMBER(bits, {8}, {10}, {12}, {1, 6}) <= 32);
    if (is_float)
        jxl_require(bits, jxl_take(bits, 4) < 8); /* the bits of the exponent, less one */
}

static void pass_extra_channel(struct jxl_bits *bits)
{
    if (jxl_flag(bits))
        return;
    uint32_t kind = take_enum(bits, ANY_UP_TO(16));
    pass_depth(bits);
    JXL_NUMBER(bits, {0}, {3}, {4}, {1, 3}); /* its subsampling */
    pass_name(bits);
    jxl_take(bits, kind == ALPHA_CHANNEL);
    jxl_pass_floats(bits, kind == SPOT_CHANNEL ? 4 : 0);
    if (kind == FILTER_CHANNEL)
        JXL_NUMBER(bits, {1}, {0, 2}, {3, 4}, {19, 8});
}

static void pass_chromaticities(struct jxl_bits *bits, uint64_t allowed, unsigned points)
{
    for (unsigned left = take_enum(bits, allowed) == CUSTOM ? 2 * points : 0; left; left--)
        JXL_NUMBER(bits, {0, 19}, {0, 19}, {0, 20}, {0, 21});
}

/* Says whether an ICC profile follows the header. */
static bool pass_colour(struct jxl_bits *bits)
{
    const uint64_t white_points = BIT(1) | BIT(CUSTOM) | BIT(10) | BIT(11);
    const uint64_t primaries = BIT(1) | BIT(CUSTOM) | BIT(9) | BIT(11);
    const uint64_t curves = BIT(1) | BIT(2) | BIT(8) | BIT(13) | BIT(16) | BIT(17) | BIT(18);
    if (jxl_flag(bits))
        return false;
    bool has_profile = jxl_flag(bits);
    uint32_t space = take_enum(bits, ANY_UP_TO(3));
    if (has_profile)
        return true;
    if (space != XYB) {
        pass_chromaticities(bits, white_points, 1);
        if (space != GREY)
            pass_chromaticities(bits, primaries, 3);
        if (jxl_flag(bits))
            jxl_take(bits, 24); /* a gamma */
        else
            take_enum(bits, curves);
    }
    take_enum(bits, ANY_UP_TO(3)); /* the rendering intent */
    return false;
}

static void read_presentation(struct jxl_bits *bits, struct jxl_image *image)
{
    jxl_take(bits, 3); /* the orientation */
    if (jxl_flag(bits))
        take_size(bits, false); /* at which to show it */
    if (jxl_flag(bits))
        image->preview = take_size(bits, true);
    image->is_animated = jxl_flag(bits);
    if (!image->is_animated)
        return;
    /* The ticks in a second, as a fraction, and the number of loops. */
    JXL_NUMBER(bits, {100}, {1000}, {1, 10}, {1, 30});
    JXL_NUMBER(bits, {1}, {1001}, {1, 8}, {1, 10});
    JXL_NUMBER(bits, {0}, {0, 3}, {0, 16}, {0, 32});
    image->has_timecodes = jxl_flag(bits);
}

static void read_metadata(struct jxl_bits *bits, struct jxl_image *image)
{
    bool has_more = jxl_flag(bits);
    if (has_more)
        read_presentation(bits, image);
    pass_depth(bits);
    jxl_flag(bits); /* whether 16 bits suffice for decoding */
    image->extra_channels = JXL_NUMBER(bits, {0}, {1}, {2, 4}, {1, 12});
    jxl_require(bits, image->extra_channels <= MOST_EXTRA_CHANNELS);
    for (uint32_t i = 0; i < image->extra_channels && !bits->failed; i++)
        pass_extra_channel(bits);
    image->is_xyb = jxl_flag(bits);
    image->has_profile = pass_colour(bits);
    if (has_more && !jxl_flag(bits)) { /* tone mapping */
        jxl_pass_floats(bits, 2);
        jxl_flag(bits);
        jxl_pass_floats(bits, 1);
    }
    pass_extensions(bits);
}

struct jxl_image jxl_read_image(struct jxl_bits *bits)
{
    static const uint8_t upsampling_weights[] = {15, 55, 210};
    jxl_require(bits, jxl_take(bits, 16) == SIGNATURE);
    struct jxl_image image = {take_size(bits, false), .is_xyb = true};
    if (!jxl_flag(bits))
        read_metadata(bits, &image);
    if (jxl_flag(bits))
        return image;
    if (image.is_xyb && !jxl_flag(bits))
        jxl_pass_floats(bits, 16); /* the matrix out of XYB, and its biases */
    uint32_t given = jxl_take(bits, COUNT_OF(upsampling_weights));
    for (size_t i = 0; i < COUNT_OF(upsampling_weights); i++)
        jxl_pass_floats(bits, given >> i & 1 ? upsampling_weights[i] : 0);
    return image;
}

static uint32_t take_passes(struct jxl_bits *bits)
{
    uint32_t passes = JXL_NUMBER(bits, {1}, {2}, {3}, {4, 3});
    if (passes == 1)
        return passes;
    uint32_t scales = JXL_NUMBER(bits, {0}, {1}, {2}, {3, 1});
    jxl_take(bits, 2 * (passes - 1) + 2 * scales); /* a shift for each pass, and a factor for each scale */
    while (scales--)
        jxl_require(bits, JXL_NUMBER(bits, {0}, {1}, {2}, {0, 3}) < passes);
    return passes;
}

static uint32_t take_extent(struct jxl_bits *bits)
{
    return JXL_NUMBER(bits, {0, 8}, {256, 11}, {2304, 14}, {18688, 30});
}

/* Odd numbers stand for negative ones. */
static int64_t take_origin(struct jxl_bits *bits)
{
    int64_t packed = take_extent(bits);
    return packed % 2 ? -(packed + 1) / 2 : packed / 2;
}

/* Turns the canvas's size into the frame's, and says whether the frame covers it. */
static bool read_crop(struct jxl_bits *bits, enum frame_kind kind, struct jxl_size *size)
{
    struct jxl_size canvas = *size;
    int64_t left = kind == REFERENCE ? 0 : take_origin(bits);
    int64_t top = kind == REFERENCE ? 0 : take_origin(bits);
    size->width = take_extent(bits);
    size->height = take_extent(bits);
    return left <= 0 && top <= 0 && size->width >= canvas.width + (uint64_t)-left &&
           size->height >= canvas.height + (uint64_t)-top;
}

/* Says whether the channel replaces all that was on the canvas. */
static bool pass_blending(struct jxl_bits *bits, const struct jxl_image *image, bool covers)
{
    uint32_t mode = JXL_NUMBER(bits, {0}, {1}, {2}, {3, 2});
    jxl_require(bits, mode <= MULTIPLY);
    bool uses_alpha = image->extra_channels && (mode == BLEND || mode == WEIGHTED_ADD);
    if (uses_alpha)
        JXL_NUMBER(bits, {0}, {1}, {2}, {3, 3});
    jxl_take(bits, uses_alpha || mode == MULTIPLY); /* whether to clamp */
    bool replaces = mode == REPLACE && covers;
    jxl_take(bits, replaces ? 0 : 2); /* the frame underneath */
    return replaces;
}

/* How the frame goes onto the canvas, and what is kept of it. Says whether it is the last. */
static bool pass_composition(struct jxl_bits *bits, const struct jxl_image *image, enum frame_kind kind,
                             bool covers)
{
    if (kind == COARSE || kind == REFERENCE) {
        jxl_take(bits, kind == REFERENCE ? 3 : 0);
        return false;
    }
    bool replaces = pass_blending(bits, image, covers);
    for (uint32_t i = 0; i < image->extra_channels; i++)
        pass_blending(bits, image, covers);
    uint32_t duration = image->is_animated ? JXL_NUMBER(bits, {0}, {1}, {0, 8}, {0, 32}) : 0;
    jxl_take(bits, image->has_timecodes ? 32 : 0);
    if (jxl_flag(bits))
        return true;
    uint32_t slot = jxl_take(bits, 2);
    jxl_take(bits, replaces && (slot || !duration));
    return false;
}

/* The smoothing filter and the edge-preserving one, each of which may bring its own weights. */
static void pass_filters(struct jxl_bits *bits, bool is_modular)
{
    if (jxl_flag(bits))
        return;
    bool smooths = jxl_flag(bits);
    jxl_pass_floats(bits, smooths && jxl_flag(bits) ? 6 : 0);
    if (jxl_take(bits, 2)) {
        jxl_pass_floats(bits, !is_modular && jxl_flag(bits) ? 8 : 0);
        jxl_pass_floats(bits, jxl_flag(bits) ? 5 : 0);
        jxl_pass_floats(bits, jxl_flag(bits) ? 3U + !is_modular : 0);
        jxl_pass_floats(bits, is_modular);
    }
    pass_extensions(bits);
}

/* One for the frame, one for each coarse group, one for the fine tables, and one for each group in each pass.
 */
static uint64_t count_sections(struct jxl_size size, uint64_t side, uint32_t passes)
{
    uint64_t groups = divide_up(size.width, side) * divide_up(size.height, side);
    uint64_t coarse = divide_up(size.width, 8 * side) * divide_up(size.height, 8 * side);
    return groups == 1 && passes == 1 ? 1 : 2 + coarse + groups * passes;
}

struct jxl_frame jxl_read_frame(struct jxl_bits *bits, const struct jxl_image *image, struct jxl_size canvas)
{
    uint64_t side = UINT64_C(2) * LEAST_GROUP_SIDE;
    if (jxl_flag(bits))
        return (struct jxl_frame){.sections = count_sections(canvas, side, 1), .is_last = true};
    enum frame_kind kind = jxl_take(bits, 2);
    struct jxl_frame frame = {.is_modular = jxl_flag(bits)};
    frame.features = jxl_take_long(bits);
    bool is_ycbcr = !image->is_xyb && jxl_flag(bits);
    unsigned scale_bits = 0;
    if (!(frame.features & JXL_USES_COARSE_FRAME)) {
        jxl_take(bits, is_ycbcr ? 6 : 0); /* the subsampling of each channel */
        scale_bits = jxl_take(bits, 2);
        bits->position += UINT64_C(2) * image->extra_channels;
    }
    if (frame.is_modular)
        side = (uint64_t)LEAST_GROUP_SIDE << jxl_take(bits, 2);
    else if (image->is_xyb)
        jxl_take(bits, 6); /* two scales for quantising */
    uint32_t passes = kind == REFERENCE ? 1 : take_passes(bits);
    bool covers = true;
    if (kind == COARSE)
        scale_bits += 3 * (1 + jxl_take(bits, 2));
    else if (jxl_flag(bits))
        covers = read_crop(bits, kind, &canvas);
    frame.is_last = pass_composition(bits, image, kind, covers);
    pass_name(bits);
    pass_filters(bits, frame.is_modular);
    pass_extensions(bits);
    frame.sections = count_sections(canvas, side << scale_bits, passes);
    return frame;
}
