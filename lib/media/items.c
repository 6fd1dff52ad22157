#include "lib/media/items.h"

#include "lib/media/tiff.h"

static uint64_t take(struct item_list *list, size_t size)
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

bool item_list_open(struct view *view, const struct box *meta, struct item_list *list)
{
    struct box iloc;
    if (!box_find(view, meta, "iloc", &iloc))
        return false;
    *list = (struct item_list){.view = view, .at = iloc.body, .end = iloc.end};
    read_kinds(view, meta, list->kinds);
    list->version = take(list, 4) >> 24;
    uint64_t sizes = take(list, 2);
    list->offset_size = sizes >> 12;
    list->length_size = sizes >> 8 & 15;
    list->base_size = sizes >> 4 & 15;
    list->index_size = list->version ? sizes & 15 : 0;
    list->id_size = list->version < 2 ? 2 : 4;
    list->items_left = take(list, list->id_size);
    return list->length_size > 0;
}

const struct item_extent *item_list_next(struct item_list *list)
{
    struct item_extent *extent = &list->extent;
    for (extent->index++; extent->index >= extent->count; list->items_left--) {
        if (!list->items_left || list->at >= list->end)
            return NULL;
        uint64_t id = take(list, list->id_size);
        *extent = (struct item_extent){.kind = id < MOST_TYPED_ITEMS ? list->kinds[id] : ITEM_OTHER};
        /* A construction method or a data reference other than 0 puts the item outside the mdat. */
        extent->in_file = take(list, list->version ? 4 : 2) == 0;
        list->base = take(list, list->base_size);
        extent->count = take(list, 2);
    }
    if (list->at >= list->end)
        return NULL;
    take(list, list->index_size);
    extent->offset = list->base + take(list, list->offset_size);
    extent->size = take(list, list->length_size);
    return extent;
}

/* The item opens with the distance to its TIFF header. */
int64_t item_exif_date(struct view *view, uint64_t start, uint64_t size)
{
    uint64_t skipped = 4 + view_be(view, start, 4);
    return skipped < size ? exif_date(view, start + skipped, size - skipped) : NO_TIME;
}
