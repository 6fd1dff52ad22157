/* MPEG audio (layers II and III) and ADTS AAC: a row of frames of one kind, with tags around it. */
#include "carve/files/audio_tags.h"
#include "carve/files/crc.h"

/* How far past the tag the audio may begin, and past a break it is looked for again. */
#define MOST_GAP (64 * KIB)

enum {
    HEADER_SIZE = 6, /* the four bytes proper and the CRC, or as much as gives an ADTS frame's size */
    MOST_SIDE_SIZE = 32,
    LARGEST_FRAME = 1441, /* of layer III */
    /* A header is 11 bits of signature, so it takes a row of them to make a file. */
    LEAST_FRAMES = 8,
    XING_HAS_COUNT = 1,
};

struct frame {
    const struct file_type *type;
    uint32_t kind; /* the bits of the header that all frames of a stream share */
    size_t size;
    size_t side_size; /* of layer III's side information */
    bool has_crc;
};

struct stream {
    struct frame first;
    uint64_t frames;
    uint64_t promised; /* by a Xing or VBRI header, or 0 */
    uint64_t last;     /* where the last frame begins */
    uint64_t end;
    bool fails_crc;
};

static const struct file_type mp3_type = {"mp3", "audio/mpeg"};
static const struct file_type mp2_type = {"mp2", "audio/mpeg"};
static const struct file_type aac_type = {"aac", "audio/x-hx-aac-adts"};

static bool parse_frame(const uint8_t *raw, struct frame *frame)
{
    /* In units of 8 kbit/s: MPEG-1 layer III, MPEG-1 layer II, and either layer of the later versions. */
    static const uint8_t rates[3][16] = {
        {0, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40},
        {0, 4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48},
        {0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20},
    };
    static const unsigned frequencies[] = {44100, 48000, 32000, 0};
    uint32_t header = load_be32(raw);
    if ((header & 0xFFF60000) == 0xFFF00000) {
        *frame = (struct frame){&aac_type, header & 0xFFFFFDC0, load_be32(raw + 2) >> 5 & 0x1FFF};
        return frame->size > HEADER_SIZE + 1 && (header >> 10 & 15) < 12;
    }
    unsigned version = header >> 19 & 3;
    unsigned layer = 4 - (header >> 17 & 3);
    bool mpeg1 = version == 3;
    unsigned rate = rates[mpeg1 ? layer == 2 : 2][header >> 12 & 15] * 8000U;
    unsigned frequency = frequencies[header >> 10 & 3] >> (mpeg1 ? 0 : 2 - version / 2);
    if (header < 0xFFE00000 || version == 1 || (layer != 2 && layer != 3) || !rate || !frequency)
        return false;
    *frame = (struct frame){layer == 3 ? &mp3_type : &mp2_type, header & 0xFFFE0C00};
    frame->size = (layer == 3 && !mpeg1 ? 72 : 144) * rate / frequency + (header >> 9 & 1);
    if (layer == 3) {
        static const uint8_t side_sizes[2][2] = {{17, 9}, {MOST_SIDE_SIZE, 17}};
        frame->side_size = side_sizes[mpeg1][(header >> 6 & 3) == 3];
        frame->has_crc = !(header >> 16 & 1);
    }
    return true;
}

static const struct file_type *recognise(const uint8_t *head)
{
    struct frame frame;
    struct frame next;
    if (id3v2_size(head))
        return &mp3_type;
    /* A fill pattern can look like a header that comes back at just the right distance. */
    if (!parse_frame(head, &frame) || memcmp(head, head + 4, 4) == 0)
        return NULL;
    bool sees_next = frame.size + HEADER_SIZE <= SECTOR;
    return !sees_next || (parse_frame(head + frame.size, &next) && next.kind == frame.kind) ? frame.type
                                                                                            : NULL;
}

static bool read_frame(struct view *view, uint64_t at, struct frame *frame)
{
    const uint8_t *raw = view_at(view, at, HEADER_SIZE);
    return raw && parse_frame(raw, frame);
}

/* It covers the second half of the header and the side information. */
static bool passes_crc(struct view *view, uint64_t at, const struct frame *frame)
{
    const uint8_t *raw = frame->has_crc ? view_at(view, at, HEADER_SIZE + frame->side_size) : NULL;
    return !raw || crc_add(CRC_16, crc_add(CRC_16, 0xFFFF, raw + 2, 2), raw + HEADER_SIZE,
                           frame->side_size) == load_be16(raw + 4);
}

