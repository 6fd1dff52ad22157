/* The syntax of H.265, as far as the size and rate of a stream and the order of its pictures. */
#include "lib/media/video_syntax.h"

enum {
    TYPE_FIRST_LEADING = 6,
    TYPE_LAST_LEADING = 9,
    TYPE_FIRST_BLA = 16,
    TYPE_IDR_WITH_LEADING = 19,
    TYPE_IDR = 20,
    TYPE_CRA = 21,
    TYPE_VPS = 32,
    TYPE_SPS = 33,
    TYPE_PPS = 34,
    TYPE_DELIMITER = 35,
    TYPE_SEQUENCE_END = 36,
    TYPE_STREAM_END = 37,
    TYPE_FILLER = 38,
    TYPE_PREFIX_SEI = 39,
    TYPE_SUFFIX_SEI = 40,
    TYPE_DOLBY_VISION = 62,
    SLICE_I = 2,
    MOST_LAYERS = 8,
    MOST_REFERENCES = 16,
    LAYER_PROFILE_BITS = 88,
};

static void read_profile(struct video_setup *setup, struct unit_bits *bits)
{
    for (size_t i = 0; i < H265_PROFILE_SIZE; i++)
        setup->profile[i] = (uint8_t)bits_take(bits, 8);
    unsigned further = 0;
    for (unsigned layer = 1; setup->layers > 1 && layer <= MOST_LAYERS; layer++) {
        uint32_t present = bits_take(bits, 2);
        if (layer < setup->layers)
            further += (present & 2 ? LAYER_PROFILE_BITS : 0U) + (present & 1 ? 8 : 0U);
    }
    bits_take(bits, further);
}

static void skip_scaling_lists(struct unit_bits *bits)
{
    for (unsigned size = 0; size < 4; size++)
        for (unsigned matrix = 0; matrix < 6; matrix += size == 3 ? 3 : 1)
            bits_skip_numbers(bits, bits_flag(bits) ? (size ? 64U : 16U) + (size > 1) : 1);
}

static void skip_reference_sets(struct unit_bits *bits, unsigned order_bits)
{
    uint32_t sets = bits_at_most(bits, 64);
    uint32_t pictures = 0;
    for (uint32_t set = 0; set < sets; set++) {
        if (set && bits_flag(bits)) {
            bits_flag(bits);
            bits_number(bits);
            uint32_t offered = pictures + 1;
            for (pictures = 0; offered; offered--) {
                bool is_used = bits_flag(bits);
                pictures += is_used || bits_flag(bits);
            }
            continue;
        }
        pictures = bits_at_most(bits, MOST_REFERENCES);
        pictures += bits_at_most(bits, MOST_REFERENCES);
        for (uint32_t i = 0; i < pictures; i++) {
            bits_number(bits);
            bits_flag(bits);
        }
    }
    if (bits_flag(bits))
        bits_take(bits, bits_at_most(bits, 32) * (order_bits + 1));
}

/* Works on a copy of the bits: a stream whose rate cannot be read is a stream all the same. */
static void read_rate(struct video_setup *setup, struct unit_bits bits)
{
    bits_skip_numbers(&bits, bits_flag(&bits) ? 3 * setup->layers : 3); /* sizes of buffers */
    bits_skip_numbers(&bits, 6);                                        /* and of blocks */
    bool is_scaled = bits_flag(&bits);
    if (is_scaled && bits_flag(&bits))
        skip_scaling_lists(&bits);
    bits_take(&bits, 2);
    if (bits_flag(&bits)) { /* raw blocks */
        bits_take(&bits, 8);
        bits_skip_numbers(&bits, 2);
        bits_flag(&bits);
    }
    skip_reference_sets(&bits, setup->order_bits);
    bits_take(&bits, 2);
    if (!bits_flag(&bits))
        return;
    video_skip_appearance(&bits);
    bits_take(&bits, 3);
    bits_skip_numbers(&bits, bits_flag(&bits) ? 4 : 0); /* a window for display */
    if (bits_flag(&bits)) {
        setup->frame_duration = bits_take(&bits, 32);
        setup->timescale = bits_take(&bits, 32);
    }
    setup->timescale = bits.failed ? 0 : setup->timescale;
}

