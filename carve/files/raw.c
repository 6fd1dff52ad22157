/* The camera raws that are no TIFF files. Their previews are checked; nothing vouches for the sensor's data.
 */
#include "lib/media/raw.h"
#include "carve/files/carver.h"
#include "carve/files/jpeg.h"
#include "lib/base/clock.h"

static const struct file_type types[] = {
    [RAW_RAF] = {"raf", "image/x-fuji-raf"},
    [RAW_RW2] = {"rw2", "image/x-panasonic-rw2"},
    [RAW_CRW] = {"crw", "image/x-canon-crw"},
    [RAW_X3F] = {"x3f", "image/x-x3f"},
};

static const struct file_type *recognise(const uint8_t *head)
{
    enum raw_format format = raw_recognise(head);
    return format == RAW_NONE ? NULL : &types[format];
}

/* Returns where the first of them breaks, or NOWHERE. `sure` moves past those that hold. */
static uint64_t check_previews(struct view *view, bool thorough, const struct raw_layout *layout,
                               uint64_t *sure, struct measure *result)
{
    uint64_t first_fault = NOWHERE;
    for (size_t i = 0; i < layout->preview_count; i++) {
        struct range place = layout->previews[i];
        if (place.start >= view->size)
            continue;
        struct jpeg_picture picture = {.captured = NO_TIME};
        uint64_t fault = HAS(view, place.start, "\xFF\xD8\xFF")
                             ? jpeg_fault(view, place.start, place.end - place.start, thorough, &picture)
                             : place.start;
        if (result->captured == NO_TIME)
            result->captured = picture.captured;
        first_fault = MIN(first_fault, fault);
        if (fault == NOWHERE)
            *sure = MAX(*sure, picture.end);
        if (fault == NOWHERE && picture.decoded && picture.viewable)
            measure_preview(result, (struct range){place.start, picture.end}, picture.pixels);
    }
    return first_fault;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    struct raw_layout layout = raw_read(view);
    uint64_t sure = layout.anchored;
    result->captured = layout.captured;
    uint64_t fault = check_previews(view, thorough, &layout, &sure, result);
    uint64_t end = MAX(layout.end, MIN(layout.padded, view->size));
    if (layout.end && end <= view->size && fault == NOWHERE) {
        measure_whole(view, result, end, sure);
        return;
    }
    /* The sensor's data is worth keeping without a preview, and a part of it without the rest. */
    sure = MAX(MIN(sure, fault), RAW_SIGNATURE_SIZE);
    uint64_t kept = measure_until_foreign(view, MAX(sure, layout.anchored), layout.end ? end : layout.most);
    result->undecided = layout.never_says && fault == NOWHERE;
    result->good = fault;
    if (kept > SECTOR)
        measure_broken(view, result, kept, sure);
}

const struct carver raw_carver = {
    .family = "raw",
    FIRST_BYTES("FI"),
    /* CHDK names its bare dumps of the sensor ".crw". */
    .extensions = "raf rw2 rwl x3f ",
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
