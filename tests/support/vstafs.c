/* VSTa FS, in the layout of the original server. */
#include "tests/support/layout.h"

enum {
    HEADER = 320,
    ENTRY = 32,
    MOST_EXTENTS = 32,
    PAIRS_IN_ONE = 63,
    PAIRS_IN_EACH = 31, /* where the free list needs several sectors, each is half full */
    ROOT_SECTOR = 1,
    FREE_SECTOR = 2,
    REMOVED = 0x80,
};

struct node *add_revision(struct model *model, struct node *file, size_t size)
{
    struct node *revision = model_node(model, "", size);
    revision->parent = file->parent;
    while (file->older)
        file = file->older;
    file->older = revision;
    PUSH(&bench, &model->nodes, revision);
    return revision;
}

static uint32_t revision_of(const struct node *node)
{
    uint32_t revision = 0;
    for (; node; node = node->older)
        revision++;
    return revision;
}

static void write_header(const struct built *built, const struct node *node)
{
    static const uint8_t protection[16] = {2, 4, 1, 1, [10] = 0x42};
    uint8_t *header = memset(node_start(built, node), 0, HEADER);
    store_le32(header, node->older ? node->older->units.at[0] : 0);
    store_le32(header + 4, revision_of(node));
    store_le32(header + 8, node->folder ? node->units.count * SECTOR : HEADER + node->size);
    store_le16(header + 12, node->folder ? 2 : 1);
    store_le16(header + 14, 1);
    memcpy(header + 16, protection, sizeof protection);
    store_le32(header + 32, 7);
    size_t extents = 0;
    for (size_t i = 0, length; i < node->units.count; i += length, extents++) {
        length = 1;
        while (i + length < node->units.count && node->units.at[i + length] == node->units.at[i] + length)
            length++;
        REQUIRE(extents < MOST_EXTENTS);
        store_le32(header + 40 + 8 * extents, node->units.at[i]);
        store_le32(header + 44 + 8 * extents, length);
    }
    store_le32(header + 36, extents);
    store_le32(header + 296, (uint64_t)node->modified - 3600);
    store_le32(header + 300, (uint64_t)node->modified);
    if (node->deleted) {
        store_le32(header + 8, HEADER);
        store_le32(header + 36, 1);
        store_le32(header + 44, 1);
    }
}

static void write_entries(const struct built *built, const struct node *folder)
{
    size_t slot = 0;
    wipe_node(built, folder, ZEROS);
    EACH_OF (child, &folder->children) {
        uint8_t entry[ENTRY] = {0};
        REQUIRE(strlen(child->name) < 28);
        memcpy(entry, child->name, strlen(child->name) + 1);
        store_le32(entry + 28, child->deleted ? 0 : child->units.at[0]);
        entry[0] |= child->deleted ? REMOVED : 0;
        layout_record(built, folder, &slot, child, entry);
        for (struct node *older = child->older; older; older = older->older)
            older->name = TEXT("%s,,%" PRIu32, child->name, revision_of(older));
        /* Removal destroys the length, and the link from the name. */
        if (child->deleted)
            child->fate = MAX(child->fate, FATE_INSIDE);
    }
}

static void write_free_list(const struct built *built)
{
    bool *used = NEW_ARRAY(&bench, bool, built->unit_end + 1);
    used[FREE_SECTOR] = used[built->unit_end] = true;
    EACH_OF (node, &built->model->nodes)
        EACH_OF (sector, &node->units)
            used[sector] = !node->deleted;
    size_t runs = 0;
    for (uint32_t sector = FREE_SECTOR + 1; sector < built->unit_end; sector++)
        runs += !used[sector] && used[sector - 1];
    size_t room = runs > PAIRS_IN_ONE ? PAIRS_IN_EACH : PAIRS_IN_ONE;

    /* Further sectors of the list come from the start of the last free run. */
    uint32_t spare = built->next_unit;
    for (size_t more = 1; more < divide_up(runs, room); more++)
        used[spare + more - 1] = true;
    uint8_t *list = memset(built->image->at + built->table, 0, SECTOR);
    size_t count = 0;
    for (uint32_t sector = FREE_SECTOR + 1, start = 0; sector <= built->unit_end; sector++) {
        if (!used[sector] && used[sector - 1])
            start = sector;
        if (!used[sector] || used[sector - 1])
            continue;
        if (count == room) {
            store_le32(list, spare);
            list = memset(built->image->at + unit_offset(built, spare++), 0, SECTOR);
            count = 0;
        }
        store_le32(list + 8 + 8 * count, start);
        store_le32(list + 12 + 8 * count, sector - start);
        store_le32(list + 4, ++count);
    }
}

struct built *build_vstafs(struct model *model, struct plan plan)
{
    struct built *built = layout_begin(model, &plan, "vstafs");
    built->skip = HEADER;
    built->table = unit_offset(built, FREE_SECTOR);
    built->table_size = SECTOR;
    built->next_unit = FREE_SECTOR + 1;
    layout_measure(built, OR_ELSE(plan.units, 2048));
    EACH_OF (node, &model->nodes)
        node->wanted = divide_up(HEADER + (node->folder ? node->children.count * ENTRY : node->size), SECTOR);
    PUSH(&bench, &model->root->units, ROOT_SECTOR);
    model->root->wanted--;
    layout_place(built, &model->nodes);
    EACH_OF (node, &model->nodes) {
        if (node->folder)
            write_entries(built, node);
        layout_write(built, node, 0, node->content, node->size);
        write_header(built, node);
    }
    write_free_list(built);
    uint8_t *superblock = memset(built->image->at + built->offset, 0, SECTOR);
    store_le32(superblock, 0xDEADFACE);
    store_le32(superblock + 4, built->unit_end);
    store_le32(superblock + 8, 128);
    store_le32(superblock + 12, FREE_SECTOR);
    return built;
}
