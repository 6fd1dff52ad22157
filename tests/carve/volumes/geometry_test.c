/* FAT and exFAT: a geometry that has to be deduced is the one that the card had. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(geometry, .timeout = TIMEOUT);

/* The root holds nothing but DCIM, which takes the first cluster. */
static struct model *camera_tree(uint64_t seed)
{
    struct model *model = model_new(seed);
    for (unsigned number = 0; number < 6; number++)
        add_photo(model, TEXT("DCIM/%uPHOTO/IMG_%04u.JPG", 100 + number / 3, number));
    return model;
}

static const struct plan cameras[] = {
    {.bits = 12, .unit = 2048},
    {.bits = 16, .unit = 1024},
    {.bits = 16, .unit = 4096, .offset = MIB},
    {.bits = 32, .unit = 1024},
};

static struct built *camera(size_t index)
{
    struct built *built = build_fat(camera_tree(index), cameras[index]);
    if (built->offset)
        write_mbr(VOLUMES(built), 1);
    return built;
}

/* The fields from the sector size to the number of root entries, and the size of a table. */
static void expect_same_layout(const struct built *built, const struct image *healthy,
                               const struct rescue *rescue)
{
    const uint8_t *before = healthy->at + built->offset;
    const uint8_t *after = rescue->rebuilt->image->at + built->offset;
    cr_expect_arr_eq(after + 11, before + 11, 8, "%s", describe(rescue));
    EXPECT_NUMBER(load_le16(after + 22), load_le16(before + 22));
    if (built->bits == 32)
        EXPECT_NUMBER(load_le32(after + 36), load_le32(before + 36));
}

Test(geometry, a_camera_card_regains_its_layout_with_or_without_its_first_table)
{
    for (size_t i = 0; i < 4 * COUNT_OF(cameras); i++) {
        set_round("round %zu", i);
        struct built *built = camera(i / 4);
        const struct image *healthy = image_copy(built->image);
        image_wipe(built->image, built->offset, built->table - built->offset + i % 2 * built->table_size,
                   i & 2 ? NOISE : ZEROS);
        expect_same_layout(built, healthy, expect_recovery(built, "superblock-damaged !root-lost"));
    }
}

Test(geometry, a_wrong_field_is_mended_in_the_boot_sector_that_has_it)
{
    /* The number of tables, the cluster size and the sector size; some values possible, and some not. */
    static const uint8_t changes[][2] = {{16, 1}, {16, 0}, {13, 16}, {13, 1}, {13, 3}, {12, 8}};
    for (size_t i = 0; i < COUNT_OF(cameras) * COUNT_OF(changes); i++) {
        set_round("round %zu", i);
        struct built *built = camera(i / COUNT_OF(changes));
        const uint8_t *change = changes[i % COUNT_OF(changes)];
        uint64_t boots[] = {built->offset, built->bits == 32 ? built->backup : built->offset};
        image_wipe(built->image, boots[0] + 100, 300, NOISE); /* boot code */
        memmove(built->image->at + boots[1], built->image->at + boots[0], SECTOR);
        const struct image *healthy = image_copy(built->image);
        built->image->at[boots[0] + change[0]] = built->image->at[boots[1] + change[0]] = change[1];
        const struct rescue *rescue = expect_recovery(built, "superblock-damaged");
        cr_expect_arr_eq(rescue->rebuilt->image->at + boots[0], healthy->at + boots[0], SECTOR, "round %zu",
                         i);
    }
}

