/* The habits of real writers that must not count as damage, and the damage that only one family can tell. */
#include <zlib.h>

#include "tests/carve/files/specimens.h"
#include "tests/support/expect.h"

#define EXPECT_WHOLE(file, size) expect_verdict(__LINE__, file, true, size, size)
#define EXPECT_BROKEN(file, least, most) expect_verdict(__LINE__, file, false, least, most)

TestSuite(quirks, .timeout = TIMEOUT, .fini = bench_clear);

static void expect_verdict(int line, struct buffer file, bool complete, uint64_t least, uint64_t most)
{
    struct measure found = measure_stored(file.at, file.count, true);
    cr_expect(found.complete == complete && found.length >= least && found.length <= most,
              "line %d: %s at %" PRIu64 " of %zu", line, found.complete ? "complete" : "broken", found.length,
              file.count);
}

/* `file` with `size` bytes at `at` replaced by `filling`. */
static struct buffer spliced(struct buffer file, size_t at, size_t size, struct buffer filling)
{
    struct buffer result = {0};
    buffer_append(&bench, &result, file.at, at);
    put_all(&result, filling);
    buffer_append(&bench, &result, file.at + at + size, file.count - at - size);
    return result;
}

static struct buffer filled(int byte, size_t size)
{
    struct buffer result = {0};
    memset(buffer_append(&bench, &result, NULL, size), byte, size);
    return result;
}

static struct buffer part_of(const char *name, size_t at, size_t size)
{
    return (struct buffer){.at = specimen_bytes(name).at + at, .count = size};
}

static struct buffer before_noise(struct buffer file)
{
    struct buffer disk = {0};
    put_all(&disk, file);
    put_noise(&disk, 8 * KIB, 9);
    return disk;
}

Test(quirks, a_jpeg_may_be_padded_before_its_end_marker)
{
    struct buffer file = specimen_bytes("baseline.jpg");
    EXPECT_WHOLE(spliced(file, file.count - 2, 0, filled(0, 3000)), file.count + 3000);
    EXPECT_WHOLE(spliced(file, file.count - 2, 0, filled(0xFF, 3000)), file.count + 3000);
    EXPECT_WHOLE(spliced(file, offset_of(file, "\xFF\xDB"), 0, filled(0, 2)), file.count + 2);
}

Test(quirks, a_jpeg_cannot_hold_text_or_blank_sectors_even_without_decoding)
{
    struct buffer file = specimen_bytes("baseline.jpg");
    struct buffer fillings[] = {part_of("text.ppm", SECTOR, KIB), filled(0, KIB), filled(0xFF, KIB)};
    for (size_t i = 0; i < COUNT_OF(fillings); i++) {
        struct measure found = measure_bytes(spliced(file, 8 * KIB, KIB, fillings[i]).at, file.count, false);
        cr_expect(!found.complete && found.length == 8 * KIB, "filling %zu", i);
    }
}

Test(quirks, restart_markers_show_missing_sectors_without_decoding)
{
    struct buffer file = spliced(specimen_bytes("restarts.jpg"), 8 * KIB, 4 * KIB, filled(0, 0));
    struct measure found = measure_bytes(file.at, file.count, false);
    cr_expect(!found.complete && found.length >= 8 * KIB && found.length < 12 * KIB);
}

Test(quirks, decoding_shows_sectors_of_another_picture)
{
    struct buffer file = specimen_bytes("baseline.jpg");
    file = spliced(file, 8 * KIB, 4 * KIB, part_of("arithmetic.jpg", 4 * KIB, 4 * KIB));
    EXPECT_BROKEN(file, 8 * KIB, file.count);
}

Test(quirks, a_broken_jpeg_is_sure_of_its_thumbnail_and_not_of_the_next_file)
{
    struct buffer disk = spliced(part_of("exif.jpg", 0, 8 * KIB), 8 * KIB, 0, specimen_bytes("plain.png"));
    struct measure found = measure_bytes(disk.at, disk.count, false);
    cr_expect(!found.complete && found.sure > offset_of(disk, "\xFF\xD9") && found.sure <= 8 * KIB);
}

Test(quirks, a_multi_picture_file_needs_its_pictures_unless_they_were_stripped)
{
    struct buffer file = specimen_bytes("multi.jpg");
    size_t first = offset_of(file, "\xFF\xD9") + 2;
    cr_expect(measure_bytes(file.at, file.count, false).sure == file.count);
    file.count = first;
    EXPECT_WHOLE(file, first);
    EXPECT_BROKEN(before_noise(file), first, first);
}

