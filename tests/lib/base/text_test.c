#include "lib/base/text.h"
#include "tests/support/expect.h"

TestSuite(text, .timeout = TIMEOUT);

Test(text, a_name_is_escaped_only_where_it_could_do_harm)
{
    static const char *const cases[][2] = {
        {"Été 写真 <b>&.jpg", "Été 写真 <b>&.jpg"},
        {"../up", "..%2Fup"},
        {".", "%2E"},
        {"..", "%2E%2E"},
        {"...", "..."},
        {"\x1B[2J\n\x7F", "%1B[2J%0A%7F"},
        {"\xC2\x9B", "%C2%9B"},               /* the one-character form of ESC [ */
        {"caf\xE9", "caf%E9"},                /* Latin-1 */
        {"\xC0\xAF", "%C0%AF"},               /* an overlong '/' */
        {"\xED\xA0\x80", "%ED%A0%80"},        /* a lone surrogate */
        {"\xF4\x90\x80\x80", "%F4%90%80%80"}, /* past the last plane */
        {"\xE2\x82", "%E2%82"},               /* cut short */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_text(text_escape_name(&bench, cases[i][0], strlen(cases[i][0])), cases[i][1]);
    expect_text(text_escape_name(&bench, "a\0b", 3), "a%00b");
    const uint8_t right_to_left[] = {0xE2, 0x80, 0xAE};
    expect_text(text_escape_name(&bench, (const char *)right_to_left, 3), "%E2%80%AE");
}

Test(text, escaped_noise_needs_no_more_escaping)
{
    struct dice dice = {1};
    for (int round = 0; round < 300; round++) {
        uint8_t noise[24];
        roll_bytes(&dice, noise, sizeof noise);
        const char *once = text_escape_name(&bench, (const char *)noise, sizeof noise);
        expect_text(text_escape_name(&bench, once, strlen(once)), once);
    }
}

Test(text, a_small_buffer_never_gets_half_a_character_or_escape)
{
    char out[5];
    text_escape_into(out, sizeof out, "ab写", 5, "");
    expect_text(out, "ab");
    text_escape_into(out, sizeof out, "ab\n", 3, "");
    expect_text(out, "ab");
    text_escape_into(out, sizeof out, "a\nb", 3, "");
    expect_text(out, "a%0A");
}

Test(text, utf16_survives_the_way_there_and_back)
{
    const uint16_t units[] = {'a', 0xE9, 0x5199, 0xD83D, 0xDCF7, 0xDC00, 0xD800};
    char text[3 * COUNT_OF(units) + 1];
    uint16_t back[COUNT_OF(units)];
    size_t size = utf16_to_utf8(units, COUNT_OF(units), text);
    expect_text(text, "aé写📷\xED\xB0\x80\xED\xA0\x80");
    EXPECT_NUMBER(utf8_to_utf16(text, size, back, COUNT_OF(back)), COUNT_OF(units));
    cr_expect(memcmp(units, back, sizeof units) == 0);
    EXPECT_NUMBER(utf8_to_utf16(text, size, (uint16_t[4]){0}, 4), COUNT_OF(units));
}

Test(text, upper_case_follows_windows)
{
    expect_text(text_upper(&bench, "été привет ß ı \xFF"), "ÉTÉ ПРИВЕТ ß ı \xFF");
}

Test(text, a_suffix_goes_before_the_extension_within_the_limit)
{
    expect_text(text_with_suffix(&bench, "a.tar.gz", "~2", 255), "a.tar~2.gz");
    expect_text(text_with_suffix(&bench, ".profile", "~2", 255), ".profile~2");
    expect_text(text_with_suffix(&bench, "abcdefgh.txt", "~2", 10), "abcd~2.txt");
    expect_text(text_with_suffix(&bench, "写真.txt", "~2", 10), "写~2.txt");
}

Test(text, a_file_reads_the_same_in_every_encoding)
{
    static const struct {
        const char *bytes;
        size_t size;
        enum text_encoding encoding;
    } cases[] = {
        {"Té", 3, TEXT_PLAIN},
        {"\xEF\xBB\xBFTé", 6, TEXT_UTF8_MARKED},
        {"\xFF\xFET\0\xE9\0", 6, TEXT_UTF16},
        {"\xFE\xFF\0T\0\xE9", 6, TEXT_UTF16},
        {"T\0\xE9\0", 4, TEXT_UTF16},
        {"\0T\0\xE9", 4, TEXT_UTF16},
        {"\xFF\xFE\0\0T\0\0\0\xE9\0\0\0", 12, TEXT_UTF32},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        enum text_encoding encoding;
        struct buffer text =
            text_decode_file(&bench, (const uint8_t *)cases[i].bytes, cases[i].size, &encoding);
        expect_text(pool_copy(&bench, text.at, text.count), "Té");
        EXPECT_NUMBER(encoding, cases[i].encoding);
    }
}

Test(text, lines_end_in_any_convention)
{
    char bytes[] = "a\nb\r\nc\rd\r\r\n\ne";
    struct buffer text = {.at = (uint8_t *)bytes, .count = strlen(bytes)};
    const char *joined = "";
    size_t index = 0;
    size_t length = 0;
    for (const char *line; (line = text_next_line(&text, &index, &length));)
        joined = TEXT("%s%.*s|", joined, (int)length, line);
    expect_text(joined, "a|b|c|d||e|");
}

Test(text, words_part_at_any_blank_and_are_all_counted)
{
    char line[] = " one\t two\xC2\xA0three four\x1A";
    char *words[3];
    EXPECT_NUMBER(text_split(line, words, 3), 4);
    expect_text(TEXT("%s,%s,%s", words[0], words[1], words[2]), "one,two,three");
}
