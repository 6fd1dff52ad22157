/* Sources that hold no volume, are not all there, or go past a limit. */
#include <zlib.h>

#include "lib/base/limits.h"
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(sources, .timeout = TIMEOUT);

static struct image *filled(uint64_t size, enum filler filler)
{
    struct image *image = image_new();
    image_resize(image, size);
    image_wipe(image, 0, size, filler);
    return image;
}

/* The scan must say `words`, in a refusal or in a finding. */
static void expect_named(const struct image *image, const char *words)
{
    salvor_case *found = NULL;
    if (salvor_scan(image->path, NULL, NULL, &found) != SALVOR_OK) {
        expect_within(salvor_error(), words);
        return;
    }
    EXPECT_NUMBER(salvor_volume_count(keep_case(found)), 0);
    expect_within(describe(&(struct rescue){.found = found}), words);
}

Test(sources, noise_and_blank_media_yield_no_volume_and_no_file)
{
    for (enum filler filler = ZEROS; filler <= NOISE; filler++) {
        const struct rescue *rescue =
            rescue_source(filled(filler == NOISE ? 32 * MIB : MIB, filler)->path, NULL);
        expect_findings(rescue, "no-volume");
        EXPECT_NUMBER(salvor_volume_count(rescue->found) + salvor_file_count(rescue->found), 0);
    }
}

Test(sources, a_source_shorter_than_a_sector_is_no_trouble)
{
    expect_findings(rescue_source(filled(100, NOISE)->path, NULL), "no-volume");
}

Test(sources, a_compressed_or_e01_image_is_named_as_such)
{
    const struct image *plain = build_fat(plain_tree(1), (struct plan){.bits = 12})->image;
    const char *path = bench_new_path("card.img");
    gzFile packed = gzopen(path, "wb1");
    REQUIRE(packed && gzwrite(packed, plain->at, (unsigned)plain->size) > 0 && gzclose(packed) == Z_OK);
    expect_named(image_open(path), "gzip");

    static const char *const kinds[][2] = {
        {"EVF\t\r\n\xFF", "E01"}, {"\xFD\x37zXZ", "xz"}, {"\x28\xB5\x2F\xFD", "zstd"}};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        struct image *image = filled(64 * KIB, NOISE);
        memcpy(image->at, kinds[i][0], strlen(kinds[i][0]) + 1);
        expect_named(image, kinds[i][1]);
    }
}

Test(sources, a_foreign_file_system_is_named_and_left_alone)
{
    struct image *ext = filled(2 * MIB, ZEROS);
    if (run_program((const char *[]){"mkfs.ext4", "-q", ext->path, NULL}, bench_new_path("log")) != 0)
        cr_skip_test("mkfs.ext4 is not installed");
    struct built *built = build_fat(plain_tree(1), (struct plan){.offset = 3 * MIB});
    memcpy(built->image->at + MIB, ext->at, ext->size);
    write_mbr(VOLUMES(&(struct built){.image = built->image, .offset = MIB, .length = ext->size}, built), 2);
    const struct image *healthy = image_copy(built->image);
    table_set(built, 0, 0);
    expect_within(finding_of(expect_restored(built, "foreign-volume", healthy), "foreign-volume")->detail,
                  "ext");
}

Test(sources, an_unread_sector_makes_its_file_partial_in_every_format)
{
    struct built *const volumes[] = {
        build_fat(flat_list(1), (struct plan){0}),
        build_exfat(flat_list(2), (struct plan){0}),
        build_sl5(flat_list(3), (struct plan){0}),
        build_vstafs(flat_list(4), (struct plan){0}),
    };
    for (size_t i = 0; i < COUNT_OF(volumes); i++) {
        struct built *built = volumes[i];
        struct node *node = node_in(built, "file007");
        uint64_t position = SECTOR - built->skip;
        uint64_t length = MIN(SECTOR, node->size - position);
        const char *map =
            write_mapfile(bench_new_path("map"), built->image, node_offset(built, node, position), SECTOR);
        node->fate = FATE_OPEN;
        const struct rescue *rescue = expect_recovery_of(VOLUMES(built), OPTIONS(TEXT("mapfile=%s", map)),
                                                         "source-unread file-incomplete");
        const struct file *file = file_of(rescue, built, node);
        expect_flaw(file, FLAW_UNREAD, position, length);
        memset(node->content + position, 0, length);
        expect_start(rescue, file, node, node->size);
    }
}

Test(sources, unread_free_space_is_no_damage)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){0});
    const char *map = write_mapfile(bench_new_path("map"), built->image, MIB, 64 * KIB);
    expect_recovery_of(VOLUMES(built), OPTIONS(TEXT("mapfile=%s", map)), "clean source-unread");
}

