/* The items of a HEIC or AVIF picture: tiles, thumbnails and EXIF, each at a place that the iloc box gives.
 */
#include "carve/files/iso.h"
#include "lib/base/clock.h"
#include "lib/media/tiff.h"

enum {
    MOST_TYPED_ITEMS = 1024
};

enum item_kind {
    ITEM_OTHER,
    ITEM_HEVC,
    ITEM_EXIF,
};

struct locations {
    struct view *view;
    uint64_t at;
    uint64_t version;
    size_t offset_size;
    size_t length_size;
    size_t base_size;
    size_t index_size;
};

static uint64_t take(struct locations *list, size_t size)
{
    list->at += size;
    return view_be(list->view, list->at - size, size);
}

static void read_kinds(struct view *view, const struct box *meta, uint8_t kinds[MOST_TYPED_ITEMS])
{
    struct box iinf;
    if (!box_find(view, meta, "iinf", &iinf))
        return;
    iinf.body += view_be(view, iinf.body, 1) ? 8 : 6;
    for (struct box infe = {0}; box_next(view, &iinf, "infe", &infe);) {
        size_t id_size = view_be(view, infe.body, 1) > 2 ? 4 : 2;
        uint64_t id = view_be(view, infe.body + 4, id_size);
        uint64_t type = infe.body + 4 + id_size + 2;
        if (id < MOST_TYPED_ITEMS && HAS(view, type, "hvc1"))
            kinds[id] = ITEM_HEVC;
        if (id < MOST_TYPED_ITEMS && HAS(view, type, "Exif"))
            kinds[id] = ITEM_EXIF;
    }
}

/* The item opens with the distance to its TIFF header. */
static int64_t read_date(struct view *view, uint64_t start, uint64_t size)
{
    uint64_t skipped = 4 + view_be(view, start, 4);
    return skipped < size ? exif_date(view, start + skipped, size - skipped) : NO_TIME;
}

int64_t iso_check_items(struct media *media, const struct box *meta)
{
    struct view *view = media->view;
    struct box box;
    uint8_t kinds[MOST_TYPED_ITEMS] = {0};
    read_kinds(view, meta, kinds);
    struct coding plain = {0};
    struct coding hevc = box_find(view, meta, "iprpipco", &box) ? iso_coding_in(view, &box) : plain;
    int64_t date = NO_TIME;
    if (!box_find(view, meta, "iloc", &box))
        return date;
    struct locations list = {.view = view, .at = box.body};
    list.version = take(&list, 4) >> 24;
    uint64_t sizes = take(&list, 2);
    list.offset_size = sizes >> 12;
    list.length_size = sizes >> 8 & 15;
    list.base_size = sizes >> 4 & 15;
    list.index_size = list.version ? sizes & 15 : 0;
    size_t id_size = list.version < 2 ? 2 : 4;
    for (uint64_t items = take(&list, id_size); items > 0 && list.length_size && list.at < box.end; items--) {
        uint64_t id = take(&list, id_size);
        enum item_kind kind = id < MOST_TYPED_ITEMS ? kinds[id] : ITEM_OTHER;
        /* A construction method or a data reference other than 0 puts the item outside the mdat. */
        bool in_media = take(&list, list.version ? 4 : 2) == 0;
        uint64_t base = take(&list, list.base_size);
        uint64_t extents = take(&list, 2);
        for (uint64_t i = 0; i < extents && list.at < box.end; i++) {
            take(&list, list.index_size);
            uint64_t offset = base + take(&list, list.offset_size);
            uint64_t size = take(&list, list.length_size);
            const struct coding *coding = kind == ITEM_HEVC && extents == 1 ? &hevc : &plain;
            if (in_media && iso_check_sample(media, coding, offset, size) && kind == ITEM_EXIF && i == 0 &&
                size)
                date = read_date(view, media->base + offset, size);
        }
    }
    return date;
}
