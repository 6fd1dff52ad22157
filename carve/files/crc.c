#include "carve/files/crc.h"

#include "carve/files/carver.h"

/* A narrow CRC is kept in the high bits of 32, so that one routine serves every width. */
static const struct {
    unsigned spare_bits;
    uint32_t polynomial;
} kinds[] = {[CRC_8] = {24, 0x07}, [CRC_16] = {16, 0x8005}, [CRC_32] = {0, 0x04C11DB7}};

/* Row n holds the CRC of a byte followed by n zeros, which lets a round take eight bytes. */
static uint32_t tables[COUNT_OF(kinds)][8][256];

__attribute__((constructor)) static void fill_tables(void)
{
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        uint32_t polynomial = kinds[kind].polynomial << kinds[kind].spare_bits;
        for (uint32_t byte = 0; byte < 256; byte++) {
            uint32_t crc = byte << 24;
            for (size_t bit = 0; bit < 64; bit++) {
                crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
                tables[kind][bit / 8][byte] = crc;
            }
        }
    }
}

uint32_t crc_add(enum crc_kind kind, uint32_t crc, const uint8_t *bytes, size_t size)
{
    uint32_t(*table)[256] = tables[kind];
    crc <<= kinds[kind].spare_bits;
    for (; size >= 8; bytes += 8, size -= 8) {
        crc ^= load_be32(bytes);
        crc = table[7][crc >> 24] ^ table[6][crc >> 16 & 255] ^ table[5][crc >> 8 & 255] ^
              table[4][crc & 255] ^ table[3][bytes[4]] ^ table[2][bytes[5]] ^ table[1][bytes[6]] ^
              table[0][bytes[7]];
    }
    while (size--)
        crc = crc << 8 ^ table[0][crc >> 24 ^ *bytes++];
    return crc >> kinds[kind].spare_bits;
}

uint32_t crc_add_range(enum crc_kind kind, uint32_t crc, struct view *view, uint64_t from, uint64_t to)
{
    size_t count = 0;
    for (const uint8_t *bytes; (bytes = view_some_before(view, from, to, &count)); from += count)
        crc = crc_add(kind, crc, bytes, count);
    return crc;
}
