/* What lies beneath another system's volume is extracted, and nothing there is ever repaired. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/tables.h"

TestSuite(foreign, .timeout = TIMEOUT);

#define FRONT (2 * MIB)

/* Its folders and photos lie behind the front of the card. */
static struct built *old_card(builder *build, uint64_t offset)
{
    struct model *model = model_new(1);
    add_folder(model, "DCIM")->gap = 2 * FRONT / 4096;
    for (unsigned number = 0; number < 12; number++)
        add_photo(model, TEXT("DCIM/%uPHOTO/IMG_%04u.JPG", 100 + number / 4, number));
    return build(model, (struct plan){.offset = offset, .unit = 4096, .units = 5000});
}

static void expect_photos_by_name(const struct rescue *rescue, const struct built *old)
{
    EACH_OF (node, &old->model->nodes) {
        if (node->folder)
            continue;
        const struct file *file = file_like(rescue, node);
        cr_assert(file, "%s is missing%s", node->name, describe(rescue));
        expect_text(file->name, node->name);
        expect_within(file->output, "lost/older-");
        cr_expect(!file->linked && file->state == SALVOR_INFERRED);
    }
    EXPECT_NUMBER(count_files(rescue, SALVOR_CARVED), 0);
}

Test(foreign, a_source_with_nothing_else_is_rescued_and_neither_checked_nor_rebuilt)
{
    builder *const builders[] = {build_fat, build_exfat};
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        const struct built *old = old_card(builders[i], 0);
        image_wipe(old->image, 0, FRONT, ZEROS);
        put_swap(old->image, 0);
        const struct rescue *rescue = rescue_source(old->image->path, NULL);
        expect_findings(rescue, "clean foreign-volume older-volume");
        EXPECT_NUMBER(salvor_volume_count(rescue->found), 0);
        expect_photos_by_name(rescue, old);

        salvor_case *found = NULL;
        EXPECT_FAILURE(salvor_check(old->image->path, NULL, &found), SALVOR_ERROR_INPUT, "swap");
        EXPECT_FAILURE(salvor_rebuild(rescue->found, bench_new_path("new.img"), NULL), SALVOR_ERROR_INPUT,
                       "nothing to rebuild");
    }
}

Test(foreign, a_partition_that_spans_the_card_hides_no_older_folder)
{
    builder *const builders[] = {build_fat, build_exfat};
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct built *old = old_card(builders[i], MIB);
        struct image *image = old->image;
        image_wipe(image, 0, FRONT + MIB, ZEROS);
        struct built *boot =
            build_fat(plain_tree(2), (struct plan){.image = image, .offset = 64 * KIB, .bits = 12});
        REQUIRE(boot->offset + boot->length <= FRONT);
        write_mbr(VOLUMES(boot), 1);
        put_swap(image, FRONT);
        put_table_entry(image->at, 1, 0x82, FRONT / SECTOR, (image->size - FRONT) / SECTOR);
        const struct image *healthy = image_copy(image);
        table_set_in(boot, 0, 0, 0);
        set_fate(old->model->root, FATE_EXTRACTED);
        boot->beneath = old;
        expect_photos_by_name(expect_restored(boot, "foreign-volume older-volume", healthy), old);
    }
}

Test(foreign, images_inside_are_no_sign_of_a_format_and_no_bar_to_a_repair)
{
    struct built *boot = build_fat(plain_tree(1), (struct plan){.offset = 64 * KIB, .bits = 12});
    struct image *image = boot->image;
    write_mbr(VOLUMES(boot), 1);
    for (uint64_t i = 1; i <= 20; i++)
        build_fat(flat_list(i), (struct plan){.image = image, .offset = FRONT + 2 * i * MIB, .bits = 12});
    put_swap(image, FRONT);
    put_table_entry(image->at, 1, 0x82, FRONT / SECTOR, (image->size - FRONT) / SECTOR);
    const struct image *healthy = image_copy(image);
    table_set_in(boot, 0, 0, 0);
    struct rescue *rescue = scan_source(image->path, NULL);
    expect_findings(rescue, "foreign-volume !older-volume !limit-reached");
    expect_same_image(rebuild_case(rescue)->image, healthy);
}
