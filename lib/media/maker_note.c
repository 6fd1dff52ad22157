#include "lib/media/maker_note.h"

#include "lib/media/tiff.h"

enum {
    TAG_MAKE = 0x10F,
    TAG_MAKER_NOTE = 0x927C,
    MINOLTA_OLD_PREVIEW = 0x81,
    MINOLTA_PREVIEW = 0x88, /* the tag of a size follows that of its offset */
    OLYMPUS_SETTINGS = 0x2020,
    OLYMPUS_PREVIEW = 0x101,
    SAMSUNG_PREVIEW = 8,
};

/* How Olympus has opened its notes over the years. The newer ones count their offsets from their own start.
 */
static const struct {
    const char *opening;
    uint8_t directory;
    bool is_own_base;
} olympus_notes[] = {{"OM SYSTEM", 16, true}, {"OLYMPUS", 12, true}, {"OLYMP", 8, false}};

static struct range preview_in(const struct tiff *tiff, uint64_t directory, uint16_t tag)
{
    struct ifd ifd;
    if (!ifd_open(tiff, directory, &ifd))
        return (struct range){0};
    uint64_t start = tiff->base + (ifd_number(tiff, &ifd, tag) & UINT32_MAX);
    return (struct range){start, start + (ifd_number(tiff, &ifd, tag + 1) & UINT32_MAX)};
}

static struct range olympus_preview(struct tiff tiff, uint64_t note, size_t form)
{
    if (olympus_notes[form].is_own_base) {
        tiff.base += note;
        tiff.size -= note;
        note = 0;
    }
    struct ifd ifd;
    struct ifd_field settings;
    uint64_t directory = note + olympus_notes[form].directory;
    if (!ifd_open(&tiff, directory, &ifd) || !ifd_find(&tiff, &ifd, OLYMPUS_SETTINGS, &settings))
        return preview_in(&tiff, directory, MINOLTA_PREVIEW);
    /* The field points to a directory, or holds one as bytes. */
    return preview_in(&tiff, settings.unit == 1 ? settings.offset : ifd_value(&tiff, &settings, 0),
                      OLYMPUS_PREVIEW);
}

/* The first cameras give their preview as the value of a field, although it lies outside the block. */
static struct range minolta_preview(const struct tiff *tiff, uint64_t note)
{
    struct ifd ifd = {0};
    ifd_open(tiff, note, &ifd);
    for (uint64_t i = 0; i < ifd.count; i++) {
        struct ifd_field field = ifd_field(tiff, &ifd, i);
        if (field.tag == MINOLTA_OLD_PREVIEW && field.unit == 1)
            return (struct range){tiff->base + field.offset, tiff->base + field.offset + field.count};
    }
    return preview_in(tiff, note, MINOLTA_PREVIEW);
}

static bool is_minolta(const struct tiff *tiff, const struct ifd *first)
{
    struct ifd_field make;
    char name[sizeof "KONICA MINOLTA"] = {0};
    if (ifd_find(tiff, first, TAG_MAKE, &make))
        view_copy(tiff->view, tiff->base + make.offset, name, sizeof name - 1);
    return strcasestr(name, "minolta") != NULL;
}

struct maker_note maker_note_read(struct view *view, uint64_t base, uint64_t size)
{
    struct tiff tiff;
    struct ifd first;
    struct ifd exif;
    struct ifd_field note;
    if (!tiff_open(&tiff, view, base, size) || !ifd_open(&tiff, tiff.first_directory, &first) ||
        !ifd_open(&tiff, ifd_number(&tiff, &first, TAG_EXIF_DIRECTORY), &exif) ||
        !ifd_find(&tiff, &exif, TAG_MAKER_NOTE, &note))
        return (struct maker_note){0};
    uint64_t at = base + note.offset;
    /* Samsung counts from the start of the file. */
    if (HAS(view, at, "STMN")) {
        uint64_t start = view_le(view, at + SAMSUNG_PREVIEW, 4);
        return (struct maker_note){{start, start + view_le(view, at + SAMSUNG_PREVIEW + 4, 4)}};
    }
    for (size_t i = 0; i < COUNT_OF(olympus_notes); i++)
        if (view_matches(view, at, olympus_notes[i].opening, strlen(olympus_notes[i].opening)))
            return (struct maker_note){olympus_preview(tiff, note.offset, i)};
    if (is_minolta(&tiff, &first))
        return (struct maker_note){minolta_preview(&tiff, note.offset)};
    return (struct maker_note){.is_htc = HAS(view, at, "htcI")};
}
