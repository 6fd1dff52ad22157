#include "lib/media/date.h"

#include <endian.h>
#include <strings.h>

#include "lib/media/items.h"
#include "lib/media/jpeg.h"
#include "lib/media/raw.h"
#include "lib/media/tiff.h"

#define SECONDS_FROM_1904_TO_1970 INT64_C(2082844800)
#define SECONDS_FROM_1970_TO_2001 INT64_C(978307200)
#define NANOSECONDS INT64_C(1000000000)
/* How far a format that is searched, and not walked, has its date from the start. */
#define NEAR_START (256 * KIB)

enum {
    MOST_PARTS = 4096, /* segments, chunks or records that are stepped over */
    UUID_SIZE = 16,
    CHUNK_HEAD = 8,
    LIST_HEAD = 12,
    RAF_PREVIEW_AT = 84,
    PSD_HEADER_SIZE = 26,
    PSD_RESOURCE_NAME = 6,
    PSD_EXIF_RESOURCE = 1058,
    ASF_CREATED_AT = 48,
    MDPM_RECORD = 5,
};

static int64_t or_else(int64_t date, int64_t other)
{
    return date != NO_TIME ? date : other;
}

/* Photos */

static int64_t jpeg_date_at(struct view *view, uint64_t start)
{
    int64_t date = NO_TIME;
    struct jpeg_segment segment = {.end = start + 2};
    for (int i = 0; i < MOST_PARTS && date == NO_TIME; i++) {
        if (!jpeg_segment_read(view, segment.end, &segment) || segment.marker == JPEG_SOS)
            break;
        if (segment.marker == JPEG_APP1 && HAS(view, segment.body, "Exif\0"))
            date = exif_date(view, segment.body, segment.size);
    }
    return date;
}

static int64_t jpeg_date(struct view *view)
{
    return jpeg_date_at(view, 0);
}

/* Most raws are TIFF files. */
static int64_t tiff_date(struct view *view)
{
    return exif_date(view, 0, view->size);
}

static int64_t raf_date(struct view *view)
{
    return jpeg_date_at(view, view_be(view, RAF_PREVIEW_AT, 4));
}

/* Sigma's file ends with the offset of a list of its sections, one of which is a preview with EXIF data. */
static int64_t x3f_date(struct view *view)
{
    enum {
        DIRECTORY_HEAD = 12,
        ENTRY_SIZE = 12,
        IMAGE_HEAD = 28
    };
    uint64_t directory = view_le(view, view->size - 4, 4);
    uint64_t count = HAS(view, directory, "SECd") ? view_le(view, directory + 8, 4) : 0;
    int64_t date = NO_TIME;
    for (uint64_t i = 0; i < MIN(count, MOST_PARTS) && date == NO_TIME; i++) {
        uint64_t image = view_le(view, directory + DIRECTORY_HEAD + i * ENTRY_SIZE, 4) + IMAGE_HEAD;
        if (HAS(view, image, "\xFF\xD8\xFF"))
            date = jpeg_date_at(view, image);
    }
    return date;
}

static int64_t crw_date(struct view *view)
{
    return raw_read(view).captured;
}

static int64_t png_date(struct view *view)
{
    int64_t changed = NO_TIME;
    uint64_t at = CHUNK_HEAD;
    for (int i = 0; i < MOST_PARTS && fits(at, LIST_HEAD, view->size); i++) {
        uint64_t size = view_be(view, at, 4);
        uint8_t time[7];
        int64_t taken = HAS(view, at + 4, "eXIf") ? exif_date(view, at + CHUNK_HEAD, size) : NO_TIME;
        if (taken != NO_TIME)
            return taken;
        if (HAS(view, at + 4, "tIME") && view_copy(view, at + CHUNK_HEAD, time, sizeof time))
            changed = time_from_parts(load_be16(time), time[2], time[3], time[4], time[5], time[6]);
        at += LIST_HEAD + size;
    }
    return changed;
}

