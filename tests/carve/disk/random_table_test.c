/* Generated partition tables, with libblkid as the judge of what they say. */
#include "carve/disk/partitions.h"
#include "tests/support/harness.h"
#include "tests/support/stock.h"
#include "tests/support/tables.h"

TestSuite(random_table, .timeout = TIMEOUT);

enum {
    READ_SEEDS = 300,
    REPAIR_SEEDS = 24,
    MOST_SPANS = 9,
    BOOT_CODE = 440,
};

#define LOADER_AT (64 * KIB)
#define LOADER_SIZE (32 * KIB)

struct drawn {
    struct dice dice;
    struct image *image;
    uint64_t unit;
    struct span spans[MOST_SPANS];
    size_t count;
    VEC(uint64_t) records; /* of the logical partitions */
    struct gpt_plan gpt;
};

static bool chance(struct drawn *drawn, uint64_t one_in)
{
    return roll(&drawn->dice, 1, one_in) == 1;
}

/* Every partition holds a FAT volume or swap space, and has a mebibyte before it for a record. */
static struct drawn draw_disk(uint64_t seed, bool with_volumes)
{
    struct drawn drawn = {{seed}, image_new()};
    set_round("seed %" PRIu64, seed);
    drawn.unit = chance(&drawn, 2) ? SECTOR : SECTOR << roll(&drawn.dice, 1, 3);
    drawn.count = roll(&drawn.dice, 1, MOST_SPANS);
    uint64_t end = 0;
    for (size_t i = 0; i < drawn.count; i++) {
        struct span *span = &drawn.spans[i];
        *span = (struct span){end + roll(&drawn.dice, 2, 3) * MIB, roll(&drawn.dice, 1, 3) * MIB, 0x83};
        end = span->offset + span->length;
        image_grow(drawn.image, end + MIB);
        if (with_volumes && (!i || chance(&drawn, 2))) {
            uint32_t unit = (uint32_t)drawn.unit;
            const struct plan plan = {drawn.image,    .offset = span->offset, .bits = 12,
                                      .sector = unit, .unit = 4 * KIB,        .units = 200};
            build_fat(plain_tree(seed), plan);
            span->type = 0x01;
        } else {
            put_swap(drawn.image, span->offset);
        }
    }
    roll_bytes(&drawn.dice, drawn.image->at, BOOT_CODE);
    roll_bytes(&drawn.dice, drawn.image->at + LOADER_AT, LOADER_SIZE);
    return drawn;
}

static uint8_t extended_type(struct drawn *drawn)
{
    static const uint8_t types[] = {0x05, 0x0F, 0x85};
    return types[roll(&drawn->dice, 0, COUNT_OF(types) - 1)];
}

/* An odd chain has its entries in any slots, and may open with an empty record. */
static void draw_chain(struct drawn *drawn, size_t slot, const struct span *spans, size_t count, bool odd)
{
    uint64_t unit = drawn->unit;
    uint64_t base = spans[0].offset - MIB;
    uint64_t end = spans[count - 1].offset + spans[count - 1].length;
    put_table_entry(drawn->image->at, slot, extended_type(drawn), base / unit, (end - base) / unit);
    size_t slots[] = {0, 1, 2, 3};
    uint8_t *previous = odd && chance(drawn, 2) ? drawn->image->at + base : NULL;
    for (size_t i = 0; i < count; i++) {
        uint64_t record = previous ? spans[i].offset - roll(&drawn->dice, 1, 63) * unit : base;
        if (previous)
            put_table_entry(previous, slots[1], extended_type(drawn), (record - base) / unit,
                            (spans[i].offset + spans[i].length - record) / unit);
        if (odd)
            shuffle(&drawn->dice, slots, COUNT_OF(slots), sizeof *slots);
        previous = drawn->image->at + record;
        put_table_entry(previous, slots[0], spans[i].type, (spans[i].offset - record) / unit,
                        spans[i].length / unit)[0] = chance(drawn, 4) ? 0x80 : 0;
        PUSH(&bench, &drawn->records, record);
    }
    /* Junk that reaches past the extended partition counts for nothing in the last two slots. */
    if (odd && slots[2] >= 2)
        put_table_entry(previous, slots[2], 0x42, 1, 2 * end / unit);
}

