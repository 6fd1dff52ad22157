#include "lib/media/video_syntax.h"

#include <stdlib.h>
#include <zlib.h>

enum {
    EXTENDED_ASPECT = 255,
    /* No encoder shows two frames that it stores in a row further apart than this, in counts of their order.
     */
    LONGEST_ORDER_STEP = 64,
};

void video_skip_appearance(struct unit_bits *bits)
{
    if (bits_flag(bits) && bits_take(bits, 8) == EXTENDED_ASPECT)
        bits_take(bits, 32);
    bits_take(bits, bits_flag(bits));
    if (bits_flag(bits)) {
        bits_take(bits, 4);
        bits_take(bits, bits_flag(bits) ? 24 : 0);
    }
    bits_skip_numbers(bits, bits_flag(bits) ? 2 : 0);
}

void video_crop(struct video_setup *setup, struct unit_bits *bits, uint32_t rows)
{
    if (!bits_flag(bits))
        return;
    uint32_t across = setup->chroma_format == 1 || setup->chroma_format == 2 ? 2 : 1;
    uint32_t down = setup->chroma_format == 1 ? 2 * rows : rows;
    for (int side = 0; side < 2; side++)
        setup->width -= across * bits_at_most(bits, setup->width / across);
    for (int side = 0; side < 2; side++)
        setup->height -= down * bits_at_most(bits, setup->height / down);
}

bool unit_is_parameter_set(const struct unit *unit)
{
    return unit->role == UNIT_VIDEO_SET || unit->role == UNIT_SEQUENCE_SET || unit->role == UNIT_PICTURE_SET;
}

struct unit video_read_unit(const struct video_setup *setup, const uint8_t *bytes, uint64_t size)
{
    struct unit_bits bits = {bytes, bytes + MIN(size, UNIT_HEAD_SIZE)};
    struct unit unit =
        setup->codec == CODEC_H264 ? h264_read_unit(setup, &bits, size) : h265_read_unit(setup, &bits, size);
    if (bits.failed || (unit_is_parameter_set(&unit) && (size < 3 || size > LARGEST_PARAMETER_SET)))
        unit.role = UNIT_INVALID;
    return unit;
}

/* Some writers leave zeros behind a set in one place, and not in another. */
static uint32_t crc_of_set(const uint8_t *bytes, size_t size)
{
    while (size && !bytes[size - 1])
        size--;
    return (uint32_t)crc32_z(0, bytes, size);
}

bool video_is_same_sequence(const struct video_setup *setup, const uint8_t *bytes, size_t size)
{
    return crc_of_set(bytes, size) == setup->sequence_crc;
}

bool video_learn(struct video_setup *setup, const uint8_t *bytes, size_t size)
{
    struct unit unit = video_read_unit(setup, bytes, size);
    struct unit_bits bits = {bytes, bytes + size};
    struct video_setup learned = *setup;
    if (unit.role == UNIT_SEQUENCE_SET && !setup->has_sequence) {
        (setup->codec == CODEC_H264 ? h264_read_sequence : h265_read_sequence)(&learned, &bits);
        bits.failed |= !learned.width || !learned.height;
        learned.has_sequence = true;
        learned.sequence_crc = crc_of_set(bytes, size);
    } else if (unit.role == UNIT_PICTURE_SET && !setup->has_picture) {
        if (setup->codec == CODEC_H265)
            h265_read_picture_set(&learned, &bits);
        learned.has_picture = true;
    }
    if (!bits.failed)
        *setup = learned;
    return !bits.failed && unit_is_parameter_set(&unit);
}

bool video_continues(const struct video_setup *setup, const struct video_clock *clock,
                     const struct unit *slice)
{
    const struct unit *last = &clock->last;
    if (!clock->is_running || slice->number != last->number)
        return false;
    if (slice->opens_picture)
        return clock->awaits_field && slice->is_field;
    return slice->type == last->type && (setup->codec == CODEC_H265 || slice->order == last->order);
}

static uint32_t numbers_between(const struct video_setup *setup, uint32_t earlier, uint32_t later)
{
    return (later - earlier) & ((UINT32_C(1) << setup->number_bits) - 1);
}

/* In H.264's second rule, the order follows from the frame's number and a cycle of steps. */
static int64_t order_by_cycle(const struct video_setup *setup, int64_t frames, const struct unit *slice)
{
    int64_t order = slice->order + (slice->is_reference ? 0 : setup->unreferenced_offset);
    frames -= !slice->is_reference && frames;
    if (!setup->cycle_length)
        return order;
    uint64_t cycles = (uint64_t)frames / setup->cycle_length * (uint64_t)setup->cycle[setup->cycle_length];
    return order + setup->cycle[frames % setup->cycle_length] + (int64_t)(cycles % (UINT64_C(1) << 48));
}

/* Of all values with the low bits that the slice gives, the nearest to that of the last reference picture. */
static int64_t order_by_low_bits(const struct video_setup *setup, const struct video_clock *clock,
                                 const struct unit *slice)
{
    int64_t period = INT64_C(1) << setup->order_bits;
    int64_t step = (int64_t)((uint64_t)(slice->order - clock->reference_order) % (uint64_t)period);
    return clock->reference_order + (step > period / 2 ? step - period : step);
}

void video_tick(const struct video_setup *setup, struct video_clock *clock, const struct unit *slice)
{
    if (!slice->opens_picture)
        return;
    bool is_second_field = video_continues(setup, clock, slice);
    if (!is_second_field && (slice->is_reset || !clock->is_running))
        *clock = (struct video_clock){
            .last = *slice, .reference_order = slice->order, .reference_number = slice->number};
    clock->frames += numbers_between(setup, clock->last.number, slice->number);
    int64_t order = clock->order + 1;
    if (setup->order_bits)
        order = order_by_low_bits(setup, clock, slice);
    else if (setup->order_type == 1)
        order = order_by_cycle(setup, clock->frames, slice);
    if (slice->is_reference) {
        clock->reference_number = slice->number;
        clock->reference_order = order;
    }
    clock->order = is_second_field ? clock->order : order;
    clock->awaits_field = slice->is_field && !is_second_field;
    clock->last = *slice;
    clock->is_running = true;
}

bool video_follows(const struct video_setup *setup, const struct video_clock *clock, const struct unit *slice)
{
    if (!slice->opens_picture || !clock->is_running)
        return false;
    if (slice->is_reset || !setup->has_sequence)
        return true;
    /* A stream that is entered at a frame which is no reference leaves the last number open. */
    uint32_t step = numbers_between(setup, clock->reference_number, slice->number);
    if (setup->codec == CODEC_H264 && step != 1 && (step || clock->frames || clock->last.is_reference))
        return false;
    int64_t apart = setup->order_bits ? llabs(order_by_low_bits(setup, clock, slice) - clock->order) : 1;
    return apart && apart <= LONGEST_ORDER_STEP;
}
