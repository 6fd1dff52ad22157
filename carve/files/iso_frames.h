/* The frames of a film's video tracks, in the order of the file, with what a decoder needs for them. */
#ifndef CARVE_FILES_ISO_FRAMES_H
#define CARVE_FILES_ISO_FRAMES_H

#include "carve/files/iso.h"
#include "lib/media/codec.h"

struct video_track {
    struct coding coding;
    enum codec codec;
    struct buffer configuration;
    uint64_t id;
};

struct video_frame {
    uint64_t position;
    uint32_t size;
    uint8_t track;
    bool is_key;
};

struct video {
    VEC(struct video_track) tracks;
    VEC(struct video_frame) frames;
    uint64_t end; /* of the last sample of any track */
};

/* Only tracks whose frames we can check are listed. No table may reach past `limit`. */
struct video video_read(struct pool *pool, struct view *view, const struct box *moov, uint64_t limit);
/* Adds the frames of a fragment, which must lie between it and `limit`. */
void video_add_fragment(struct pool *pool, struct video *video, struct view *view, const struct box *moof,
                        uint64_t limit);
/* The index of the first frame that ends after `position`. */
size_t video_find(const struct video *video, uint64_t position);

#endif
