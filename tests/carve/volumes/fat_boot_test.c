/* FAT: healthy volumes, and the structures in front of the data. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(fat_boot, .timeout = TIMEOUT);

static struct built *card(unsigned bits)
{
    return build_fat(rich_tree(bits), (struct plan){.bits = bits, .label = "CARD"});
}

Test(fat_boot, a_healthy_volume_of_each_width_is_clean)
{
    static const unsigned widths[] = {12, 16, 32};
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        const struct rescue *rescue = expect_recovery(card(widths[i]), "clean");
        expect_text(rescue->found->volumes.at[1]->label, "CARD");
        EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN) + count_files(rescue, SALVOR_CARVED), 0);
    }
}

Test(fat_boot, other_sector_and_cluster_sizes_are_clean)
{
    expect_recovery(build_fat(rich_tree(1), (struct plan){.bits = 12, .unit = 32768, .units = 200}), "clean");
    expect_recovery(build_fat(rich_tree(2), (struct plan){.bits = 16, .sector = 2048, .unit = 4096}),
                    "clean");
    expect_recovery(build_fat(rich_tree(3), (struct plan){.bits = 32, .sector = 4096}), "clean");
}

Test(fat_boot, a_single_table_and_a_small_fat32_are_clean)
{
    expect_recovery(build_fat(plain_tree(1), (struct plan){.tables = 1}), "clean");
    expect_recovery(build_fat(plain_tree(2), (struct plan){.bits = 32, .units = 500}), "clean");
}

Test(fat_boot, the_cluster_count_decides_between_fat12_and_fat16)
{
    expect_recovery(build_fat(plain_tree(1), (struct plan){.bits = 12, .units = 4084}), "clean");
    expect_recovery(build_fat(plain_tree(2), (struct plan){.bits = 16, .units = 4087}), "clean");
}

Test(fat_boot, an_empty_volume_is_clean)
{
    EXPECT_NUMBER(expect_recovery(build_fat(model_new(1), (struct plan){0}), "clean")->found->files.count, 0);
}

Test(fat_boot, a_destroyed_boot_sector_comes_back_from_its_backup)
{
    struct built *built = card(32);
    const struct image *healthy = image_copy(built->image);
    image_wipe(built->image, 0, SECTOR, NOISE);
    expect_restored(built, "superblock-damaged", healthy);
}

Test(fat_boot, a_destroyed_backup_comes_back_from_the_boot_sector)
{
    struct built *built = card(32);
    const struct image *healthy = image_copy(built->image);
    image_wipe(built->image, built->backup, SECTOR, ONES);
    expect_restored(built, "boot-backup-damaged !superblock-damaged", healthy);
}

Test(fat_boot, with_no_boot_sector_the_geometry_is_deduced)
{
    const struct plan plans[] = {
        {.bits = 12}, {.bits = 16, .unit = 4096}, {.bits = 16, .tables = 1}, {.bits = 32, .unit = 1024}};
    for (size_t i = 0; i < COUNT_OF(plans); i++) {
        struct built *built = build_fat(rich_tree(i), plans[i]);
        image_wipe(built->image, 0, built->table, (enum filler)(i % 3));
        expect_recovery(built, "superblock-damaged");
    }
}

Test(fat_boot, large_sectors_are_no_obstacle_to_deduction)
{
    struct built *built = build_fat(rich_tree(1), (struct plan){.sector = 4096});
    image_wipe(built->image, 0, built->table, ZEROS);
    expect_recovery(built, "superblock-damaged");
}

Test(fat_boot, with_no_boot_sector_and_no_folder_the_root_and_the_table_give_the_geometry)
{
    struct model *model = model_new(1);
    add_files(model, "FILE", ".BIN", 12, 20000);
    add_photo(model, "PHOTO.JPG");
    struct built *built = build_fat(model, (struct plan){.unit = 2048});
    image_wipe(built->image, 0, SECTOR, ZEROS);
    expect_recovery(built, "superblock-damaged");
}

Test(fat_boot, a_plausible_but_wrong_field_is_outvoted_by_the_volume)
{
    /* Sector size, cluster size, reserved sectors, tables, root entries and table size. */
    static const uint8_t changes[][2] = {{12, 4}, {13, 2}, {14, 4}, {16, 1}, {18, 1}, {22, 20}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        struct built *built = build_fat(plain_tree(i), (struct plan){0});
        const struct image *healthy = image_copy(built->image);
        built->image->at[changes[i][0]] = changes[i][1];
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(fat_boot, a_wrong_root_cluster_is_outvoted_by_the_backup)
{
    struct built *built = card(32);
    const struct image *healthy = image_copy(built->image);
    store_le32(built->image->at + 44, unit_in(built, "docs", 0));
    expect_restored(built, "superblock-damaged", healthy);
}

Test(fat_boot, a_dirty_flag_in_either_place_is_cleared)
{
    for (int in_table = 0; in_table <= 1; in_table++) {
        struct built *built = build_fat(plain_tree(1), (struct plan){0});
        const struct image *healthy = image_copy(built->image);
        if (in_table)
            table_set(built, 1, 0x7FFF);
        else
            built->image->at[37] = 1;
        expect_restored(built, "volume-dirty", healthy);
    }
}

Test(fat_boot, a_wrong_first_table_entry_is_written_again)
{
    struct built *built = card(12);
    const struct image *healthy = image_copy(built->image);
    table_set(built, 0, 0x123);
    expect_restored(built, "fat-head-wrong", healthy);
}

Test(fat_boot, a_wrong_free_count_is_mended_and_an_unknown_one_is_clean)
{
    struct built *built = card(32);
    uint8_t *count = built->image->at + SECTOR + 488;
    uint32_t right = load_le32(count);
    store_le32(count, 17);
    EXPECT_NUMBER(load_le32(expect_recovery(built, "free-space-wrong")->rebuilt->image->at + SECTOR + 488),
                  right);
    store_le32(count, UINT32_MAX);
    expect_recovery(built, "clean");
}

Test(fat_boot, a_label_that_windows_set_changed_or_removed_is_healthy)
{
    struct built *built = card(16);
    static const char stated[][11] = {"NO NAME    ", "OLD NAME   ", "CARD       "};
    for (size_t i = 0; i < COUNT_OF(stated); i++) {
        memcpy(built->image->at + 43, stated[i], sizeof stated[i]);
        if (i == 2)
            built->image->at[built->fixed_root] = 0xE5;
        struct rescue *rescue = scan_source(built->image->path, NULL);
        expect_findings(rescue, "clean label-differs");
        expect_same_image(rebuild_case(rescue)->image, built->image);
        expect_text(rescue->notices, "");
    }
}

Test(fat_boot, in_a_repair_the_label_in_the_root_wins)
{
    struct built *built = card(16);
    const struct image *healthy = image_copy(built->image);
    built->image->at[43] = 'W';
    built->image->at[37] = 1;
    expect_restored(built, "label-differs volume-dirty", healthy);
}

Test(fat_boot, a_label_that_is_not_valid_is_removed)
{
    struct built *built = card(16);
    built->image->at[built->fixed_root + 1] = '*';
    cr_expect(!expect_recovery(built, "label-mismatch")->rebuilt->found->volumes.at[1]->label);
}

Test(fat_boot, fat32_may_do_without_a_backup_and_keeps_the_code_in_its_place)
{
    static const uint16_t nones[] = {0, 0xFFFF};
    for (size_t i = 0; i < COUNT_OF(nones); i++) {
        struct built *built = card(32);
        store_le16(built->image->at + 50, nones[i]);
        image_wipe(built->image, built->backup, 2 * SECTOR, NOISE);
        const struct image *healthy = image_copy(built->image);
        expect_findings(scan_source(built->image->path, NULL), "clean");
        built->image->at[65] = 1;
        struct rescue *rescue = scan_source(built->image->path, NULL);
        expect_findings(rescue, "volume-dirty !boot-backup-damaged");
        expect_same_image(rebuild_case(rescue)->image, healthy);
    }
}

Test(fat_boot, fat32_may_do_without_an_fsinfo_sector)
{
    struct built *built = card(32);
    store_le16(built->image->at + 48, 0);
    store_le16(built->image->at + built->backup + 48, 0);
    image_wipe(built->image, SECTOR, SECTOR, NOISE);
    expect_recovery(built, "clean");
}

Test(fat_boot, a_truncated_image_gives_what_is_there_and_regains_its_length)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){0});
    struct node *cut = node_in(built, "docs/two.bin");
    uint64_t end = node_offset(built, cut, 1300);
    EACH_OF (node, &built->model->nodes)
        if (node->units.count && node_offset(built, node, 0) >= node_offset(built, cut, 0))
            node->fate = FATE_OPEN;
    image_resize(built->image, end);
    const struct rescue *rescue = expect_recovery(built, "volume-truncated");
    expect_start(rescue, file_of(rescue, built, cut), cut, 1300);
    expect_flaw(file_of(rescue, built, cut), FLAW_CUT_OFF, 1300, cut->size - 1300);
    EXPECT_NUMBER(file_of(rescue, built, node_in(built, "docs/three.bin"))->state, SALVOR_LOST);
    EXPECT_NUMBER(rescue->rebuilt->image->size, built->length);
}