Test(quirks, a_film_on_the_next_sector_is_part_of_a_photo_only_if_announced)
{
    struct buffer photo = specimen_bytes("baseline.jpg");
    struct buffer film = specimen_bytes("first.mp4");
    struct buffer segment = {0};
    size_t size = round_up(photo.count + 64, SECTOR) - photo.count;
    PUT(&segment, "\xFF\xE1");
    put_be(&segment, size - 2, 2);
    put_all(&segment, filled(' ', size - 4));
    struct buffer disk = spliced(photo, 2, 0, segment);
    put_all(&disk, film);
    EXPECT_WHOLE(disk, photo.count + size);
    static const char announcement[] = "GCamera:MotionPhoto=\"1\"";
    memcpy(disk.at + 6, announcement, sizeof announcement);
    EXPECT_WHOLE(disk, disk.count);
}

Test(quirks, a_gif_may_lack_its_trailer)
{
    struct buffer file = specimen_bytes("still.gif");
    file.count--;
    EXPECT_WHOLE(file, file.count);
}

Test(quirks, a_wrong_size_in_a_bmp_header_is_not_believed)
{
    struct buffer file = specimen_bytes("colour.bmp");
    store_le32(file.at + 2, 0);
    EXPECT_WHOLE(before_noise(file), file.count);
}

Test(quirks, tiff_directories_may_form_a_loop)
{
    struct buffer file = specimen_bytes("strips.tif");
    uint8_t *directory = file.at + load_le32(file.at + 4);
    store_le32(directory + 2 + 12 * (size_t)load_le16(directory), load_le32(file.at + 4));
    EXPECT_WHOLE(file, file.count);
}

Test(quirks, a_film_breaks_where_its_units_stop_adding_up)
{
    static const char *const names[] = {"first.mp4", "fragments.mp4"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = specimen_bytes(names[i]);
        roll_bytes(&(struct dice){4}, file.at + 16 * KIB, 32 * KIB);
        EXPECT_BROKEN(file, 16 * KIB, 48 * KIB);
    }
}

Test(quirks, a_zeroed_sector_within_a_unit_breaks_a_film)
{
    struct buffer file = specimen_bytes("first.mp4");
    size_t at = round_up(offset_of(file, "mdat") + 2 * KIB, SECTOR);
    EXPECT_BROKEN(spliced(file, at, SECTOR, filled(0, SECTOR)), at - 2, at);
}

Test(quirks, samples_must_lie_within_the_mdat)
{
    struct buffer file = specimen_bytes("sound.m4a");
    file.at[offset_of(file, "stco") + 12] = 1;
    EXPECT_BROKEN(before_noise(file), file.count, file.count);
}

Test(quirks, an_mdat_without_a_size_ends_with_its_last_sample)
{
    struct buffer file = specimen_bytes("first.mp4");
    store_le32(file.at + offset_of(file, "mdat") - 4, 0);
    EXPECT_WHOLE(before_noise(file), file.count);
}

Test(quirks, an_unfinished_recording_is_kept_up_to_the_next_file)
{
    struct buffer film = part_of("last.mp4", 0, 64 * KIB);
    store_le32(film.at + offset_of(film, "mdat") - 4, 0);
    EXPECT_BROKEN(spliced(film, film.count, 0, specimen_bytes("plain.png")), film.count, film.count);
    struct buffer sound = part_of("plain.wav", 0, 64 * KIB);
    store_le32(sound.at + 4, 0);
    store_le32(sound.at + offset_of(sound, "data") + 4, 0);
    EXPECT_BROKEN(spliced(sound, sound.count, 0, specimen_bytes("plain.png")), sound.count, sound.count);
}

Test(quirks, a_riff_size_may_be_out_by_its_own_header)
{
    struct buffer file = specimen_bytes("plain.wav");
    store_le32(file.at + 4, file.count);
    EXPECT_WHOLE(file, file.count);
    store_le32(file.at + 4, file.count - 44);
    EXPECT_WHOLE(before_noise(file), file.count);
}

Test(quirks, a_camera_dates_an_avi_in_words)
{
    struct buffer file = specimen_bytes("jpeg.avi");
    static const char chunks[] = "IDIT\x1A\0\0\0THU MAR  4 05:06:10 2021\n\0JUNK";
    uint8_t *junk = file.at + offset_of(file, "JUNK");
    uint32_t size = load_le32(junk + 4);
    memcpy(junk, chunks, sizeof chunks);
    store_le32(junk + sizeof chunks - 1, size - (sizeof chunks - 5));
    EXPECT_WHOLE(file, file.count);
    EXPECT_NUMBER(measure_bytes(file.at, file.count, false).captured, TAKEN + 2);
}

Test(quirks, matroska_clusters_may_have_no_size)
{
    struct buffer file = specimen_bytes("live.webm");
    uint8_t *size = file.at + offset_of(file, "\x1F\x43\xB6\x75") + 4;
    size_t width = (size_t)__builtin_clz(*size) - 23;
    *size |= (uint8_t)(0xFF >> width);
    memset(size + 1, 0xFF, width - 1);
    EXPECT_WHOLE(before_noise(file), file.count);
}

