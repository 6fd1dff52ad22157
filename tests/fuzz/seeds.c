#include "tests/fuzz/seeds.h"

#include "tests/fuzz/sparse.h"
#include "tests/support/forms.h"
#include "tests/support/photo.h"
#include "tests/support/store.h"

enum {
    CAMERAS = 5,
    /* Each of two shapes comes healthy, with no first structure, and with no tables or root. */
    SHAPES = 2,
    IMAGE_SEEDS = 3 * SHAPES
};

/* Content would only dilute the mutations, so each sector of a file keeps a few bytes. */
static struct model *thinned(struct model *model)
{
    EACH_OF (node, &model->nodes)
        for (size_t at = 0; at < node->size; at++)
            if (at % SECTOR >= 4)
                node->content[at] = 0;
    return model;
}

static struct model *tiny_tree(unsigned seed)
{
    struct model *model = model_new(seed);
    add_file(model, "A.TXT", 600);
    add_file(model, "folder/in two pieces é.bin", 2500)->pieces = 2;
    add_file(model, "folder/deleted file", 700)->deleted = true;
    add_file(model, "folder/SUB/B.JPG", 100);
    return model;
}

static struct buffer hurt(const struct built *built, unsigned number)
{
    if (number >= IMAGE_SEEDS)
        return (struct buffer){0};
    if (number / SHAPES == 1)
        image_wipe(built->image, built->offset, built->bits ? built->table - built->offset : 2 * SECTOR,
                   ZEROS);
    if (number / SHAPES == 2 && built->table)
        image_wipe(built->image, built->table, built->tables ? built->tables * built->table_size : SECTOR,
                   ZEROS);
    if (number / SHAPES == 2)
        wipe_node(built, built->model->nodes.at[built->table ? 0 : 1], ZEROS);
    return sparse_encode(built->image);
}

struct buffer seed_fat(unsigned number)
{
    const struct plan plan = {.bits = number % SHAPES ? 32 : 12, .units = 100, .label = "L"};
    return hurt(build_fat(thinned(tiny_tree(number)), plan), number);
}

struct buffer seed_exfat(unsigned number)
{
    struct model *model = tiny_tree(number);
    node_at(model, "A.TXT")->vendor_entry = number % SHAPES;
    node_at(model, "A.TXT")->unwritten = 100;
    return hurt(build_exfat(thinned(model), (struct plan){.unit = 512U << number % SHAPES, .units = 100}),
                number);
}

struct buffer seed_fatsl(unsigned number)
{
    struct store *store = store_new(number, (struct store_plan){.objects = 4, .packed = true});
    if (number % SHAPES)
        store_shuffle(store);
    EACH_OF (object, &store->objects)
        memset(object->stored->content + 4, 0, object->stored->size - 4);
    memset(store->ends->content, 0, store->ends->size);
    return hurt(build_fat(store->model, (struct plan){.bits = 12, .units = 100}), number);
}

struct buffer seed_sl5(unsigned number)
{
    struct model *model = model_new(number);
    bool k2 = number % SHAPES;
    add_files(model, "file", "", 7, 1500);
    node_at(model, "file001")->deleted = true;
    node_at(model, "file002")->pieces = k2 ? 1 : 3;
    const struct built *built = build_sl5(thinned(model), (struct plan){.units = 100, .native = k2});
    image_wipe(built->image, 8, built->table - 8, ZEROS);
    return hurt(built, number);
}

struct buffer seed_cosmos(unsigned number)
{
    struct model *model = thinned(cosmos_model(number, 63, 2, 1));
    return hurt(build_cosmos(model, (struct plan){.units = 300, .native = number % SHAPES}), number);
}

struct buffer seed_vstafs(unsigned number)
{
    struct model *model = tiny_tree(number);
    if (number % SHAPES)
        add_revision(model, node_at(model, "A.TXT"), 300);
    return hurt(build_vstafs(thinned(model), (struct plan){.units = 100}), number);
}

struct buffer seed_disk(unsigned number)
{
    if (number > 2)
        return (struct buffer){0};
    struct built *first =
        build_fat(thinned(tiny_tree(1)), (struct plan){.offset = 20 * KIB, .bits = 12, .units = 40});
    struct built *second = build_vstafs(
        thinned(tiny_tree(2)), (struct plan){.image = first->image, .offset = 64 * KIB, .units = 40});
    if (number < 2)
        write_mbr(VOLUMES(first, second), 2 * number);
    else
        write_gpt(VOLUMES(first, second));
    return sparse_encode(first->image);
}

