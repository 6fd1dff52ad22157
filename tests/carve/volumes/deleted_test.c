/* FAT and exFAT: deleted files, and what a quick format leaves. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(deleted, .timeout = TIMEOUT);

static builder *const builders[] = {build_fat, build_exfat};

Test(deleted, files_and_folders_come_back_with_their_names_and_stay_deleted)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        const struct rescue *rescue = expect_recovery(builders[i](rich_tree(i), (struct plan){0}), "clean");
        EXPECT_NUMBER(count_files(rescue, SALVOR_DELETED), 2);
        cr_expect(file_at(rescue, "vol1/deleted/Old folder/kept inside.bin"));
    }
}

Test(deleted, a_fat_file_with_no_chain_is_only_inferred)
{
    struct built *built = build_fat(rich_tree(1), (struct plan){0});
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    const struct file *file = file_of(rescue, built, node_in(built, "docs/thrown away.bin"));
    cr_expect(file->state == SALVOR_INFERRED && file->evidence);
}

Test(deleted, a_short_name_keeps_all_but_its_first_letter)
{
    struct model *model = model_new(1);
    struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
    photo->deleted = true;
    const struct rescue *rescue = expect_recovery(build_fat(model, (struct plan){0}), "clean");
    expect_text(file_like(rescue, photo)->name + 1, "MG_0001.JPG");
    EXPECT_NUMBER(rescue->found->files.count, 1);
}

Test(deleted, a_fragmented_photo_steps_over_a_live_file)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct model *model = model_new(i);
        struct node *photo = add_photo(model, "DCIM/in two pieces.jpg");
        photo->deleted = true;
        photo->pieces = 2;
        add_file(model, "DCIM/between.bin", 5000);
        expect_recovery(builders[i](model, (struct plan){0}), "clean");
    }
}

Test(deleted, a_file_whose_space_was_used_again_is_not_passed_off_as_good)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct built *built = builders[i](rich_tree(i), (struct plan){0});
        struct node *gone = node_in(built, "docs/thrown away.bin");
        uint8_t *entry = node_entry(built, gone);
        if (built->bitmap) {
            EACH_OF (record, &gone->entries)
                built->image->at[record] ^= 0x80;
            store_le32(built->image->at + gone->entries.at[1] + 20, unit_in(built, "docs/two.bin", 0));
            reseal_set(built, gone);
            EACH_OF (record, &gone->entries)
                built->image->at[record] ^= 0x80;
        } else {
            fat_set_start(entry, unit_in(built, "docs/two.bin", 0));
        }
        gone->fate = FATE_OPEN;
        const struct rescue *rescue = expect_recovery(built, "clean deleted-overwritten");
        cr_expect(file_of(rescue, built, gone)->state >= SALVOR_PARTIAL);
    }
}

Test(deleted, a_stale_entry_of_nearly_the_same_size_does_not_take_a_photo)
{
    struct model *model = model_new(1);
    struct node *stale = add_file(model, "DCIM/stale entry.jpg", 100);
    struct node *photo = add_photo(model, "DCIM/written later.jpg");
    stale->deleted = photo->deleted = true;
    stale->modified = photo->modified;
    stale->fate = FATE_OPEN;
    struct built *built = build_fat(model, (struct plan){0});
    uint8_t *entry = node_entry(built, stale);
    fat_set_start(entry, unit_in(built, "DCIM/written later.jpg", 0));
    store_le32(entry + 28, photo->size + 1);
    const struct rescue *rescue = expect_recovery(built, "clean deleted-overwritten");
    EXPECT_NUMBER(file_of(rescue, built, photo)->state, SALVOR_INFERRED);
    cr_expect(file_of(rescue, built, stale)->state >= SALVOR_PARTIAL);
}

Test(deleted, a_photo_whose_content_contradicts_it_is_partial)
{
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct model *model = model_new(i);
        struct node *photo = add_photo(model, "DCIM/written over.jpg");
        photo->deleted = true;
        photo->fate = FATE_OPEN;
        struct built *built = builders[i](model, (struct plan){.unit = 1024});
        image_wipe(built->image, node_offset(built, photo, 9 * KIB), 2 * KIB, NOISE);
        const struct rescue *rescue = expect_recovery(built, "clean content-mismatch");
        EXPECT_NUMBER(file_of(rescue, built, photo)->state, SALVOR_PARTIAL);
        expect_start(rescue, file_of(rescue, built, photo), photo, 9 * KIB);
    }
}

Test(deleted, content_finds_a_fat32_start_whose_high_half_was_cleared)
{
    struct model *model = model_new(1);
    struct node *photo = add_photo(model, "DCIM/far away.jpg");
    photo->deleted = true;
    photo->gap = 66000;
    struct built *built = build_fat(model, (struct plan){.bits = 32, .units = 67000});
    /* Windows does this when it deletes a file. */
    store_le16(node_entry(built, photo) + 20, 0);
    EXPECT_NUMBER(count_files(expect_recovery(built, "clean"), SALVOR_CARVED), 0);
}

/* The old files lie past the structures of any new volume. */
static void format_over(builder *before, struct plan old_plan, builder *after, struct plan new_plan)
{
    struct model *model = model_new(1);
    add_folder(model, "DCIM")->gap = 400;
    add_photo(model, "DCIM/100PHOTO/IMG_0001.JPG");
    add_photo(model, "DCIM/100PHOTO/A long name.jpg");
    add_files(model, "Documents/letter ", ".bin", 5, 6000);
    struct built *old = before(model, old_plan);
    set_fate(model->root, FATE_MOVED);
    new_plan.image = old->image;
    struct built *new = after(model_new(2), new_plan);
    new->beneath = old;
    const struct rescue *rescue = expect_recovery(new, "clean remnant-found|older-volume");
    EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 7);
    EXPECT_NUMBER(rescue->found->files.count, 7);
    cr_assert(file_like(rescue, node_at(model, "DCIM/100PHOTO/IMG_0001.JPG")));
    expect_within(file_like(rescue, node_at(model, "DCIM/100PHOTO/IMG_0001.JPG"))->output, "/100PHOTO/");
}

Test(deleted, the_old_tree_survives_a_quick_format_of_fat)
{
    format_over(build_fat, (struct plan){0}, build_fat, (struct plan){0});
    format_over(build_fat, (struct plan){.bits = 32}, build_fat, (struct plan){.bits = 32});
}

Test(deleted, the_old_tree_survives_a_format_with_another_geometry)
{
    format_over(build_fat, (struct plan){.unit = 2048}, build_fat, (struct plan){.units = 16800});
    format_over(build_fat, (struct plan){.unit = 8192}, build_fat, (struct plan){.bits = 32, .units = 67200});
}

Test(deleted, the_old_tree_survives_a_quick_format_of_exfat)
{
    format_over(build_exfat, (struct plan){0}, build_exfat, (struct plan){0});
    format_over(build_exfat, (struct plan){.unit = 4096}, build_exfat, (struct plan){.units = 8000});
}

Test(deleted, the_old_tree_survives_a_change_of_format)
{
    format_over(build_fat, (struct plan){0}, build_exfat, (struct plan){.units = 2200});
    format_over(build_exfat, (struct plan){0}, build_fat, (struct plan){0});
}
