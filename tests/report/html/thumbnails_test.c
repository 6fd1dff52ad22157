#include <stdio.h>

#include <jpeglib.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/media/box_writer.h"
#include "report/html/shrink.h"
#include "tests/report/cases.h"
#include "tests/support/expect.h"
#include "tests/support/photo.h"

TestSuite(thumbnails, .timeout = TIMEOUT);

/* Black on the left and white on the right. */
static struct buffer halves(unsigned width, unsigned height, bool progressive)
{
    struct jpeg_error_mgr errors;
    struct jpeg_compress_struct jpeg = {.err = jpeg_std_error(&errors)};
    unsigned char *bytes = NULL;
    unsigned long size = 0;
    jpeg_create_compress(&jpeg);
    jpeg_mem_dest(&jpeg, &bytes, &size);
    jpeg.image_width = width;
    jpeg.image_height = height;
    jpeg.input_components = 1;
    jpeg.in_color_space = JCS_GRAYSCALE;
    jpeg_set_defaults(&jpeg);
    if (progressive)
        jpeg_simple_progression(&jpeg);
    jpeg_start_compress(&jpeg, TRUE);
    JSAMPROW row = NEW_ARRAY(&bench, JSAMPLE, width);
    memset(row + width / 2, 0xFF, width - width / 2);
    while (jpeg.next_scanline < height)
        jpeg_write_scanlines(&jpeg, &row, 1);
    jpeg_finish_compress(&jpeg);
    jpeg_destroy_compress(&jpeg);
    struct buffer result = {.at = pool_copy(&bench, bytes, size), .count = size};
    free(bytes);
    return result;
}

static struct buffer padded(struct buffer photo, size_t size)
{
    struct buffer result = {0};
    memcpy(buffer_append(&bench, &result, NULL, size), photo.at, photo.count);
    return result;
}

/* A photo turned a quarter (orientation 6), whose big-endian EXIF data holds `preview`. */
static struct buffer camera_photo(struct buffer preview)
{
    static const char head[] = "\xFF\xD8\xFF\xE1??Exif\0\0"
                               "MM\0*\0\0\0\10"
                               "\0\1\1\x12\0\3\0\0\0\1\0\6\0\0\0\0\0\x1A"
                               "\0\2\2\1\0\4\0\0\0\1\0\0\0\x38\2\2\0\4\0\0\0\1\0\0??\0\0\0\0";
    struct buffer photo = {0};
    buffer_append(&bench, &photo, head, sizeof head - 1);
    store_le16(photo.at + photo.count - 6, __builtin_bswap16((uint16_t)preview.count));
    buffer_append(&bench, &photo, preview.at, preview.count);
    store_le16(photo.at + 4, __builtin_bswap16((uint16_t)(photo.count - 4)));
    struct buffer picture = halves(640, 480, false);
    buffer_append(&bench, &photo, picture.at + 2, picture.count - 2);
    return padded(photo, 80 * KIB);
}

static struct thumbnails thumbnails_of(const salvor_case *found)
{
    return gallery_of(found).thumbnails;
}

static salvor_case *album_of(struct buffer photo, size_t copies)
{
    struct draft draft = draft_new(MIB + copies * round_up(photo.count, SECTOR));
    draft_volume(&draft, "fat", 0, draft.image->size);
    for (size_t i = 0; i < copies; i++)
        draft_photo(&draft, draft.root, TEXT("%zu.JPG", i), photo);
    return draft_finish(&draft);
}

static struct thumbnail only_thumbnail(const salvor_case *found, enum thumbnail_way way)
{
    struct thumbnails thumbnails = thumbnails_of(found);
    cr_assert(thumbnails.count == 1);
    EXPECT_NUMBER(thumbnails.at[0].way, way);
    return thumbnails.at[0];
}

Test(thumbnails, the_cameras_preview_is_taken_with_its_orientation)
{
    struct buffer preview = halves(160, 120, false);
    struct thumbnail thumbnail = only_thumbnail(album_of(camera_photo(preview), 1), THUMBNAIL_CAMERA);
    EXPECT_NUMBER(thumbnail.orientation, 6);
    cr_assert(thumbnail.bytes.count == preview.count);
    cr_expect_arr_eq(thumbnail.bytes.at, preview.at, preview.count);
}

