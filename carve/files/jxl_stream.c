#include "carve/files/jxl_stream.h"

#include "carve/files/jxl_entropy.h"
#include "carve/files/jxl_headers.h"

enum {
    MOST_SECTIONS = 1 << 18,
    MOST_PROFILE = 1 << 22,
    MOST_NODES = 1 << 16,
    TELLING_NODES = 3,
    TELLING_FRAMES = 3,

    PROFILE_CONTEXTS = 41,
    PROFILE_HEADER_SIZE = 128,
    ORDER_CONTEXTS = 8,
    BLOCK_CONTEXTS = 39,
    MOST_BLOCK_CLASSES = 64,
    NOISE_BITS = 80,
    PREDICTORS = 14,
};

enum tree_context {
    SPLIT_VALUE,
    PROPERTY,
    PREDICTOR,
    LEAF_OFFSET,
    LEAF_SHIFT,
    LEAF_FACTOR,
    TREE_CONTEXTS
};

static void pass_padding(struct jxl_bits *bits)
{
    jxl_require(bits, jxl_take(bits, -bits->position % 8) == 0);
}

/* Letters and numbers are classes of their own; other bytes go by their size. */
static size_t profile_context(uint8_t last, uint8_t before)
{
    size_t classes[2] = {last <= 1     ? 2U + last
                         : last < 16   ? 4
                         : last == 255 ? 6
                         : last > 240  ? 5
                                       : 7,
                         before < 16    ? 2
                         : before > 240 ? 3
                                        : 4};
    for (size_t i = 0; i < COUNT_OF(classes); i++) {
        uint8_t byte = i ? before : last;
        if ((byte >= 'a' && byte <= 'z') || (byte >= 'A' && byte <= 'Z'))
            classes[i] = 0;
        else if ((byte >= '0' && byte <= '9') || byte == '.' || byte == ',')
            classes[i] = 1;
    }
    return 1 + classes[0] + 8 * classes[1];
}

/* This and the next two say whether they have read what noise would not hold. */
static bool pass_profile(struct jxl_bits *bits)
{
    SCRATCH(pool);
    uint64_t size = jxl_take_long(bits);
    jxl_require(bits, size > 0 && size <= MOST_PROFILE);
    struct jxl_decoder *decoder = jxl_decoder_open(&pool, bits, PROFILE_CONTEXTS);
    uint8_t last = 0;
    uint8_t before = 0;
    for (uint64_t i = 0; i < size && !bits->failed; i++) {
        uint32_t byte = jxl_decode(decoder, i <= PROFILE_HEADER_SIZE ? 0 : profile_context(last, before));
        jxl_require(bits, byte <= UINT8_MAX);
        bits->view->fetched++;
        before = last;
        last = (uint8_t)byte;
    }
    return jxl_decoder_close(decoder);
}

static bool pass_order(struct jxl_bits *bits, uint32_t sections)
{
    SCRATCH(pool);
    struct jxl_decoder *decoder = jxl_decoder_open(&pool, bits, ORDER_CONTEXTS);
    uint32_t count = jxl_decode(decoder, MIN(jxl_width(sections), ORDER_CONTEXTS - 1));
    jxl_require(bits, count <= sections);
    for (uint32_t i = 0, last = 0; i < count && !bits->failed; i++) {
        last = jxl_decode(decoder, MIN(jxl_width(last), ORDER_CONTEXTS - 1));
        jxl_require(bits, last < sections - i);
    }
    return jxl_decoder_close(decoder);
}

/* The tree that picks a context for each pixel. */
static bool pass_tree(struct pool *pool, struct jxl_bits *bits)
{
    struct jxl_decoder *decoder = jxl_decoder_open(pool, bits, TREE_CONTEXTS);
    uint32_t nodes = 1;
    for (uint32_t done = 0; done < nodes && !bits->failed; done++) {
        jxl_require(bits, nodes <= MOST_NODES);
        if (jxl_decode(decoder, PROPERTY)) {
            jxl_decode(decoder, SPLIT_VALUE);
            nodes += 2;
            continue;
        }
        jxl_require(bits, jxl_decode(decoder, PREDICTOR) < PREDICTORS);
        for (size_t context = LEAF_OFFSET; context < TREE_CONTEXTS; context++)
            jxl_decode(decoder, context);
    }
    if (jxl_decoder_close(decoder))
        return true;
    /* Prefix codes have no final state to check. The codes for the tree's leaves must hold instead. */
    jxl_decoder_open(pool, bits, (nodes + 1) / 2);
    return nodes >= TELLING_NODES && !bits->failed;
}

