#include "carve/films/slices.h"

enum {
    /* A slice is read to its end if the picture depends on so many last bytes, and not on any behind them. */
    TAIL = 8,
    /* In a shorter one, those bytes may be header, or say nothing that shows without the other frames. */
    SHORTEST_SLICE = 256,
    /* Bytes that make no start code, and differ from each other in every bit. */
    HIGH_JUNK = 0xA5,
    LOW_JUNK = 0x5A,
    START_CODE_SIZE = 3,

    FORBIDDEN_BIT = 0x80,
    H264_TYPE = 0x1F,
    H264_LAST_SLICE = 5,
    H264_SEQUENCE = 7,
    H265_DECODABLE_LEADING = 6,
    H265_SKIPPED_LEADING = 8,
    H265_FIRST_OTHER = 32,
    H265_SEQUENCE = 33,
};

static bool is_slice(enum codec codec, uint8_t header)
{
    unsigned type = header & H264_TYPE;
    return codec == CODEC_H264 ? type && type <= H264_LAST_SLICE : header >> 1 < H265_FIRST_OTHER;
}

/* A decoder that starts at a leading picture skips it, unless it is of the other kind, which parses alike. */
static void unskip(enum codec codec, uint8_t *header)
{
    if (codec == CODEC_H265 && (*header >> 1 & ~1) == H265_SKIPPED_LEADING)
        *header -= (H265_SKIPPED_LEADING - H265_DECODABLE_LEADING) << 1;
}

/* An encoder may pad a slice with zeros, and with words of zeros that are escaped. */
static struct range without_padding(const uint8_t *bytes, struct range unit)
{
    while (unit.end > unit.start && !bytes[unit.end - 1])
        unit.end--;
    while (unit.end >= unit.start + 3 && OPENS(bytes + unit.end - 3, "\0\0\3"))
        unit.end -= 3;
    return unit;
}

/* The picture that the frame gives if this unit is its last. */
static bool digest(struct decoder *decoder, struct buffer *frame, size_t prefix_size, struct range unit,
                   uint32_t *picture)
{
    for (size_t i = 0; i < prefix_size; i++)
        frame->at[unit.start - 1 - i] = (uint8_t)((unit.end - unit.start) >> 8 * i);
    return decoder_digest(decoder, frame->at, unit.end, picture) && *picture;
}