void h265_read_sequence(struct video_setup *setup, struct unit_bits *bits)
{
    bits_take(bits, 16 + 4);
    setup->layers = bits_take(bits, 3) + 1;
    setup->is_nested = bits_flag(bits);
    read_profile(setup, bits);
    bits_at_most(bits, 15); /* its number */
    setup->chroma_format = bits_at_most(bits, 3);
    setup->has_separate_planes = setup->chroma_format == 3 && bits_flag(bits);
    setup->width = bits_at_most(bits, LARGEST_PICTURE_SIDE);
    setup->height = bits_at_most(bits, LARGEST_PICTURE_SIDE);
    video_crop(setup, bits, 1);
    setup->luma_depth = bits_at_most(bits, 7);
    setup->chroma_depth = bits_at_most(bits, 7);
    setup->order_bits = bits_at_most(bits, 12) + 4;
    read_rate(setup, *bits);
}

void h265_read_picture_set(struct video_setup *setup, struct unit_bits *bits)
{
    bits_take(bits, 16);
    bits_at_most(bits, 63); /* its number, and that of its sequence */
    bits_at_most(bits, 15);
    bits_flag(bits); /* dependent slices */
    setup->has_output_flag = bits_flag(bits);
    setup->extra_slice_bits = bits_take(bits, 3);
}

static bool read_slice(const struct video_setup *setup, struct unit_bits *bits, struct unit *unit)
{
    unit->is_entry = unit->is_intra = unit->type >= TYPE_FIRST_BLA;
    unit->is_reset = unit->is_entry && unit->type != TYPE_CRA;
    /* Here, a picture from which the order of later ones is reckoned. */
    unit->is_reference &= unit->is_entry || (unit->type < TYPE_FIRST_LEADING && unit->type % 2);
    unit->opens_picture = bits_flag(bits);
    bits_take(bits, unit->is_entry);
    bits_at_most(bits, 63);
    if (!unit->opens_picture)
        return !bits->failed;
    bits_take(bits, setup->extra_slice_bits);
    bool is_intra = bits_at_most(bits, SLICE_I) == SLICE_I;
    bits_take(bits, setup->has_output_flag + (setup->has_separate_planes ? 2U : 0U));
    if (unit->type != TYPE_IDR && unit->type != TYPE_IDR_WITH_LEADING)
        unit->order = bits_take(bits, setup->order_bits);
    return !bits->failed && (is_intra || !unit->is_entry);
}

static enum unit_role role_of(const struct video_setup *setup, struct unit_bits *bits, uint64_t size,
                              struct unit *unit)
{
    if (unit->type <= TYPE_LAST_LEADING || (unit->type >= TYPE_FIRST_BLA && unit->type <= TYPE_CRA))
        return read_slice(setup, bits, unit) ? UNIT_SLICE : UNIT_INVALID;
    switch (unit->type) {
    case TYPE_VPS:
        return UNIT_VIDEO_SET;
    case TYPE_SPS:
        return UNIT_SEQUENCE_SET;
    case TYPE_PPS:
        return UNIT_PICTURE_SET;
    case TYPE_DELIMITER:
        return size <= LARGEST_DELIMITER ? UNIT_PREFIX : UNIT_INVALID;
    case TYPE_PREFIX_SEI:
        return UNIT_PREFIX;
    case TYPE_SEQUENCE_END:
    case TYPE_STREAM_END:
        return size == 2 ? UNIT_SUFFIX : UNIT_INVALID;
    case TYPE_FILLER:
    case TYPE_SUFFIX_SEI:
    case TYPE_DOLBY_VISION:
        return UNIT_SUFFIX;
    default:
        return UNIT_INVALID;
    }
}

struct unit h265_read_unit(const struct video_setup *setup, struct unit_bits *bits, uint64_t size)
{
    struct unit unit = {0};
    bool is_forbidden = bits_flag(bits);
    unit.type = bits_take(bits, 6);
    uint32_t view = bits_take(bits, 6);
    uint32_t layer = bits_take(bits, 3);
    unit.is_reference = layer == 1;
    if (!is_forbidden && !view && layer && (!setup->has_sequence || layer <= setup->layers))
        unit.role = role_of(setup, bits, size, &unit);
    return unit;
}
