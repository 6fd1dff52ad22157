/* Sound, films and pictures whose payload is noise. */
#include "tests/support/forms.h"

#define ASF_FAMILY "\x26\xB2\x75\x8E\x66\xCF\x11\xA6\xD9\x00\xAA\x00\x62\xCE\x6C"
#define MXF_PACK "\x06\x0E\x2B\x34\x02\x05\x01\x01\x0D\x01\x02\x01\x01"

enum {
    PACKETS = 24,
    PACKET_SIZE = 500,
};

struct buffer build_wma(void)
{
    const size_t data = 30 + 104 + 78;
    const size_t index = data + 50 + (size_t)PACKETS * PACKET_SIZE;
    struct buffer file = {0};
    PUT(&file, "\x30" ASF_FAMILY);
    put_le(&file, data, 8);
    PUT(&file, "\2\0\0\0\1\2\xA1\xDC\xAB\x8C\x47\xA9\xCF\x11\x8E\xE4\x00\xC0\x0C\x20\x53\x65\x68");
    put_le(put_from(&file, 30 + 40), index + 56, 8);
    put_le(&file, TAKEN_ON_WINDOWS, 8);
    put_le(put_from(&file, 30 + 92), PACKET_SIZE, 4);
    put_le(&file, PACKET_SIZE, 4);
    PUT(put_from(&file, 30 + 104), "\x91\x07\xDC\xB7\xB7\xA9\xCF\x11\x8E\xE6\x00\xC0\x0C\x20\x53\x65");
    put_le(&file, 78, 8);
    PUT(&file, "\x40\x9E\x69\xF8\x4D\x5B\xCF\x11\xA8\xFD\x00\x80\x5F\x5C\x44\x2B");
    PUT(put_from(&file, data), "\x36" ASF_FAMILY);
    put_le(&file, index - data, 8);
    put_from(&file, data + 50);
    for (unsigned i = 0; i < PACKETS; i++) {
        PUT(&file, "\x82\0\0\x08\x5D");
        put_noise(&file, PACKET_SIZE - 5, i + 1);
    }
    PUT(&file, "\x90\x08\x00\x33\xB1\xE5\xCF\x11\x89\xF4\x00\xA0\xC9\x03\x49\xCB\x38");
    put_from(&file, index + 56);
    return file;
}

struct buffer build_mxf(void)
{
    struct buffer file = {0};
    PUT(&file, MXF_PACK "\2\4\0\x58");
    put_be(put_from(&file, 17 + 24), 17 + 88 + 29 + PACKETS * (20 + PACKET_SIZE), 8);
    PUT(put_from(&file, 17 + 88), "\x06\x0E\x2B\x34\x02\x53\x01\x01\x0D\x01\x01\x01\x01\x01\x2F\0\x0C");
    PUT(&file, "\x3B\x02\0\10\x07\xE5\3\4\5\6\10\0");
    for (unsigned i = 0; i < PACKETS; i++) {
        PUT(&file, "\x06\x0E\x2B\x34\x01\x02\x01\x01\x0D\x01\x03\x01\x15\x01\x05\x01\x83");
        put_be(&file, PACKET_SIZE, 3);
        put_noise(&file, PACKET_SIZE, i + 1);
    }
    PUT(&file, MXF_PACK "\4\4\0\x58");
    put_from(&file, file.count + 88);
    return file;
}

/* Speech, with a pause now and then. */
static struct buffer build_speech(const char *signature, uint8_t opening, size_t size)
{
    struct buffer file = {0};
    buffer_append(&bench, &file, signature, strlen(signature));
    for (unsigned i = 0; i < 300; i++) {
        if (i % 50 == 20)
            PUT(&file, "\x7C\x7C");
        put_le(&file, opening, 1);
        put_noise(&file, size - 1, i + 1);
    }
    return file;
}

struct buffer build_amr(void)
{
    return build_speech("#!AMR\n", 0x3C, 32);
}

struct buffer build_awb(void)
{
    return build_speech("#!AMR-WB\n", 0x44, 61);
}

#define PUT_BITS(file, ...) put_bits(file, (const char *const[]){__VA_ARGS__, NULL})

