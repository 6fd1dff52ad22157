/* Small pictures of a case's photos, read from the source within fixed budgets. */
#ifndef REPORT_HTML_THUMBNAILS_H
#define REPORT_HTML_THUMBNAILS_H

#include "lib/base/bytes.h"
#include "report/report.h"

/* docs/reports.md states these. None depends on time, so a case always gets the same thumbnails. */
#define THUMBNAILS_PAGE_BUDGET (8 * MIB)    /* as base64 */
#define THUMBNAILS_DECODE_BUDGET (12 * MIB) /* bytes of JPEG */
#define THUMBNAILS_MOST_PHOTOS 4000

enum thumbnail_way {
    THUMBNAIL_NONE,
    THUMBNAIL_WHOLE,   /* the file itself, being small */
    THUMBNAIL_CAMERA,  /* the preview that the camera stored; it can outlive the photo */
    THUMBNAIL_DECODED, /* made from the photo's own data */
};

struct thumbnail {
    const struct file *file;
    enum thumbnail_way way;
    const char *type;
    unsigned orientation; /* still to be applied, as EXIF numbers it; 0 for none */
    struct buffer bytes;
};

struct thumbnails {
    VEC(struct thumbnail) made;
    size_t photos;        /* of which any byte is left */
    const char *obstacle; /* why the source was not read, or NULL */
};

/* The result belongs to the report's pool. A source that cannot be used is an obstacle, not a failure. */
enum salvor_status thumbnails_make(struct report *report, struct thumbnails *result);

#endif
