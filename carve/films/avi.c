/* An AVI's chunks name their stream and their size, so its lengths and its index can be made again from them.
 */
#include "carve/films/copy.h"
#include "carve/films/riff.h"

#define LARGEST_HEADER (4 * MIB)
#define LARGEST_CHUNK (64 * MIB)
#define LARGEST_PART (4 * GIB - 512 * MIB)
#define NOT_A_KEY UINT32_C(0x80000000)

enum {
    MOST_STREAMS = 8,
    /* In avih, strh and dmlh. */
    AVIH_FLAGS = 12,
    AVIH_FRAMES = 16,
    AVIH_SIZE = 20,
    HAS_INDEX = 0x10,
    STRH_LENGTH = 32,
    STRH_SAMPLE_SIZE = 44,
    STRH_SIZE = 48,
    /* idx1 lists the chunks of the first part. */
    OLD_ENTRY_SIZE = 16,
    IS_KEY = 0x10,
    /* In a file of several parts, each has an index for each stream, and indx lists those. */
    INDEX_KIND = 3,
    INDEX_OF_CHUNKS = 1,
    INDEX_COUNT = 4,
    INDEX_ID = 8,
    INDEX_BASE = 12,
    INDEX_HEADER_SIZE = 24,
    PART_ENTRY_SIZE = 16,
    CHUNK_ENTRY_SIZE = 8,
    FRAME_HEAD_SIZE = 1024,
};

struct stream {
    uint64_t header;    /* the body of its strh */
    struct range parts; /* and of its indx; may be empty */
    bool is_video;
    bool is_h264;
    uint64_t sample_size; /* 0 where each chunk is one */
    uint64_t length;      /* in samples */
};

struct entry {
    uint8_t id[4];
    uint32_t size;
    uint64_t position;
    bool is_key;
};

struct avi {
    struct pool *pool;
    struct course *course;
    uint64_t main_header;
    uint64_t long_header; /* the body of dmlh, or 0 */
    uint64_t first_list;  /* where the first movi list starts */
    struct stream streams[MOST_STREAMS];
    size_t stream_count;
    uint64_t part; /* where the last RIFF chunk starts */
    uint64_t list; /* and its movi list */
    uint64_t end;  /* of the chunks in that */
    bool is_closed;
    VEC(struct entry) entries; /* of the last part */
};

static bool read_header(struct avi *avi)
{
    struct view *view = course_reach(avi->course, LARGEST_HEADER);
    struct stream *stream = NULL;
    for (uint64_t at = RIFF_LIST_BODY; at < LARGEST_HEADER && fits(at, RIFF_LIST_BODY, view->size);) {
        uint64_t body = at + RIFF_CHUNK_BODY;
        uint64_t size = view_le(view, at + RIFF_SIZE_AT, 4);
        if (HAS(view, at, "LIST") && HAS(view, body, "movi")) {
            avi->first_list = avi->list = at;
            return avi->main_header && avi->stream_count;
        }
        if (HAS(view, at, "avih") && size >= AVIH_SIZE)
            avi->main_header = body;
        if (HAS(view, at, "dmlh") && size >= 4)
            avi->long_header = body;
        if (HAS(view, at, "strh") && size >= STRH_SIZE && avi->stream_count < MOST_STREAMS) {
            stream = &avi->streams[avi->stream_count++];
            *stream = (struct stream){body, .is_video = HAS(view, body, "vids")};
            const uint8_t *handler = view_at(view, body + 4, 4);
            stream->is_h264 = handler && is_listed("H264 h264 X264 x264 avc1 AVC1 ", handler, 4);
            stream->sample_size = stream->is_video ? 0 : view_le(view, body + STRH_SAMPLE_SIZE, 4);
        }
        if (HAS(view, at, "indx") && stream && size >= INDEX_HEADER_SIZE)
            stream->parts = (struct range){body, body + size};
        at = HAS(view, at, "LIST") ? at + RIFF_LIST_BODY : body + size + size % 2;
    }
    return false;
}

static struct stream *stream_of(struct avi *avi, const uint8_t *id)
{
    size_t number = id[0] == '0' ? (size_t)id[1] - '0' : MOST_STREAMS;
    return number < avi->stream_count && is_listed("dc db wb tx pc st ", id + 2, 2) ? &avi->streams[number]
                                                                                    : NULL;
}

static uint64_t samples_in(const struct stream *stream, const struct entry *entry)
{
    return stream->sample_size ? entry->size / stream->sample_size : 1;
}

/* Only H.264 and MPEG-4 have frames that need others, and both say so behind a start code. */
static bool is_key_frame(struct view *view, const struct stream *stream, uint64_t body, uint64_t size)
{
    uint64_t end = body + MIN(size, FRAME_HEAD_SIZE);
    if (!HAS(view, body, "\0\0\1") && !HAS(view, body, "\0\0\0\1"))
        return size;
    for (uint64_t at = body; (at = FIND(view, at, end, "\0\0\1")) != NOWHERE; at += 3) {
        uint64_t code = view_be(view, at + 3, 1);
        if (stream->is_h264 && (code % 32 == 1 || code % 32 == 5 || code % 32 == 7))
            return code % 32 != 1;
        if (!stream->is_h264 && code == 0xB6)
            return view_be(view, at + 4, 1) >> 6 == 0;
    }
    return true;
}

