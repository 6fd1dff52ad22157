/* Documents, archives, sidecars and the rarer camera files: their variants, and their place on a card. */
#include "lib/media/raw.h"
#include "tests/carve/files/specimens.h"
#include "tests/support/harness.h"

#define EXPECT_LENGTH(file, size) expect_length(__LINE__, file, size)

TestSuite(types, .timeout = TIMEOUT, .fini = bench_clear);

static const char *const everyday[] = {
    "fuji.raf",   "lumix.rw2", "canon.crw", "sigma.x3f",   "olympus.orf", "minolta.jpg", "compact.jpg",
    "htc.jpg",    "lossy.jxl", "boxed.jxl", "merged.psd",  "film.wmv",    "sound.wma",   "built.mxf",
    "narrow.amr", "wide.awb",  "text.doc",  "sheet.xls",   "slides.ppt",  "copied.7z",   "old.rar",
    "new.rar",    "text.rtf",  "track.gpx", "sidecar.xmp", "flight.srt"};

static struct measure measured(struct buffer file)
{
    return measure_stored(file.at, file.count, true);
}

static void expect_length(int line, struct buffer file, size_t size)
{
    struct measure found = measured(file);
    cr_expect(found.complete && found.length == size, "line %d: %s at %" PRIu64 ", not %zu", line,
              found.complete ? "complete" : "broken", found.length, size);
}

static struct buffer text_of(const char *text)
{
    struct buffer file = {0};
    buffer_append(&bench, &file, text, strlen(text));
    return file;
}

static struct buffer before_zeros(struct buffer file)
{
    put_from(&file, file.count + KIB);
    return file;
}

static const struct rescue *rescue_bytes(struct buffer disk)
{
    pad_to_sector(&disk);
    put_noise(&disk, 64 * KIB, 1);
    return rescue_source(write_file(bench_path("disk"), disk.at, disk.count), NULL);
}

static void expect_one_file(struct buffer file)
{
    const salvor_case *found = rescue_bytes(file)->found;
    EXPECT_NUMBER(found->files.count, 1);
    EXPECT_NUMBER(found->files.at[0]->size, file.count);
    cr_expect(found->files.at[0]->content != SALVOR_BROKEN);
}

static const struct rescue *rescue_live(struct model *model)
{
    return rescue_source(build_fat(model, (struct plan){.bits = 12, .unit = 4096, .units = 800})->image->path,
                         NULL);
}

static void add_live(struct model *model, const char *name, struct buffer file)
{
    add_bytes(model, name, file.at, file.count);
}

Test(types, each_is_carved_from_noise_and_only_checksums_make_it_whole)
{
    struct buffer disk = {0};
    size_t starts[COUNT_OF(everyday)];
    for (size_t i = 0; i < COUNT_OF(everyday); i++) {
        put_noise(&disk, 4 * KIB - disk.count % SECTOR, 100 + i);
        starts[i] = disk.count;
        put_all(&disk, specimen_bytes(everyday[i]));
    }
    const struct rescue *rescue = rescue_bytes(disk);
    const salvor_case *found = rescue->found;
    cr_assert(found->files.count == COUNT_OF(everyday), "%s", describe(rescue));
    EACH_OF (file, &found->files) {
        size_t i = 0;
        while (i + 1 < COUNT_OF(everyday) && starts[i] != file_offset(file))
            i++;
        const char *extension = strchr(everyday[i], '.');
        expect_text(strrchr(file->name, '.'), extension);
        EXPECT_NUMBER(file->size, specimen_bytes(everyday[i]).count);
        bool vouches = strcmp(extension, ".rar") == 0 || strcmp(extension, ".jpg") == 0;
        EXPECT_NUMBER(file->content, vouches ? SALVOR_WHOLE : SALVOR_UNCHECKED);
    }
}

Test(types, no_healthy_live_file_is_broken)
{
    struct model *model = model_new(1);
    for (size_t i = 0; i < COUNT_OF(everyday); i++) {
        struct buffer file = specimen_bytes(everyday[i]);
        add_live(model, everyday[i], file);
        put_noise(&file, 300, i + 1);
        add_live(model, TEXT("with a trailer %s", everyday[i]), file);
    }
    static const char *const borrowed[] = {"dos.doc",  "old.xls",    "silk.amr",   "guitar.gpx",
                                           "chdk.crw", "run-in.mxf", "~$text.docx"};
    for (size_t i = 0; i < COUNT_OF(borrowed); i++)
        add_file(model, borrowed[i], 3000);
    struct buffer part = build_7z();
    part.count /= 2;
    add_live(model, "split.7z.001", part);
    struct buffer stopped = build_amr();
    stopped.count -= 5;
    add_live(model, "stopped.amr", stopped);
    struct buffer careless = build_gpx();
    careless.at[offset_of(careless, "<fix/>") + 4] = ' ';
    add_live(model, "careless.gpx", careless);
    const salvor_case *found = rescue_live(model)->found;
    EXPECT_NUMBER(found->files.count, 2 * COUNT_OF(everyday) + COUNT_OF(borrowed) + 3);
    EACH_OF (file, &found->files)
        cr_expect(file->state == SALVOR_INTACT, "%s", file->name);
}

