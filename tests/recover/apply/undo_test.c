/* Repair in place, and taking it back. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

static struct built *built;
static const struct image *damaged;
static const struct image *repaired;
static const char *undo_path;

static enum salvor_status repair(void)
{
    return salvor_rebuild_in_place(scan_source(built->image->path, NULL)->found, undo_path, NULL);
}

/* A card that needs changes in several places. */
static void repair_card(void)
{
    built = build_fat(plain_tree(1), (struct plan){.offset = MIB});
    image_wipe(built->image, built->offset, 3 * SECTOR, NOISE);
    wipe_node(built, node_in(built, "docs"), NOISE);
    damaged = image_copy(built->image);
    repaired = rebuild_case(scan_source(built->image->path, NULL))->image;
    undo_path = bench_path("card.undo");
    ASSERT_OK(repair());
}

TestSuite(undo, .init = repair_card, .timeout = TIMEOUT);

static enum salvor_status undo(void)
{
    return salvor_undo(undo_path, built->image->path, NULL);
}

Test(undo, a_repair_in_place_equals_a_rebuild_and_can_be_taken_back_twice)
{
    expect_same_image(built->image, repaired);
    for (int round = 0; round < 2; round++) {
        ASSERT_OK(undo());
        expect_same_image(built->image, damaged);
    }
}

Test(undo, a_repair_of_which_any_sectors_reached_the_disk_is_taken_back)
{
    struct dice dice = {1};
    for (int round = 0; round < 8; round++) {
        for (uint64_t at = 0; at < damaged->size; at += SECTOR)
            if (memcmp(damaged->at + at, repaired->at + at, SECTOR) != 0)
                memcpy(built->image->at + at, (roll(&dice, 0, 1) ? damaged : repaired)->at + at, SECTOR);
        ASSERT_OK(undo());
        expect_same_image(built->image, damaged);
    }
}

Test(undo, a_target_that_changed_since_is_refused)
{
    built->image->at[built->table + 20] ^= 0x55;
    const struct image *changed = image_copy(built->image);
    EXPECT_FAILURE(undo(), SALVOR_ERROR_REFUSED, "");
    expect_same_image(built->image, changed);
}

Test(undo, another_target_of_the_same_size_is_refused)
{
    built = build_fat(rich_tree(2), (struct plan){.offset = MIB});
    const struct image *other = image_copy(built->image);
    EXPECT_FAILURE(undo(), SALVOR_ERROR_REFUSED, "");
    expect_same_image(built->image, other);
}

Test(undo, an_undo_file_that_is_damaged_anywhere_or_cut_short_is_refused)
{
    struct buffer whole = read_file(undo_path);
    for (size_t at = 0; at < whole.count; at += at < 128 || whole.count - at < 300 ? 5 : 251) {
        whole.at[at] ^= 0x10;
        write_file(undo_path, whole.at, whole.count);
        whole.at[at] ^= 0x10;
        EXPECT_FAILURE(undo(), SALVOR_ERROR_INPUT, "card.undo");
        write_file(undo_path, whole.at, at);
        EXPECT_FAILURE(undo(), SALVOR_ERROR_INPUT, "card.undo");
    }
    expect_same_image(built->image, repaired);
}

Test(undo, nothing_is_written_unless_the_undo_file_is)
{
    ASSERT_OK(undo());
    EXPECT_FAILURE(repair(), SALVOR_ERROR_REFUSED, "exists");
    undo_path = bench_path("absent/card.undo");
    EXPECT_FAILURE(repair(), SALVOR_ERROR_IO, "card.undo");
    undo_path = built->image->path;
    EXPECT_FAILURE(repair(), SALVOR_ERROR_REFUSED, "is the source");
    expect_same_image(built->image, damaged);
}

Test(undo, a_truncated_image_that_grew_shrinks_again)
{
    built = build_fat(plain_tree(2), (struct plan){0});
    image_resize(built->image, node_offset(built, node_in(built, "docs/two.bin"), 700));
    damaged = image_copy(built->image);
    undo_path = bench_path("second.undo");
    ASSERT_OK(repair());
    EXPECT_NUMBER(image_open(built->image->path)->size, built->length);
    ASSERT_OK(undo());
    expect_same_image(image_open(built->image->path), damaged);
}

