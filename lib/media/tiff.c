#include "lib/media/tiff.h"

#include "lib/base/clock.h"

enum {
    BIGTIFF_VERSION = 43,
    MOST_FIELDS = 1024,
    TAG_MODIFIED = 0x0132,
    TAG_TAKEN = 0x9003,
    TAG_DIGITISED = 0x9004,
};

uint64_t tiff_integer(const struct tiff *tiff, uint64_t offset, size_t size)
{
    if (!fits(offset, size, tiff->size))
        return 0;
    return (tiff->big_endian ? view_be : view_le)(tiff->view, tiff->base + offset, size);
}

bool tiff_open(struct tiff *tiff, struct view *view, uint64_t base, uint64_t size)
{
    *tiff = (struct tiff){.view = view, .base = base, .big_endian = HAS(view, base, "MM")};
    if (!tiff->big_endian && !HAS(view, base, "II"))
        return false;
    tiff->size = MIN(size, view->size - base);
    tiff->word = tiff_integer(tiff, 2, 2) == BIGTIFF_VERSION ? 8 : 4;
    tiff->first_directory = tiff_integer(tiff, tiff->word, tiff->word);
    return true;
}

/* A tag and a type, then a count and a value of one word each. */
static uint64_t field_size(const struct tiff *tiff)
{
    return 4 + 2 * tiff->word;
}

bool ifd_open(const struct tiff *tiff, uint64_t offset, struct ifd *ifd)
{
    size_t count_size = tiff->word == 8 ? 8 : 2;
    uint64_t count = tiff_integer(tiff, offset, count_size);
    if (offset < 8 || count > MOST_FIELDS ||
        !fits(offset, count_size + count * field_size(tiff) + tiff->word, tiff->size))
        return false;
    ifd->count = count;
    ifd->fields = offset + count_size;
    ifd->end = ifd->fields + count * field_size(tiff) + tiff->word;
    ifd->next = tiff_integer(tiff, ifd->end - tiff->word, tiff->word);
    return true;
}

struct ifd_field ifd_field(const struct tiff *tiff, const struct ifd *ifd, uint64_t index)
{
    static const uint8_t units[] = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8};
    uint64_t at = ifd->fields + index * field_size(tiff);
    struct ifd_field field = {.tag = (uint16_t)tiff_integer(tiff, at, 2), .offset = at + 4 + tiff->word};
    uint64_t type = tiff_integer(tiff, at + 2, 2);
    field.count = tiff_integer(tiff, at + 4, tiff->word);
    field.unit = type < COUNT_OF(units) && field.count <= UINT32_MAX ? units[type] : 0;
    if (field.count * field.unit > tiff->word)
        field.offset = tiff_integer(tiff, field.offset, tiff->word);
    return field;
}

bool ifd_find(const struct tiff *tiff, const struct ifd *ifd, uint16_t tag, struct ifd_field *field)
{
    for (uint64_t i = 0; i < ifd->count; i++) {
        if (tiff_integer(tiff, ifd->fields + i * field_size(tiff), 2) == tag) {
            *field = ifd_field(tiff, ifd, i);
            return field->unit && fits(field->offset, field->count * field->unit, tiff->size);
        }
    }
    return false;
}

uint64_t ifd_value(const struct tiff *tiff, const struct ifd_field *field, uint64_t index)
{
    return index < field->count ? tiff_integer(tiff, field->offset + index * field->unit, field->unit) : 0;
}

uint64_t ifd_number(const struct tiff *tiff, const struct ifd *ifd, uint16_t tag)
{
    struct ifd_field field;
    return ifd_find(tiff, ifd, tag, &field) ? ifd_value(tiff, &field, 0) : 0;
}

static int64_t date_in(const struct tiff *tiff, const struct ifd *ifd)
{
    static const uint16_t best_first[] = {TAG_TAKEN, TAG_DIGITISED, TAG_MODIFIED};
    int64_t date = NO_TIME;
    struct ifd_field field;
    for (size_t i = 0; i < COUNT_OF(best_first) && date == NO_TIME; i++)
        if (ifd_find(tiff, ifd, best_first[i], &field))
            date = view_date(tiff->view, tiff->base + field.offset, field.count);
    return date;
}

static bool exif_open(struct view *view, uint64_t base, uint64_t size, struct tiff *tiff, struct ifd *first)
{
    uint64_t prefix = size >= 6 && HAS(view, base, "Exif\0") ? 6 : 0;
    return tiff_open(tiff, view, base + prefix, size - prefix) &&
           ifd_open(tiff, tiff->first_directory, first);
}

/* The first directory describes the photo, and the second its preview. */
struct range exif_preview(struct view *view, uint64_t base, uint64_t size)
{
    struct tiff tiff;
    struct ifd ifd;
    if (!exif_open(view, base, size, &tiff, &ifd) || !ifd_open(&tiff, ifd.next, &ifd))
        return (struct range){0};
    uint64_t offset = ifd_number(&tiff, &ifd, TAG_PREVIEW);
    uint64_t length = ifd_number(&tiff, &ifd, TAG_PREVIEW_SIZE);
    bool present = length && fits(offset, length, tiff.size) && HAS(view, tiff.base + offset, "\xFF\xD8");
    return present ? (struct range){tiff.base + offset, tiff.base + offset + length} : (struct range){0};
}

int64_t exif_date(struct view *view, uint64_t base, uint64_t size)
{
    struct tiff tiff;
    struct ifd first;
    if (!exif_open(view, base, size, &tiff, &first))
        return NO_TIME;
    struct ifd_field pointer;
    struct ifd exif;
    int64_t date = NO_TIME;
    if (ifd_find(&tiff, &first, TAG_EXIF_DIRECTORY, &pointer) &&
        ifd_open(&tiff, ifd_value(&tiff, &pointer, 0), &exif))
        date = date_in(&tiff, &exif);
    return date != NO_TIME ? date : date_in(&tiff, &first);
}
