/* JPEG XL: a bare codestream, or boxes that hold one, whole or in parts. The pixels are not decoded. */
#include "carve/files/carver.h"
#include "carve/files/jxl_stream.h"
#include "lib/media/tiff.h"

#define CONTAINER_SIGNATURE "\0\0\0\x0CJXL \r\n\x87\n"
#define LAST_PART UINT32_C(0x80000000)

enum {
    BOX_HEADER = 8,
    WIDE_BOX_HEADER = 16,
    IS_WIDE = 1,
    PART_NUMBER_SIZE = 4,
    MOST_PARTS = 1 << 16,
    TELLING_ZEROS = 8,
};

struct box {
    char kind[4];
    struct range body;
    bool is_open; /* it runs to the end of the file */
};

static const struct file_type jxl_type = {"jxl", "image/jxl"};

static struct jxl_stream walk_bare(struct view *view, uint64_t start)
{
    return jxl_walk(view, &(struct range){start, view->size}, 1);
}

/* Two bytes are all the signature that a codestream has, so its headers must hold as far as the sector goes.
 */
static const struct file_type *recognise(const uint8_t *head)
{
    if (!OPENS(head, "\xFF\x0A"))
        return OPENS(head, CONTAINER_SIGNATURE) ? &jxl_type : NULL;
    struct view view = view_of_memory(head, SECTOR);
    struct jxl_stream stream = walk_bare(&view, 0);
    return stream.ended || stream.ran_out ? &jxl_type : NULL;
}

/* Where nothing in a codestream tells it from noise, it must end where the data does. */
static bool is_real(struct view *view, const struct jxl_stream *stream)
{
    uint64_t end = stream->end;
    if (stream->is_telling || !stream->ended || end > view->size)
        return stream->is_telling;
    return end == view->size || (view_skip(view, end, end + TELLING_ZEROS, 0) == end + TELLING_ZEROS &&
                                 view_skip(view, end - TELLING_ZEROS, end, 0) < end);
}

static void measure_stream(struct view *view, const struct jxl_stream *stream, struct measure *result)
{
    /* A header that breaks a rule may as well be of a later version. */
    result->undecided = !stream->ended && !stream->ran_out;
    if (stream->ended && stream->end <= view->size)
        measure_whole(view, result, stream->end, stream->sure);
    else if (stream->end)
        measure_broken(view, result, measure_until_foreign(view, stream->sure, stream->end), stream->sure);
}

static bool read_box(struct view *view, uint64_t at, struct box *box)
{
    uint8_t raw[BOX_HEADER];
    if (!view_copy(view, at, raw, sizeof raw) || !is_printable(raw + 4, 4))
        return false;
    memcpy(box->kind, raw + 4, sizeof box->kind);
    bool is_wide = load_be32(raw) == IS_WIDE;
    uint64_t size = is_wide ? view_be(view, at + BOX_HEADER, 8) : load_be32(raw);
    box->is_open = !size;
    box->body = (struct range){at + (is_wide ? WIDE_BOX_HEADER : BOX_HEADER),
                               size ? at + MIN(size, INT64_MAX) : view->size};
    return box->body.start <= box->body.end;
}

static void measure_container(struct view *view, struct measure *result)
{
    SCRATCH(pool);
    VEC(struct range) parts = {0};
    bool has_all = false;
    uint64_t at = sizeof CONTAINER_SIGNATURE - 1;
    uint64_t sure = at;
    for (struct box box; parts.count < MOST_PARTS && read_box(view, at, &box); at = box.body.end) {
        /* Once the picture is there, only the kinds of box that belong to the format are taken for its own.
         */
        if (has_all &&
            !is_listed("Exif xml jumb brob jbrd jxli jhgm uuid free ", box.kind, box.kind[3] == ' ' ? 3 : 4))
            break;
        sure = box.body.start;
        bool is_part = OPENS(box.kind, "jxlp") && box.body.end - box.body.start >= PART_NUMBER_SIZE;
        if (is_part || OPENS(box.kind, "jxlc")) {
            has_all = !is_part || view_be(view, sure, PART_NUMBER_SIZE) & LAST_PART;
            PUSH(&pool, &parts, (struct range){sure + (is_part ? PART_NUMBER_SIZE : 0), box.body.end});
        }
        /* An EXIF box opens with the offset of its TIFF header. */
        uint64_t exif = OPENS(box.kind, "Exif") ? sure + 4 + view_be(view, sure, 4) : NOWHERE;
        if (exif < box.body.end)
            result->captured = exif_date(view, exif, box.body.end - exif);
        if (!box.is_open)
            continue;
        if (parts.count && LAST(&parts)->start >= sure) {
            struct jxl_stream stream = jxl_walk(view, parts.at, parts.count);
            measure_stream(view, &stream, result);
        } else if (has_all) {
            result->undecided = true;
            measure_broken(view, result, measure_until_foreign(view, sure, view->size), sure);
        }
        return;
    }
    result->undecided = parts.count == MOST_PARTS;
    if (has_all && at <= view->size)
        measure_whole(view, result, at, sure);
    else if (parts.count)
        measure_broken(view, result, measure_until_foreign(view, sure, at), sure);
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    if (HAS(view, 0, CONTAINER_SIGNATURE)) {
        measure_container(view, result);
        return;
    }
    struct jxl_stream stream = walk_bare(view, 0);
    if (is_real(view, &stream))
        measure_stream(view, &stream, result);
    else
        result->undecided = !stream.ran_out && stream.end <= view->size;
}

static bool goes_on(struct view *view, uint64_t start)
{
    if (HAS(view, start, CONTAINER_SIGNATURE))
        return true;
    struct jxl_stream stream = walk_bare(view, start);
    return is_real(view, &stream);
}

const struct carver jxl_carver = {
    .family = "jxl",
    FIRST_BYTES("\xFF\0"),
    .extensions = "jxl ",
    .recognise = recognise,
    .goes_on = goes_on,
    .measure = measure,
};
