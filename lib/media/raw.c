#include "lib/media/raw.h"

#include "lib/base/clock.h"
#include "lib/media/maker_note.h"

enum {
    /* Each is an offset and a size. A sensor with two kinds of cell has a second set. */
    RAF_PREVIEW = 84,
    RAF_SETTINGS = 92,
    RAF_SENSOR = 100,
    RAF_SECOND_SETTINGS = 120,
    RAF_SECOND_SENSOR = 128,
    RAF_PAIR_SIZE = 8,
    X3F_MAJOR_VERSION = 6,
    X3F_LAST_VERSION = 9,
};

enum raw_format raw_recognise(const uint8_t *head)
{
    if (OPENS(head, "FUJIFILMCCD-RAW "))
        return RAW_RAF;
    if (OPENS(head, "IIU\0\x18\0\0\0") || OPENS(head, "IIU\0\10\0\0\0"))
        return RAW_RW2;
    if (OPENS(head, "II") && OPENS(head + 3, "\0\0\0HEAPCCDR"))
        return RAW_CRW;
    uint16_t version = load_le16(head + X3F_MAJOR_VERSION);
    return OPENS(head, "FOVb") && version >= 1 && version <= X3F_LAST_VERSION ? RAW_X3F : RAW_NONE;
}

void raw_add_preview(struct raw_layout *layout, uint64_t start, uint64_t size)
{
    if (size && layout->preview_count < RAW_MOST_PREVIEWS)
        layout->previews[layout->preview_count++] = (struct range){start, start + size};
}

/* The header ends where the preview starts, which in the oldest files is before the second set. */
static void read_raf(struct view *view, struct raw_layout *layout)
{
    static const uint8_t pairs[] = {RAF_PREVIEW, RAF_SETTINGS, RAF_SENSOR, RAF_SECOND_SETTINGS,
                                    RAF_SECOND_SENSOR};
    uint64_t preview = view_be(view, RAF_PREVIEW, 4);
    raw_add_preview(layout, preview, view_be(view, RAF_PREVIEW + 4, 4));
    for (size_t i = 0; i < COUNT_OF(pairs) && fits(pairs[i], RAF_PAIR_SIZE, preview); i++) {
        uint64_t start = view_be(view, pairs[i], 4);
        if (start)
            layout->end = MAX(layout->end, start + view_be(view, pairs[i] + 4U, 4));
    }
    /* The sensor's data opens with a TIFF header, on a sector boundary, which is no file of its own. */
    uint64_t sensor = view_be(view, RAF_SENSOR, 4);
    if (sensor && (HAS(view, sensor, "II*\0") || HAS(view, sensor, "MM\0*")))
        layout->anchored = sensor + 4;
}

struct raw_layout raw_read(struct view *view)
{
    static void (*const readers[])(struct view *, struct raw_layout *) = {
        [RAW_RAF] = read_raf, [RAW_RW2] = raw_read_rw2, [RAW_CRW] = raw_read_crw, [RAW_X3F] = raw_read_x3f};
    struct raw_layout layout = {.captured = NO_TIME};
    const uint8_t *head = view_at(view, 0, RAW_SIGNATURE_SIZE);
    enum raw_format format = head ? raw_recognise(head) : RAW_NONE;
    if (format != RAW_NONE)
        readers[format](view, &layout);
    return layout;
}

struct range raw_preview(struct view *view)
{
    struct raw_layout layout = raw_read(view);
    struct range note = maker_note_read(view, 0, view->size).preview;
    raw_add_preview(&layout, note.start, note.end - note.start);
    struct range best = {0};
    for (const struct range *place = layout.previews; place < layout.previews + layout.preview_count; place++)
        if (place->end <= view->size && place->end - place->start > best.end - best.start &&
            HAS(view, place->start, "\xFF\xD8\xFF"))
            best = *place;
    return best;
}
