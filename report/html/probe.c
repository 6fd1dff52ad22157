#include "report/html/probe.h"

#include "lib/media/jpeg.h"
#include "lib/media/tiff.h"
#include "lib/media/raw.h"

enum {
    MOST_SEGMENTS = 64,
    EXIF_PREFIX_SIZE = 6,
    TAG_ORIENTATION = 0x112,
};

/* EXIF data, or a raw photo. */
static void probe_tiff(struct view *view, uint64_t base, uint64_t size, struct probe *probe)
{
    struct tiff tiff;
    struct ifd ifd;
    if (!tiff_open(&tiff, view, base, size) || !ifd_open(&tiff, tiff.first_directory, &ifd))
        return;
    uint64_t orientation = ifd_number(&tiff, &ifd, TAG_ORIENTATION);
    probe->orientation = orientation <= 8 ? (unsigned)orientation : 0;
    probe->preview = exif_preview(view, base, size);
}

static void probe_jpeg(struct view *view, struct probe *probe)
{
    struct jpeg_segment segment = {.end = 2};
    for (int i = 0; i < MOST_SEGMENTS && jpeg_segment_read(view, segment.end, &segment); i++) {
        struct jpeg_frame frame;
        if (segment.marker == JPEG_SOS)
            return;
        if (segment.marker >= JPEG_SOF_BASELINE && segment.marker <= JPEG_SOF_PROGRESSIVE) {
            if (jpeg_frame_read(view, &segment, &frame))
                probe->pixels = (uint64_t)frame.width * frame.height;
            probe->progressive = segment.marker == JPEG_SOF_PROGRESSIVE;
            return;
        }
        if (segment.marker == JPEG_APP1 && segment.size > EXIF_PREFIX_SIZE &&
            HAS(view, segment.body, "Exif\0"))
            probe_tiff(view, segment.body + EXIF_PREFIX_SIZE, segment.size - EXIF_PREFIX_SIZE, probe);
    }
}

struct probe probe_photo(struct view *view)
{
    struct probe probe = {.is_jpeg = HAS(view, 0, "\xFF\xD8\xFF")};
    if (probe.is_jpeg) {
        probe.type = "image/jpeg";
        probe_jpeg(view, &probe);
    } else if (HAS(view, 0, "\x89PNG")) {
        probe.type = "image/png";
    } else if (HAS(view, 0, "GIF8")) {
        probe.type = "image/gif";
    } else if (HAS(view, 0, "RIFF") && HAS(view, 8, "WEBP")) {
        probe.type = "image/webp";
    } else if (HAS(view, 0, "BM")) {
        probe.type = "image/bmp";
    } else {
        probe_tiff(view, 0, view->size, &probe);
        probe.preview = probe.preview.end ? probe.preview : raw_preview(view);
    }
    return probe;
}
