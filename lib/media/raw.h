/* The camera raws that are no TIFF files: Fujifilm's RAF, Panasonic's RW2, Canon's CRW and Sigma's X3F. */
#ifndef LIB_MEDIA_RAW_H
#define LIB_MEDIA_RAW_H

#include "lib/media/view.h"

enum raw_format {
    RAW_NONE,
    RAW_RAF,
    RAW_RW2,
    RAW_CRW,
    RAW_X3F,
};

enum {
    RAW_SIGNATURE_SIZE = 16,
    RAW_MOST_PREVIEWS = 8,
};

/* What a raw says of itself. Any of it may lie past the view's end. */
struct raw_layout {
    uint64_t end;    /* of the last byte that a reader needs; 0 if the file does not say, or has lost the part
                        that does */
    uint64_t padded; /* where the camera ends the file, if it rounds that up */
    uint64_t most;   /* without an end, the size that such a file does not exceed */
    bool never_says; /* and whether its kind has none to give */
    uint64_t anchored;                        /* the end of the last structure that stood in its place */
    int64_t captured;                         /* NO_TIME if only a preview can tell */
    struct range previews[RAW_MOST_PREVIEWS]; /* JPEGs */
    size_t preview_count;
};

/* By the first RAW_SIGNATURE_SIZE bytes. */
enum raw_format raw_recognise(const uint8_t *head);
/* Of the raw at the start of the view. All zeros, and NO_TIME, if there is none. */
struct raw_layout raw_read(struct view *view);
/* The largest preview of that raw, or the one in the maker's note of a raw that is a TIFF file; may be empty.
 */
struct range raw_preview(struct view *view);

/* For raw_read(). */
void raw_add_preview(struct raw_layout *layout, uint64_t start, uint64_t size);
void raw_read_crw(struct view *view, struct raw_layout *layout);
void raw_read_rw2(struct view *view, struct raw_layout *layout);
void raw_read_x3f(struct view *view, struct raw_layout *layout);

#endif
