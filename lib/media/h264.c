/* The syntax of H.264, as far as the size and rate of a stream and the order of its pictures. */
#include "lib/media/video_syntax.h"

enum {
    TYPE_SLICE = 1,
    TYPE_IDR = 5,
    TYPE_SEI = 6,
    TYPE_SPS = 7,
    TYPE_PPS = 8,
    TYPE_DELIMITER = 9,
    TYPE_SEQUENCE_END = 10,
    TYPE_STREAM_END = 11,
    TYPE_FILLER = 12,
    SLICE_I = 2,
    SLICE_KINDS = 5,
    MACROBLOCK_SIDE = 16,
    MOST_MACROBLOCKS = 139264,
    /* The standard allows 256. Cameras use a few, and so noise passes less often. */
    LAST_USUAL_PPS = 15,
};

static void skip_scaling_lists(struct unit_bits *bits, unsigned lists)
{
    for (unsigned list = 0; list < lists; list++) {
        uint8_t scale = bits_flag(bits) ? 8 : 0;
        for (unsigned left = list < 6 ? 16 : 64; left && scale; left--)
            scale = (uint8_t)(scale + (uint32_t)bits_signed(bits));
    }
}

static void read_sampling(struct video_setup *setup, struct unit_bits *bits)
{
    static const uint8_t high_profiles[] = {44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244};
    setup->chroma_format = 1;
    if (!memchr(high_profiles, setup->profile[0], sizeof high_profiles))
        return;
    setup->chroma_format = bits_at_most(bits, 3);
    setup->has_separate_planes = setup->chroma_format == 3 && bits_flag(bits);
    setup->luma_depth = bits_at_most(bits, 6);
    setup->chroma_depth = bits_at_most(bits, 6);
    bits_flag(bits); /* lossless coding */
    if (bits_flag(bits))
        skip_scaling_lists(bits, setup->chroma_format == 3 ? 12 : 8);
}

static void read_order_rule(struct video_setup *setup, struct unit_bits *bits)
{
    setup->order_type = bits_at_most(bits, 2);
    if (setup->order_type == 0)
        setup->order_bits = bits_at_most(bits, 12) + 4;
    if (setup->order_type != 1)
        return;
    setup->has_order_deltas = !bits_flag(bits);
    setup->unreferenced_offset = bits_signed(bits);
    bits_signed(bits); /* from the top field to the bottom one */
    setup->cycle_length = bits_at_most(bits, LONGEST_ORDER_CYCLE);
    for (uint32_t i = 0; i < setup->cycle_length; i++)
        setup->cycle[i + 1] = setup->cycle[i] + bits_signed(bits);
}

void h264_read_sequence(struct video_setup *setup, struct unit_bits *bits)
{
    bits_take(bits, 8);
    for (size_t i = 0; i < 3; i++)
        setup->profile[i] = (uint8_t)bits_take(bits, 8);
    bits_at_most(bits, 31); /* its number */
    read_sampling(setup, bits);
    setup->number_bits = bits_at_most(bits, 12) + 4;
    read_order_rule(setup, bits);
    bits_at_most(bits, 16); /* reference frames */
    bits_flag(bits);        /* gaps in their numbers */
    setup->width = (bits_at_most(bits, LARGEST_PICTURE_SIDE / MACROBLOCK_SIDE) + 1) * MACROBLOCK_SIDE;
    setup->height = (bits_at_most(bits, LARGEST_PICTURE_SIDE / MACROBLOCK_SIDE) + 1) * MACROBLOCK_SIDE;
    setup->has_fields = !bits_flag(bits);
    setup->height <<= setup->has_fields;
    bits_take(bits, 1U + setup->has_fields); /* adaptive fields, direct prediction */
    video_crop(setup, bits, 1U + setup->has_fields);
    if (!bits_flag(bits))
        return;
    video_skip_appearance(bits);
    if (bits_flag(bits)) {
        /* A tick is a field. */
        setup->frame_duration = 2 * (uint64_t)bits_take(bits, 32);
        setup->timescale = bits_take(bits, 32);
    }
}

static bool read_slice(const struct video_setup *setup, struct unit_bits *bits, struct unit *unit)
{
    unit->opens_picture = bits_at_most(bits, MOST_MACROBLOCKS) == 0;
    unit->is_intra = bits_at_most(bits, 2 * SLICE_KINDS - 1) % SLICE_KINDS == SLICE_I;
    unit->is_reset = unit->is_entry = unit->type == TYPE_IDR;
    bits_at_most(bits, LAST_USUAL_PPS);
    if (setup->has_sequence) {
        bits_take(bits, setup->has_separate_planes ? 2 : 0);
        unit->number = bits_take(bits, setup->number_bits);
        unit->is_field = setup->has_fields && bits_flag(bits);
        bits_take(bits, unit->is_field);
        if (unit->is_reset)
            bits_at_most(bits, UINT16_MAX);
        unit->order =
            setup->has_order_deltas ? bits_signed(bits) : (int64_t)bits_take(bits, setup->order_bits);
    }
    return !bits->failed && (!unit->is_reset || (unit->is_intra && unit->is_reference && !unit->number));
}

static enum unit_role role_of(const struct video_setup *setup, struct unit_bits *bits, uint64_t size,
                              struct unit *unit)
{
    switch (unit->type) {
    case TYPE_SLICE:
    case TYPE_IDR:
        return read_slice(setup, bits, unit) ? UNIT_SLICE : UNIT_INVALID;
    case TYPE_SEI:
        unit->is_entry = bits_take(bits, 8) == SEI_RECOVERY_POINT;
        return unit->is_reference || size < 4 ? UNIT_INVALID : UNIT_PREFIX;
    case TYPE_SPS:
        return UNIT_SEQUENCE_SET;
    case TYPE_PPS:
        return UNIT_PICTURE_SET;
    case TYPE_DELIMITER:
        return size <= LARGEST_DELIMITER && bits_take(bits, 8) % 32 == 16 ? UNIT_PREFIX : UNIT_INVALID;
    case TYPE_SEQUENCE_END:
    case TYPE_STREAM_END:
        return size == 1 && !unit->is_reference ? UNIT_SUFFIX : UNIT_INVALID;
    case TYPE_FILLER:
        return !unit->is_reference && bits_take(bits, 8) == (size > 2 ? 0xFF : 0x80) ? UNIT_SUFFIX
                                                                                     : UNIT_INVALID;
    default:
        return UNIT_INVALID;
    }
}

struct unit h264_read_unit(const struct video_setup *setup, struct unit_bits *bits, uint64_t size)
{
    struct unit unit = {0};
    if (bits_flag(bits))
        return unit;
    unit.is_reference = bits_take(bits, 2);
    unit.type = bits_take(bits, 5);
    unit.role = role_of(setup, bits, size, &unit);
    return unit;
}
