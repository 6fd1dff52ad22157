#include "report/html/preview.h"

#include "lib/media/items.h"
#include "lib/media/jpeg.h"
#include "lib/media/movie.h"
#include "lib/media/raw.h"
#include "lib/media/tiff.h"
#include "report/html/shrink.h"

#define JPEG_START "\xFF\xD8\xFF"
/* How far into a box a picture is sought. */
#define NEAR_START (64 * KIB)

enum {
    MOST_SEGMENTS = 64,
    MOST_DIRECTORIES = 8,
    MOST_ITEM_PIECES = 256,
    MOST_CHUNKS = 32,
    CHUNK_HEAD = 8,
    LIST_HEAD = 12,
    EXIF_PREFIX_SIZE = 6,
    LAST_ORIENTATION = 8,
};

enum {
    TAG_WIDTH = 0x100,
    TAG_HEIGHT = 0x101,
    TAG_COMPRESSION = 0x103,
    TAG_COLOURS = 0x106,
    TAG_STRIPS = 0x111,
    TAG_ORIENTATION = 0x112,
    TAG_STRIP_SIZES = 0x117,
    TAG_PLANES = 0x11C,
    TAG_SUBDIRECTORIES = 0x14A,
    UNCOMPRESSED = 1,
    COLOURS_RGB = 2,
    COLOURS_YCBCR = 6,
};

struct finder {
    struct view *view;
    struct preview best;
};

static void offer(struct finder *finder, uint64_t start, uint64_t size, struct preview preview)
{
    const struct range *best = &finder->best.place;
    if (!size || !fits(start, size, finder->view->size) || (best->end && best->end - best->start <= size) ||
        (!preview.bare_width && !HAS(finder->view, start, JPEG_START)))
        return;
    preview.place = (struct range){start, start + size};
    preview.orientation = finder->best.orientation;
    finder->best = preview;
}

static void offer_jpeg(struct finder *finder, uint64_t start, uint64_t size)
{
    offer(finder, start, size, (struct preview){.is_exact = true});
}

/* TIFF: EXIF data, and most raws */

/* The sensor's own data can be a JPEG too, but never in these colours. */
static void search_strip(struct finder *finder, const struct tiff *tiff, const struct ifd *ifd)
{
    struct ifd_field strips;
    uint64_t colours = ifd_number(tiff, ifd, TAG_COLOURS);
    if ((colours != COLOURS_RGB && colours != COLOURS_YCBCR) || !ifd_find(tiff, ifd, TAG_STRIPS, &strips) ||
        strips.count != 1)
        return;
    uint64_t start = tiff->base + ifd_value(tiff, &strips, 0);
    uint64_t size = ifd_number(tiff, ifd, TAG_STRIP_SIZES);
    uint64_t width = ifd_number(tiff, ifd, TAG_WIDTH);
    uint64_t height = ifd_number(tiff, ifd, TAG_HEIGHT);
    if (ifd_number(tiff, ifd, TAG_COMPRESSION) != UNCOMPRESSED)
        offer(finder, start, size, (struct preview){0});
    else if (colours == COLOURS_RGB && MAX(width, height) <= LARGEST_BARE_SIDE &&
             size == width * height * RGB_CHANNELS && ifd_number(tiff, ifd, TAG_PLANES) <= 1)
        offer(finder, start, size, (struct preview){.bare_width = (unsigned)width});
}

static void search_directory(struct finder *finder, const struct tiff *tiff, const struct ifd *ifd)
{
    uint64_t offset = ifd_number(tiff, ifd, TAG_PREVIEW);
    uint64_t size = ifd_number(tiff, ifd, TAG_PREVIEW_SIZE);
    if (size && fits(offset, size, tiff->size))
        offer_jpeg(finder, tiff->base + offset, size);
    else
        search_strip(finder, tiff, ifd);
}

static void search_tiff(struct finder *finder, uint64_t base, uint64_t size)
{
    struct tiff tiff;
    struct ifd first;
    if (!tiff_open(&tiff, finder->view, base, size) || !ifd_open(&tiff, tiff.first_directory, &first))
        return;
    uint64_t orientation = ifd_number(&tiff, &first, TAG_ORIENTATION);
    finder->best.orientation = orientation <= LAST_ORIENTATION ? (unsigned)orientation : 0;
    struct ifd ifd = first;
    for (int i = 0; i < MOST_DIRECTORIES && (i == 0 || ifd_open(&tiff, ifd.next, &ifd)); i++)
        search_directory(finder, &tiff, &ifd);
    struct ifd_field field;
    if (ifd_find(&tiff, &first, TAG_SUBDIRECTORIES, &field))
        for (uint64_t i = 0; i < MIN(field.count, MOST_DIRECTORIES); i++)
            if (ifd_open(&tiff, ifd_value(&tiff, &field, i), &ifd))
                search_directory(finder, &tiff, &ifd);
}

