/* Rebuilding to a new image, and what the user may change in the case first. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/store.h"

TestSuite(rebuild, .timeout = TIMEOUT);

static builder *const with_names[] = {build_fat, build_exfat, build_sl5, build_vstafs};

static enum salvor_status rebuild_edited(const struct built *built, const char *sql)
{
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    edit_case(rescue->case_path, sql);
    salvor_case *found = NULL;
    TRY(salvor_open(rescue->case_path, NULL, &found));
    return salvor_rebuild(keep_case(found), bench_path("rebuilt.img"), OPTIONS("force"));
}

static void expect_renamed(struct built *built, const char *path, const char *name)
{
    struct node *node = node_in(built, path);
    struct rescue *rescue = scan_source(built->image->path, NULL);
    edit_case(rescue->case_path, TEXT("UPDATE files SET name = '%s' WHERE name = '%s'", name, node->name));
    node->name = name;
    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_files(rebuilt, built);
    expect_fsck_accepts(built, rebuilt->image);

    ASSERT_OK(salvor_open(rescue->case_path, NULL, &rescue->found));
    rescue->folder = bench_new_path("out");
    ASSERT_OK(salvor_extract(keep_case(rescue->found), rescue->folder, NULL));
    expect_files(rescue, built);
}

Test(rebuild, an_edited_name_is_the_name_in_the_output_and_in_the_volume)
{
    for (size_t i = 0; i < COUNT_OF(with_names); i++)
        expect_renamed(with_names[i](flat_list(i), (struct plan){0}), "file007", "A new and longer name.bin");
}

Test(rebuild, a_folder_may_be_renamed)
{
    expect_renamed(build_fat(plain_tree(1), (struct plan){.bits = 32}), "docs", "Pièces jointes");
    expect_renamed(build_exfat(plain_tree(2), (struct plan){0}), "docs", "Pièces jointes à garder");
    expect_renamed(build_vstafs(plain_tree(3), (struct plan){0}), "docs", "papers");
}

Test(rebuild, a_folder_grows_for_a_longer_name)
{
    expect_renamed(build_fat(plain_tree(1), (struct plan){0}), "docs/one.bin", TEXT("%0255d", 1));
    expect_renamed(build_exfat(plain_tree(2), (struct plan){.unit = 512}), "docs/one.bin", TEXT("%0255d", 1));
}

Test(rebuild, an_orphan_takes_the_name_that_the_user_gives_it)
{
    struct built *built = build_vstafs(flat_list(1), (struct plan){0});
    memset(entry_in(built, "file007") + 28, 0, 4);
    struct rescue *rescue = scan_source(built->image->path, NULL);
    edit_case(rescue->case_path,
              "UPDATE files SET name = 'found again' WHERE origin = 'orphan' AND kind = 'file'");
    const struct file *file = file_like(rebuild_case(rescue), node_in(built, "file007"));
    cr_assert(file);
    expect_text(file->output, "vol1/files/lost+found/found again");
}

Test(rebuild, a_name_that_the_format_cannot_hold_gets_a_message)
{
    const char *names[] = {"what?", TEXT("%0256d", 1), TEXT("%048d", 1), TEXT("%028d", 1)};
    for (size_t i = 0; i < COUNT_OF(with_names); i++) {
        const char *sql = TEXT("UPDATE files SET name = '%s' WHERE name = 'file007'", names[i]);
        EXPECT_FAILURE(rebuild_edited(with_names[i](flat_list(i), (struct plan){0}), sql), SALVOR_ERROR_INPUT,
                       TEXT("%.5s", names[i]));
    }
    cr_expect(!path_exists(bench_path("rebuilt.img")));
}

Test(rebuild, a_name_that_another_file_has_gets_a_message)
{
    for (size_t i = 0; i < COUNT_OF(with_names); i++)
        EXPECT_FAILURE(rebuild_edited(with_names[i](flat_list(i), (struct plan){0}),
                                      "UPDATE files SET name = 'file003' WHERE name = 'file007'"),
                       SALVOR_ERROR_INPUT, "file003");
}

/* Whatever the edit, the rebuild gives a message, or an image in which nothing outside the volume differs. */
static void expect_harmless(struct built *built, const char *sql)
{
    if (rebuild_edited(built, sql) != SALVOR_OK) {
        cr_expect(*salvor_error());
        return;
    }
    const struct image *rebuilt = image_open(bench_path("rebuilt.img"));
    const uint64_t end = built->offset + built->length;
    cr_expect(rebuilt->size == built->image->size &&
                  memcmp(rebuilt->at + SECTOR, built->image->at + SECTOR, built->offset - SECTOR) == 0 &&
                  memcmp(rebuilt->at + end, built->image->at + end, rebuilt->size - end) == 0,
              "%s on %s wrote outside the volume", sql, built->format);
}

