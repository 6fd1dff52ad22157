#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/base/digest.h"
#include "tests/support/harness.h"
#include "tests/support/stock.h"

static struct built *built;
static struct rescue *rescue;

static void scan_card(void)
{
    struct model *model = rich_tree(1);
    add_photo(model, "DCIM/no extension");
    add_file(model, "large.bin", 1500 * KIB)->pieces = 7;
    built = build_fat(model, (struct plan){.unit = 1024});
    rescue = scan_source(built->image->path, NULL);
    rescue->folder = bench_path("out");
}

TestSuite(extract, .init = scan_card, .timeout = TIMEOUT);

static enum salvor_status extract(salvor_options *options)
{
    return salvor_extract(rescue->found, rescue->folder, options);
}

Test(extract, files_and_folders_get_their_times_and_files_their_digests)
{
    ASSERT_OK(extract(NULL));
    expect_files(rescue, built);
    DIGEST(digest);
    EACH_OF (node, &built->model->nodes) {
        struct stat info;
        char text[DIGEST_TEXT_SIZE];
        if (!node->parent || (node->folder && node->deleted))
            continue;
        cr_assert(stat(TEXT("%s/vol1/%s", rescue->folder, node_output(node)), &info) == 0);
        cr_expect(info.st_mtime == node->modified, "%s has the wrong time", node_output(node));
        digest_add(&digest, node->content, node->size);
        digest_finish_text(&digest, text);
        if (!node->folder)
            expect_text(file_of(rescue, built, node)->sha256, text);
    }
}

Test(extract, a_filter_on_type_goes_by_content)
{
    ASSERT_OK(extract(OPTIONS("type=image")));
    cr_expect(path_exists(bench_path("out/vol1/files/DCIM/no extension")));
    EXPECT_NUMBER(count_entries(bench_path("out/vol1/files")), 1);
    EXPECT_NUMBER(count_entries(bench_path("out/vol1")), 1);
}

Test(extract, filters_on_origin_and_size_select_files)
{
    ASSERT_OK(extract(OPTIONS("origin=deleted", "min-size=2000")));
    cr_expect(path_exists(bench_path("out/vol1/deleted/docs/thrown away.bin")));
    cr_expect(!path_exists(bench_path("out/vol1/deleted/Old folder/kept inside.bin")));
    cr_expect(!path_exists(bench_path("out/vol1/files")));
}

Test(extract, a_link_in_the_output_folder_is_not_followed)
{
    const char *kept = write_text(bench_path("kept"), "mine");
    static const char *const folders[] = {"out", "out/vol1", "out/vol1/files", "elsewhere"};
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        REQUIRE(mkdir(bench_path(folders[i]), 0700) == 0);
    REQUIRE(symlink(kept, bench_path("out/vol1/files/README.TXT")) == 0);
    REQUIRE(link(kept, bench_path("out/vol1/files/last.bin")) == 0);
    ASSERT_OK(extract(OPTIONS("force")));
    expect_text((const char *)read_file(kept).at, "mine");

    REQUIRE(rename(bench_path("out/vol1/files/docs"), bench_path("docs")) == 0);
    REQUIRE(symlink(bench_path("elsewhere"), bench_path("out/vol1/files/docs")) == 0);
    if (extract(OPTIONS("force")) != SALVOR_OK)
        expect_within(salvor_error(), "docs");
    EXPECT_NUMBER(count_entries(bench_path("elsewhere")), 0);
}

Test(extract, a_failed_write_names_the_file_leaves_no_half_of_it_and_can_be_resumed)
{
    struct rlimit before;
    REQUIRE(getrlimit(RLIMIT_FSIZE, &before) == 0 && signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    REQUIRE(setrlimit(RLIMIT_FSIZE, &(struct rlimit){MIB, before.rlim_max}) == 0);
    EXPECT_FAILURE(extract(NULL), SALVOR_ERROR_IO, "large.bin");
    REQUIRE(setrlimit(RLIMIT_FSIZE, &before) == 0);
    cr_expect(!path_exists(bench_path("out/vol1/files/large.bin")));
    ASSERT_OK(extract(OPTIONS("resume")));
    expect_files(rescue, built);
    EXPECT_NUMBER(count_entries(bench_path("out/vol1/files")), built->model->root->children.count - 1);
}

Test(extract, names_that_are_paths_or_escapes_stay_inside)
{
    static const char *const names[] = {"../../up", "/etc/x", "..", ".", "a\033[2J\n", "caf\xE9", "-rf", ""};
    struct model *model = model_new(1);
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct node *node = add_file(model, "name", 1000);
        node->name = names[i];
        node->fate = FATE_NAMELESS;
    }
    rescue = expect_recovery(build_sl5(model, (struct plan){0}), "");
    EXPECT_NUMBER(count_entries(TEXT("%s/vol1/files", rescue->folder)), COUNT_OF(names) + 2);
    cr_expect(file_at(rescue, "vol1/files/..%2F..%2Fup") && file_at(rescue, "vol1/files/caf%E9"));
}

Test(extract, a_changed_source_is_refused)
{
    entry_in(built, "docs/one.bin")[28] ^= 1;
    EXPECT_FAILURE(extract(NULL), SALVOR_ERROR_REFUSED, "changed");
    cr_expect(!path_exists(bench_path("out/vol1")));
}
