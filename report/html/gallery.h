/* The photos and films of a case as the page shows them: each with its day, and many with a thumbnail. */
#ifndef REPORT_HTML_GALLERY_H
#define REPORT_HTML_GALLERY_H

#include "report/html/thumbnails.h"

struct picture {
    const struct file *file;
    int64_t taken;       /* by the camera's own clock, or NO_TIME */
    bool dated_by_entry; /* nothing inside it told */
    uint64_t duration;   /* of a film, in seconds; 0 if it is unknown */
};

struct gallery {
    VEC(struct picture) pictures; /* by time, the undated last; a mended copy follows its original */
    struct thumbnails thumbnails;
    const char *obstacle; /* why the source was not read, or NULL */
};

/* The result belongs to the report's pool. A source that cannot be used is an obstacle, not a failure. */
enum salvor_status gallery_make(struct report *report, struct gallery *gallery);

#endif
