#include "carve/files/carver.h"
#include "carve/films/copy.h"
#include "carve/films/riff.h"

#define LARGEST_HEADER MIB
/* Less than this behind the sound is a tag or padding. */
#define LEAST_LOST_SOUND (4 * KIB)

enum {
    FORMAT_BLOCK_SIZE = 12,
    DS64_FILE_SIZE = 20,
    DS64_DATA_SIZE = 28,
    DS64_FRAMES = 36,
    DS64_END = 44,
};

struct wav {
    bool is_long; /* RF64 */
    uint64_t block_size;
    uint64_t data; /* where the sound starts */
    uint64_t stated_size;
};

static bool read_header(struct view *view, struct wav *wav)
{
    *wav = (struct wav){HAS(view, 0, "RF64")};
    for (uint64_t at = RIFF_LIST_BODY; at < LARGEST_HEADER && fits(at, RIFF_CHUNK_BODY, view->size);) {
        uint64_t size = view_le(view, at + RIFF_SIZE_AT, 4);
        if (HAS(view, at, "fmt "))
            wav->block_size = view_le(view, at + RIFF_CHUNK_BODY + FORMAT_BLOCK_SIZE, 2);
        if (HAS(view, at, "data")) {
            wav->data = at + RIFF_CHUNK_BODY;
            wav->stated_size = wav->is_long ? MIN(view_le(view, DS64_DATA_SIZE, 8), INT64_MAX) : size;
            return wav->block_size && (!wav->is_long || at >= DS64_END);
        }
        at += RIFF_CHUNK_BODY + size + size % 2;
    }
    return false;
}

static bool opens_chunk(struct view *view, uint64_t position)
{
    const uint8_t *bytes = view_at(view, position, RIFF_CHUNK_BODY);
    return bytes && (OPENS(bytes, "ID3") ||
                     (is_printable(bytes, 4) &&
                      fits(position + RIFF_CHUNK_BODY, load_le32(bytes + RIFF_SIZE_AT), view->size)));
}

/* Nothing in PCM says where it ends. Past what metadata proves, it runs up to other files or blank space. */
static uint64_t find_end(struct course *course, const struct wav *wav, const struct file *broken)
{
    bool is_unset = !wav->stated_size || wav->stated_size >= UINT32_MAX - wav->data;
    uint64_t end = runs_end(&course->given);
    if (is_unset && course->grid.block_size && (!course->proved || broken->inferred)) {
        uint64_t next = grid_round_up(&course->grid, runs_stop(&course->given));
        uint64_t limit =
            round_up(end, course->grid.block_size) + board_room(course->board, &course->grid, next);
        return measure_until_foreign(course_reach(course, limit), MAX(course->proved, wav->data), limit);
    }
    struct view *view = course_reach(course, end);
    uint64_t stated_end = wav->data + wav->stated_size;
    if (stated_end > end || !wav->stated_size)
        return end;
    /* The header is from an earlier flush if sound follows where it ends. */
    bool is_stale = end - stated_end >= LEAST_LOST_SOUND && !opens_chunk(view, stated_end) &&
                    !opens_chunk(view, stated_end + 1) &&
                    view_trim_blank(view, stated_end, end) >= stated_end + LEAST_LOST_SOUND;
    return is_stale ? end : stated_end;
}

void mend_wav(salvor_case *found, struct file *broken, struct course *course)
{
    SCRATCH(scratch);
    struct wav wav;
    if (!read_header(course_reach(course, LARGEST_HEADER), &wav) ||
        (!wav.stated_size && opens_chunk(&course->view, wav.data) && broken->content != SALVOR_BROKEN))
        return;
    uint64_t end = MIN(find_end(course, &wav, broken), wav.is_long ? INT64_MAX : UINT32_MAX);
    uint64_t size = round_down(end - MIN(end, wav.data), wav.block_size);
    bool has_length = wav.is_long || view_le(&course->view, RIFF_SIZE_AT, 4) + RIFF_CHUNK_BODY > wav.data;
    if (!size || (end == wav.data + wav.stated_size && has_length))
        return;
    uint8_t *header = course_load(course, &scratch, 0, wav.data);
    if (wav.is_long) {
        store_le64(header + DS64_FILE_SIZE, wav.data + size - RIFF_CHUNK_BODY);
        store_le64(header + DS64_DATA_SIZE, size);
        store_le64(header + DS64_FRAMES, size / wav.block_size);
    }
    store_le32(header + RIFF_SIZE_AT, wav.is_long ? UINT32_MAX : wav.data + size - RIFF_CHUNK_BODY);
    store_le32(header + wav.data - 4, wav.is_long ? UINT32_MAX : size);

    struct file *copy = copy_new(found, broken, "wav");
    copy->size = wav.data + size;
    runs_add_slice(&copy->volume->pool, &copy->runs, 0, &course->runs, 0, copy->size);
    file_add_literal(copy, 0, header, wav.data);
    file_infer(copy, "new lengths for %" PRIu64 " bytes of sound", size);
}
