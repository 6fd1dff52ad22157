/* RIFF: WAV (RF64 too), AVI with its AVIX extensions, and WebP. Chunks must follow on without a gap. */
#include <ctype.h>

#include "carve/files/carver.h"
#include "carve/files/jpeg.h"
#include "carve/files/trail.h"
#include "lib/base/clock.h"
#include "lib/media/date.h"
#include "lib/media/tiff.h"

enum {
    CHUNK_BODY = 8,
    LIST_BODY = 12,
    RF64_SIZE = 20,
    RF64_DATA_SIZE = 28,
    BROADCAST_DATE = 320,
    INDEX_ROW_SIZE = 16,
    INDEX_ROW_LENGTH = 12,
};

struct walker {
    struct view *view;
    struct measure *result;
    uint64_t at;
    uint64_t sure;
    uint64_t first_media; /* where the first sound, frame or picture is, or 0 */
    bool in_movie;
    bool thorough;
    uint64_t form; /* where the RIFF chunk in hand starts */
    uint64_t form_end;
    uint64_t checked;      /* bytes in frames that were decoded */
    uint64_t stepped_over; /* and in frames that were not */
    uint64_t bad_frame;    /* the first, or NOWHERE */
    int64_t captured;
    struct range first_frame;
    uint64_t last_size; /* of the last chunk of sound or pictures */
    bool has_sound_joint;
    bool has_loose_end; /* nothing vouches for the later blocks of the last chunk */
};

static const struct file_type wav_type = {"wav", "audio/x-wav"};
static const struct file_type avi_type = {"avi", "video/x-msvideo"};
static const struct file_type webp_type = {"webp", "image/webp"};

static const struct file_type *recognise(const uint8_t *head)
{
    if (OPENS(head, "RF64"))
        return OPENS(head + 8, "WAVEds64") ? &wav_type : NULL;
    if (!OPENS(head, "RIFF"))
        return NULL;
    if (OPENS(head + 8, "WAVE"))
        return &wav_type;
    if (OPENS(head + 8, "AVI "))
        return &avi_type;
    return OPENS(head + 8, "WEBP") ? &webp_type : NULL;
}

static void look_into(struct walker *walker, const uint8_t *id, uint64_t body, uint64_t size)
{
    struct view *view = walker->view;
    int64_t date = NO_TIME;
    if (OPENS(id, "IDIT"))
        date = date_of_idit(view, body, size);
    else if (OPENS(id, "EXIF"))
        date = exif_date(view, body, size);
    else if (OPENS(id, "bext") && size > BROADCAST_DATE)
        date = view_date(view, body + BROADCAST_DATE, 18);
    else if (OPENS(id, "ICRD") && walker->captured == NO_TIME)
        date = view_date(view, body, size);
    if (date != NO_TIME)
        walker->captured = date;
    if (!walker->first_media &&
        (walker->in_movie || is_listed("data VP8 VP8L ANMF ", id, id[3] == ' ' ? 3 : 4)))
        walker->first_media = body;
}

/* Whether a search has put a joint in a chunk that is long enough for that to be a block too early or late.
 */
static bool hides_joint(const struct view *view, uint64_t body, uint64_t size)
{
    const struct runs *runs = view->content.runs;
    return view->trail && round_up(body, view->trail->block_size) + view->trail->block_size <= body + size &&
           runs_find(runs, body) != runs_find(runs, body + size);
}

/* In a film, a chunk is named by the number of its stream, or is one of a few others. */
static bool is_chunk_name(const struct walker *walker, const uint8_t *id)
{
    bool is_numbered = id[0] >= '0' && id[0] <= '9' && id[1] >= '0' && id[1] <= '9';
    return is_printable(id, 4) && (!walker->in_movie || !walker->view->trail || is_numbered ||
                                   OPENS(id, "ix") || is_listed("LIST JUNK idx1 ", id, 4));
}

static struct buffer load(struct pool *pool, struct view *view, uint64_t start, uint64_t size)
{
    struct buffer bytes = {0};
    view_copy(view, start, buffer_append(pool, &bytes, NULL, size), size);
    return bytes;
}

