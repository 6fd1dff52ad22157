/* The CosmOS disk format. The model's three folders are the three chains, and their units the directories. */
#include "tests/support/layout.h"

#define SUPERBLOCK_MAGIC UINT64_C(0x303244594C4F4647)

enum {
    CHAINS = 3,
    ENTRIES = 61
};

static const struct {
    const char *name;
    uint64_t magic;
} chains[CHAINS] = {
    {"data-spaces", UINT64_C(0x30324D4C424D4C42)},
    {"presentations", UINT64_C(0x4E45444942454F4A)},
    {"groups", UINT64_C(0x535241484E444942)},
};

struct model *cosmos_model(uint64_t seed, unsigned spaces, unsigned presentations, unsigned groups)
{
    const unsigned counts[CHAINS] = {spaces, presentations, groups};
    struct model *model = model_new(seed);
    for (size_t chain = 0; chain < CHAINS; chain++) {
        add_folder(model, chains[chain].name);
        for (unsigned i = 0; i < counts[chain]; i++) {
            size_t size = SECTOR * roll(&model->dice, 1, 3);
            add_file(model, TEXT("%s/unplaced", chains[chain].name), size)->gap = i % 3;
        }
    }
    return model;
}

static void write_chain(const struct built *built, const struct node *folder, uint64_t magic)
{
    wipe_node(built, folder, ZEROS);
    for (size_t i = 0; i < folder->units.count; i++) {
        uint8_t *block = built->image->at + node_offset(built, folder, i * SECTOR);
        store_le64(block, magic);
        store_le64(block + 8, i ? folder->units.at[i - 1] : 0);
        store_le64(block + 16, i + 1 < folder->units.count ? folder->units.at[i + 1] : 0);
    }
    for (size_t i = 0; i < folder->children.count; i++) {
        struct node *object = folder->children.at[i];
        uint64_t entry = node_offset(built, folder, i / ENTRIES * SECTOR + 24 + i % ENTRIES * 8);
        store_le64(built->image->at + entry, object->units.at[0]);
        PUSH(&bench, &object->entries, entry);
        object->name = TEXT("%" PRIu32, object->units.at[0]);
        layout_write(built, object, 0, object->content, object->size);
    }
}

struct built *build_cosmos(struct model *model, struct plan plan)
{
    struct built *built = layout_begin(model, &plan, "cosmos");
    built->next_unit = 8;
    layout_measure(built, OR_ELSE(plan.units, 2048));
    EACH_OF (node, &model->nodes) {
        if (node->parent == model->root)
            node->wanted = node->pieces = (unsigned)MAX(divide_up(node->children.count, ENTRIES), 1);
        else
            node->wanted = node->size / SECTOR;
    }
    layout_place(built, &model->nodes);

    uint8_t superblock[SECTOR] = {0};
    store_le64(superblock, SUPERBLOCK_MAGIC);
    store_le64(superblock + 8, COSMOS_MOUNTED);
    for (size_t chain = 0; chain < CHAINS; chain++) {
        const struct node *folder = model->root->children.at[chain];
        write_chain(built, folder, chains[chain].magic);
        store_le64(superblock + 8 * (chain + (plan.native ? 2 : 3)), folder->units.at[0]);
    }
    for (uint64_t block = 1; block < built->unit_end; block += COSMOS_STRIDE)
        memcpy(built->image->at + built->offset + block * SECTOR, superblock, SECTOR);
    return built;
}
