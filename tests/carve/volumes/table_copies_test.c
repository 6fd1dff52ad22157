/* The choice between copies of the FAT that differ. */
#include "tests/support/card.h"
#include "tests/support/harness.h"

TestSuite(table_copies, .timeout = TIMEOUT);

static void expect_all_intact(const struct rescue *rescue, const struct built *built)
{
    EACH_OF (node, &built->model->nodes)
        if (!node->folder && !node->deleted)
            cr_expect(file_of(rescue, built, node)->state == SALVOR_INTACT, "%s is doubted%s", node->name,
                      describe(rescue));
}

Test(table_copies, a_stale_second_copy_casts_no_doubt)
{
    struct built *built = build_fat(camera_card(1), (struct plan){0});
    const struct image *healthy = image_copy(built->image);
    table_take_from(built, 1, build_fat(camera_card(3), (struct plan){0}));
    expect_all_intact(expect_restored(built, "fat-copies-differ !orphan-found", healthy), built);
}

Test(table_copies, a_stale_first_copy_gives_way)
{
    struct built *built = build_fat(camera_card(1), (struct plan){0});
    const struct image *healthy = image_copy(built->image);
    table_take_from(built, 0, build_fat(camera_card(2), (struct plan){0}));
    expect_restored(built, "fat-copies-differ !orphan-found", healthy);
}

/* Two recordings have changed places since, but for their first clusters, and the photos have grown. */
Test(table_copies, the_copy_that_fits_most_files_decides_where_the_content_cannot)
{
    struct model *model = camera_card(1);
    const struct node *first = add_file(model, "FIRST.RAW", 2 * SECTOR);
    const struct node *second = add_file(model, "SECOND.RAW", 2 * SECTOR);
    struct built *built = build_fat(model, (struct plan){0});
    const struct image *healthy = image_copy(built->image);
    table_set_in(built, 0, first->units.at[0], second->units.at[1]);
    table_set_in(built, 0, second->units.at[0], first->units.at[1]);
    EACH_OF (photo, &node_in(built, "DCIM/100CANON")->children)
        if (!photo->deleted)
            table_set_in(built, 0, photo->units.at[0], CHAIN_END);
    expect_restored(built, "chain-refuted", healthy);
}

Test(table_copies, a_stale_link_does_not_give_a_folder_the_blank_cluster_of_a_file)
{
    struct model *model = camera_card(1);
    const struct node *film = add_bytes(model, "FILM.RAW", pool_alloc(&bench, 3, SECTOR), 3 * SECTOR);
    struct built *built = build_fat(model, (struct plan){0});
    const struct image *healthy = image_copy(built->image);
    table_set_in(built, 0, unit_in(built, "MISC", 0), film->units.at[1]);
    expect_restored(built, "!cross-link", healthy);
}

Test(table_copies, a_stale_link_does_not_refute_an_entry_behind_a_stray_end_mark)
{
    struct built *built = build_fat(camera_card(1), (struct plan){0});
    const struct node *catalogue = node_in(built, "MISC/M0100.CTG");
    table_set_in(built, 1, catalogue->units.at[0] - 1, catalogue->units.at[0]);
    memset(start_in(built, "MISC"), 0, 64);
    expect_recovery(built, "damage");
}

/* fsck.fat 4.2 ignores the flag, so it is no judge of these. */
Test(table_copies, without_mirroring_only_the_active_copy_counts)
{
    for (unsigned active = 0; active < 2; active++) {
        struct built *built = build_fat(camera_card(1), (struct plan){.bits = 32});
        table_take_from(built, !active, build_fat(camera_card(2), (struct plan){.bits = 32}));
        fat_unmirror(built, active);
        struct rescue *rescue = rescue_source(built->image->path, NULL);
        expect_findings(rescue, "clean");
        expect_files(rescue, built);
        expect_same_image(rebuild_case(rescue)->image, built->image);

        const struct image *healthy = image_copy(built->image);
        table_set_in(built, active, unit_in(built, "DCIM/100CANON/IMG_0001.JPG", 1), 0);
        const struct image *rebuilt = rebuild_case(scan_source(built->image->path, NULL))->image;
        uint64_t table = built->table + active * built->table_size;
        cr_expect(memcmp(rebuilt->at + table, healthy->at + table, built->table_size) == 0);
    }
}

