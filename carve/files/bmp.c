/* BMP: two letters of signature, so the header's fields must agree with one another. */
#include "carve/files/carver.h"

enum {
    FILE_SIZE = 2,
    PIXEL_OFFSET = 10,
    INFO = 14,
    CORE_INFO_SIZE = 12,
    V5_INFO_SIZE = 124,
    COMPRESSION = 30,
    PACKED_SIZE = 34,
    PROFILE_OFFSET = INFO + 112,
    PROFILE_SIZE = INFO + 116,
    PLAIN = 0,
    BIT_FIELDS = 3,
    ALPHA_BIT_FIELDS = 6,
    MOST_SIDE = 1 << 20,
    MOST_PADDING = 1024,
};

static const struct file_type bmp_type = {"bmp", "image/bmp"};

/* Where the pixels end, or 0 if the header is none. */
static uint64_t pixels_end(const uint8_t *head)
{
    uint32_t info_size = load_le32(head + INFO);
    bool core = info_size == CORE_INFO_SIZE;
    int64_t width = core ? load_le16(head + 18) : (int32_t)load_le32(head + 18);
    int64_t height = core ? load_le16(head + 20) : (int32_t)load_le32(head + 22);
    const uint8_t *planes = head + (core ? 22 : 26);
    uint64_t depth = load_le16(planes + 2);
    uint32_t compression = core ? PLAIN : load_le32(head + COMPRESSION);
    uint64_t start = load_le32(head + PIXEL_OFFSET);
    height = MAX(height, -height);
    if ((!core && (info_size < 40 || info_size > V5_INFO_SIZE || info_size % 4)) || load_le16(planes) != 1 ||
        width < 1 || width > MOST_SIDE || height < 1 || height > MOST_SIDE ||
        compression > ALPHA_BIT_FIELDS || start < INFO + info_size || start > MIB)
        return 0;
    if (compression != PLAIN && compression != BIT_FIELDS && compression != ALPHA_BIT_FIELDS)
        return load_le32(head + PACKED_SIZE) ? start + load_le32(head + PACKED_SIZE)
                                             : load_le32(head + FILE_SIZE);
    if (depth > 64 || (!is_power_of_two(depth) && depth != 24))
        return 0;
    return start + divide_up((uint64_t)width * depth, 32) * 4 * (uint64_t)height;
}

static const struct file_type *recognise(const uint8_t *head)
{
    return OPENS(head, "BM") && pixels_end(head) ? &bmp_type : NULL;
}

static void measure(struct view *view, bool thorough, struct measure *result)
{
    (void)thorough;
    uint8_t head[SECTOR];
    view_copy(view, 0, head, sizeof head);
    uint64_t start = load_le32(head + PIXEL_OFFSET);
    uint64_t end = pixels_end(head);
    if (end <= start || view->size <= start)
        return;
    if (load_le32(head + INFO) == V5_INFO_SIZE && load_le32(head + PROFILE_SIZE))
        end = MAX(end, (uint64_t)INFO + load_le32(head + PROFILE_OFFSET) + load_le32(head + PROFILE_SIZE));
    /* Writers get the size field wrong in many ways. It is believed where it only adds padding. */
    uint64_t declared = load_le32(head + FILE_SIZE);
    if (declared > end && declared - end <= MOST_PADDING && declared <= view->size)
        end = declared;
    measure_whole(view, result, end, start);
}

const struct carver bmp_carver = {
    .family = "bmp",
    FIRST_BYTES("B"),
    .extensions = "bmp ",
    .recognise = recognise,
    .measure = measure,
};
