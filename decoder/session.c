#include "decoder/session.h"

#include <libavcodec/avcodec.h>
#include <libavutil/adler32.h>
#include <libavutil/imgutils.h>
#include <stdlib.h>

#define MOST_PIXELS (INT64_C(8192) * 8192)

/* Many errors are only logged, and the log has one handler for the whole program. */
static bool has_complained;

static void hear(void *subject, int level, const char *format, va_list arguments)
{
    (void)subject;
    (void)format;
    (void)arguments;
    has_complained |= level <= AV_LOG_ERROR;
}

static void *needed(void *allocation)
{
    if (!allocation)
        _Exit(EXIT_FAILURE);
    return allocation;
}

static uint8_t *padded_copy(const uint8_t *bytes, size_t size)
{
    return memcpy(needed(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE)), bytes, size);
}

static bool start(struct session *session, bool is_strict)
{
    avcodec_free_context(&session->context);
    session->fed = 0;
    AVCodecContext *context = session->context = needed(avcodec_alloc_context3(session->codec));
    if (session->configuration_size)
        context->extradata = padded_copy(session->configuration, session->configuration_size);
    context->extradata_size = (int)session->configuration_size;
    if (is_strict) {
        context->err_recognition = AV_EF_EXPLODE | AV_EF_BITSTREAM | AV_EF_BUFFER;
    } else {
        context->flags2 |= AV_CODEC_FLAG2_SHOW_ALL;
        context->error_concealment = 0;
        context->apply_cropping = 0;
    }
    context->max_pixels = MOST_PIXELS;
    /* With one thread, an error arises while the sample that causes it is being fed. */
    context->thread_count = 1;
    /* Nobody watches the pictures, and no syntax depends on this filter. */
    context->skip_loop_filter = AVDISCARD_ALL;
    return avcodec_open2(context, session->codec, NULL) == 0;
}

bool session_restart(struct session *session)
{
    return start(session, true);
}

void session_close(struct session *session)
{
    avcodec_free_context(&session->context);
    av_packet_free(&session->packet);
    av_frame_free(&session->frame);
    av_free(session->configuration);
    av_free(session->verdicts);
    *session = (struct session){0};
}

bool session_open(struct session *session, enum codec codec, const uint8_t *configuration, size_t size)
{
    static const enum AVCodecID known[] = {
        [CODEC_H264] = AV_CODEC_ID_H264,
        [CODEC_H265] = AV_CODEC_ID_HEVC,
        [CODEC_JPEG] = AV_CODEC_ID_MJPEG,
        [CODEC_AAC] = AV_CODEC_ID_AAC,
    };
    session_close(session);
    av_log_set_callback(hear);
    session->codec = codec < COUNT_OF(known) ? avcodec_find_decoder(known[codec]) : NULL;
    session->packet = needed(av_packet_alloc());
    session->frame = needed(av_frame_alloc());
    session->configuration = padded_copy(configuration, size);
    session->configuration_size = size;
    return session->codec && session_restart(session);
}

static bool send_bytes(struct session *session, const uint8_t *bytes, size_t size, size_t number)
{
    /* An empty packet would mean the end of the stream. */
    if (!size || av_new_packet(session->packet, (int)size) < 0)
        return false;
    memcpy(session->packet->data, bytes, size);
    session->packet->pts = (int64_t)number;
    bool taken = avcodec_send_packet(session->context, session->packet) == 0;
    av_packet_unref(session->packet);
    return taken;
}

/* A picture may come out long after its sample went in. Its time stamp says which that was. */
static bool take_pictures(struct session *session)
{
    AVFrame *frame = session->frame;
    int result;
    while ((result = avcodec_receive_frame(session->context, frame)) == 0) {
        bool is_hurt = frame->decode_error_flags || frame->flags & AV_FRAME_FLAG_CORRUPT;
        if (is_hurt && (uint64_t)frame->pts < session->fed)
            session->verdicts[frame->pts] = 0;
    }
    return result == AVERROR(EAGAIN) || result == AVERROR_EOF;
}

void session_feed(struct session *session, const uint8_t *sample, size_t size)
{
    if (session->fed == session->capacity) {
        session->capacity = 2 * session->capacity + KIB;
        session->verdicts = needed(av_realloc(session->verdicts, session->capacity));
    }
    size_t number = session->fed++;
    session->verdicts[number] = 1;
    has_complained = false;
    bool is_clean = send_bytes(session, sample, size, number);
    is_clean &= take_pictures(session);
    if (!is_clean || has_complained)
        session->verdicts[number] = 0;
}

void session_drain(struct session *session)
{
    if (avcodec_send_packet(session->context, NULL) == 0)
        take_pictures(session);
}

/* The last bytes of a slice are those of its colour, so every plane counts. Never 0. */
static uint32_t sum_of(const AVFrame *frame)
{
    const AVPixFmtDescriptor *format = av_pix_fmt_desc_get(frame->format);
    uint32_t sum = 0;
    for (int plane = 0; plane < av_pix_fmt_count_planes(frame->format); plane++) {
        size_t width = (size_t)av_image_get_linesize(frame->format, frame->width, plane);
        for (ptrdiff_t row = 0; row < frame->height >> (plane ? format->log2_chroma_h : 0); row++)
            sum = (uint32_t)av_adler32_update(sum, frame->data[plane] + row * frame->linesize[plane], width);
    }
    return sum + !sum;
}

/* A new context has new pictures, which are zero wherever the sample does not reach. */
uint32_t session_digest(struct session *session, const uint8_t *sample, size_t size)
{
    uint32_t sum = 0;
    if (start(session, false)) {
        send_bytes(session, sample, size, 0);
        avcodec_send_packet(session->context, NULL);
        sum = avcodec_receive_frame(session->context, session->frame) == 0 ? sum_of(session->frame) : 0;
        av_frame_unref(session->frame);
    }
    session_restart(session);
    return sum;
}

static bool opens_with_frame(struct session *session, const uint8_t *bytes, size_t size)
{
    has_complained = false;
    bool decodes = send_bytes(session, bytes, size, 0) &&
                   avcodec_receive_frame(session->context, session->frame) == 0 && !has_complained;
    avcodec_flush_buffers(session->context);
    return decodes;
}

static int channels_of(const AVCodecContext *context)
{
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(59, 24, 100)
    return context->ch_layout.nb_channels;
#else
    return context->channels;
#endif
}

/* libavcodec does not say how much it has read. But it refuses to read too much: so find the least that will
 * do. */
size_t session_measure(struct session *session, const uint8_t *bytes, size_t size)
{
    int channels = channels_of(session->context);
    int rate = session->context->sample_rate;
    size_t enough = opens_with_frame(session, bytes, size) ? size : 0;
    for (size_t too_little = 0; too_little + 1 < enough;) {
        size_t middle = too_little + (enough - too_little) / 2;
        if (opens_with_frame(session, bytes, middle))
            enough = middle;
        else
            too_little = middle;
    }
    /* A frame can change the decoder's settings, and the next answer must not depend on that. */
    if (channels != channels_of(session->context) || rate != session->context->sample_rate)
        session_restart(session);
    return enough;
}
