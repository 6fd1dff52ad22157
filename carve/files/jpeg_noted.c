/* What cameras put behind a JPEG's end and announce only in their maker's note. */
#include "carve/files/jpeg.h"
#include "lib/media/maker_note.h"

#define MOST_GAP (64 * KIB)
#define HTC_MOST_PRELUDE (2 * MIB)
#define HTC_FIRST_BLOCK "htcI\xF1\xF2\xF3\xF4"

enum {
    HTC_BLOCK_SIZE = 8,
    HTC_BLOCK_BODY = 12,
    HTC_MOST_GAP = 16,
};

/* A picture that outgrows its place is not the one that was announced. */
static void add_picture(struct view *view, bool thorough, struct range place, struct measure *result)
{
    struct jpeg_picture picture = jpeg_walk_unmarked(view, place.start, thorough);
    /* Some cameras leave bytes over before the end marker. Their previews cannot vouch, and are no damage. */
    if (thorough && !picture.complete) {
        struct jpeg_picture skimmed = jpeg_walk_unmarked(view, place.start, false);
        picture = skimmed.complete && skimmed.end <= place.end ? skimmed : picture;
    }
    if (picture.complete && picture.end > place.end)
        return;
    result->vouched &= picture.decoded;
    if (picture.complete) {
        measure_whole(view, result, MIN(place.end, view->size), picture.end);
        return;
    }
    uint64_t end = result->length;
    measure_broken(view, result, picture.first_scan ? picture.end : end, MAX(end, picture.first_scan));
    result->anchor = MAX(result->anchor, picture.anchor);
    result->good = picture.good;
    result->fault = picture.fault;
}

/* HTC's phones with two lenses append data of no stated size, then blocks: a depth map, and the second
 * picture. */
static void add_htc_blocks(struct view *view, bool thorough, struct measure *result)
{
    uint64_t limit = measure_until_foreign(view, result->length, result->length + HTC_MOST_PRELUDE);
    uint64_t at = FIND(view, result->length, limit, HTC_FIRST_BLOCK);
    while (at != NOWHERE) {
        struct range body = {at + HTC_BLOCK_BODY,
                             at + HTC_BLOCK_BODY + view_le(view, at + HTC_BLOCK_SIZE, 4)};
        if (HAS(view, body.start, "\xFF\xD8\xFF")) {
            add_picture(view, thorough, body, result);
            return;
        }
        at = FIND(view, body.end, body.end + HTC_MOST_GAP, "htcI");
    }
}

void jpeg_add_noted(struct view *view, bool thorough, const struct jpeg_picture *first,
                    struct measure *result)
{
    struct maker_note note = maker_note_read(view, first->exif.start, first->exif.end - first->exif.start);
    struct range place = note.preview;
    /* Editors keep the note and drop the preview. Minolta overwrites the preview's first byte. */
    if (place.start >= result->length && place.start - result->length <= MOST_GAP &&
        place.end > place.start && HAS(view, place.start + 1, "\xD8\xFF"))
        add_picture(view, thorough, place, result);
    else if (note.is_htc)
        add_htc_blocks(view, thorough, result);
}
