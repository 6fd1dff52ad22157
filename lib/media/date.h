/*
 * When a photo or film was taken, by what stands inside it. Every result is in seconds by the camera's own
 * clock, or NO_TIME.
 */
#ifndef LIB_MEDIA_DATE_H
#define LIB_MEDIA_DATE_H

#include "lib/media/iso.h"

/* Of a whole file of any kind. Reads its headers, and checks nothing. */
int64_t date_taken(struct view *view);
/* The same of a file, at which it may point the view. A mended copy with no date has its original's. */
int64_t date_of_file(struct view *view, const struct file *file);
/* That of a Photoshop file, by its EXIF data alone. */
int64_t photoshop_date(struct view *view);

/* Of an MP4, MOV or CR3, by its moov box. */
int64_t date_of_movie(struct view *view, const struct box *moov);
/* Of an AVI, by its IDIT chunk. */
int64_t date_of_idit(struct view *view, uint64_t body, uint64_t size);

#endif