/* RIFF: AVI and WebP */

/* Most cameras write IDIT as ctime() does, "Mon Mar  3 09:44:56 2008", in any letter case. */
int64_t date_of_idit(struct view *view, uint64_t body, uint64_t size)
{
    static const char months[] = "janfebmaraprmayjunjulaugsepoctnovdec";
    char text[24];
    if (size < sizeof text || !view_copy(view, body, text, sizeof text) || text[3] != ' ')
        return view_date(view, body, size);
    size_t month = 0;
    while (month < 12 && strncasecmp(text + 4, months + 3 * month, 3) != 0)
        month++;
    char digits[] = "YYYYMMDDhh:mm:ss";
    memcpy(digits, text + 20, 4);
    digits[4] = (char)('0' + (month + 1) / 10);
    digits[5] = (char)('0' + (month + 1) % 10);
    digits[6] = (char)(text[8] == ' ' ? '0' : text[8]);
    digits[7] = text[9];
    memcpy(digits + 8, text + 11, 8);
    struct view date = view_of_memory((const uint8_t *)digits, sizeof digits);
    return view_date(&date, 0, date.size);
}

/* Steps into every list but that of the frames. */
static int64_t riff_date(struct view *view)
{
    int64_t date = NO_TIME;
    int64_t created = NO_TIME;
    uint64_t at = LIST_HEAD;
    for (int i = 0; i < MOST_PARTS && date == NO_TIME && fits(at, CHUNK_HEAD, view->size); i++) {
        uint64_t size = view_le(view, at + 4, 4);
        uint64_t body = at + CHUNK_HEAD;
        if (HAS(view, at, "IDIT"))
            date = date_of_idit(view, body, size);
        else if (HAS(view, at, "EXIF"))
            date = exif_date(view, body, size);
        else if (HAS(view, at, "ICRD"))
            created = view_date(view, body, size);
        at = HAS(view, at, "LIST") && !HAS(view, body, "movi") ? at + LIST_HEAD : body + size + size % 2;
    }
    return or_else(date, created);
}

/* ISO boxes: MP4, MOV, HEIC, AVIF, CR3 and JPEG XL */

int64_t date_of_movie(struct view *view, const struct box *moov)
{
    struct box box;
    struct box exif;
    /* Canon keeps the EXIF directory in a box of its own, within a uuid box. */
    if (box_find(view, moov, "uuid", &box)) {
        box.body += UUID_SIZE;
        if (box_find(view, &box, "CMT2", &exif))
            return exif_date(view, exif.body, exif.end - exif.body);
    }
    if (!box_find(view, moov, "mvhd", &box))
        return NO_TIME;
    uint64_t created = view_be(view, box.body + 4, view_be(view, box.body, 1) ? 8 : 4);
    return plausible_date((int64_t)(created & INT64_MAX) - SECONDS_FROM_1904_TO_1970);
}

/* An iPhone dates the header in UTC, and keeps the local time under a key. Its item is named by its number.
 */
static int64_t apple_date(struct view *view, const struct box *moov)
{
    struct box meta;
    struct box keys;
    if (!box_find(view, moov, "meta", &meta) && !box_find(view, moov, "udtameta", &meta))
        return NO_TIME;
    /* MP4 puts a version before its children, and QuickTime does not. */
    meta.body += view_be(view, meta.body, 4) ? 0 : 4;
    struct box items;
    if (!box_find(view, &meta, "keys", &keys) || !box_find(view, &meta, "ilst", &items))
        return NO_TIME;
    keys.body += 8;

    uint32_t count = 0;
    for (struct box key = {0}, item = {0}, data; box_next(view, &keys, "mdta", &key);) {
        uint32_t number = htobe32(++count);
        if (HAS(view, key.body, "com.apple.quicktime.creationdate") &&
            box_next(view, &items, (const char *)&number, &item) && box_find(view, &item, "data", &data) &&
            data.end > data.body + 8)
            return view_date(view, data.body + 8, data.end - data.body - 8);
    }
    return NO_TIME;
}

