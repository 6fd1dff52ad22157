/* The readers above a medium that fails: what they ask of it, and in which order. */
#include "lib/source/cache.h"
#include "lib/source/mapfile.h"
#include "lib/source/mirror.h"
#include "lib/source/salvage.h"
#include "tests/support/expect.h"

#define SIZE (16 * MIB)
#define STEP (256 * KIB)

static struct {
    struct reader reader;
    uint8_t *bytes;
    struct range dead;
    uint64_t lifetime;  /* it delivers this many bytes, and then drops off the bus */
    bool dead_is_fatal; /* to ask for it takes the card off the bus */
    uint64_t delivered;
    size_t requests;
    size_t failures;
    uint64_t delivered_before_narrowing;
} card;

static struct source source;

static bool read_card(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    (void)reader;
    card.requests++;
    if (card.delivered >= card.lifetime || (offset < card.dead.end && card.dead.start < offset + size)) {
        card.failures++;
        card.lifetime = card.dead_is_fatal ? 0 : card.lifetime;
        if (size == SECTOR && !card.delivered_before_narrowing)
            card.delivered_before_narrowing = card.delivered;
        return false;
    }
    card.delivered += size;
    memcpy(bytes, card.bytes + offset, size);
    return true;
}

static void plug_in(salvor_options *options, uint32_t sector)
{
    static const struct reader_ops ops = {.read = read_card};
    card.reader = (struct reader){&ops, NULL, SIZE};
    card.lifetime = UINT64_MAX;
    source = (struct source){.path = "card", .kind = SOURCE_DEVICE, .size = SIZE, .options = options};
    source.reader = source.salvage =
        salvage_open(&bench, &card.reader, (struct salvage_plan){options, &source.bytes_read, sector, true});
}

static void unplug(void)
{
    reader_close(source.reader);
}

static void make_card(void)
{
    card.bytes = pool_alloc(&bench, SIZE, 1);
    roll_bytes(&(struct dice){1}, card.bytes, SIZE);
    plug_in(OPTIONS(NULL), SECTOR);
}

TestSuite(failing, .init = make_card, .fini = unplug, .timeout = TIMEOUT);

static void read_all(void)
{
    uint8_t *copy = pool_alloc(&bench, SIZE, 1);
    for (uint64_t at = 0; at < SIZE; at += STEP)
        source_read(&source, at, copy + at, STEP);
    if (is_interrupted(source.options))
        return;
    memset(card.bytes + card.dead.start, 0, card.dead.end - card.dead.start);
    cr_expect(memcmp(copy, card.bytes, SIZE) == 0);
}

static void expect_unread(struct range wanted)
{
    struct ranges unread = source_unread(&bench, &source);
    EXPECT_NUMBER(ranges_total(&unread), wanted.end - wanted.start);
    cr_expect(!unread.count || unread.at[0].start == wanted.start);
}

Test(failing, a_bad_sector_costs_one_sector_and_is_not_asked_for_again)
{
    for (uint32_t sector = SECTOR; sector <= 4096; sector *= 8) {
        unplug();
        plug_in(OPTIONS(NULL), sector);
        card.dead = (struct range){MIB + 3 * (uint64_t)sector, MIB + 4 * (uint64_t)sector};
        card.failures = 0;
        read_all();
        read_all();
        expect_unread(card.dead);
        EXPECT_NUMBER(card.failures, 2);
    }
}

Test(failing, a_card_that_has_gone_halts_the_call_and_no_sector_counts_as_bad)
{
    card.lifetime = 3 * MIB;
    read_all();
    EXPECT_FAILURE(check_interrupt(source.options), SALVOR_ERROR_IO, "has gone");
    expect_unread((struct range){0});
    cr_expect(card.failures < 10);
}

Test(failing, nor_if_it_goes_while_an_error_is_narrowed_down)
{
    card.dead = (struct range){MIB, MIB + SECTOR};
    card.lifetime = MIB + 20 * SECTOR;
    read_all();
    cr_expect(is_halted(source.options));
    expect_unread((struct range){0});
}

Test(failing, nor_if_it_has_gone_before_the_first_read)
{
    card.lifetime = 0;
    read_all();
    cr_expect(is_halted(source.options));
    expect_unread((struct range){0});
    cr_expect(card.failures < 32);
}

Test(failing, a_card_that_answers_only_near_its_start_has_not_gone)
{
    uint8_t bytes[SECTOR];
    card.dead = (struct range){MIB, SIZE};
    cr_expect(!source_read(&source, SIZE - SECTOR, bytes, sizeof bytes));
    expect_unread((struct range){SIZE - SECTOR, SIZE});
}

Test(failing, a_good_sector_that_turns_bad_is_no_sign_that_the_card_has_gone)
{
    uint8_t bytes[2 * SECTOR];
    cr_expect(source_read(&source, 0, bytes, sizeof bytes));
    card.dead = (struct range){0, SECTOR};
    read_all();
    expect_unread(card.dead);
}

