/* The segments of a JPEG picture, and its frame header. */
#ifndef LIB_MEDIA_JPEG_H
#define LIB_MEDIA_JPEG_H

#include "lib/media/view.h"

enum jpeg_marker {
    JPEG_SOF_BASELINE = 0xC0,
    JPEG_SOF_EXTENDED = 0xC1,
    JPEG_SOF_PROGRESSIVE = 0xC2,
    JPEG_DHT = 0xC4,
    JPEG_DAC = 0xCC,
    JPEG_SOF_LAST = 0xCF,
    JPEG_RESTART = 0xD0, /* the first of eight */
    JPEG_END = 0xD9,
    JPEG_SOS = 0xDA,
    JPEG_DQT = 0xDB,
    JPEG_DNL = 0xDC,
    JPEG_DRI = 0xDD,
    JPEG_APP_FIRST = 0xE0,
    JPEG_APP1 = 0xE1,
    JPEG_APP2 = 0xE2,
    JPEG_APP_LAST = 0xEF,
    JPEG_COMMENT = 0xFE,
};

enum {
    JPEG_MOST_COMPONENTS = 4,
};

/* The most fill that is taken to stand before a marker. */
#define JPEG_MOST_PADDING (64 * KIB)

struct jpeg_segment {
    uint8_t marker;
    uint64_t body;
    size_t size; /* of the body */
    uint64_t end;
};

struct jpeg_component {
    uint8_t id;
    uint8_t across; /* the sampling factors */
    uint8_t down;
    uint8_t quantiser; /* the number of its table */
};

struct jpeg_frame {
    uint8_t marker; /* 0 before a frame has been read */
    uint8_t precision;
    uint32_t width;
    uint32_t height; /* 0 if a DNL segment gives it */
    struct jpeg_component components[JPEG_MOST_COMPONENTS];
    size_t component_count;
    struct jpeg_component finest; /* the highest sampling factors */
};

/* The segment at `position`, or after the few stray bytes that decoders forgive. It lies within the view. */
bool jpeg_segment_read(struct view *view, uint64_t position, struct jpeg_segment *segment);
bool jpeg_is_frame_marker(uint8_t marker);
bool jpeg_frame_read(struct view *view, const struct jpeg_segment *segment, struct jpeg_frame *frame);

#endif
