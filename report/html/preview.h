/* The small pictures that cameras store inside photos, raws and films. */
#ifndef REPORT_HTML_PREVIEW_H
#define REPORT_HTML_PREVIEW_H

#include "lib/case/content.h"

struct preview {
    struct range place;   /* of a JPEG, or of bare pixels; empty if there is none */
    bool is_exact;        /* the place is that of a JPEG which a browser can show, and holds nothing else */
    unsigned bare_width;  /* of rows of red, green and blue bytes; 0 for a JPEG */
    unsigned orientation; /* of the photo, as EXIF numbers it, 1 to 8; 0 if none is given */
};

/* The smallest in a file of any kind. Reads its headers, and checks nothing. */
struct preview preview_find(struct view *view);

#endif
