/* exFAT, after Microsoft's specification. */
#include "tests/support/layout.h"

enum {
    RECORD = 32,
    NAME_PART = 15,
    REGION_SECTORS = 12,
    IN_USE = 0x80,
    TYPE_BITMAP = 0x81,
    TYPE_UPCASE = 0x82,
    TYPE_LABEL = 0x83,
    TYPE_FILE = 0x85,
    TYPE_STREAM = 0xC0,
    TYPE_NAME = 0xC1,
    TYPE_VENDOR = 0xE0,
    LAST_FOLDED = 0x44F,
};

/* The volume's own table: Latin-1, Greek and Cyrillic letters. */
static uint16_t upper(uint16_t unit)
{
    bool folds = (unit >= 'a' && unit <= 'z') || (unit >= 0xE0 && unit <= 0xFE && unit != 0xF7) ||
                 (unit >= 0x3B1 && unit <= 0x3C9 && unit != 0x3C2) || (unit >= 0x430 && unit <= LAST_FOLDED);
    return folds ? (uint16_t)(unit - 0x20) : unit;
}

static uint32_t sum32(uint32_t sum, uint8_t byte)
{
    return (sum >> 1 | sum << 31) + byte;
}

static uint16_t sum16(uint16_t sum, uint8_t byte)
{
    return (uint16_t)((uint16_t)(sum >> 1 | sum << 15) + byte);
}

/* After the last letter, one run stands for all the units that map to themselves. */
static struct node *make_upcase(struct model *model)
{
    struct node *node = model_node(model, "up-case table", (size_t)2 * (LAST_FOLDED + 3));
    uint8_t *at = node->content;
    for (unsigned unit = 0; unit <= LAST_FOLDED; unit++, at += 2)
        store_le16(at, upper((uint16_t)unit));
    store_le16(at, 0xFFFF);
    store_le16(at + 2, 0xFFFF - LAST_FOLDED);
    return node;
}

void exfat_mark(const struct built *built, uint32_t cluster, bool used)
{
    uint8_t *byte = built->image->at + node_offset(built, built->bitmap, (cluster - 2) / 8);
    unsigned bit = 1U << (cluster - 2) % 8;
    *byte = (uint8_t)(used ? *byte | bit : *byte & ~bit);
}

void reseal_set(const struct built *built, const struct node *node)
{
    uint16_t sum = 0;
    for (size_t i = 0; i < node->entries.count * RECORD; i++)
        if (i != 2 && i != 3)
            sum = sum16(sum, built->image->at[node->entries.at[i / RECORD] + i % RECORD]);
    store_le16(node_entry(built, node) + 2, sum);
}

void reseal_boot(const struct built *built, uint64_t region)
{
    uint8_t *boot = built->image->at + region;
    size_t covered = (size_t)(REGION_SECTORS - 1) * built->sector;
    uint32_t sum = 0;
    for (size_t i = 0; i < covered; i++)
        if (i != 106 && i != 107 && i != 112)
            sum = sum32(sum, boot[i]);
    for (size_t i = 0; i < built->sector; i += 4)
        store_le32(boot + covered + i, sum);
}

static bool has_chain(const struct node *node)
{
    return !node->parent || node->chained || (node->pieces > 1 && node->wanted > 1);
}

static size_t set_records(const struct node *node)
{
    uint16_t units[256];
    return 2 + divide_up(name_in_utf16(node->name, units), NAME_PART) + node->vendor_entry;
}

static void write_set(const struct built *built, size_t *slot, struct node *node)
{
    uint8_t set[20][RECORD] = {{TYPE_FILE}, {TYPE_STREAM}};
    size_t records = set_records(node);
    set[0][1] = (uint8_t)(records - 1);
    set[0][4] = node->folder ? 0x10 : 0x20;
    for (size_t i = 0; i < 3; i++) {
        store_le32(set[0] + 8 + 4 * i, dos_stamp(node->modified + INT64_C(900) * node->utc_offset));
        set[0][22 + i] = (uint8_t)(0x80 | (unsigned)node->utc_offset);
    }
    uint16_t units[256];
    size_t length = name_in_utf16(node->name, units);
    uint16_t hash = 0;
    for (size_t i = 0; i < length; i++) {
        hash = sum16(sum16(hash, (uint8_t)upper(units[i])), (uint8_t)(upper(units[i]) >> 8));
        set[2 + i / NAME_PART][0] = TYPE_NAME;
        store_le16(set[2 + i / NAME_PART] + 2 + 2 * (i % NAME_PART), units[i]);
    }
    uint64_t size = node->folder ? node->wanted * built->unit : node->size;
    set[1][1] = has_chain(node) || !size ? 1 : 3;
    set[1][3] = (uint8_t)length;
    store_le16(set[1] + 4, hash);
    store_le64(set[1] + 8, size - node->unwritten);
    store_le32(set[1] + 20, size ? node->units.at[0] : 0);
    store_le64(set[1] + 24, size);
    if (node->vendor_entry) {
        set[records - 1][0] = TYPE_VENDOR;
        roll_bytes(&built->model->dice, set[records - 1] + 2, RECORD - 2);
    }
    for (size_t i = 0; i < records; i++)
        layout_record(built, node->parent, slot, node, set[i]);
    reseal_set(built, node);
    /* Deleting clears one bit of each record, and leaves the checksum as it was. */
    for (size_t i = 0; node->deleted && i < records; i++)
        built->image->at[node->entries.at[i]] ^= IN_USE;
}

