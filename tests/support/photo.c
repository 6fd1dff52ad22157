#include "tests/support/photo.h"

#include <jpeglib.h>
#include <stdlib.h>
#include <time.h>

enum {
    WIDTH = 400,
    HEIGHT = 300,
    RIDGES = 4,
    SHORE = 215, /* below this row, a lake mirrors the rest */
    QUALITY = 80,
    SEGMENT_HEAD = 4,
};

struct colour {
    int channel[3];
};

struct palette {
    struct colour zenith, horizon, sun, land;
};

/* All in integers, so that every machine draws the same pixels. */
struct scene {
    struct palette palette;
    int sun_x, sun_y;
    int ridges[RIDGES][WIDTH];
};

static const struct palette palettes[] = {
    {{{40, 110, 210}}, {{200, 228, 245}}, {{255, 252, 225}}, {{24, 78, 36}}},
    {{{52, 48, 120}}, {{255, 160, 80}}, {{255, 235, 170}}, {{36, 20, 44}}},
    {{{110, 150, 205}}, {{255, 208, 196}}, {{255, 246, 220}}, {{30, 62, 72}}},
    {{{8, 14, 48}}, {{64, 92, 150}}, {{235, 238, 245}}, {{6, 12, 24}}},
    {{{60, 140, 200}}, {{250, 228, 176}}, {{255, 255, 236}}, {{128, 62, 26}}},
};

/* `share` of `b` in 256. */
static struct colour mix(struct colour a, struct colour b, int share)
{
    for (int i = 0; i < 3; i++)
        a.channel[i] += (b.channel[i] - a.channel[i]) * MIN(MAX(share, 0), 256) / 256;
    return a;
}

/* Adds zigzags of ever shorter steps. */
static void raise_ridge(struct dice *dice, int *rows, int base, int height)
{
    for (int x = 0; x < WIDTH; x++)
        rows[x] = base * 256;
    for (int step = 110; step > 4; step /= 2, height /= 2) {
        int to = (int)roll(dice, 0, (uint64_t)height * 256);
        for (int x = 0, from = 0; x < WIDTH; x++) {
            if (x % step == 0) {
                from = to;
                to = (int)roll(dice, 0, (uint64_t)height * 256);
            }
            rows[x] -= from + (to - from) * (x % step) / step;
        }
    }
}

static struct colour above_water(const struct scene *scene, int x, int y)
{
    const struct palette *palette = &scene->palette;
    int distance = (x - scene->sun_x) * (x - scene->sun_x) + (y - scene->sun_y) * (y - scene->sun_y);
    struct colour colour = mix(palette->zenith, palette->horizon, y * 256 / 170);
    colour = mix(colour, palette->sun, distance < 280 ? 256 : 180000 / (distance + 900));
    for (int i = 0; i < RIDGES; i++) {
        int depth = y * 256 - scene->ridges[i][x];
        struct colour haze = mix(palette->horizon, palette->zenith, 90);
        colour = mix(colour, mix(haze, palette->land, 80 + 60 * i - depth / 400), depth);
    }
    return colour;
}

static struct colour pixel(const struct scene *scene, int x, int y)
{
    if (y < SHORE)
        return above_water(scene, x, y);
    int ripple = (abs(y % 8 - 4) - 2) * (y - SHORE) / 30;
    struct colour mirrored = above_water(scene, MIN(MAX(x + ripple, 0), WIDTH - 1), 3 * SHORE - 2 * y);
    return mix(mirrored, scene->palette.zenith, 70);
}

static uint8_t *put_tag(uint8_t *at, unsigned tag, unsigned type, unsigned count, unsigned value)
{
    store_le16(at, tag);
    store_le16(at + 2, type);
    store_le32(at + 4, count);
    store_le32(at + 8, value);
    return at + 12;
}

/* DateTime in the first directory, and DateTimeOriginal in the Exif directory. */
static void write_exif(struct jpeg_compress_struct *jpeg, int64_t time)
{
    enum {
        ASCII = 2,
        LONG = 4,
        EXIF_AT = 38,
        DATE_AT = 56,
        DATE_SIZE = 20
    };
    uint8_t segment[6 + DATE_AT + DATE_SIZE] = "Exif\0\0II*\0\10\0\0\0\2";
    uint8_t *tiff = segment + 6;
    put_tag(put_tag(tiff + 10, 0x0132, ASCII, DATE_SIZE, DATE_AT), 0x8769, LONG, 1, EXIF_AT);
    store_le16(tiff + EXIF_AT, 1);
    put_tag(tiff + EXIF_AT + 2, 0x9003, ASCII, DATE_SIZE, DATE_AT);
    struct tm parts;
    REQUIRE(strftime((char *)tiff + DATE_AT, DATE_SIZE, "%Y:%m:%d %H:%M:%S",
                     gmtime_r(&(time_t){(time_t)time}, &parts)));
    jpeg_write_marker(jpeg, JPEG_APP0 + 1, segment, sizeof segment);
}

