/* What must hold for every specimen, whatever its family. */
#include <glob.h>
#include <magic.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "tests/carve/files/specimens.h"
#include "tests/support/expect.h"

#define DAMAGE_SIZE (2 * KIB)

TestSuite(families, .timeout = TIMEOUT, .fini = bench_clear);

static void expect_whole(const char *name, const char *setting, struct measure found, size_t size)
{
    cr_expect(found.complete && found.length == size, "%s %s: %s at %" PRIu64 " of %zu", name, setting,
              found.complete ? "complete" : "broken", found.length, size);
}

static void expect_exact_length(const char *name, struct buffer file)
{
    expect_whole(name, "alone", measure_bytes(file.at, file.count, true), file.count);
    struct buffer disk = {0};
    put_all(&disk, file);
    put_noise(&disk, 80 * KIB, 7);
    expect_whole(name, "before noise", measure_stored(disk.at, disk.count, true), file.count);
    disk.count = file.count;
    pad_to_sector(&disk);
    size_t padded = disk.count;
    put_noise(&disk, 80 * KIB, 8);
    expect_whole(name, "padded, before noise", measure_stored(disk.at, disk.count, false), file.count);
    disk.count = padded;
    buffer_append(&bench, &disk, NULL, 80 * KIB);
    expect_whole(name, "before zeros", measure_stored(disk.at, disk.count, false), file.count);
    disk.count = padded;
    put_all(&disk, file);
    expect_whole(name, "before its twin", measure_stored(disk.at, disk.count, false), file.count);
}

Test(families, a_healthy_file_has_its_exact_length_whatever_follows)
{
    for (const struct specimen *specimen = specimens; specimen->name; specimen++)
        expect_exact_length(specimen->name, specimen_bytes(specimen->name));
}

Test(families, files_from_real_cameras_and_programs_have_their_exact_lengths)
{
    glob_t found;
    if (glob("/usr/share/forensics-samples/original-files/*/*", 0, NULL, &found) != 0)
        cr_skip_test("the package forensics-samples-files is not installed");
    for (size_t i = 0; i < found.gl_pathc; i++)
        if (strcmp(text_extension(found.gl_pathv[i]), "sh") != 0)
            expect_exact_length(found.gl_pathv[i], read_file(found.gl_pathv[i]));
    globfree(&found);
}

Test(families, every_family_has_a_specimen)
{
    uint64_t seen = 0;
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        const struct file_type *type = NULL;
        const struct carver *carver = carver_recognise(specimen_bytes(specimen->name).at, &type);
        for (size_t i = 0; i < carver_count; i++)
            seen |= (uint64_t)(carver == carvers[i]) << i;
    }
    EXPECT_NUMBER(seen, (UINT64_C(1) << carver_count) - 1);
}

Test(families, a_file_gets_its_extension_its_date_and_the_type_that_libmagic_gives)
{
    magic_t magic = magic_open(MAGIC_MIME_TYPE);
    cr_assert(magic && magic_load(magic, NULL) == 0);
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        struct buffer file = specimen_bytes(specimen->name);
        struct measure found = measure_bytes(file.at, file.count, false);
        cr_assert(found.type, "%s", specimen->name);
        expect_text(found.type->extension, text_extension(specimen->name));
        cr_expect(found.captured == (specimen->traits & DATED ? TAKEN : NO_TIME), "%s: taken at %" PRId64,
                  specimen->name, found.captured);
        const char *named = magic_buffer(magic, file.at, file.count);
        /* libmagic misses some formats, such as a transport stream that does not open with its program table.
         */
        bool unknown = strcmp(named, "application/octet-stream") == 0;
        const struct file_type *first = NULL;
        bool knows_better = carver_recognise(file.at, &first)->names_type;
        cr_expect(found.type->uncertain || knows_better || unknown ||
                      strcmp(found.type->media_type, named) == 0,
                  "%s: %s, not %s", specimen->name, found.type->media_type, named);
    }
    magic_close(magic);
}

/* The odd bytes keep a stream from ending between two packets, where it would be a whole, shorter one. */
Test(families, a_file_cut_short_is_kept_as_far_as_it_goes)
{
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        struct buffer file = specimen_bytes(specimen->name);
        size_t cut = file.count * 7 / 8 / SECTOR * SECTOR + 7;
        struct measure found = measure_stored(file.at, cut, false);
        cr_expect(!found.complete || specimen->traits & ENDS_ANYWHERE, "%s", specimen->name);
        cr_expect(specimen->traits & NEEDS_END || found.length >= cut / 3, "%s: kept %" PRIu64 " of %zu",
                  specimen->name, found.length, cut);
    }
}

Test(families, a_bare_header_is_no_file)
{
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        struct measure found = measure_bytes(specimen_bytes(specimen->name).at, 16, false);
        cr_expect(found.length == 0, "%s", specimen->name);
    }
}

