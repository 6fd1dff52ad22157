/* FLAC: metadata, then frames with a CRC each. No frame states its size, so its bits have to be counted. */
#include "carve/files/audio_tags.h"
#include "carve/files/crc.h"
#include "carve/files/trail.h"

#define MOST_FRAME_SIZE (4 * MIB)

enum {
    STREAM_FORMAT = 18, /* the rate, channels, depth and number of samples, in 64 bits */
    LAST_BLOCK = 0x80,
    MOST_HEADER_SIZE = 16,
    LEFT_AND_SIDE = 8,
    SIDE_AND_RIGHT = 9,
    MID_AND_SIDE = 10,
    CONSTANT = 0,
    VERBATIM = 1,
    FIXED = 8,
    MOST_FIXED_ORDER = 4,
    LINEAR_PREDICTION = 32,
};

struct frame {
    uint64_t number; /* of the frame, or of its first sample where frames vary in size */
    uint64_t samples;
    unsigned channel_code;
    unsigned depth;
    size_t header_size;
    bool counts_samples;
};

struct progress {
    uint64_t at;
    uint64_t samples;
    uint64_t next_number;
};

struct bits {
    struct view *view;
    uint64_t at; /* in bits */
    uint64_t limit;
};

static const struct file_type flac_type = {"flac", "audio/flac"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "fLaC") && (load_be32(head + 4) & INT32_MAX) == 34 ? &flac_type : NULL;
}

/* At least the next 57 bits, from the top down. */
static uint64_t peek(const struct bits *bits)
{
    uint8_t last[8];
    const uint8_t *bytes = view_at(bits->view, bits->at / 8, sizeof last);
    if (!bytes)
        view_copy(bits->view, bits->at / 8, last, sizeof last);
    return load_be64(bytes ? bytes : last) << bits->at % 8;
}

static unsigned take(struct bits *bits, unsigned count)
{
    unsigned value = (unsigned)(peek(bits) >> (64 - count));
    bits->at += count;
    return value;
}

/* The number of zeros before the next one. */
static uint64_t take_unary(struct bits *bits)
{
    uint64_t start = bits->at;
    uint64_t ahead = 0;
    while (bits->at < bits->limit && !(ahead = peek(bits)))
        bits->at += 56;
    bits->at += ahead ? (unsigned)__builtin_clzll(ahead) + 1 : 1;
    return bits->at - start - 1;
}

static bool skip_residual(struct bits *bits, uint64_t samples, unsigned order)
{
    unsigned method = take(bits, 2);
    unsigned partition_order = take(bits, 4);
    unsigned parameter_size = 4 + method;
    if (method > 1 || samples >> partition_order < order)
        return false;
    for (unsigned i = 0; i < 1U << partition_order && bits->at < bits->limit; i++) {
        uint64_t count = (samples >> partition_order) - (i ? 0 : order);
        unsigned parameter = take(bits, parameter_size);
        if (parameter == (1U << parameter_size) - 1) {
            unsigned width = take(bits, 5);
            bits->at += count * width;
            continue;
        }
        for (; count > 0; count--) {
            take_unary(bits);
            bits->at += parameter;
        }
    }
    return true;
}

static bool skip_subframe(struct bits *bits, uint64_t samples, uint64_t depth)
{
    unsigned kind = take(bits, 7);
    uint64_t wasted = take(bits, 1) ? take_unary(bits) + 1 : 0;
    if (wasted >= depth || kind >= 2 * LINEAR_PREDICTION)
        return false;
    depth -= wasted;
    if (kind == CONSTANT || kind == VERBATIM) {
        bits->at += depth * (kind == CONSTANT ? 1 : samples);
        return true;
    }
    if (kind < FIXED || (kind > FIXED + MOST_FIXED_ORDER && kind < LINEAR_PREDICTION))
        return false;
    unsigned order = kind < LINEAR_PREDICTION ? kind - FIXED : kind - LINEAR_PREDICTION + 1;
    bits->at += order * depth;
    if (kind >= LINEAR_PREDICTION) {
        unsigned precision = take(bits, 4) + 1;
        bits->at += 5 + order * precision;
    }
    return skip_residual(bits, samples, order);
}

