#include "tests/support/harness.h"
#include "tests/support/stock.h"

static struct built *built;
static const struct image *healthy;

static void make_from(struct model *model, struct plan plan)
{
    built = build_exfat(model, plan);
    healthy = image_copy(built->image);
}

static void make_card(void)
{
    make_from(rich_tree(1), (struct plan){.label = "Été"});
}

TestSuite(exfat, .init = make_card, .timeout = TIMEOUT);

/* Record 0 of a set is the file entry, 1 the stream, and the rest the name. */
static uint8_t *record(const char *path, size_t index)
{
    return built->image->at + node_in(built, path)->entries.at[index];
}

Test(exfat, fragmented_files_and_folders_are_clean)
{
    const struct rescue *rescue = expect_recovery(built, "clean");
    expect_text(rescue->found->volumes.at[1]->label, "Été");
    EXPECT_NUMBER(file_of(rescue, built, node_in(built, "split.bin"))->runs.count, 3);
    EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN) + count_files(rescue, SALVOR_CARVED), 0);
}

Test(exfat, other_sector_and_cluster_sizes_are_clean)
{
    const struct plan plans[] = {
        {.unit = 512}, {.sector = 4096}, {.sector = 1024, .unit = 131072, .units = 100}};
    for (size_t i = 0; i < COUNT_OF(plans); i++)
        expect_recovery(build_exfat(rich_tree(i), plans[i]), "clean");
}

Test(exfat, bytes_past_the_valid_length_read_as_zeros)
{
    struct model *model = model_new(1);
    add_file(model, "half.bin", 5000)->unwritten = 2900;
    add_file(model, "none.bin", 5000)->unwritten = 5000;
    expect_recovery(build_exfat(model, (struct plan){0}), "clean");
}

Test(exfat, times_carry_their_own_offset_whatever_the_zone)
{
    struct model *model = model_new(1);
    add_file(model, "kathmandu", 100)->utc_offset = 23;
    add_file(model, "lima", 100)->utc_offset = -20;
    add_file(model, "unknown", 100);
    built = build_exfat(model, (struct plan){0});
    memset(record("unknown", 0) + 22, 0, 3);
    reseal_set(built, node_in(built, "unknown"));
    node_in(built, "unknown")->modified -= 7200;
    expect_recovery_of(VOLUMES(built), OPTIONS("timezone=+2"), "clean");
}

Test(exfat, a_file_over_4_gib_has_its_whole_size)
{
    struct model *model = model_new(1);
    struct node *film = add_file(model, "film.dat", 1000);
    built = build_exfat(model, (struct plan){.unit = 131072, .units = 40000});
    const uint64_t size = 4 * GIB + 1000;
    store_le64(record("film.dat", 1) + 8, size);
    store_le64(record("film.dat", 1) + 24, size);
    reseal_set(built, film);
    for (uint32_t i = 0; i < divide_up(size, built->unit); i++)
        exfat_mark(built, film->units.at[0] + i, true);
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "clean");
    const struct file *file = file_of(rescue, built, film);
    cr_expect(file->size == size && file->state == SALVOR_INTACT);
    EXPECT_NUMBER(runs_offset(&file->runs, size - 1), node_offset(built, film, 0) + size - 1);
}

Test(exfat, a_vendor_entry_is_kept_through_a_repair_of_its_folder)
{
    struct model *model = plain_tree(1);
    node_at(model, "docs/one.bin")->vendor_entry = true;
    make_from(model, (struct plan){0});
    expect_recovery(built, "clean");
    record("docs/two.bin", 0)[2] ^= 1;
    expect_restored(built, "entry-set-damaged", healthy);
}

Test(exfat, a_benign_primary_entry_is_kept)
{
    make_from(model_new(1), (struct plan){0});
    /* A volume GUID, with the checksum of its one record. */
    struct node *guid = model_node(built->model, "guid", 0);
    PUSH(&bench, &guid->entries, node_offset(built, built->model->root, 96));
    node_entry(built, guid)[0] = 0xA0;
    memset(node_entry(built, guid) + 6, 0x5A, 16);
    reseal_set(built, guid);
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "clean");
    expect_same_image(rebuild_case((struct rescue *)rescue)->image, built->image);
}

/* Healthy as it is, and the same again once a dirty flag has called for a repair. */
static struct rescue *expect_healthy(void)
{
    healthy = image_copy(built->image);
    struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "clean");
    expect_files(rescue, built);
    built->image->at[106] = 2;
    expect_same_image(rebuild_case(scan_source(built->image->path, NULL))->image, healthy);
    return rescue;
}

Test(exfat, a_cluster_of_unused_entries_of_any_type_is_healthy)
{
    struct model *model = plain_tree(1);
    struct node *folder = add_folder(model, "vacant");
    make_from(model, (struct plan){0});
    for (uint32_t at = 0; at < built->unit; at += 32)
        node_start(built, folder)[at] = (uint8_t)(0x7F - at / 32 % 0x7F);
    expect_healthy();
}