Test(thumbnails, a_photo_in_doubt_is_decoded_so_that_its_damage_shows)
{
    salvor_case *found = album_of(camera_photo(halves(160, 120, false)), 1);
    found->files.at[0]->state = SALVOR_PARTIAL;
    EXPECT_NUMBER(only_thumbnail(found, THUMBNAIL_DECODED).orientation, 6);
}

Test(thumbnails, a_ruined_photo_never_gets_the_preview_that_outlived_it)
{
    struct buffer photo = camera_photo(halves(160, 120, false));
    size_t picture = 4 + load_be16(photo.at + 4);
    memset(photo.at + picture, 0, photo.count - picture);
    salvor_case *found = album_of(photo, 1);
    found->files.at[0]->state = SALVOR_INFERRED;
    only_thumbnail(found, THUMBNAIL_CAMERA);
    found->files.at[0]->state = SALVOR_PARTIAL;
    EXPECT_NUMBER(thumbnails_of(found).count, 0);
}

Test(thumbnails, nor_does_a_damaged_photo_that_the_budget_leaves_undecoded)
{
    salvor_case *found = album_of(padded(camera_photo(halves(160, 120, false)), 5 * MIB), 3);
    EACH_OF (file, &found->files)
        file->state = SALVOR_PARTIAL;
    struct thumbnails thumbnails = thumbnails_of(found);
    EXPECT_NUMBER(thumbnails.count, 2);
    EACH (thumbnail, &thumbnails)
        EXPECT_NUMBER(thumbnail->way, THUMBNAIL_DECODED);
}

/* Containers with a preview inside. Each is padded, as a small file could go into the page whole. */

#define LITERAL(text) text, sizeof(text) - 1

static struct buffer behind(const char *head, size_t size, struct buffer preview)
{
    struct buffer file = {0};
    buffer_append(&bench, &file, head, size);
    buffer_append(&bench, &file, preview.at, preview.count);
    return padded(file, file.count + 40 * KIB);
}

/* One directory of pairs of a tag and a number, with the preview at byte 256. */
static struct buffer in_tiff(const uint32_t (*fields)[2], size_t count, struct buffer preview)
{
    uint8_t head[256] = "II*\0\10";
    store_le16(head + 8, count);
    for (size_t i = 0; i < count; i++) {
        uint8_t *field = head + 10 + 12 * i;
        store_le16(field, fields[i][0]);
        store_le16(field + 2, 4);
        store_le32(field + 4, 1);
        store_le32(field + 8, fields[i][1]);
    }
    return behind((const char *)head, sizeof head, preview);
}

static struct buffer in_raw(struct buffer jpeg)
{
    const uint32_t fields[][2] = {{0x201, 256}, {0x202, (uint32_t)jpeg.count}};
    return in_tiff(fields, COUNT_OF(fields), jpeg);
}

static struct buffer in_raf(struct buffer jpeg)
{
    struct buffer file = behind((const char[128]){"FUJIFILMCCD-RAW "}, 128, jpeg);
    store_le32(file.at + 84, __builtin_bswap32(128));
    store_le32(file.at + 88, __builtin_bswap32((uint32_t)jpeg.count));
    return file;
}

/* The sound before the frame starts as a JPEG does. */
static struct buffer in_avi(struct buffer jpeg)
{
    struct buffer file = behind(LITERAL("RIFF????AVI LIST????movi01wb\3\0\0\0\xFF\xD8\xFF?00dc????"), jpeg);
    store_le32(file.at + 40, jpeg.count);
    return file;
}

static struct buffer in_moov(const char *type, struct buffer jpeg)
{
    struct box_writer writer = {&bench};
    size_t moov = box_begin(&writer, "moov");
    size_t box = box_begin(&writer, type);
    box_put_zeros(&writer, 40);
    box_put_bytes(&writer, jpeg.at, jpeg.count);
    box_end(&writer, box);
    box_end(&writer, moov);
    return behind(LITERAL("\0\0\0\14ftypcrx "), writer.out);
}