Test(table_copies, an_inactive_copy_stands_in_for_an_active_one_that_is_gone)
{
    struct built *built = build_fat(camera_card(1), (struct plan){.bits = 32});
    fat_unmirror(built, 1);
    image_wipe(built->image, built->table + built->table_size, built->table_size, ZEROS);
    expect_recovery(built, "damage");
}

Test(table_copies, copies_with_holes_in_different_sectors_make_one_whole)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        struct built *built = build_fat(camera_card(1), (struct plan){.bits = 32});
        const struct image *healthy = image_copy(built->image);
        for (uint64_t sector = 0; sector * SECTOR < UINT64_C(4) * built->next_unit; sector++)
            image_wipe(built->image, built->table + (sector + 1) % 2 * built->table_size + sector * SECTOR,
                       SECTOR, filler);
        expect_restored(built, "fat-copies-differ", healthy);
    }
}

/* Has one copy lead the node through as many free clusters of noise, from its second on. */
static void divert(const struct built *built, const struct node *node, unsigned copy)
{
    uint32_t last = node->units.at[0];
    for (size_t i = 1; i < node->units.count; i++) {
        uint32_t cluster = built->next_unit + (uint32_t)i;
        image_wipe(built->image, unit_offset(built, cluster), built->unit, NOISE);
        table_set_in(built, copy, node->units.at[i], 0);
        table_set_in(built, copy, last, cluster);
        last = cluster;
    }
    table_set_in(built, copy, last, CHAIN_END);
}

Test(table_copies, the_content_chooses_between_two_chains_that_fit)
{
    for (unsigned wrong = 0; wrong < 2; wrong++) {
        struct built *built = build_fat(camera_card(1), (struct plan){0});
        divert(built, node_in(built, "DCIM/101CANON/IMG_0002.JPG"), wrong);
        expect_recovery(built, wrong ? "!chain-refuted" : "chain-refuted");
    }
}

Test(table_copies, where_the_content_is_silent_the_first_chain_stays_and_is_doubted)
{
    struct built *built = build_fat(camera_card(1), (struct plan){0});
    const struct node *catalogue = node_in(built, "MISC/M0100.CTG");
    divert(built, catalogue, 1);
    EXPECT_NUMBER(file_of(expect_recovery(built, "!chain-refuted"), built, catalogue)->state,
                  SALVOR_INFERRED);
}

Test(table_copies, chains_that_loop_do_not_use_up_the_steps_of_the_others)
{
    struct model *model = model_new(1);
    add_files(model, "LOOP", ".BIN", 400, 500);
    const struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
    struct built *built = build_fat(model, (struct plan){.units = 60000});
    EACH_OF (node, &model->root->children) {
        if (node->folder)
            continue;
        store_le32(node_entry(built, node) + 28, 59000 * built->unit);
        table_set_in(built, 0, node->units.at[0], node->units.at[0]);
    }
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "damage !limit-reached");
    EXPECT_NUMBER(file_of(rescue, built, photo)->state, SALVOR_INTACT);
}

Test(table_copies, entries_that_use_up_the_steps_leave_a_sound_file_its_chain)
{
    enum {
        LENGTH = 50000
    };
    struct model *model = model_new(1);
    add_files(model, "LONG", ".BIN", 400, 500);
    const struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
    struct built *built = build_fat(model, (struct plan){.units = 60000});
    for (uint32_t cluster = built->next_unit; cluster <= built->next_unit + LENGTH; cluster++)
        table_set(built, cluster, cluster + 1);
    EACH_OF (node, &model->root->children) {
        if (node->folder)
            continue;
        store_le32(node_entry(built, node) + 28, LENGTH * built->unit);
        table_set(built, node->units.at[0], built->next_unit);
    }
    const struct rescue *rescue = scan_source(built->image->path, OPTIONS("quick"));
    expect_findings(rescue, "limit-reached");
    EXPECT_NUMBER(file_of(rescue, built, photo)->state, SALVOR_INTACT);
}

