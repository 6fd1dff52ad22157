#include "tests/support/put.h"

void put_le(struct buffer *buffer, uint64_t value, size_t size)
{
    uint8_t raw[8];
    store_le64(raw, value);
    buffer_append(&bench, buffer, raw, size);
}

void put_be(struct buffer *buffer, uint64_t value, size_t size)
{
    put_le(buffer, __builtin_bswap64(value) >> (64 - 8 * size), size);
}

void put_all(struct buffer *buffer, struct buffer more)
{
    buffer_append(&bench, buffer, more.at, more.count);
}

void put_noise(struct buffer *buffer, size_t size, uint64_t seed)
{
    roll_bytes(&(struct dice){seed}, buffer_append(&bench, buffer, NULL, size), size);
}

void pad_to_sector(struct buffer *buffer)
{
    buffer_append(&bench, buffer, NULL, round_up(buffer->count, SECTOR) - buffer->count);
}

void put_directory(struct buffer *file, uint32_t next, const struct tiff_field *fields)
{
    size_t count = 0;
    while (fields[count].tag)
        count++;
    put_le(file, count, 2);
    for (; fields->tag; fields++) {
        put_le(file, fields->tag, 2);
        put_le(file, fields->type ? fields->type : LONG, 2);
        put_le(file, fields->type ? fields->count : 1, 4);
        put_le(file, fields->value, 4);
    }
    put_le(file, next, 4);
}

struct buffer *put_from(struct buffer *file, size_t offset)
{
    REQUIRE(file->count <= offset);
    buffer_append(&bench, file, NULL, offset - file->count);
    return file;
}