Test(geometry, a_doubled_cluster_size_is_overruled_below_a_lone_dcim)
{
    enum {
        CLUSTER_SECTORS = 13
    };
    for (size_t i = 0; i < 2 * COUNT_OF(cameras); i++) {
        set_round("round %zu", i);
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 4; number++)
            add_file(model, TEXT("DCIM/%sREC_%04u.RAW", i % 2 ? "100MEDIA/" : "", number),
                     9000 + 3000 * number);
        struct built *built = build_fat(model, cameras[i / 2]);
        if (built->offset)
            write_mbr(VOLUMES(built), 1);
        const struct image *healthy = image_copy(built->image);
        built->image->at[built->offset + CLUSTER_SECTORS] *= 2;
        if (built->bits == 32)
            built->image->at[built->backup + CLUSTER_SECTORS] *= 2;
        expect_same_layout(built, healthy, expect_recovery(built, "superblock-damaged"));
    }
}

Test(geometry, files_in_pieces_speak_for_the_only_table_that_is_left)
{
    static const unsigned widths[] = {12, 16, 32};
    for (size_t i = 0; i < 2 * COUNT_OF(widths); i++) {
        set_round("round %zu", i);
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 10; number++)
            add_file(model, TEXT("DCIM/%sREC_%04u.RAW", number < 5 ? "" : "100MEDIA/", number), 6000)
                ->pieces = 3;
        struct built *built = build_fat(model, (struct plan){.bits = widths[i / 2], .unit = 512});
        image_wipe(built->image, 0, built->table, NOISE);
        image_wipe(built->image, built->table + i % 2 * built->table_size, SECTOR, ZEROS);
        expect_recovery(built, "superblock-damaged !chain-broken");
    }
}

