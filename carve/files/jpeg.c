/* JPEG files: a picture, then the further pictures, the film and the notes that cameras append to it. */
#include "carve/files/jpeg.h"

#include "carve/files/iso.h"
#include "lib/base/clock.h"
#include "lib/media/jpeg.h"
#include "lib/media/tiff.h"

#define MOST_GAP (64 * KIB)
/* What an editor may append where it has dropped a picture. */
#define LONGEST_NOTE (4 * KIB)
#define MOST_SAMSUNG_TRAILER (64 * MIB)

enum {
    /* Every picture has so many segments before its data, and noise has not. */
    TELLING_SEGMENTS = 3,
    TAG_PICTURE_LIST = 0xB002,
    LIST_ENTRY_SIZE = 16,
    LIST_ENTRY_LENGTH = 4,
    LIST_ENTRY_OFFSET = 8,
    SAMSUNG_HEADER_SIZE = 12,
    SAMSUNG_ENTRY_SIZE = 12,
};

static const struct file_type jpeg_type = {"jpg", "image/jpeg"};

static const struct file_type *recognise(const uint8_t *head)
{
    /* Markers from 0xD0 to 0xDA need a frame before them. */
    bool opens_picture = head[3] >= 0xC0 && (head[3] < 0xD0 || head[3] > 0xDA);
    return OPENS(head, "\xFF\xD8\xFF") && opens_picture ? &jpeg_type : NULL;
}

static void note_break(const struct jpeg_picture *picture, struct measure *result)
{
    result->anchor = MAX(result->anchor, picture->anchor);
    result->good = picture->good;
    result->fault = picture->fault;
}

/* Takes in the pictures that a multi-picture index lists after the first. */
static void add_pictures(struct view *view, bool thorough, const struct jpeg_picture *first,
                         struct measure *result)
{
    struct tiff tiff;
    struct ifd ifd;
    struct ifd_field list;
    if (!first->index || !tiff_open(&tiff, view, first->index, first->index_size) ||
        !ifd_open(&tiff, tiff.first_directory, &ifd) || !ifd_find(&tiff, &ifd, TAG_PICTURE_LIST, &list))
        return;
    for (uint64_t entry = LIST_ENTRY_SIZE; entry < list.count && result->complete; entry += LIST_ENTRY_SIZE) {
        uint64_t start = first->index + tiff_integer(&tiff, list.offset + entry + LIST_ENTRY_OFFSET, 4);
        uint64_t end = result->length;
        if (start < end || end == view->size)
            continue;
        /* Editors keep the index and drop the pictures; then it points far from the end, or past the file. */
        uint64_t length = tiff_integer(&tiff, list.offset + entry + LIST_ENTRY_LENGTH, 4);
        bool adjoins =
            start - end < SECTOR && (view->size - end > LONGEST_NOTE || fits(start, length, view->size));
        if (!adjoins && (start - end > MOST_GAP || !HAS(view, start, "\xFF\xD8\xFF")))
            continue;
        struct jpeg_picture picture = jpeg_walk(view, start, thorough);
        result->vouched &= picture.decoded;
        if (picture.complete) {
            measure_whole(view, result, picture.end, picture.end);
            measure_preview(result, (struct range){start, picture.end}, picture.decoded ? picture.pixels : 0);
            continue;
        }
        measure_broken(view, result, picture.first_scan ? picture.end : end, MAX(end, picture.first_scan));
        note_break(&picture, result);
    }
}

/*
 * Samsung appends named blocks, then a directory from "SEFH" to "SEFT" whose entries count back to them.
 * Returns the end of all that, or 0.
 */
static uint64_t samsung_trailer_end(struct view *view, uint64_t start)
{
    const uint8_t *block = view_at(view, start, 12);
    if (!block || load_le16(block) != 0 || load_le32(block + 4) < 4 || load_le32(block + 4) > 64 ||
        !is_printable(block + 8, 4))
        return 0;
    uint64_t limit = start + MOST_SAMSUNG_TRAILER;
    for (uint64_t at = start; (at = FIND(view, at + 1, limit, "SEFH")) != NOWHERE;) {
        uint64_t size = SAMSUNG_HEADER_SIZE + view_le(view, at + 8, 4) * SAMSUNG_ENTRY_SIZE;
        if (size > 4 * KIB || view_le(view, at + size, 4) != size || !HAS(view, at + size + 4, "SEFT"))
            continue;
        for (uint64_t entry = SAMSUNG_HEADER_SIZE; entry < size; entry += SAMSUNG_ENTRY_SIZE)
            if (view_le(view, at + entry + 4, 4) == at - start)
                return at + size + 8;
        break;
    }
    return 0;
}