/* A frame of H.264 or H.265 opens with a start code and a clear bit. */
static bool has_units(struct view *view, uint64_t body)
{
    uint64_t code = body + (HAS(view, body, "\0\0\0") ? 1 : 0);
    return HAS(view, code, "\0\0\1") && view_be(view, code + 3, 1) <= INT8_MAX;
}

/* Whether a chunk or the form's end comes at `end`, after a pad byte or none. */
static bool has_sequel(const struct walker *walker, uint64_t end)
{
    uint8_t next[5];
    view_copy(walker->view, end, next, sizeof next);
    return is_chunk_name(walker, next) || is_chunk_name(walker, next + 1) ||
           end + CHUNK_BODY >= walker->form_end;
}

/* Escapes keep long rows of zeros out of such a frame. If it may hide a joint, only a decoder can tell. */
static bool check_units(struct walker *walker, uint64_t body, uint64_t size)
{
    SCRATCH(scratch);
    struct view *view = walker->view;
    uint64_t end = body + size;
    uint64_t zeros = view_find_zeros(view, body, end);
    enum ruling ruling =
        zeros == NOWHERE || view_skip(view, zeros, end, 0) == end ? RULING_SOUND : RULING_NONE;
    if (!walker->first_frame.end)
        walker->first_frame = (struct range){body, body + MIN(size, OPENING_SIZE)};
    if (hides_joint(view, body, size)) {
        ruling = RULING_NONE;
        if (view->trail->judge && size <= LARGEST_JUDGED_FRAME && has_sequel(walker, end)) {
            struct range first = walker->first_frame;
            struct buffer opening = load(&scratch, view, first.start, first.end - first.start);
            struct buffer frame = load(&scratch, view, body, size);
            ruling = view->trail->judge(view->trail->judge_context, &opening, &frame);
        }
        walker->has_sound_joint |= ruling == RULING_SOUND;
        walker->result->proved = ruling == RULING_SOUND ? end : walker->result->proved;
    }
    *(ruling == RULING_SOUND ? &walker->checked : &walker->stepped_over) += size;
    walker->result->fault = end;
    return ruling != RULING_FOREIGN;
}

/* No chunk follows the index to vouch for its blocks. Each row names a chunk, and the last gives its size. */
static bool check_index(struct walker *walker, uint64_t body, uint64_t size)
{
    struct view *view = walker->view;
    uint8_t name[4];
    for (uint64_t row = body; view->trail && row < body + size && view_copy(view, row, name, sizeof name);
         row += INDEX_ROW_SIZE) {
        walker->result->fault = row + sizeof name;
        if (load_le32(name) && !is_printable(name, sizeof name))
            return false;
    }
    walker->has_loose_end =
        size < INDEX_ROW_SIZE ||
        view_le(view, body + size - INDEX_ROW_SIZE + INDEX_ROW_LENGTH, 4) != walker->last_size;
    return true;
}

/* Returns false if a frame or the index is broken. */
static bool check_frame(struct walker *walker, const uint8_t *id, uint64_t body, uint64_t size)
{
    struct jpeg_picture picture = {0};
    walker->has_loose_end = false;
    if (walker->in_movie && OPENS(id, "idx1"))
        return check_index(walker, body, size);
    if (walker->in_movie && isdigit(id[0]))
        walker->last_size = size;
    if (!walker->in_movie || id[2] != 'd' || !size) {
        walker->has_loose_end =
            walker->view->trail &&
            body / walker->view->trail->block_size != (body + size - 1) / walker->view->trail->block_size;
        walker->stepped_over += hides_joint(walker->view, body, size) ? size : 0;
        return true;
    }
    if (walker->thorough && body + size <= walker->view->size && has_units(walker->view, body))
        return check_units(walker, body, size);
    bool is_jpeg = walker->thorough && HAS(walker->view, body, "\xFF\xD8\xFF");
    if (is_jpeg && jpeg_fault(walker->view, body, size, true, &picture) != NOWHERE) {
        walker->result->fault = picture.fault;
        return false;
    }
    *(picture.decoded ? &walker->checked : &walker->stepped_over) += size;
    walker->result->proved = picture.decoded ? picture.end : walker->result->proved;
    return true;
}