Test(table_copies, deleted_entries_with_huge_sizes_do_not_use_up_the_steps)
{
    struct model *model = model_new(1);
    add_files(model, "GONE", ".BIN", 400, 500);
    EACH_OF (node, &model->root->children)
        node->deleted = true;
    struct built *built = build_fat(model, (struct plan){.units = 60000});
    EACH_OF (node, &model->root->children)
        store_le32(node_entry(built, node) + 28, 59000 * built->unit);
    salvor_case *found = NULL;
    ASSERT_OK(salvor_check(built->image->path, NULL, &found));
    EXPECT_NUMBER(keep_case(found)->volumes.at[1]->findings_of[FINDING_LIMIT_REACHED], 0);
}

Test(table_copies, copies_that_differ_at_every_link_are_not_tried_in_all_combinations)
{
    struct model *model = model_new(1);
    const struct node *film = add_file(model, "FILM.RAW", 400 * SECTOR);
    struct built *built = build_fat(model, (struct plan){0});
    const struct image *healthy = image_copy(built->image);
    for (size_t i = 0; i + 2 < film->units.count; i++)
        table_set_in(built, 0, film->units.at[i], film->units.at[i + 2]);
    expect_restored(built, "fat-copies-differ !limit-reached", healthy);
}

/* Gives an exFAT volume a second table like its first, which the main boot sector alone calls active. */
static void add_active_table(struct built *built)
{
    enum {
        TABLE_SECTOR = 80,
        FLAGS = 106,
        TABLE_COUNT = 110
    };
    uint8_t *at = built->image->at;
    built->table -= built->table_size;
    built->tables = 2;
    REQUIRE(built->table >= 2 * built->backup);
    memcpy(at + built->table, at + built->table + built->table_size, built->table_size);
    for (uint64_t region = 0; region <= built->backup; region += built->backup) {
        store_le32(at + region + TABLE_SECTOR, built->table / built->sector);
        at[region + TABLE_COUNT] = 2;
        reseal_boot(built, region);
    }
    at[FLAGS] = 1;
}

Test(table_copies, texfat_without_its_main_boot_sector_does_not_know_the_active_copy)
{
    struct model *model = model_new(1);
    struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
    struct node *recording = add_file(model, "DCIM/REC_0002.RAW", 5000);
    photo->chained = recording->chained = true;
    struct built *built = build_exfat(model, (struct plan){.units = 1000});
    add_active_table(built);
    divert(built, photo, 0);
    built->next_unit += (uint32_t)photo->units.count;
    divert(built, recording, 0);
    struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_files(rescue, built);
    expect_all_intact(rescue, built);

    image_wipe(built->image, 0, SECTOR, ZEROS);
    recording->fate = FATE_OPEN;
    rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "superblock-damaged chain-refuted");
    expect_files(rescue, built);
    expect_files(rebuild_case(rescue), built);
}

static const struct file *only_orphan(const struct rescue *rescue)
{
    const struct file *orphan = NULL;
    EACH_OF (file, &rescue->found->files) {
        cr_assert(!orphan, "there is more than one file%s", describe(rescue));
        orphan = file;
    }
    cr_assert(orphan, "there is no file%s", describe(rescue));
    return orphan;
}

Test(table_copies, an_exfat_chain_of_over_4_gib_without_an_entry_stays_one_file)
{
    struct built *built = build_exfat(model_new(1), (struct plan){.unit = MIB, .units = 6000});
    struct range extents[] = {{10, 2570}, {3000, 5560}};
    exfat_add_chain(built, &(struct ranges){extents, COUNT_OF(extents)});
    struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "orphan-found");
    EXPECT_NUMBER(only_orphan(rescue)->size, 5 * GIB);
    EXPECT_NUMBER(only_orphan(rebuild_case(rescue))->size, 5 * GIB);
    expect_fsck_accepts(built, rescue->rebuilt->image);
}