/* Steps over one chunk or into one list. Returns where the next starts, or NOWHERE. */
static uint64_t read_chunk(struct avi *avi, uint64_t at)
{
    uint8_t header[2 * RIFF_LIST_BODY];
    view_copy(course_reach(avi->course, at + sizeof header), at, header, sizeof header);
    uint64_t body = at + RIFF_CHUNK_BODY;
    uint32_t size = load_le32(header + RIFF_SIZE_AT);
    if (OPENS(header, "RIFF") && OPENS(header + RIFF_CHUNK_BODY, "AVIXLIST")) {
        avi->part = at;
        avi->list = at + RIFF_LIST_BODY;
        avi->entries.count = 0;
        avi->is_closed = false;
        return at + sizeof header;
    }
    if (OPENS(header, "LIST") && OPENS(header + RIFF_CHUNK_BODY, "rec "))
        return at + RIFF_LIST_BODY;
    struct stream *stream = avi->is_closed ? NULL : stream_of(avi, header);
    bool is_known = stream || OPENS(header, "ix0") || is_listed("JUNK idx1 ", header, 4);
    if (!is_known || size > LARGEST_CHUNK || body + size - avi->part > LARGEST_PART ||
        avi->entries.count == MOVIE_MOST_SAMPLES ||
        course_reach(avi->course, body + size)->size < body + size)
        return NOWHERE;
    avi->is_closed |= OPENS(header, "idx1");
    if (stream) {
        struct entry entry = {.size = size, .position = at};
        memcpy(entry.id, header, sizeof entry.id);
        entry.is_key = !stream->is_video || is_key_frame(&avi->course->view, stream, body, size);
        stream->length += samples_in(stream, &entry);
        PUSH(avi->pool, &avi->entries, entry);
    }
    return body + size + size % 2;
}

/* Follows the chunks, whatever the lengths say. Returns whether the file needs mending. */
static bool read_chunks(struct avi *avi)
{
    uint64_t at = avi->list + RIFF_LIST_BODY;
    for (uint64_t next; (next = read_chunk(avi, at)) != NOWHERE;)
        at = next;
    struct view *view = &avi->course->view;
    uint64_t stated_end = avi->list + RIFF_CHUNK_BODY + view_le(view, avi->list + RIFF_SIZE_AT, 4);
    uint64_t part_end = avi->part + RIFF_CHUNK_BODY + view_le(view, avi->part + RIFF_SIZE_AT, 4);
    bool is_finished = stated_end > avi->list + RIFF_LIST_BODY && part_end >= stated_end &&
                       part_end <= runs_end(&avi->course->given) + RIFF_CHUNK_BODY;
    /* An index behind damage still serves a player. */
    if (is_finished && (avi->is_closed || at == round_up(stated_end, 2) || HAS(view, stated_end, "idx1")))
        return false;
    if (!avi->entries.count)
        return avi->part;
    /* Only what follows a chunk vouches for its end. */
    const struct entry *last = LAST(&avi->entries);
    avi->end = round_up(last->position + RIFF_CHUNK_BODY + last->size, 2);
    uint8_t next[4];
    view_copy(view, avi->end, next, sizeof next);
    if (at == avi->end && at != avi->course->proved && !stream_of(avi, next) && !OPENS(next, "idx1")) {
        struct stream *stream = stream_of(avi, last->id);
        stream->length -= samples_in(stream, last);
        avi->end = last->position;
        avi->entries.count--;
    }
    return avi->entries.count || avi->part;
}

static uint8_t *begin_chunk(struct pool *pool, struct buffer *out, const void *id, size_t size)
{
    uint8_t *chunk = buffer_append(pool, out, NULL, RIFF_CHUNK_BODY + size);
    memcpy(chunk, id, 4);
    store_le32(chunk + RIFF_SIZE_AT, size);
    return chunk + RIFF_CHUNK_BODY;
}

static void write_old_index(const struct avi *avi, struct buffer *tail)
{
    uint8_t *row = begin_chunk(avi->pool, tail, "idx1", avi->entries.count * OLD_ENTRY_SIZE);
    EACH (entry, &avi->entries) {
        memcpy(row, entry->id, sizeof entry->id);
        store_le32(row + 4, entry->is_key ? IS_KEY : 0);
        store_le32(row + 8, entry->position - avi->list - RIFF_CHUNK_BODY);
        store_le32(row + 12, entry->size);
        row += OLD_ENTRY_SIZE;
    }
}

