/* FAT12, FAT16 and FAT32, after Microsoft's specification. */
#include <ctype.h>

#include "tests/support/layout.h"

enum {
    RECORD = 32,
    SHORT_NAME = 11,
    LONG_PART = 13,
    ROOT_RECORDS = 512,
    ERASED = 0xE5,
    IS_LABEL = 0x08,
    IS_LONG = 0x0F,
    IS_FOLDER = 0x10,
    IS_ARCHIVE = 0x20,
    FIXED_DISK = 0xF8,
};

/* Fills the 11 bytes from `name`, and tells whether more than letter case was lost. */
static bool shorten(const char *name, uint8_t *out)
{
    const char *dot = strrchr(name + 1, '.');
    bool lossy = false;
    size_t used = 0;
    memset(out, ' ', SHORT_NAME);
    for (const char *at = name; *at; at++) {
        bool allowed = (uint8_t)*at < 0x80 && (isalnum((uint8_t)*at) || strchr("#$%&'()-@^_{}~!", *at));
        if (at == dot)
            used = 8;
        else if (allowed && used < (dot && at > dot ? SHORT_NAME : 8))
            out[used++] = (uint8_t)toupper((uint8_t)*at);
        else
            lossy = true;
    }
    return lossy;
}

static size_t long_records(const struct node *node)
{
    uint8_t alias[SHORT_NAME];
    uint16_t units[256];
    if (!shorten(node->name, alias) && !strpbrk(node->name, "abcdefghijklmnopqrstuvwxyz"))
        return 0;
    return divide_up(name_in_utf16(node->name, units), LONG_PART);
}

/* `number` is unique in the folder. */
static void make_alias(const char *name, size_t number, uint8_t *alias)
{
    if (!shorten(name, alias))
        return;
    char tail[24];
    size_t length = (size_t)snprintf(tail, sizeof tail, "~%zu", number);
    size_t stem = 0;
    while (stem < 8 - length && alias[stem] != ' ')
        stem++;
    memcpy(alias + stem, tail, length);
}

void fat_set_start(uint8_t *entry, uint32_t cluster)
{
    store_le16(entry + 20, cluster >> 16);
    store_le16(entry + 26, cluster);
}

static void describe(uint8_t *record, const struct node *node)
{
    uint32_t stamp = dos_stamp(node->modified);
    record[11] = node->folder ? IS_FOLDER : IS_ARCHIVE;
    store_le32(record + 14, stamp);
    store_le16(record + 18, stamp >> 16);
    store_le32(record + 22, stamp);
    /* A '..' entry says 0 for the root, even on FAT32. */
    fat_set_start(record, node->units.count && node->parent ? node->units.at[0] : 0);
    store_le32(record + 28, node->size);
}

static void write_long_name(const struct built *built, size_t *slot, struct node *node, const uint8_t *alias)
{
    static const uint8_t places[LONG_PART] = {1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30};
    uint8_t checksum = 0;
    for (size_t i = 0; i < SHORT_NAME; i++)
        checksum = (uint8_t)((checksum >> 1 | checksum << 7) + alias[i]);
    uint16_t units[256];
    size_t length = name_in_utf16(node->name, units);
    for (size_t parts = long_records(node), part = parts; part; part--) {
        uint8_t record[RECORD] = {[11] = IS_LONG, [13] = checksum};
        record[0] = node->deleted ? ERASED : (uint8_t)(part | (part == parts ? 0x40 : 0));
        for (size_t i = 0, at = (part - 1) * LONG_PART; i < LONG_PART; i++, at++)
            store_le16(record + places[i], at < length ? units[at] : at == length ? 0 : 0xFFFF);
        layout_record(built, node->parent, slot, node, record);
    }
}

static void write_child(const struct built *built, size_t *slot, struct node *node, size_t number)
{
    static const uint8_t empty_slot[RECORD] = "\xE5          \x20";
    while (*slot < node->slot)
        layout_record(built, node->parent, slot, NULL, empty_slot);
    uint8_t record[RECORD] = {0};
    make_alias(node->name, number, record);
    describe(record, node);
    write_long_name(built, slot, node, record);
    if (node->deleted)
        record[0] = ERASED;
    /* With no long name, nothing gives the first letter back. */
    if (node->deleted && !long_records(node) && node->fate < FATE_NAMELESS)
        set_fate(node, FATE_NAMELESS);
    layout_record(built, node->parent, slot, node, record);
}

static void pad_label(uint8_t *out, const char *label)
{
    memset(out, ' ', SHORT_NAME);
    memcpy(out, label, strnlen(label, SHORT_NAME));
}

static void write_folder(const struct built *built, const struct node *folder, const char *label)
{
    size_t slot = 0;
    uint8_t record[RECORD] = {[11] = IS_LABEL};
    wipe_node(built, folder, ZEROS);
    for (size_t dots = 1; folder->parent && dots <= 2; dots++) {
        pad_label(record, dots == 1 ? "." : "..");
        describe(record, dots == 1 ? folder : folder->parent);
        layout_record(built, folder, &slot, NULL, record);
    }
    if (!folder->parent && label) {
        pad_label(record, label);
        layout_record(built, folder, &slot, NULL, record);
    }
    for (size_t i = 0; i < folder->children.count; i++)
        write_child(built, &slot, folder->children.at[i], i + 1);
    REQUIRE(folder->units.count || slot <= ROOT_RECORDS);
}

