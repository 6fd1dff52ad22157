/* TIFF and the camera raws built on it. A file ends with the last thing that any of its directories points
 * at. */
#include "lib/media/tiff.h"
#include "carve/files/carver.h"
#include "carve/files/inflate.h"
#include "carve/files/jpeg.h"
#include "lib/media/maker_note.h"

enum {
    TAG_COMPRESSION = 0x103,
    TAG_PHOTOMETRIC = 0x106,
    TAG_MAKE = 0x10F,
    TAG_STRIPS = 0x111,
    TAG_STRIP_SIZES = 0x117,
    TAG_TILES = 0x144,
    TAG_TILE_SIZES = 0x145,
    TAG_SUBDIRECTORIES = 0x14A,

    TAG_PHOTOSHOP = 0x8649,
    TAG_GPS_DIRECTORY = 0x8825,
    TAG_INTEROPERABILITY_DIRECTORY = 0xA005,
    TAG_DNG_VERSION = 0xC612,
    OLD_JPEG = 6,
    JPEG = 7,
    DEFLATE = 8,
    OLD_DEFLATE = 32946,
    COLOUR_FILTER_ARRAY = 32803,
    MOST_DIRECTORIES = 16384,
    MOST_PIECES = 1 << 22,
};

struct directory {
    uint64_t offset;
    bool vital; /* it holds a picture; editors often leave the pointers to the other kinds dangling */
};

struct walker {
    struct pool *pool;
    struct tiff tiff;
    struct measure *result;
    bool thorough;
    VEC(struct directory) directories;
    struct inflater inflater;
    uint64_t end;
    uint64_t sure;
    uint64_t fault;
    uint64_t first_pixels;
    uint64_t missing_picture; /* the first place where a JPEG should start and does not */
    uint64_t pieces;
    uint64_t checked; /* bytes of pixel data, which in a sound file never exceed `end` by much */
    bool has_sensor_data;
    bool stepped_over;
    bool ends_in_exif;
    bool is_tiled; /* the picture in hand is in several pieces */
};

static const struct file_type tiff_type = {"tif", "image/tiff"};
static const struct file_type cr2_type = {"cr2", "image/x-canon-cr2"};
static const struct file_type orf_type = {"orf", "image/x-olympus-orf"};
static const struct file_type dng_type = {"dng", "image/tiff"};
static const struct {
    const char *make;
    struct file_type type;
} raws[] = {
    {"NIKON", {"nef", "image/tiff"}},
    {"SONY", {"arw", "image/tiff"}},
    {"PENTAX", {"pef", "image/tiff"}},
};

static const struct file_type *recognise(const uint8_t *head)
{
    if (OPENS(head, "IIRO\10\0\0\0") || OPENS(head, "IIRS\10\0\0\0") || OPENS(head, "MMOR\0\0\0\10") ||
        OPENS(head, "MMSR\0\0\0\10"))
        return &orf_type;
    if (OPENS(head, "II*\0"))
        return OPENS(head + 8, "CR\2") ? &cr2_type : &tiff_type;
    return OPENS(head, "MM\0*") || OPENS(head, "II+\0\10\0\0\0") || OPENS(head, "MM\0+\0\10\0\0") ? &tiff_type
                                                                                                  : NULL;
}

static void note_fault(struct walker *walker, uint64_t position)
{
    walker->fault = MIN(walker->fault, position);
}

static bool take_in(struct walker *walker, uint64_t offset, uint64_t size)
{
    if (!fits(offset, size, walker->tiff.size)) {
        note_fault(walker, walker->tiff.size);
        walker->end = offset < walker->tiff.size ? walker->tiff.size : walker->end;
        return false;
    }
    walker->end = MAX(walker->end, offset + size);
    return true;
}

static void add_directory(struct walker *walker, uint64_t offset, bool vital)
{
    if (!offset || walker->directories.count == MOST_DIRECTORIES)
        return;
    /* Every directory seen so far lies before `end`, so only a pointer backwards can close a loop. */
    for (size_t i = 0; offset < walker->end && i < walker->directories.count;
         i++, walker->tiff.view->fetched++)
        if (walker->directories.at[i].offset == offset)
            return;
    PUSH(walker->pool, &walker->directories, (struct directory){offset, vital});
}

