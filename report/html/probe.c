#include "report/html/probe.h"

enum {
    MARKER_BASELINE = 0xC0,
    MARKER_PROGRESSIVE = 0xC2,
    MARKER_SCAN = 0xDA,
    MARKER_EXIF = 0xE1,
    MOST_SEGMENTS = 64,

    TIFF_HEADER_SIZE = 8,
    TIFF_ENTRY_SIZE = 12,
    TIFF_ENTRY_VALUE = 8,
    MOST_TIFF_ENTRIES = 256,
    TAG_ORIENTATION = 0x112,
    TAG_PREVIEW_OFFSET = 0x201,
    TAG_PREVIEW_LENGTH = 0x202,
};

/* EXIF data, or a raw photo: both are TIFF, whose offsets count from its header. */
struct tiff {
    struct view *view;
    struct range extent;
    bool big_endian;
};

static bool holds(struct view *view, uint64_t position, const char *bytes, size_t size)
{
    const uint8_t *there = view_at(view, position, size);
    return there && memcmp(there, bytes, size) == 0;
}

/* A number of two or four bytes; 0 past the end. */
static uint32_t tiff_number(const struct tiff *tiff, uint64_t offset, size_t size)
{
    if (!fits(offset, size, tiff->extent.end - tiff->extent.start))
        return 0;
    const uint8_t *raw = view_at(tiff->view, tiff->extent.start + offset, size);
    if (!raw)
        return 0;
    if (size == 2)
        return tiff->big_endian ? load_be16(raw) : load_le16(raw);
    return tiff->big_endian ? load_be32(raw) : load_le32(raw);
}

static uint32_t tiff_tag(const struct tiff *tiff, uint64_t directory, unsigned tag, size_t size)
{
    uint32_t count = directory < TIFF_HEADER_SIZE ? 0 : tiff_number(tiff, directory, 2);
    for (uint64_t i = 0; i < count && i < MOST_TIFF_ENTRIES; i++) {
        uint64_t entry = directory + 2 + i * TIFF_ENTRY_SIZE;
        if (tiff_number(tiff, entry, 2) == tag)
            return tiff_number(tiff, entry + TIFF_ENTRY_VALUE, size);
    }
    return 0;
}

/* The first directory describes the photo, and the second its preview. */
static void probe_tiff(struct view *view, struct range extent, struct probe *probe)
{
    struct tiff tiff = {view, extent, holds(view, extent.start, "MM\0*", 4)};
    if (!tiff.big_endian && !holds(view, extent.start, "II*\0", 4))
        return;
    uint64_t first = tiff_number(&tiff, 4, 4);
    uint32_t orientation = tiff_tag(&tiff, first, TAG_ORIENTATION, 2);
    probe->orientation = orientation <= 8 ? orientation : 0;

    uint64_t second = tiff_number(&tiff, first + 2 + tiff_number(&tiff, first, 2) * TIFF_ENTRY_SIZE, 4);
    uint64_t offset = tiff_tag(&tiff, second, TAG_PREVIEW_OFFSET, 4);
    uint64_t length = tiff_tag(&tiff, second, TAG_PREVIEW_LENGTH, 4);
    if (fits(offset, length, extent.end - extent.start) && holds(view, extent.start + offset, "\xFF\xD8", 2))
        probe->preview = (struct range){extent.start + offset, extent.start + offset + length};
}

static void probe_jpeg(struct view *view, struct probe *probe)
{
    uint64_t position = 2;
    for (int i = 0; i < MOST_SEGMENTS; i++) {
        /* Marker, length, and in a frame header precision, height and width. */
        const uint8_t *segment = view_at(view, position, 9);
        if (!segment || segment[0] != 0xFF || segment[1] == MARKER_SCAN)
            return;
        unsigned marker = segment[1];
        uint64_t end = position + (marker == 0xFF ? 1 : 2U + load_be16(segment + 2));
        if (marker >= MARKER_BASELINE && marker <= MARKER_PROGRESSIVE) {
            probe->pixels = (uint64_t)load_be16(segment + 5) * load_be16(segment + 7);
            probe->progressive = marker == MARKER_PROGRESSIVE;
            return;
        }
        if (marker == MARKER_EXIF && position + 10 < end && holds(view, position + 4, "Exif\0", 5))
            probe_tiff(view, (struct range){position + 10, MIN(end, MAX(view->size, position + 10))}, probe);
        position = end;
    }
}

struct probe probe_photo(struct view *view)
{
    struct probe probe = {.is_jpeg = holds(view, 0, "\xFF\xD8\xFF", 3)};
    if (probe.is_jpeg) {
        probe.type = "image/jpeg";
        probe_jpeg(view, &probe);
    } else if (holds(view, 0, "\x89PNG", 4)) {
        probe.type = "image/png";
    } else if (holds(view, 0, "GIF8", 4)) {
        probe.type = "image/gif";
    } else if (holds(view, 0, "RIFF", 4) && holds(view, 8, "WEBP", 4)) {
        probe.type = "image/webp";
    } else if (holds(view, 0, "BM", 2)) {
        probe.type = "image/bmp";
    } else {
        probe_tiff(view, (struct range){0, view->size}, &probe);
    }
    return probe;
}
