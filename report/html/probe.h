/* What the first bytes of a photo tell: its type, its size in pixels, and the camera's own preview. */
#ifndef REPORT_HTML_PROBE_H
#define REPORT_HTML_PROBE_H

#include "lib/case/content.h"

struct probe {
    const char *type; /* the media type, if a browser can show the file */
    bool is_jpeg;
    bool progressive;
    uint64_t pixels;      /* of a JPEG; 0 if its frame header was not reached */
    unsigned orientation; /* as EXIF numbers it, 1 to 8; 0 if none is given */
    struct range preview; /* of a small JPEG within the file; may be empty */
};

struct probe probe_photo(struct view *view);

#endif
