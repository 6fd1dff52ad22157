/* SL5, as its document describes it (FSE) and as the Kestrel-2's formatter writes it (STS/K2). */
#include "tests/support/layout.h"

enum {
    ENTRY = 64,
    TYPE_FILE = 1,
    TYPE_LABEL = 2,
    K2_FILL = 0xCC,
};

static uint8_t *begin_entry(const struct built *built, size_t index, const char *name, unsigned type)
{
    uint8_t *entry = built->image->at + built->table + index * ENTRY;
    entry[0] = (uint8_t)strlen(name);
    REQUIRE(entry[0] < 48 && index * ENTRY < built->table_size);
    memcpy(entry + 1, name, entry[0]);
    store_le16(memset(entry + 48, 0, ENTRY - 48), type);
    return entry;
}

static void write_file_entry(const struct built *built, size_t index, struct node *node)
{
    uint8_t *entry = begin_entry(built, index, node->name, node->deleted ? 0 : TYPE_FILE);
    PUSH(&bench, &node->entries, (uint64_t)(entry - built->image->at));
    const uint32_t *units = node->units.at;
    size_t primary = 1;
    while (primary < node->units.count && units[primary] == units[0] + primary)
        primary++;
    store_le16(entry + 50, units[0]);
    store_le16(entry + 52, units[primary - 1]);
    if (primary == node->units.count)
        return;
    size_t step = node->wanted / MIN(node->pieces, node->wanted);
    store_le16(entry + 54, step);
    for (size_t at = primary, field = 56; at < node->units.count; at += step, field += 2)
        store_le16(entry + field, units[at]);
}

static void pad_to_sectors(struct node *node, uint8_t fill)
{
    node->wanted = MAX(divide_up(node->size, SECTOR), 1);
    uint8_t *padded = memset(pool_alloc(&bench, node->wanted, SECTOR), fill, node->wanted * SECTOR);
    node->content = memcpy(padded, node->content, node->size);
    node->size = node->wanted * SECTOR;
}

static struct node *reserve(struct node *node, uint32_t first, uint32_t end)
{
    while (first < end)
        PUSH(&bench, &node->units, first++);
    return node;
}

struct built *build_sl5(struct model *model, struct plan plan)
{
    struct built *built = layout_begin(model, &plan, "sl5");
    uint8_t fill = plan.native ? K2_FILL : 0;
    uint32_t vtoc = plan.native ? 16 : 32;
    struct nodes files = model->root->children;
    built->table = unit_offset(built, vtoc);
    built->table_size = round_up((files.count + 4) * ENTRY, SECTOR) + SECTOR;
    built->next_unit = vtoc + (uint32_t)(built->table_size / SECTOR);
    layout_measure(built, OR_ELSE(plan.units, 1024));
    memset(built->image->at + built->table, fill, built->table_size);

    struct node *directory = reserve(model_node(model, "$DIR", 0), vtoc, built->next_unit);
    EACH_OF (node, &files) {
        REQUIRE(node->pieces <= (plan.native ? 1 : 5));
        pad_to_sectors(node, fill);
    }
    layout_place(built, &files);
    size_t index = 4;
    EACH_OF (node, &files)
        write_file_entry(built, index++, node);

    /* STS needs $DIR first and the label second. FSE takes any order, and so gets another. */
    write_file_entry(built, plan.native ? 0 : 3, directory);
    uint8_t *label = begin_entry(built, plan.native ? 1 : 0, OR_ELSE(plan.label, "Work"), TYPE_LABEL);
    if (!plan.native) {
        store_le16(label + 50, built->next_unit < built->unit_end ? built->next_unit : 0);
        store_le16(label + 52, built->unit_end - 1);
    }
    write_file_entry(built, plan.native ? 2 : 1, reserve(add_file(model, "$IPL", 2 * SECTOR), 0, 2));
    write_file_entry(built, plan.native ? 3 : 2,
                     reserve(add_file(model, "$SYS", (vtoc - 2) * SECTOR), 2, vtoc));
    EACH_OF (node, &model->root->children)
        layout_write(built, node, 0, node->content, node->size);
    return built;
}