static void check_piece(struct walker *walker, uint64_t compression, uint64_t offset, uint64_t size)
{
    struct view *view = walker->tiff.view;
    uint64_t fault = NOWHERE;
    uint64_t objection = NOWHERE;
    bool vouched = false;
    bool is_jpeg = compression == JPEG || (compression == OLD_JPEG && HAS(view, offset, "\xFF\xD8\xFF"));
    /* Some cameras spoil the first byte. */
    if (compression == OLD_JPEG && !walker->is_tiled && !HAS(view, offset + 1, "\xD8\xFF"))
        walker->missing_picture = MIN(walker->missing_picture, offset);
    if (walker->checked > 2 * walker->end ||
        !(is_jpeg || compression == DEFLATE || compression == OLD_DEFLATE)) {
        walker->stepped_over = true;
        return;
    }
    if (is_jpeg) {
        struct jpeg_picture picture;
        fault = jpeg_fault(view, offset, size, walker->thorough, &picture);
        objection = picture.fault;
        vouched = picture.decoded;
        walker->sure = MAX(walker->sure, picture.first_scan);
        if (vouched && picture.viewable && !walker->is_tiled)
            measure_preview(walker->result, (struct range){offset, picture.end}, picture.pixels);
    } else {
        inflater_start(walker->pool, &walker->inflater, WRAPPER_ZLIB);
        enum inflate_verdict verdict = inflater_feed(&walker->inflater, view, offset, offset + size);
        vouched = verdict == INFLATE_ENDED;
        objection = fault = vouched || verdict == INFLATE_BOMB ? NOWHERE : walker->inflater.position;
    }
    if (vouched)
        inflater_forget(&walker->inflater, view);
    walker->stepped_over |= !vouched;
    walker->result->fault = MIN(walker->result->fault, fault == NOWHERE ? NOWHERE : objection);
    walker->checked += size;
    note_fault(walker, fault);
    if (fault == NOWHERE)
        walker->sure = MAX(walker->sure, offset + size);
}

/* Strips, tiles and previews are each a field of offsets and a field of sizes. */
static void take_in_pieces(struct walker *walker, const struct ifd *ifd, uint16_t offsets_tag,
                           uint16_t sizes_tag)
{
    const struct tiff *tiff = &walker->tiff;
    struct ifd_field offsets;
    struct ifd_field sizes;
    if (!ifd_find(tiff, ifd, offsets_tag, &offsets) || !ifd_find(tiff, ifd, sizes_tag, &sizes))
        return;
    uint64_t compression = ifd_number(tiff, ifd, TAG_COMPRESSION);
    /* Beside strips, this field is no preview but the tables of an old-style JPEG, which cannot stand alone.
     */
    if (offsets_tag == TAG_PREVIEW)
        compression = ifd_number(tiff, ifd, TAG_STRIPS) ? 0 : OLD_JPEG;
    walker->is_tiled = offsets.count > 1;
    /* In batches, or the view would swing between the two fields and the data for every piece. */
    uint64_t batch[2][256] = {0};
    for (uint64_t done = 0; done < offsets.count && walker->pieces < MOST_PIECES; done += COUNT_OF(*batch)) {
        size_t count = MIN(COUNT_OF(*batch), offsets.count - done);
        for (size_t i = 0; i < 2 * count; i++)
            batch[i / count][i % count] = ifd_value(tiff, i < count ? &offsets : &sizes, done + i % count);
        walker->pieces += count;
        tiff->view->fetched += count * sizeof **batch;
        for (size_t i = 0; i < count; i++) {
            if (!batch[0][i] || !batch[1][i])
                continue;
            walker->first_pixels = MIN(walker->first_pixels, batch[0][i]);
            if ((take_in(walker, batch[0][i], batch[1][i]) || tiff->view->trail) &&
                batch[0][i] < walker->fault)
                check_piece(walker, compression, batch[0][i], batch[1][i]);
        }
    }
}

/* Other data seldom has a valid type where each field should have one. */
static bool is_directory(const struct tiff *tiff, const struct ifd *ifd)
{
    uint64_t valid = 0;
    for (uint64_t i = 0; i < ifd->count; i++)
        valid += ifd_field(tiff, ifd, i).unit != 0;
    tiff->view->fetched += ifd->end - ifd->fields;
    return valid > 0 && valid >= ifd->count - ifd->count / 4;
}

static void take_in_directory(struct walker *walker, struct directory directory)
{
    const struct tiff *tiff = &walker->tiff;
    struct ifd ifd;
    if (!ifd_open(tiff, directory.offset, &ifd) || !is_directory(tiff, &ifd)) {
        if (directory.vital) {
            note_fault(walker, directory.offset);
            walker->result->fault = MIN(walker->result->fault, directory.offset + SECTOR);
        }
        return;
    }
    take_in(walker, directory.offset, ifd.end - directory.offset);
    walker->sure = MAX(walker->sure, ifd.end);
    for (uint64_t i = 0; i < ifd.count; i++) {
        struct ifd_field field = ifd_field(tiff, &ifd, i);
        if (!field.unit || !take_in(walker, field.offset, field.count * field.unit))
            continue;
        bool vital = field.tag == TAG_SUBDIRECTORIES;
        if (vital || field.tag == TAG_EXIF_DIRECTORY || field.tag == TAG_GPS_DIRECTORY ||
            field.tag == TAG_INTEROPERABILITY_DIRECTORY)
            for (uint64_t j = 0; j < MIN(field.count, 64); j++)
                add_directory(walker, ifd_value(tiff, &field, j), vital);
    }
    if (!directory.vital)
        return;
    walker->has_sensor_data |= ifd_number(tiff, &ifd, TAG_PHOTOMETRIC) == COLOUR_FILTER_ARRAY;
    take_in_pieces(walker, &ifd, TAG_STRIPS, TAG_STRIP_SIZES);
    take_in_pieces(walker, &ifd, TAG_TILES, TAG_TILE_SIZES);
    take_in_pieces(walker, &ifd, TAG_PREVIEW, TAG_PREVIEW_SIZE);
    add_directory(walker, ifd.next, true);
}