Test(exfat, a_folder_with_no_clusters_is_healthy)
{
    struct model *model = plain_tree(1);
    struct node *folder = add_file(model, "folder", 0);
    make_from(model, (struct plan){0});
    record("folder", 0)[4] = 0x10;
    reseal_set(built, folder);
    folder->folder = true;
    expect_healthy();
}

Test(exfat, names_are_told_apart_by_the_table_of_the_volume)
{
    struct model *model = model_new(1);
    add_file(model, "ა.txt", 100);
    add_file(model, "Ა.txt", 200);
    make_from(model, (struct plan){0});
    expect_healthy();
}

Test(exfat, an_old_set_behind_the_end_mark_is_not_live)
{
    make_from(plain_tree(1), (struct plan){.unit = 4096});
    size_t live = count_files(scan_source(built->image->path, NULL), SALVOR_LIVE);
    memcpy(start_in(built, "docs/deep") + 2 * SECTOR, record("docs/two.bin", 0), 3 * 32);
    EXPECT_NUMBER(count_files(expect_healthy(), SALVOR_LIVE), live);
}

Test(exfat, sets_behind_a_stray_end_mark_are_seen_again)
{
    make_from(plain_tree(1), (struct plan){0});
    memset(record("docs/one.bin", 0), 0, 3 * 32);
    node_in(built, "docs/one.bin")->fate = FATE_INSIDE;
    expect_recovery(built, "entry-after-end");
}

Test(exfat, a_bitmap_that_denies_known_files_does_not_make_a_set_stale)
{
    make_from(plain_tree(1), (struct plan){0});
    memset(record("docs/one.bin", 0), 0, 3 * 32);
    node_in(built, "docs/one.bin")->fate = FATE_OPEN;
    exfat_mark(built, unit_in(built, "README.TXT", 0), false);
    exfat_mark(built, unit_in(built, "docs/two.bin", 0), false);
    expect_recovery(built, "entry-after-end free-space-wrong");
}

Test(exfat, either_boot_region_stands_in_for_the_other)
{
    image_wipe(built->image, 0, SECTOR, NOISE);
    expect_restored(built, "superblock-damaged", healthy);
    make_card();
    image_wipe(built->image, built->backup, built->backup, ZEROS);
    expect_restored(built, "boot-backup-damaged", healthy);
}

Test(exfat, a_boot_region_that_fails_its_checksum_loses_to_the_backup)
{
    built->image->at[88] += 2;
    expect_restored(built, "superblock-damaged", healthy);
}

Test(exfat, with_both_boot_regions_gone_the_geometry_is_deduced)
{
    const struct plan plans[] = {{0}, {.unit = 32768, .units = 300}, {.sector = 4096}};
    for (size_t i = 0; i < COUNT_OF(plans); i++) {
        make_from(rich_tree(i), plans[i]);
        image_wipe(built->image, 0, built->table, (enum filler)i);
        expect_recovery(built, "superblock-damaged");
    }
}

Test(exfat, with_the_partition_table_gone_too_the_volume_starts_on_a_mebibyte)
{
    make_from(rich_tree(1), (struct plan){.offset = MIB});
    image_wipe(built->image, 0, built->table, ZEROS);
    expect_recovery(built, "superblock-damaged partition-missing");
}

Test(exfat, a_dirty_flag_is_cleared)
{
    built->image->at[106] = 2;
    expect_restored(built, "volume-dirty", healthy);
}

Test(exfat, a_lost_bitmap_is_made_anew)
{
    image_wipe(built->image, node_offset(built, built->bitmap, 0), built->bitmap->size, ZEROS);
    expect_restored(built, "free-space-wrong", healthy);
}

Test(exfat, a_bitmap_of_noise_yields_no_files)
{
    image_wipe(built->image, node_offset(built, built->bitmap, 0), built->bitmap->size, NOISE);
    EXPECT_NUMBER(count_files(expect_recovery(built, "free-space-wrong"), SALVOR_ORPHAN), 0);
}

Test(exfat, contiguous_files_need_no_table)
{
    make_from(plain_tree(1), (struct plan){0});
    image_wipe(built->image, built->table, built->table_size, NOISE);
    const struct rescue *rescue = expect_recovery(built, "damage");
    EXPECT_NUMBER(file_of(rescue, built, node_in(built, "docs/two.bin"))->state, SALVOR_INTACT);
}

Test(exfat, a_broken_or_looping_chain_is_completed)
{
    table_set(built, unit_in(built, "split.bin", 2), 0);
    expect_restored(built, "chain-broken", healthy);
    table_set(built, unit_in(built, "split.bin", 2), unit_in(built, "split.bin", 0));
    const struct rescue *rescue = expect_restored(built, "chain-loop", healthy);
    EXPECT_NUMBER(file_of(rescue, built, node_in(built, "split.bin"))->state, SALVOR_INFERRED);
}