Test(failing, the_cache_spares_the_card_small_reads_and_hides_no_error)
{
    uint8_t bytes[100];
    source.reader = cache_open(&bench, source.reader);
    for (uint64_t at = 0; at < MIB; at += sizeof bytes)
        cr_assert(source_read(&source, at, bytes, sizeof bytes) &&
                  memcmp(bytes, card.bytes + at, sizeof bytes) == 0);
    cr_expect(card.requests <= 33);
    card.dead = (struct range){2 * MIB, 2 * MIB + SECTOR};
    cr_expect(source_read(&source, card.dead.end, bytes, sizeof bytes));
    cr_expect(!source_read(&source, card.dead.end - 1, bytes, sizeof bytes));
    card.requests = 0;
    for (uint64_t at = card.dead.end; at < card.dead.end + 16 * KIB; at += sizeof bytes)
        cr_assert(source_read(&source, at, bytes, sizeof bytes) &&
                  memcmp(bytes, card.bytes + at, sizeof bytes) == 0);
    EXPECT_NUMBER(card.requests, 1);
}

static enum salvor_status copy_card(const char *path)
{
    MIRROR(mirror);
    TRY(mirror_open(&mirror, &source, path));
    enum salvor_status status = SALVOR_OK;
    for (enum salvage_pace pace = SALVAGE_POSTPONING; pace <= SALVAGE_RETURNING && status == SALVOR_OK;
         pace++) {
        salvage_set_pace(source.salvage, pace);
        status = mirror_fill(&mirror, (struct range){0, SIZE});
    }
    TRY(mirror_save(&mirror));
    return status;
}

static void expect_copy(const char *path)
{
    struct mapfile map;
    memset(card.bytes + card.dead.start, 0, card.dead.end - card.dead.start);
    cr_expect(memcmp(read_file(path).at, card.bytes, SIZE) == 0);
    ASSERT_OK(mapfile_read(&bench, TEXT("%s.map", path), SIZE, &map));
    EXPECT_NUMBER(ranges_total(&map.unread), card.dead.end - card.dead.start);
    EXPECT_NUMBER(ranges_total(&map.bad), card.dead.end - card.dead.start);
}

Test(failing, a_copy_takes_the_healthy_parts_first_and_each_byte_once)
{
    card.dead = (struct range){2 * MIB + 3 * SECTOR, 3 * MIB};
    ASSERT_OK(copy_card(bench_path("copy")));
    expect_copy(bench_path("copy"));
    cr_expect(card.delivered_before_narrowing >= SIZE - 2 * MIB);
    cr_expect(card.delivered <= SIZE);
    cr_expect(card.failures <= (card.dead.end - card.dead.start) / SECTOR + 8, "%zu", card.failures);
}

Test(failing, a_resumed_copy_leaves_for_last_what_took_the_card_off_the_bus)
{
    struct mapfile map;
    card.dead = (struct range){MIB, MIB + SECTOR};
    card.dead_is_fatal = true;
    EXPECT_NUMBER(copy_card(bench_path("copy")), SALVOR_ERROR_IO);
    unplug();
    plug_in(OPTIONS("resume"), SECTOR);
    EXPECT_NUMBER(copy_card(bench_path("copy")), SALVOR_ERROR_IO);
    ASSERT_OK(mapfile_read(&bench, bench_path("copy.map"), SIZE, &map));
    EXPECT_NUMBER(ranges_total(&map.unread), STEP);
    EXPECT_NUMBER(map.bad.count, 0);
}

Test(failing, a_resumed_copy_trusts_nothing_that_its_mapfile_does_not_give_as_read)
{
    ASSERT_OK(copy_card(bench_path("copy")));
    write_file(bench_path("copy.map"), "0 ?\n0 512 ?\n", 12);
    memset(card.bytes + MIB, 0, MIB);
    unplug();
    plug_in(OPTIONS("resume"), SECTOR);
    ASSERT_OK(copy_card(bench_path("copy")));
    expect_copy(bench_path("copy"));
}

Test(failing, a_survey_through_the_copy_does_not_dwell_in_a_dead_area)
{
    MIRROR(mirror);
    uint8_t bytes[SECTOR];
    card.dead = (struct range){MIB, 2 * MIB};
    ASSERT_OK(mirror_open(&mirror, &source, bench_path("copy")));
    for (uint64_t at = 0; at < 3 * MIB; at += STEP / 2)
        EXPECT_NUMBER(reader_read(&mirror.reader, at, bytes, sizeof bytes), at < MIB || at >= 2 * MIB);
    cr_expect(card.failures < 48, "%zu", card.failures);
}

Test(failing, a_copy_goes_on_when_the_card_is_back_and_not_with_another)
{
    card.lifetime = 5 * MIB;
    EXPECT_NUMBER(copy_card(bench_path("copy")), SALVOR_ERROR_IO);
    unplug();
    plug_in(OPTIONS("force"), SECTOR);
    EXPECT_FAILURE(copy_card(bench_path("copy")), SALVOR_ERROR_REFUSED, "never replaced");
    unplug();
    plug_in(OPTIONS("resume"), SECTOR);
    ASSERT_OK(copy_card(bench_path("copy")));
    expect_copy(bench_path("copy"));
    cr_expect(card.delivered < SIZE + 64 * KIB);
    roll_bytes(&(struct dice){2}, card.bytes + MIB, MIB);
    EXPECT_FAILURE(copy_card(bench_path("copy")), SALVOR_ERROR_REFUSED, "another card");
}
