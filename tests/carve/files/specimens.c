#include "tests/carve/files/specimens.h"

/* The Makefile says where `encode` has put its files. */
#ifndef ENCODED_FOLDER
#define ENCODED_FOLDER "encoded"
#endif

const struct specimen specimens[] = {
    {"baseline.jpg", GUARDED},
    {"progressive.jpg", GUARDED},
    {"restarts.jpg", GUARDED},
    {"arithmetic.jpg", NOTICES_NOISE},
    {"flat.jpg", NOTICES_NOISE},
    {"exif.jpg", DATED | GUARDED},
    {"multi.jpg", GUARDED, build_multi_picture},
    {"motion.jpg", DATED | GUARDED, build_motion_photo},
    {"samsung.jpg", GUARDED, build_samsung_photo},
    {"plain.png", GUARDED},
    {"exif.png", DATED | GUARDED},
    {"time.png", DATED | GUARDED},
    {"animated.png", GUARDED},
    {"still.gif", GUARDED},
    {"animated.gif", GUARDED},
    {"colour.bmp"},
    {"mono.bmp"},
    {"lossless.webp"},
    {"exif.webp", DATED},
    {"colour.ppm"},
    {"deep.pgm"},
    {"mono.pbm"},
    {"text.ppm", GUARDED},
    {"text.pgm", GUARDED},
    {"text.pbm", GUARDED},
    {"layers.xcf", GUARDED, build_xcf},
    {"strips.tif", NEEDS_END},
    {"tiles.tif", GUARDED | NEEDS_END},
    {"jpeg.tif", GUARDED | NEEDS_END},
    {"big.tif", NOTICES_NOISE | NEEDS_END},
    {"exif.tif", DATED},
    {"tagged.dng"},
    {"canon.cr2", DATED | GUARDED, build_cr2},
    {"nikon.nef", DATED, build_nef},
    {"sony.arw", DATED, build_arw},
    {"exif.heic", DATED},
    {"still.avif"},
    {"canon.cr3", DATED, build_cr3},
    {"first.mp4", DATED},
    {"last.mp4", DATED},
    {"fragments.mp4", DATED},
    {"wide.mp4", DATED, build_wide_mp4},
    {"jpeg.mov", DATED | GUARDED},
    {"bare.mov", DATED | GUARDED | NEEDS_END, build_bare_quicktime},
    {"phone.3gp", DATED},
    {"sound.m4a"},
    {"plain.wav"},
    {"rf64.wav"},
    {"broadcast.wav", DATED},
    {"jpeg.avi", DATED | GUARDED},
    {"extended.avi", DATED | GUARDED, build_extended_avi},
    {"checked.mkv", DATED | GUARDED},
    {"plain.webm", DATED | GUARDED},
    {"live.webm", DATED},
    {"mpeg1.mpg", GUARDED},
    {"mpeg2.mpg", GUARDED},
    {"plain.ts", GUARDED},
    {"camcorder.mts", GUARDED},
    {"tagged.mp3", GUARDED},
    {"variable.mp3", GUARDED},
    {"protected.mp3", GUARDED},
    {"bare.mp3", GUARDED},
    {"layer2.mp2", GUARDED},
    {"ape.aac", GUARDED},
    {"plain.flac", GUARDED},
    {"piped.flac", GUARDED},
    {"vorbis.ogg", GUARDED},
    {"plain.opus", GUARDED},
    {"theora.ogv", GUARDED},
    {"flate.pdf", DATED | GUARDED},
    {"jpeg.pdf", DATED | GUARDED},
    {"linearised.pdf", DATED | GUARDED},
    {"packed.pdf", GUARDED},
    {"updated.pdf", DATED | GUARDED},
    {"encrypted.pdf", NEEDS_END},
    {"plain.zip", DATED | GUARDED},
    {"zip64.zip", DATED | GUARDED},
    {"described.zip", DATED | GUARDED},
    {"encrypted.zip", DATED},
    {"text.docx", DATED | GUARDED},
    {"sheet.xlsx", DATED | GUARDED},
    {"slides.pptx", DATED | GUARDED},
    {"text.odt", DATED | GUARDED},
    {"sheet.ods", DATED | GUARDED},
    {"book.epub", DATED | GUARDED},
    {"program.jar", DATED | GUARDED},
    {"plain.gz", DATED | GUARDED},
    {"members.gz", DATED | GUARDED},
    {"plain.sqlite", GUARDED},
    {"freed.sqlite", GUARDED},
    {"program.sts", NEEDS_END, build_sts},
    {"fuji.raf", DATED, build_raf},
    {"lumix.rw2", DATED, build_rw2},
    {"canon.crw", DATED, build_crw},
    {"sigma.x3f", DATED, build_x3f},
    {"olympus.orf", 0, build_orf},
    {"minolta.jpg", DATED, build_minolta_photo},
    {"compact.jpg", DATED, build_samsung_compact_photo},
    {"htc.jpg", DATED, build_htc_photo},
    {"lossy.jxl"},
    {"lossless.jxl"},
    {"layers.jxl", 0, build_layered_jxl},
    {"bare.jxl", 0, build_bare_jxl},
    {"boxed.jxl", DATED, build_boxed_jxl},
    {"merged.psd", DATED | GUARDED, build_psd},
    {"large.psb", DATED | GUARDED, build_psb},
    {"film.wmv", DATED | GUARDED},
    {"stream.wmv", DATED | ENDS_ANYWHERE},
    {"sound.wma", DATED | GUARDED, build_wma},
    {"mpeg2.mxf", DATED | GUARDED},
    {"built.mxf", DATED | GUARDED, build_mxf},
    {"narrow.amr", 0, build_amr},
    {"wide.awb", ENDS_ANYWHERE, build_awb},
    {"text.doc", DATED, build_doc},
    {"sheet.xls", DATED, build_xls},
    {"slides.ppt", DATED, build_ppt},
    {"copied.7z", 0, build_7z},
    {"old.rar", DATED | GUARDED, build_rar4},
    {"new.rar", DATED | GUARDED, build_rar5},
    {"text.rtf", DATED | GUARDED, build_rtf},
    {"track.gpx", DATED | GUARDED, build_gpx},
    {"sidecar.xmp", DATED | GUARDED, build_xmp},
    {"flight.srt", ENDS_ANYWHERE, build_srt},
    {NULL},
};

