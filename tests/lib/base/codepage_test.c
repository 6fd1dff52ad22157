#include "lib/base/codepage.h"
#include "tests/support/expect.h"

TestSuite(codepage, .timeout = TIMEOUT);

static const char *decoded(const char *name, const char *bytes)
{
    struct codepage page;
    ASSERT_OK(codepage_open(&page, name));
    char *out = pool_alloc(&bench, 4, strlen(bytes));
    size_t size = codepage_decode(&page, (const uint8_t *)bytes, strlen(bytes), out);
    codepage_close(&page);
    return pool_copy(&bench, out, size);
}

Test(codepage, the_same_bytes_read_differently_in_each_page)
{
    expect_text(decoded("437", "A\x9DZ"), "A¥Z");
    expect_text(decoded("850", "A\x9DZ"), "AØZ");
    expect_text(decoded("cp866", "A\x9DZ"), "AЭZ");
}

Test(codepage, a_second_byte_may_look_like_a_backslash)
{
    expect_text(decoded("932", "\x95\x5C.TXT"), "表.TXT");
}

Test(codepage, a_byte_with_no_meaning_is_kept)
{
    expect_text(decoded("1252", "\xE9\x81Z"), "é\x81Z");
    expect_text(decoded("932", "A\x95"), "A\x95");
}

Test(codepage, an_unknown_page_is_refused_by_name)
{
    EXPECT_FAILURE(codepage_open(&(struct codepage){0}, "99999"), SALVOR_ERROR_USAGE, "'99999'");
}