static struct buffer in_heif(struct buffer jpeg)
{
    struct box_writer writer = {&bench};
    size_t meta = box_begin_full(&writer, "meta", 0, 0);
    size_t iloc = box_begin_full(&writer, "iloc", 0, 0);
    box_put_bytes(&writer, LITERAL("\x44\0\0\1\0\1\0\0\0\1"));
    box_put(&writer, 12 + writer.out.count + 8, 4);
    box_put(&writer, jpeg.count, 4);
    box_end(&writer, iloc);
    box_end(&writer, meta);
    box_put_bytes(&writer, jpeg.at, jpeg.count);
    return behind(LITERAL("\0\0\0\14ftypheic"), writer.out);
}

static void expect_halves(struct buffer file, size_t width, size_t height)
{
    struct buffer small = only_thumbnail(album_of(file, 1), THUMBNAIL_CAMERA).bytes;
    struct buffer pixels = photo_pixels(small.at, small.count);
    cr_assert(pixels.count == width * height * 3);
    cr_expect(pixels.at[0] < 20 && *LAST(&pixels) > 235);
}

Test(thumbnails, raws_films_and_heif_give_the_jpeg_inside_them)
{
    struct buffer jpeg = halves(160, 120, false);
    expect_halves(in_raw(jpeg), 160, 120);
    expect_halves(in_raf(jpeg), 160, 120);
    expect_halves(in_avi(jpeg), 160, 120);
    expect_halves(in_moov("udta", jpeg), 160, 120);
    expect_halves(in_moov("uuid", jpeg), 160, 120);
    expect_halves(in_heif(jpeg), 160, 120);
}

Test(thumbnails, a_large_preview_gives_its_own_preview_or_else_shrinks)
{
    expect_halves(in_raf(camera_photo(halves(80, 60, false))), 80, 60);
    expect_halves(in_raw(padded(halves(1600, 1200, false), 100 * KIB)), 200, 150);
}

Test(thumbnails, a_preview_of_bare_pixels_is_encoded_if_its_size_fits_them)
{
    struct buffer jpeg = halves(160, 120, false);
    uint32_t fields[][2] = {{0x100, 160}, {0x101, 120}, {0x103, 1}, {0x106, 2}, {0x111, 256}, {0x117, 57600}};
    struct buffer pixels = photo_pixels(jpeg.at, jpeg.count);
    expect_halves(in_tiff((const uint32_t(*)[2])fields, COUNT_OF(fields), pixels), 160, 120);
    fields[1][1]++;
    struct buffer wrong = in_tiff((const uint32_t(*)[2])fields, COUNT_OF(fields), pixels);
    EXPECT_NUMBER(thumbnails_of(album_of(wrong, 1)).count, 0);
}

Test(thumbnails, containers_with_scrambled_headers_are_survived)
{
    struct dice dice = {9};
    struct buffer jpeg = halves(8, 8, false);
    struct buffer files[] = {in_raw(jpeg), in_raf(jpeg), in_avi(jpeg), in_moov("udta", jpeg), in_heif(jpeg)};
    struct draft draft = draft_new(24 * MIB);
    draft_volume(&draft, "fat", 0, 24 * MIB);
    for (size_t i = 0; i < 500; i++) {
        struct file *file = draft_photo(&draft, draft.root, TEXT("%zu.RAW", i), files[i % COUNT_OF(files)]);
        for (int hit = 0; hit < 2; hit++)
            roll_bytes(&dice, draft.image->at + file_offset(file) + roll(&dice, 0, 92), 1);
    }
    struct thumbnails thumbnails = thumbnails_of(draft_finish(&draft));
    cr_expect(thumbnails.count > 50 && thumbnails.count < 500, "%zu", thumbnails.count);
    EACH (thumbnail, &thumbnails)
        cr_expect(thumbnail->bytes.at[0] == 0xFF);
}

Test(thumbnails, a_small_picture_goes_in_whole_under_its_true_type)
{
    struct buffer png = {.at = pool_copy(&bench, "\x89PNG\r\n\x1A\n", 8), .count = 8};
    expect_text(only_thumbnail(album_of(png, 1), THUMBNAIL_WHOLE).type, "image/png");
}

