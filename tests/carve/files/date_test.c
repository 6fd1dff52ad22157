/* The date inside a photo or film, read without a walk. It is tested here because the specimens are. */
#include "lib/media/date.h"
#include "tests/carve/files/specimens.h"
#include "tests/support/expect.h"

TestSuite(date, .timeout = TIMEOUT, .fini = bench_clear);

static int64_t date_of(struct buffer file)
{
    struct view view = view_of_memory(pool_copy(&bench, file.at, file.count), file.count);
    return date_taken(&view);
}

/* No shorter piece of the file may give another date. */
static void expect_taken(const char *name, struct buffer file)
{
    cr_expect(date_of(file) == TAKEN, "%s: %" PRId64, name, date_of(file));
    for (size_t size = 0; size < MIN(file.count, KIB); size++) {
        struct view view = view_of_memory(file.at, size);
        int64_t date = date_taken(&view);
        cr_assert(date == NO_TIME || date / 86400 == TAKEN / 86400, "%s, cut to %zu", name, size);
    }
}

Test(date, every_dated_photo_and_film_has_the_date_that_its_carver_finds)
{
    for (const struct specimen *specimen = specimens; specimen->name; specimen++) {
        struct buffer file = specimen_bytes(specimen->name);
        const char *type = measure_bytes(file.at, file.count, false).type->media_type;
        if (specimen->traits & DATED && (OPENS(type, "image/") || OPENS(type, "video/")))
            cr_expect(date_of(file) == TAKEN, "%s: %" PRId64, specimen->name, date_of(file));
    }
    EXPECT_NUMBER(date_of(specimen_bytes("baseline.jpg")), NO_TIME);
    EXPECT_NUMBER(date_of(specimen_bytes("plain.png")), NO_TIME);
}

Test(date, a_raw_that_is_no_tiff_has_it_in_its_preview)
{
    struct buffer raf = {0};
    PUT(&raf, "FUJIFILMCCD-RAW ");
    buffer_append(&bench, &raf, NULL, 84 - raf.count);
    put_be(&raf, 88, 4);
    put_all(&raf, specimen_bytes("exif.jpg"));
    expect_taken("RAF", raf);

    struct buffer x3f = {0};
    PUT(&x3f, "FOVbSECi");
    buffer_append(&bench, &x3f, NULL, 24);
    put_all(&x3f, specimen_bytes("exif.jpg"));
    size_t directory = x3f.count;
    PUT(&x3f, "SECd\0\0\2\0\1\0\0\0\4\0\0\0\0\0\0\0IMA2");
    put_le(&x3f, directory, 4);
    expect_taken("X3F", x3f);
}

Test(date, a_crw_has_it_in_a_heap_within_its_heap)
{
    struct buffer crw = {0};
    PUT(&crw, "II\x0E\0\0\0HEAPCCDR");
    put_le(&crw, TAKEN, 4);
    PUT(&crw, "\1\0\x0E\x18\4\0\0\0\0\0\0\0\4\0\0\0");
    PUT(&crw, "\1\0\x0A\x30\x14\0\0\0\0\0\0\0\x14\0\0\0");
    expect_taken("CRW", crw);
}

Test(date, a_camcorder_has_it_in_its_first_picture)
{
    struct buffer stream = {0};
    PUT(&stream,
        "\0\0\0\0\x47\x40\0\x10\x17\xEE\x8C\x60\xF8\x4D\x11\xD9\x8C\xD6\x08\x00\x20\x0C\x9A\x66MDPM\3");
    /* The first record has two zeros, which the stream escapes. */
    PUT(&stream, "\x13\0\0\3\1\1\x18\2\x20\x21\x03\x19\x04\x05\x06\x08");
    put_noise(&stream, 200, 1);
    expect_taken("AVCHD", stream);
}

Test(date, xmp_counts_where_nothing_else_has_one)
{
    struct buffer attribute = {0};
    struct buffer element = {0};
    PUT(&attribute, "8BPS<x:xmpmeta xmp:CreateDate='2022-01-01' "
                    "exif:DateTimeOriginal='2021-03-04T05:06:08'></x:xmpmeta>");
    PUT(&element, "8BPS<x:xmpmeta><xmp:CreateDate>2021-03-04T05:06:08+01:00</xmp:CreateDate></x:xmpmeta>");
    expect_taken("an attribute", attribute);
    expect_taken("an element", element);
}

static struct buffer boxed(const char type[4], struct buffer body)
{
    struct buffer box = {0};
    put_be(&box, 8 + body.count, 4);
    buffer_append(&bench, &box, type, 4);
    put_all(&box, body);
    return box;
}

Test(date, the_local_time_of_a_phone_outweighs_a_header_in_utc)
{
    struct buffer header = {0};
    struct buffer keys = {0};
    struct buffer value = {0};
    put_be(&header, 0, 4);
    put_be(&header, TAKEN + 2082844800 - INT64_C(9) * 3600, 4);
    PUT(&keys, "\0\0\0\0\0\0\0\2\0\0\0\x09mdtax\0\0\0\x28mdtacom.apple.quicktime.creationdate");
    PUT(&value, "\0\0\0\1\0\0\0\0"
                "2021-03-04T05:06:08+0900");
    struct buffer meta = boxed("keys", keys);
    put_all(&meta, boxed("ilst", boxed("\0\0\0\2", boxed("data", value))));
    struct buffer movie = boxed("mvhd", header);
    EXPECT_NUMBER(date_of(boxed("moov", movie)), TAKEN - INT64_C(9) * 3600);
    put_all(&movie, boxed("meta", meta));
    expect_taken("MOV", boxed("moov", movie));
}