struct buffer photo_encode(const uint8_t *pixels, struct camera camera, int64_t time)
{
    struct jpeg_compress_struct jpeg;
    struct jpeg_error_mgr errors;
    unsigned char *bytes = NULL;
    unsigned long size = 0;
    jpeg.err = jpeg_std_error(&errors);
    jpeg_create_compress(&jpeg);
    jpeg_mem_dest(&jpeg, &bytes, &size);
    jpeg.image_width = camera.width;
    jpeg.image_height = camera.height;
    jpeg.input_components = 3;
    jpeg.in_color_space = JCS_RGB;
    jpeg_set_defaults(&jpeg);
    jpeg_set_quality(&jpeg, camera.quality ? camera.quality : QUALITY, TRUE);
    if (camera.full_colour)
        jpeg.comp_info[0].h_samp_factor = jpeg.comp_info[0].v_samp_factor = 1;
    if (camera.progressive)
        jpeg_simple_progression(&jpeg);
    jpeg.optimize_coding = camera.own_tables;
    jpeg.restart_in_rows = camera.restarts;
    jpeg.write_JFIF_header = FALSE;
    jpeg_start_compress(&jpeg, TRUE);
    write_exif(&jpeg, time);
    JSAMPROW row = pool_alloc(&bench, camera.width, 3);
    for (size_t y = 0; y < camera.height; y++) {
        memcpy(row, pixels + 3 * y * camera.width, (size_t)3 * camera.width);
        jpeg_write_scanlines(&jpeg, &row, 1);
    }
    jpeg_finish_compress(&jpeg);
    jpeg_destroy_compress(&jpeg);
    struct buffer file = {.at = pool_copy(&bench, bytes, size), .count = size};
    free(bytes);
    return file;
}

/* The small landscape, stretched to the camera's size. */
static uint8_t *draw_landscape(struct dice *dice, struct camera camera, int64_t time)
{
    struct scene scene = {.palette = palettes[(uint64_t)time / 60 % COUNT_OF(palettes)]};
    scene.sun_x = (int)roll(dice, 40, WIDTH - 40);
    scene.sun_y = (int)roll(dice, 35, 85);
    for (int i = 0; i < RIDGES; i++)
        raise_ridge(dice, scene.ridges[i], 175 + 15 * i, 75 - 15 * i);
    uint8_t *pixels = pool_alloc(&bench, (size_t)camera.width * camera.height, 3);
    uint8_t *at = pixels;
    for (unsigned y = 0; y < camera.height; y++) {
        for (unsigned x = 0; x < camera.width; x++) {
            struct colour colour =
                pixel(&scene, (int)(x * WIDTH / camera.width), (int)(y * HEIGHT / camera.height));
            for (int i = 0; i < 3; i++)
                *at++ = (uint8_t)colour.channel[i];
        }
    }
    return pixels;
}

/* Random brightness at the corners of squares with this side, and slopes between them. */
static void add_clouds(struct dice *dice, struct camera camera, uint8_t *pixels, int side, int depth)
{
    size_t across = camera.width / (size_t)side + 2;
    size_t count = across * (camera.height / (size_t)side + 2);
    uint8_t *corners = pool_alloc(&bench, count, 1);
    roll_bytes(dice, corners, count);
    for (int y = 0; y < (int)camera.height; y++) {
        for (int x = 0; x < (int)camera.width; x++) {
            const uint8_t *corner = corners + (size_t)(y / side) * across + x / side;
            int upper = corner[0] * (side - x % side) + corner[1] * (x % side);
            int lower = corner[across] * (side - x % side) + corner[across + 1] * (x % side);
            int level = (upper * (side - y % side) + lower * (y % side)) / (side * side);
            for (int i = 0; i < 3; i++, pixels++)
                *pixels = (uint8_t)MIN(MAX(*pixels + (level - 128) * depth / 128, 0), 255);
        }
    }
}

uint8_t *photo_draw(struct dice *dice, struct camera camera, int64_t time)
{
    uint8_t *pixels = draw_landscape(dice, camera, time);
    add_clouds(dice, camera, pixels, 37, 22);
    add_clouds(dice, camera, pixels, 5, 14);
    return pixels;
}

struct buffer photo_shoot(struct dice *dice, struct camera camera, int64_t time)
{
    return photo_encode(photo_draw(dice, camera, time), camera, time);
}

struct buffer photo_take(struct dice *dice, int64_t time)
{
    const struct camera camera = {WIDTH, HEIGHT};
    struct buffer plain = photo_encode(draw_landscape(dice, camera, time), camera, time);
    return photo_pad(plain, roll(dice, 12000, 13500));
}

struct buffer photo_pad(struct buffer plain, size_t size)
{
    REQUIRE(plain.count + SEGMENT_HEAD <= size);
    size_t head = SEGMENT_HEAD + load_be16(plain.at + SEGMENT_HEAD);
    size_t padding = size - plain.count;
    uint8_t marker[SEGMENT_HEAD] = {0xFF, JPEG_COM, (uint8_t)((padding - 2) >> 8), (uint8_t)(padding - 2)};
    struct buffer file = {0};
    buffer_append(&bench, &file, plain.at, head);
    memcpy(buffer_append(&bench, &file, NULL, padding), marker, sizeof marker);
    buffer_append(&bench, &file, plain.at + head, plain.count - head);
    return file;
}

struct buffer photo_pixels(const uint8_t *bytes, size_t size)
{
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    jpeg.err = jpeg_std_error(&errors);
    jpeg_create_decompress(&jpeg);
    jpeg_mem_src(&jpeg, bytes, size);
    jpeg_read_header(&jpeg, TRUE);
    jpeg.out_color_space = JCS_RGB;
    jpeg_start_decompress(&jpeg);
    struct buffer pixels = {0};
    while (jpeg.output_scanline < jpeg.output_height) {
        JSAMPROW row = buffer_append(&bench, &pixels, NULL, (size_t)3 * jpeg.output_width);
        jpeg_read_scanlines(&jpeg, &row, 1);
    }
    jpeg_destroy_decompress(&jpeg);
    return pixels;
}