Test(geometry, with_no_folder_the_signatures_overrule_a_wrong_root)
{
    /* One table too few makes the second the root; a larger or smaller root moves the heap. */
    static const uint8_t changes[][2] = {{16, 1}, {18, 1}, {18, 4}};
    for (size_t i = 0; i < 2 * COUNT_OF(changes); i++) {
        set_round("round %zu", i);
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 4; number++)
            add_photo(model, TEXT("IMG_%04u.JPG", number));
        struct built *built = build_fat(model, (struct plan){.bits = i % 2 ? 12 : 16, .unit = 1024});
        const struct image *healthy = image_copy(built->image);
        built->image->at[changes[i / 2][0]] = changes[i / 2][1];
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(geometry, with_no_signature_either_the_ends_of_files_overrule_it)
{
    enum {
        ROOT_ENTRIES_HIGH = 18
    };
    for (size_t i = 0; i < 4; i++) {
        set_round("round %zu", i);
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 4; number++)
            add_file(model, TEXT("LOG_%04u.DAT", number), 20100 + 1000 * number);
        EACH_OF (node, &model->root->children)
            node->content[node->size - 1] = (uint8_t)(i % 2);
        struct built *built = build_fat(model, (struct plan){.bits = i % 2 ? 12 : 16, .unit = 1024});
        const struct image *healthy = image_copy(built->image);
        built->image->at[ROOT_ENTRIES_HIGH] = i / 2 ? 1 : 4;
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(geometry, a_doubled_cluster_size_is_overruled_where_no_file_has_two_clusters)
{
    for (size_t i = 0; i < 2; i++) {
        struct model *model = model_new(i);
        for (unsigned number = 0; number < 6; number++)
            add_file(model, TEXT("%sLOG_%04u.DAT", i ? "DCIM/" : "", number), 1100 + 100 * number);
        struct built *built = build_fat(model, (struct plan){.bits = 12, .unit = 2048});
        const struct image *healthy = image_copy(built->image);
        built->image->at[13] *= 2;
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(geometry, a_wrong_size_of_the_only_table_does_not_lose_the_root)
{
    for (unsigned longer = 0; longer <= 1; longer++) {
        struct built *built =
            build_fat(camera_tree(1), (struct plan){.bits = 16, .tables = 1, .unit = 1024, .units = 4200});
        const struct image *healthy = image_copy(built->image);
        store_le16(built->image->at + 22, built->table_size / SECTOR + 5 * (uint64_t)longer - 1);
        expect_restored(built, "superblock-damaged", healthy);
    }
}

Test(geometry, a_destroyed_start_of_the_root_does_not_move_the_root)
{
    struct model *model = camera_tree(1);
    node_at(model, "DCIM")->slot = 20;
    struct built *built = build_fat(model, (struct plan){.unit = 1024});
    image_wipe(built->image, built->fixed_root, SECTOR, NOISE);
    expect_recovery(built, "entry-invalid !superblock-damaged");
}

Test(geometry, noise_that_begins_like_a_table_is_none)
{
    struct built *built = build_fat(camera_tree(1), (struct plan){.bits = 32, .unit = 1024});
    image_wipe(built->image, 0, built->heap, NOISE);
    memcpy(built->image->at + built->heap - 48 * SECTOR, (uint8_t[]){0xF8, 0xFF, 0xFF, 0xFF}, 4);
    const struct rescue *rescue = expect_recovery(built, "superblock-damaged !fat-copies-differ");
    expect_within(finding_of(rescue, "fat-damaged")->detail, "No trace");
}

Test(geometry, a_root_that_is_not_in_the_first_cluster_is_found)
{
    struct built *built = build_fat(camera_tree(1), (struct plan){.bits = 32, .unit = 1024});
    uint32_t moved = built->next_unit;
    memcpy(built->image->at + unit_offset(built, moved), built->image->at + built->heap, built->unit);
    image_wipe(built->image, built->heap, built->unit, NOISE);
    table_set(built, 2, 0);
    table_set(built, moved, CHAIN_END);
    image_wipe(built->image, 0, built->table, ZEROS);
    const struct rescue *rescue = expect_recovery(built, "superblock-damaged !root-lost !orphan-found");
    EXPECT_NUMBER(load_le32(rescue->rebuilt->image->at + 44), moved);
}

Test(geometry, fat_keeps_its_sector_size)
{
    const struct plan plans[] = {
        {.bits = 12, .sector = 2048, .unit = 8192},
        {.bits = 16, .sector = 1024, .unit = 2048},
        {.bits = 32, .sector = 1024},
        {.bits = 32, .sector = 4096},
    };
    for (size_t i = 0; i < 2 * COUNT_OF(plans); i++) {
        set_round("round %zu", i);
        struct built *built = build_fat(camera_tree(i), plans[i / 2]);
        const struct image *healthy = image_copy(built->image);
        image_wipe(built->image, 0, i % 2 ? built->table : SECTOR, ZEROS);
        if (built->bits == 32)
            image_wipe(built->image, built->backup, SECTOR, ZEROS);
        expect_same_layout(built, healthy, expect_recovery(built, "superblock-damaged"));
    }
}

Test(geometry, exfat_keeps_its_sector_size)
{
    for (uint32_t sector = SECTOR; sector <= 4096; sector *= 2) {
        struct built *built = build_exfat(camera_tree(sector), (struct plan){.sector = sector, .unit = 8192});
        image_wipe(built->image, 0, sector, NOISE);
        image_wipe(built->image, built->backup, sector, ZEROS);
        EXPECT_NUMBER(1U << expect_recovery(built, "superblock-damaged")->rebuilt->image->at[108], sector);
    }
}

Test(geometry, an_old_signature_does_not_hide_a_volume_that_lacks_only_its_boot_sector)
{
    static const char descriptors[][8] = {"\1CD001\1", "\377CD001\1"};
    struct built *built = build_exfat(camera_tree(1), (struct plan){.unit = 512, .units = 20000});
    cr_assert(built->table < 24 * KIB && built->heap > 40 * KIB); /* so they lie where the FAT is unused */
    for (size_t i = 0; i < COUNT_OF(descriptors); i++)
        memcpy(built->image->at + 32 * KIB + 2 * KIB * i, descriptors[i], sizeof descriptors[i]);
    const struct image *healthy = image_copy(built->image);
    image_wipe(built->image, 0, SECTOR, ZEROS);
    expect_restored(built, "superblock-damaged !foreign-volume", healthy);
}