static int64_t items_date(struct view *view, struct box meta)
{
    struct item_list list;
    meta.body += 4;
    if (!item_list_open(view, &meta, &list))
        return NO_TIME;
    for (const struct item_extent *piece; (piece = item_list_next(&list));)
        if (piece->kind == ITEM_EXIF && piece->in_file)
            return item_exif_date(view, piece->offset, piece->size);
    return NO_TIME;
}

static int64_t iso_date(struct view *view)
{
    const struct box file = {.end = view->size};
    struct box box;
    int64_t date = box_find(view, &file, "meta", &box) ? items_date(view, box) : NO_TIME;
    if (date == NO_TIME && box_find(view, &file, "moov", &box))
        return or_else(apple_date(view, &box), date_of_movie(view, &box));
    if (date == NO_TIME && box_find(view, &file, "Exif", &box))
        return item_exif_date(view, box.body, box.end - box.body);
    return date;
}

/* Other films */

/* The element DateUTC, of eight bytes, comes before the first cluster. */
static int64_t matroska_date(struct view *view)
{
    uint64_t at =
        FIND(view, 0, MIN(FIND(view, 0, NEAR_START, "\x1F\x43\xB6\x75"), NEAR_START), "\x44\x61\x88");
    int64_t seconds = at == NOWHERE ? 0 : (int64_t)view_be(view, at + 3, 8) / NANOSECONDS;
    return seconds ? plausible_date(seconds + SECONDS_FROM_1970_TO_2001) : NO_TIME;
}

/* The object of the file's properties counts in tenths of a microsecond. */
static int64_t asf_date(struct view *view)
{
    uint64_t at = FIND(view, 0, NEAR_START, "\xA1\xDC\xAB\x8C\x47\xA9\xCF\x11");
    return at == NOWHERE ? NO_TIME : windows_date(view_le(view, at + ASF_CREATED_AT, 8));
}

static int from_bcd(uint8_t digits)
{
    return (digits >> 4) * 10 + (digits & 15);
}

/*
 * An AVCHD camcorder puts records of a tag and four bytes into its first picture. Tag 0x18 has the zone, the
 * year and the month, and 0x19 the day and the time. The stream escapes two zeros with a 3 behind them.
 */
static int64_t avchd_date(struct view *view)
{
    static const char mark[] = "\x08\x00\x20\x0C\x9A\x66MDPM"; /* the number of records follows it */
    uint64_t at = FIND(view, 0, NEAR_START, mark);

    uint8_t raw[8 * MDPM_RECORD];
    if (at == NOWHERE || !view_copy(view, at + sizeof mark, raw, sizeof raw))
        return NO_TIME;
    uint8_t plain[sizeof raw] = {0};
    for (size_t i = 0, size = 0; i < sizeof raw; i++)
        if (i < 2 || raw[i] != 3 || raw[i - 1] || raw[i - 2])
            plain[size++] = raw[i];
    for (const uint8_t *tag = plain; tag + MDPM_RECORD < plain + sizeof plain; tag += MDPM_RECORD)
        if (tag[0] == 0x18 && tag[MDPM_RECORD] == 0x19)
            return time_from_parts(100 * from_bcd(tag[2]) + from_bcd(tag[3]), from_bcd(tag[4]),
                                   from_bcd(tag[6]), from_bcd(tag[7]), from_bcd(tag[8]), from_bcd(tag[9]));
    return NO_TIME;
}

/* The first identification set of an MXF header has its date under the tag 0x3C06. */
static int64_t mxf_date(struct view *view)
{
    uint64_t at = FIND(view, 0, NEAR_START, "\x3C\x06\x00\x08");
    uint8_t time[7];
    if (at == NOWHERE || !view_copy(view, at + 4, time, sizeof time))
        return NO_TIME;
    return time_from_parts(load_be16(time), time[2], time[3], time[4], time[5], time[6]);
}

