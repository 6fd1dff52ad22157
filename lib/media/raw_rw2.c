/* RW2 has a TIFF directory with tags of its own. The size of the sensor's data follows from how it is packed.
 */
#include "lib/media/raw.h"
#include "lib/media/tiff.h"

enum {
    TAG_WIDTH = 0x02,
    TAG_HEIGHT = 0x03,
    TAG_DEPTH = 0x0A,
    TAG_PACKING = 0x2D,
    TAG_JPEG = 0x2E,
    TAG_STRIPE_STARTS = 0x44,
    TAG_STRIPE_BITS = 0x46,
    TAG_OLD_SENSOR = 0x111,
    TAG_SENSOR = 0x118,
    TAG_FULL_JPEG = 0x127,

    FIRST_PACKING = 4,
    STRIPED = 8,
    PACKET_SIZE = 16,
    MOST_STRIPES = 16,
};

/* How many pixels go into a packet, and to what the packets are filled up, from FIRST_PACKING on. */
static const struct {
    uint8_t of_12_bits;
    uint8_t of_14_bits;
    uint16_t block_size;
} packings[] = {{14, 14, 0x4000}, {10, 9, 0x4000}, {14, 11, SECTOR}, {10, 9, SECTOR}};

/* Both fields hold a count of 16 bits, then values of 32. */
static uint64_t stripes_end(const struct tiff *tiff, const struct ifd *ifd)
{
    struct ifd_field starts;
    struct ifd_field bits;
    if (!ifd_find(tiff, ifd, TAG_STRIPE_STARTS, &starts) || !ifd_find(tiff, ifd, TAG_STRIPE_BITS, &bits))
        return 0;
    uint64_t end = 0;
    for (uint64_t i = 0; i < MIN(tiff_integer(tiff, starts.offset, 2), MOST_STRIPES); i++)
        end = MAX(end, tiff_integer(tiff, starts.offset + 2 + 4 * i, 4) +
                           divide_up(tiff_integer(tiff, bits.offset + 2 + 4 * i, 4), 8));
    return end;
}

static void read_sensor(const struct tiff *tiff, const struct ifd *ifd, struct raw_layout *layout)
{
    uint64_t pixels =
        (ifd_number(tiff, ifd, TAG_WIDTH) & UINT16_MAX) * (ifd_number(tiff, ifd, TAG_HEIGHT) & UINT16_MAX);
    uint64_t start = ifd_number(tiff, ifd, TAG_SENSOR) & UINT32_MAX;
    uint64_t packing = ifd_number(tiff, ifd, TAG_PACKING);
    if (packing == STRIPED) {
        layout->end = stripes_end(tiff, ifd);
        layout->padded = round_up(layout->end, SECTOR);
    } else if (start && packing >= FIRST_PACKING && packing < STRIPED) {
        size_t row = packing - FIRST_PACKING;
        uint64_t per_packet =
            ifd_number(tiff, ifd, TAG_DEPTH) == 14 ? packings[row].of_14_bits : packings[row].of_12_bits;
        uint64_t size = pixels / per_packet * PACKET_SIZE;
        layout->end = start + size;
        layout->padded = start + round_up(size, packings[row].block_size);
    }
    /* The first cameras do not say how they pack, and later ones may find new ways. None takes over 16 bits.
     */
    layout->never_says = !layout->end;
    layout->most =
        pixels ? (start ? start : ifd_number(tiff, ifd, TAG_OLD_SENSOR) & UINT32_MAX) + 2 * pixels : 0;
}

void raw_read_rw2(struct view *view, struct raw_layout *layout)
{
    struct tiff tiff;
    struct ifd ifd;
    if (!tiff_open(&tiff, view, 0, view->size) || !ifd_open(&tiff, tiff.first_directory, &ifd))
        return;
    read_sensor(&tiff, &ifd, layout);
    layout->anchored = ifd.end;
    layout->captured = exif_date(view, 0, view->size);
    for (uint64_t i = 0; i < ifd.count; i++) {
        struct ifd_field field = ifd_field(&tiff, &ifd, i);
        if (field.tag != TAG_JPEG && field.tag != TAG_FULL_JPEG)
            continue;
        raw_add_preview(layout, field.offset, field.count * field.unit);
        if (layout->end)
            layout->end = MAX(layout->end, field.offset + field.count * field.unit);
    }
}
