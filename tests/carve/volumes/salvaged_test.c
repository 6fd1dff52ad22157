/* FAT and exFAT: what chkdsk and fsck have salvaged gets its type, its length and its name back. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(salvaged, .timeout = TIMEOUT);

#define CLUSTER UINT32_C(1024)

static builder *const builders[] = {build_fat, build_exfat};

static const struct node *loose_photo(uint64_t seed)
{
    return add_photo(model_new(seed), "photo.jpg");
}

/* Appends the bytes, and noise up to the end of their last cluster. */
static void append_clusters(struct model *model, struct buffer *buffer, const uint8_t *bytes, size_t size)
{
    size_t slack = round_up(size, CLUSTER) - size;
    buffer_append(&bench, buffer, bytes, size);
    roll_bytes(&model->dice, buffer_append(&bench, buffer, NULL, slack), slack);
}

static void expect_copy(const struct rescue *rescue, const char *output, const struct node *node)
{
    const struct file *file = file_at(rescue, output);
    cr_assert(file, "there is no %s%s", output, describe(rescue));
    EXPECT_NUMBER(file->size, node->size);
    EXPECT_NUMBER(file->state, SALVOR_INFERRED);
    expect_start(rescue, file, node, node->size);
}

Test(salvaged, content_gives_the_type_and_the_length)
{
    static const char *const names[][2] = {
        {"FOUND.000/FILE0000.CHK", "vol1/lost/FOUND.000/FILE0000.jpg"},
        {"FSCK0001.REC", "vol1/lost/FSCK0001.jpg"},
        {"LOST+FOUND/FILE0000002.CHK", "vol1/lost/LOST+FOUND/FILE0000002.jpg"},
    };
    for (size_t i = 0; i < COUNT_OF(builders) * COUNT_OF(names); i++) {
        struct model *model = plain_tree(i);
        const struct node *photo = loose_photo(i);
        struct buffer kept = {0};
        append_clusters(model, &kept, photo->content, photo->size);
        add_bytes(model, names[i / 2][0], kept.at, kept.count)->pieces = 3;
        const struct rescue *rescue =
            expect_recovery(builders[i % 2](model, (struct plan){.unit = CLUSTER}), "clean");
        expect_copy(rescue, names[i / 2][1], photo);
        EXPECT_NUMBER(file_at(rescue, names[i / 2][1])->content, SALVOR_WHOLE);
        EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 1);
    }
}

Test(salvaged, a_stretch_is_cut_into_its_files_and_a_broken_one_is_no_damage)
{
    struct model *model = model_new(1);
    const struct node *photo = loose_photo(2);
    struct buffer kept = {0};
    append_clusters(model, &kept, loose_photo(1)->content, 5 * CLUSTER);
    append_clusters(model, &kept, photo->content, photo->size);
    add_bytes(model, "FOUND.000/FILE0000.CHK", kept.at, kept.count);
    add_file(model, "FOUND.000/FILE0001.CHK", 3 * CLUSTER);
    const struct rescue *rescue =
        expect_recovery(build_exfat(model, (struct plan){.unit = CLUSTER}), "clean");
    const struct file *broken = file_at(rescue, "vol1/lost/FOUND.000/FILE0000.jpg");
    cr_assert(broken, "%s", describe(rescue));
    EXPECT_NUMBER(broken->size, 5 * CLUSTER);
    EXPECT_NUMBER(broken->content, SALVOR_BROKEN);
    expect_copy(rescue, "vol1/lost/FOUND.000/FILE0000-5.jpg", photo);
    EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 2);
}

/* Makes the entry of `kept`, an empty file, lead to all the clusters of `node`. */
static void salvage(const struct built *built, const struct node *kept, const struct node *node)
{
    uint64_t size = node->units.count * built->unit;
    if (!built->bitmap) {
        fat_set_start(node_entry(built, kept), node->units.at[0]);
        store_le32(node_entry(built, kept) + 28, size);
        return;
    }
    uint8_t *stream = built->image->at + kept->entries.at[1];
    stream[1] = built->image->at[node->entries.at[1] + 1];
    store_le64(stream + 8, size);
    store_le32(stream + 20, node->units.at[0]);
    store_le64(stream + 24, size);
    reseal_set(built, kept);
}

static void turn_into_file(const struct built *built, const struct node *folder)
{
    node_entry(built, folder)[built->bitmap ? 4 : 11] = 0x20;
    if (built->bitmap)
        reseal_set(built, folder);
    else
        store_le32(node_entry(built, folder) + 28, folder->units.count * built->unit);
}

Test(salvaged, a_folder_that_became_a_file_gives_the_names)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct model *model = model_new(i);
        struct node *const lost[] = {
            add_photo(model, "DCIM/TRIP/First day.jpg"), add_file(model, "DCIM/TRIP/notes.dat", 5000),
            add_folder(model, "DCIM/TRIP/more"), add_photo(model, "DCIM/TRIP/more/Last day.jpg")};
        lost[1]->pieces = 2;
        for (size_t k = 0; k < COUNT_OF(lost); k++)
            add_file(model, TEXT("FOUND.000/FILE%04zu.CHK", k), 0);
        struct built *built = builders[i](model, (struct plan){.unit = CLUSTER});
        for (size_t k = 0; k < COUNT_OF(lost); k++)
            salvage(built, node_in(built, TEXT("FOUND.000/FILE%04zu.CHK", k)), lost[k]);
        turn_into_file(built, node_in(built, "DCIM/TRIP"));

        struct rescue *rescue = rescue_source(built->image->path, NULL);
        expect_findings(rescue, "clean");
        for (size_t k = 0; k < COUNT_OF(lost); k++) {
            EXPECT_NUMBER(file_at(rescue, TEXT("vol1/files/FOUND.000/FILE%04zu.CHK", k))->state,
                          SALVOR_INTACT);
            if (!lost[k]->folder)
                expect_copy(rescue, TEXT("vol1/lost/%s", node_path(lost[k])), lost[k]);
        }
        EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 3);
        expect_same_image(rebuild_case(rescue)->image, built->image);
    }
}

Test(salvaged, a_deleted_entry_gives_its_name_only_with_the_very_length)
{
    for (uint32_t error = 0; error <= 1; error++) {
        struct model *model = model_new(1);
        const struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
        add_photo(model, "DCIM/IMG_0002.JPG");
        const struct node *kept = add_file(model, "FSCK0000.REC", 0);
        struct built *built = build_fat(model, (struct plan){.unit = CLUSTER});
        salvage(built, kept, photo);
        node_entry(built, photo)[0] = 0xE5;
        store_le32(node_entry(built, photo) + 28, photo->size + error);
        expect_copy(rescue_source(built->image->path, NULL),
                    error ? "vol1/lost/FSCK0000.jpg" : "vol1/deleted/DCIM/IMG_0001.JPG", photo);
    }
}
