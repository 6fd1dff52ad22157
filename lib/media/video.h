/* The units of H.264 and H.265: which make up a picture, which picture may come next, and when each is shown.
 */
#ifndef LIB_MEDIA_VIDEO_H
#define LIB_MEDIA_VIDEO_H

#include "lib/base/pool.h"
#include "lib/media/bits.h"
#include "lib/media/codec.h"

enum {
    /* So much of a slice holds all that is read of it. */
    UNIT_HEAD_SIZE = 48,
    USUAL_PREFIX_SIZE = 4,
    LARGEST_PARAMETER_SET = 2048,
    LARGEST_PICTURE_SIDE = 16384,
    LONGEST_ORDER_CYCLE = 255,
    H265_PROFILE_SIZE = 12,
};

/* What the parameter sets say. With `has_sequence` unset, slices are read only as far as they explain
 * themselves. */
struct video_setup {
    enum codec codec;
    size_t prefix_size; /* of the length before each unit */
    bool has_sequence;
    bool has_picture;
    uint32_t sequence_crc;
    uint32_t width;
    uint32_t height;
    uint32_t timescale; /* 0 if the stream does not state its rate */
    uint64_t frame_duration;
    uint32_t chroma_format;
    uint32_t luma_depth; /* in bits above eight */
    uint32_t chroma_depth;
    bool has_separate_planes;
    unsigned order_bits;
    uint8_t profile[H265_PROFILE_SIZE];

    /* H.264 */
    unsigned number_bits;
    uint32_t order_type;
    bool has_fields;
    bool has_order_deltas;
    int32_t unreferenced_offset;
    uint32_t cycle_length;
    int64_t cycle[LONGEST_ORDER_CYCLE + 1]; /* the order of each of its frames, from 0 on */

    /* H.265 */
    unsigned layers;
    bool is_nested;
    unsigned extra_slice_bits;
    bool has_output_flag;
};

enum unit_role {
    UNIT_INVALID,
    UNIT_VIDEO_SET,
    UNIT_SEQUENCE_SET,
    UNIT_PICTURE_SET,
    UNIT_PREFIX, /* belongs to the slices behind it */
    UNIT_SUFFIX, /* belongs to those before it */
    UNIT_SLICE,
};

struct unit {
    enum unit_role role;
    unsigned type;
    bool opens_picture;
    bool is_reset; /* the count of the order starts again */
    bool is_entry; /* decoding can start here; of a prefix, at the picture behind it */
    bool is_intra;
    bool is_reference;
    bool is_field;
    uint32_t number;
    int64_t order; /* as the slice gives it: the low bits, or a difference */
};

/* Where a stream stands after some pictures. All zeros before the first. */
struct video_clock {
    bool is_running;
    bool awaits_field;
    struct unit last;
    uint32_t reference_number;
    int64_t frames; /* numbered since the last reset */
    int64_t reference_order;
    int64_t order; /* of the last picture, since the last reset */
};

bool unit_is_parameter_set(const struct unit *unit);
/* `bytes` are the first of a unit of `size`: UNIT_HEAD_SIZE, or all. */
struct unit video_read_unit(const struct video_setup *setup, const uint8_t *bytes, uint64_t size);
/* Takes in a whole parameter set, unless one of its kind is known. False if it is malformed. */
bool video_learn(struct video_setup *setup, const uint8_t *bytes, size_t size);
bool video_is_same_sequence(const struct video_setup *setup, const uint8_t *bytes, size_t size);

/* Whether a slice belongs to the last frame, as a further slice or as its second field. */
bool video_continues(const struct video_setup *setup, const struct video_clock *clock,
                     const struct unit *slice);
/* Whether a slice may open the frame after the last. */
bool video_follows(const struct video_setup *setup, const struct video_clock *clock,
                   const struct unit *slice);
void video_tick(const struct video_setup *setup, struct video_clock *clock, const struct unit *slice);

/* A list of parameter sets has two bytes of length before each. */
void video_add_set(struct pool *pool, struct buffer *sets, const uint8_t *bytes, size_t size);
struct video_setup video_setup_of_sets(enum codec codec, size_t prefix_size, const struct buffer *sets);
/* From the body of an avcC or hvcC box, and to one. */
struct video_setup video_setup_of_configuration(enum codec codec, const struct buffer *configuration);
struct buffer video_configuration(struct pool *pool, const struct video_setup *setup,
                                  const struct buffer *sets);

#endif
