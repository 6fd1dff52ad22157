/* Checks the items of a HEIC or AVIF picture. */
#include "carve/files/iso.h"
#include "lib/base/clock.h"
#include "lib/media/items.h"

int64_t iso_check_items(struct media *media, const struct box *meta)
{
    struct view *view = media->view;
    struct box box;
    struct coding plain = {0};
    struct coding hevc = box_find(view, meta, "iprpipco", &box) ? iso_coding_in(view, &box) : plain;
    hevc.is_unpadded = true;
    int64_t date = NO_TIME;
    struct item_list list;
    if (!item_list_open(view, meta, &list))
        return date;
    for (const struct item_extent *piece; (piece = item_list_next(&list));) {
        const struct coding *coding = piece->kind == ITEM_HEVC && piece->count == 1 ? &hevc : &plain;
        if (piece->in_file && iso_check_sample(media, coding, piece->offset, piece->size) &&
            piece->kind == ITEM_EXIF && piece->index == 0 && piece->size)
            date = item_exif_date(view, media->base + piece->offset, piece->size);
    }
    return date;
}