Test(quirks, a_stream_without_its_start_is_not_whole)
{
    static const char *const names[] = {"mpeg2.mpg", "camcorder.mts"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = spliced(specimen_bytes(names[i]), 0, 6 * KIB, filled(0, 0));
        EXPECT_BROKEN(before_noise(file), file.count, file.count);
    }
}

Test(quirks, an_mp3_may_have_padding_after_its_tag_and_a_last_frame_cut_short)
{
    struct buffer file = specimen_bytes("tagged.mp3");
    EXPECT_WHOLE(spliced(file, offset_of(file, "\xFF\xFB"), 0, filled(0, 700)), file.count + 700);
    EXPECT_WHOLE(spliced(file, file.count - 140, 10, filled(0, 0)), file.count - 10);
}

Test(quirks, an_mp3_frame_must_pass_its_crc)
{
    struct buffer file = specimen_bytes("protected.mp3");
    struct buffer rest = {.at = file.at + 8 * KIB, .count = file.count - 8 * KIB};
    size_t frame = 8 * KIB + offset_of(rest, "\xFF\xFA\x92");
    file.at[frame + 8] ^= 1;
    EXPECT_BROKEN(file, frame, frame);
}

Test(quirks, flac_may_stand_between_id3_tags)
{
    struct buffer tagged = specimen_bytes("tagged.mp3");
    size_t audio = offset_of(tagged, "\xFF\xFB");
    struct buffer file = spliced(tagged, audio, tagged.count - 128 - audio, specimen_bytes("plain.flac"));
    EXPECT_WHOLE(before_noise(file), file.count);
    expect_text(measure_bytes(file.at, file.count, false).type->extension, "flac");
}

/* Either part could end on a sector by chance, and would then be a file of its own. */
Test(quirks, ogg_streams_and_zip_updates_may_be_chained)
{
    static const char *const names[][2] = {{"vorbis.ogg", "plain.opus"}, {"plain.zip", "zip64.zip"}};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = specimen_bytes(names[i][0]);
        size_t first = file.count;
        put_all(&file, specimen_bytes(names[i][1]));
        EXPECT_WHOLE(before_noise(file), first % SECTOR ? file.count : first);
    }
}

Test(quirks, a_zip_may_have_leftovers_between_members_but_no_dead_sector)
{
    struct buffer file = specimen_bytes("plain.zip");
    size_t second = offset_of(file, "exif.jpg") - 30;
    size_t gap = (second + 100) % SECTOR ? 100 : 101;
    EXPECT_WHOLE(spliced(file, second, 0, filled('x', gap)), file.count + gap);
    EXPECT_BROKEN(spliced(file, second, 0, filled('x', 2 * SECTOR)), second, second);
}

Test(quirks, a_pdf_with_a_broken_update_or_missing_objects_is_not_whole)
{
    struct buffer file = specimen_bytes("updated.pdf");
    size_t original = specimen_bytes("flate.pdf").count;
    file.count -= 200;
    EXPECT_BROKEN(before_noise(file), original, file.count);
    file = specimen_bytes("flate.pdf");
    size_t second = offset_of(file, "2 0 obj");
    file = spliced(file, second, offset_of(file, "3 0 obj") - second, filled(0, 0));
    EXPECT_BROKEN(before_noise(file), file.count, file.count);
}

Test(quirks, an_old_database_states_no_size)
{
    struct buffer file = specimen_bytes("plain.sqlite");
    store_le32(file.at + 28, 0);
    EXPECT_WHOLE(before_noise(file), file.count);
}

/* Pieces that end in a full flush can be repeated, so the bomb costs little to make. */
Test(quirks, a_bomb_is_not_followed_to_its_end)
{
    struct buffer zeros = filled(0, 4 * MIB);
    struct buffer piece = filled(0, 8 * KIB);
    z_stream stream = {.next_in = zeros.at, .avail_in = 4 * MIB, .next_out = piece.at, .avail_out = 8 * KIB};
    cr_assert(deflateInit2(&stream, 9, Z_DEFLATED, -MAX_WBITS, 9, Z_DEFAULT_STRATEGY) == Z_OK);
    cr_assert(deflate(&stream, Z_FULL_FLUSH) == Z_OK && stream.avail_in == 0);
    piece.count = stream.total_out;
    deflateEnd(&stream);
    struct buffer file = {0};
    PUT(&file, "\x1F\x8B\x08\0\0\0\0\0\0\3");
    for (int i = 0; i < 1024; i++)
        put_all(&file, piece);
    EXPECT_BROKEN(file, MIB / 2, file.count / 2);
}