/* Olympus keeps its large preview in the maker's note, where an editor may leave a stale pointer to it. */
static void take_in_noted_preview(struct walker *walker)
{
    struct view *view = walker->tiff.view;
    struct range place = maker_note_read(view, 0, view->size).preview;
    walker->is_tiled = false;
    if (place.start < place.end && place.end <= walker->end && HAS(view, place.start, "\xFF\xD8\xFF"))
        check_piece(walker, JPEG, place.start, place.end - place.start);
}

/*
 * Some writers fill a file up to an even size, and Photoshop its EXIF data to a multiple of four. Where zeros
 * follow anyway, only the latter can be told.
 */
static uint64_t padded_end(const struct walker *walker)
{
    const struct tiff *tiff = &walker->tiff;
    struct ifd first;
    struct ifd_field resources;
    bool is_known = walker->ends_in_exif && ifd_open(tiff, tiff->first_directory, &first) &&
                    ifd_find(tiff, &first, TAG_PHOTOSHOP, &resources);
    uint64_t padded = round_up(walker->end, is_known ? 4 : 2);
    uint64_t zeros_end = view_skip(tiff->view, walker->end, padded + 1, 0);
    return zeros_end == padded || (zeros_end > padded && is_known) ? padded : walker->end;
}

static const struct file_type *refine_type(const struct walker *walker)
{
    const struct tiff *tiff = &walker->tiff;
    struct ifd first;
    struct ifd_field make;
    if (!ifd_open(tiff, tiff->first_directory, &first))
        return &tiff_type;
    if (ifd_number(tiff, &first, TAG_DNG_VERSION))
        return &dng_type;
    if (walker->has_sensor_data && ifd_find(tiff, &first, TAG_MAKE, &make))
        for (size_t i = 0; i < COUNT_OF(raws); i++)
            if (view_matches(tiff->view, make.offset, raws[i].make, strlen(raws[i].make)))
                return &raws[i].type;
    return &tiff_type;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    SCRATCH(pool);
    struct walker walker = {.pool = &pool,
                            .result = result,
                            .thorough = thorough,
                            .fault = NOWHERE,
                            .first_pixels = NOWHERE,
                            .missing_picture = NOWHERE};
    if (!tiff_open(&walker.tiff, view, 0, view->size))
        return;
    add_directory(&walker, walker.tiff.first_directory, true);
    for (size_t i = 0; i < walker.directories.count; i++) {
        uint64_t end = walker.end;
        take_in_directory(&walker, walker.directories.at[i]);
        walker.ends_in_exif = walker.end > end ? !walker.directories.at[i].vital : walker.ends_in_exif;
    }
    if (result->type == &orf_type)
        take_in_noted_preview(&walker);
    if (result->type == &tiff_type)
        result->type = refine_type(&walker);
    /* In a plain TIFF, an old-style JPEG may be bare data, and an editor may have dropped the preview. */
    if (result->type != &tiff_type && result->type != &dng_type && walker.missing_picture < walker.fault) {
        note_fault(&walker, walker.missing_picture);
        result->fault = MIN(result->fault, walker.missing_picture + 2);
    }
    result->bare_end = walker.first_pixels;
    result->captured = exif_date(view, 0, view->size);
    result->vouched = !walker.stepped_over;
    result->anchor = MIN(walker.sure, walker.fault);
    result->good = walker.fault;
    if (walker.first_pixels >= MIN(walker.fault, walker.end))
        return;
    if (walker.fault == NOWHERE) {
        measure_whole(view, result, padded_end(&walker), walker.sure);
        return;
    }
    /* A directory that follows the damage is kept, since nothing can be read without the first one. */
    bool directory_last = walker.tiff.first_directory > walker.fault;
    measure_broken(view, result, directory_last ? walker.end : MIN(walker.fault, walker.end),
                   MIN(walker.sure, walker.fault));
}

static bool goes_on(struct view *view, uint64_t start)
{
    struct tiff tiff;
    struct ifd ifd;
    return tiff_open(&tiff, view, start, view->size) && ifd_open(&tiff, tiff.first_directory, &ifd) &&
           is_directory(&tiff, &ifd);
}

const struct carver tiff_carver = {
    .family = "tiff",
    FIRST_BYTES("IM"),
    .extensions = "tif tiff cr2 nef arw dng pef orf ",
    .searchable = true,
    .recognise = recognise,
    .goes_on = goes_on,
    .measure = measure,
};
