#include "tests/support/harness.h"
#include "tests/support/stock.h"

/* The fields of a header. */
enum {
    OLDER = 0,
    LENGTH = 8,
    TYPE = 12,
    LINKS = 14,
    PROTECTION = 16,
    EXTENT_COUNT = 36,
    EXTENTS = 40,
    HEADER = 320,
};

static struct built *built;
static const struct image *healthy;

static void make_from(struct model *model, struct plan plan)
{
    built = build_vstafs(model, plan);
    healthy = image_copy(built->image);
}

static void make_disk(void)
{
    struct model *model = plain_tree(1);
    add_file(model, "split.bin", 9000)->pieces = 4;
    struct node *notes = add_file(model, "docs/notes", 1500);
    add_revision(model, notes, 1000);
    add_revision(model, notes, 500);
    add_file(model, "last.bin", 2000);
    make_from(model, (struct plan){0});
}

TestSuite(vstafs, .init = make_disk, .timeout = TIMEOUT);

/* More free runs than one sector of the list can hold. */
static void make_scattered(void)
{
    struct model *model = model_new(1);
    for (unsigned i = 0; i < 70; i++)
        add_file(model, TEXT("file%u", i), 100)->gap = 2;
    make_from(model, (struct plan){0});
}

Test(vstafs, a_healthy_volume_gives_older_revisions_beside_the_newest)
{
    const struct rescue *rescue = expect_recovery(built, "clean");
    cr_expect(file_at(rescue, "vol1/files/docs/notes,,1") && file_at(rescue, "vol1/files/docs/notes,,2"));
    EXPECT_NUMBER(fact_find(&file_of(rescue, built, node_in(built, "last.bin"))->facts, "owner")->number, 7);
}

Test(vstafs, thirty_two_extents_and_lengths_at_a_sectors_edge_are_clean)
{
    struct model *model = model_new(1);
    add_file(model, "scattered", 40000)->pieces = 32;
    add_file(model, "fills its sector", SECTOR - HEADER);
    add_file(model, "one byte more", SECTOR - HEADER + 1);
    add_file(model, TEXT("%027d", 27), 10);
    add_folder(model, "empty");
    expect_recovery(build_vstafs(model, (struct plan){0}), "clean");
}

Test(vstafs, a_free_list_of_several_sectors_is_clean)
{
    make_scattered();
    expect_recovery(built, "clean");
}

Test(vstafs, stale_bytes_in_padding_and_unused_slots_are_clean)
{
    const struct node *node = node_in(built, "last.bin");
    image_wipe(built->image, node_offset(built, node, 0) - HEADER + EXTENTS + 8, 248, NOISE);
    image_wipe(built->image, node_offset(built, node, node->size), 100, NOISE);
    expect_recovery(built, "clean");
}

Test(vstafs, a_crash_overhang_is_only_a_note)
{
    struct model *model = plain_tree(1);
    struct node *open = add_file(model, "open.log", 129 * SECTOR - HEADER);
    memset(open->content + 1000, 0, open->size - 1000);
    open->fate = FATE_OPEN;
    make_from(model, (struct plan){0});
    const struct rescue *rescue = expect_recovery(built, "clean crash-overhang");
    expect_start(rescue, file_of(rescue, built, open), open, 1000);
}

Test(vstafs, a_removed_file_comes_back_as_inferred)
{
    struct model *model = plain_tree(1);
    node_at(model, "docs/two.bin")->deleted = true;
    const struct rescue *rescue = expect_recovery(build_vstafs(model, (struct plan){0}), "clean");
    EXPECT_NUMBER(count_files(rescue, SALVOR_DELETED), 1);
    EACH_OF (file, &rescue->found->files)
        EXPECT_NUMBER(file->state, file->origin == SALVOR_LIVE ? SALVOR_INTACT : SALVOR_INFERRED);
}

Test(vstafs, a_removed_file_keeps_its_later_extents)
{
    struct model *model = plain_tree(1);
    node_at(model, "docs/two.bin")->deleted = true;
    node_at(model, "docs/two.bin")->pieces = 3;
    expect_recovery(build_vstafs(model, (struct plan){0}), "clean");
}

Test(vstafs, content_gives_a_removed_photo_its_length)
{
    struct model *model = plain_tree(1);
    struct node *photo = add_photo(model, "photo.jpg");
    photo->deleted = true;
    make_from(model, (struct plan){0});
    image_wipe(built->image, node_offset(built, photo, 0) + photo->size, 5000, NOISE);
    cr_expect(file_like(expect_recovery(built, "clean"), photo));
}