struct buffer seed_any_image(unsigned number)
{
    seeder *const formats[] = {seed_fat, seed_exfat, seed_fatsl, seed_sl5, seed_cosmos, seed_vstafs};
    if (number < IMAGE_SEEDS * COUNT_OF(formats))
        return formats[number / IMAGE_SEEDS](number % IMAGE_SEEDS);
    return seed_disk(number - IMAGE_SEEDS * (unsigned)COUNT_OF(formats));
}

struct buffer seed_file(unsigned number)
{
    static struct buffer (*const builders[])(void) = {build_raf,
                                                      build_rw2,
                                                      build_crw,
                                                      build_x3f,
                                                      build_orf,
                                                      build_minolta_photo,
                                                      build_samsung_compact_photo,
                                                      build_htc_photo,
                                                      build_wma,
                                                      build_mxf,
                                                      build_amr,
                                                      build_awb,
                                                      build_bare_jxl,
                                                      build_layered_jxl,
                                                      build_boxed_jxl,
                                                      build_psd,
                                                      build_psb,
                                                      build_doc,
                                                      build_xls,
                                                      build_ppt,
                                                      build_7z,
                                                      build_rar4,
                                                      build_rar5,
                                                      build_rtf,
                                                      build_gpx,
                                                      build_xmp,
                                                      build_srt};
    if (number < COUNT_OF(builders))
        return builders[number]();
    return number > COUNT_OF(builders) ? (struct buffer){0} : photo_take(&(struct dice){1}, MODEL_EPOCH);
}

static struct buffer one_of(const char *const *texts, size_t count, unsigned number)
{
    struct buffer input = {0};
    if (number < count)
        buffer_append(&bench, &input, texts[number], strlen(texts[number]));
    return input;
}

struct buffer seed_mapfile(unsigned number)
{
    static const char *const texts[] = {
        "# Mapfile\n0x200 + 1\n0x0 0x200 +\n0x200 0x400 -\n0x600 0xFFA00 ?\n",
        "\xEF\xBB\xBF\t0 F\r\n0 01000 + # read\r\n512 512 /\r\n",
    };
    return one_of(texts, COUNT_OF(texts), number);
}

struct buffer seed_slinfo(unsigned number)
{
    static const char *const texts[] = {
        "T 1 objects\nT 2 names\nE 5 main\nP 3\n",
        "\xEF\xBB\xBFt\t1 a\r\n\r\ne 00000vv b\r\nO 2\r\n# E 9 c\r\np 7",
        "\xFF\xFE\x54\x20\x31\x20",
    };
    return one_of(texts, COUNT_OF(texts), number);
}

static struct camera small_camera(unsigned number)
{
    return (struct camera){160,
                           96,
                           85,
                           number == 1,
                           .restarts = number == 2,
                           .own_tables = number == 3,
                           .progressive = number == 4};
}

struct buffer seed_jpeg(unsigned number)
{
    return number < CAMERAS ? photo_shoot(&(struct dice){1}, small_camera(number), MODEL_EPOCH)
                            : (struct buffer){0};
}

/* Deleted photos in pieces, with their entries or without. */
struct buffer seed_pieces(unsigned number)
{
    if (number >= 2 * CAMERAS)
        return (struct buffer){0};
    struct model *model = model_new(number);
    for (unsigned i = 0; i < 3; i++) {
        struct node *photo = add_shot(model, TEXT("IMG_%u.JPG", i), small_camera(number % CAMERAS));
        photo->pieces = 1 + i;
        photo->deleted = true;
    }
    const struct built *built = build_fat(model, (struct plan){.bits = 12, .unit = 1024, .units = 100});
    if (number >= CAMERAS)
        image_wipe(built->image, built->fixed_root, SECTOR, ZEROS);
    return sparse_encode(built->image);
}

/* Recordings that broke off: Motion JPEG without an index, and a WAV without lengths. */
struct buffer seed_recording(unsigned number)
{
    static const char film[] = "\0\0\0\x14"
                               "ftypqt  \0\0\0\0qt  \0\0\0\0mdat";
    static const char sound[] = "RIFF\0\0\0\0WAVEfmt \x10\0\0\0\1\0\1\0\x40\x1F\0\0\x80\x3E\0\0\2\0\x10\0"
                                "data\0\0\0\0";
    struct buffer bytes = {0};
    struct dice dice = {1};
    if (number > 1)
        return bytes;
    buffer_append(&bench, &bytes, number ? sound : film, (number ? sizeof sound : sizeof film) - 1);
    for (int frame = 0; frame < 6; frame++) {
        struct buffer picture = photo_shoot(&dice, small_camera(0), MODEL_EPOCH);
        buffer_append(&bench, &bytes, picture.at + number, picture.count - number);
    }
    return bytes;
}
