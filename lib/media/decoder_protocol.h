/*
 * What salvor and the program in decoder/ say to each other, over a socket that is the program's standard
 * input. A request is a header and `size` bytes. An answer is one uint32_t. Both are in the machine's byte
 * order.
 */
#ifndef LIB_MEDIA_DECODER_PROTOCOL_H
#define LIB_MEDIA_DECODER_PROTOCOL_H

#include "lib/base/bytes.h"
#include "lib/media/codec.h"

#define DECODER_PROGRAM "salvor-decoder"
/* The program's first word. It changes with the protocol, so that a stale program is not used. */
#define DECODER_GREETING UINT32_C(0x53444502)
#define DECODER_LARGEST_REQUEST (128 * MIB)

enum decoder_verb {
    /* The bytes are the codec's configuration. Answers 1 if it was taken. */
    DECODER_OPEN,
    /* The bytes are a sample of video. No answer. */
    DECODER_FEED,
    /* Answers with the number of samples fed, and then a byte for each: 1 if it was clean. Starts afresh. */
    DECODER_FINISH,
    /* Answers with the length of the frame of sound that opens the bytes, or 0. */
    DECODER_MEASURE,
    /* Decodes a sample of video alone, through all errors. Answers with a checksum of its picture, or 0. */
    DECODER_DIGEST,
};

struct decoder_request {
    uint32_t verb;
    uint32_t codec;
    uint32_t size;
};

#endif
