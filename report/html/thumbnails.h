/* Small pictures of a case's photos and films, read from the source within fixed budgets. */
#ifndef REPORT_HTML_THUMBNAILS_H
#define REPORT_HTML_THUMBNAILS_H

#include "lib/base/bytes.h"
#include "report/report.h"

/* docs/reports.md states these. None depends on time, so a case always gets the same thumbnails. */
#define THUMBNAILS_PAGE_BUDGET (8 * MIB)    /* as base64 */
#define THUMBNAILS_DECODE_BUDGET (12 * MIB) /* bytes of JPEG */
#define THUMBNAILS_MOST_FILES 4000

struct source;

/* How far the camera's preview, which can outlive a photo, speaks for it. */
enum trust {
    TRUST_NONE,     /* it is damaged, and the preview would hide that */
    TRUST_DOUBTFUL, /* its place was deduced, and nothing vouches for its bytes */
    TRUST_FULL,
};

enum thumbnail_way {
    THUMBNAIL_NONE,
    THUMBNAIL_WHOLE,   /* the file itself, being small */
    THUMBNAIL_CAMERA,  /* the preview that the camera stored */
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
    struct thumbnail *at;
    size_t count;
    size_t capacity;
};

/* Files that want a thumbnail, in the order in which they are served. */
struct queue {
    const struct file **at;
    size_t count;
    size_t capacity;
};

enum trust trust_in(const struct file *file);
/* The result belongs to the report's pool. */
enum salvor_status thumbnails_make(struct report *report, struct source *source, const struct queue *queue,
                                   struct thumbnails *result);

#endif