static void add_trailer(struct view *view, bool thorough, const struct jpeg_picture *first,
                        struct measure *result)
{
    result->loose_start = result->length;
    uint64_t end = samsung_trailer_end(view, result->length);
    if (end) {
        measure_whole(view, result, end, end);
        return;
    }
    /* On a sector boundary, a film that nothing announces is more likely the next file. */
    bool film_follows = HAS(view, result->length + 4, "ftyp");
    if (!film_follows || (!first->announces_film && result->length % SECTOR == 0))
        return;
    struct measure film = {.captured = NO_TIME, .good = NOWHERE, .fault = NOWHERE};
    iso_measure_at(view, result->length, thorough, &film);
    result->vouched &= film.vouched;
    result->anchor = MAX(result->length, film.anchor);
    result->good = MAX(result->length, film.good);
    result->fault = MAX(result->length, film.fault);
    (film.complete ? measure_whole : measure_broken)(view, result, MAX(film.length, result->length),
                                                     MAX(film.sure, result->length));
}

/* Editors and cameras write all sorts of previews, so one speaks against its file only if it breaks in its
 * data. */
static bool check_preview(struct view *view, const struct jpeg_picture *first, struct measure *result)
{
    struct jpeg_picture preview;
    struct range place = first->preview;
    uint64_t fault = jpeg_fault(view, place.start, place.end - place.start, true, &preview);
    if (preview.decoded) {
        result->anchor = preview.end;
        measure_preview(result, (struct range){place.start, preview.end}, preview.pixels);
    }
    if (fault == NOWHERE || !preview.first_scan || preview.fault + SECTOR > place.end)
        return true;
    result->good = preview.good;
    result->fault = preview.fault;
    return false;
}

/* The preview is walked first, so that a trail's doubts ascend and its rater is that of the picture. */
static void measure(struct view *view, bool thorough, struct measure *result)
{
    struct jpeg_picture first = jpeg_walk_header(view, 0);
    bool preview_sound = !thorough || !first.preview.end || check_preview(view, &first, result);
    first = jpeg_walk(view, 0, thorough);
    result->captured = first.captured;
    result->vouched = first.decoded;
    result->bare_end = first.first_scan;
    if (first.complete && preview_sound) {
        measure_whole(view, result, first.end, first.end);
        add_pictures(view, thorough, &first, result);
        if (result->complete)
            jpeg_add_noted(view, thorough, &first, result);
        if (result->complete)
            add_trailer(view, thorough, &first, result);
        if (!result->complete && first.decoded)
            measure_preview(result, (struct range){0, first.end}, first.pixels);
        return;
    }
    if (preview_sound)
        note_break(&first, result);
    /* Where the scan broke is known only roughly, so another file may begin before that place. */
    if (first.first_scan && first.end > first.first_scan)
        measure_broken(view, result, first.end, first.first_scan);
}

static bool goes_on(struct view *view, uint64_t start)
{
    struct jpeg_segment segment = {.end = start + 2};
    for (int count = 0; count < TELLING_SEGMENTS; count++)
        if (!HAS(view, segment.end, "\xFF") || !jpeg_segment_read(view, segment.end, &segment) ||
            segment.marker < JPEG_SOF_BASELINE)
            return jpeg_walk_header(view, start).captured != NO_TIME;
    return true;
}

/* The end of a picture, with no start of one before it. */
static bool is_leftover(struct view *view, uint64_t start)
{
    return view->size - start > SECTOR && HAS(view, view->size - 2, "\xFF\xD9") &&
           FIND(view, start, view->size, "\xFF\xD8\xFF") == NOWHERE;
}

const struct carver jpeg_carver = {
    .family = "jpeg",
    FIRST_BYTES("\xFF"),
    .extensions = "jpg jpeg jpe jfif mpo ",
    .searchable = true,
    .recognise = recognise,
    .is_leftover = is_leftover,
    .goes_on = goes_on,
    .measure = measure,
};