/* The number of frames that an encoder's opening frame announces, or 0 for a frame of sound. */
static uint64_t promised_frames(struct view *view, uint64_t at, const struct frame *frame)
{
    uint64_t xing = at + 4 + frame->side_size;
    uint64_t vbri = at + 4 + MOST_SIDE_SIZE;
    if ((HAS(view, xing, "Xing") || HAS(view, xing, "Info")) && view_be(view, xing + 4, 4) & XING_HAS_COUNT)
        return view_be(view, xing + 8, 4);
    return HAS(view, vbri, "VBRI") ? view_be(view, vbri + 14, 4) : 0;
}

static struct stream follow_frames(struct view *view, uint64_t start, uint64_t most)
{
    struct stream stream = {.end = start};
    if (!read_frame(view, start, &stream.first))
        return stream;
    stream.promised = promised_frames(view, start, &stream.first);
    /* Some encoders get every CRC wrong, so they count only once one has been right. */
    bool crcs_count = false;
    struct frame frame;
    while (stream.frames < most && read_frame(view, stream.end, &frame) && frame.kind == stream.first.kind) {
        if (stream.frames && stream.end % SECTOR == 0 && promised_frames(view, stream.end, &frame))
            break;
        bool passes = passes_crc(view, stream.end, &frame);
        if ((stream.fails_crc = crcs_count && !passes))
            break;
        crcs_count |= passes && frame.has_crc;
        stream.frames++;
        stream.last = stream.end;
        stream.end += frame.size;
    }
    return stream;
}

/* The first row of frames that begins soon after `from`, or NOWHERE. */
static uint64_t find_frames(struct view *view, uint64_t from)
{
    for (uint64_t at = from; (at = FIND(view, at, from + MOST_GAP, "\xFF")) != NOWHERE; at++)
        if (follow_frames(view, at, LEAST_FRAMES).frames == LEAST_FRAMES)
            return at;
    return NOWHERE;
}

/* Whether like frames go on after a break, with no start of a file before them. */
static bool resumes(struct view *view, const struct stream *stream)
{
    struct frame frame;
    uint64_t at = find_frames(view, stream->end);
    if (at == NOWHERE || at % SECTOR == 0 || !read_frame(view, at, &frame) ||
        frame.kind != stream->first.kind)
        return false;
    for (uint64_t sector = round_up(stream->end, SECTOR); sector < at; sector += SECTOR) {
        const uint8_t *head = view_at(view, sector, SECTOR);
        const struct file_type *type = NULL;
        if (head && carver_recognise(head, &type))
            return false;
    }
    return true;
}

/* Layer III borrows room from earlier frames, and the first of a file has none to borrow from. */
static bool opens_file(struct view *view, const struct frame *frame)
{
    return !frame->side_size || view_be(view, frame->has_crc ? HEADER_SIZE : 4, 1) == 0;
}

static void judge(struct view *view, uint64_t start, const struct stream *stream, struct measure *result)
{
    uint64_t end = past_closing_tags(view, stream->end);
    /* Cutting tools end the audio within a frame, and add the tag there. */
    if (view->size - stream->last >= ID3V1_SIZE && view->size - ID3V1_SIZE < stream->end &&
        HAS(view, view->size - ID3V1_SIZE, "TAG"))
        end = view->size;
    bool closed = end == view->size || end > stream->end;
    if (stream->frames < (start || end == view->size ? 2 : LEAST_FRAMES))
        return;
    bool finished = stream->promised ? stream->frames >= stream->promised
                                     : (start || opens_file(view, &stream->first)) && !resumes(view, stream);
    if (!stream->fails_crc && (closed || finished))
        measure_whole(view, result, end, end > stream->end ? end : stream->last + 1);
    else
        measure_broken(view, result, stream->end, stream->last + 1);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t start = 0;
    for (const uint8_t *raw; (raw = view_at(view, start, ID3V2_HEADER_SIZE)) && id3v2_size(raw);)
        start += id3v2_size(raw);
    if (HAS(view, start, "fLaC")) {
        flac_measure_at(view, start, result);
        return;
    }
    struct frame frame;
    if (start && !read_frame(view, start, &frame)) {
        /* Taggers leave padding that they do not count. Audio past another file's start is not ours. */
        uint64_t audio = find_frames(view, start);
        if (audio == NOWHERE || (audio - start >= SECTOR && view_skip(view, start, audio, 0) != audio))
            return;
        start = audio;
    }
    struct stream stream = follow_frames(view, start, UINT64_MAX);
    if (stream.frames == 0)
        return;
    result->type = stream.first.type;
    judge(view, start, &stream, result);
}

/* A recording of a broadcast starts within a frame, and some taggers leave zeros in place of a tag. */
static bool excuses(struct view *view)
{
    return find_frames(view, 0) < LARGEST_FRAME;
}

const struct carver mp3_carver = {
    .family = "mp3",
    FIRST_BYTES("I\xFF"),
    .extensions = "mp3 ",
    .repeats = true,
    .recognise = recognise,
    .excuses = excuses,
    .measure = measure,
};
