/* FAT: folders, names and times. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

static struct built *built;
static const struct image *healthy;

static void make_card(void)
{
    built = build_fat(plain_tree(1), (struct plan){0});
    healthy = image_copy(built->image);
}

TestSuite(fat_folders, .init = make_card, .timeout = TIMEOUT);

Test(fat_folders, long_names_of_every_length_and_script_are_kept)
{
    struct model *model = model_new(1);
    static const int lengths[] = {12, 13, 14, 26, 255};
    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        add_file(model, TEXT("n%0*d", lengths[i] - 1, 7), 100);
    add_file(model, "📷 a pair across.dat", 100);
    add_file(model, "twelve units📷.dat", 100);
    add_file(model, ".hidden", 100);
    add_file(model, "a+b=c; [d],e.old.bin", 100);
    expect_recovery(build_fat(model, (struct plan){0}), "clean");
}

Test(fat_folders, the_case_flags_of_a_short_name_are_honoured)
{
    entry_in(built, "README.TXT")[12] = 0x10;
    node_in(built, "README.TXT")->name = "README.txt";
    expect_recovery(built, "clean");
}

Test(fat_folders, short_names_are_read_in_the_chosen_code_page)
{
    struct node *node = node_in(built, "README.TXT");
    /* 0x05 stands for a first byte of 0xE5. */
    memcpy(node_entry(built, node), (uint8_t[]){0x05, 0x9D}, 2);
    node->name = "σ¥ADME.TXT";
    expect_recovery(built, "clean");
    node->name = "ÕØADME.TXT";
    expect_recovery_of(VOLUMES(built), OPTIONS("codepage=850"), "clean");
}

Test(fat_folders, times_are_read_in_the_chosen_zone)
{
    EACH_OF (node, &built->model->nodes)
        node->modified -= 19800;
    const struct rescue *rescue = expect_recovery_of(VOLUMES(built), OPTIONS("timezone=+05:30"), "clean");
    const struct node *node = node_in(built, "README.TXT");
    EXPECT_NUMBER(file_of(rescue, built, node)->created, node->modified);
}

Test(fat_folders, a_file_with_no_date_is_healthy)
{
    memset(entry_in(built, "README.TXT") + 13, 0, 13);
    node_in(built, "README.TXT")->modified = NO_TIME;
    expect_recovery(built, "clean");
}

Test(fat_folders, a_long_name_with_a_wrong_checksum_leaves_the_short_name)
{
    struct node *node = node_in(built, "Holiday plans.txt");
    EACH_OF (entry, &node->entries)
        if (built->image->at[entry + 11] == 0x0F)
            built->image->at[entry + 13] ^= 0x55;
    node->name = "HOLIDA~3.TXT";
    expect_recovery(built, "");
}

Test(fat_folders, a_long_name_that_lacks_a_part_is_cleared)
{
    struct node *node = node_in(built, "Holiday plans.txt");
    built->image->at[node->entries.at[1]] = 0xE5;
    node->fate = FATE_NAMELESS;
    expect_recovery(built, "long-name-broken");
}

Test(fat_folders, a_lone_surrogate_in_a_name_is_escaped)
{
    struct node *node = node_in(built, "docs/one.bin");
    store_le16(built->image->at + node->entries.at[0] + 1, 0xD800);
    node->name = "%ED%A0%80ne.bin";
    expect_recovery(built, "clean");
}

Test(fat_folders, a_name_that_is_a_path_stays_in_its_folder)
{
    struct node *node = node_in(built, "docs/one.bin");
    uint8_t *part = built->image->at + node->entries.at[0];
    part[1] = part[3] = '.';
    part[5] = '/';
    node->fate = FATE_NAMELESS;
    const struct rescue *rescue = expect_recovery(built, "");
    expect_within(file_like(rescue, node)->output, "vol1/files/docs/");
}

Test(fat_folders, a_short_name_with_forbidden_characters_is_mended)
{
    static const char forbidden[] = {'*', '?', '\1', '/'};
    for (size_t i = 0; i < sizeof forbidden; i++) {
        make_card();
        entry_in(built, "README.TXT")[2] = (uint8_t)forbidden[i];
        node_in(built, "README.TXT")->fate = FATE_NAMELESS;
        expect_recovery(built, "name-invalid");
    }
}

