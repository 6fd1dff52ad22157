/* Walks the segments of a JPEG picture, and has each scan decoded or skimmed. */
#include "carve/files/jpeg.h"
#include "carve/files/jpeg_tables.h"
#include "lib/base/clock.h"
#include "lib/media/tiff.h"

/* Beyond these, a scan is only skimmed. Each takes memory for every block, and time however short it is. */
#define MOST_UNITS_KEPT (8 * MIB)
#define MOST_SCANS 100

/* What is too large for the stack, and what a trail's rater goes on using after the walk. */
struct workspace {
    struct jpeg_tables tables;
    struct scan_decoder decoder;
};

struct walker {
    struct pool *pool;
    struct view *view;
    struct jpeg_picture picture;
    struct jpeg_tables *tables;
    struct scan_decoder *decoder;
    unsigned scans;
};

static const char masks_kind;

static bool is_application(const struct jpeg_segment *segment)
{
    return (segment->marker >= JPEG_APP_FIRST && segment->marker <= JPEG_APP_LAST) ||
           segment->marker == JPEG_COMMENT;
}

static void read_application(struct walker *walker, const struct jpeg_segment *segment)
{
    struct view *view = walker->view;
    struct jpeg_picture *picture = &walker->picture;
    if (segment->marker == JPEG_APP1 && HAS(view, segment->body, "Exif\0")) {
        if (picture->captured == NO_TIME)
            picture->captured = exif_date(view, segment->body, segment->size);
        if (!picture->exif.end && segment->size > sizeof "Exif\0")
            picture->exif = (struct range){segment->body + sizeof "Exif\0", segment->end};
        if (!picture->preview.end)
            picture->preview = exif_preview(view, segment->body, segment->size);
    } else if (segment->marker == JPEG_APP1) {
        picture->announces_film |= FIND(view, segment->body, segment->end, "MotionPhoto") != NOWHERE ||
                                   FIND(view, segment->body, segment->end, "MicroVideo") != NOWHERE;
    } else if (segment->marker == JPEG_APP2 && segment->size > 4 && HAS(view, segment->body, "MPF\0")) {
        picture->index = segment->body + 4;
        picture->index_size = segment->size - 4;
    }
}

/* With a trail, the masks belong to a waypoint at the start of the first scan. */
static struct masks *masks_for(struct walker *walker, uint64_t start)
{
    struct trail *trail = walker->decoder->trail;
    const struct waypoint *known = trail_last(trail, &masks_kind, start);
    if (known)
        return known->state;
    struct masks blank = {.undoable = trail != NULL};
    struct waypoint *waypoint =
        trail ? trail_add(trail, &masks_kind, start, start, &blank, sizeof blank) : NULL;
    struct masks *masks = waypoint ? waypoint->state : pool_copy(walker->pool, &blank, sizeof blank);
    masks->pool = waypoint ? &waypoint->pool : walker->pool;
    for (size_t i = 0; i < walker->tables->frame.component_count; i++)
        masks->of[i] = NEW_ARRAY(masks->pool, uint64_t, jpeg_blocks_of(&walker->tables->frame, i));
    return masks;
}

static bool will_decode(const struct walker *walker, const struct scan *scan)
{
    const struct jpeg_frame *frame = &walker->tables->frame;
    bool keeps_units = scan->kind != SCAN_LOSSLESS;
    /* Only a first scan of the levels makes a progressive picture pay for its size with bytes. */
    bool in_order = frame->marker != JPEG_SOF_PROGRESSIVE || walker->scans || scan->kind == SCAN_FIRST_DC;
    return walker->picture.decoded && in_order && walker->scans < MOST_SCANS &&
           jpeg_is_decodable(walker->tables, scan) &&
           (!keeps_units || walker->picture.pixels / BLOCK_AREA <= MOST_UNITS_KEPT);
}

