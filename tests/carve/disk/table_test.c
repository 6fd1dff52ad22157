/* Unusual, stale and contradictory partition tables, and what their repair must leave alone. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/tables.h"

TestSuite(table, .timeout = TIMEOUT);

static struct image *blank_disk(uint64_t size)
{
    struct image *image = image_new();
    image_resize(image, size);
    return image;
}

static struct built *small_fat(struct image *image, uint64_t offset)
{
    return build_fat(plain_tree(offset), (struct plan){image, .offset = offset, .bits = 12, .units = 1000});
}

static uint8_t *list(const struct image *image, size_t index, uint8_t type, uint64_t offset, uint64_t length)
{
    return put_table_entry(image->at, index, type, offset / SECTOR, length / SECTOR);
}

static const char *line(unsigned number, uint64_t offset, uint64_t length)
{
    return TEXT("%u %" PRIu64 " %" PRIu64 "\n", number, offset, length);
}

static void expect_kept(const struct image *rebuilt, const struct image *source, uint64_t offset,
                        uint64_t length)
{
    expect_same_image(image_slice(rebuilt, offset, length), image_slice(source, offset, length));
}

Test(table, large_sectors_are_deduced_from_a_volume_that_lost_its_boot_sector)
{
    struct built *built =
        build_fat(plain_tree(1), (struct plan){.offset = MIB, .bits = 16, .sector = 4096, .unit = 4096});
    put_table_entry(built->image->at, 0, 0x0E, MIB / 4096, built->length / 4096);
    image_wipe(built->image, MIB, SECTOR, ZEROS);
    const struct rescue *rescue = expect_recovery(built, "superblock-damaged !partition-table-damaged");
    expect_kept(rescue->rebuilt->image, built->image, 0, MIB);
}

Test(table, large_sectors_are_deduced_from_any_format)
{
    struct built *built = build_vstafs(plain_tree(1), (struct plan){.offset = MIB, .units = 4096});
    put_table_entry(built->image->at, 0, 0xDA, MIB / 4096, built->length / 4096);
    expect_recovery(built, "clean !partition-no-room");
}

Test(table, one_start_that_fits_both_sector_sizes_does_not_decide)
{
    struct built *built =
        build_fat(plain_tree(1), (struct plan){blank_disk(16 * MIB), .offset = MIB, .bits = 12,
                                               .sector = 4096, .unit = 4096, .units = 300});
    put_table_entry(built->image->at, 0, 0x01, MIB / 4096, 7 * MIB / 4096);
    put_table_entry(built->image->at, 1, 0x83, 8 * MIB / 4096, MIB / 4096);
    expect_recovery(built, "clean !partition-type");
}

Test(table, a_new_entry_counts_in_the_sectors_of_its_table)
{
    struct image *image = blank_disk(24 * MIB);
    struct built *built = build_fat(plain_tree(1), (struct plan){image, .offset = 4 * MIB, .bits = 12,
                                                                 .sector = 4096, .unit = 4096, .units = 300});
    put_swap(image, MIB);
    put_table_entry(image->at, 0, 0x82, MIB / 4096, MIB / 4096);
    expect_text(blkid_listing(expect_recovery(built, "partition-missing")->rebuilt->image, 4096),
                TEXT("%s%s", line(1, MIB, MIB), line(2, 4 * MIB, built->length)));
}

Test(table, a_wrong_boot_flag_costs_no_entry)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    list(built->image, 0, 0x01, MIB, 2 * MIB);
    uint8_t *entry = list(built->image, 1, 0x83, 4 * MIB, 4 * MIB);
    const struct image *healthy = image_copy(built->image);
    entry[0] = 0x12;
    expect_restored(built, "partition-table-damaged", healthy);
}

Test(table, one_wrong_byte_in_an_mbr_is_put_right)
{
    /* The type of a volume's entry, its start, and the start of the extended partition. */
    const struct {
        size_t at;
        uint8_t value;
    } slips[] = {{450, 0x05}, {457, 0x02}, {471, 0x09}};
    for (size_t i = 0; i < COUNT_OF(slips); i++) {
        set_round("byte %zu", slips[i].at);
        struct built *built = small_fat(blank_disk(12 * MIB), MIB);
        list(built->image, 0, 0x01, MIB, built->length);
        list(built->image, 1, 0x05, 4 * MIB, 8 * MIB);
        put_table_entry(built->image->at + 4 * MIB, 0, 0x83, MIB / SECTOR, MIB / SECTOR);
        const char *listing = blkid_listing(built->image, SECTOR);
        built->image->at[slips[i].at] = slips[i].value;
        const struct image *rebuilt = expect_recovery(built, "partition-table-damaged")->rebuilt->image;
        expect_text(blkid_listing(rebuilt, SECTOR), listing);
    }
}

