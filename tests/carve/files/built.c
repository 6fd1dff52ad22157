/* Specimens put together here, around pictures and films from real encoders where the format holds any. */
#include "tests/carve/files/specimens.h"

enum {
    /* Where the parts of a built raw lie. */
    FIRST_DIRECTORY = 16,
    SENSOR_DIRECTORY = 128,
    EXIF_DIRECTORY = 256,
    MAKE = 320,
    DATE = 352,
    PREVIEW = 512,
};

/* Canon chains the sensor's directory to the first and codes it as JPEG; the others make it a child. */
static struct buffer build_raw(const char *make, bool canon)
{
    struct buffer preview = specimen_bytes("baseline.jpg");
    struct buffer sensor = {0};
    if (canon)
        sensor = specimen_bytes("restarts.jpg");
    else
        put_noise(&sensor, 40000, 1);
    struct buffer file = {0};
    uint32_t sensor_at = (uint32_t)round_up(PREVIEW + preview.count, 16);
    PUT(&file, "II*\0\x10\0\0\0");
    if (canon)
        PUT(&file, "CR\2\0\x80\0\0\0");
    PUT_DIRECTORY(put_from(&file, FIRST_DIRECTORY), canon ? SENSOR_DIRECTORY : 0, {0x100, 200},
                  {0x10F, MAKE, ASCII, (uint32_t)strlen(make) + 1}, {0x14A, canon ? 0 : SENSOR_DIRECTORY},
                  {0x201, PREVIEW}, {0x202, (uint32_t)preview.count}, {0x8769, EXIF_DIRECTORY});
    PUT_DIRECTORY(put_from(&file, SENSOR_DIRECTORY), 0, {0x103, canon ? 6 : 1}, {0x106, 32803},
                  {0x111, sensor_at}, {0x117, (uint32_t)sensor.count});
    PUT_DIRECTORY(put_from(&file, EXIF_DIRECTORY), 0, {0x9003, DATE, ASCII, 20});
    buffer_append(&bench, put_from(&file, MAKE), make, strlen(make));
    PUT(put_from(&file, DATE), "2021:03:04 05:06:08");
    put_all(put_from(&file, PREVIEW), preview);
    put_all(put_from(&file, sensor_at), sensor);
    return file;
}

struct buffer build_cr2(void)
{
    return build_raw("Canon", true);
}

struct buffer build_nef(void)
{
    return build_raw("NIKON CORPORATION", false);
}

struct buffer build_arw(void)
{
    return build_raw("SONY", false);
}

static void store_be32(uint8_t *raw, uint64_t value)
{
    store_le32(raw, __builtin_bswap32((uint32_t)value));
}

/* A film under Canon's brand, with Canon's box of EXIF first in its moov and no other date. */
struct buffer build_cr3(void)
{
    struct buffer film = specimen_bytes("last.mp4");
    size_t moov = offset_of(film, "mvhd") - 12;
    struct buffer box = {0};
    PUT(&box, "\0\0\0\x4Euuid\x85\xC0\xB6\x87\x82\x0F\x11\xE0\x81\x11\xF4\xCE\x46\x2B\x6A\x48");
    PUT(&box, "\0\0\0\66CMT2II*\0\10\0\0\0");
    PUT_DIRECTORY(&box, 0, {0x9003, 26, ASCII, 20});
    PUT(&box, "2021:03:04 05:06:08\0");
    store_be32(film.at + 8, load_be32((const uint8_t *)"crx "));
    store_be32(film.at + moov, film.count - moov + box.count);
    store_be32(film.at + moov + 20, 0);
    struct buffer file = {0};
    buffer_append(&bench, &file, film.at, moov + 8);
    put_all(&file, box);
    buffer_append(&bench, &file, film.at + moov + 8, film.count - moov - 8);
    return file;
}

/* The ftyp and the empty box after it become part of the mdat, so that no offset changes. */
struct buffer build_bare_quicktime(void)
{
    struct buffer file = specimen_bytes("jpeg.mov");
    size_t mdat = offset_of(file, "mdat") - 4;
    store_be32(file.at, mdat + load_be32(file.at + mdat));
    store_be32(file.at + 4, load_be32(file.at + mdat + 4));
    return file;
}

/* ffmpeg leaves an empty box before the mdat for just this: a size of 64 bits. */
struct buffer build_wide_mp4(void)
{
    struct buffer file = specimen_bytes("last.mp4");
    uint8_t *mdat = file.at + offset_of(file, "mdat") - 4;
    uint32_t size = load_be32(mdat);
    store_be32(mdat - 8, 1);
    store_be32(mdat - 4, load_be32(mdat + 4));
    store_be32(mdat, 0);
    store_be32(mdat + 4, size + 8);
    return file;
}