/* A decoder that has given up early gives the same picture without the rest. */
static uint64_t find_stop(struct decoder *decoder, struct buffer *frame, const struct slices_query *query,
                          struct range unit, uint32_t picture)
{
    uint64_t stop = NOWHERE;
    uint64_t room =
        query->suspect.end - MIN(query->suspect.end, MAX(query->suspect.start, unit.start + SHORTEST_SLICE));
    for (uint64_t low = 1, high = query->grain ? divide_up(room, query->grain) : 0; low < high;) {
        uint64_t middle = low + (high - low) / 2;
        struct range shorter = {unit.start, query->suspect.end - middle * query->grain};
        uint32_t own = 0;
        if (shorter.end >= unit.end ||
            (digest(decoder, frame, query->prefix_size, shorter, &own) && own == picture)) {
            stop = shorter.end;
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return stop;
}

static enum playback check_slice(struct decoder *decoder, const struct buffer *frame,
                                 struct slices_query *query, struct range unit)
{
    SCRATCH(scratch);
    struct buffer copy = {0};
    uint32_t plain = 0;
    uint32_t changed = 0;
    uint32_t longer = 0;
    buffer_append(&scratch, &copy, frame->at, unit.end);
    memset(buffer_append(&scratch, &copy, NULL, TAIL), HIGH_JUNK, TAIL);
    if (!digest(decoder, &copy, query->prefix_size, unit, &plain))
        return PLAYBACK_UNKNOWN;
    for (uint64_t at = unit.end - TAIL; at < unit.end; at++)
        copy.at[at] = copy.at[at] > INT8_MAX ? LOW_JUNK : HIGH_JUNK;
    if (!digest(decoder, &copy, query->prefix_size, unit, &changed))
        return PLAYBACK_UNKNOWN;
    memcpy(copy.at + unit.end - TAIL, frame->at + unit.end - TAIL, TAIL);
    if (changed == plain) {
        query->stop = find_stop(decoder, &copy, query, unit, plain);
        return PLAYBACK_FAULTY;
    }
    if (!digest(decoder, &copy, query->prefix_size, (struct range){unit.start, unit.end + TAIL}, &longer))
        return PLAYBACK_UNKNOWN;
    return longer == plain ? PLAYBACK_CLEAN : PLAYBACK_FAULTY;
}

enum playback slices_check(struct pool *pool, struct decoder *decoder, struct buffer *frame,
                           struct slices_query *query)
{
    struct view view = view_of_memory(frame->at, frame->count);
    enum playback result = PLAYBACK_CLEAN;
    query->stop = NOWHERE;
    for (uint64_t at = 0;
         result == PLAYBACK_CLEAN && at + query->prefix_size < frame->count && at < query->suspect.end;) {
        uint64_t length = view_be(&view, at, query->prefix_size);
        if (!length)
            return view_skip(&view, at, view.size, 0) == view.size ? PLAYBACK_CLEAN : PLAYBACK_FAULTY;
        at += query->prefix_size;
        if (!fits(at, length, frame->count))
            return PLAYBACK_FAULTY;
        struct range unit = without_padding(frame->at, (struct range){at, at + length});
        unskip(decoder->codec, frame->at + at);
        at += length;
        if (unit.end <= query->suspect.start || unit.end - unit.start < SHORTEST_SLICE ||
            !is_slice(decoder->codec, frame->at[unit.start]))
            continue;
        result = check_slice(decoder, frame, query, unit);
        ranges_add(pool, &query->tested, unit.start, unit.end);
    }
    return result;
}

/* Moves on to the unit behind the next start code. `unit` is all zeros at first. */
static bool next_unit(const struct buffer *bytes, struct range *unit)
{
    const uint8_t *end = bytes->at + bytes->count;
    const uint8_t *start = memmem(bytes->at + unit->end, bytes->count - unit->end, "\0\0\1", START_CODE_SIZE);
    if (!start || (start += START_CODE_SIZE) == end)
        return false;
    const uint8_t *next = memmem(start, (size_t)(end - start), "\0\0\1", START_CODE_SIZE);
    *unit = (struct range){(uint64_t)(start - bytes->at), (uint64_t)((next ? next : end) - bytes->at)};
    return true;
}

/* The start codes of older kinds of video set the bit that these two forbid. */
static bool find_codec(const struct buffer *opening, enum codec *codec)
{
    for (struct range unit = {0}; next_unit(opening, &unit) && !(opening->at[unit.start] & FORBIDDEN_BIT);) {
        uint8_t header = opening->at[unit.start];
        *codec = header == H265_SEQUENCE << 1 ? CODEC_H265 : CODEC_H264;
        if (*codec == CODEC_H265 || (header & H264_TYPE) == H264_SEQUENCE)
            return true;
    }
    return false;
}

enum playback slices_check_stream(struct decoder *decoder, const struct buffer *opening, struct buffer *frame)
{
    enum codec codec = CODEC_H264;
    if (!frame->count || !opening->count || !find_codec(opening, &codec))
        return PLAYBACK_UNKNOWN;
    size_t parameters = 0;
    for (struct range unit = {0}; next_unit(opening, &unit) && !is_slice(codec, opening->at[unit.start]);)
        parameters = unit.end;
    if (!decoder_open(decoder, codec, opening->at, parameters))
        return PLAYBACK_UNKNOWN;
    enum playback result = PLAYBACK_UNKNOWN;
    for (struct range unit = {0}; next_unit(frame, &unit);) {
        struct range slice = without_padding(frame->at, unit);
        unskip(codec, frame->at + unit.start);
        if (slice.end - slice.start >= SHORTEST_SLICE && is_slice(codec, frame->at[slice.start]) &&
            (result = check_slice(decoder, frame, &(struct slices_query){0}, slice)) != PLAYBACK_CLEAN)
            break;
    }
    return result;
}
