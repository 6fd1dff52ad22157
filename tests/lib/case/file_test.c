#include "lib/case/inventory.h"
#include "tests/support/expect.h"

static struct file *file;

/* 2000 bytes, in two runs. */
static void make_file(void)
{
    struct volume *volume = keep_case(case_new())->volumes.at[0];
    file = file_new(volume, NULL, KIND_FILE, SALVOR_LIVE, "file");
    file->size = 2000;
    runs_add(&volume->pool, &file->runs, 0, 5000, 600);
    runs_add(&volume->pool, &file->runs, 600, 5600, 400);
    runs_add(&volume->pool, &file->runs, 1000, 9000, 1000);
}

TestSuite(file, .init = make_file, .timeout = TIMEOUT);

static enum salvor_state settled(void)
{
    file_settle(file);
    return file->state;
}

Test(file, runs_join_and_give_each_byte_its_place)
{
    EXPECT_NUMBER(file->runs.count, 2);
    EXPECT_NUMBER(runs_offset(&file->runs, 999), 5999);
    EXPECT_NUMBER(runs_offset(&file->runs, 1000), 9000);
    EXPECT_NUMBER(runs_offset(&file->runs, 2000), NOWHERE);
    struct runs slice = {0};
    runs_add_slice(&bench, &slice, 10, &file->runs, 900, 200);
    EXPECT_NUMBER(runs_offset(&slice, 10), 5900);
    EXPECT_NUMBER(runs_offset(&slice, 209), 9099);
    EXPECT_NUMBER(runs_end(&slice), 210);
}

Test(file, the_state_only_gets_worse)
{
    EXPECT_NUMBER(settled(), SALVOR_INTACT);
    file_infer(file, "a guess");
    EXPECT_NUMBER(settled(), SALVOR_INFERRED);
    file_flaw(file, 1000, 1000, FLAW_CUT_OFF);
    EXPECT_NUMBER(settled(), SALVOR_PARTIAL);
    file_flaw(file, 0, 1000, FLAW_UNREAD);
    EXPECT_NUMBER(settled(), SALVOR_LOST);
}

Test(file, bytes_that_are_only_in_doubt_are_not_lost)
{
    file_flaw(file, 0, 2000, FLAW_SHARED);
    EXPECT_NUMBER(settled(), SALVOR_PARTIAL);
}

Test(file, a_range_of_the_source_becomes_a_range_of_the_file)
{
    file_flaw_where(file, &(struct ranges){&(struct range){5900, 9050}, 1}, FLAW_UNREAD);
    settled();
    cr_assert(file->flaws.count == 1);
    EXPECT_NUMBER(file->flaws.at[0].position, 900);
    EXPECT_NUMBER(file->flaws.at[0].length, 150);
}

Test(file, unread_bytes_past_the_valid_size_do_no_harm)
{
    file->valid_size = 1200;
    file_flaw_where(file, &(struct ranges){&(struct range){9200, 10000}, 1}, FLAW_UNREAD);
    EXPECT_NUMBER(settled(), SALVOR_INTACT);
}