Test(thumbnails, a_large_photo_shrinks_to_the_same_picture)
{
    for (int progressive = 0; progressive <= 1; progressive++) {
        salvor_case *found = album_of(padded(halves(3200, 800, progressive), 100 * KIB), 1);
        struct buffer small = only_thumbnail(found, THUMBNAIL_DECODED).bytes;
        struct buffer pixels = photo_pixels(small.at, small.count);
        cr_assert(pixels.count == 200 * 50 * 3);
        cr_expect(pixels.at[3 * 90] < 20 && pixels.at[3 * 110] > 235 && *LAST(&pixels) > 235);
    }
}

Test(thumbnails, a_picture_one_pixel_high_still_shrinks)
{
    struct buffer line = halves(60000, 1, false);
    struct buffer small = shrink_jpeg(&bench, line.at, line.count, 60000);
    EXPECT_NUMBER(photo_pixels(small.at, small.count).count, 235 * 3);
    EXPECT_NUMBER(shrink_jpeg(&bench, line.at, line.count, 59999).count, 0);
}

Test(thumbnails, decoding_stops_at_its_budget)
{
    struct thumbnails thumbnails = thumbnails_of(album_of(padded(halves(64, 64, false), MIB), 20));
    EXPECT_NUMBER(thumbnails.count, THUMBNAILS_DECODE_BUDGET / MIB);
}

Test(thumbnails, the_page_stops_at_its_budget_and_says_so)
{
    salvor_case *found = album_of(padded(halves(64, 64, false), 24 * KIB), 300);
    const char *page = report_of(found, "html", NULL);
    expect_within(page, "This page holds thumbnails of 256 of 300 pictures.");
    cr_expect(strlen(page) < THUMBNAILS_PAGE_BUDGET + 200 * KIB);
}

Test(thumbnails, a_few_bytes_that_claim_a_vast_picture_are_not_decoded)
{
    struct buffer photo = padded(halves(64, 64, false), 40 * KIB);
    uint8_t *frame = memmem(photo.at, photo.count, "\xFF\xC0", 2);
    memset(frame + 5, 0xF0, 4);
    EXPECT_NUMBER(thumbnails_of(album_of(photo, 1)).count, 0);
}

Test(thumbnails, photos_with_scrambled_headers_are_survived)
{
    struct dice dice = {7};
    struct buffer photo = camera_photo(halves(8, 8, false));
    struct draft draft = draft_new(16 * MIB);
    draft_volume(&draft, "fat", 0, 16 * MIB);
    for (size_t i = 0; i < 150; i++) {
        struct file *file = draft_photo(&draft, draft.root, TEXT("%zu.JPG", i), photo);
        for (int hit = 0; hit < 3; hit++)
            roll_bytes(&dice, draft.image->at + file_offset(file) + roll(&dice, 3, i % 2 ? 70 : 800), 1);
        if (i % 3 == 0)
            file_infer(file, "a guess");
    }
    struct thumbnails thumbnails = thumbnails_of(draft_finish(&draft));
    cr_expect(thumbnails.count > 50 && thumbnails.count < 150, "%zu", thumbnails.count);
    EACH (thumbnail, &thumbnails)
        cr_expect(thumbnail->orientation <= 8 && thumbnail->bytes.at[0] == 0xFF);
}

Test(thumbnails, a_source_that_changed_or_went_gives_none_and_the_page_says_why)
{
    salvor_case *found = album_of(halves(64, 64, false), 1);
    image_wipe(image_open(found->source_path), 0, SECTOR, ONES);
    EXPECT_NUMBER(thumbnails_of(found).count, 0);
    expect_within(report_of(found, "html", NULL), "has changed since it was scanned");
    cr_assert(unlink(found->source_path) == 0);
    expect_within(report_of(found, "html", NULL), "those of the folder entries: the source of this case");
}

Test(thumbnails, a_failing_device_is_not_read_again)
{
    salvor_case *found = album_of(halves(64, 64, false), 1);
    found->source_kind = SOURCE_DEVICE;
    ranges_add(&found->pool, &found->unread, 512 * KIB, 513 * KIB);
    struct gallery gallery = gallery_of(found);
    EXPECT_NUMBER(gallery.thumbnails.count, 0);
    expect_within(gallery.obstacle, "the device is failing");
}
