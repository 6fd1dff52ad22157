/* One stream in libavcodec, with every way in which that library tells of an error folded into one. */
#ifndef DECODER_SESSION_H
#define DECODER_SESSION_H

#include "lib/media/decoder_protocol.h"

struct session {
    const struct AVCodec *codec;
    struct AVCodecContext *context;
    struct AVPacket *packet;
    struct AVFrame *frame;
    uint8_t *configuration;
    size_t configuration_size;
    uint8_t *verdicts; /* one for each sample fed: 1 if it was clean */
    size_t fed;
    size_t capacity;
};

/* The session is all zeros, or was opened before. These end the program if memory runs out. */
bool session_open(struct session *session, enum codec codec, const uint8_t *configuration, size_t size);
void session_close(struct session *session);
/* Forgets every sample and verdict, and the parameters that came in the stream. */
bool session_restart(struct session *session);

void session_feed(struct session *session, const uint8_t *sample, size_t size);
/* Takes the pictures that are held back for their order. The verdicts are final then. */
void session_drain(struct session *session);

/* A checksum of the picture that a sample gives alone, or 0 if it gives none. Starts afresh. */
uint32_t session_digest(struct session *session, const uint8_t *sample, size_t size);

/* The length of the frame of sound that opens the bytes, or 0 if none does. */
size_t session_measure(struct session *session, const uint8_t *bytes, size_t size);

#endif
