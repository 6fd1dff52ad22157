/* Each rule of the proof stops a repair that breaks it, and the preview names what a repair gives up. */
#include "recover/apply/proof.h"
#include "tests/support/card.h"
#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/store.h"

#define VOLUME_OFFSET (64 * KIB)
#define ROW_OF(name) "(SELECT id FROM files WHERE name = '" name "')"
#define DOUBT_TWO "UPDATE files SET state = 'inferred', evidence = 'a guess' WHERE name = 'two.bin'; "
#define MOVE_TWO "UPDATE runs SET offset = offset + 1024 * 1024 WHERE file = " ROW_OF("two.bin") "; "
#define ADD_FINDING(code, offset)                                                                            \
    "INSERT INTO findings VALUES (NULL, 1, '" code "', 'damage', " offset ", NULL, 'By an edit.'); "

static struct built *built;

/* The lost copy of the boot region, or of the table, has the whole volume planned anew. */
static void make_card_with(builder *build)
{
    built = build(plain_tree(1), (struct plan){.offset = VOLUME_OFFSET});
    write_mbr(VOLUMES(built), 1);
    image_wipe(built->image, built->bitmap ? built->backup : built->table + built->table_size, SECTOR, ZEROS);
}

static void make_card(void)
{
    make_card_with(build_fat);
}

TestSuite(proof, .init = make_card, .timeout = TIMEOUT);

static salvor_case *edited_case(const char *sql)
{
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    edit_case(rescue->case_path, sql);
    salvor_case *found = NULL;
    ASSERT_OK(salvor_open(rescue->case_path, NULL, &found));
    return keep_case(found);
}

/* In each of the three ways to ask for a repair, and with nothing written. */
static void expect_refusal(const char *sql, const char *words)
{
    const struct image *before = image_copy(built->image);
    salvor_case *found = edited_case(sql);
    const char *output = bench_new_path("output");
    FILE *stream = fopen(bench_path("preview"), "w");
    size_t entries = count_entries(bench_path(""));
    EXPECT_FAILURE(salvor_rebuild(found, output, NULL), SALVOR_ERROR_REFUSED, words);
    EXPECT_FAILURE(salvor_rebuild_in_place(found, output, NULL), SALVOR_ERROR_REFUSED, words);
    EXPECT_FAILURE(salvor_rebuild_preview(found, stream, NULL), SALVOR_ERROR_REFUSED, words);
    EXPECT_NUMBER(ftell(stream), 0);
    REQUIRE(fclose(stream) == 0);
    EXPECT_NUMBER(count_entries(bench_path("")), entries);
    expect_same_image(image_open(built->image->path), before);
}

static const char *preview_of(const char *sql)
{
    FILE *stream = fopen(bench_path("preview"), "w");
    ASSERT_OK(salvor_rebuild_preview(edited_case(sql), stream, NULL));
    REQUIRE(fclose(stream) == 0);
    return (const char *)read_file(bench_path("preview")).at;
}

static void expect_no_loss(const char *preview)
{
    cr_expect(!strstr(preview, "It would"), "%s", preview);
}

Test(proof, a_repair_that_gives_up_nothing_names_nothing)
{
    expect_no_loss(preview_of(""));
    expect_no_loss(
        preview_of("UPDATE files SET name = 'x' || name WHERE name IN ('two.bin', 'empty.dat', 'music')"));
}

Test(proof, the_result_must_pass_a_check)
{
    expect_refusal("DELETE FROM findings; UPDATE structures SET state = 'sound'",
                   "the result would have the finding fat-");
}

Test(proof, an_intact_file_must_read_the_same_in_every_format)
{
    builder *const builders[] = {build_fat, build_exfat, build_sl5, build_vstafs};
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        built = builders[i](flat_list(i), (struct plan){0});
        expect_refusal("UPDATE files SET name = 'renamed' WHERE name = 'file003'; "
                       "UPDATE files SET size = size + 512 WHERE name = 'file007'",
                       "file007 would no longer read the same");
    }
}

