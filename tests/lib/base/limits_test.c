/* The limits that only millions of structures reach. The others are tested on images. */
#include "lib/base/limits.h"
#include "lib/case/inventory.h"
#include "lib/case/marks.h"
#include "tests/support/expect.h"

TestSuite(limits, .timeout = TIMEOUT);

static void flood(struct marks *marks, const char *kind)
{
    for (uint64_t i = 0; i < LIMIT_MARKS_OF_A_KIND + 5; i++)
        marks_add(marks, kind, (struct mark){.offset = i * SECTOR, .length = SECTOR});
}

Test(limits, a_flood_of_one_kind_of_mark_leaves_room_for_others)
{
    struct marks marks = {0};
    marks_add(&marks, "rare", (struct mark){.length = SECTOR});
    cr_expect(!marks_are_full(&marks));
    flood(&marks, "first");
    cr_expect(marks_are_full(&marks));
    EXPECT_NUMBER(marks_of(&marks, "first")->count, LIMIT_MARKS_OF_A_KIND);
    EXPECT_NUMBER(marks_find(marks_of(&marks, "first"), 7 * SECTOR + 1), 7);
    marks_add(&marks, "rare", (struct mark){.offset = SECTOR, .length = SECTOR});
    EXPECT_NUMBER(marks_of(&marks, "rare")->count, 2);
    flood(&marks, "second");
    flood(&marks, "third");
    EXPECT_NUMBER(marks.total, LIMIT_MARKS);
    marks_clear(&marks);
}

Test(limits, a_flood_of_findings_ends_in_one_that_says_so)
{
    struct volume *volume = keep_case(case_new())->volumes.at[0];
    for (size_t i = 0; i < LIMIT_FINDINGS_OF_A_KIND + 5; i++)
        volume_report(volume, FINDING_CROSS_LINK, i, NULL, "Again.");
    EXPECT_NUMBER(volume->findings.count, LIMIT_FINDINGS_OF_A_KIND + 1);
    expect_within(LAST(&volume->findings)->detail, "not listed");
    volume_report(volume, FINDING_CHAIN_LOOP, 0, NULL, "Another kind.");
    expect_text(LAST(&volume->findings)->detail, "Another kind.");
}
