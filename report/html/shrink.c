#include "report/html/shrink.h"

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

#include "lib/base/bytes.h"

enum {
    QUALITY = 70,
    /* Each scan of a progressive JPEG visits the whole picture, and can be a few bytes long. */
    MOST_SCANS = 32,
    MOST_MEMORY = 128 << 20,
    /* Even noise takes less at this quality. */
    LARGEST_RESULT = LARGEST_BARE_SIDE * LARGEST_BARE_SIDE * RGB_CHANNELS + 4096,
};

struct shrinker {
    struct jpeg_error_mgr errors; /* first, so that the handlers find the rest */
    jmp_buf escape;
    struct jpeg_progress_mgr progress;
    struct jpeg_decompress_struct in;
    struct jpeg_compress_struct out;
    uint8_t result[LARGEST_RESULT];
    unsigned char *result_at;
    unsigned long result_size;
};

/* libjpeg's own handlers would print and exit. */
static _Noreturn void give_up(j_common_ptr codec)
{
    longjmp(((struct shrinker *)codec->err)->escape, 1);
}

static void ignore_warning(j_common_ptr codec, int level)
{
    (void)codec;
    (void)level;
}

static void limit_scans(j_common_ptr codec)
{
    if (((j_decompress_ptr)codec)->input_scan_number > MOST_SCANS)
        give_up(codec);
}

/* At an eighth of the size, libjpeg needs only the first coefficient of each block. */
static void start_reading(struct shrinker *shrinker, const uint8_t *bytes, size_t size, uint64_t most_pixels)
{
    struct jpeg_decompress_struct *in = &shrinker->in;
    jpeg_create_decompress(in);
    in->mem->max_memory_to_use = MOST_MEMORY;
    in->progress = &shrinker->progress;
    jpeg_mem_src(in, bytes, size);
    jpeg_read_header(in, TRUE);
    if ((uint64_t)in->image_width * in->image_height > most_pixels)
        give_up((j_common_ptr)in);
    in->out_color_space = JCS_RGB;
    in->scale_num = 1;
    in->scale_denom = 1;
    while (in->scale_denom < 8 && MAX(in->image_width, in->image_height) / in->scale_denom > THUMBNAIL_SIDE)
        in->scale_denom *= 2;
    jpeg_start_decompress(in);
}

static void start_writing(struct shrinker *shrinker, uint64_t width, uint64_t height)
{
    struct jpeg_compress_struct *out = &shrinker->out;
    jpeg_create_compress(out);
    shrinker->result_at = shrinker->result;
    shrinker->result_size = sizeof shrinker->result;
    jpeg_mem_dest(out, &shrinker->result_at, &shrinker->result_size);
    out->image_width = (JDIMENSION)width;
    out->image_height = (JDIMENSION)height;
    out->input_components = RGB_CHANNELS;
    out->in_color_space = JCS_RGB;
    jpeg_set_defaults(out);
    jpeg_set_quality(out, QUALITY, TRUE);
    jpeg_start_compress(out, TRUE);
}

/* Averages squares of `factor` by `factor` pixels into one row of the result. */
static void shrink_row(struct shrinker *shrinker, JSAMPROW line, unsigned factor)
{
    struct jpeg_decompress_struct *in = &shrinker->in;
    uint32_t sums[THUMBNAIL_SIDE * RGB_CHANNELS] = {0};
    uint32_t counts[THUMBNAIL_SIDE] = {0};
    for (unsigned y = 0; y < factor && in->output_scanline < in->output_height; y++) {
        jpeg_read_scanlines(in, &line, 1);
        for (size_t x = 0; x < in->output_width; x++) {
            counts[x / factor]++;
            for (size_t channel = 0; channel < RGB_CHANNELS; channel++)
                sums[x / factor * RGB_CHANNELS + channel] += line[x * RGB_CHANNELS + channel];
        }
    }
    for (size_t i = 0; i < shrinker->out.image_width * RGB_CHANNELS; i++)
        line[i] = (JSAMPLE)(sums[i] / MAX(counts[i / RGB_CHANNELS], 1));
    jpeg_write_scanlines(&shrinker->out, &line, 1);
}

static bool transcode(struct shrinker *shrinker, const uint8_t *bytes, size_t size, uint64_t most_pixels)
{
    struct jpeg_decompress_struct *in = &shrinker->in;
    if (setjmp(shrinker->escape))
        return false;
    start_reading(shrinker, bytes, size, most_pixels);
    unsigned factor = (unsigned)divide_up(MAX(in->output_width, in->output_height), THUMBNAIL_SIDE);
    start_writing(shrinker, divide_up(in->output_width, factor), divide_up(in->output_height, factor));
    JSAMPARRAY lines =
        in->mem->alloc_sarray((j_common_ptr)in, JPOOL_IMAGE, in->output_width * RGB_CHANNELS, 1);
    while (shrinker->out.next_scanline < shrinker->out.image_height)
        shrink_row(shrinker, lines[0], factor);
    jpeg_finish_compress(&shrinker->out);
    return true;
}

static bool encode(struct shrinker *shrinker, uint8_t *bytes, size_t size, unsigned width)
{
    size_t row_size = (size_t)width * RGB_CHANNELS;
    if (setjmp(shrinker->escape))
        return false;
    start_writing(shrinker, width, size / row_size);
    while (shrinker->out.next_scanline < shrinker->out.image_height)
        jpeg_write_scanlines(&shrinker->out, &(JSAMPROW){bytes + shrinker->out.next_scanline * row_size}, 1);
    jpeg_finish_compress(&shrinker->out);
    return true;
}

static struct shrinker *shrinker_new(struct pool *pool)
{
    struct shrinker *shrinker = NEW(pool, struct shrinker);
    shrinker->in.err = shrinker->out.err = jpeg_std_error(&shrinker->errors);
    shrinker->errors.error_exit = give_up;
    shrinker->errors.emit_message = ignore_warning;
    shrinker->progress.progress_monitor = limit_scans;
    return shrinker;
}

static struct buffer shrinker_finish(struct pool *pool, struct shrinker *shrinker, bool done)
{
    jpeg_destroy_compress(&shrinker->out);
    jpeg_destroy_decompress(&shrinker->in);
    struct buffer result = {0};
    if (done)
        buffer_append(pool, &result, shrinker->result_at, shrinker->result_size);
    return result;
}

struct buffer shrink_jpeg(struct pool *pool, const uint8_t *bytes, size_t size, uint64_t most_pixels)
{
    SCRATCH(scratch);
    struct shrinker *shrinker = shrinker_new(&scratch);
    return shrinker_finish(pool, shrinker, transcode(shrinker, bytes, size, most_pixels));
}

struct buffer shrink_pixels(struct pool *pool, uint8_t *bytes, size_t size, unsigned width)
{
    SCRATCH(scratch);
    struct shrinker *shrinker = shrinker_new(&scratch);
    return shrinker_finish(pool, shrinker, encode(shrinker, bytes, size, width));
}
