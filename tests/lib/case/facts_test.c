#include "lib/case/structure.h"
#include "tests/support/expect.h"

TestSuite(facts, .timeout = TIMEOUT);

struct record {
    uint16_t small;
    enum structure_state state;
    uint64_t place;
};

static const struct fact_field fields[] = {
    {"small", MEMBER(struct record, small)},
    {"state", MEMBER(struct record, state), &structure_state_names},
    {"place", MEMBER(struct record, place), UNLESS(NOWHERE)},
    {0},
};

static struct facts stored(void)
{
    struct facts facts = {0};
    facts_store(&bench, &facts, fields, &(struct record){7, STATE_STALE, NOWHERE});
    return facts;
}

Test(facts, a_record_comes_back)
{
    struct facts facts = stored();
    struct record record = {0};
    ASSERT_OK(facts_load(&facts, fields, &record));
    cr_expect(record.small == 7 && record.state == STATE_STALE && record.place == NOWHERE);
    expect_text(fact_find(&facts, "state")->text, "stale");
    cr_expect(!fact_find(&facts, "place"));
}

Test(facts, a_missing_key_a_typo_or_a_number_too_large_is_named)
{
    struct record record;
    struct facts facts = {0};
    EXPECT_FAILURE(facts_load(&facts, fields, &record), SALVOR_ERROR_INPUT, "'small'");
    facts = stored();
    fact_set_text(&bench, &facts, "state", "stael");
    EXPECT_FAILURE(facts_load(&facts, fields, &record), SALVOR_ERROR_INPUT, "'state'");
    facts = stored();
    fact_set(&bench, &facts, "small", 70000);
    EXPECT_FAILURE(facts_load(&facts, fields, &record), SALVOR_ERROR_INPUT, "'small'");
}
