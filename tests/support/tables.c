#include "tests/support/tables.h"

#include <blkid.h>
#include <zlib.h>

enum {
    HEADER_SIZE = 92,
};

uint8_t *put_table_entry(uint8_t *sector, size_t index, uint8_t type, uint64_t first, uint64_t count)
{
    uint8_t *entry = memset(sector + 446 + 16 * index, 0, 16);
    entry[4] = type;
    store_le32(entry + 8, first);
    store_le32(entry + 12, count);
    store_le16(sector + 510, 0xAA55);
    return entry;
}

static void put_gpt_copy(const struct image *image, const struct gpt_plan *plan, const uint8_t *array,
                         bool backup)
{
    static const uint8_t opening[] = {'E', 'F', 'I', ' ', 'P', 'A', 'R', 'T', 0, 0, 1, 0, HEADER_SIZE};
    uint32_t size = plan->entry_count * plan->entry_size;
    uint64_t last = plan->sectors - 1;
    uint64_t last_array = last - divide_up(size, plan->unit);
    uint64_t own_array = backup ? last_array : plan->array;
    uint8_t *header = memset(image->at + (backup ? last : 1) * plan->unit, 0, plan->unit);
    memcpy(image->at + own_array * plan->unit, array, size);
    memcpy(header, opening, sizeof opening);
    store_le64(header + 24, backup ? last : 1);
    store_le64(header + 32, backup ? 1 : last);
    store_le64(header + 40, plan->first_usable);
    store_le64(header + 48, last_array - 1);
    roll_bytes(&(struct dice){last}, header + 56, 16);
    store_le64(header + 72, own_array);
    store_le32(header + 80, plan->entry_count);
    store_le32(header + 84, plan->entry_size);
    store_le32(header + 88, crc32(0, array, size));
    store_le32(header + 16, crc32(0, header, HEADER_SIZE));
}

void put_gpt(const struct image *image, struct gpt_plan plan, const struct span *spans, size_t count)
{
    static const uint8_t types[2][16] = {
        {0xA2, 0xA0, 0xD0, 0xEB, 0xE5, 0xB9, 0x33, 0x44, 0x87, 0xC0, 0x68, 0xB6, 0xB7, 0x26, 0x99, 0xC7},
        {0xAF, 0x3D, 0xC6, 0x0F, 0x83, 0x84, 0x72, 0x47, 0x8E, 0x79, 0x3D, 0x69, 0xD8, 0x47, 0x7D, 0xE4},
    };
    plan.unit = plan.unit ? plan.unit : SECTOR;
    plan.sectors = plan.sectors ? plan.sectors : image->size / plan.unit;
    plan.array = plan.array ? plan.array : 2;
    plan.entry_count = plan.entry_count ? plan.entry_count : 128;
    plan.entry_size = plan.entry_size ? plan.entry_size : 128;
    plan.first_usable = MAX(plan.first_usable,
                            plan.array + divide_up((uint64_t)plan.entry_count * plan.entry_size, plan.unit));
    uint8_t *array = pool_alloc(&bench, plan.entry_count, plan.entry_size);
    for (size_t i = 0; i < count; i++) {
        if (!spans[i].length)
            continue;
        uint8_t *entry = memcpy(array + i * plan.entry_size, types[spans[i].type == 0x83], 16);
        roll_bytes(&(struct dice){i}, entry + 16, 16);
        store_le64(entry + 32, spans[i].offset / plan.unit);
        store_le64(entry + 40, (spans[i].offset + spans[i].length) / plan.unit - 1);
        store_le16(entry + 56, 'A' + i);
    }
    memset(image->at + 446, 0, 64);
    put_table_entry(image->at, 0, 0xEE, 1, plan.sectors - 1);
    put_gpt_copy(image, &plan, array, false);
    put_gpt_copy(image, &plan, array, true);
}

void put_swap(const struct image *image, uint64_t offset)
{
    static const char signature[10] = "SWAPSPACE2";
    store_le32(image->at + offset + 1024, 1);
    store_le32(image->at + offset + 1028, 100);
    memcpy(image->at + offset + 4 * KIB - sizeof signature, signature, sizeof signature);
}

void put_iso(const struct image *image)
{
    static const uint8_t primary[] = {1, 'C', 'D', '0', '0', '1', 1};
    static const uint8_t last[] = {0xFF, 'C', 'D', '0', '0', '1', 1};
    memcpy(image->at + 32 * KIB, primary, sizeof primary);
    memcpy(image->at + 34 * KIB, last, sizeof last);
}

const char *blkid_listing(const struct image *image, uint64_t unit)
{
    blkid_probe probe = blkid_new_probe_from_filename(image->path);
    REQUIRE(probe && blkid_probe_set_sectorsize(probe, (unsigned)unit) == 0);
    blkid_partlist list = blkid_probe_get_partitions(probe);
    const char *text = "";
    for (int i = 0; list && i < blkid_partlist_numof_partitions(list); i++) {
        blkid_partition partition = blkid_partlist_get_partition(list, i);
        if (!blkid_partition_is_extended(partition))
            text = TEXT("%s%d %" PRIu64 " %" PRIu64 "\n", text, blkid_partition_get_partno(partition),
                        (uint64_t)blkid_partition_get_start(partition) * SECTOR,
                        (uint64_t)blkid_partition_get_size(partition) * SECTOR);
    }
    blkid_free_probe(probe);
    return text;
}
