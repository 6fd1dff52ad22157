/* Raws, and photos with something behind their end. */
#include "tests/support/forms.h"
#include "tests/support/photo.h"

enum {
    SENSOR_SIZE = 20000,
    /* Where the parts of a TIFF structure lie. */
    EXIF_DIRECTORY = 128,
    MAKE = 192,
    NOTE = 256,
    NOTE_SIZE = 128,
    PREVIEW = 512,
    EXIF_BASE = 12, /* in a photo */
};

struct buffer build_preview(void)
{
    return photo_shoot(&(struct dice){1}, (struct camera){.width = 256, .height = 192, .quality = 90}, TAKEN);
}

struct buffer build_raf(void)
{
    struct buffer preview = build_preview();
    struct buffer file = {0};
    size_t sensor = round_up(148 + preview.count + 100, SECTOR);
    PUT(&file, "FUJIFILMCCD-RAW 0201FF000000X-T1");
    const size_t pairs[] = {148, preview.count, 148 + preview.count, 100, sensor, 8 + SENSOR_SIZE};
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        put_be(put_from(&file, 84 + 4 * i), pairs[i], 4);
    put_all(put_from(&file, 148), preview);
    PUT(put_from(&file, sensor), "II*\0\10\0\0\0");
    put_noise(&file, SENSOR_SIZE, 1);
    return file;
}

/* 14 pixels go into 16 bytes, and those fill blocks of 16 KiB. The size of the strip is untrue, as in a
 * camera's. */
struct buffer build_rw2(void)
{
    struct buffer preview = build_preview();
    struct buffer file = {0};
    uint32_t sensor = (uint32_t)round_up(PREVIEW + preview.count, SECTOR);
    PUT(&file, "IIU\0\x18\0\0\0\x88\xE7\x74\xD8");
    PUT_DIRECTORY(put_from(&file, 24), 0, {2, 140}, {3, 200}, {0xA, 12}, {0x2D, 4},
                  {0x2E, PREVIEW, UNDEFINED, (uint32_t)preview.count}, {0x111, UINT32_MAX},
                  {0x117, 140 * 200 * 2}, {0x118, sensor}, {0x132, 256, ASCII, 20});
    PUT(put_from(&file, 256), "2021:03:04 05:06:08");
    put_all(put_from(&file, PREVIEW), preview);
    put_noise(put_from(&file, sensor), 32 * KIB, 2);
    return file;
}

static void put_record(struct buffer *heap, uint16_t tag, size_t size, size_t offset)
{
    put_le(heap, tag, 2);
    put_le(heap, size, 4);
    put_le(heap, offset, 4);
}

struct buffer build_crw(void)
{
    struct buffer preview = build_preview();
    struct buffer properties = {0};
    put_le(&properties, TAKEN, 8);
    put_le(&properties, 0, 4);
    put_le(&properties, 1, 2);
    put_record(&properties, 0x180E, 12, 0);
    put_le(&properties, 12, 4);

    struct buffer file = {0};
    PUT(&file, "II\x1A\0\0\0HEAPCCDR\2\0\1\0");
    put_noise(put_from(&file, 26), SENSOR_SIZE, 3);
    put_all(&file, preview);
    put_all(&file, properties);
    size_t table = file.count - 26;
    put_le(&file, 3, 2);
    put_record(&file, 0x2005, SENSOR_SIZE, 0);
    put_record(&file, 0x2007, preview.count, SENSOR_SIZE);
    put_record(&file, 0x300A, properties.count, SENSOR_SIZE + preview.count);
    put_le(&file, table, 4);
    return file;
}

struct buffer build_x3f(void)
{
    struct buffer images[2] = {build_preview()};
    put_noise(&images[1], SENSOR_SIZE, 4);
    struct buffer file = {0};
    struct buffer directory = {0};
    PUT(&file, "FOVb\3\0\2\0");
    PUT(&directory, "SECd\0\0\2\0\2\0\0\0");
    for (size_t i = 0; i < COUNT_OF(images); i++) {
        size_t start = round_up(MAX(file.count, 264), 4);
        PUT(put_from(&file, start), "SECi\0\0\2\0\2\0\0\0");
        put_le(&file, i ? 30 : 18, 4);
        put_all(put_from(&file, start + 28), images[i]);
        put_le(&directory, start, 4);
        put_le(&directory, file.count - start, 4);
        PUT(&directory, "IMA2");
    }
    put_le(&directory, file.count, 4);
    put_all(&file, directory);
    return file;
}

