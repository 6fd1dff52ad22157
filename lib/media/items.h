/* The items of a HEIC or AVIF picture: tiles, thumbnails and EXIF, each at a place that the iloc box gives.
 */
#ifndef LIB_MEDIA_ITEMS_H
#define LIB_MEDIA_ITEMS_H

#include "lib/media/iso.h"

enum {
    MOST_TYPED_ITEMS = 1024
};

enum item_kind {
    ITEM_OTHER,
    ITEM_HEVC,
    ITEM_EXIF,
};

/* One piece of an item. */
struct item_extent {
    enum item_kind kind;
    bool in_file;   /* `offset` counts from the start of the file, and not within a box or another file */
    uint64_t index; /* among the pieces of its item */
    uint64_t count; /* of those */
    uint64_t offset;
    uint64_t size;
};

/* A pass over the pieces of all items. */
struct item_list {
    struct view *view;
    uint64_t at;
    uint64_t end;
    uint64_t version;
    size_t id_size;
    size_t offset_size;
    size_t length_size;
    size_t base_size;
    size_t index_size;
    uint64_t items_left;
    uint64_t base;
    struct item_extent extent; /* the last that was read */
    uint8_t kinds[MOST_TYPED_ITEMS];
};

/* `meta` is the box of that name, with its body set past the version. */
bool item_list_open(struct view *view, const struct box *meta, struct item_list *list);
/* The next piece, or NULL. */
const struct item_extent *item_list_next(struct item_list *list);
/* When the picture was taken, by its EXIF item at `start`; or NO_TIME. */
int64_t item_exif_date(struct view *view, uint64_t start, uint64_t size);

#endif
