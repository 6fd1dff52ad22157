#include "lib/base/limits.h"
#include "lib/source/mapfile.h"
#include "tests/support/expect.h"

TestSuite(mapfile, .timeout = TIMEOUT);

enum {
    SOURCE_SIZE = 4096
};

static enum salvor_status parse(const char *text, struct ranges *unread)
{
    return mapfile_parse(&bench, "card.map", (const uint8_t *)text, strlen(text), SOURCE_SIZE, unread);
}

static void expect_unread(const char *text, uint64_t start, uint64_t end)
{
    struct ranges unread;
    ASSERT_OK(parse(text, &unread));
    cr_expect(unread.count == 1 && unread.at[0].start == start && unread.at[0].end == end, "%s", text);
}

Test(mapfile, every_way_of_saving_a_map_reads_alike)
{
    static const char *const variants[] = {
        "# Mapfile\n0x200 + 1\n0x0 0x200 +\n0x200 0x200 -\n0x400 0xC00 +\n",
        "0x200 ?\n0x0 0x200 +\n0x200 0x200 -\n0x400 0xc00 +", /* an older ddrescue, and no last line end */
        "512 + 1\r\n0 512 +\r\n512 512 -\r\n1024 3072 +\r\n",
        "512 + 1\r0 512 +\r512 512 -\r1024 3072 +\r",
        "0 + 1\n0 01000 +\n01000 01000 -\n02000 06000 +\n",
        "\xEF\xBB\xBF# saved with a mark\n\n\t0\t+\t1\n\n 0\t512\t+ # fine\n512 512 -\n1024 3072 +\n\n",
        "0 512 +\n512 512 -\n1024 3072 +\n",        /* the status line was cut away */
        "0 F 1\n1024 3072 +\n512 512 -\n0 512 +\n", /* out of order */
    };
    for (size_t i = 0; i < COUNT_OF(variants); i++)
        expect_unread(variants[i], 512, 1024);
}

Test(mapfile, utf16_reads_like_plain_text)
{
    const char text[] = "0 + 1\r\n0 1024 +\r\n";
    uint8_t wide[2 * sizeof text] = {0xFF, 0xFE};
    for (size_t i = 0; text[i]; i++)
        wide[2 + 2 * i] = (uint8_t)text[i];
    struct ranges unread;
    ASSERT_OK(
        mapfile_read(&bench, write_file(bench_new_path("map"), wide, sizeof wide), SOURCE_SIZE, &unread));
    EXPECT_NUMBER(ranges_total(&unread), SOURCE_SIZE - 1024);
}

Test(mapfile, only_finished_blocks_were_read)
{
    expect_unread("0 + 1\n0 512 +\n512 512 ?\n1024 512 *\n1536 512 /\n2048 512 -\n2560 1536 +\n", 512, 2560);
}

Test(mapfile, what_the_map_leaves_out_is_unread)
{
    expect_unread("0 + 1\n0 1000 +\n", 1000, SOURCE_SIZE);
    expect_unread("0 + 1\n512 99999 +\n", 0, 512);
}

Test(mapfile, blocks_past_the_source_are_ignored)
{
    expect_unread("0 + 1\n0 3072 +\n3072 4096 -\n8192 0x7FFFFFFFFFFFFFFF -\n", 3072, SOURCE_SIZE);
}

Test(mapfile, where_blocks_overlap_doubt_wins)
{
    expect_unread("0 + 1\n512 512 -\n0 4096 +\n", 512, 1024);
}

Test(mapfile, a_bad_line_is_named_by_its_number)
{
    static const char *const lines[] = {"0 512",   "0 512 + more", "zero 512 +", "0 -512 +",
                                        "0 512 x", "0 512 ++",     "0x 512 +",   "0 99999999999999999999 +"};
    struct ranges unread;
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        EXPECT_FAILURE(parse(TEXT("# comment\n0 + 1\n\n%s\n", lines[i]), &unread), SALVOR_ERROR_INPUT,
                       "card.map, line 4");
    EXPECT_FAILURE(parse(TEXT("%5000s", "x"), &unread), SALVOR_ERROR_INPUT, "line 1");
    EXPECT_FAILURE(parse("\x1B[2J 1 +", &unread), SALVOR_ERROR_INPUT, "%1B[2J");
}

Test(mapfile, a_map_with_no_blocks_is_refused)
{
    struct ranges unread;
    EXPECT_FAILURE(parse("", &unread), SALVOR_ERROR_INPUT, "no blocks");
    EXPECT_FAILURE(parse("# only the status\n0 + 1\n", &unread), SALVOR_ERROR_INPUT, "no blocks");
}

Test(mapfile, a_missing_or_oversized_file_is_refused)
{
    struct ranges unread;
    EXPECT_FAILURE(mapfile_read(&bench, bench_path("absent.map"), SOURCE_SIZE, &unread), SALVOR_ERROR_IO,
                   "absent.map");
    struct image *huge = image_new();
    image_resize(huge, LIMIT_MAPFILE_SIZE + 1);
    EXPECT_FAILURE(mapfile_read(&bench, huge->path, SOURCE_SIZE, &unread), SALVOR_ERROR_INPUT, "limit");
}