Test(sources, a_card_that_wraps_around_is_named_counterfeit)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.unit = 4096, .units = 8000});
    for (uint64_t at = 8 * MIB; at < built->length; at += 8 * MIB)
        memcpy(built->image->at + at, built->image->at, unit_offset(built, built->next_unit));
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "source-counterfeit");
    expect_volumes(rescue, VOLUMES(built));
    expect_files(rescue, built);
}

Test(sources, a_card_that_reads_blank_past_its_true_size_is_named_counterfeit)
{
    struct model *model = model_new(1);
    for (unsigned i = 0; i < 30; i++)
        add_photo(model, TEXT("DCIM/IMG_%04u.JPG", i))->gap = i ? 120 : 0;
    struct built *built = build_fat(model, (struct plan){.unit = 4096});
    EACH_OF (node, &model->nodes)
        if (node->size && node_offset(built, node, 0) >= 8 * MIB)
            wipe_node(built, node, ZEROS);
    expect_findings(scan_source(built->image->path, NULL), "source-counterfeit");
}

Test(sources, a_volume_far_into_a_sparse_image_is_found_without_reading_the_holes)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.offset = 5 * GIB});
    image_resize(built->image, 64 * GIB);
    cr_expect(expect_recovery(built, "partition-missing")->found->bytes_read < 64 * MIB);
}

Test(sources, check_reads_little_of_a_sound_volume)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.unit = 4096});
    image_wipe(built->image, MIB, built->length - MIB, NOISE);
    salvor_case *found = NULL;
    ASSERT_OK(salvor_check(built->image->path, NULL, &found));
    cr_expect(keep_case(found)->bytes_read < built->length / 4);
    ASSERT_OK(salvor_check(built->image->path, OPTIONS("deep"), &found));
    cr_expect(keep_case(found)->bytes_read >= built->length - MIB);
}

Test(sources, folders_past_the_depth_limit_lose_no_file)
{
    builder *const builders[] = {build_fat, build_exfat, build_vstafs};
    for (size_t i = 0; i < COUNT_OF(builders); i++) {
        struct model *model = model_new(i);
        const char *path = "leaf";
        for (int depth = 0; depth < LIMIT_PATH_DEPTH + 5; depth++)
            path = TEXT("d/%s", path);
        struct node *leaf = add_file(model, path, 1000);
        leaf->fate = FATE_MOVED;
        expect_recovery(builders[i](model, (struct plan){0}), "clean path-too-deep");
    }
}

Test(sources, many_entries_for_the_same_clusters_cannot_fill_the_disk)
{
    struct model *model = model_new(1);
    const struct node *large = add_file(model, "LARGE.BIN", 400 * KIB);
    add_files(model, "F", ".BIN", 300, 0);
    struct built *built = build_fat(model, (struct plan){.bits = 12, .units = 900});
    EACH_OF (node, &model->root->children)
        memmove(node_entry(built, node) + 26, node_entry(built, large) + 26, 6);
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "limit-reached");
    uint64_t total = 0;
    EACH_OF (file, &rescue->found->files)
        total += runs_end(&file->runs);
    cr_expect(total <= LIMIT_OUTPUT_FACTOR * built->length + LIMIT_OUTPUT_ALLOWANCE);
    EXPECT_NUMBER(runs_end(&file_of(rescue, built, large)->runs), large->size);
    salvor_case *stored = NULL;
    ASSERT_OK(salvor_open(rescue->case_path, NULL, &stored));
    keep_case(stored);
}

Test(sources, volumes_past_the_limit_are_left_out_with_a_note)
{
    struct image *image = image_new();
    for (uint64_t i = 0; i < LIMIT_VOLUMES + 3; i++)
        build_vstafs(model_new(i), (struct plan){.image = image, .offset = i * 8 * KIB, .units = 16});
    const struct rescue *rescue = scan_source(image->path, NULL);
    expect_findings(rescue, "limit-reached");
    EXPECT_NUMBER(salvor_volume_count(rescue->found), LIMIT_VOLUMES);
}

Test(sources, older_volumes_past_the_limit_are_left_out_with_a_note)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){0});
    for (uint64_t i = 0; i < LIMIT_OLDER_VOLUMES + 3; i++) {
        struct model *model = model_new(i);
        add_file(model, "old", 1000);
        build_vstafs(model, (struct plan){.image = built->image, .offset = MIB + i * 8 * KIB, .units = 16});
    }
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_volumes(rescue, VOLUMES(built));
    expect_findings(rescue, "clean older-volume limit-reached");
}