/* Indexes the stream's chunks in the last part, and lists that index behind those of the earlier parts. */
static void write_part_index(struct avi *avi, const struct stream *stream, uint8_t *header,
                             struct buffer *tail)
{
    uint8_t *parts = header + stream->parts.start;
    uint64_t room = (stream->parts.end - stream->parts.start - INDEX_HEADER_SIZE) / PART_ENTRY_SIZE;
    uint64_t used = 0;
    while (used < MIN(room, load_le32(parts + INDEX_COUNT)) &&
           load_le64(parts + INDEX_HEADER_SIZE + used * PART_ENTRY_SIZE) < avi->part)
        used++;
    size_t count = 0;
    uint64_t samples = 0;
    EACH (entry, &avi->entries)
        count += stream_of(avi, entry->id) == stream;
    store_le32(parts + INDEX_COUNT, used + (count && used < room));
    if (!count || used == room)
        return;
    uint8_t *listed = parts + INDEX_HEADER_SIZE + used * PART_ENTRY_SIZE;
    size_t size = INDEX_HEADER_SIZE + count * CHUNK_ENTRY_SIZE;
    store_le64(listed, avi->end + tail->count);
    store_le32(listed + 8, RIFF_CHUNK_BODY + size);
    uint8_t *index =
        begin_chunk(avi->pool, tail, (char[]){'i', 'x', '0', (char)('0' + (stream - avi->streams))}, size);
    store_le16(index, CHUNK_ENTRY_SIZE / 4);
    index[INDEX_KIND] = INDEX_OF_CHUNKS;
    store_le32(index + INDEX_COUNT, count);
    store_le64(index + INDEX_BASE, avi->list);
    uint8_t *row = index + INDEX_HEADER_SIZE;
    EACH (entry, &avi->entries) {
        if (stream_of(avi, entry->id) != stream)
            continue;
        memcpy(index + INDEX_ID, entry->id, sizeof entry->id);
        store_le32(row, entry->position + RIFF_CHUNK_BODY - avi->list);
        store_le32(row + 4, entry->size | (entry->is_key ? 0 : NOT_A_KEY));
        samples += samples_in(stream, entry);
        row += CHUNK_ENTRY_SIZE;
    }
    store_le32(listed + 12, samples);
}

/* Returns the number of frames. */
static uint64_t write_streams(struct avi *avi, uint8_t *header, struct buffer *tail)
{
    static const uint8_t junk[] = {'J', 'U', 'N', 'K'};
    uint64_t frames = 0;
    for (const struct stream *stream = avi->streams; stream < avi->streams + avi->stream_count; stream++) {
        frames = stream->is_video && !frames ? stream->length : frames;
        store_le32(header + stream->header + STRH_LENGTH, stream->length);
        if (stream->parts.end && avi->part)
            write_part_index(avi, stream, header, tail);
        else if (stream->parts.end)
            memcpy(header + stream->parts.start - RIFF_CHUNK_BODY, junk, sizeof junk);
    }
    if (avi->long_header)
        store_le32(header + avi->long_header, frames);
    if (!avi->part) {
        store_le32(header + avi->main_header + AVIH_FRAMES, frames);
        header[avi->main_header + AVIH_FLAGS] |= HAS_INDEX;
        write_old_index(avi, tail);
    }
    return frames;
}

void mend_avi(salvor_case *found, struct file *broken, struct course *course)
{
    SCRATCH(scratch);
    struct avi avi = {&scratch, course};
    if (!read_header(&avi) || !read_chunks(&avi))
        return;
    avi.end = MAX(avi.end, avi.list + RIFF_LIST_BODY);
    size_t header_size = avi.first_list + RIFF_LIST_BODY;
    uint8_t *header = course_load(course, &scratch, 0, header_size);
    uint8_t opening[2 * RIFF_LIST_BODY];
    struct buffer tail = {0};

    view_copy(&course->view, avi.part, opening, sizeof opening);
    uint64_t frames = write_streams(&avi, header, &tail);
    /* The indexes of a later part lie inside its list, and idx1 behind the first. */
    uint8_t *part = avi.part ? opening : header;
    store_le32(part + RIFF_SIZE_AT, avi.end + tail.count - avi.part - RIFF_CHUNK_BODY);
    store_le32(part + (avi.list - avi.part) + RIFF_SIZE_AT,
               avi.end + (avi.part ? tail.count : 0) - avi.list - RIFF_CHUNK_BODY);

    struct file *copy = copy_new(found, broken, "avi");
    copy->size = avi.end + tail.count;
    runs_add_slice(&copy->volume->pool, &copy->runs, 0, &course->runs, 0, avi.end);
    file_add_literal(copy, 0, header, header_size);
    if (avi.part)
        file_add_literal(copy, avi.part, opening, sizeof opening);
    if (tail.count)
        file_add_literal(copy, avi.end, tail.at, tail.count);
    file_infer(copy, "new lengths and a new index for %" PRIu64 " frames", frames);
}
