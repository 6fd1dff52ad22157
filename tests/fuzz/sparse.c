#include "tests/fuzz/sparse.h"

#define LARGEST_IMAGE (4 * MIB)

enum {
    NUMBER = 3,
    RECORD_HEAD = NUMBER + 1,
    LONGEST_RECORD = 256,
    /* Zeros next to a field stay in the record, where a mutation can reach them. */
    ZEROS_KEPT = 24,
};

static uint64_t load_number(const uint8_t *raw)
{
    return (load_le16(raw) | (uint64_t)raw[2] << 16) % LARGEST_IMAGE;
}

static void append_number(struct buffer *input, uint64_t number)
{
    uint8_t raw[4];
    store_le32(raw, number);
    buffer_append(&bench, input, raw, NUMBER);
}

struct buffer sparse_encode(const struct image *image)
{
    REQUIRE(image->size <= LARGEST_IMAGE);
    struct buffer input = {0};
    append_number(&input, image->size - 1);
    for (uint64_t at = 0, length; at < image->size; at += MAX(length, 1)) {
        uint64_t most = image->at[at] ? MIN(LONGEST_RECORD, image->size - at) : 0;
        size_t zeros = 0;
        for (length = 0; length < most && zeros < ZEROS_KEPT; length++)
            zeros = image->at[at + length] ? 0 : zeros + 1;
        if (!length)
            continue;
        append_number(&input, at);
        buffer_append(&bench, &input, &(uint8_t){(uint8_t)(length - 1)}, 1);
        buffer_append(&bench, &input, image->at + at, length);
    }
    return input;
}

struct image *sparse_decode(const uint8_t *bytes, size_t size)
{
    struct image *image = image_new();
    image_resize(image, size < NUMBER ? 1 : load_number(bytes) + 1);
    for (size_t at = NUMBER, length; at + RECORD_HEAD < size; at += RECORD_HEAD + length) {
        uint64_t offset = load_number(bytes + at);
        length = MIN(bytes[at + NUMBER] + (size_t)1, size - at - RECORD_HEAD);
        if (offset < image->size)
            memcpy(image->at + offset, bytes + at + RECORD_HEAD, MIN(length, image->size - offset));
    }
    return image;
}