static void write_system_records(const struct built *built, size_t *slot, const char *label)
{
    uint8_t records[3][RECORD] = {{TYPE_LABEL}, {TYPE_BITMAP}, {TYPE_UPCASE}};
    struct node *owners[3] = {NULL, built->bitmap, built->upcase};
    uint16_t units[256];
    records[0][1] = (uint8_t)name_in_utf16(label ? label : "", units);
    for (size_t i = 0; i < records[0][1]; i++)
        store_le16(records[0] + 2 + 2 * i, units[i]);
    uint32_t sum = 0;
    for (size_t i = 0; i < built->upcase->size; i++)
        sum = sum32(sum, built->upcase->content[i]);
    store_le32(records[2] + 4, sum);
    for (size_t i = 0; i < 3; i++) {
        if (owners[i]) {
            store_le32(records[i] + 20, owners[i]->units.at[0]);
            store_le64(records[i] + 24, owners[i]->size);
        }
        layout_record(built, built->model->root, slot, owners[i], records[i]);
    }
}

static void write_node(const struct built *built, struct node *node, const char *label)
{
    size_t slot = 0;
    if (node->folder)
        wipe_node(built, node, ZEROS);
    if (node == built->model->root)
        write_system_records(built, &slot, label);
    EACH_OF (child, &node->children)
        write_set(built, &slot, child);
    /* Past the valid length the disk keeps stale bytes, and the file reads as zeros. */
    layout_write(built, node, 0, node->content, node->size);
    memset(node->content + node->size - node->unwritten, 0, node->unwritten);
    if (has_chain(node))
        layout_chain(built, node);
    EACH_OF (cluster, &node->units)
        exfat_mark(built, cluster, !node->deleted);
}

static void write_boot(const struct built *built)
{
    static const uint8_t opening[] = "\xEB\x76\x90"
                                     "EXFAT   ";
    uint8_t *boot = built->image->at + built->offset;
    memcpy(boot, opening, sizeof opening - 1);
    store_le64(boot + 64, built->offset / built->sector);
    store_le64(boot + 72, built->length / built->sector);
    store_le32(boot + 80, (built->table - built->offset) / built->sector);
    store_le32(boot + 84, built->table_size / built->sector);
    store_le32(boot + 88, (built->heap - built->offset) / built->sector);
    store_le32(boot + 92, built->unit_end - 2);
    store_le32(boot + 96, built->model->root->units.at[0]);
    store_le32(boot + 100, roll(&built->model->dice, 1, UINT32_MAX));
    store_le16(boot + 104, 0x100);
    boot[108] = (uint8_t)__builtin_ctz(built->sector);
    boot[109] = (uint8_t)__builtin_ctz(built->unit / built->sector);
    boot[110] = 1;
    boot[111] = 0x80;
    boot[112] = 0xFF; /* the share in use is not given */
    store_le16(boot + 510, 0xAA55);
    for (size_t extended = 1; extended <= 8; extended++)
        store_le32(boot + (extended + 1) * built->sector - 4, 0xAA550000);
    reseal_boot(built, built->offset);
    memcpy(built->image->at + built->backup, boot, built->backup - built->offset);
}

static struct built *format(struct model *model, struct plan plan)
{
    plan.unit = OR_ELSE(plan.unit, MAX(plan.sector, 1024));
    struct built *built = layout_begin(model, &plan, "exfat");
    uint32_t clusters = OR_ELSE(plan.units, 2000);
    built->bits = 32;
    built->tables = 1;
    built->backup = built->offset + (uint64_t)REGION_SECTORS * built->sector;
    built->table = built->offset + UINT64_C(32) * built->sector;
    built->table_size = round_up((clusters + UINT64_C(2)) * 4, built->sector);
    built->heap = built->offset + round_up(built->table + built->table_size - built->offset, built->unit);
    built->first_unit = built->next_unit = 2;
    layout_measure(built, clusters);
    image_wipe(built->image, built->offset, built->table + built->table_size - built->offset, ZEROS);
    built->bitmap = model_node(model, "allocation bitmap", divide_up(clusters, 8));
    memset(built->bitmap->content, 0, built->bitmap->size);
    built->upcase = make_upcase(model);
    table_set(built, 0, 0xFFFFFFF8);
    table_set(built, 1, CHAIN_END);
    return built;
}

struct built *build_exfat(struct model *model, struct plan plan)
{
    struct built *built = format(model, plan);
    struct nodes all = {0};
    PUSH(&bench, &all, built->bitmap);
    PUSH(&bench, &all, built->upcase);
    EACH_OF (node, &model->nodes)
        PUSH(&bench, &all, node);
    EACH_OF (node, &all) {
        size_t records = node == model->root ? 3 : 0;
        EACH_OF (child, &node->children)
            records += set_records(child);
        node->wanted = divide_up(node->folder ? MAX(records, 1) * RECORD : node->size, built->unit);
    }
    layout_place(built, &all);
    EACH_OF (node, &all)
        write_node(built, node, plan.label);
    write_boot(built);
    return built;
}
