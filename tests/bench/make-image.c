/* make-image KIND COUNT PATH: the images on which the benchmark measures how salvor scales. */
#include <stdlib.h>

#include "tests/support/stock.h"
#include "tests/support/store.h"

enum {
    CLUSTER = 4096,
    FILES_IN_A_FOLDER = 500,
};

static struct built *build_card(struct model *model, unsigned count)
{
    return build_fat(model, (struct plan){.bits = 32, .unit = CLUSTER, .units = 4 * count + 100});
}

static struct built *card_of_files(unsigned count, unsigned in_a_folder)
{
    struct model *model = model_new(1);
    for (unsigned i = 0; i < count; i++)
        add_file(model, TEXT("D%05u/F%07u.BIN", i / in_a_folder, i), roll(&model->dice, 1, 3 * CLUSTER));
    return build_card(model, count);
}

static struct image *many_files(unsigned count)
{
    return card_of_files(count, FILES_IN_A_FOLDER)->image;
}

static struct image *one_folder(unsigned count)
{
    return card_of_files(count, count)->image;
}

static struct image *noisy_fat(unsigned count)
{
    struct built *card = card_of_files(count, FILES_IN_A_FOLDER);
    image_wipe(card->image, card->table, card->tables * card->table_size, NOISE);
    return card->image;
}

static struct image *shuffled_slots(unsigned count)
{
    struct store *store = store_new(
        1, (struct store_plan){.objects = count, .slots = count + count / 200 + 8, .largest = 1500});
    store_shuffle(store);
    return build_card(store->model, count)->image;
}

/* Every sector is one that a recogniser has to take seriously. */
static struct image *marks(unsigned count)
{
    struct model *tree = plain_tree(1);
    struct node *photo = add_photo(tree, "PHOTO.JPG");
    struct built *fat = build_fat(tree, (struct plan){.bits = 32});
    struct built *exfat = build_exfat(plain_tree(2), (struct plan){0});
    struct built *sl5 = build_sl5(flat_list(3), (struct plan){0});
    struct built *cosmos = build_cosmos(cosmos_model(4, 8, 2, 2), (struct plan){0});
    struct built *vstafs = build_vstafs(plain_tree(5), (struct plan){0});
    const uint8_t *sectors[] = {
        fat->image->at,
        fat->image->at + fat->table,
        node_start(fat, node_at(tree, "docs")),
        node_start(fat, photo),
        exfat->image->at,
        node_start(exfat, node_at(exfat->model, "docs")),
        sl5->image->at + sl5->table,
        cosmos->image->at + SECTOR,
        vstafs->image->at,
        node_start(vstafs, node_at(vstafs->model, "docs")),
    };
    struct image *disk = image_new();
    image_resize(disk, count * SECTOR);
    for (uint64_t i = 0; i < count; i++)
        memcpy(disk->at + i * SECTOR, sectors[roll(&tree->dice, 0, COUNT_OF(sectors) - 1)], SECTOR);
    return disk;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        struct image *(*make)(unsigned count);
    } kinds[] = {
        {"files", many_files},     {"folder", one_folder}, {"noisy-fat", noisy_fat},
        {"slots", shuffled_slots}, {"marks", marks},
    };
    unsigned count = argc == 4 ? (unsigned)strtoul(argv[2], NULL, 10) : 0;
    for (size_t i = 0; count && i < COUNT_OF(kinds); i++) {
        if (strcmp(argv[1], kinds[i].name) != 0)
            continue;
        const struct image *image = kinds[i].make(count);
        write_file(argv[3], image->at, image->size);
        return 0;
    }
    (void)fputs("usage: make-image files|folder|noisy-fat|slots|marks COUNT PATH\n", stderr);
    return 2;
}
