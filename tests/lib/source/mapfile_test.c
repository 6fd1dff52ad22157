#include "lib/base/limits.h"
#include "lib/source/mapfile.h"
#include "tests/support/expect.h"

TestSuite(mapfile, .timeout = TIMEOUT);

enum {
    SOURCE_SIZE = 4096
};

static enum salvor_status parse(const char *text, struct ranges *unread)
{
    struct mapfile map = {0};
    enum salvor_status status =
        mapfile_parse(&bench, "card.map", (const uint8_t *)text, strlen(text), SOURCE_SIZE, &map);
    *unread = map.unread;
    return status;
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
    struct mapfile map;
    ASSERT_OK(mapfile_read(&bench, write_file(bench_new_path("map"), wide, sizeof wide), SOURCE_SIZE, &map));
    EXPECT_NUMBER(ranges_total(&map.unread), SOURCE_SIZE - 1024);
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
    struct mapfile map;
    EXPECT_FAILURE(mapfile_read(&bench, bench_path("absent.map"), SOURCE_SIZE, &map), SALVOR_ERROR_IO,
                   "absent.map");
    struct image *huge = image_new();
    image_resize(huge, LIMIT_MAPFILE_SIZE + 1);
    EXPECT_FAILURE(mapfile_read(&bench, huge->path, SOURCE_SIZE, &map), SALVOR_ERROR_INPUT, "limit");
}

Test(mapfile, unequal_input_and_output_positions_shift_the_blocks)
{
    static const char *const options[] = {"-i 1MiB -o 0", "-di1Mi -o0",
                                          "--input-position=2048s --output-position 0B",
                                          "-b 4096 -r3 -i 257s -o 0x1000", "--inp 1049576 --out=1k"};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        expect_unread(
            TEXT("# Command line: ddrescue %s /dev/x card.img card.map\n0 + 1\n0 0x100000 ?\n0x100000 512 +\n"
                 "0x100200 512 -\n0x100400 3072 +\n",
                 options[i]),
            512, 1024);
    expect_unread("# Command line: ddrescue -i 512 a b c\n0 + 1\n0 512 ?\n512 3584 +\n", 0, 512);
    expect_unread("# Command line: ddrescue -o 512 a b c\n0 + 1\n0 3584 +\n", 0, 512);
    struct ranges unread;
    EXPECT_FAILURE(parse("# Command line: ddrescue -i much -o 0 a b c\n0 + 1\n0 512 +\n", &unread),
                   SALVOR_ERROR_INPUT, "-i or -o");
}

Test(mapfile, what_is_written_reads_back)
{
    struct range read[] = {{0, 512}, {2048, 3072}};
    struct range bad = {1024, 2048};
    struct range failed = {1024, 3584};
    struct buffer text = mapfile_encode(&bench, &(struct ranges){read, 2}, &(struct ranges){&bad, 1},
                                        &(struct ranges){&failed, 1}, SOURCE_SIZE);
    struct mapfile map;
    ASSERT_OK(mapfile_parse(&bench, "map", text.at, text.count, SOURCE_SIZE, &map));
    EXPECT_NUMBER(ranges_total(&map.unread), SOURCE_SIZE - 1536);
    cr_expect(map.bad.count == 1 && map.bad.at[0].start == bad.start && map.bad.at[0].end == bad.end);
    cr_expect(map.failed.count == 1 && map.failed.at[0].start == 3072 && map.failed.at[0].end == failed.end);
}