Test(exfat, a_set_with_one_wrong_field_is_mended_and_not_dropped)
{
    /* The record, the byte and the bits: the checksum, count, name length and hash, and two types. */
    static const uint8_t changes[][3] = {{0, 2, 0x10}, {0, 1, 0x04}, {0, 1, 0x03}, {1, 3, 0x20},
                                         {1, 4, 0x01}, {1, 0, 0x20}, {2, 0, 0x20}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        make_from(plain_tree(i), (struct plan){0});
        record(i % 2 ? "docs/two.bin" : "docs", changes[i][0])[changes[i][1]] ^= changes[i][2];
        expect_restored(built, "entry-set-damaged", healthy);
    }
}

Test(exfat, a_wrong_hash_under_a_right_checksum_is_mended)
{
    record("Été", 1)[4] ^= 1;
    reseal_set(built, node_in(built, "Été"));
    expect_restored(built, "entry-set-damaged", healthy);
}

Test(exfat, a_file_whose_size_fails_the_checksum_is_not_intact)
{
    record("docs/two.bin", 1)[8] ^= 0x10;
    record("docs/two.bin", 1)[24] ^= 0x10;
    node_in(built, "docs/two.bin")->fate = FATE_OPEN;
    expect_recovery(built, "entry-set-damaged");
}

Test(exfat, a_valid_length_past_the_size_is_cut)
{
    store_le64(record("docs/two.bin", 1) + 8, GIB);
    reseal_set(built, node_in(built, "docs/two.bin"));
    expect_restored(built, "entry-set-damaged|size-mismatch", healthy);
}

Test(exfat, a_start_outside_the_volume_leaves_the_bytes_as_an_orphan)
{
    store_le32(record("docs/two.bin", 1) + 20, 0x7000000);
    reseal_set(built, node_in(built, "docs/two.bin"));
    node_in(built, "docs/two.bin")->fate = FATE_NAMELESS;
    expect_recovery(built, "extent-invalid|chain-broken");
}

Test(exfat, two_files_in_one_place_each_get_a_copy)
{
    struct node *one = node_in(built, "docs/one.bin");
    struct node *two = node_in(built, "docs/two.bin");
    store_le32(record("docs/one.bin", 1) + 20, two->units.at[0]);
    reseal_set(built, one);
    one->fate = FATE_NAMELESS;
    two->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "cross-link");
    expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, two), two, two->size);
}

Test(exfat, duplicate_and_forbidden_names_are_mended)
{
    struct model *model = model_new(1);
    add_file(model, "photo é.dat", 1000);
    add_file(model, "PHOTO É.DAT", 2000)->fate = FATE_NAMELESS;
    add_file(model, "what?.txt", 3000)->fate = FATE_NAMELESS;
    expect_recovery(build_exfat(model, (struct plan){0}), "name-duplicate name-invalid");
}

Test(exfat, a_damaged_upcase_table_is_replaced)
{
    wipe_node(built, built->upcase, NOISE);
    expect_recovery(built, "upcase-damaged");
}

Test(exfat, lost_entries_of_the_bitmap_and_the_upcase_table_are_written_again)
{
    node_entry(built, built->bitmap)[0] = node_entry(built, built->upcase)[0] = 0x05;
    expect_recovery(built, "system-entry-lost");
}

Test(exfat, folders_come_back_when_the_root_is_lost)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        make_from(plain_tree(filler), (struct plan){0});
        wipe_node(built, built->model->root, filler);
        lose_names_in(built->model->root);
        /* Neighbours with no chains cannot be told apart. */
        node_in(built, "README.TXT")->fate = node_in(built, "Holiday plans.txt")->fate = FATE_INSIDE;
        expect_recovery(built, "root-lost|system-entry-lost orphan-found");
    }
}

Test(exfat, a_subfolder_comes_back_when_its_parent_is_lost)
{
    struct node *docs = node_in(built, "docs");
    wipe_node(built, docs, NOISE);
    set_fate(docs, FATE_INSIDE);
    set_fate(node_in(built, "docs/deep"), FATE_MOVED);
    node_in(built, "docs/thrown away.bin")->fate = FATE_OPEN;
    expect_recovery(built, "folder-lost orphan-found");
}

Test(exfat, noise_in_free_space_yields_no_orphans)
{
    uint64_t start = unit_offset(built, built->next_unit);
    image_wipe(built->image, start, built->length - start, NOISE);
    /* The types of a set, in their order, with noise for the rest. */
    for (uint64_t at = start; at < built->length; at += SECTOR)
        for (size_t i = 0; i < 3; i++)
            memcpy(built->image->at + at + 32 * i, (const char *[]){"\x85\2", "\xC0\3", "\xC1\0"}[i], 2);
    const struct rescue *rescue = expect_recovery(built, "clean");
    EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN) + count_files(rescue, SALVOR_CARVED), 0);
}

Test(exfat, a_truncated_image_regains_its_length)
{
    struct model *model = plain_tree(1);
    struct node *last = add_file(model, "last.bin", 9000);
    make_from(model, (struct plan){0});
    image_resize(built->image, node_offset(built, last, 4096));
    last->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "volume-truncated");
    expect_flaw(file_of(rescue, built, last), FLAW_CUT_OFF, 4096, 9000 - 4096);
    EXPECT_NUMBER(rescue->rebuilt->image->size, built->length);
}