Test(types, a_live_file_has_the_type_that_its_streams_give)
{
    struct model *model = model_new(1);
    add_live(model, "a", build_xls());
    add_live(model, "b", build_wma());
    const salvor_case *found = rescue_live(model)->found;
    EXPECT_NUMBER(found->files.count, 2);
    EACH_OF (file, &found->files)
        expect_text(file->type,
                    strcasecmp(file->name, "a") == 0 ? "application/vnd.ms-excel" : "audio/x-ms-wma");
}

Test(types, a_raw_that_is_cut_off_leaves_its_preview)
{
    static const char *const names[] = {"fuji.raf", "lumix.rw2", "sigma.x3f", "olympus.orf"};
    struct model *model = model_new(1);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = specimen_bytes(names[i]);
        file.count -= 15000;
        add_live(model, names[i], file);
    }
    size_t previews = 0;
    const salvor_case *found = rescue_live(model)->found;
    EACH_OF (file, &found->files) {
        previews += file->mended_from && file->size == build_preview().count;
        cr_expect(file->origin != SALVOR_LIVE || file->content == SALVOR_BROKEN, "%s", file->name);
    }
    EXPECT_NUMBER(previews, COUNT_OF(names));
}

Test(types, a_raw_has_a_preview_to_show_and_is_broken_with_it)
{
    static const char *const names[] = {"fuji.raf", "lumix.rw2", "canon.crw", "sigma.x3f", "olympus.orf"};
    struct buffer preview = build_preview();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = specimen_bytes(names[i]);
        struct view view = view_of_memory(file.at, file.count);
        struct range place = raw_preview(&view);
        cr_assert(place.end - place.start == preview.count &&
                      memcmp(file.at + place.start, preview.at, preview.count) == 0,
                  "%s", names[i]);
        memset(file.at + place.end - 3 * KIB, 0, 2 * KIB);
        cr_expect(!measured(file).complete, "%s", names[i]);
    }
}

Test(types, the_size_of_an_rw2_follows_from_its_packing)
{
    static const struct {
        uint32_t packing;
        uint32_t depth;
        size_t size;
    } cases[] = {{4, 12, 16384}, {5, 12, 32768}, {5, 14, 32768}, {6, 12, 15872},
                 {6, 14, 20480}, {7, 12, 22528}, {7, 14, 25088}, {8, 14, 7168}};
    for (size_t i = 0; i <= COUNT_OF(cases); i++) {
        bool is_known = i < COUNT_OF(cases);
        struct buffer file = {0};
        PUT(&file, "IIU\0\10\0\0\0");
        PUT_DIRECTORY(&file, 0, {2, 1386}, {3, 10}, {0xA, is_known ? cases[i].depth : 0},
                      {0x2D, is_known ? cases[i].packing : 9}, {0x44, 200, UNDEFINED, 10},
                      {0x46, 210, UNDEFINED, 10}, {0x118, SECTOR});
        PUT(put_from(&file, 200), "\2\0\0\2\0\0\0\x10\0\0\2\0\0\x70\0\0\1\x60\0\0");
        put_noise(put_from(&file, SECTOR), 40 * KIB, 1);
        if (is_known)
            EXPECT_LENGTH(file, SECTOR + cases[i].size);
        else
            cr_expect(measured(file).undecided && measured(file).length == SECTOR + UINT64_C(2) * 13860);
    }
}

Test(types, every_signature_of_olympus_opens_an_orf)
{
    static const char signatures[][9] = {"IIRO\10\0\0\0", "IIRS\10\0\0\0", "MMOR\0\0\0\10", "MMSR\0\0\0\10"};
    for (size_t i = 0; i < COUNT_OF(signatures); i++) {
        void (*put)(struct buffer *, uint64_t, size_t) = signatures[i][0] == 'M' ? put_be : put_le;
        struct buffer file = {0};
        buffer_append(&bench, &file, signatures[i], 8);
        put(&file, 2, 2);
        for (unsigned tag = 0x111; tag <= 0x117; tag += 6) {
            put(&file, tag, 2);
            put(&file, LONG, 2);
            put(&file, 1, 4);
            put(&file, 600, 4);
        }
        put_noise(put_from(&file, 600), 2000, 1);
        EXPECT_LENGTH(file, 1200);
        expect_text(measured(file).type->extension, "orf");
    }
}

