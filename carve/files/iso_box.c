/* The check of one sample, which films, fragments and picture items share. */
#include "carve/files/iso.h"
#include "carve/files/jpeg.h"

struct coding iso_coding_in(struct view *view, const struct box *parent)
{
    struct box setup;
    if (box_find(view, parent, "avcC", &setup))
        return (struct coding){.prefix_size = (view_be(view, setup.body + 4, 1) & 3) + 1, .setup = setup};
    if (box_find(view, parent, "hvcC", &setup))
        return (struct coding){.prefix_size = (view_be(view, setup.body + 21, 1) & 3) + 1, .setup = setup};
    return (struct coding){0};
}

/* The units of a sample, each after its length, must fill it. Zeros may pad it after the first. */
static uint64_t first_bad_unit(struct media *media, const struct coding *coding, uint64_t start, uint64_t end)
{
    size_t prefix_size = coding->prefix_size;
    for (uint64_t at = start; end - at > prefix_size; media->steps++) {
        uint64_t size = view_be(media->view, at, prefix_size);
        if (size == 0 && at > start && view_skip(media->view, at, end, 0) == end)
            break;
        if (size == 0 || size > end - at - prefix_size)
            return at;
        uint64_t unit = at + prefix_size;
        at = unit + size;
        /* Escapes keep long rows of zeros out of a unit, but for padding at its end. */
        uint64_t zeros = media->thorough ? view_find_zeros(media->view, unit, at) : NOWHERE;
        if (zeros != NOWHERE && (coding->is_unpadded || view_skip(media->view, zeros, at, 0) < at))
            return zeros;
    }
    return NOWHERE;
}

bool iso_check_sample(struct media *media, const struct coding *coding, uint64_t offset, uint64_t size)
{
    struct view *view = media->view;
    view->fetched++;
    if (coding->is_elsewhere || ++media->steps > MOST_STEPS)
        return false;
    if (size == 0)
        return true;
    if (!fits(offset, size, media->limit - media->base)) {
        media->fault = MIN(media->fault, media->limit);
        return false;
    }
    uint64_t start = media->base + offset;
    uint64_t fault = NOWHERE;
    media->end = MAX(media->end, start + size);
    if (start + size > view->size)
        fault = view->size;
    else if (coding->prefix_size)
        fault = first_bad_unit(media, coding, start, start + size);
    else if (coding->is_jpeg)
        fault = jpeg_fault(view, start, size, media->thorough, &(struct jpeg_picture){0});
    if (coding->is_jpeg || (coding->prefix_size && media->thorough))
        media->steps += size / (16 * KIB);
    media->checked += coding->prefix_size || coding->is_jpeg ? size : 0;
    if (fault == NOWHERE && (coding->prefix_size || coding->is_jpeg) && start < media->fault)
        media->sure = MAX(media->sure, start + 1);
    media->fault = MIN(media->fault, fault);
    return fault == NOWHERE;
}
