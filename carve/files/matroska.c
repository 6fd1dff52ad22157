/* Matroska and WebM: an EBML header and one segment. A live recording leaves its sizes unknown. */
#include "carve/files/carver.h"
#include "lib/base/clock.h"

#define SECONDS_FROM_1970_TO_2001 INT64_C(978307200)
#define MOST_BLOCK_SIZE (256 * MIB)

enum {
    SEGMENT = 0x18538067,
    SEEK_HEAD = 0x114D9B74,
    INFO = 0x1549A966,
    TRACKS = 0x1654AE6B,
    CLUSTER = 0x1F43B675,
    CUES = 0x1C53BB6B,
    ATTACHMENTS = 0x1941A469,
    CHAPTERS = 0x1043A770,
    TAGS = 0x1254C367,
    DATE = 0x4461,
    VOID = 0xEC,
    CRC = 0xBF,
    TIMESTAMP = 0xE7,
    POSITION = 0xA7,
    PREVIOUS_SIZE = 0xAB,
    SILENT_TRACKS = 0x5854,
    SIMPLE_BLOCK = 0xA3,
    BLOCK_GROUP = 0xA0,
    BLOCK = 0xA1,
};

struct element {
    uint64_t id;
    uint64_t body;
    uint64_t end; /* NOWHERE if its size is unknown */
};

struct walker {
    struct view *view;
    struct measure *result;
    uint64_t at;
    uint64_t sure;
    uint64_t first_block;
};

static const struct file_type matroska_type = {"mkv", "video/x-matroska"};
static const struct file_type webm_type = {"webm", "video/webm"};

static const struct file_type *recognise(const uint8_t *head)
{
    if (!OPENS(head, "\x1A\x45\xDF\xA3"))
        return NULL;
    if (memmem(head, 64, "webm", 4))
        return &webm_type;
    return memmem(head, 64, "matroska", 8) ? &matroska_type : NULL;
}

/* The leading zeros of a number's first byte give its width. 9 for a byte that opens no number. */
static size_t number_width(struct view *view, uint64_t position)
{
    return (size_t)__builtin_clz((unsigned)view_be(view, position, 1) << 24 | 1U << 23) + 1;
}

static bool read_element(struct view *view, uint64_t position, struct element *element)
{
    size_t id_width = number_width(view, position);
    size_t size_width = number_width(view, position + id_width);
    if (id_width > 4 || size_width > 8 || !fits(position, id_width + size_width, view->size))
        return false;
    uint64_t unknown = (UINT64_C(1) << 7 * size_width) - 1;
    uint64_t size = view_be(view, position + id_width, size_width) & unknown;
    element->id = view_be(view, position, id_width);
    element->body = position + id_width + size_width;
    element->end = size == unknown ? NOWHERE : element->body + size;
    return true;
}

/* Whether the element has no CRC as its first child, or one that is right. */
static bool passes_crc(struct view *view, const struct element *element)
{
    uint64_t covered = element->body + 6;
    if (element->end == NOWHERE || covered > element->end || !HAS(view, element->body, "\xBF\x84"))
        return true;
    uint64_t stated = view_le(view, element->body + 2, 4);
    return view_crc32(view, covered, element->end - covered) == stated;
}

/* Where sizes are unknown, only this tells one more child of a cluster from what follows the file. */
static bool is_cluster_child(struct view *view, const struct element *child, bool strict, bool past_header)
{
    uint64_t size = child->end - child->body;
    struct element block;
    switch (child->id) {
    case SIMPLE_BLOCK:
        /* A low track number, two bytes of time, and flags whose reserved bits are clear. */
        return !strict ||
               (size < MOST_BLOCK_SIZE && (view_be(view, child->body, 4) & 0xE0000070) == 0x80000000);
    case BLOCK_GROUP:
        return !strict ||
               (read_element(view, child->body, &block) && block.id == BLOCK && block.end <= child->end);
    case VOID:
        return !strict || (size > 1 && view_skip(view, child->body, child->end, 0) == child->end);
    case CRC:
    case TIMESTAMP:
    case POSITION:
    case PREVIOUS_SIZE:
    case SILENT_TRACKS:
        return !strict || !past_header;
    default:
        return false;
    }
}

static bool cross_cluster(struct walker *walker, const struct element *cluster, uint64_t segment_end)
{
    struct view *view = walker->view;
    bool open = cluster->end == NOWHERE;
    uint64_t end = MIN(cluster->end, segment_end);
    bool past_header = false;
    struct element child;
    for (walker->at = cluster->body; walker->at < end; walker->at = child.end) {
        if (!read_element(view, walker->at, &child) || child.end == NOWHERE || child.end > end ||
            !is_cluster_child(view, &child, open, past_header))
            return open;
        walker->sure = child.body;
        past_header |= child.id == SIMPLE_BLOCK || child.id == BLOCK_GROUP;
        if (past_header && !walker->first_block)
            walker->first_block = child.body;
        if (child.end > view->size) {
            walker->at = view->size;
            return false;
        }
    }
    return passes_crc(view, cluster);
}

/* The children of a master element must fill it. */
static bool cross_master(struct walker *walker, const struct element *master)
{
    struct view *view = walker->view;
    struct element child;
    for (uint64_t at = master->body; at < master->end; at = child.end) {
        if (!read_element(view, at, &child) || child.end > master->end)
            return false;
        if (master->id == INFO && child.id == DATE && child.end - child.body == 8) {
            int64_t seconds = (int64_t)view_be(view, child.body, 8) / 1000000000;
            walker->result->captured =
                seconds ? plausible_date(seconds + SECONDS_FROM_1970_TO_2001) : NO_TIME;
        }
    }
    if (!passes_crc(view, master))
        return false;
    walker->at = walker->sure = master->end;
    return true;
}

static bool cross_segment(struct walker *walker, const struct element *segment)
{
    struct view *view = walker->view;
    bool open = segment->end == NOWHERE;
    struct element child;
    for (walker->at = segment->body; walker->at < segment->end;) {
        if (!read_element(view, walker->at, &child))
            return open;
        switch (child.id) {
        case CLUSTER:
            if (!cross_cluster(walker, &child, segment->end))
                return false;
            break;
        case SEEK_HEAD:
        case INFO:
        case TRACKS:
        case CUES:
        case ATTACHMENTS:
        case CHAPTERS:
        case TAGS:
            if (child.end > MIN(segment->end, view->size) || !cross_master(walker, &child))
                return false;
            break;
        default:
            if ((child.id != VOID && child.id != CRC) || child.end > MIN(segment->end, view->size) ||
                (open && walker->first_block && !is_cluster_child(view, &child, true, true)))
                return open;
            walker->at = child.end;
        }
    }
    return true;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    struct walker walker = {.view = view, .result = result};
    struct element header;
    struct element segment;
    if (!read_element(view, 0, &header) || header.end > SECTOR || !read_element(view, header.end, &segment) ||
        segment.id != SEGMENT)
        return;
    bool sound = cross_segment(&walker, &segment);
    if (sound && (walker.first_block || walker.at == segment.end))
        measure_whole(view, result, walker.at, walker.sure);
    else if (walker.first_block)
        measure_broken(view, result, walker.at, walker.sure);
}

const struct carver matroska_carver = {
    .family = "matroska",
    FIRST_BYTES("\x1A"),
    .extensions = "mkv mka webm ",
    .recognise = recognise,
    .measure = measure,
};
