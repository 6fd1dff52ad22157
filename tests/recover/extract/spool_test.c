/* Copies that the scan makes on its way. */
#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/harness.h"

TestSuite(spool, .timeout = TIMEOUT);

enum {
    CLUSTER = 4096,
};

static struct built *mixed_card(uint64_t seed)
{
    struct model *model = model_new(seed);
    add_file(model, "Large.bin", 5 * MIB + 1);
    add_shot(model, "DCIM/Live.jpg", CAMERA());
    add_shot(model, "DCIM/Deleted.jpg", CAMERA())->deleted = true;
    struct node *split = add_shot(model, "DCIM/In pieces.jpg", CAMERA());
    split->deleted = true;
    split->pieces = 2;
    add_file(model, "Small.txt", 100);
    return build_fat(model, (struct plan){.bits = 12, .unit = CLUSTER, .units = 1500});
}

static struct rescue *scan_ahead(const struct built *built, salvor_options *options)
{
    struct rescue *rescue = NEW(&bench, struct rescue);
    *rescue = (struct rescue){options, .folder = bench_new_path("out")};
    ASSERT_OK(salvor_prepare_folder(rescue->folder, built->image->path, options));
    ASSERT_OK(salvor_copy_ahead(options));
    ASSERT_OK(salvor_scan(built->image->path, NULL, options, &rescue->found));
    keep_case(rescue->found);
    return rescue;
}

static const char *spool_of(const struct rescue *rescue)
{
    return TEXT("%s/.salvor-spool", rescue->folder);
}

/* Returns how much of the source it has read. */
static uint64_t extract(struct rescue *rescue)
{
    uint64_t before = rescue->found->bytes_read;
    ASSERT_OK(salvor_extract(rescue->found, rescue->folder, rescue->options));
    cr_expect(!path_exists(spool_of(rescue)));
    return rescue->found->bytes_read - before;
}

Test(spool, files_in_one_piece_are_not_read_again_and_come_out_the_same)
{
    static const char *const jobs[] = {"jobs=1", "jobs=4"};
    const struct built *built = mixed_card(1);
    const struct rescue *plain = rescue_source(built->image->path, OPTIONS("hash=md5"));
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        struct rescue *rescue = scan_ahead(built, OPTIONS("hash=md5", jobs[i]));
        cr_expect(rescue->found->bytes_read < built->image->size * 5 / 4);
        cr_expect(extract(rescue) < 256 * KIB);
        expect_files(rescue, built);
        EACH_OF (copy, &rescue->found->files) {
            struct stat info;
            cr_assert(stat(TEXT("%s/%s", rescue->folder, copy->output), &info) == 0);
            EXPECT_NUMBER(info.st_mtime, copy->modified);
            expect_text(copy->sha256, file_at(plain, copy->output)->sha256);
            expect_text(copy->hashes[HASH_MD5], file_at(plain, copy->output)->hashes[HASH_MD5]);
        }
    }
}

Test(spool, whole_photos_need_no_entry)
{
    struct built *built = mixed_card(2);
    image_wipe(built->image, 0, built->heap, ZEROS);
    struct rescue *rescue = scan_ahead(built, OPTIONS(NULL));
    /* The two photos in one piece, and the list of them. */
    EXPECT_NUMBER(count_entries(spool_of(rescue)), 3);
    extract(rescue);
    expect_whole(rescue, node_in(built, "DCIM/Live.jpg"));
}

Test(spool, a_filter_asks_for_no_copies)
{
    const struct rescue *rescue = scan_ahead(mixed_card(3), OPTIONS("type=image"));
    EXPECT_NUMBER(count_entries(rescue->folder), 0);
}

/* The two cards have files of one size in one place. */
Test(spool, the_copies_of_one_card_do_not_serve_another)
{
    const struct built *other = mixed_card(5);
    struct rescue *rescue = scan_ahead(mixed_card(4), OPTIONS(NULL));
    rescue->found = scan_source(other->image->path, NULL)->found;
    cr_expect(extract(rescue) > 5 * MIB);
    expect_files(rescue, other);
}

Test(spool, an_abandoned_folder_takes_its_copies_along)
{
    const struct rescue *rescue = scan_ahead(mixed_card(6), OPTIONS(NULL));
    cr_assert(count_entries(spool_of(rescue)) > 0);
    salvor_abandon_folder(rescue->folder, rescue->options);
    cr_expect(!path_exists(rescue->folder));
}

Test(spool, it_needs_a_folder)
{
    EXPECT_FAILURE(salvor_copy_ahead(OPTIONS(NULL)), SALVOR_ERROR_USAGE, "salvor_prepare_folder");
}

Test(spool, a_stale_one_is_removed_but_for_the_source_and_other_files)
{
    const struct built *built = mixed_card(7);
    const char *folder = bench_path("used");
    REQUIRE(mkdir(folder, 0700) == 0 && mkdir(bench_path("used/.salvor-spool"), 0700) == 0);
    const char *stale = write_text(bench_path("used/.salvor-spool/A0.TMP"), "half a copy");
    const char *other = write_text(bench_path("used/.salvor-spool/notes.txt"), "mine");
    const char *source = bench_path("used/.salvor-spool/B0.TMP");
    REQUIRE(link(built->image->path, source) == 0);
    ASSERT_OK(salvor_extract(scan_source(source, NULL)->found, folder, OPTIONS("force")));
    cr_expect(!path_exists(stale) && path_exists(other) && path_exists(source));
}