/* Thresholds for three channels and for the quantiser sort blocks into classes, which share contexts. */
static void pass_block_classes(struct pool *pool, struct jxl_bits *bits)
{
    size_t classes = 1;
    for (int list = 0; list < 4; list++) {
        uint32_t count = jxl_take(bits, 4);
        classes *= count + 1;
        while (count--)
            if (list < 3)
                JXL_NUMBER(bits, {0, 4}, {0, 8}, {0, 16}, {0, 32});
            else
                JXL_NUMBER(bits, {0, 2}, {0, 3}, {0, 5}, {0, 8});
    }
    jxl_require(bits, classes <= MOST_BLOCK_CLASSES);
    if (!bits->failed)
        jxl_read_clusters(pool, bits, classes * BLOCK_CONTEXTS);
}

/* Noise passes for the headers now and then, but not for the tree near the start of a frame's first section.
 */
static bool opens_with_tree(struct jxl_bits bits, const struct jxl_frame *frame)
{
    SCRATCH(pool);
    if (frame->features & (JXL_PATCHES | JXL_SPLINES))
        return false;
    bits.position += frame->features & JXL_NOISE ? NOISE_BITS : 0;
    jxl_pass_floats(&bits, jxl_flag(&bits) ? 0 : 3);
    if (!frame->is_modular) {
        /* The quantiser's two scales. */
        JXL_NUMBER(&bits, {1, 11}, {2049, 11}, {4097, 12}, {8193, 16});
        JXL_NUMBER(&bits, {16}, {1, 5}, {1, 8}, {1, 16});
        if (!jxl_flag(&bits))
            pass_block_classes(&pool, &bits);
        if (!jxl_flag(&bits)) { /* how colour follows from brightness */
            JXL_NUMBER(&bits, {84}, {256}, {2, 8}, {258, 16});
            jxl_pass_floats(&bits, 2);
            jxl_take(&bits, 16);
        }
    }
    return jxl_flag(&bits) && pass_tree(&pool, &bits);
}

/* Says whether it was the last. */
static bool pass_frame(struct jxl_bits *bits, const struct jxl_image *image, struct jxl_size canvas,
                       struct jxl_stream *stream)
{
    struct jxl_frame frame = jxl_read_frame(bits, image, canvas);
    jxl_require(bits, frame.sections <= MOST_SECTIONS);
    bool is_reordered = jxl_flag(bits);
    if (is_reordered)
        stream->is_telling |= pass_order(bits, (uint32_t)frame.sections);
    pass_padding(bits);
    uint64_t size = 0;
    for (uint64_t i = 0; i < frame.sections && !bits->failed; i++)
        size += JXL_NUMBER(bits, {0, 10}, {1024, 14}, {17408, 22}, {4211712, 30});
    pass_padding(bits);
    jxl_require(bits, size > 0);
    if (bits->failed)
        return false;
    stream->sure = jxl_place(bits);
    stream->is_telling = stream->is_telling || opens_with_tree(*bits, &frame);
    bits->position += 8 * size;
    stream->end = jxl_place(bits);
    return frame.is_last;
}

struct jxl_stream jxl_walk(struct view *view, const struct range *pieces, size_t count)
{
    struct jxl_bits bits = {view, pieces, count};
    struct jxl_stream stream = {0};
    struct jxl_image image = jxl_read_image(&bits);
    stream.is_telling = image.has_profile && pass_profile(&bits);
    pass_padding(&bits);
    if (image.preview.width)
        pass_frame(&bits, &image, image.preview, &stream);
    for (size_t frames = 1; !stream.ended && !bits.failed; frames++) {
        stream.ended = pass_frame(&bits, &image, image.size, &stream);
        stream.is_telling |= frames >= TELLING_FRAMES && !bits.failed;
    }
    stream.ran_out = bits.ran_out;
    return stream;
}
