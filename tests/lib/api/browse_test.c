#include "tests/support/expect.h"

TestSuite(browse, .timeout = TIMEOUT);

static struct model *model;

static void close_browser(void *browser)
{
    salvor_browser_close(browser);
}

static salvor_browser *browse_card(salvor_options *options)
{
    model = model_new(1);
    add_file(model, "DCIM/one.bin", 9000)->pieces = 3;
    add_file(model, "DCIM/two.bin", 700);
    add_file(model, "gone.bin", 700)->deleted = true;
    salvor_case *found = NULL;
    salvor_browser *browser = NULL;
    ASSERT_OK(salvor_scan(build_exfat(model, (struct plan){0})->image->path, NULL, NULL, &found));
    ASSERT_OK(salvor_browse(keep_case(found), options, &browser));
    bench_defer(close_browser, browser);
    return browser;
}

static const char *listing(const salvor_browser *browser, const char *folder)
{
    const char *names = "";
    const salvor_file *file = NULL;
    const char *name = NULL;
    for (size_t i = 0; (name = salvor_folder_entry(browser, folder, i, &file)); i++)
        names = TEXT("%s%s%s ", names, name, file ? "" : "/");
    return names;
}

Test(browse, folders_list_what_extraction_would_write)
{
    salvor_browser *browser = browse_card(NULL);
    const salvor_file *file = NULL;
    expect_text(listing(browser, ""), "vol1/ ");
    expect_text(listing(browser, "vol1/files/DCIM"), "one.bin two.bin ");
    expect_text(listing(browser, "vol1/deleted"), "gone.bin ");
    expect_text(listing(browser, "vol2"), "");
    cr_expect(salvor_lookup(browser, "vol1/files", &file) && !file);
    cr_expect(!salvor_lookup(browser, "vol1/files/DCIM/one.bin/more", &file));
}

Test(browse, a_filter_hides_files)
{
    expect_text(listing(browse_card(OPTIONS("origin=deleted")), "vol1"), "deleted/ ");
}

Test(browse, a_read_gives_any_part_of_a_file_and_stops_at_its_end)
{
    salvor_browser *browser = browse_card(NULL);
    const salvor_file *file = NULL;
    cr_assert(salvor_lookup(browser, "vol1/files/DCIM/one.bin", &file) && file);
    uint8_t bytes[9000];
    size_t count = 0;
    ASSERT_OK(salvor_read(browser, file, 100, bytes, sizeof bytes, &count));
    EXPECT_NUMBER(count, 8900);
    cr_expect(memcmp(bytes, node_at(model, "DCIM/one.bin")->content + 100, count) == 0);
    ASSERT_OK(salvor_read(browser, file, UINT64_MAX, bytes, sizeof bytes, &count));
    EXPECT_NUMBER(count, 0);
}
