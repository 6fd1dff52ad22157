/* The length of a JPEG XL codestream: the sum of what each frame's table of contents lists. */
#ifndef CARVE_FILES_JXL_STREAM_H
#define CARVE_FILES_JXL_STREAM_H

#include "lib/media/view.h"

struct jxl_stream {
    bool ended;      /* the last frame was reached */
    bool ran_out;    /* the view ended inside a header */
    bool is_telling; /* coded data was decoded to its end, or frame has followed frame */
    uint64_t end;    /* in the view or past it, of the last frame whose table was read; or 0 */
    uint64_t sure;   /* the end of that table */
};

/* The last piece runs to the end of the view, whatever it says. */
struct jxl_stream jxl_walk(struct view *view, const struct range *pieces, size_t count);

#endif