Test(table, a_gpt_is_restored_in_an_image_that_is_longer_or_shorter_than_its_disk)
{
    for (uint64_t size = 6 * MIB; size <= 10 * MIB; size += 4 * MIB) {
        struct built *built = small_fat(blank_disk(8 * MIB), MIB);
        const struct span spans[] = {{4 * MIB, MIB, 0x83}, {MIB, 2 * MIB}};
        put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
        const char *listing = blkid_listing(built->image, SECTOR);
        image_resize(built->image, size);
        if (size > 8 * MIB)
            image_wipe(built->image, 0, MIB, ZEROS);
        else
            image_wipe(built->image, SECTOR, SECTOR, ZEROS);
        const struct image *rebuilt = expect_recovery(built, "partition-table-damaged")->rebuilt->image;
        expect_text(blkid_listing(rebuilt, SECTOR), listing);
    }
}

Test(table, an_extended_partition_with_a_wrong_type_gives_its_logical_ones_back)
{
    static const uint8_t types[] = {0x00, 0x0C, 0x83};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        struct built *built = small_fat(blank_disk(8 * MIB), 2 * MIB);
        const struct image *image = built->image;
        uint8_t *extended = list(image, 0, 0x05, MIB, 7 * MIB);
        put_table_entry(image->at + MIB, 0, 0x01, MIB / SECTOR, 2 * MIB / SECTOR);
        put_table_entry(image->at + MIB, 1, 0x05, 3 * MIB / SECTOR, 2 * MIB / SECTOR);
        put_table_entry(image->at + 4 * MIB, 0, 0x82, MIB / SECTOR, MIB / SECTOR);
        put_swap(image, 5 * MIB);
        const char *listing = blkid_listing(image, SECTOR);
        extended[4] = types[i];
        expect_text(blkid_listing(expect_recovery(built, "partition-table-damaged")->rebuilt->image, SECTOR),
                    listing);
    }
}

Test(table, a_new_table_lists_a_foreign_volume_behind_a_gap)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    put_swap(built->image, 5 * MIB);
    expect_within(blkid_listing(expect_recovery(built, "partition-missing")->rebuilt->image, SECTOR),
                  line(2, 5 * MIB, 3 * MIB));
}

Test(table, an_isohybrid_image_is_healthy_and_can_take_another_entry)
{
    for (int with_gpt = 0; with_gpt <= 1; with_gpt++) {
        struct built *built = small_fat(blank_disk(8 * MIB), MIB);
        small_fat(built->image, 4 * MIB);
        put_iso(built->image);
        if (with_gpt)
            put_gpt(built->image, (struct gpt_plan){0}, &(struct span){MIB, built->length}, 1);
        list(built->image, 0, 0x00, 0, 8 * MIB)[0] = 0x80;
        list(built->image, 1, 0xEF, MIB, built->length);
        expect_recovery(built, "clean foreign-volume !partition-overlap !partition-no-room");
        struct built *added = small_fat(built->image, 9 * MIB);
        const struct rescue *rescue = expect_recovery_of(VOLUMES(built, added), NULL, "partition-missing");
        expect_kept(rescue->rebuilt->image, built->image, SECTOR, 8 * MIB);
        cr_expect(!memcmp(rescue->rebuilt->image->at, built->image->at, 446 + 2 * 16));
    }
}

Test(table, a_hybrid_mbr_keeps_its_entries_when_its_guard_is_mended)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    const struct span spans[] = {{MIB, 2 * MIB}, {4 * MIB, MIB, 0x83}};
    put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
    list(built->image, 0, 0xEE, SECTOR, MIB - SECTOR);
    list(built->image, 1, 0x01, MIB, 2 * MIB)[0] = 0x80;
    const char *listing = blkid_listing(built->image, SECTOR);
    built->image->at[511] = 0;
    const struct image *rebuilt = expect_recovery(built, "partition-table-damaged")->rebuilt->image;
    expect_text(blkid_listing(rebuilt, SECTOR), listing);
    cr_expect(!memcmp(rebuilt->at + 462, built->image->at + 462, 48));
    EXPECT_NUMBER(load_le32(rebuilt->at + 458), MIB / SECTOR - 1);
}

