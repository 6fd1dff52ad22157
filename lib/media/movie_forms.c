/* Descriptions of tracks, made from nothing but a codec's parameters. */
#include "lib/media/box_writer.h"
#include "lib/media/movie.h"

enum {
    USUAL_DPI = 72,
    COMPRESSOR_NAME_SIZE = 32,
    AAC_LOW_COMPLEXITY = 2,
};

const uint32_t aac_rates[12] = {96000, 88200, 64000, 48000, 44100, 32000,
                                24000, 22050, 16000, 12000, 11025, 8000};

unsigned aac_channels(const struct buffer *configuration)
{
    bool is_plain =
        configuration->count >= 2 && (load_be16(configuration->at) >> 7 & 15U) < COUNT_OF(aac_rates);
    return is_plain ? load_be16(configuration->at) >> 3 & 15U : 0;
}

static struct buffer handler_box(struct pool *pool, const char *type, const char *name)
{
    struct box_writer writer = {pool};
    size_t hdlr = box_begin_full(&writer, "hdlr", 0, 0);
    box_put_zeros(&writer, 4);
    box_put_bytes(&writer, type, 4);
    box_put_zeros(&writer, 12);
    box_put_bytes(&writer, name, strlen(name) + 1);
    box_end(&writer, hdlr);
    return writer.out;
}

static struct buffer header_box(struct pool *pool, const char *type, unsigned flags, size_t size)
{
    struct box_writer writer = {pool};
    size_t header = box_begin_full(&writer, type, 0, flags);
    box_put_zeros(&writer, size);
    box_end(&writer, header);
    return writer.out;
}

/* Opens an stsd box and its one entry. */
static size_t begin_description(struct box_writer *writer, const char *type)
{
    box_begin_full(writer, "stsd", 0, 0);
    box_put(writer, 1, 4);
    size_t entry = box_begin(writer, type);
    box_put(writer, 1, 8); /* the samples are in this file */
    return entry;
}

static struct buffer end_description(struct box_writer *writer, size_t entry)
{
    box_end(writer, entry);
    box_end(writer, 0);
    return writer->out;
}

struct track_form form_of_video(struct pool *pool, enum codec codec, uint32_t width, uint32_t height,
                                struct buffer configuration)
{
    static const char *const types[] = {[CODEC_H264] = "avc1", [CODEC_H265] = "hvc1", [CODEC_JPEG] = "jpeg"};
    struct box_writer writer = {pool};
    size_t entry = begin_description(&writer, types[codec]);
    box_put_zeros(&writer, 16);
    box_put(&writer, width, 2);
    box_put(&writer, height, 2);
    box_put(&writer, USUAL_DPI << 16, 4);
    box_put(&writer, USUAL_DPI << 16, 4);
    box_put(&writer, 1, 6); /* frames in a sample */
    box_put_zeros(&writer, COMPRESSOR_NAME_SIZE);
    box_put(&writer, 24, 2);         /* bits of colour */
    box_put(&writer, UINT16_MAX, 2); /* no palette */
    if (codec != CODEC_JPEG) {
        size_t record = box_begin(&writer, codec == CODEC_H264 ? "avcC" : "hvcC");
        box_put_bytes(&writer, configuration.at, configuration.count);
        box_end(&writer, record);
    }
    return (struct track_form){TRACK_VIDEO,
                               codec,
                               handler_box(pool, "vide", "Video"),
                               header_box(pool, "vmhd", 1, 8),
                               end_description(&writer, entry),
                               configuration,
                               .width = width << 16,
                               .height = height << 16};
}

struct track_form form_of_aac(struct pool *pool, uint32_t rate, unsigned channels)
{
    /* Descriptors in one another, each with a tag and a length: the stream, its decoder, and what that needs.
     */
    static const char stream[] = "\3\x19\0\0\0";
    static const char decoder[] = "\4\x11\x40\x15\0\0\0\0\0\0\0\0\0\0\0\5\2";
    static const char transport[] = "\6\1\2";
    unsigned index = 0;
    while (index + 1 < COUNT_OF(aac_rates) && aac_rates[index] != rate)
        index++;
    struct box_writer configuration = {pool};
    box_put(&configuration, AAC_LOW_COMPLEXITY << 11 | index << 7 | channels << 3, 2);

    struct box_writer writer = {pool};
    size_t entry = begin_description(&writer, "mp4a");
    box_put(&writer, channels, 8 + 2);
    box_put(&writer, 16, 2); /* bits in a sample */
    box_put(&writer, rate <= UINT16_MAX ? rate << 16 : 0, 4 + 4);
    size_t esds = box_begin_full(&writer, "esds", 0, 0);
    box_put_bytes(&writer, stream, sizeof stream - 1);
    box_put_bytes(&writer, decoder, sizeof decoder - 1);
    box_put_bytes(&writer, configuration.out.at, configuration.out.count);
    box_put_bytes(&writer, transport, sizeof transport - 1);
    box_end(&writer, esds);
    return (struct track_form){TRACK_SOUND,
                               CODEC_AAC,
                               handler_box(pool, "soun", "Sound"),
                               header_box(pool, "smhd", 0, 4),
                               end_description(&writer, entry),
                               configuration.out,
                               .timescale = rate};
}

struct track_form form_of_data(struct pool *pool, const char *type, const char *name, uint32_t timescale)
{
    struct box_writer writer = {pool};
    size_t entry = begin_description(&writer, type);
    box_put_zeros(&writer, 4);
    return (struct track_form){TRACK_DATA,
                               CODEC_OTHER,
                               handler_box(pool, "meta", name),
                               header_box(pool, "nmhd", 0, 0),
                               end_description(&writer, entry),
                               .timescale = timescale};
}