/* An editor may leave a date only in XMP, as an attribute or an element of a packet in plain text. */
static int64_t xmp_date(struct view *view)
{
    static const char *const best_first[] = {"exif:DateTimeOriginal", "photoshop:DateCreated",
                                             "xmp:CreateDate"};
    uint64_t start = FIND(view, 0, NEAR_START, "<x:xmpmeta");
    uint64_t end = start == NOWHERE ? NOWHERE : FIND(view, start, start + NEAR_START, "</x:xmpmeta");
    int64_t date = NO_TIME;
    for (size_t i = 0; i < COUNT_OF(best_first) && end != NOWHERE && date == NO_TIME; i++) {
        uint64_t at = view_find(view, start, end, best_first[i], strlen(best_first[i]));
        if (at == NOWHERE)
            continue;
        at += strlen(best_first[i]);
        date = view_date(view, at + (HAS(view, at, "=") ? 2 : 1), sizeof "YYYY-MM-DDThh:mm:ss" - 1);
    }
    return date;
}

/* Resources follow the header and the colour table. Each has a kind, a name and a size. */
int64_t photoshop_date(struct view *view)
{
    uint64_t start = PSD_HEADER_SIZE + 4 + view_be(view, PSD_HEADER_SIZE, 4);
    uint64_t end = start + 4 + view_be(view, start, 4);
    for (uint64_t at = start + 4; at < end && HAS(view, at, "8BIM");) {
        uint64_t size_at = at + PSD_RESOURCE_NAME + round_up(1 + view_be(view, at + PSD_RESOURCE_NAME, 1), 2);
        uint64_t size = view_be(view, size_at, 4);
        if (view_be(view, at + 4, 2) == PSD_EXIF_RESOURCE)
            return exif_date(view, size_at + 4, size);
        at = size_at + 4 + round_up(size, 2);
    }
    return NO_TIME;
}

#define AT(position, literal) position, literal, sizeof(literal) - 1

int64_t date_taken(struct view *view)
{
    static const struct {
        uint64_t position;
        const char *signature;
        size_t size;
        int64_t (*date)(struct view *view);
    } readers[] = {
        {AT(0, "\xFF\xD8\xFF"), jpeg_date},
        {AT(6, "HEAPCCDR"), crw_date},
        {AT(0, "II"), tiff_date},
        {AT(0, "MM"), tiff_date},
        {AT(0, "FUJIFILM"), raf_date},
        {AT(0, "FOVb"), x3f_date},
        {AT(0, "8BPS"), photoshop_date},
        {AT(0, "\x89PNG"), png_date},
        {AT(0, "RIFF"), riff_date},
        {AT(0, "\x1A\x45\xDF\xA3"), matroska_date},
        {AT(0, "\x30\x26\xB2\x75"), asf_date},
        {AT(0, "\x06\x0E\x2B\x34"), mxf_date},
        {AT(4, "\x47\x40"), avchd_date},
        {AT(0, "\x47\x40"), avchd_date},
        /* Boxes need not start with any signature. */
        {AT(0, ""), iso_date},
    };
    size_t i = 0;
    while (readers[i].size && !view_matches(view, readers[i].position, readers[i].signature, readers[i].size))
        i++;
    int64_t date = plausible_date(readers[i].date(view));
    return date != NO_TIME ? date : plausible_date(xmp_date(view));
}

static int64_t own_date(struct view *view, const struct file *file)
{
    if (file->taken != NO_TIME)
        return plausible_date(file->taken);
    view_retarget_file(view, file);
    return date_taken(view);
}

int64_t date_of_file(struct view *view, const struct file *file)
{
    int64_t date = own_date(view, file);
    return date == NO_TIME && file->mended_from ? own_date(view, file->mended_from) : date;
}