/* Digits in the order in which they are read, the lowest bit of a byte first. Zeros fill the last byte. */
static void put_bits(struct buffer *file, const char *const *fields)
{
    size_t position = 8 * file->count;
    for (; *fields; fields++)
        for (const char *digit = *fields; *digit; digit++)
            if (*digit != ' ') {
                put_from(file, position / 8 + 1)->at[position / 8] |=
                    (uint8_t)((*digit == '1') << position % 8);
                position++;
            }
}

/* No copies, one cluster, prefix codes, plain numbers, and two symbols of one bit each. */
#define BINARY_CODE "0 1 00 1 1111 1 0000 10 10 0 1"
#define SECTION_OF_9216_BYTES "10 00000000000001"

struct buffer build_bare_jxl(void)
{
    struct buffer file = {0};
    PUT(&file, "\xFF\x0A");
    PUT_BITS(&file, "1 11100 100 1 1"); /* 64 by 64 pixels, and every default */
    PUT_BITS(&file, "1 0");             /* a frame with every default, whose sections are in order */
    PUT_BITS(&file, SECTION_OF_9216_BYTES);
    size_t end = file.count + 9216;
    /* A quantiser and some defaults, then a tree of seven branches whose leaves are all zeros, and their
     * code. */
    PUT_BITS(&file, "1 00 00000000000 00 1 1 1", BINARY_CODE, "10 10 10 10 10 10 10",
             "00000000 00000000 00000000 00000000 00000000", BINARY_CODE);
    put_noise(put_from(&file, 32), end - 32, 8);
    return file;
}

struct buffer build_layered_jxl(void)
{
    struct buffer file = {0};
    PUT(&file, "\xFF\x0A");
    /* 64 by 64 pixels of 8 bits, with a colour profile of four bytes. */
    PUT_BITS(&file, "1 11100 100", "0 0 0 00 1 00 1 0 1 00 00 1", "10 1100", BINARY_CODE, "1011");
    for (unsigned i = 0; i < 2; i++) {
        /* A frame that is not the last. */
        PUT_BITS(&file, "0 00 0 00 00 110 010 00 0 00 0 00 0 00 1 00", "0");
        PUT_BITS(&file, SECTION_OF_9216_BYTES);
        put_noise(&file, 9216, 20 + i);
    }
    /* One with every default, which gives an order for its sections. */
    PUT_BITS(&file, "1 1", BINARY_CODE, "1 0");
    PUT_BITS(&file, SECTION_OF_9216_BYTES);
    put_noise(&file, 9216, 10);
    return file;
}

/* The codestream is cut inside its headers, and its last part does not give its size. */
struct buffer build_boxed_jxl(void)
{
    struct buffer stream = build_bare_jxl();
    struct buffer file = {0};
    PUT(&file, "\0\0\0\x0CJXL \r\n\x87\n\0\0\0\24ftypjxl \0\0\0\0jxl \0\0\0\17jxlp\0\0\0\0");
    buffer_append(&bench, &file, stream.at, 3);
    PUT(&file, "\0\0\0\72Exif\0\0\0\0II*\0\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0x132, 26, ASCII, 20});
    PUT(&file, "2021:03:04 05:06:08\0\0\0\0\0jxlp\x80\0\0\1");
    buffer_append(&bench, &file, stream.at + 3, stream.count - 3);
    return file;
}

/* Three channels of 40 rows. Each row is 100 pixels as they are, and a run of 20. */
static struct buffer build_photoshop(size_t version)
{
    struct buffer file = {0};
    PUT(&file, "8BPS");
    put_be(&file, version, 2);
    PUT(put_from(&file, 12), "\0\3\0\0\0\x28\0\0\0\x78\0\10\0\3\0\0\0\0");
    PUT(&file, "\0\0\0\72"
               "8BIM\4\x22\0\0\0\0\0\56II*\0\10\0\0\0");
    PUT_DIRECTORY(&file, 0, {0x132, 26, ASCII, 20});
    PUT(&file, "2021:03:04 05:06:08\0");
    put_be(&file, 0, 4 * version);
    put_be(&file, 1, 2);
    for (int row = 0; row < 120; row++)
        put_be(&file, 103, 2 * version);
    for (unsigned row = 0; row < 120; row++) {
        put_be(&file, 99, 1);
        put_noise(&file, 100, row + 1);
        PUT(&file, "\xED\x55");
    }
    return file;
}

struct buffer build_psd(void)
{
    return build_photoshop(1);
}

struct buffer build_psb(void)
{
    return build_photoshop(2);
}
