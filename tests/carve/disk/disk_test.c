/* Whole disks: partition tables, several volumes, and volumes in and under one another. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/store.h"

TestSuite(disk, .timeout = TIMEOUT);

/* Where the next volume goes: on a mebibyte, with room for a table before it. */
static struct plan after(const struct built *previous)
{
    return (struct plan){.image = previous->image, .offset = round_up(previous->image->size + SECTOR, MIB)};
}

static struct built **one_of_each(void)
{
    struct built **volumes = NEW_ARRAY(&bench, struct built *, 7);
    volumes[0] = build_fat(plain_tree(1), (struct plan){.offset = MIB});
    volumes[1] = build_cosmos(cosmos_model(2, 10, 2, 1), after(volumes[0]));
    volumes[2] = build_sl5(flat_list(3), after(volumes[1]));
    volumes[3] = build_exfat(plain_tree(4), after(volumes[2]));
    volumes[4] = build_vstafs(plain_tree(5), after(volumes[3]));
    volumes[5] = build_fat(store_new(6, (struct store_plan){.objects = 8})->model, after(volumes[4]));
    return volumes;
}

/* What sfdisk reads in the table. */
static void expect_listed(const struct image *image, struct built *const *volumes)
{
    const char *log = bench_new_path("log");
    if (run_program((const char *[]){"sfdisk", "--dump", image->path, NULL}, log) < 0)
        return;
    const char *dump = (const char *)read_file(log).at;
    cr_expect(!strstr(dump, "corrupt"), "%s", dump);
    for (; *volumes; volumes++)
        expect_within(dump, TEXT("start=%12" PRIu64 ",", (*volumes)->offset / SECTOR));
}

Test(disk, every_format_is_found_once_among_logical_partitions)
{
    struct built **volumes = one_of_each();
    write_mbr(volumes, 2);
    expect_recovery_of(volumes, NULL, "clean");
}

Test(disk, every_format_is_found_once_in_a_gpt)
{
    struct built **volumes = one_of_each();
    write_gpt(volumes);
    expect_recovery_of(volumes, NULL, "clean");
}

Test(disk, with_no_table_each_volume_is_found_and_a_table_restored)
{
    struct built **volumes = one_of_each();
    volumes[4] = NULL;
    image_resize(volumes[0]->image, volumes[3]->offset + volumes[3]->length);
    expect_listed(expect_recovery_of(volumes, NULL, "partition-missing")->rebuilt->image, volumes);
}

Test(disk, a_restored_table_holds_more_than_four_volumes)
{
    struct built **volumes = one_of_each();
    image_resize(volumes[0]->image, volumes[0]->image->size + MIB);
    expect_listed(expect_recovery_of(volumes, NULL, "partition-missing")->rebuilt->image, volumes);
}

Test(disk, a_repair_touches_no_neighbour)
{
    struct built **volumes = one_of_each();
    write_gpt(volumes);
    const struct image *healthy = image_copy(volumes[0]->image);
    image_wipe(volumes[0]->image, volumes[3]->offset, SECTOR, NOISE);
    image_wipe(volumes[0]->image, volumes[4]->table, SECTOR, NOISE);
    const struct rescue *rescue = expect_recovery_of(volumes, NULL, "superblock-damaged free-space-wrong");
    expect_same_image(rescue->rebuilt->image, healthy);
    for (size_t i = 0; volumes[i]; i++)
        EXPECT_NUMBER(volume_is_damaged(rescue->found->volumes.at[i + 1]), i == 3 || i == 4);
}

Test(disk, either_gpt_copy_stands_in_for_the_other)
{
    struct built *built = build_sl5(flat_list(1), (struct plan){.offset = MIB});
    write_gpt(VOLUMES(built));
    const struct image *healthy = image_copy(built->image);
    /* The header, the first entry, and the backup header. */
    const uint64_t places[] = {SECTOR, 2 * SECTOR, healthy->size - SECTOR};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        image_wipe(built->image, places[i], SECTOR, NOISE);
        expect_restored(built, "partition-table-damaged", healthy);
        memcpy(built->image->at + places[i], healthy->at + places[i], SECTOR);
    }
}

Test(disk, a_lost_or_looping_link_between_logical_partitions_hides_no_volume)
{
    for (int loop = 0; loop <= 1; loop++) {
        struct built **volumes = one_of_each();
        write_mbr(volumes, 2);
        uint8_t *table = volumes[0]->image->at + volumes[3]->offset - SECTOR;
        if (loop)
            store_le32(table + 462 + 8, (volumes[3]->offset - volumes[2]->offset) / SECTOR);
        else
            memset(table, 0, SECTOR);
        const struct rescue *rescue =
            expect_recovery_of(volumes, NULL, "partition-missing|partition-no-room");
        if (has_damage(rescue->found))
            expect_listed(rescue->rebuilt->image, volumes);
    }
}