Test(table, a_hybrid_mbr_stands_in_for_a_gpt_that_is_gone)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    list(built->image, 0, 0xEE, SECTOR, MIB - SECTOR);
    list(built->image, 1, 0x01, MIB, 2 * MIB);
    list(built->image, 2, 0x83, 4 * MIB, MIB);
    expect_text(blkid_listing(expect_recovery(built, "partition-table-damaged")->rebuilt->image, SECTOR),
                TEXT("%s%s", line(2, MIB, 2 * MIB), line(3, 4 * MIB, MIB)));
}

Test(table, the_entries_of_a_gpt_outlive_its_headers_and_its_guard)
{
    /* Both headers; a header and the other array; a bit of each array; the guard; its type. */
    const uint64_t last = 8 * MIB - SECTOR;
    const uint64_t hits[][2] = {{SECTOR, last},     {SECTOR, last - SECTOR},
                                {3 * SECTOR, last}, {3 * SECTOR, last - SECTOR},
                                {510, 510},         {450, 450}};
    for (size_t i = 0; i < COUNT_OF(hits); i++) {
        set_round("hit %zu", i);
        struct built *built = small_fat(blank_disk(8 * MIB), MIB);
        const struct span spans[] = {{4 * MIB, MIB, 0x83}, {0}, {MIB, 2 * MIB}};
        put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
        const struct image *healthy = image_copy(built->image);
        built->image->at[hits[i][0]] = built->image->at[hits[i][1]] = 1;
        const struct image *rebuilt = expect_recovery(built, "partition-table-damaged")->rebuilt->image;
        expect_text(blkid_listing(rebuilt, SECTOR), blkid_listing(healthy, SECTOR));
        expect_kept(rebuilt, healthy, 2 * SECTOR, last - 2 * SECTOR);
    }
}

Test(table, an_array_that_is_lost_with_its_header_is_not_put_over_a_boot_loader)
{
    struct built *built = small_fat(blank_disk(8 * MIB), 2 * MIB);
    put_gpt(built->image, (struct gpt_plan){.array = 2048}, &(struct span){2 * MIB, 2 * MIB}, 1);
    image_wipe(built->image, 8 * KIB, 32 * KIB, NOISE);
    const struct image *healthy = image_copy(built->image);
    image_wipe(built->image, SECTOR, SECTOR, ZEROS);
    image_wipe(built->image, MIB, SECTOR, ZEROS);
    expect_restored(built, "partition-table-damaged", healthy);
}

Test(table, the_backup_of_an_earlier_gpt_at_the_end_of_the_card_is_not_believed)
{
    struct built *built = small_fat(blank_disk(16 * MIB), MIB);
    put_gpt(built->image, (struct gpt_plan){0}, &(struct span){2 * MIB, 12 * MIB, 0x83}, 1);
    put_gpt(built->image, (struct gpt_plan){.sectors = 8 * MIB / SECTOR}, &(struct span){MIB, 2 * MIB}, 1);
    const struct image *healthy = image_copy(built->image);
    image_wipe(built->image, SECTOR, 33 * SECTOR, ZEROS);
    expect_restored(built, "partition-table-damaged", healthy);
}

Test(table, a_stale_gpt_gives_way_to_the_volume_that_was_made_over_it)
{
    for (int inhabited = 0; inhabited <= 1; inhabited++) {
        struct built *built = build_fat(plain_tree(1), (struct plan){.offset = 4 * MIB, .bits = 16});
        const struct span spans[] = {{MIB, MIB, 0x83}, {3 * MIB, 2 * MIB, 0x83}};
        put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
        for (size_t i = 0; inhabited && i < COUNT_OF(spans); i++)
            put_swap(built->image, spans[i].offset);
        image_wipe(built->image, 0, SECTOR, ZEROS);
        const struct image *rebuilt = expect_recovery(built, "partition-missing")->rebuilt->image;
        expect_text(blkid_listing(rebuilt, SECTOR),
                    TEXT("%s%s", line(1, 4 * MIB, built->length), inhabited ? line(2, MIB, MIB) : ""));
        expect_kept(rebuilt, built->image, SECTOR, rebuilt->size - SECTOR);
    }
}

Test(table, a_stale_backup_is_no_table_for_a_disk_that_was_formatted_whole)
{
    struct image *image = blank_disk(8 * MIB);
    put_gpt(image, (struct gpt_plan){0}, &(struct span){MIB, MIB}, 1);
    small_fat(image, MIB);
    image_wipe(image, 0, 32 * KIB, ZEROS);
    put_swap(image, 0);
    salvor_case *found = NULL;
    EXPECT_FAILURE(salvor_check(image->path, OPTIONS("jobs=1"), &found), SALVOR_ERROR_INPUT, "swap");
}