/* Walks the chunks up to `end`, stepping into lists, and says whether it got there. */
static bool cross_chunks(struct walker *walker, uint64_t end)
{
    struct view *view = walker->view;
    uint8_t header[LIST_BODY];
    walker->form_end = end;
    while (walker->at + CHUNK_BODY < end) {
        trail_save(view, &avi_type, walker->at + 5, walker, sizeof *walker);
        view_copy(view, walker->at, header, sizeof header);
        walker->result->fault = walker->at + CHUNK_BODY;
        uint64_t body = walker->at + CHUNK_BODY;
        uint64_t size = load_le32(header + 4);
        if (size == UINT32_MAX && HAS(view, 0, "RF64"))
            size = MIN(view_le(view, RF64_DATA_SIZE, 8), INT64_MAX);
        /* Some writers leave the headers out of the file's size, so sound may run a little over. */
        if (!is_chunk_name(walker, header) || !fits(body, size, end + (OPENS(header, "data") ? SECTOR : 1)))
            return end - walker->at < SECTOR && view_skip(view, walker->at, end, 0) == end;
        walker->sure = body;
        if (OPENS(header, "LIST") && size >= 4 &&
            is_listed("hdrl strl movi rec INFO ", header + 8, header[11] == ' ' ? 3 : 4)) {
            walker->in_movie |= OPENS(header + 8, "movi");
            walker->at += LIST_BODY;
            continue;
        }
        look_into(walker, header, body, size);
        bool sound = check_frame(walker, header, body, size);
        walker->at = body + size;
        walker->result->fault = sound ? walker->at : walker->result->fault;
        if (walker->at > view->size || (!sound && view->trail))
            return false;
        walker->bad_frame = MIN(walker->bad_frame, sound ? NOWHERE : body);
        /* A zero pads an odd chunk. Careless writers leave it out, or put something else there. */
        if (size % 2 && walker->at < end) {
            view_copy(view, walker->at, header, 5);
            walker->at += !is_printable(header, 4) || (is_printable(header + 1, 4) && walker->in_movie);
        }
    }
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    struct walker walker = {.at = LIST_BODY, .thorough = thorough, .bad_frame = NOWHERE, .captured = NO_TIME};
    trail_resume(view, &avi_type, &walker, sizeof walker);
    walker.view = view;
    walker.result = result;
    uint64_t size = HAS(view, 0, "RF64") ? MIN(view_le(view, RF64_SIZE, 8), INT64_MAX / 2)
                                         : view_le(view, walker.form + 4, 4);
    /* A recording that was cut off never had its sizes filled in. */
    bool unfinished = size < LIST_BODY || size == UINT32_MAX;
    uint64_t end = unfinished ? INT64_MAX : walker.form + CHUNK_BODY + size;
    bool sound = cross_chunks(&walker, end);
    while (sound && HAS(view, end, "RIFF") && HAS(view, end + 8, "AVIX")) {
        walker.form = end;
        walker.at = end + LIST_BODY;
        end += CHUNK_BODY + view_le(view, end + 4, 4);
        sound = cross_chunks(&walker, end);
    }
    result->captured = walker.captured;
    result->anchor = walker.sure;
    result->vouched = walker.checked && !walker.stepped_over && !walker.has_loose_end;
    result->joints_decode = walker.has_sound_joint && !walker.stepped_over;
    result->good = walker.bad_frame;
    if (!walker.first_media || walker.first_media >= view->size)
        return;
    if (sound) {
        /* Some writers count the eight bytes before the form too. */
        end = end > view->size && walker.at == view->size ? walker.at : MAX(end, walker.at);
        (walker.bad_frame == NOWHERE ? measure_whole : measure_broken)(view, result, end, walker.sure);
        return;
    }
    bool open_ended = unfinished && !walker.in_movie;
    if (open_ended || walker.at > view->size)
        walker.at = measure_until_foreign(view, walker.sure + 1, open_ended ? view->size : walker.at);
    if (walker.at > walker.first_media + 1)
        measure_broken(view, result, walker.at, walker.sure);
}

const struct carver riff_carver = {
    .family = "riff",
    FIRST_BYTES("R"),
    .extensions = "wav avi webp ",
    .searchable = true,
    .recognise = recognise,
    .measure = measure,
};
