/* One JPEG picture from SOI to EOI, be it a file, a further picture of a file, or part of a camera raw. */
#ifndef CARVE_FILES_JPEG_H
#define CARVE_FILES_JPEG_H

#include "carve/files/carver.h"

struct jpeg_picture {
    bool complete;
    uint64_t end;        /* or how far it is good */
    uint64_t first_scan; /* where the first entropy-coded data begins, or 0 */
    int64_t captured;
    uint64_t index; /* where the multi-picture index is, or 0 */
    uint64_t index_size;
    bool announces_film; /* its XMP calls it a motion photo */
};

/* Walks the markers of the picture at `start`, and decodes it if `thorough`. */
struct jpeg_picture jpeg_walk(struct view *view, uint64_t start, bool thorough);
/* Where a picture inside another file breaks short of the `size` that the file gives it; or NOWHERE. */
uint64_t jpeg_fault(struct view *view, uint64_t start, uint64_t size, bool thorough);
/* Where libjpeg finds [start, end) corrupt. NOWHERE if it does not, or cannot decode this kind or size. */
uint64_t jpeg_first_corruption(struct view *view, uint64_t start, uint64_t end);

#endif
