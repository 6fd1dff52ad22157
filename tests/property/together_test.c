/*
 * Two and three faults at once, of kinds that destroy nothing by themselves, on SL5, CosmOS and FAT-SL. Every
 * file must come back, and the rebuild must converge.
 */
#include "tests/property/seeds.h"
#include "tests/support/slots.h"
#include "tests/support/stock.h"

enum {
    USUAL_SEEDS = 12,
    MOST_KINDS = 8,
    SL5_ENTRY = 64,
};

TestSuite(together, .timeout = 10 * TIMEOUT);

struct fault {
    const char *name;
    void (*apply)(struct built *built, struct dice *dice);
};

static void apply_some(struct built *built, uint64_t seed, const struct fault *faults, size_t count)
{
    struct dice dice = {seed};
    bool chosen[MOST_KINDS] = {true, true, seed % 2};
    const char *story = "";
    shuffle(&dice, chosen, count, sizeof *chosen);
    for (size_t i = 0; i < count; i++) {
        if (!chosen[i])
            continue;
        faults[i].apply(built, &dice);
        story = TEXT("%s; %s", story, faults[i].name);
    }
    set_round("seed %" PRIu64 "%s", seed, story);
}

static void try_seeds(void (*try_seed)(uint64_t seed))
{
    struct range seeds = seeds_to_try(USUAL_SEEDS);
    for (uint64_t seed = seeds.start; seed < seeds.end; seed++) {
        try_seed(seed);
        bench_clear();
    }
}

/* SL5 */

static bool is_k2(const struct built *built)
{
    return built->table - built->offset == 16 * SECTOR;
}

static uint8_t *fixed_entry(const struct built *built, bool directory)
{
    return built->image->at + built->table + SL5_ENTRY * (is_k2(built) ? !directory : 3U * directory);
}

static void litter_name_tails(struct built *built, struct dice *dice)
{
    uint8_t *table = built->image->at + built->table;
    for (uint8_t *raw = table; raw < table + built->table_size; raw += SL5_ENTRY)
        if (raw[48] == 1 || raw[48] == 2)
            roll_bytes(dice, raw + 1 + raw[0], 47U - raw[0]);
}

static void shorten_directory(struct built *built, struct dice *dice)
{
    uint8_t *entry = fixed_entry(built, true);
    store_le16(entry + 52, load_le16(entry + 50) + roll(dice, 0, 2));
}

static void point_directory_at_a_file(struct built *built, struct dice *dice)
{
    store_le16(fixed_entry(built, true) + 54, roll(dice, 0, 3));
    store_le16(fixed_entry(built, true) + 56, roll(dice, 60, built->next_unit - 1));
}

static void clear_label(struct built *built, struct dice *dice)
{
    (void)dice;
    memset(fixed_entry(built, false), is_k2(built) ? 0xCC : 0, SL5_ENTRY);
}

static void break_a_type(struct built *built, struct dice *dice)
{
    built->image->at[built->table + SL5_ENTRY * roll(dice, 8, 20) + 48] = 9;
}

static void try_sl5(uint64_t seed)
{
    static const struct fault faults[] = {{"name tails", litter_name_tails},
                                          {"$DIR too short", shorten_directory},
                                          {"false secondary", point_directory_at_a_file},
                                          {"no label", clear_label},
                                          {"wrong type", break_a_type}};
    struct built *built = build_sl5(flat_list(seed), (struct plan){.native = seed / 2 % 2});
    apply_some(built, seed, faults, COUNT_OF(faults));
    expect_recovery(built, "");
}

Test(together, sl5)
{
    try_seeds(try_sl5);
}

/* CosmOS. Each fault has a replica of its own. */

static uint8_t *qword(const struct built *built, uint64_t block, uint64_t index)
{
    return built->image->at + block * SECTOR + 8 * index;
}

static void flip_bit(uint8_t *word, struct dice *dice)
{
    word[roll(dice, 0, 7)] ^= (uint8_t)(1 << roll(dice, 0, 7));
}

