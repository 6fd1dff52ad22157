#include <sys/stat.h>
#include <unistd.h>

#include "lib/api/output.h"
#include "lib/base/io.h"
#include "tests/support/expect.h"

static const char *source;

static void make_source(void)
{
    source = write_text(bench_path("card.img"), "the only copy");
}

TestSuite(output, .init = make_source, .timeout = TIMEOUT);

Test(output, the_source_is_refused_under_any_name_even_with_force)
{
    REQUIRE(symlink(source, bench_path("soft")) == 0 && link(source, bench_path("hard")) == 0);
    REQUIRE(link(source, bench_path("new" UNFINISHED_SUFFIX)) == 0);
    static const char *const names[] = {"card.img", "./card.img", "soft", "hard", "new"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        EXPECT_FAILURE(output_check(bench_path(names[i]), source, true), SALVOR_ERROR_REFUSED,
                       "is the source");
}

Test(output, a_place_inside_a_source_folder_is_refused)
{
    const char *folder = bench_path("copy");
    REQUIRE(mkdir(folder, 0700) == 0 && symlink(folder, bench_path("alias")) == 0);
    EXPECT_FAILURE(output_check(bench_path("copy/new/deep.img"), folder, true), SALVOR_ERROR_REFUSED,
                   "inside");
    EXPECT_FAILURE(salvor_prepare_folder(bench_path("alias/out"), folder, NULL), SALVOR_ERROR_REFUSED,
                   "inside");
    ASSERT_OK(output_check(bench_path("copy.img"), folder, false));
}

Test(output, only_force_replaces_a_file_and_nothing_replaces_another_kind)
{
    const char *old = write_text(bench_path("old.img"), "old");
    EXPECT_FAILURE(output_check(old, source, false), SALVOR_ERROR_REFUSED, "--force");
    ASSERT_OK(output_check(old, source, true));
    REQUIRE(mkfifo(bench_path("pipe"), 0600) == 0);
    EXPECT_FAILURE(output_check(bench_path("pipe"), source, true), SALVOR_ERROR_REFUSED, "not an ordinary");
    EXPECT_FAILURE(output_check(bench_path(""), source, true), SALVOR_ERROR_REFUSED, "is a folder");
    EXPECT_FAILURE(output_check("", source, true), SALVOR_ERROR_USAGE, "empty");
}

static enum salvor_status write_output(const char *path, bool replace, bool commit)
{
    OUTPUT(output);
    TRY(output_create(&output, path, replace));
    REQUIRE(io_write(output.descriptor, 0, "new", 3));
    return commit ? output_commit(&output) : SALVOR_OK;
}

Test(output, a_file_gets_its_name_only_when_committed)
{
    const char *path = bench_path("new.img");
    ASSERT_OK(write_output(path, false, false));
    EXPECT_NUMBER(count_entries(bench_path("")), 1);
    ASSERT_OK(write_output(path, false, true));
    expect_text((const char *)read_file(path).at, "new");
    EXPECT_NUMBER(count_entries(bench_path("")), 2);
}

Test(output, a_file_that_appeared_meanwhile_is_kept)
{
    const char *path = write_text(bench_path("new.img"), "theirs");
    EXPECT_FAILURE(write_output(path, false, true), SALVOR_ERROR_IO, "new.img");
    ASSERT_OK(write_output(path, true, false));
    expect_text((const char *)read_file(path).at, "theirs");
    EXPECT_NUMBER(count_entries(bench_path("")), 2);
}

Test(output, a_folder_in_use_needs_force_or_resume)
{
    const char *folder = bench_path("out/of/the/way");
    ASSERT_OK(salvor_prepare_folder(folder, source, NULL));
    REQUIRE(mkdir(TEXT("%s/lost+found", folder), 0700) == 0);
    ASSERT_OK(salvor_prepare_folder(folder, source, NULL));
    write_text(TEXT("%s/mine", folder), "mine");
    EXPECT_FAILURE(salvor_prepare_folder(folder, source, NULL), SALVOR_ERROR_REFUSED, "not empty");
    ASSERT_OK(salvor_prepare_folder(folder, source, OPTIONS("force")));
    ASSERT_OK(salvor_prepare_folder(folder, source, OPTIONS("resume")));
    EXPECT_FAILURE(salvor_prepare_folder(TEXT("%s/mine", folder), source, OPTIONS("force")),
                   SALVOR_ERROR_REFUSED, "not a folder");
}

Test(output, only_a_folder_that_salvor_made_is_abandoned)
{
    REQUIRE(mkdir(bench_path("theirs"), 0700) == 0);
    static const char *const names[] = {"theirs", "ours"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        salvor_options *options = OPTIONS(NULL);
        ASSERT_OK(salvor_prepare_folder(bench_path(names[i]), source, options));
        salvor_abandon_folder(bench_path(names[i]), options);
    }
    cr_expect(path_exists(bench_path("theirs")) && !path_exists(bench_path("ours")));
}