Test(fat_folders, two_files_of_one_name_both_survive)
{
    struct model *model = model_new(1);
    add_file(model, "DCIM/SAME.DAT", 1000);
    add_file(model, "DCIM/SAME.DAT", 2000)->fate = FATE_NAMELESS;
    add_file(model, "DCIM/a long name.txt", 1000);
    add_file(model, "DCIM/a long name.txt", 2000)->fate = FATE_NAMELESS;
    expect_recovery(build_fat(model, (struct plan){0}), "name-duplicate");
}

Test(fat_folders, wrong_dot_entries_are_mended)
{
    fat_set_start(start_in(built, "docs"), 999);
    fat_set_start(start_in(built, "docs/deep") + 32, unit_in(built, "music", 0));
    expect_recovery(built, "dot-entry-wrong");
}

Test(fat_folders, destroyed_dot_entries_do_not_end_the_folder)
{
    memset(start_in(built, "docs"), 0, 64);
    expect_recovery(built, "dot-entry-wrong");
}

Test(fat_folders, a_file_in_the_place_of_a_dot_entry_moves_aside)
{
    const struct node *one = node_in(built, "docs/one.bin");
    memcpy(start_in(built, "docs"), built->image->at + one->entries.at[0], 64);
    EACH_OF (entry, &one->entries)
        built->image->at[entry] = 0xE5;
    expect_recovery(built, "dot-entry-wrong");
}

Test(fat_folders, entries_after_a_stray_end_mark_are_seen_again)
{
    struct node *one = node_in(built, "docs/one.bin");
    memset(built->image->at + one->entries.at[0], 0, 64);
    one->fate = FATE_NAMELESS;
    expect_recovery(built, "entry-after-end");
}

/* fsck.fat rejects some of what the specification allows, so it is not asked. */
static struct rescue *expect_untouched(salvor_options *options)
{
    struct rescue *rescue = rescue_source(built->image->path, options);
    expect_findings(rescue, "clean");
    expect_files(rescue, built);
    expect_same_image(rebuild_case(rescue)->image, built->image);
    expect_text(rescue->notices, "");
    return rescue;
}

/* Entries of another time, which lead to a live file's start, to its middle, to free space and nowhere. */
static uint8_t *leave_old_entries(void)
{
    const uint32_t starts[] = {unit_in(built, "Holiday plans.txt", 0), unit_in(built, "Holiday plans.txt", 1),
                               built->next_unit, 0};
    uint8_t *old = built->image->at + built->fixed_root + 2 * SECTOR;
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        memcpy(old + 32 * i, entry_in(built, "README.TXT"), 32);
        old[32 * i] = (uint8_t)('A' + i);
        fat_set_start(old + 32 * i, starts[i]);
        store_le32(old + 32 * i + 28, starts[i] ? node_in(built, "Holiday plans.txt")->size : 0);
    }
    return old;
}

Test(fat_folders, noise_behind_the_end_mark_is_healthy)
{
    image_wipe(built->image, built->fixed_root + 2 * SECTOR, 4 * SECTOR, NOISE);
    expect_untouched(NULL);
}

Test(fat_folders, old_entries_behind_the_end_mark_take_nothing_from_live_files)
{
    size_t live = count_files(scan_source(built->image->path, NULL), SALVOR_LIVE);
    leave_old_entries();
    const struct rescue *rescue = expect_recovery(built, "entry-stale !entry-after-end !cross-link");
    EXPECT_NUMBER(count_files(rescue, SALVOR_LIVE), live);
    EXPECT_NUMBER(file_of(rescue, built, node_in(built, "Holiday plans.txt"))->state, SALVOR_INTACT);
}

Test(fat_folders, a_repair_does_not_bring_old_entries_to_life)
{
    size_t live = count_files(scan_source(built->image->path, NULL), SALVOR_LIVE);
    leave_old_entries()[3 * 32] = 0xE5;
    memset(entry_in(built, "README.TXT"), 0, 32);
    node_in(built, "README.TXT")->fate = FATE_NAMELESS;
    EXPECT_NUMBER(count_files(expect_recovery(built, "entry-after-end !cross-link")->rebuilt, SALVOR_LIVE),
                  live);
}

Test(fat_folders, the_second_byte_of_a_character_may_be_any_in_any_code_page)
{
    struct node *node = node_in(built, "README.TXT");
    memcpy(node_entry(built, node), (uint8_t[]){0x95, 0x5C, 0x83, 0x7C}, 4);
    node->name = "表ポME.TXT";
    expect_untouched(OPTIONS("codepage=932"));
    node->fate = FATE_NAMELESS;
    expect_untouched(NULL);
}

