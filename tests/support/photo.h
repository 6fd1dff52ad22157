/* JPEG photographs of made-up landscapes. */
#ifndef TESTS_SUPPORT_PHOTO_H
#define TESTS_SUPPORT_PHOTO_H

#include "tests/support/bench.h"

struct camera {
    unsigned width;
    unsigned height;
    int quality;      /* 0 for a middling one */
    bool full_colour; /* 4:4:4 instead of 4:2:0 */
    bool restarts;    /* a marker after each row of units */
    bool own_tables;
    bool progressive;
};

/* Its photos take about 50 KiB, and have rows long enough to show a seam. */
#define CAMERA(...) ((struct camera){.width = 640, .height = 480, .quality = 90, __VA_ARGS__})

/* A landscape with texture all over it, three bytes a pixel. Its colours come back every five minutes. */
uint8_t *photo_draw(struct dice *dice, struct camera camera, int64_t time);
struct buffer photo_encode(const uint8_t *pixels, struct camera camera, int64_t time);
/* Both steps. */
struct buffer photo_shoot(struct dice *dice, struct camera camera, int64_t time);
/* Brings a photo to `size` bytes with a comment after its Exif segment. */
struct buffer photo_pad(struct buffer plain, size_t size);

/* A small, smooth photo. The file is padded to a size that the dice decide, so that no layout depends on
 * libjpeg's version. */
struct buffer photo_take(struct dice *dice, int64_t time);
/* The decoded picture, three bytes a pixel. */
struct buffer photo_pixels(const uint8_t *bytes, size_t size);

#endif