static void leave_stale_replica(struct built *built, struct dice *dice)
{
    memcpy(qword(built, 4, 0), qword(built, unit_in(built, "data-spaces", 0), 0), 8 * roll(dice, 4, 30));
    store_le64(qword(built, 4, 2), 0);
    store_le64(qword(built, 1, 1), COSMOS_MOUNTED - roll(dice, 1, 1000000));
    store_le64(qword(built, 1, 3), 4);
}

static void flip_first_time(struct built *built, struct dice *dice)
{
    flip_bit(qword(built, 1, 1), dice);
}

static void flip_second_time(struct built *built, struct dice *dice)
{
    flip_bit(qword(built, 1 + COSMOS_STRIDE, 1), dice);
}

static void kill_pointer(struct built *built, struct dice *dice)
{
    store_le64(qword(built, 1 + 2 * COSMOS_STRIDE, roll(dice, 3, 5)), built->next_unit + roll(dice, 1, 99));
}

static void flip_magic(struct built *built, struct dice *dice)
{
    flip_bit(qword(built, unit_in(built, "data-spaces", roll(dice, 0, 2)), 0), dice);
}

static void break_link(struct built *built, struct dice *dice)
{
    store_le64(qword(built, unit_in(built, "data-spaces", 1), roll(dice, 1, 2)), 0);
}

static void try_cosmos(uint64_t seed)
{
    static const struct fault faults[] = {{"stale replica", leave_stale_replica},
                                          {"first time", flip_first_time},
                                          {"second time", flip_second_time},
                                          {"dead pointer", kill_pointer},
                                          {"magic", flip_magic},
                                          {"link", break_link}};
    struct built *built =
        build_cosmos(cosmos_model(seed, 150, 5, 2), (struct plan){.units = 2 * COSMOS_STRIDE + 100});
    apply_some(built, seed, faults, COUNT_OF(faults));
    EXPECT_NUMBER(count_files(expect_recovery(built, "damage")->rebuilt, SALVOR_LIVE), 157);
}

Test(together, cosmos)
{
    try_seeds(try_cosmos);
}

/* FAT-SL */

static struct store *store;

static void swap_entries(struct built *built, struct dice *dice)
{
    uint8_t kept[32];
    uint8_t *first = node_entry(built, store->objects.at[roll(dice, 0, 9)]->stored);
    uint8_t *second = node_entry(built, store->objects.at[roll(dice, 10, 19)]->stored);
    memcpy(kept, first, sizeof kept);
    memcpy(first, second, sizeof kept);
    memcpy(second, kept, sizeof kept);
}

/* A file of the storage layer is intact if it comes back as it was stored, however wrong that is. */
static void write_back(struct built *built, struct node *file, size_t position, size_t size)
{
    memcpy(node_start(built, file) + position, file->content + position, size);
    file->fate = FATE_OPEN;
}

static void spoil(struct built *built, struct dice *dice, struct node *file, size_t position, size_t size)
{
    roll_bytes(dice, file->content + position, size);
    write_back(built, file, position, size);
}

static void lower_count(struct built *built, struct dice *dice)
{
    store_le32(store->index->content + 4, roll(dice, 0, 1) * roll(dice, 0, 20));
    write_back(built, store->index, 4, 4);
}

static void spoil_header_slots(struct built *built, struct dice *dice)
{
    spoil(built, dice, store->index, 8, 8);
}

static void spoil_bitmap(struct built *built, struct dice *dice)
{
    spoil(built, dice, store->bitmap, 0, store->bitmap->size);
}

static void spoil_spans(struct built *built, struct dice *dice)
{
    spoil(built, dice, store->spans, 192, 56);
}

static void try_fatsl(uint64_t seed)
{
    static const struct fault faults[] = {{"swapped", swap_entries},
                                          {"count", lower_count},
                                          {"header", spoil_header_slots},
                                          {"bitmap", spoil_bitmap},
                                          {"spans", spoil_spans}};
    store = store_new(seed, (struct store_plan){.objects = 40, .packed = true});
    struct built *built = build_fat(store->model, (struct plan){0});
    apply_some(built, seed, faults, COUNT_OF(faults));
    expect_store_recovery(built, "damage");
}

Test(together, fatsl)
{
    try_seeds(try_fatsl);
}