struct buffer specimen_bytes(const char *name)
{
    for (size_t i = 0; specimens[i].name; i++)
        if (specimens[i].build && strcmp(specimens[i].name, name) == 0)
            return specimens[i].build();
    struct buffer file = read_file(TEXT("%s/%s", ENCODED_FOLDER, name));
    REQUIRE(file.at);
    struct buffer copy = {0};
    put_all(&copy, file);
    return copy;
}

size_t offset_of(struct buffer buffer, const char *text)
{
    const uint8_t *match = memmem(buffer.at, buffer.count, text, strlen(text));
    REQUIRE(match);
    return (size_t)(match - buffer.at);
}

static struct measure measure_view(struct view *view, bool thorough)
{
    struct measure result;
    carver_measure(view, thorough, &result);
    REQUIRE(result.sure <= result.length && result.length <= view->size);
    REQUIRE(result.length > 0 || !result.complete);
    return result;
}

struct measure measure_bytes(const uint8_t *bytes, size_t size, bool thorough)
{
    SCRATCH(pool);
    struct view view = view_of_memory(memcpy(pool_alloc(&pool, size, 1), bytes, size), size);
    return measure_view(&view, thorough);
}

struct measure measure_stored(const uint8_t *bytes, size_t size, bool thorough)
{
    SCRATCH(pool);
    static const salvor_options options;
    SOURCE(source);
    REQUIRE(source_open(write_file(bench_path("stored"), bytes, size), &options, &source) == SALVOR_OK);
    struct run run = {.length = size};
    struct runs runs = {.at = &run, .count = 1};
    struct view view = view_of_runs(&pool, source, &runs, size);
    return measure_view(&view, thorough);
}
