#include "samples/recipes.h"

/* Numbered lines, so that a reader sees at once what is missing or out of order. */
static struct node *add_text(struct model *model, const char *path, unsigned lines)
{
    struct buffer text = {0};
    for (unsigned line = 1; line <= lines; line++) {
        const char *words = TEXT("This is line %u of %u in %s.\n", line, lines, path);
        buffer_append(&bench, &text, words, strlen(words));
    }
    return add_bytes(model, path, text.at, text.count);
}

static struct built *fat32_card(void)
{
    struct model *model = model_new(1);
    for (unsigned number = 1; number <= 9; number++) {
        struct node *photo = add_photo(model, TEXT("DCIM/100PHOTO/IMG_%04u.JPG", number));
        photo->deleted = number == 4 || number == 7;
        photo->pieces = number == 5 ? 2 : 1;
    }
    add_photo(model, "DCIM/Favourites/Sunrise over the lake.jpg");
    add_photo(model, "DCIM/Favourites/Lac Léman, été 2021.jpg");
    add_photo(model, "DCIM/Favourites/The last evening.jpg")->deleted = true;
    add_text(model, "Packing list.txt", 12);
    struct built *card = build_fat(
        model, (struct plan){.offset = MIB, .bits = 32, .unit = 2048, .units = 500, .label = "CAMERA"});
    write_mbr(VOLUMES(card), 1);
    image_wipe(card->image, 0, card->table, ZEROS);
    return card;
}

/* Motion JPEG in a QuickTime file that breaks off before its index. */
static struct node *add_unfinished_film(struct model *model, const char *path)
{
    static const char head[] = "\0\0\0\x14"
                               "ftypqt  \0\0\0\0qt  \0\0\0\0mdat";
    const struct camera camera = {.width = 160, .height = 96, .quality = 50};
    struct buffer film = {0};
    buffer_append(&bench, &film, head, sizeof head - 1);
    for (int frame = 0; frame < 12; frame++) {
        struct buffer picture = photo_pad(photo_shoot(&(struct dice){1}, camera, MODEL_EPOCH + frame), 4000);
        buffer_append(&bench, &film, picture.at, picture.count);
    }
    return add_bytes(model, path, film.at, film.count);
}

static struct built *formatted(void)
{
    struct model *model = model_new(9);
    for (unsigned number = 1; number <= 6; number++) {
        struct node *photo =
            add_shot(model, TEXT("DCIM/10%uPHOTO/IMG_%04u.JPG", number / 4, number), CAMERA());
        struct buffer file = photo_pad((struct buffer){.at = photo->content, .count = photo->size},
                                       roll(&model->dice, 54000, 56000));
        node_set_content(photo, file.at, file.count);
        photo->pieces = 1 + number % 3;
        photo->shuffled = number % 3 == 2;
        photo->fate = number < 4 ? FATE_EXTRACTED : FATE_MOVED;
    }
    add_unfinished_film(model, "DCIM/101PHOTO/MVI_0007.MOV")->fate = FATE_EXTRACTED;
    struct plan plan = {.bits = 12, .unit = 4096, .units = 140, .label = "CAMERA"};
    struct built *old = build_fat(model, plan);
    struct model *empty = model_new(10);
    add_folder(empty, "DCIM/100PHOTO");
    plan.image = old->image;
    struct built *card = build_fat(empty, plan);
    card->beneath = old;
    return card;
}

static uint64_t unread_offset(const struct built *built)
{
    return node_offset(built, node_at(built->model, "Reports/Field notes.txt"), 4 * SECTOR);
}

static struct built *fat16_unread(void)
{
    struct model *model = model_new(2);
    add_text(model, "README.TXT", 5);
    add_text(model, "Reports/Field notes.txt", 150)->fate = FATE_OPEN;
    add_text(model, "Reports/Summary.txt", 40);
    add_photo(model, "Pictures/Ridge.jpg");
    struct built *card = build_fat(model, (struct plan){.bits = 16, .units = 4090, .label = "FIELDWORK"});
    image_wipe(card->image, unread_offset(card), 3 * SECTOR, ZEROS);
    return card;
}

const char *sample_mapfile(const struct built *built, const char *path)
{
    return write_mapfile(path, built->image, unread_offset(built), 3 * SECTOR);
}

static struct built *exfat(void)
{
    struct model *model = model_new(3);
    for (unsigned number = 1; number <= 4; number++) {
        struct node *photo = add_photo(model, TEXT("DCIM/100PHOTO/DSC%05u.JPG", number));
        photo->utc_offset = 8;
        photo->pieces = number == 2 ? 2 : 1;
        photo->deleted = number == 3;
    }
    add_text(model, "Documents/Itinerary.txt", 30);
    struct built *card = build_exfat(model, (struct plan){.unit = 4096, .units = 256, .label = "Holiday"});
    image_wipe(card->image, 0, SECTOR, ZEROS);
    node_entry(card, node_at(model, "DCIM"))[2] ^= 0x10;
    return card;
}

static struct built *fat_sl(void)
{
    struct store *store = store_new(4, (struct store_plan){.objects = 20, .largest = 1500, .packed = true});
    store_shuffle(store);
    return build_fat(store->model, (struct plan){.bits = 12, .units = 980});
}

struct store *sample_copy(void)
{
    return store_new(5, (struct store_plan){.objects = 8, .largest = 1500, .packed = true});
}

static struct built *sl5(void)
{
    struct model *model = model_new(6);
    for (unsigned number = 1; number <= 16; number++)
        add_text(model, TEXT("src.chapter%u", number), 10 + 7 * (number % 5));
    struct built *card = build_sl5(model, (struct plan){.units = 512, .native = true, .label = "Kestrel"});
    EACH_OF (node, &model->root->children)
        if (node->entries.at[0] < card->table + SECTOR)
            node->fate = FATE_INSIDE;
    image_wipe(card->image, card->table, SECTOR, ZEROS);
    return card;
}

static struct built *cosmos(void)
{
    struct model *model = cosmos_model(7, 70, 4, 2);
    EACH_OF (node, &model->nodes)
        node->size = MIN(node->size, SECTOR);
    struct built *disk = build_cosmos(model, (struct plan){.units = 1024});
    image_wipe(disk->image, SECTOR, SECTOR, ZEROS);
    store_le64(node_start(disk, node_at(model, "data-spaces")) + 16, 0);
    return disk;
}

static struct built *vstafs(void)
{
    struct model *model = model_new(8);
    add_text(model, "etc/motd", 3);
    add_text(model, "src/server.txt", 120)->pieces = 3;
    struct node *notes = add_text(model, "doc/notes.txt", 30);
    node_set_content(add_revision(model, notes, 0), notes->content, notes->size / 2);
    add_text(model, "doc/draft.txt", 25)->deleted = true;
    add_text(model, "doc/manual.txt", 60);
    struct built *disk = build_vstafs(model, (struct plan){.units = 1024});
    image_wipe(disk->image, 0, SECTOR, ZEROS);
    image_wipe(disk->image, disk->table, SECTOR, NOISE);
    return disk;
}

const struct recipe recipes[RECIPE_COUNT] = {
    {"fat32-card", fat32_card},
    {"fat16-unread", fat16_unread, true},
    {"exfat", exfat},
    {"fat-sl", fat_sl},
    {"sl5", sl5},
    {"cosmos", cosmos},
    {"vstafs", vstafs},
    {"formatted", formatted},
};