static bool read_header(struct view *view, uint64_t at, unsigned stream_depth, struct frame *frame)
{
    static const uint16_t sizes[] = {0,   192, 576,  1152, 2304, 4608, 0,     0,
                                     256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
    static const uint8_t depths[] = {0, 8, 12, 0, 16, 20, 24, 32};
    uint8_t raw[MOST_HEADER_SIZE];
    view_copy(view, at, raw, sizeof raw);
    if ((load_be16(raw) & 0xFFFE) != 0xFFF8 || raw[3] >> 4 > MID_AND_SIDE || raw[4] == 0xFF)
        return false;
    unsigned size_code = raw[2] >> 4;
    unsigned rate_code = raw[2] & 15;
    unsigned depth = depths[raw[3] >> 1 & 7];
    *frame = (struct frame){
        .samples = sizes[size_code], .channel_code = raw[3] >> 4, .counts_samples = raw[1] & 1};
    frame->depth = depth ? depth : stream_depth;
    /* The number is coded as UTF-8 codes a character. */
    unsigned ones = (unsigned)__builtin_clz(~((unsigned)raw[4] << 24));
    size_t size = 5;
    frame->number = raw[4] & 0x7FU >> ones;
    for (unsigned i = 1; i < ones; i++)
        frame->number = frame->number << 6 | (raw[size++] & 0x3F);
    if (size_code == 6 || size_code == 7) {
        frame->samples = 1U + (size_code == 6 ? raw[size] : load_be16(raw + size));
        size += size_code - 5;
    }
    size += (size_t)(rate_code >= 12) + (rate_code >= 13);
    frame->header_size = size + 1;
    return frame->samples && crc_add(CRC_8, 0, raw, frame->header_size) == 0;
}

/* Where the frame ends, or 0 if it is broken. Sets how far it was read. */
static uint64_t frame_end(struct view *view, uint64_t at, const struct frame *frame, uint64_t *reached)
{
    struct bits bits = {view, 8 * (at + frame->header_size), 8 * MIN(view->size, at + MOST_FRAME_SIZE)};
    unsigned code = frame->channel_code;
    for (unsigned channel = 0; channel < (code < LEFT_AND_SIDE ? code + 1 : 2); channel++) {
        bool is_side = code >= LEFT_AND_SIDE && channel == (code != SIDE_AND_RIGHT);
        bool sound = skip_subframe(&bits, frame->samples, frame->depth + is_side);
        *reached = divide_up(bits.at, 8) + 2;
        if (!sound)
            return 0;
    }
    uint64_t end = divide_up(bits.at, 8) + 2;
    return end <= bits.limit / 8 && crc_add_range(CRC_16, 0, view, at, end) == 0 ? end : 0;
}

void flac_measure_at(struct view *view, uint64_t start, struct measure *result)
{
    uint64_t format = view_be(view, start + STREAM_FORMAT, 8);
    uint64_t promised = format & ((UINT64_C(1) << 36) - 1);
    uint64_t at = start + 4;
    result->type = &flac_type;
    for (bool last = false; !last;) {
        uint64_t header = view_be(view, at, 4);
        if (header == 0)
            return;
        last = header >> 24 & LAST_BLOCK;
        at += 4 + (header & 0xFFFFFF);
    }
    struct progress walk = {at, 0, NOWHERE};
    trail_resume(view, &flac_type, &walk, sizeof walk);
    struct frame frame;
    bool sound = true;
    uint64_t reached = 0;
    while ((!promised || walk.samples < promised) &&
           read_header(view, walk.at, (unsigned)(format >> 36 & 31) + 1, &frame)) {
        uint64_t end = frame_end(view, walk.at, &frame, &reached);
        /* Old encoders number by sample without saying so. */
        sound = end && (walk.next_number == NOWHERE || frame.number == walk.next_number ||
                        frame.number == walk.samples);
        if (!sound)
            break;
        walk = (struct progress){end, walk.samples + frame.samples,
                                 frame.number + (frame.counts_samples ? frame.samples : 1)};
        trail_save(view, &flac_type, end, &walk, sizeof walk);
    }
    result->bare_end = at;
    result->proved = result->anchor = walk.samples ? walk.at : 0;
    result->fault = MAX(reached, walk.at + MOST_HEADER_SIZE);
    if (walk.samples && sound && walk.samples >= promised) {
        measure_whole(view, result, past_closing_tags(view, walk.at), NOWHERE);
        result->vouched = promised || result->length == view->size;
    } else if (walk.samples) {
        measure_broken(view, result, walk.at, walk.at);
    }
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    flac_measure_at(view, 0, result);
}

const struct carver flac_carver = {
    .family = "flac",
    FIRST_BYTES("f"),
    .extensions = "flac ",
    .searchable = true,
    .recognise = recognise,
    .measure = measure,
};
