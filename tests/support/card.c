#include "tests/support/card.h"

#define FOREIGN_SIZE (256 * KIB)

enum {
    FAT32_FLAGS = 40,
    ONE_TABLE = 0x80,
    TYPE_LINUX = 0x83,
};

static void fill_folder(struct model *model, const char *folder)
{
    struct dice *dice = &model->dice;
    add_folder(model, folder)->pieces = (unsigned)roll(dice, 1, 2);
    for (unsigned number = 1, last = (unsigned)roll(dice, 8, 18); number <= last; number++) {
        bool recording = number > 2 && roll(dice, 0, 3) == 0;
        struct node *file =
            recording ? add_file(model, TEXT("%s/REC_%04u.RAW", folder, number), roll(dice, 1, 24000))
                      : add_photo(model, TEXT("%s/IMG_%04u.JPG", folder, number));
        file->pieces = (unsigned)roll(dice, 1, recording ? 6 : 3);
        file->gap = roll(dice, 0, 5) == 0;
        file->deleted = number > 2 && file->pieces == 1 && roll(dice, 0, 3) == 0;
        if (file->deleted)
            file->fate = FATE_OPEN;
    }
}

struct model *camera_card(uint64_t seed)
{
    struct model *model = model_new(seed);
    fill_folder(model, "DCIM/100CANON");
    fill_folder(model, "DCIM/101CANON");
    add_file(model, "MISC/M0100.CTG", 700);
    add_file(model, "MISC/EMPTY.LOG", 0);
    return model;
}

void table_take_from(const struct built *built, unsigned copy, const struct built *earlier)
{
    REQUIRE(earlier->table_size == built->table_size);
    memcpy(built->image->at + built->table + copy * built->table_size, earlier->image->at + earlier->table,
           built->table_size);
}

void fat_unmirror(const struct built *built, unsigned active)
{
    store_le16(built->image->at + built->offset + FAT32_FLAGS, ONE_TABLE | active);
    store_le16(built->image->at + built->backup + FAT32_FLAGS, ONE_TABLE | active);
}

void exfat_add_chain(const struct built *built, const struct ranges *extents)
{
    EACH (extent, extents) {
        image_wipe(built->image, unit_offset(built, (uint32_t)extent->start), SECTOR, NOISE);
        for (uint32_t cluster = (uint32_t)extent->start; cluster < extent->end; cluster++) {
            table_set(built, cluster, cluster + 1);
            exfat_mark(built, cluster, true);
        }
        table_set(built, (uint32_t)extent->end - 1,
                  extent < LAST(extents) ? (uint32_t)extent[1].start : CHAIN_END);
    }
}

/* A swap area is the simplest volume that libblkid knows. */
struct range add_foreign_partition(struct image *image, size_t entry)
{
    enum {
        HEADER_AT = 1024,
        PAGE = 4096
    };
    static const char magic[10] = "SWAPSPACE2";
    uint64_t start = round_up(image->size, 64 * KIB);
    image_resize(image, start + FOREIGN_SIZE);
    store_le32(image->at + start + HEADER_AT, 1);
    store_le32(image->at + start + HEADER_AT + 4, FOREIGN_SIZE / PAGE - 1);
    memcpy(image->at + start + PAGE - sizeof magic, magic, sizeof magic);
    image_wipe(image, start + PAGE, FOREIGN_SIZE - PAGE, NOISE);
    uint8_t *raw = image->at + MBR_ENTRY_AT(entry);
    raw[4] = TYPE_LINUX;
    store_le32(raw + 8, start / SECTOR);
    store_le32(raw + 12, FOREIGN_SIZE / SECTOR);
    return (struct range){start, image->size};
}

void add_boot_loader(struct image *image)
{
    image_wipe(image, 0, BOOT_LOADER_SIZE, NOISE);
    image_wipe(image, SECTOR, 16 * KIB, NOISE);
}
