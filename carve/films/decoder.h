/*
 * A session with libavcodec, which runs in a process of its own (see decoder/). That program may be missing,
 * and may die or stall at any time: then a call says that it has no answer, and the next starts it again.
 * A session serves one thread at a time. Starting the program takes a tenth of a second, so keep sessions.
 */
#ifndef CARVE_FILMS_DECODER_H
#define CARVE_FILMS_DECODER_H

#include <sys/types.h>

#include "lib/base/pool.h"
#include "lib/media/codec.h"

/* All zeros is a closed session. */
struct decoder {
    struct pool pool;
    enum codec codec;
    struct buffer configuration;
    pid_t process; /* 0 if none runs */
    int socket;
    bool is_open;    /* the process has taken the configuration */
    bool has_lapsed; /* one of the samples fed did not reach it */
    size_t fed;
    unsigned failures;
};

struct decoder_sample {
    const uint8_t *bytes;
    size_t size;
};

#define DECODER(name) CLOSED_BY(decoder_close) struct decoder name = {0}

/* Whether the program is there. It is not started. */
bool decoder_is_installed(void);

/*
 * `configuration` is the body of an avcC or hvcC box, an AAC AudioSpecificConfig, or nothing for Motion JPEG.
 * A session may be opened again for another stream, and keeps its process. False if there is no decoder, or
 * it refuses the configuration.
 */
bool decoder_open(struct decoder *decoder, enum codec codec, const uint8_t *configuration, size_t size);
void decoder_close(struct decoder *decoder);

/*
 * Decodes samples of video in order from a fresh state, so the first should be a key frame. Sets `clean[i]`
 * if sample i gave no error of any kind. False if there is no answer, which says nothing about the samples.
 */
bool decoder_check(struct decoder *decoder, const struct decoder_sample *samples, size_t count, bool *clean);
/* The same with one sample in memory at a time. `clean` has room for all that were fed since the last finish.
 */
void decoder_feed(struct decoder *decoder, const uint8_t *sample, size_t size);
bool decoder_finish(struct decoder *decoder, bool *clean);

/* A checksum of the picture that a sample of video gives alone, or 0. False if there is no answer. */
bool decoder_digest(struct decoder *decoder, const uint8_t *sample, size_t size, uint32_t *digest);

/* The length of the AAC frame that opens the bytes; 0 if none does, or there is no answer. */
size_t decoder_measure_sound(struct decoder *decoder, const uint8_t *bytes, size_t size);

#endif