Test(undo, bytes_that_the_mapfile_calls_unread_come_back_too)
{
    built = build_fat(plain_tree(2), (struct plan){0});
    image_wipe(built->image, built->table, SECTOR, NOISE);
    damaged = image_copy(built->image);
    undo_path = bench_path("second.undo");
    const char *map = write_mapfile(bench_new_path("map"), built->image, built->table, SECTOR);
    const struct rescue *rescue = scan_source(built->image->path, OPTIONS(TEXT("mapfile=%s", map)));
    ASSERT_OK(salvor_rebuild_in_place(rescue->found, undo_path, NULL));
    expect_findings(scan_source(built->image->path, NULL), "clean");
    ASSERT_OK(undo());
    expect_same_image(built->image, damaged);
}

static uint64_t outside_the_repair(void)
{
    return node_offset(built, node_in(built, "README.TXT"), 0);
}

Test(undo, force_overrides_a_change_outside_the_repaired_sectors_and_keeps_it)
{
    built->image->at[outside_the_repair()] ^= 0x55;
    EXPECT_FAILURE(undo(), SALVOR_ERROR_REFUSED, "--force");
    ASSERT_OK(salvor_undo(undo_path, built->image->path, OPTIONS("force")));
    built->image->at[outside_the_repair()] ^= 0x55;
    expect_same_image(built->image, damaged);
}

Test(undo, force_does_not_override_a_change_in_a_repaired_sector)
{
    built->image->at[built->offset + 3] ^= 0x55;
    const struct image *changed = image_copy(built->image);
    EXPECT_FAILURE(salvor_undo(undo_path, built->image->path, OPTIONS("force")), SALVOR_ERROR_REFUSED,
                   TEXT("differs at offset %" PRIu64, built->offset + 3));
    expect_same_image(built->image, changed);
}

Test(undo, a_preview_checks_the_target_and_lists_the_sectors_and_writes_none)
{
    FILE *stream = fopen(bench_path("preview"), "w");
    ASSERT_OK(salvor_undo_preview(undo_path, built->image->path, stream, NULL));
    expect_within((const char *)read_file(bench_path("preview")).at, TEXT(" %" PRIu64 " ", built->offset));
    expect_same_image(built->image, repaired);
    built->image->at[outside_the_repair()] ^= 0x55;
    EXPECT_FAILURE(salvor_undo_preview(undo_path, built->image->path, stream, NULL), SALVOR_ERROR_REFUSED,
                   "changed");
    REQUIRE(fclose(stream) == 0);
}

static salvor_options *with_unread(uint64_t offset, const char *setting)
{
    return OPTIONS(TEXT("mapfile=%s", write_mapfile(bench_new_path("map"), built->image, offset, SECTOR)),
                   setting);
}

Test(undo, a_sector_that_has_become_unreadable_is_no_change)
{
    const uint64_t places[] = {outside_the_repair(), built->offset};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        memcpy(built->image->at, repaired->at, repaired->size);
        ASSERT_OK(salvor_undo(undo_path, built->image->path, with_unread(places[i], NULL)));
        expect_same_image(built->image, damaged);
    }
}

Test(undo, an_unreadable_sector_hides_no_change_in_its_block_or_in_its_lane)
{
    const uint64_t distances[] = {SECTOR, MIB};
    for (size_t i = 0; i < COUNT_OF(distances); i++) {
        built->image->at[outside_the_repair() + distances[i]] ^= 0x55;
        EXPECT_FAILURE(salvor_undo(undo_path, built->image->path, with_unread(outside_the_repair(), NULL)),
                       SALVOR_ERROR_REFUSED, "changed");
        built->image->at[outside_the_repair() + distances[i]] ^= 0x55;
    }
    expect_same_image(built->image, repaired);
}

Test(undo, a_repair_of_nothing_leaves_the_undo_file_alone)
{
    ASSERT_OK(
        salvor_rebuild_in_place(scan_source(built->image->path, NULL)->found, undo_path, OPTIONS("force")));
    ASSERT_OK(undo());
    expect_same_image(built->image, damaged);
}

/* The mapfile hides what the first repair wrote, so the second plans the same again. */
Test(undo, so_does_a_repair_that_writes_what_is_there_already)
{
    built = build_fat(plain_tree(2), (struct plan){0});
    image_wipe(built->image, built->table, SECTOR, NOISE);
    damaged = image_copy(built->image);
    for (int round = 0; round < 2; round++) {
        const struct rescue *rescue = scan_source(built->image->path, with_unread(built->table, "force"));
        ASSERT_OK(salvor_rebuild_in_place(rescue->found, undo_path, rescue->options));
    }
    ASSERT_OK(undo());
    expect_same_image(built->image, damaged);
}
