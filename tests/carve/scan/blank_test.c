/* Files that are blank, because a recorder set them aside or because the card is a fake, keep their sizes. */
#include "tests/support/harness.h"

#define TRUE_SIZE (8 * MIB)

TestSuite(blank, .timeout = TIMEOUT);

static builder *const builders[] = {build_fat, build_exfat};

static struct built *recorders_card(builder *build, size_t film_size)
{
    struct model *model = model_new(1);
    add_file(model, "INDEX.BIN", 50000);
    for (unsigned i = 0; i < 4; i++)
        add_bytes(model, TEXT("FILM%04u.MP4", i), pool_alloc(&bench, film_size, 1), film_size);
    return build(model, (struct plan){.unit = 4096});
}

/* A scan of the result may still doubt the blank files. A check, which is of the structures, does not. */
static void expect_sizes_kept(const struct built *built, const struct rescue *rescue)
{
    const char *path = bench_new_path("rebuilt.img");
    struct rescue rebuilt = {0};
    ASSERT_OK(salvor_rebuild(rescue->found, path, NULL));
    ASSERT_OK(salvor_check(path, NULL, &rebuilt.found));
    cr_expect(!has_damage(keep_case(rebuilt.found)), "%s", describe(&rebuilt));
    expect_fsck_accepts(built, image_open(path));
    EACH_OF (node, &built->model->nodes)
        if (!node->folder)
            EXPECT_NUMBER(file_of(&rebuilt, built, node)->size, node->size);
}

Test(blank, films_that_a_recorder_has_set_aside_are_no_damage)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++)
        expect_recovery(recorders_card(builders[i], 256 * KIB), "clean !source-counterfeit");
}

Test(blank, they_outlast_the_repair_of_something_else_whatever_their_size)
{
    static const size_t sizes[] = {256 * KIB, 250000};
    for (size_t i = 0; i < COUNT_OF(builders) * COUNT_OF(sizes); i++) {
        struct built *built = recorders_card(builders[i % 2], sizes[i / 2]);
        image_wipe(built->image, built->bitmap ? built->backup : built->table, SECTOR, ZEROS);
        const struct rescue *rescue = scan_source(built->image->path, NULL);
        expect_findings(rescue, "damage");
        expect_sizes_kept(built, rescue);
    }
}

Test(blank, they_outlast_the_loss_of_their_chains)
{
    struct built *built = recorders_card(build_fat, 256 * KIB);
    image_wipe(built->image, built->table, 2 * built->table_size, ZEROS);
    expect_sizes_kept(built, scan_source(built->image->path, NULL));
}

Test(blank, photos_past_the_end_of_a_fake_card_are_doubted_and_not_cut)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct model *model = model_new(1);
        for (unsigned number = 0; number < 12; number++)
            add_photo(model, TEXT("DCIM/IMG_%04u.JPG", number))->gap = number ? 300 : 0;
        struct built *built = builders[i](model, (struct plan){.unit = 4096, .units = 4200});
        image_wipe(built->image, TRUE_SIZE, built->length - TRUE_SIZE, ZEROS);
        image_wipe(built->image, built->bitmap ? built->backup : built->table, SECTOR, ZEROS);
        const struct rescue *rescue = scan_source(built->image->path, NULL);
        expect_findings(rescue, "source-counterfeit");
        EACH_OF (photo, &node_in(built, "DCIM")->children)
            EXPECT_NUMBER(file_of(rescue, built, photo)->state == SALVOR_INTACT,
                          node_offset(built, photo, 0) < TRUE_SIZE);
        expect_sizes_kept(built, rescue);
    }
}