static void draw_mbr(struct drawn *drawn, bool odd)
{
    size_t slots[] = {0, 1, 2, 3};
    shuffle(&drawn->dice, slots, COUNT_OF(slots), sizeof *slots);
    size_t primaries = roll(&drawn->dice, 0, MIN(drawn->count, drawn->count > 4 ? 3U : 4U));
    for (size_t i = 0; i < primaries; i++)
        put_table_entry(drawn->image->at, slots[i], drawn->spans[i].type,
                        drawn->spans[i].offset / drawn->unit, drawn->spans[i].length / drawn->unit)[0] =
            chance(drawn, 4) ? 0x80 : 0;
    size_t rest = drawn->count - primaries;
    size_t second = odd && primaries < 3 && rest > 1 ? roll(&drawn->dice, 0, rest - 1) : 0;
    if (rest)
        draw_chain(drawn, slots[primaries], drawn->spans + primaries, rest - second, odd);
    if (second)
        draw_chain(drawn, slots[primaries + 1], drawn->spans + drawn->count - second, second, odd);
}

static void draw_gpt(struct drawn *drawn)
{
    struct span entries[2 * MOST_SPANS] = {0};
    memcpy(entries, drawn->spans, sizeof drawn->spans);
    shuffle(&drawn->dice, entries, COUNT_OF(entries), sizeof *entries);
    drawn->gpt = (struct gpt_plan){
        .unit = drawn->unit,
        .sectors = drawn->image->size / drawn->unit,
        .array = chance(drawn, 2) ? 2 : roll(&drawn->dice, 1, 8) * 128 * KIB / drawn->unit,
        .first_usable = chance(drawn, 2) ? 0 : 2 * MIB / drawn->unit,
        .entry_count = chance(drawn, 2) ? 128 : (uint32_t)roll(&drawn->dice, COUNT_OF(entries), 256),
    };
    put_gpt(drawn->image, drawn->gpt, entries, COUNT_OF(entries));
    if (chance(drawn, 3)) {
        const struct span *mirrored = &drawn->spans[0];
        put_table_entry(drawn->image->at, 0, mirrored->type, mirrored->offset / drawn->unit,
                        mirrored->length / drawn->unit);
        put_table_entry(drawn->image->at, 1, 0xEE, 1, mirrored->offset / drawn->unit - 1);
    }
}

static void expect_read_as(const struct drawn *drawn, const char *wanted, bool sound)
{
    SCRATCH(scratch);
    SOURCE(source);
    struct partition_table table;
    ASSERT_OK(source_open(drawn->image->path, OPTIONS("jobs=1"), &source));
    partitions_read(&scratch, source, &table);
    const char *listing = "";
    EACH (partition, &table.partitions)
        listing = TEXT("%s%u %" PRIu64 " %" PRIu64 "\n", listing, partition->number, partition->offset,
                       partition->length);
    cr_assert(*wanted, "%s", round_label);
    expect_text(listing, wanted);
    EXPECT_NUMBER(table.sector_size, drawn->unit);
    size_t problems = 0;
    EACH (part, &table.parts)
        problems += part->problem != NULL;
    EXPECT_NUMBER(problems, !sound);
}

Test(random_table, an_mbr_reads_as_it_does_to_libblkid)
{
    for (uint64_t seed = 1; seed <= READ_SEEDS; seed++) {
        struct drawn drawn = draw_disk(seed, false);
        draw_mbr(&drawn, true);
        expect_read_as(&drawn, blkid_listing(drawn.image, drawn.unit), true);
        bench_clear();
    }
}

Test(random_table, a_gpt_reads_as_it_does_to_libblkid_from_either_copy)
{
    for (uint64_t seed = 1; seed <= READ_SEEDS; seed++) {
        struct drawn drawn = draw_disk(seed, false);
        draw_gpt(&drawn);
        expect_read_as(&drawn, blkid_listing(drawn.image, drawn.unit), true);
        image_wipe(drawn.image, (chance(&drawn, 2) ? 1 : drawn.gpt.sectors - 1) * drawn.unit, SECTOR, NOISE);
        expect_read_as(&drawn, blkid_listing(drawn.image, drawn.unit), false);
        bench_clear();
    }
}

