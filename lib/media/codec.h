/* The codings of picture and sound that salvor knows by name. */
#ifndef LIB_MEDIA_CODEC_H
#define LIB_MEDIA_CODEC_H

enum codec {
    CODEC_OTHER,
    CODEC_H264,
    CODEC_H265,
    CODEC_JPEG,
    CODEC_AAC,
    CODEC_PCM,
};

#endif
