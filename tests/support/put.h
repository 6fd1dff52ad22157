/* Writes the parts of a file into a buffer, which belongs to the bench. */
#ifndef TESTS_SUPPORT_PUT_H
#define TESTS_SUPPORT_PUT_H

#include "tests/support/bench.h"

#define PUT(buffer, literal) buffer_append(&bench, buffer, literal, sizeof(literal) - 1)
void put_le(struct buffer *buffer, uint64_t value, size_t size);
void put_be(struct buffer *buffer, uint64_t value, size_t size);
void put_all(struct buffer *buffer, struct buffer more);
void put_noise(struct buffer *buffer, size_t size, uint64_t seed);
void pad_to_sector(struct buffer *buffer);
/* Fills the buffer with zeros up to `offset`, and returns it. */
struct buffer *put_from(struct buffer *file, size_t offset);

enum {
    ASCII = 2,
    LONG = 4,
    UNDEFINED = 7
};

/* Of a TIFF directory. A field without a type is one LONG. */
struct tiff_field {
    uint16_t tag;
    uint32_t value;
    uint16_t type;
    uint32_t count;
};

#define PUT_DIRECTORY(file, next, ...) put_directory(file, next, (struct tiff_field[]){__VA_ARGS__, {0}})
void put_directory(struct buffer *file, uint32_t next, const struct tiff_field *fields);

#endif