Test(proof, what_a_driver_reads_is_kept_whatever_the_case_says_of_it)
{
    static const char *const edits[] = {
        MOVE_TWO,
        DOUBT_TWO MOVE_TWO,
        DOUBT_TWO "UPDATE runs SET length = 1024 WHERE file = " ROW_OF("two.bin"),
        DOUBT_TWO "UPDATE files SET linked = 0 WHERE name = 'two.bin'",
        "DELETE FROM runs WHERE file = " ROW_OF("two.bin") "; DELETE FROM files WHERE name = 'two.bin'",
    };
    for (int exfat = 0; exfat <= 1; exfat++) {
        make_card_with(exfat ? build_exfat : build_fat);
        for (size_t i = 0; i < COUNT_OF(edits); i++)
            expect_refusal(edits[i], "docs/two.bin would no longer read the same");
    }
}

Test(proof, a_twin_does_not_stand_in_for_a_file_that_is_lost)
{
    struct model *model = plain_tree(1);
    const struct node *two = node_at(model, "docs/two.bin");
    add_bytes(model, "music/twin.bin", two->content, two->size);
    built = build_fat(model, (struct plan){0});
    image_wipe(built->image, built->table + built->table_size, SECTOR, ZEROS);
    expect_refusal(DOUBT_TWO MOVE_TWO, "would no longer read the same");
}

Test(proof, a_chain_that_the_case_refutes_may_change)
{
    const char *refutation =
        TEXT(ADD_FINDING("chain-refuted", "%" PRIu64), node_offset(built, node_in(built, "docs/two.bin"), 0));
    expect_within(preview_of(TEXT("%s%s", refutation, DOUBT_TWO MOVE_TWO)), "A rebuild would change");
}

Test(proof, doubt_of_the_boot_sector_excuses_nothing_where_the_folders_bear_it_out)
{
    expect_refusal(TEXT(ADD_FINDING("superblock-damaged", "%" PRIu64) DOUBT_TWO MOVE_TWO, built->offset),
                   "docs/two.bin would no longer read the same");
}

Test(proof, what_a_wrong_boot_sector_makes_a_driver_read_is_not_kept)
{
    enum {
        SECTORS_A_CLUSTER = 13
    };
    struct model *model = model_new(1);
    add_files(model, "MISC/", ".CTG", 8, 500);
    add_photo(model, "DCIM/IMG_0001.JPG");
    add_photo(model, "PRIVATE/IMG_0002.JPG");
    add_files(model, "", ".TXT", 4, 500);
    built = build_fat(model, (struct plan){.unit = 1024, .units = 9000});
    built->image->at[SECTORS_A_CLUSTER] *= 2;
    expect_recovery(built, "superblock-damaged");
}

Test(proof, a_scan_that_reached_a_limit_is_no_ground_for_a_repair)
{
    expect_refusal(ADD_FINDING("limit-reached", "NULL"), "the scan reached a limit");
}

Test(proof, the_message_names_the_first_harms_and_counts_the_rest)
{
    expect_refusal("UPDATE files SET size = size + 512 WHERE name LIKE 'track%'", "; and 9 more");
}

Test(proof, the_files_that_a_format_keeps_for_itself_may_change)
{
    struct store *store = store_new(1, (struct store_plan){.objects = 8, .packed = true});
    memset(store->bitmap->content, 0, store->bitmap->size);
    built = build_fat(store->model, (struct plan){0});
    const char *preview = preview_of("");
    expect_within(preview, store->bitmap->name);
    expect_no_loss(preview);
}

/* No case makes a rebuilder write these places, so the patch is made here: it sets some bytes to `value`. */
static enum salvor_status prove_patch(struct range place, uint8_t value, const char **loss)
{
    SOURCE(source);
    PATCHES(patches);
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    ASSERT_OK(source_reopen(rescue->found, rescue->options, &source));
    patches.source = source;
    patches.size = patches.fence.end = source->size;
    size_t size = place.end - place.start;
    patches_write(&patches, place.start, memset(pool_alloc(&bench, size, 1), value, size), size, "a mistake");
    REQUIRE(patches.list.count && patches_sort(&patches));
    struct words losses = {0};
    TRY(repair_prove(rescue->found, &patches, rescue->options, &losses));
    *loss = losses.count ? TEXT("%s", losses.at[0]) : NULL;
    return SALVOR_OK;
}

static void expect_patch_refused(uint64_t offset, size_t size, const char *words)
{
    const char *loss = NULL;
    EXPECT_FAILURE(prove_patch((struct range){offset, offset + size}, 0, &loss), SALVOR_ERROR_REFUSED, words);
}