Test(table, a_misplaced_entry_of_a_gpt_moves_with_its_name)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    struct span spans[] = {{0}, {MIB, built->length}};
    put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
    const struct image *healthy = image_copy(built->image);
    spans[1].offset -= 8 * SECTOR;
    put_gpt(built->image, (struct gpt_plan){0}, spans, COUNT_OF(spans));
    const struct image *rebuilt = expect_recovery(built, "partition-missing")->rebuilt->image;
    expect_kept(rebuilt, healthy, SECTOR, healthy->size - SECTOR);
}

Test(table, a_partition_of_unknown_data_keeps_its_entry_and_its_bytes)
{
    for (int damaged = 0; damaged <= 1; damaged++) {
        struct built *own = small_fat(blank_disk(12 * MIB), MIB);
        struct built *inner = small_fat(own->image, 6 * MIB);
        image_wipe(own->image, 4 * MIB, MIB, NOISE);
        list(own->image, 0, 0x01, MIB, 2 * MIB);
        list(own->image, 1, 0x83, 4 * MIB, 8 * MIB);
        if (damaged)
            image_wipe(own->image, inner->table + inner->table_size, SECTOR, ZEROS);
        struct rescue *rescue = rescue_source(own->image->path, NULL);
        expect_findings(rescue, damaged ? "clean older-volume" : "clean partition-overlap");
        cr_expect(file_like(rescue, node_in(inner, "docs/two.bin")));
        expect_same_image(rebuild_case(rescue)->image, own->image);
    }
}

Test(table, an_entry_that_covers_nothing_of_its_own_is_removed)
{
    struct built *built = small_fat(blank_disk(8 * MIB), MIB);
    list(built->image, 0, 0x01, MIB, built->length);
    const struct image *healthy = image_copy(built->image);
    list(built->image, 2, 0x83, MIB + built->length - 8 * SECTOR, MIB);
    expect_restored(built, "partition-table-damaged", healthy);
}

Test(table, an_entry_is_shortened_only_for_a_listed_neighbour)
{
    struct built *first = small_fat(blank_disk(8 * MIB), MIB);
    struct built *second = small_fat(first->image, 4 * MIB);
    list(first->image, 0, 0x01, MIB, 7 * MIB);
    expect_recovery_of(VOLUMES(first, second), NULL, "clean partition-no-room");
    list(first->image, 1, 0x01, 4 * MIB, 2 * MIB);
    const struct rescue *rescue = expect_recovery_of(VOLUMES(first, second), NULL, "partition-table-damaged");
    expect_text(blkid_listing(rescue->rebuilt->image, SECTOR),
                TEXT("%s%s", line(1, MIB, first->length), line(2, 4 * MIB, 2 * MIB)));
}

Test(table, a_foreign_volume_is_known_by_the_backup_of_its_header)
{
    const char *const makers[][7] = {{"mke2fs", "-qF", "-b", "1024"}, {"mkntfs", "-qFQ", "-s", "512"}};
    for (size_t i = 0; i < COUNT_OF(makers); i++) {
        const struct image *foreign = blank_disk(12 * MIB);
        const char *const *maker = makers[i];
        if (run_program((const char *[]){maker[0], maker[1], maker[2], maker[3], foreign->path, NULL},
                        bench_new_path("log")) < 0)
            continue;
        struct built *built = small_fat(blank_disk(16 * MIB), MIB);
        memcpy(built->image->at + 4 * MIB, foreign->at, foreign->size);
        image_wipe(built->image, 4 * MIB, 2 * KIB, ZEROS);
        small_fat(built->image, 14 * MIB);
        list(built->image, 0, 0x01, MIB, 2 * MIB);
        list(built->image, 1, 0x07, 4 * MIB, foreign->size);
        expect_recovery(built, "clean foreign-volume");
    }
}

Test(table, the_old_header_of_a_whole_disk_is_not_repaired_over_a_foreign_partition)
{
    struct built *old = build_fat(plain_tree(1), (struct plan){.bits = 16});
    put_swap(old->image, MIB);
    list(old->image, 0, 0x82, MIB, MIB);
    struct built *built = small_fat(old->image, round_up(old->length, MIB));
    list(old->image, 1, 0x01, built->offset, built->length);
    image_wipe(old->image, old->table + old->table_size, SECTOR, ZEROS);
    struct rescue *rescue = rescue_source(old->image->path, NULL);
    expect_volumes(rescue, VOLUMES(built));
    expect_same_image(rebuild_case(rescue)->image, old->image);
}