static bool cross_scan(struct walker *walker, const struct jpeg_segment *header)
{
    struct jpeg_picture *picture = &walker->picture;
    struct scan_decoder *decoder = walker->decoder;
    const struct jpeg_frame *frame = &walker->tables->frame;
    if (!jpeg_tables_plan_scan(walker->tables, walker->view, header, &decoder->scan))
        return false;
    picture->first_scan = picture->first_scan ? picture->first_scan : header->end;
    picture->anchor = header->end;
    picture->pixels = (uint64_t)frame->width * frame->height;
    picture->viewable = frame->marker <= JPEG_SOF_PROGRESSIVE && frame->precision == 8;
    picture->decoded = will_decode(walker, &decoder->scan);
    if (picture->decoded && !walker->scans) {
        decoder->masks = frame->marker == JPEG_SOF_PROGRESSIVE ? masks_for(walker, header->end) : NULL;
        decoder->state.changes = 0;
    }
    walker->scans++;
    walker->view->fetched += picture->decoded && decoder->masks ? decoder->scan.units : 0;
    struct scan_result result = picture->decoded
                                    ? jpeg_scan_decode(decoder, walker->view)
                                    : jpeg_scan_skim(walker->tables, &decoder->scan, walker->view);
    picture->end = picture->fault = result.end;
    picture->good = result.good;
    return result.how == SCAN_WHOLE;
}

static void walk_segments(struct walker *walker)
{
    struct view *view = walker->view;
    struct jpeg_picture *picture = &walker->picture;
    struct jpeg_segment segment;
    /* Noise ends a scan with a marker now and then, so segments count only once a scan follows them. */
    for (uint64_t at = picture->end; jpeg_segment_read(view, at, &segment);
         at = MAX(segment.end, picture->end)) {
        picture->fault = segment.end;
        if (segment.marker == JPEG_END) {
            picture->complete = picture->first_scan &&
                                walker->tables->scanned + 1 == 1U << walker->tables->frame.component_count;
            picture->good = picture->end = picture->complete ? segment.end : picture->end;
            return;
        }
        if (segment.marker == JPEG_SOS) {
            if (!cross_scan(walker, &segment))
                return;
            continue;
        }
        if (is_application(&segment))
            read_application(walker, &segment);
        else if (jpeg_tables_read(walker->tables, view, &segment))
            picture->anchor = segment.end;
        else
            return;
        /* Noise must not hop to a later marker: between scans, a segment ends where the next begins. */
        if (picture->first_scan && !HAS(view, segment.end, "\xFF"))
            return;
    }
    /* A segment that the view cuts off is no objection. */
    picture->fault = MAX(picture->fault, picture->end);
    picture->fault = HAS(view, picture->fault, "\xFF") ? MIN(view->size, picture->fault + JPEG_MOST_PADDING)
                                                       : picture->fault;
}

struct jpeg_picture jpeg_walk_unmarked(struct view *view, uint64_t start, bool thorough)
{
    SCRATCH(scratch);
    struct jpeg_picture picture = {
        .decoded = thorough, .end = start, .good = start, .fault = start, .captured = NO_TIME};
    if (!HAS(view, start + 1, "\xD8\xFF"))
        return picture;
    struct trail *trail = view->trail;
    if (trail && !trail->workspace)
        trail->workspace = NEW(&trail->pool, struct workspace);
    struct workspace *workspace = trail ? trail->workspace : NEW(&scratch, struct workspace);
    struct walker walker = {&scratch, view, picture, &workspace->tables, &workspace->decoder};
    if (trail)
        trail->rater = NULL;
    workspace->decoder.trail = trail;
    jpeg_tables_reset(walker.tables);
    walker.picture.end += 2;
    walk_segments(&walker);
    return walker.picture;
}

struct jpeg_picture jpeg_walk(struct view *view, uint64_t start, bool thorough)
{
    if (HAS(view, start, "\xFF"))
        return jpeg_walk_unmarked(view, start, thorough);
    return (struct jpeg_picture){
        .decoded = thorough, .end = start, .good = start, .fault = start, .captured = NO_TIME};
}

struct jpeg_picture jpeg_walk_header(struct view *view, uint64_t start)
{
    struct walker walker = {.view = view, .picture = {.captured = NO_TIME}};
    struct jpeg_segment segment = {.end = start + 2};
    while (jpeg_segment_read(view, segment.end, &segment) && is_application(&segment))
        read_application(&walker, &segment);
    return walker.picture;
}

uint64_t jpeg_fault(struct view *view, uint64_t start, uint64_t size, bool thorough,
                    struct jpeg_picture *picture)
{
    *picture = jpeg_walk(view, start, thorough);
    /* Containers may leave out the EOI. */
    bool sound = picture->complete || (picture->good >= start + size && picture->good == picture->end);
    picture->decoded &= picture->complete;
    return sound ? NOWHERE : MIN(picture->good, start + size - 1);
}
