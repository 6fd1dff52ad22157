/* FAT: the tables, and the chains in them. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

static struct built *built;
static const struct image *healthy;

static void make_card(void)
{
    built = build_fat(rich_tree(1), (struct plan){0});
    healthy = image_copy(built->image);
}

TestSuite(fat_chains, .init = make_card, .timeout = TIMEOUT);

static void expect_doubted(const struct rescue *rescue, const char *path)
{
    cr_expect(file_of(rescue, built, node_in(built, path))->state != SALVOR_INTACT, "%s is called intact",
              path);
}

Test(fat_chains, either_table_stands_in_for_the_other)
{
    for (unsigned copy = 0; copy < 2; copy++) {
        make_card();
        image_wipe(built->image, built->table + copy * built->table_size, built->table_size,
                   copy ? ONES : NOISE);
        expect_restored(built, "fat-copies-differ", healthy);
    }
}

Test(fat_chains, tables_that_are_wrong_in_different_entries_are_merged)
{
    /* Only the other copy knows where each fragment goes on. */
    const struct node *split = node_in(built, "split.bin");
    for (size_t i = 0; i < split->units.count; i++)
        table_set_in(built, i < split->units.count / 2, split->units.at[i], 0);
    expect_restored(built, "fat-copies-differ", healthy);
}

Test(fat_chains, the_file_size_picks_between_two_plausible_entries)
{
    table_set_in(built, 0, unit_in(built, "docs/one.bin", 2), CHAIN_END);
    table_set_in(built, 1, unit_in(built, "docs/two.bin", 2), unit_in(built, "docs/three.bin", 0));
    expect_restored(built, "fat-copies-differ", healthy);
}

Test(fat_chains, fat12_entries_across_a_sector_boundary_are_merged)
{
    struct model *model = model_new(1);
    add_file(model, "large.bin", 500 * SECTOR)->pieces = 5;
    add_file(model, "other.bin", 300 * SECTOR)->pieces = 5;
    built = build_fat(model, (struct plan){.bits = 12});
    healthy = image_copy(built->image);
    image_wipe(built->image, built->table, SECTOR, ZEROS);
    image_wipe(built->image, built->table + built->table_size + 2 * SECTOR, SECTOR, ONES);
    expect_restored(built, "fat-copies-differ", healthy);
}

Test(fat_chains, with_no_table_files_are_read_contiguously_and_called_inferred)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        built = build_fat(plain_tree(filler), (struct plan){0});
        image_wipe(built->image, built->table, 2 * built->table_size, filler);
        expect_doubted(expect_recovery(built, "fat-damaged|chain-broken"), "docs/two.bin");
    }
}

Test(fat_chains, with_no_table_a_file_steps_over_clusters_that_others_own)
{
    struct model *model = model_new(1);
    add_photo(model, "DCIM/FIRST.JPG")->pieces = 2;
    add_photo(model, "DCIM/SECOND.JPG");
    built = build_fat(model, (struct plan){0});
    image_wipe(built->image, built->table, 2 * built->table_size, ZEROS);
    expect_doubted(expect_recovery(built, "damage"), "DCIM/FIRST.JPG");
}

Test(fat_chains, with_no_table_a_folder_finds_its_later_clusters)
{
    image_wipe(built->image, built->table, 2 * built->table_size, ZEROS);
    /* Nothing tells where split.bin goes on, nor that it leaves the deleted files after it alone. */
    EACH_OF (node, &built->model->nodes)
        if (node->deleted || strcmp(node->name, "split.bin") == 0)
            node->fate = FATE_OPEN;
    /* A long name that spans two fragments may be lost. */
    set_fate(node_in(built, "many"), FATE_NAMELESS);
    expect_doubted(expect_recovery(built, "damage"), "split.bin");
}

Test(fat_chains, a_chain_that_breaks_off_is_completed)
{
    /* Free, reserved, out of the volume, and too early an end. */
    static const uint32_t values[] = {0, 1, 0xF000, CHAIN_END};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        make_card();
        table_set(built, unit_in(built, "docs/two.bin", 4), values[i]);
        expect_doubted(expect_restored(built, "chain-broken|size-mismatch", healthy), "docs/two.bin");
    }
}

Test(fat_chains, a_broken_link_between_fragments_is_found_by_the_chain_left_over)
{
    const struct node *split = node_in(built, "split.bin");
    size_t last = 0;
    while (split->units.at[last] + 1 == split->units.at[last + 1])
        last++;
    table_set(built, split->units.at[last], 0);
    expect_restored(built, "chain-broken", healthy);
}

Test(fat_chains, a_loop_in_a_file_is_opened)
{
    table_set(built, unit_in(built, "docs/two.bin", 5), unit_in(built, "docs/two.bin", 1));
    expect_doubted(expect_restored(built, "chain-loop", healthy), "docs/two.bin");
}

Test(fat_chains, a_loop_in_a_folder_lists_each_file_once)
{
    const struct node *folder = node_in(built, "many");
    table_set(built, *LAST(&folder->units), folder->units.at[0]);
    expect_restored(built, "chain-loop !name-duplicate", healthy);
}

Test(fat_chains, a_chain_that_runs_into_another_file_is_led_back)
{
    table_set(built, unit_in(built, "docs/one.bin", 2), unit_in(built, "docs/three.bin", 3));
    expect_doubted(expect_restored(built, "cross-link", healthy), "docs/one.bin");
}