static void try_wild_edits(struct built *built)
{
    static const char *const edits[] = {
        "UPDATE facts SET value = 0",
        "UPDATE facts SET value = -1",
        "UPDATE facts SET value = value * 4",
        "DELETE FROM facts",
        "DELETE FROM structures",
        "UPDATE structures SET offset = 512, sha256 = NULL",
        "UPDATE runs SET offset = 512",
        "UPDATE runs SET offset = offset + 1",
        "DELETE FROM runs",
        "UPDATE files SET record = x'01', slot = 1 << 40",
        "UPDATE files SET record = NULL, slot = 0",
        "UPDATE files SET size = 1 << 50",
        "UPDATE files SET kind = 'root' WHERE kind = 'folder'",
        "UPDATE files SET kind = 'folder' WHERE kind = 'file'",
        "DELETE FROM files",
        "UPDATE volumes SET length = 1024",
        "UPDATE volumes SET format = 'ntfs'",
    };
    image_resize(built->image, built->image->size + 64 * KIB);
    write_mbr(VOLUMES(built), 1);
    /* The finding makes the rebuild rewrite a volume that would otherwise be copied. */
    for (size_t i = 0; i < COUNT_OF(edits); i++)
        expect_harmless(built, TEXT("INSERT INTO findings VALUES (NULL, 1, 'superblock-damaged', 'damage', "
                                    "NULL, NULL, ''); %s",
                                    edits[i]));
}

Test(rebuild, a_wildly_edited_case_writes_nothing_outside_a_fat_volume)
{
    const struct plan plan = {.offset = 64 * KIB, .bits = 12, .units = 200};
    try_wild_edits(build_fat(plain_tree(1), plan));
    try_wild_edits(build_exfat(plain_tree(2), plan));
    try_wild_edits(build_fat(store_new(3, (struct store_plan){.objects = 6, .packed = true})->model, plan));
}

Test(rebuild, a_wildly_edited_case_writes_nothing_outside_any_other_volume)
{
    const struct plan plan = {.offset = 64 * KIB, .units = 256};
    try_wild_edits(build_sl5(flat_list(1), plan));
    try_wild_edits(build_cosmos(cosmos_model(2, 9, 2, 1), plan));
    try_wild_edits(build_vstafs(plain_tree(3), plan));
}

Test(rebuild, a_source_that_has_changed_far_from_its_start_is_refused)
{
    const struct plan plan = {.offset = MIB};
    struct built *const volumes[] = {build_fat(plain_tree(1), plan), build_exfat(plain_tree(2), plan),
                                     build_sl5(flat_list(3), plan), build_vstafs(plain_tree(4), plan),
                                     build_cosmos(cosmos_model(5, 9, 2, 1), plan)};
    for (size_t i = 0; i < COUNT_OF(volumes); i++) {
        const struct rescue *rescue = scan_source(volumes[i]->image->path, NULL);
        node_entry(volumes[i], volumes[i]->model->nodes.at[6])[1] ^= 1;
        EXPECT_FAILURE(salvor_rebuild(rescue->found, bench_path("rebuilt.img"), NULL), SALVOR_ERROR_REFUSED,
                       "changed");
    }
    cr_expect(!path_exists(bench_path("rebuilt.img")));
}

Test(rebuild, a_source_that_has_moved_can_be_named)
{
    const struct image *image = build_fat(plain_tree(1), (struct plan){0})->image;
    const struct rescue *rescue = scan_source(image->path, NULL);
    const char *moved = bench_path("moved.img");
    const char *output = bench_path("rebuilt.img");
    REQUIRE(rename(image->path, moved) == 0);
    EXPECT_FAILURE(salvor_rebuild(rescue->found, output, NULL), SALVOR_ERROR_IO, "--source");
    salvor_options *options = OPTIONS(TEXT("source=%s", moved), "force");
    EXPECT_FAILURE(salvor_rebuild(rescue->found, moved, options), SALVOR_ERROR_REFUSED, "is the source");
    EXPECT_FAILURE(salvor_rebuild(rescue->found, rescue->case_path, options), SALVOR_ERROR_REFUSED, "input");
    ASSERT_OK(salvor_rebuild(rescue->found, output, options));
    expect_same_image(image_open(output), image_open(moved));
}

Test(rebuild, a_preview_lists_the_change_and_makes_none)
{
    struct built *built = build_vstafs(plain_tree(1), (struct plan){0});
    image_wipe(built->image, built->table, SECTOR, NOISE);
    const struct image *before = image_copy(built->image);
    FILE *stream = fopen(bench_path("preview"), "w");
    ASSERT_OK(salvor_rebuild_preview(scan_source(built->image->path, NULL)->found, stream, NULL));
    REQUIRE(fclose(stream) == 0);
    expect_within((const char *)read_file(bench_path("preview")).at, "free list");
    expect_same_image(built->image, before);
}

Test(rebuild, holes_stay_holes)
{
    struct built *built = build_fat(plain_tree(1), (struct plan){.bits = 32, .unit = 32768});
    image_wipe(built->image, 0, SECTOR, ZEROS);
    struct stat info;
    REQUIRE(stat(rebuild_case(scan_source(built->image->path, NULL))->image->path, &info) == 0);
    cr_expect((uint64_t)info.st_size > 2 * GIB && (uint64_t)info.st_blocks * SECTOR < 16 * MIB);
}

Test(rebuild, a_failed_write_leaves_no_image)
{
    const struct rescue *rescue = scan_source(build_fat(plain_tree(1), (struct plan){0})->image->path, NULL);
    size_t entries = count_entries(bench_path(""));
    struct rlimit before;
    REQUIRE(getrlimit(RLIMIT_FSIZE, &before) == 0 && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){40 * KIB, before.rlim_max}) == 0);
    enum salvor_status status = salvor_rebuild(rescue->found, bench_path("rebuilt.img"), NULL);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &before) == 0);
    EXPECT_FAILURE(status, SALVOR_ERROR_IO, "rebuilt.img");
    EXPECT_NUMBER(count_entries(bench_path("")), entries);
}