/* Returns where the other system's partition lies. */
static struct range make_shared_disk(void)
{
    built = build_fat(plain_tree(1), (struct plan){.offset = VOLUME_OFFSET});
    write_mbr(VOLUMES(built), 1);
    add_boot_loader(built->image);
    return add_foreign_partition(built->image, 1);
}

Test(proof, no_byte_of_another_systems_volume_changes)
{
    expect_patch_refused(make_shared_disk().end - 8, 8, "a volume of another system would change");
}

Test(proof, no_byte_of_a_boot_loader_changes)
{
    make_shared_disk();
    expect_patch_refused(BOOT_LOADER_SIZE - 8, 8, "the boot loader would change");
    expect_patch_refused(3 * SECTOR, 8, "what lies outside the volumes would change");
}

Test(proof, nor_of_its_part_in_the_reserved_sectors_of_a_volume)
{
    built = build_fat(plain_tree(1), (struct plan){.bits = 32});
    image_wipe(built->image, 12 * SECTOR, 2 * SECTOR, NOISE);
    expect_patch_refused(13 * SECTOR, 8, "the boot loader would change");
    image_wipe(built->image, built->backup, 2 * SECTOR, NOISE);
    expect_recovery(built, "boot-backup-damaged");
}

Test(proof, a_partition_that_may_hold_data_keeps_its_entry)
{
    struct range foreign = make_shared_disk();
    const char *words = TEXT("the partition at offset %" PRIu64 " would lose its entry", foreign.start);
    expect_patch_refused(MBR_ENTRY_AT(1), 16, words);
    image_wipe(built->image, foreign.start, foreign.end - foreign.start - SECTOR, ZEROS);
    expect_patch_refused(MBR_ENTRY_AT(1), 16, words);
}

Test(proof, the_entry_of_a_blank_partition_may_go_and_is_named)
{
    struct range blank = make_shared_disk();
    image_wipe(built->image, blank.start, blank.end - blank.start, ZEROS);
    const char *loss = NULL;
    ASSERT_OK(prove_patch((struct range){MBR_ENTRY_AT(1), MBR_ENTRY_AT(2)}, 0, &loss));
    expect_text(loss, TEXT("remove the entry of the partition at offset %" PRIu64, blank.start));
}

Test(proof, the_preview_names_a_file_that_is_cut_where_its_bytes_end)
{
    store_le32(entry_in(built, "docs/two.bin") + 28, 50000);
    expect_within(preview_of(""), "It would cut vol1/files/docs/two.bin from 50000 to 5120 bytes.");
}

Test(proof, the_preview_names_a_file_that_is_cut_where_its_content_ends)
{
    for (int exfat = 0; exfat <= 1; exfat++) {
        struct model *model = model_new(1);
        struct node *photo = add_photo(model, "DCIM/IMG_0001.JPG");
        photo->chained = true;
        built = (exfat ? build_exfat : build_fat)(model, (struct plan){0});
        store_le32(exfat ? built->image->at + photo->entries.at[1] + 24 : node_entry(built, photo) + 28,
                   50000);
        if (exfat)
            reseal_set(built, photo);
        expect_within(preview_of(""), TEXT("IMG_0001.JPG from 50000 to %zu bytes.", photo->size));
    }
}

Test(proof, the_preview_tells_files_of_one_name_apart)
{
    struct model *model = model_new(1);
    struct node *kept = add_file(model, "100CANON/REC.RAW", 3000);
    struct node *cut = add_file(model, "101CANON/REC.RAW", 2000);
    built = build_fat(model, (struct plan){0});
    table_set(built, *LAST(&kept->units), 0);
    fat_set_start(node_entry(built, cut), 0);
    EACH_OF (cluster, &cut->units)
        table_set(built, cluster, 0);
    const char *preview = preview_of("");
    expect_within(preview, "It would cut vol1/files/101CANON/REC.RAW from 2000 to 0 bytes.");
    cr_expect(!strstr(preview, "100CANON/REC.RAW"), "%s", preview);
}

Test(proof, the_preview_names_a_folder_whose_senseless_entries_are_cleared)
{
    image_wipe(built->image, *LAST(&node_in(built, "docs/two.bin")->entries) + 1, 31, NOISE);
    expect_within(preview_of(""), "It would clear the entries that make no sense in vol1/files/docs.");
}
