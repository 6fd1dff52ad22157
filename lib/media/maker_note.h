/* What the maker's note in an EXIF block says of data that lies outside it. */
#ifndef LIB_MEDIA_MAKER_NOTE_H
#define LIB_MEDIA_MAKER_NOTE_H

#include "lib/media/view.h"

struct maker_note {
    struct range preview; /* in the view, or past its end; may be empty. An editor may have left it stale */
    bool is_htc;
};

/* `base` and `size` are those of the EXIF block, without its "Exif" prefix, or of a whole TIFF file. */
struct maker_note maker_note_read(struct view *view, uint64_t base, uint64_t size);

#endif