static const struct image *rebuilt_from(const struct image *image, const char *codes)
{
    struct rescue *rescue = rescue_source(image->path, NULL);
    expect_findings(rescue, codes);
    return rebuild_case(rescue)->image;
}

/* The numbers, and the starts. A lost record also takes the length of a partition with it. */
static const char *starts_in(const struct image *image, uint64_t unit)
{
    const char *starts = "";
    for (const char *line = blkid_listing(image, unit); *line; line = strchr(line, '\n') + 1)
        starts = TEXT("%s%.*s\n", starts, (int)(strchr(strchr(line, ' ') + 1, ' ') - line), line);
    return starts;
}

static void expect_untouched(const struct drawn *drawn, const struct image *rebuilt)
{
    const uint8_t *before = drawn->image->at;
    cr_expect(!memcmp(rebuilt->at, before, BOOT_CODE), "%s", round_label);
    cr_expect(!memcmp(rebuilt->at + LOADER_AT, before + LOADER_AT, LOADER_SIZE), "%s", round_label);
    for (const struct span *span = drawn->spans; span < drawn->spans + drawn->count; span++)
        cr_expect(!memcmp(rebuilt->at + span->offset, before + span->offset, span->length), "%s",
                  round_label);
}

Test(random_table, a_healthy_table_is_clean_and_stays_as_it_is)
{
    for (uint64_t seed = 1; seed <= REPAIR_SEEDS; seed++) {
        struct drawn drawn = draw_disk(seed, true);
        if (seed % 2)
            draw_mbr(&drawn, true);
        else
            draw_gpt(&drawn);
        image_grow(drawn.image, drawn.image->size + roll(&drawn.dice, 0, 1) * MIB);
        expect_same_image(rebuilt_from(drawn.image, "clean !partition-overlap !partition-no-room"),
                          drawn.image);
        bench_clear();
    }
}

Test(random_table, an_mbr_that_lost_a_record_or_a_signature_lists_the_same_again)
{
    for (uint64_t seed = 1; seed <= REPAIR_SEEDS; seed++) {
        struct drawn drawn = draw_disk(seed, true);
        draw_mbr(&drawn, false);
        const char *starts = starts_in(drawn.image, drawn.unit);
        size_t hit = roll(&drawn.dice, 0, drawn.records.count);
        uint64_t record = hit ? drawn.records.at[hit - 1] : 0;
        if (record && chance(&drawn, 2))
            image_wipe(drawn.image, record, SECTOR, chance(&drawn, 2) ? NOISE : ZEROS);
        else
            drawn.image->at[record + SECTOR - 1] = 0;
        const struct image *rebuilt = rebuilt_from(drawn.image, "damage");
        expect_text(starts_in(rebuilt, drawn.unit), starts);
        expect_untouched(&drawn, rebuilt);
        bench_clear();
    }
}

Test(random_table, a_gpt_that_lost_a_part_is_restored_byte_for_byte)
{
    for (uint64_t seed = 1; seed <= REPAIR_SEEDS; seed++) {
        struct drawn drawn = draw_disk(seed, true);
        draw_gpt(&drawn);
        image_grow(drawn.image, drawn.image->size + roll(&drawn.dice, 0, 1) * MIB);
        const struct image *healthy = image_copy(drawn.image);
        uint64_t last = drawn.gpt.sectors - 1;
        const uint64_t places[] = {1, drawn.gpt.array, last,
                                   last - divide_up(drawn.gpt.entry_count * UINT64_C(128), drawn.unit)};
        image_wipe(drawn.image, places[seed % COUNT_OF(places)] * drawn.unit, SECTOR, NOISE);
        expect_same_image(rebuilt_from(drawn.image, "partition-table-damaged"), healthy);
        bench_clear();
    }
}