Test(vstafs, a_deleted_entry_may_point_at_a_live_header_and_a_live_name_at_nothing)
{
    uint8_t *spare = entry_in(built, "docs/deep/leaf.bin") + 32;
    memcpy(spare, entry_in(built, "last.bin"), 32);
    spare[0] |= 0x80;
    memcpy(spare + 32, "unborn", 7);
    expect_recovery(built, "clean");
}

Test(vstafs, a_lost_superblock_is_written_again)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        image_wipe(built->image, 0, SECTOR, filler);
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(vstafs, a_wrong_size_in_the_superblock_is_outvoted)
{
    store_le32(built->image->at + 4, 40);
    expect_restored(built, "superblock-damaged", healthy);
}

Test(vstafs, file_headers_alone_give_the_volume)
{
    make_from(plain_tree(1), (struct plan){.offset = 99 * SECTOR});
    image_wipe(built->image, built->offset, 3 * SECTOR, ZEROS);
    lose_names_in(built->model->root);
    expect_recovery(built, "superblock-damaged root-lost partition-missing");
}

Test(vstafs, a_wrong_free_list_is_made_anew)
{
    /* The next sector, the count, and the start and length of the first run. */
    static const uint32_t changes[][2] = {{0, 2}, {0, 3}, {4, 0}, {4, 999}, {8, 3}, {12, UINT32_MAX}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        make_disk();
        store_le32(built->image->at + built->table + changes[i][0], changes[i][1]);
        expect_restored(built, "free-space-wrong", healthy);
    }
}

Test(vstafs, a_long_free_list_is_rebuilt_half_full_and_ascending)
{
    make_scattered();
    image_wipe(built->image, built->table, SECTOR, NOISE);
    const struct image *rebuilt = expect_recovery(built, "free-space-wrong")->rebuilt->image;
    uint64_t owned = 1;
    uint32_t floor = 0;
    EACH_OF (node, &built->model->nodes)
        owned += node->units.count;
    for (uint32_t sector = 2; sector; owned++) {
        const uint8_t *list = rebuilt->at + sector * SECTOR;
        cr_assert(load_le32(list + 4) <= 31);
        for (size_t i = 0; i < load_le32(list + 4); i++) {
            cr_assert(load_le32(list + 8 + 8 * i) > floor);
            floor = load_le32(list + 8 + 8 * i) + load_le32(list + 12 + 8 * i);
            owned += load_le32(list + 12 + 8 * i);
        }
        sector = load_le32(list);
    }
    EXPECT_NUMBER(owned, built->unit_end);
}

Test(vstafs, pending_frees_join_the_free_list)
{
    uint8_t *list = built->image->at + built->table;
    uint8_t *length = list + 4 + (size_t)8 * load_le32(list + 4);
    store_le32(length, load_le32(length) - 10);
    store_le32(built->image->at + 16, built->unit_end - 10);
    store_le32(built->image->at + 20, 10);
    expect_restored(built, "pending-frees", healthy);
}

Test(vstafs, a_header_is_mended_from_its_other_fields)
{
    static const uint32_t changes[][2] = {{EXTENT_COUNT, 0}, {EXTENT_COUNT, 99}, {EXTENT_COUNT, 2},
                                          {TYPE, 0x50001},   {TYPE, 0x10009},    {EXTENTS, 777}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        make_disk();
        store_le32(start_in(built, "split.bin") + changes[i][0], changes[i][1]);
        expect_restored(built, "header-damaged|size-mismatch", healthy);
    }
}

Test(vstafs, a_wrong_length_gives_way_to_the_extents)
{
    static const uint32_t lengths[] = {0, HEADER + 600, UINT32_MAX};
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        store_le32(start_in(built, "split.bin") + LENGTH, lengths[i]);
        node_in(built, "split.bin")->fate = FATE_NAMELESS;
        expect_recovery(built, "header-damaged|size-mismatch");
    }
}

Test(vstafs, an_extent_that_runs_into_other_files_is_cut_back_by_the_length)
{
    store_le32(start_in(built, "docs/one.bin") + EXTENTS + 4, 30);
    expect_restored(built, "cross-link|size-mismatch|header-damaged", healthy);
}

Test(vstafs, sectors_with_two_owners_are_given_to_each)
{
    struct node *split = node_in(built, "split.bin");
    struct node *two = node_in(built, "docs/two.bin");
    store_le32(node_start(built, split) + EXTENTS + 8, two->units.at[2]);
    split->fate = two->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "cross-link");
    expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, two), two, two->size);
}

