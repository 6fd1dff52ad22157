/* 7z: a first header that says where the last one is, each with a CRC. What lies between stays packed. */
#include <zlib.h>

#include "carve/files/carver.h"

enum {
    AT_OWN_CRC = 8,
    AT_LAST_OFFSET = 12,
    AT_LAST_SIZE = 20,
    AT_LAST_CRC = 28,
    HEADER_SIZE = 32,
};

/* A long list of members is itself packed, and the last header only points to it. */
#define MOST_LAST_HEADER (256 * MIB)

static const struct file_type sevenzip_type = {"7z", "application/x-7z-compressed"};

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "7z\xBC\xAF\x27\x1C\0") &&
                   crc32(0, head + AT_LAST_OFFSET, HEADER_SIZE - AT_LAST_OFFSET) ==
                       load_le32(head + AT_OWN_CRC)
               ? &sevenzip_type
               : NULL;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint64_t offset = view_le(view, AT_LAST_OFFSET, 8);
    uint64_t size = view_le(view, AT_LAST_SIZE, 8);
    if (view->size < HEADER_SIZE || size > MOST_LAST_HEADER || offset > INT64_MAX)
        return;
    uint64_t end = HEADER_SIZE + offset + size;
    if (view_crc32(view, end - size, size) == view_le(view, AT_LAST_CRC, 4))
        measure_whole(view, result, end, end);
    else
        measure_broken(view, result, measure_until_foreign(view, HEADER_SIZE, end), HEADER_SIZE);
}

const struct carver sevenzip_carver = {
    .family = "7z",
    FIRST_BYTES("7"),
    .extensions = "7z ",
    .is_host = true,
    .recognise = recognise,
    .measure = measure,
};
