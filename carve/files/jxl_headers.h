/* The headers of a JPEG XL picture and of its frames, as far as the place of what follows depends on them. */
#ifndef CARVE_FILES_JXL_HEADERS_H
#define CARVE_FILES_JXL_HEADERS_H

#include "carve/files/jxl_bits.h"

struct jxl_size {
    uint64_t width;
    uint64_t height;
};

struct jxl_image {
    struct jxl_size size;
    struct jxl_size preview; /* zeros if it has none */
    uint32_t extra_channels;
    bool is_xyb;
    bool is_animated;
    bool has_timecodes;
    bool has_profile;
};

enum jxl_feature {
    JXL_NOISE = 1,
    JXL_PATCHES = 2,
    JXL_SPLINES = 16,
    JXL_USES_COARSE_FRAME = 32,
};

struct jxl_frame {
    uint64_t features;
    uint64_t sections; /* how many its table of contents lists */
    bool is_modular;
    bool is_last;
};

/* From the signature on. Errors show in `bits`. */
struct jxl_image jxl_read_image(struct jxl_bits *bits);
struct jxl_frame jxl_read_frame(struct jxl_bits *bits, const struct jxl_image *image, struct jxl_size canvas);
uint64_t jxl_take_long(struct jxl_bits *bits);
/* Passes numbers in half precision, which must be finite. */
void jxl_pass_floats(struct jxl_bits *bits, unsigned count);

#endif