Test(vstafs, an_extent_outside_the_volume_makes_the_file_partial)
{
    struct node *split = node_in(built, "split.bin");
    store_le32(node_start(built, split) + EXTENTS + 24, 0xFFFFFFFE);
    split->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "extent-invalid|header-damaged");
    expect_start(rescue, file_of(rescue, built, split), split, split->size / 2);
}

Test(vstafs, a_revision_loop_is_cut)
{
    const struct node *notes = node_in(built, "docs/notes");
    store_le32(node_start(built, notes->older->older) + OLDER, notes->units.at[0]);
    expect_restored(built, "revision-broken", healthy);
}

Test(vstafs, revisions_behind_a_broken_link_survive)
{
    struct node *notes = node_in(built, "docs/notes");
    store_le32(node_start(built, notes) + OLDER, 1900);
    notes->older->fate = notes->older->older->fate = FATE_NAMELESS;
    expect_recovery(built, "revision-broken");
}

Test(vstafs, a_file_and_a_subtree_with_no_entry_are_relinked)
{
    memset(entry_in(built, "docs") + 28, 0, 4);
    memset(entry_in(built, "split.bin") + 28, 0, 4);
    set_fate(node_in(built, "docs"), FATE_MOVED);
    node_in(built, "docs/notes")->older->fate = node_in(built, "docs/notes")->older->older->fate = FATE_MOVED;
    struct node *split = node_in(built, "split.bin");
    split->fate = FATE_NAMELESS;
    const struct rescue *rebuilt = expect_recovery(built, "orphan-found")->rebuilt;
    cr_expect(memcmp(rebuilt->image->at + unit_offset(built, split->units.at[0]) + PROTECTION,
                     node_start(built, split) + PROTECTION, 20) == 0);
}

Test(vstafs, a_destroyed_directory_leaves_orphans)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler += NOISE) {
        make_from(plain_tree(filler), (struct plan){0});
        wipe_node(built, node_in(built, "docs"), filler);
        lose_names_in(node_in(built, "docs"));
        expect_recovery(built, "orphan-found");
    }
}

Test(vstafs, a_destroyed_root_is_replaced)
{
    make_from(plain_tree(1), (struct plan){0});
    wipe_node(built, built->model->root, NOISE);
    lose_names_in(built->model->root);
    expect_recovery(built, "root-lost");
}

Test(vstafs, the_sectors_behind_a_destroyed_header_survive)
{
    struct node *two = node_in(built, "docs/two.bin");
    image_wipe(built->image, unit_offset(built, two->units.at[0]), SECTOR, ZEROS);
    struct node *rest = model_node(built->model, "the rest of two.bin", 0);
    node_set_content(rest, two->content + SECTOR - HEADER, two->size - (SECTOR - HEADER));
    PUSH(&bench, &built->model->nodes, rest);
    rest->fate = FATE_INSIDE;
    two->fate = FATE_OPEN;
    expect_recovery(built, "header-damaged");
}

Test(vstafs, a_directory_that_holds_its_own_parent_does_not_loop)
{
    uint8_t *spare = entry_in(built, "docs/deep/leaf.bin") + 32;
    memcpy(spare, entry_in(built, "docs"), 32);
    const struct rescue *rescue = expect_recovery(built, "damage");
    EXPECT_NUMBER(count_files(rescue->rebuilt, SALVOR_LIVE), 24);
}

Test(vstafs, entries_after_a_stray_end_mark_survive)
{
    entry_in(built, "docs/two.bin")[0] = 0;
    set_fate(node_in(built, "docs"), FATE_NAMELESS);
    node_in(built, "docs/notes")->older->fate = node_in(built, "docs/notes")->older->older->fate =
        FATE_NAMELESS;
    expect_recovery(built, "entry-after-end|orphan-found");
}

Test(vstafs, names_with_no_end_and_duplicates_are_mended)
{
    memset(entry_in(built, "docs/one.bin"), 'x', 28);
    memcpy(entry_in(built, "docs/three.bin"), entry_in(built, "docs/two.bin"), 28);
    node_in(built, "docs/one.bin")->fate = node_in(built, "docs/three.bin")->fate = FATE_NAMELESS;
    expect_recovery(built, "name-invalid name-duplicate");
}

Test(vstafs, a_truncated_image_regains_its_length)
{
    struct model *model = model_new(1);
    add_files(model, "file", "", 4, 2000);
    struct node *last = add_file(model, "last", 9000);
    make_from(model, (struct plan){0});
    image_resize(built->image, node_offset(built, last, 4000));
    last->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "volume-truncated");
    expect_flaw(file_of(rescue, built, last), FLAW_CUT_OFF, 4000, 5000);
    EXPECT_NUMBER(rescue->rebuilt->image->size, built->length);
}
