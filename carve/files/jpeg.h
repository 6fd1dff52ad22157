/* One JPEG picture from SOI to EOI, be it a file, a further picture of a file, or part of a camera raw. */
#ifndef CARVE_FILES_JPEG_H
#define CARVE_FILES_JPEG_H

#include "carve/files/carver.h"

struct jpeg_picture {
    bool complete;
    bool decoded;        /* every scan was, and not just stepped over */
    bool viewable;       /* ordinary programs show this kind */
    uint64_t end;        /* or how far it is worth keeping */
    uint64_t good;       /* how far nothing speaks against it */
    uint64_t fault;      /* where the objection arose, if it is not complete */
    uint64_t anchor;     /* the last table or marker that stood in its place */
    uint64_t first_scan; /* where the first entropy-coded data begins, or 0 */
    uint64_t pixels;
    int64_t captured;
    struct range preview; /* in its EXIF block; may be empty */
    struct range exif;    /* that block, from its TIFF header on */
    uint64_t index;       /* where the multi-picture index is, or 0 */
    uint64_t index_size;
    bool announces_film; /* its XMP calls it a motion photo */
};

/* Walks the markers of the picture at `start`, and decodes it if `thorough`. */
struct jpeg_picture jpeg_walk(struct view *view, uint64_t start, bool thorough);
/* The same whatever its first byte is. */
struct jpeg_picture jpeg_walk_unmarked(struct view *view, uint64_t start, bool thorough);
/* The same for the segments of applications that open it. */
struct jpeg_picture jpeg_walk_header(struct view *view, uint64_t start);
/*
 * Checks a picture to which another file gives `size` bytes.
 * Returns where the picture breaks short of that size, or NOWHERE.
 */
uint64_t jpeg_fault(struct view *view, uint64_t start, uint64_t size, bool thorough,
                    struct jpeg_picture *picture);

/* Lengthens a complete photo by what its maker's note says the camera has put behind it. */
void jpeg_add_noted(struct view *view, bool thorough, const struct jpeg_picture *first,
                    struct measure *result);

#endif