static void expect_damage_found(const struct specimen *specimen, bool with_noise)
{
    struct buffer file = specimen_bytes(specimen->name);
    size_t middle = round_down(file.count / 2, 4 * KIB);
    middle = middle ? middle : 2 * KIB;
    size_t size = file.count > 64 * KIB ? 8 * DAMAGE_SIZE : DAMAGE_SIZE;
    memset(file.at + middle, 0, size);
    if (with_noise)
        roll_bytes(&(struct dice){3}, file.at + middle, size);
    struct measure found = measure_stored(file.at, file.count, true);
    cr_expect(!found.complete && found.sure <= middle + size, "%s with %s at %zu: %s, sure of %" PRIu64,
              specimen->name, with_noise ? "noise" : "zeros", middle, found.complete ? "complete" : "broken",
              found.sure);
}

Test(families, an_overwritten_middle_is_found)
{
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        if (specimen->traits & NOTICES_NOISE)
            expect_damage_found(specimen, true);
        if (specimen->traits & NOTICES_ZEROS)
            expect_damage_found(specimen, false);
    }
}

/* The helpers assert the bounds of every result, and the sanitizers watch the rest. */
Test(families, a_mutated_file_is_measured_alike_in_memory_and_through_a_window)
{
    static const uint8_t extremes[] = {0, 1, 0x7F, 0x80, 0xFF};
    struct dice dice = {11};
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        struct buffer file = specimen_bytes(specimen->name);
        uint8_t *copy = pool_alloc(&bench, file.count, 1);
        for (int round = 0; round < 30; round++) {
            memcpy(copy, file.at, file.count);
            for (uint64_t changes = roll(&dice, 1, 4); changes > 0; changes--) {
                /* Most of a file's structure is near one of its ends. */
                size_t reach = (size_t)16 << roll(&dice, 1, 9);
                size_t at = roll(&dice, 0, MIN(file.count - 1, reach));
                at = roll(&dice, 0, 2) ? at : file.count - 1 - at;
                copy[at] = roll(&dice, 0, 1) ? extremes[roll(&dice, 0, 4)] : (uint8_t)roll(&dice, 0, 255);
            }
            size_t size = roll(&dice, 0, 3) ? file.count : roll(&dice, SECTOR, file.count);
            struct measure direct = measure_bytes(copy, size, round % 4 == 0);
            struct measure stored = measure_stored(copy, size, round % 4 == 0);
            cr_assert(direct.complete == stored.complete && direct.length == stored.length, "%s, round %d",
                      specimen->name, round);
        }
    }
}

static size_t count_files(const uint8_t *disk, size_t size)
{
    size_t files = 0;
    for (size_t at = 0; at < size; at += SECTOR) {
        struct view view = view_of_memory(disk + at, size - at);
        struct measure found;
        files += carver_measure(&view, false, &found) && found.length > 0;
    }
    return files;
}

Test(families, noise_holds_no_file)
{
    struct buffer disk = {0};
    put_noise(&disk, 64 * MIB, 5);
    EXPECT_NUMBER(count_files(disk.at, disk.count), 0);
}

/* What a gigabyte of noise has by chance, every sector has here. */
Test(families, noise_behind_a_weak_signature_is_no_file)
{
    static const char *const signatures[] = {
        "\xFF\xFB\x90",  "\xFF\xF1\x50", "ID3\3",        "BM",           "P5\n",        "P3 ",      "II*",
        "G\x40\x11\x10", "\x1F\x8B\x08", "\x70\3\x71\3", "\xFF\xD8\xFF", "....mdat",    "\xFF\x0A", "#!AMR\n",
        "{\\rtf1",       "<gpx ",        "1\n",          "8BPS",         "Rar!\x1A\7\1"};
    struct buffer disk = {0};
    put_noise(&disk, 4 * MIB, 6);
    for (size_t i = 0; i < disk.count / SECTOR; i++) {
        const char *signature = signatures[i % COUNT_OF(signatures)];
        memcpy(disk.at + i * SECTOR, signature, strlen(signature));
    }
    EXPECT_NUMBER(count_files(disk.at, disk.count), 0);
}

Test(families, a_fill_pattern_is_no_file)
{
    uint8_t disk[2 * KIB];
    for (unsigned pattern = 0; pattern <= UINT16_MAX; pattern++) {
        for (size_t at = 0; at < sizeof disk; at += 2)
            store_le16(disk + at, pattern);
        if (measure_bytes(disk, sizeof disk, false).length)
            cr_assert_fail("%04X", pattern);
    }
}

Test(families, an_extension_promises_a_signature_in_any_letter_case)
{
    cr_expect(carver_expects_signature("JPG") && carver_expects_signature("Docx"));
    cr_expect(!carver_expects_signature("") && !carver_expects_signature("jp") &&
              !carver_expects_signature("txt"));
    cr_expect(!carver_expects_signature("jpg jpeg") && !carver_expects_signature("a-very-long-extension"));
}