Test(disk, a_wrong_partition_type_is_only_a_note)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.offset = MIB});
    write_mbr(VOLUMES(built), 1);
    built->image->at[450] = 0x83;
    expect_recovery(built, "clean partition-type");
}

Test(disk, a_partition_that_is_too_short_grows)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.offset = MIB});
    write_mbr(VOLUMES(built), 1);
    store_le32(built->image->at + 458, 100);
    const struct image *rebuilt = expect_recovery(built, "partition-too-short")->rebuilt->image;
    EXPECT_NUMBER(load_le32(rebuilt->at + 458), built->length / SECTOR);
}

Test(disk, a_partition_at_the_wrong_place_is_only_one_witness)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.offset = MIB});
    write_mbr(VOLUMES(built), 1);
    store_le32(built->image->at + 454, 2040);
    expect_listed(expect_recovery(built, "partition-missing")->rebuilt->image, VOLUMES(built));
}

Test(disk, a_volume_at_the_start_leaves_no_room_for_a_table)
{
    struct built *first = build_vstafs(plain_tree(1), (struct plan){0});
    struct built *second = build_fat(plain_tree(2), after(first));
    expect_recovery_of(VOLUMES(first, second), NULL, "clean partition-no-room");
}

Test(disk, a_volume_inside_a_live_file_is_a_file)
{
    const struct built *inner[] = {
        build_fat(plain_tree(1), (struct plan){.bits = 12, .units = 200}),
        build_exfat(plain_tree(2), (struct plan){.units = 100}),
        build_sl5(flat_list(3), (struct plan){.units = 200}),
        build_cosmos(cosmos_model(4, 5, 1, 1), (struct plan){.units = 100}),
        build_vstafs(plain_tree(5), (struct plan){.units = 200}),
    };
    builder *const outer[] = {build_fat, build_exfat, build_sl5};
    for (size_t i = 0; i < COUNT_OF(outer); i++) {
        struct model *model = model_new(i);
        for (size_t k = 0; k < COUNT_OF(inner); k++)
            add_bytes(model, TEXT("%s.img", inner[k]->format), inner[k]->image->at, inner[k]->image->size);
        const struct rescue *rescue = expect_recovery(outer[i](model, (struct plan){.units = 4200}), "clean");
        EXPECT_NUMBER(count_files(rescue, SALVOR_LIVE), rescue->found->files.count);
    }
}

Test(disk, a_volume_inside_a_file_does_not_win_over_a_damaged_outer_one)
{
    const struct built *inner = build_fat(plain_tree(1), (struct plan){.bits = 12, .units = 200});
    struct model *model = plain_tree(2);
    add_bytes(model, "docs/floppy.img", inner->image->at, inner->image->size);
    struct built *outer = build_fat(model, (struct plan){0});
    image_wipe(outer->image, 0, SECTOR, ZEROS);
    expect_recovery(outer, "superblock-damaged");
}

static void format_over(struct built *old, builder *build, struct model *model, uint32_t units)
{
    set_fate(old->model->root, FATE_OPEN);
    EACH_OF (node, &old->model->nodes)
        if (node->units.count && node_offset(old, node, 0) > old->offset + 200 * KIB)
            node->fate = FATE_EXTRACTED;
    struct built *new = build(model, (struct plan){.image = old->image, .units = units});
    new->beneath = old;
    const struct rescue *rescue = expect_recovery(new, "clean older-volume|remnant-found");
    cr_expect(count_files(rescue, SALVOR_ORPHAN) > 0);
}

static struct model *far_tree(void)
{
    struct model *model = model_new(7);
    add_folder(model, "old")->gap = 600;
    add_files(model, "old/file", "", 5, 3000);
    add_files(model, "old/more/file", "", 3, 3000);
    add_files(model, "old/more/deep/file", "", 3, 3000);
    return model;
}

Test(disk, an_older_volume_beneath_a_newer_is_extracted_and_never_rebuilt)
{
    format_over(build_vstafs(far_tree(), (struct plan){0}), build_fat, plain_tree(1), 0);
    format_over(build_fat(far_tree(), (struct plan){0}), build_vstafs, plain_tree(2), 4400);
    format_over(build_fat(far_tree(), (struct plan){0}), build_sl5, flat_list(3), 4400);
}

Test(disk, a_whole_older_volume_in_the_free_space_of_a_newer_is_no_second_volume)
{
    format_over(build_sl5(flat_list(1), (struct plan){.offset = MIB}), build_fat, plain_tree(2), 0);
    format_over(build_exfat(plain_tree(3), (struct plan){.offset = MIB, .units = 500}), build_fat,
                plain_tree(4), 0);
}