static void put_note(struct buffer *tiff, const char *make, struct buffer note)
{
    PUT_DIRECTORY(put_from(tiff, EXIF_DIRECTORY), 0, {0x927C, NOTE, UNDEFINED, NOTE_SIZE});
    buffer_append(&bench, put_from(tiff, MAKE), make, strlen(make));
    put_all(put_from(tiff, NOTE), note);
    put_from(tiff, NOTE + NOTE_SIZE);
}

/* The preview starts on a sector boundary, and only the maker's note knows of it. */
struct buffer build_orf(void)
{
    struct buffer preview = build_preview();
    struct buffer note = {0};
    PUT(&note, "OLYMPUS\0II\3\0");
    PUT_DIRECTORY(&note, 0, {0x2020, 32});
    PUT_DIRECTORY(put_from(&note, 32), 0, {0x101, PREVIEW - NOTE}, {0x102, (uint32_t)preview.count});
    struct buffer file = {0};
    PUT(&file, "IIRS\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0x103, 1}, {0x111, (uint32_t)(PREVIEW + preview.count)}, {0x117, SENSOR_SIZE},
                  {0x8769, EXIF_DIRECTORY});
    put_note(&file, "", note);
    put_all(put_from(&file, PREVIEW), preview);
    put_noise(&file, SENSOR_SIZE, 5);
    return file;
}

/* Its size does not depend on the note. */
static struct buffer photo_with_note(const char *make, struct buffer note)
{
    struct buffer tiff = {0};
    PUT(&tiff, "II*\0\10\0\0\0");
    PUT_DIRECTORY(&tiff, 0, {0x10F, MAKE, ASCII, 32}, {0x8769, EXIF_DIRECTORY});
    put_note(&tiff, make, note);
    struct buffer picture = build_preview();
    struct buffer file = {0};
    PUT(&file, "\xFF\xD8\xFF\xE1");
    put_be(&file, 8 + tiff.count, 2);
    PUT(&file, "Exif\0\0");
    put_all(&file, tiff);
    buffer_append(&bench, &file, picture.at + 2, picture.count - 2);
    return file;
}

struct buffer build_minolta_photo(void)
{
    struct buffer preview = build_preview();
    struct buffer note = {0};
    PUT(&note, "\0");
    uint32_t start = (uint32_t)photo_with_note("", note).count + 300;
    note.count = 0;
    PUT_DIRECTORY(&note, 0, {0x88, start - EXIF_BASE}, {0x89, (uint32_t)preview.count});
    struct buffer file = photo_with_note("Minolta Co., Ltd.", note);
    preview.at[0] = 0;
    put_all(put_from(&file, start), preview);
    return file;
}

struct buffer build_samsung_compact_photo(void)
{
    struct buffer preview = build_preview();
    struct buffer note = {0};
    PUT(&note, "STMN0100");
    put_le(&note, photo_with_note("", note).count, 4);
    put_le(&note, preview.count, 4);
    struct buffer file = photo_with_note("Samsung Techwin", note);
    put_all(&file, preview);
    return file;
}

struct buffer build_htc_photo(void)
{
    struct buffer second = build_preview();
    struct buffer note = {0};
    PUT(&note, "htcI");
    struct buffer file = photo_with_note("HTC", note);
    put_noise(&file, 700, 6);
    PUT(&file, "htcI\xF1\xF2\xF3\xF4\0\2\0\0");
    put_noise(&file, 512, 7);
    PUT(&file, "\0\0\0\0htcI\xF9\xFA\xFB\xFC");
    put_le(&file, second.count, 4);
    put_all(&file, second);
    return file;
}