Test(fat_chains, a_chain_that_runs_into_a_file_without_an_entry_is_doubted)
{
    struct node *one = node_in(built, "docs/one.bin");
    struct node *three = node_in(built, "docs/three.bin");
    table_set(built, one->units.at[one->units.count - 3], three->units.at[three->units.count - 2]);
    EACH_OF (entry, &three->entries)
        memcpy(memset(built->image->at + entry, 0, 32), "\xE5", 1);
    one->fate = three->fate = FATE_OPEN;
    expect_doubted(expect_recovery(built, "orphan-found"), "docs/one.bin");
}

Test(fat_chains, clusters_that_two_files_claim_alike_are_copied)
{
    struct node *two = node_in(built, "docs/two.bin");
    struct node *three = node_in(built, "docs/three.bin");
    /* The second entry takes the first one's place and size, and its own chain is freed. */
    memcpy(node_entry(built, three) + 26, node_entry(built, two) + 26, 6);
    EACH_OF (cluster, &three->units)
        table_set(built, cluster, 0);
    two->fate = three->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "cross-link");
    expect_flaw(file_of(rescue, built, three), FLAW_SHARED, 0, two->size);
    expect_start(rescue, file_of(rescue, built, two), two, two->size);
    expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, two), two, two->size);
    expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, three), two, two->size);
}

Test(fat_chains, a_size_too_small_loses_no_cluster)
{
    struct node *two = node_in(built, "docs/two.bin");
    store_le32(node_entry(built, two) + 28, 1024);
    two->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "size-mismatch");
    expect_doubted(rescue, "docs/two.bin");
    expect_start(rescue, file_of(rescue, built, two), two, 1024);

    struct node *rest = model_node(built->model, "the rest of two.bin", 0);
    node_set_content(rest, two->content + 1024, two->size - 1024);
    rest->fate = FATE_INSIDE;
    PUSH(&bench, &built->model->nodes, rest);
    expect_files(rescue, built);
}

Test(fat_chains, a_size_too_large_takes_nothing_from_other_files)
{
    struct node *two = node_in(built, "docs/two.bin");
    store_le32(node_entry(built, two) + 28, 0xF0000000);
    two->fate = FATE_INSIDE;
    const struct rescue *rescue = expect_recovery(built, "size-mismatch|chain-broken");
    expect_doubted(rescue, "docs/two.bin");
    cr_expect(bytes_of(rescue, file_of(rescue, built, two)).count < built->length);
    expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, two), two, two->size);
}

Test(fat_chains, a_start_outside_the_volume_leaves_the_chain_as_an_orphan)
{
    fat_set_start(entry_in(built, "docs/two.bin"), 0xF000);
    node_in(built, "docs/two.bin")->fate = FATE_NAMELESS;
    expect_doubted(expect_recovery(built, "extent-invalid|chain-broken"), "docs/two.bin");
}

Test(fat_chains, a_chain_with_no_entry_is_relinked)
{
    struct node *split = node_in(built, "split.bin");
    EACH_OF (entry, &split->entries)
        memcpy(memset(built->image->at + entry, 0, 32), "\xE5", 1);
    split->fate = FATE_NAMELESS;
    EXPECT_NUMBER(count_files(expect_recovery(built, "orphan-found"), SALVOR_ORPHAN), 1);
}

Test(fat_chains, blank_clusters_with_no_owner_are_freed)
{
    table_set(built, 3000, 3001);
    table_set(built, 3001, CHAIN_END);
    expect_restored(built, "orphan-found|free-space-wrong", healthy);
}

Test(fat_chains, a_cluster_marked_bad_stays_so)
{
    table_set(built, 3000, 0xFFF7);
    expect_recovery(built, "clean");
    table_set(built, unit_in(built, "docs/two.bin", 4), 0);
    const struct image *rebuilt = expect_recovery(built, "chain-broken")->rebuilt->image;
    EXPECT_NUMBER(load_le16(rebuilt->at + built->table + 6000), 0xFFF7);
}

Test(fat_chains, the_high_bits_of_fat32_entries_and_other_end_marks_are_no_damage)
{
    built = build_fat(plain_tree(1), (struct plan){.bits = 32, .units = 500});
    const struct node *two = node_in(built, "docs/two.bin");
    table_set(built, *LAST(&two->units), 0x0FFFFFF8);
    for (unsigned copy = 0; copy < 2; copy++)
        built->image->at[built->table + copy * built->table_size + UINT64_C(4) * two->units.at[1] + 3] |=
            0xA0;
    expect_recovery(built, "clean");
}

Test(fat_chains, clusters_above_65535_are_reached_on_fat32)
{
    struct model *model = model_new(1);
    add_folder(model, "far away")->gap = 66000;
    add_file(model, "far away/file.bin", 3000);
    add_file(model, "far away/deleted file.bin", 3000)->deleted = true;
    expect_recovery(build_fat(model, (struct plan){.bits = 32, .units = 67000}), "clean");
}

Test(fat_chains, an_unread_table_sector_is_taken_from_the_other_copy)
{
    const char *map = write_mapfile(bench_new_path("map"), built->image, built->table, SECTOR);
    const struct rescue *rescue =
        expect_recovery_of(VOLUMES(built), OPTIONS(TEXT("mapfile=%s", map)), "source-unread");
    expect_same_image(rescue->rebuilt->image, healthy);
}