static size_t folder_size(const struct node *folder)
{
    size_t slots = folder->parent ? 2 : 1;
    EACH_OF (child, &folder->children)
        slots = MAX(slots, child->slot) + long_records(child) + 1;
    return slots * RECORD;
}

static void write_fat32_extras(const struct built *built, uint8_t *boot)
{
    store_le32(boot + 36, built->table_size / built->sector);
    store_le32(boot + 44, built->model->root->units.at[0]);
    store_le16(boot + 48, 1);
    store_le16(boot + 50, (built->backup - built->offset) / built->sector);
    uint32_t unused = 0;
    for (uint32_t cluster = 2; cluster < built->unit_end; cluster++)
        unused += !table_get(built, 0, cluster);
    uint8_t *info = boot + built->sector;
    store_le32(info, 0x41615252);
    store_le32(info + 484, 0x61417272);
    store_le32(info + 488, unused);
    store_le32(info + 492, built->next_unit - 1);
    store_le32(info + 508, 0xAA550000);
    memcpy(built->image->at + built->backup, boot, (size_t)2 * built->sector);
}

static void write_boot(const struct built *built, const char *label)
{
    static const uint8_t opening[] = "\xEB\x3C\x90MSWIN4.1";
    bool wide = built->bits == 32;
    uint8_t *boot = built->image->at + built->offset;
    uint64_t sectors = built->length / built->sector;
    memcpy(boot, opening, sizeof opening - 1);
    boot[1] = wide ? 0x58 : 0x3C;
    store_le16(boot + 11, built->sector);
    boot[13] = (uint8_t)(built->unit / built->sector);
    store_le16(boot + 14, (built->table - built->offset) / built->sector);
    boot[16] = (uint8_t)built->tables;
    store_le16(boot + 17, wide ? 0 : ROOT_RECORDS);
    if (wide || sectors > UINT16_MAX)
        store_le32(boot + 32, sectors);
    else
        store_le16(boot + 19, sectors);
    boot[21] = FIXED_DISK;
    store_le16(boot + 22, wide ? 0 : built->table_size / built->sector);
    store_le16(boot + 24, 32);
    store_le16(boot + 26, 64);
    store_le32(boot + 28, built->offset / built->sector);
    uint8_t *extended = boot + (wide ? 64 : 36);
    extended[0] = 0x80;
    extended[2] = 0x29;
    store_le32(extended + 3, roll(&built->model->dice, 1, UINT32_MAX));
    pad_label(extended + 7, label ? label : "NO NAME");
    memcpy(memset(extended + 18, ' ', 8), TEXT("FAT%u", built->bits), sizeof "FAT32" - 1);
    store_le16(boot + 510, 0xAA55);
    if (wide)
        write_fat32_extras(built, boot);
}

static struct built *format(struct model *model, const struct plan *plan)
{
    struct built *built = layout_begin(model, plan, "fat");
    built->bits = OR_ELSE(plan->bits, 16);
    bool wide = built->bits == 32;
    uint32_t clusters = OR_ELSE(plan->units, built->bits == 12 ? 2000 : wide ? 65600 : 4200);
    built->tables = OR_ELSE(plan->tables, 2);
    built->table = built->offset + (uint64_t)(wide ? 32 : 1) * built->sector;
    built->table_size = round_up(divide_up((uint64_t)(clusters + 2) * built->bits, 8), built->sector);
    built->heap = built->table + built->tables * built->table_size;
    built->backup = wide ? built->offset + UINT64_C(6) * built->sector : 0;
    if (!wide) {
        built->fixed_root = built->heap;
        built->heap += (uint64_t)ROOT_RECORDS * RECORD;
    }
    built->first_unit = built->next_unit = 2;
    layout_measure(built, clusters);
    image_wipe(built->image, built->offset, built->heap - built->offset, ZEROS);
    table_set(built, 0, 0xFFFFFF00 | FIXED_DISK);
    table_set(built, 1, CHAIN_END);
    return built;
}

struct built *build_fat(struct model *model, struct plan plan)
{
    struct built *built = format(model, &plan);
    EACH_OF (node, &model->nodes) {
        if (node->stored)
            built->format = "fat-sl";
        else if (node->parent || !built->fixed_root)
            node->wanted = divide_up(node->folder ? folder_size(node) : node->size, built->unit);
    }
    layout_place(built, &model->nodes);
    EACH_OF (node, &model->nodes) {
        if (node->folder)
            write_folder(built, node, plan.label);
        else if (!node->stored)
            layout_write(built, node, 0, node->content, node->size);
        if (!node->deleted)
            layout_chain(built, node);
    }
    write_boot(built, plan.label);
    return built;
}