/* Encoders begin an extension only after a gigabyte. This one repeats the frames. */
struct buffer build_extended_avi(void)
{
    struct buffer file = specimen_bytes("jpeg.avi");
    struct buffer first = specimen_bytes("jpeg.avi");
    const uint8_t *list = first.at + offset_of(first, "movi") - 8;
    size_t size = 8 + load_le32(list + 4);
    PUT(&file, "RIFF");
    put_le(&file, 4 + size, 4);
    PUT(&file, "AVIX");
    buffer_append(&bench, &file, list, size);
    return file;
}

/* The second picture begins on a sector, where it could pass for a file of its own. */
struct buffer build_multi_picture(void)
{
    enum {
        INDEX = 10,
        SEGMENT_SIZE = 66
    };
    struct buffer first = specimen_bytes("progressive.jpg");
    struct buffer second = specimen_bytes("restarts.jpg");
    struct buffer file = {0};
    PUT(&file, "\xFF\xD8\xFF\xE2\0\x40MPF\0II*\0\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0xB002, 26, UNDEFINED, 32});
    put_le(&file, 0x20030000, 4);
    put_le(&file, first.count + SEGMENT_SIZE, 4);
    put_le(&file, 0, 8);
    put_le(&file, 0x00010001, 4);
    put_le(&file, second.count, 4);
    put_le(&file, round_up(first.count + SEGMENT_SIZE, SECTOR) - INDEX, 8);
    buffer_append(&bench, &file, first.at + 2, first.count - 2);
    pad_to_sector(&file);
    put_all(&file, second);
    return file;
}

struct buffer build_motion_photo(void)
{
    struct buffer file = specimen_bytes("exif.jpg");
    put_all(&file, specimen_bytes("jpeg.mov"));
    return file;
}

struct buffer build_samsung_photo(void)
{
    struct buffer file = specimen_bytes("baseline.jpg");
    size_t block = file.count;
    PUT(&file, "\0\0\1\x0A\x0E\0\0\0Image_UTC_Data1614834368000");
    size_t size = file.count - block;
    PUT(&file, "SEFH\x6B\0\0\0\1\0\0\0\0\0\1\x0A");
    put_le(&file, size, 4);
    put_le(&file, size, 4);
    PUT(&file, "\x18\0\0\0SEFT");
    return file;
}

/* The oldest version: one grey layer of eight tiles in a row, each in literal runs of 64 pixels. */
struct buffer build_xcf(void)
{
    enum {
        TILES = 8,
        WIDTH = 64 * TILES,
        TILE_SIZE = 64 * 65
    };
    struct buffer file = {0};
    PUT(&file, "gimp xcf file\0\0\0\2\0\0\0\0\x40\0\0\0\1");
    PUT(&file, "\0\0\0\x11\0\0\0\1\1\0\0\0\0\0\0\0\0");
    put_be(&file, file.count + 12, 4);
    put_be(&file, 0, 8);
    PUT(&file, "\0\0\2\0\0\0\0\x40\0\0\0\2\0\0\0\2L\0\0\0\0\0\0\0\0\0");
    put_be(&file, file.count + 8, 4);
    PUT(&file, "\0\0\0\0\0\0\2\0\0\0\0\x40\0\0\0\1");
    put_be(&file, file.count + 8, 4);
    put_be(&file, 0, 4);
    put_be(&file, WIDTH, 4);
    put_be(&file, 64, 4);
    size_t first_tile = file.count + 4 * (size_t)(TILES + 1);
    for (size_t i = 0; i <= TILES; i++)
        put_be(&file, i < TILES ? first_tile + i * TILE_SIZE : 0, 4);
    for (size_t i = 0; i < WIDTH; i++) {
        put_be(&file, 256 - 64, 1);
        put_noise(&file, 64, i);
    }
    return file;
}

struct buffer build_sts(void)
{
    struct buffer file = {0};
    put_le(&file, 880, 2);
    put_le(&file, 881, 2);
    put_le(&file, 4000, 2);
    put_noise(&file, 4000, 2);
    put_le(&file, 882, 2);
    put_le(&file, 3, 2);
    for (uint64_t i = 1; i <= 3; i++)
        put_le(&file, 1000 * i, 2);
    put_le(&file, 883, 2);
    return file;
}
