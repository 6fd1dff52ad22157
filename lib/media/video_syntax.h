/* What video.c asks of each codec. The bits start with the unit's header. */
#ifndef LIB_MEDIA_VIDEO_SYNTAX_H
#define LIB_MEDIA_VIDEO_SYNTAX_H

#include "lib/media/video.h"

enum {
    SEI_RECOVERY_POINT = 6,
    LARGEST_DELIMITER = 8,
};

struct unit h264_read_unit(const struct video_setup *setup, struct unit_bits *bits, uint64_t size);
void h264_read_sequence(struct video_setup *setup, struct unit_bits *bits);

struct unit h265_read_unit(const struct video_setup *setup, struct unit_bits *bits, uint64_t size);
void h265_read_sequence(struct video_setup *setup, struct unit_bits *bits);
void h265_read_picture_set(struct video_setup *setup, struct unit_bits *bits);

/* Both codecs open their usability information alike: shape of pixels, overscan, colours, place of chroma. */
void video_skip_appearance(struct unit_bits *bits);
/* Reads the four margins, if there are any. A row of them counts for `rows` rows of chroma. */
void video_crop(struct video_setup *setup, struct unit_bits *bits, uint32_t rows);

#endif
