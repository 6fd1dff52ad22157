#include "lib/base/ranges.h"
#include "tests/support/expect.h"

TestSuite(ranges, .timeout = TIMEOUT);

static const char *shown(const struct ranges *set)
{
    const char *text = "";
    EACH (range, set)
        text = TEXT("%s[%" PRIu64 ",%" PRIu64 ")", text, range->start, range->end);
    return text;
}

Test(ranges, touching_ranges_join_and_empty_ones_vanish)
{
    struct ranges set = {0};
    ranges_add(&bench, &set, 30, 40);
    ranges_add(&bench, &set, 10, 20);
    ranges_add(&bench, &set, 25, 25);
    expect_text(shown(&set), "[10,20)[30,40)");
    ranges_add(&bench, &set, 20, 30);
    expect_text(shown(&set), "[10,40)");
}

Test(ranges, a_query_is_cut_to_its_bounds)
{
    struct ranges set = {0};
    struct range part;
    ranges_add(&bench, &set, 10, 20);
    cr_assert(ranges_next(&set, 12, 15, &part));
    cr_expect(part.start == 12 && part.end == 15);
    cr_expect(!ranges_overlap(&set, 0, 10) && !ranges_overlap(&set, 20, 30) && !ranges_overlap(&set, 15, 15));
    expect_text(shown((struct ranges[]){ranges_invert(&bench, &set, 15, UINT64_MAX)}),
                "[20,18446744073709551615)");
}

Test(ranges, random_sets_agree_with_a_table_of_flags)
{
    enum {
        SIZE = 200
    };
    for (uint64_t seed = 0; seed < 50; seed++) {
        struct dice dice = {seed};
        struct ranges added = {0};
        struct ranges pushed = {0};
        bool flags[SIZE] = {0};
        for (int i = 0; i < 15; i++) {
            uint64_t start = roll(&dice, 0, SIZE - 20);
            uint64_t length = roll(&dice, 0, 20);
            ranges_add(&bench, &added, start, start + length);
            ranges_push(&bench, &pushed, start, start + length);
            memset(flags + start, true, length);
        }
        ranges_normalise(&pushed);
        expect_text(shown(&added), shown(&pushed));
        struct ranges rest = ranges_invert(&bench, &added, 0, SIZE);
        size_t wrong = 0;
        for (uint64_t i = 0; i < SIZE; i++)
            wrong += ranges_contain(&added, i) != flags[i] || ranges_contain(&rest, i) == flags[i];
        EXPECT_NUMBER(wrong, 0);
        EXPECT_NUMBER(ranges_total(&added) + ranges_total(&rest), SIZE);
    }
}
