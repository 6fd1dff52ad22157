/* What the headers of a photo or film tell: its type, its size in pixels, and the camera's own preview. */
#ifndef REPORT_HTML_PROBE_H
#define REPORT_HTML_PROBE_H

#include "report/html/preview.h"

struct coding {
    uint64_t pixels; /* 0 if it is no JPEG, or its frame header was not reached */
    bool progressive;
};

struct probe {
    const char *type; /* the media type, if every browser can show the file */
    struct coding coding;
    struct preview preview;
    struct coding preview_coding;
};

struct probe probe_picture(struct view *view);
/* How many seconds an MP4, MOV or AVI film says that it lasts, rounded up; otherwise 0. */
uint64_t probe_duration(struct view *view);

#endif