enum loss {
    LOST_PARTITIONS = 1,
    LOST_BOOT = 2,
    LOST_TABLES = 4,
    LOST_ROOT = 8,
};

static void lose(unsigned bits, unsigned losses)
{
    struct built *built = build_fat(plain_tree(losses), (struct plan){.bits = bits, .offset = MIB});
    struct node *root = built->model->root;
    set_round("losses %#x", losses);
    if (!(losses & LOST_PARTITIONS))
        write_mbr(VOLUMES(built), 1);
    if (losses & LOST_BOOT)
        image_wipe(built->image, MIB, built->table - MIB, ZEROS);
    if (losses & LOST_TABLES)
        image_wipe(built->image, built->table, 2 * built->table_size, ZEROS);
    if (losses & LOST_ROOT) {
        wipe_node(built, root, ZEROS);
        lose_names_in(root);
    }
    /* Noise with neither an entry nor a chain cannot be told from free space. */
    EACH_OF (node, &root->children)
        if (node->fate == FATE_NAMELESS && losses & LOST_TABLES)
            node->fate = FATE_OPEN;
    expect_recovery(built, TEXT("%s %s %s %s", losses & LOST_PARTITIONS ? "partition-missing" : "",
                                losses & LOST_BOOT ? "superblock-damaged" : "",
                                losses & LOST_TABLES ? "fat-damaged|chain-broken" : "",
                                losses & LOST_ROOT ? "root-lost|orphan-found" : ""));
}

Test(fat_boot, fat16_survives_every_combination_of_losses)
{
    for (unsigned losses = 1; losses < 16; losses++)
        lose(16, losses);
}

Test(fat_boot, fat32_survives_every_combination_of_losses)
{
    for (unsigned losses = 1; losses < 16; losses++)
        lose(32, losses);
}

Test(fat_boot, one_folder_and_the_second_table_are_enough)
{
    static const unsigned widths[] = {12, 16, 32};
    for (size_t i = 0; i < COUNT_OF(widths); i++) {
        set_round("FAT%u", widths[i]);
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 3; number++)
            add_photo(model, TEXT("DCIM/IMG_%04u.JPG", number));
        struct built *built = build_fat(model, (struct plan){.bits = widths[i], .unit = 2048});
        image_wipe(built->image, 0, built->table + built->table_size, ONES);
        expect_recovery(built, "superblock-damaged");
    }
}