Test(types, a_tiff_keeps_its_padding)
{
    struct buffer file = {0};
    PUT(&file, "II*\0\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0x111, 100}, {0x117, 901}, {0x8649, 1}, {0x8769, 0});
    put_noise(put_from(&file, 100), 901, 1);
    EXPECT_LENGTH(file, 1001);
    PUT(&file, "\0");
    EXPECT_LENGTH(file, 1002);
    PUT(&file, "\7\7");
    EXPECT_LENGTH(file, 1002);
    store_le32(file.at + 8 + 2 + 36 + 8, 1004);
    PUT_DIRECTORY(&file, 0, {0xA002, 30});
    EXPECT_LENGTH(before_zeros(file), 1024);
}

Test(types, a_note_whose_preview_an_editor_has_dropped_adds_nothing)
{
    struct buffer file = build_samsung_compact_photo();
    file.count -= build_preview().count;
    cr_expect(measured(file).vouched);
    EXPECT_LENGTH(before_zeros(file), file.count);

    file = build_htc_photo();
    file.count = offset_of(file, "htcI\xF1") - 700;
    size_t size = file.count;
    pad_to_sector(&file);
    put_all(&file, build_htc_photo());
    EXPECT_LENGTH(file, size);
}

Test(types, a_photo_is_not_whole_without_the_pictures_behind_it)
{
    static const char *const names[] = {"minolta.jpg", "compact.jpg", "htc.jpg"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer file = specimen_bytes(names[i]);
        memset(file.at + file.count - 3 * KIB, 0x55, KIB);
        cr_expect(!measured(file).vouched, "%s", names[i]);
    }
}

Test(types, an_attachment_stays_in_its_document)
{
    expect_one_file(build_compound("WordDocument", build_preview(), SECTOR));
}

Test(types, an_xmp_packet_stays_in_its_picture)
{
    struct buffer packet = build_xmp();
    struct buffer file = {0};
    PUT(&file, "II*\0\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0x111, 16 * KIB}, {0x117, KIB},
                  {0x2BC, SECTOR, UNDEFINED, (uint32_t)packet.count});
    put_all(put_from(&file, SECTOR), packet);
    put_noise(put_from(&file, 16 * KIB), KIB, 1);
    expect_one_file(file);
}

Test(types, a_compound_file_is_broken_by_its_table_or_its_directory)
{
    struct buffer file = build_doc();
    store_le32(file.at + SECTOR + 40, 3);
    cr_expect(!measured(file).complete);
    file = build_doc();
    memset(file.at + 2 * SECTOR, 0, SECTOR);
    cr_expect(!measured(file).complete);
    file = build_doc();
    file.count -= 100;
    EXPECT_LENGTH(file, file.count);
    expect_text(measured(build_compound("Catalog", build_preview(), SECTOR)).type->extension, "ole");
}

Test(types, a_rar_is_whole_only_with_its_last_block_and_undecided_behind_a_password)
{
    struct buffer file = build_rar4();
    file.count -= 7;
    EXPECT_LENGTH(file, file.count);
    cr_expect(!measured(file).vouched);

    file.count = 7;
    PUT(&file, "\xCE\x99\x73\x80\0\15\0\0\0\0\0\0\0");
    put_noise(&file, 2000, 1);
    cr_expect(measured(file).undecided && measured(file).length == file.count);
}

Test(types, a_document_that_a_longer_text_quotes_is_no_file)
{
    static const char *const quoted[] = {"{\\rtf1 Some words}", "<gpx><trk/></gpx>",
                                         "<x:xmpmeta></x:xmpmeta>",
                                         "1\n00:00:01,000 --> 00:00:02,000\nWords\n\n"};
    for (size_t i = 0; i < COUNT_OF(quoted); i++) {
        EXPECT_LENGTH(before_zeros(text_of(quoted[i])), strlen(quoted[i]));
        EXPECT_NUMBER(measured(text_of(TEXT("%s is what such a file looks like.", quoted[i]))).length, 0);
    }
    struct buffer cues = build_srt();
    size_t digit = offset_of(cues, "\n21\n") + 2;
    EXPECT_NUMBER(measure_bytes(cues.at + digit, cues.count - digit, true).length, 0);
}

Test(types, an_rtf_may_miscount_its_braces_and_end_in_a_zero)
{
    static const char *const texts[] = {"{\\rtf1 {\\b one too few}",
                                        "{\\rtf1 one too many} and then some more of the text}\n"};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        EXPECT_LENGTH(before_zeros(text_of(texts[i])), strlen(texts[i]));
    const char *saved = "{\\rtf1{\\*\\generator Riched20}\\par\r\n}\r\n";
    EXPECT_LENGTH(before_zeros(text_of(saved)), strlen(saved) + 1);
}

Test(types, noise_behind_the_signature_of_jpeg_xl_is_no_file)
{
    struct buffer disk = {0};
    put_noise(&disk, 4 * MIB, 1);
    size_t files = 0;
    for (size_t at = 0; at < 400 * KIB; at += 2) {
        store_le16(disk.at + at, 0x0AFF);
        struct view view = view_of_memory(disk.at + at, disk.count - at);
        struct measure found;
        files += carver_measure(&view, false, &found) && found.length;
    }
    EXPECT_NUMBER(files, 0);
}