Test(fat_folders, odd_short_names_that_windows_allows_are_healthy)
{
    static const char names[][11] = {"EA DATA. SF", "A\177      TXT", "A B     TXT"};
    node_in(built, "README.TXT")->fate = FATE_NAMELESS;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        memcpy(entry_in(built, "README.TXT"), names[i], sizeof names[i]);
        expect_untouched(NULL);
    }
}

Test(fat_folders, a_repair_moves_a_name_that_fsck_rejects_into_a_long_one)
{
    struct node *node = node_in(built, "README.TXT");
    node_entry(built, node)[1] = 0x7F;
    node->fate = FATE_NAMELESS;
    built->image->at[37] = 1;
    const struct file *file = file_like(expect_recovery(built, "volume-dirty !name-invalid")->rebuilt, node);
    expect_text(file->raw_name, "R\177ADME.TXT");
}

Test(fat_folders, reserved_bits_are_ignored)
{
    entry_in(built, "README.TXT")[12] = 0xE1;
    entry_in(built, "docs/two.bin")[11] |= 0x40;
    built->image->at[node_in(built, "Holiday plans.txt")->entries.at[0] + 11] |= 0x80;
    expect_untouched(NULL);
}

Test(fat_folders, names_that_differ_in_the_case_of_another_script_outlast_a_repair)
{
    struct model *model = model_new(1);
    add_file(model, "ა.txt", 100);
    add_file(model, "Ა.txt", 200);
    built = build_fat(model, (struct plan){0});
    healthy = image_copy(built->image);
    expect_untouched(NULL);
    built->image->at[37] = 1;
    expect_restored(built, "volume-dirty !name-duplicate", healthy);
}

Test(fat_folders, noise_in_a_folder_yields_no_files_and_spares_the_rest)
{
    const struct node *music = node_in(built, "music");
    uint64_t second = node_offset(built, music, SECTOR);
    image_wipe(built->image, second, SECTOR, NOISE);
    EACH_OF (node, &music->children)
        if (node->entries.at[0] >= second)
            node->fate = FATE_NAMELESS;
    EXPECT_NUMBER(count_files(expect_recovery(built, "entry-invalid orphan-found"), SALVOR_LIVE), 14);
}

Test(fat_folders, a_destroyed_folder_leaves_its_files_and_subfolders_as_orphans)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        make_card();
        wipe_node(built, node_in(built, "docs"), filler);
        lose_names_in(node_in(built, "docs"));
        expect_recovery(built, "folder-lost orphan-found");
    }
}

Test(fat_folders, a_folder_with_no_entry_is_relinked_with_its_names)
{
    struct node *docs = node_in(built, "docs");
    EACH_OF (entry, &docs->entries)
        memcpy(memset(built->image->at + entry, 0, 32), "\xE5", 1);
    set_fate(docs, FATE_MOVED);
    const struct rescue *rescue = expect_recovery(built, "orphan-found");
    const struct node *leaf = node_in(built, "docs/deep/leaf.bin");
    expect_within(file_like(rescue, leaf)->output, "vol1/lost/");
    expect_within(file_like(rescue->rebuilt, leaf)->output, "vol1/files/lost+found/");
    expect_within(file_like(rescue->rebuilt, leaf)->output, "/deep/leaf.bin");
}

Test(fat_folders, a_folder_that_leads_to_its_own_parent_does_not_loop)
{
    fat_set_start(entry_in(built, "docs/deep"), unit_in(built, "docs", 0));
    set_fate(node_in(built, "docs/deep"), FATE_MOVED);
    EXPECT_NUMBER(expect_recovery(built, "damage")->found->files.count, 19);
}

Test(fat_folders, a_folder_with_a_size_is_mended)
{
    store_le32(entry_in(built, "docs") + 28, 512);
    expect_restored(built, "entry-invalid|size-mismatch", healthy);
}

Test(fat_folders, a_root_of_noise_is_replaced)
{
    wipe_node(built, built->model->root, NOISE);
    lose_names_in(built->model->root);
    expect_recovery(built, "root-lost");
}

Test(fat_folders, an_unread_folder_sector_is_not_trusted)
{
    struct node *deep = node_in(built, "docs/deep");
    const char *map = write_mapfile(bench_new_path("map"), built->image, node_offset(built, deep, 0), SECTOR);
    lose_names_in(deep);
    const struct rescue *rescue =
        expect_recovery_of(VOLUMES(built), OPTIONS(TEXT("mapfile=%s", map)), "damage");
    cr_expect(!file_at(rescue, "vol1/files/docs/deep/leaf.bin"));
}
