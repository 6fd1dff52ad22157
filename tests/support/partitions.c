/* MBR and GPT partition tables around volumes that are already built. */
#include <zlib.h>

#include "tests/support/build.h"

enum {
    MBR_ENTRIES = 446,
    TYPE_EXTENDED = 0x0F,
    TYPE_PROTECTIVE = 0xEE,
    GPT_ENTRIES = 128,
    GPT_ENTRY = 128,
    GPT_ARRAY_SECTORS = 32,
    GPT_HEADER = 92,
};

static uint8_t type_of(const struct built *volume)
{
    if (volume->bitmap)
        return 0x07;
    /* 0xDA is data with no file system that the table knows. */
    return volume->bits == 32 ? 0x0C : volume->bits == 16 ? 0x0E : volume->bits == 12 ? 0x01 : 0xDA;
}

static void put_entry(uint8_t *sector, size_t index, uint8_t type, uint64_t offset, uint64_t length)
{
    /* The highest cylinder, head and sector say that only the linear addresses count. */
    const uint8_t start[8] = {0, 0xFE, 0xFF, 0xFF, type, 0xFE, 0xFF, 0xFF};
    uint8_t *entry = memcpy(sector + MBR_ENTRIES + 16 * index, start, sizeof start);
    store_le32(entry + 8, offset / SECTOR);
    store_le32(entry + 12, length / SECTOR);
    store_le16(sector + 510, 0xAA55);
}

/* Each logical partition has its own table in the sector before it. */
static void write_logicals(struct built *const *volumes, uint8_t *mbr, size_t index)
{
    uint64_t start = volumes[0]->offset - SECTOR;
    for (; *volumes; volumes++) {
        const struct built *volume = volumes[0];
        const struct built *next = volumes[1];
        uint8_t *table = memset(mbr + volume->offset - SECTOR, 0, SECTOR);
        put_entry(table, 0, type_of(volume), SECTOR, volume->length);
        if (next)
            put_entry(table, 1, 0x05, next->offset - SECTOR - start, next->length + SECTOR);
        else
            put_entry(mbr, index, TYPE_EXTENDED, start, volume->offset + volume->length - start);
    }
}

void write_mbr(struct built *const *volumes, size_t primaries)
{
    uint8_t *mbr = memset(volumes[0]->image->at, 0, SECTOR);
    store_le32(mbr + 440, 0x5A17C0DE);
    size_t index = 0;
    for (; volumes[index] && index < primaries; index++)
        put_entry(mbr, index, type_of(volumes[index]), volumes[index]->offset, volumes[index]->length);
    if (volumes[index])
        write_logicals(volumes + index, mbr, index);
}

static void write_gpt_copy(const struct image *image, const uint8_t *array, bool backup)
{
    static const uint8_t opening[] = {'E', 'F', 'I', ' ', 'P', 'A', 'R', 'T', 0, 0, 1, 0, GPT_HEADER};
    uint64_t last = image->size / SECTOR - 1;
    uint64_t array_at = backup ? last - GPT_ARRAY_SECTORS : 2;
    uint8_t *header = memset(image->at + (backup ? last : 1) * SECTOR, 0, SECTOR);
    memcpy(image->at + array_at * SECTOR, array, GPT_ARRAY_SECTORS * SECTOR);
    memcpy(header, opening, sizeof opening);
    store_le64(header + 24, backup ? last : 1);
    store_le64(header + 32, backup ? 1 : last);
    store_le64(header + 40, 2 + GPT_ARRAY_SECTORS);
    store_le64(header + 48, last - 1 - GPT_ARRAY_SECTORS);
    roll_bytes(&(struct dice){last}, header + 56, 16);
    store_le64(header + 72, array_at);
    store_le32(header + 80, GPT_ENTRIES);
    store_le32(header + 84, GPT_ENTRY);
    store_le32(header + 88, crc32(0, array, GPT_ENTRIES * GPT_ENTRY));
    store_le32(header + 16, crc32(0, header, GPT_HEADER));
}

void write_gpt(struct built *const *volumes)
{
    static const uint8_t basic_data[16] = {0xA2, 0xA0, 0xD0, 0xEB, 0xE5, 0xB9, 0x33, 0x44,
                                           0x87, 0xC0, 0x68, 0xB6, 0xB7, 0x26, 0x99, 0xC7};
    struct image *image = volumes[0]->image;
    image_resize(image, image->size + (GPT_ARRAY_SECTORS + 1) * SECTOR);
    uint8_t *array = pool_alloc(&bench, GPT_ENTRIES, GPT_ENTRY);
    for (size_t i = 0; volumes[i]; i++) {
        uint8_t *entry = memcpy(array + i * GPT_ENTRY, basic_data, sizeof basic_data);
        roll_bytes(&(struct dice){i}, entry + 16, 16);
        store_le64(entry + 32, volumes[i]->offset / SECTOR);
        store_le64(entry + 40, (volumes[i]->offset + volumes[i]->length) / SECTOR - 1);
    }
    put_entry(memset(image->at, 0, SECTOR), 0, TYPE_PROTECTIVE, SECTOR, image->size - SECTOR);
    write_gpt_copy(image, array, false);
    write_gpt_copy(image, array, true);
}
