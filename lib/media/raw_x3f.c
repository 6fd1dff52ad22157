/* X3F: sections without sizes, then a directory of them, then the directory's offset. */
#include "lib/media/raw.h"

#define MOST_SIZE (256 * MIB)
#define MOST_HEADER (4 * KIB)

enum {
    DIRECTORY_COUNT = 8,
    DIRECTORY_ENTRIES = 12,
    ENTRY_SIZE = 12,
    MOST_ENTRIES = 256,
    POINTER_SIZE = 4,
    IMAGE_CODING = 12,
    IMAGE_DATA = 28,
    CODED_AS_JPEG = 18,
};

static uint64_t entries_end(struct view *view, uint64_t directory)
{
    return directory + DIRECTORY_ENTRIES +
           MIN(view_le(view, directory + DIRECTORY_COUNT, 4), MOST_ENTRIES) * ENTRY_SIZE;
}

static bool is_directory(struct view *view, uint64_t at)
{
    return HAS(view, at, "SECd") && view_le(view, entries_end(view, at), POINTER_SIZE) == at;
}

/* An editor appends its sections and a new directory, so a view's own end is asked first. */
static uint64_t find_directory(struct view *view)
{
    uint64_t at = view_le(view, view->size - POINTER_SIZE, POINTER_SIZE);
    if (is_directory(view, at) && entries_end(view, at) + POINTER_SIZE == view->size)
        return at;
    for (at = 0; (at = FIND(view, at + 1, MOST_SIZE, "SECd")) != NOWHERE;)
        if (is_directory(view, at))
            break;
    return at;
}

static void add_section(struct view *view, uint64_t start, uint64_t size, struct raw_layout *layout)
{
    if (size > IMAGE_DATA && HAS(view, start, "SECi") &&
        view_le(view, start + IMAGE_CODING, 4) == CODED_AS_JPEG)
        raw_add_preview(layout, start + IMAGE_DATA, size - IMAGE_DATA);
}

void raw_read_x3f(struct view *view, struct raw_layout *layout)
{
    layout->most = MOST_SIZE;
    uint64_t directory = find_directory(view);
    if (directory == NOWHERE) {
        /* Most cameras put the JPEG first. */
        uint64_t first = FIND(view, 0, MOST_HEADER, "SECi");
        if (first != NOWHERE)
            add_section(view, first, MIN(view->size, MOST_SIZE) - first, layout);
        return;
    }
    uint64_t end = entries_end(view, directory);
    layout->anchored = layout->end = end + POINTER_SIZE;
    for (uint64_t entry = directory + DIRECTORY_ENTRIES; entry < end; entry += ENTRY_SIZE)
        add_section(view, view_le(view, entry, 4), view_le(view, entry + 4, 4), layout);
}