static void search_jpeg(struct finder *finder, uint64_t start)
{
    struct jpeg_segment segment = {.end = start + 2};
    for (int i = 0; i < MOST_SEGMENTS && jpeg_segment_read(finder->view, segment.end, &segment) &&
                    segment.marker != JPEG_SOS;
         i++) {
        if (segment.marker == JPEG_APP1 && segment.size > EXIF_PREFIX_SIZE &&
            HAS(finder->view, segment.body, "Exif\0")) {
            search_tiff(finder, segment.body + EXIF_PREFIX_SIZE, segment.size - EXIF_PREFIX_SIZE);
            return;
        }
    }
}

/* ISO boxes: HEIC, CR3, MP4 and MOV */

static void search_heif(struct finder *finder, struct box meta)
{
    struct item_list list;
    meta.body += 4;
    if (!item_list_open(finder->view, &meta, &list))
        return;
    const struct item_extent *piece = NULL;
    for (int i = 0; i < MOST_ITEM_PIECES && (piece = item_list_next(&list)); i++) {
        if (!piece->in_file || piece->count != 1 || piece->kind == ITEM_HEVC)
            continue;
        /* EXIF data opens with the distance to its TIFF header. */
        uint64_t skipped = 4 + view_be(finder->view, piece->offset, 4);
        if (piece->kind != ITEM_EXIF)
            offer_jpeg(finder, piece->offset, piece->size);
        else if (skipped < piece->size)
            search_tiff(finder, piece->offset + skipped, piece->size - skipped);
    }
}

/* Each maker has a box of its own for a JPEG, within one of a few that all share. */
static void search_box(struct finder *finder, const struct box *moov, const char *type)
{
    struct box box;
    if (!box_find(finder->view, moov, type, &box))
        return;
    uint64_t start = FIND(finder->view, box.body, MIN(box.end, box.body + NEAR_START), JPEG_START);
    if (start != NOWHERE)
        offer(finder, start, box.end - start, (struct preview){0});
}

/* Of Motion JPEG, the first frame will do. */
static void search_first_frame(struct finder *finder)
{
    SCRATCH(scratch);
    struct movie movie;
    const struct movie_track *video =
        movie_read(&scratch, finder->view, 1, &movie) ? movie_track_of(&movie, TRACK_VIDEO) : NULL;
    if (video && video->form.codec == CODEC_JPEG)
        offer(finder, video->samples.at[0].offset, video->samples.at[0].size, (struct preview){0});
}

static void search_boxes(struct finder *finder)
{
    struct box box;
    if (movie_find_box(finder->view, "meta", &box))
        search_heif(finder, box);
    if (finder->best.place.end || !movie_find_box(finder->view, "moov", &box))
        return;
    search_box(finder, &box, "udta");
    search_box(finder, &box, "uuid");
    if (!finder->best.place.end)
        search_first_frame(finder);
}

/* Steps into the lists that hold the frames, and over all else, to the first chunk that is a JPEG. */
static void search_avi(struct finder *finder)
{
    struct view *view = finder->view;
    uint64_t at = LIST_HEAD;
    for (int i = 0; i < MOST_CHUNKS && !finder->best.place.end && fits(at, LIST_HEAD, view->size); i++) {
        uint64_t size = view_le(view, at + 4, 4);
        uint64_t body = at + CHUNK_HEAD;
        if (HAS(view, at + 2, "dc") || HAS(view, at + 2, "db"))
            offer(finder, body, size, (struct preview){0});
        bool holds_frames = HAS(view, at, "LIST") && (HAS(view, body, "movi") || HAS(view, body, "rec "));
        at = holds_frames ? at + LIST_HEAD : body + size + size % 2;
    }
}

struct preview preview_find(struct view *view)
{
    struct finder finder = {view};
    if (HAS(view, 0, JPEG_START)) {
        search_jpeg(&finder, 0);
        return finder.best;
    }
    if (HAS(view, 0, "II") || HAS(view, 0, "MM"))
        search_tiff(&finder, 0, view->size);
    else if (HAS(view, 0, "RIFF") && HAS(view, 8, "AVI "))
        search_avi(&finder);
    else
        search_boxes(&finder);
    struct range raw = raw_preview(view);
    offer_jpeg(&finder, raw.start, raw.end - raw.start);
    /* A large preview has a small one in turn. */
    if (finder.best.place.end && !finder.best.bare_width)
        search_jpeg(&finder, finder.best.place.start);
    return finder.best;
}