Test(table, a_new_table_spares_the_boot_loader_and_lists_every_volume)
{
    struct image *image = blank_disk(16 * MIB);
    struct built *volumes[7] = {0};
    const char *listing = "";
    for (unsigned i = 0; i + 1 < COUNT_OF(volumes); i++) {
        volumes[i] = small_fat(image, (1 + 2 * i) * MIB);
        listing = TEXT("%s%s", listing, line(i < 3 ? i + 1 : i + 2, volumes[i]->offset, volumes[i]->length));
    }
    put_swap(image, 12 * MIB);
    roll_bytes(&(struct dice){1}, image->at, 446);
    image_wipe(image, SECTOR, 64 * KIB, NOISE);
    const struct image *rebuilt = expect_recovery_of(volumes, NULL, "partition-missing")->rebuilt->image;
    expect_text(blkid_listing(rebuilt, SECTOR), TEXT("%s%s", listing, line(8, 12 * MIB, 4 * MIB)));
    cr_expect(!memcmp(rebuilt->at, image->at, 446));
    expect_kept(rebuilt, image, SECTOR, MIB - SECTOR);
}

/* fdisk makes such a chain when a partition is added in a gap. */
Test(table, a_chain_may_lead_back)
{
    struct image *image = blank_disk(12 * MIB);
    const uint64_t records[] = {MIB, 8 * MIB, 4 * MIB};
    list(image, 0, 0x05, MIB, 11 * MIB);
    for (size_t i = 0; i < COUNT_OF(records); i++) {
        put_table_entry(image->at + records[i], 0, 0x01, MIB / SECTOR, MIB / SECTOR);
        if (i)
            put_table_entry(image->at + records[i - 1], 1, 0x05, (records[i] - MIB) / SECTOR,
                            2 * MIB / SECTOR);
    }
    expect_recovery_of(
        VOLUMES(small_fat(image, 2 * MIB), small_fat(image, 5 * MIB), small_fat(image, 9 * MIB)), NULL,
        "clean !partition-no-room");
}

Test(table, a_logical_partition_grows_with_its_extended_one_and_keeps_its_flag)
{
    struct built *built = small_fat(blank_disk(8 * MIB), 2 * MIB);
    list(built->image, 0, 0x0F, MIB, MIB + 100 * SECTOR);
    put_table_entry(built->image->at + MIB, 1, 0x01, MIB / SECTOR, 100)[0] = 0x80;
    const struct image *rebuilt = expect_recovery(built, "partition-too-short")->rebuilt->image;
    expect_text(blkid_listing(rebuilt, SECTOR), line(5, 2 * MIB, built->length));
    EXPECT_NUMBER(rebuilt->at[MIB + 462], 0x80);
    EXPECT_NUMBER(rebuilt->at[450], 0x0F);
    EXPECT_NUMBER(load_le32(rebuilt->at + 458), (MIB + built->length) / SECTOR);
}

Test(table, a_volume_gives_up_the_clusters_that_a_later_partition_has_taken)
{
    builder *const builders[] = {build_fat, build_exfat};
    for (size_t i = 0; i < 2 * COUNT_OF(builders); i++) {
        set_round("round %zu", i);
        struct model *model = plain_tree(1);
        struct node *far = add_bytes(model, "far.bin", TEXT("%03000d", 7), 3000);
        far->gap = 10000;
        struct built *outer =
            builders[i / 2](model, (struct plan){.offset = MIB, .unit = 512, .units = 12000});
        struct image *image = outer->image;
        if (i % 2)
            put_swap(image, 4 * MIB);
        else
            small_fat(image, 4 * MIB);
        list(image, 0, i / 2 ? 0x07 : 0x0E, MIB, 3 * MIB);
        list(image, 1, i % 2 ? 0x82 : 0x01, 4 * MIB, image->size - 4 * MIB);

        struct rescue *rescue = rescue_source(image->path, NULL);
        expect_findings(rescue, "volume-overlong");
        EXPECT_NUMBER(rescue->found->volumes.count, 3 - i % 2);
        EXPECT_NUMBER(file_of(rescue, outer, far)->state, SALVOR_PARTIAL);
        const struct rescue *rebuilt = rebuild_case(rescue);
        expect_findings(rebuilt, "clean partition-overlap");
        expect_files(rebuilt, outer);
        cr_expect(file_offset(file_of(rebuilt, outer, far)) < 4 * MIB);
        expect_fsck_accepts(outer, rebuilt->image);
        expect_kept(rebuilt->image, image, 0, MIB);
        expect_kept(rebuilt->image, image, 4 * MIB, image->size - 4 * MIB);
    }
}
