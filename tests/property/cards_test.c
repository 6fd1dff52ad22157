/*
 * Cards as cameras fill them, beside another system's partition and behind a boot loader. Whatever the
 * damage, the repair is not refused, fsck accepts it, mtools still reads what it read before, and nothing
 * around the volume changes.
 */
#include "tests/property/damage.h"
#include "tests/property/seeds.h"
#include "tests/support/card.h"
#include "tests/support/harness.h"

#define VOLUME_OFFSET (64 * KIB)

enum {
    USUAL_SEEDS = 3
};

/* Long enough for many seeds. */
TestSuite(cards, .timeout = 10 * TIMEOUT);

static void try_seeds(void (*try_seed)(uint64_t))
{
    struct range seeds = seeds_to_try(USUAL_SEEDS);
    for (uint64_t seed = seeds.start; seed < seeds.end; seed++) {
        set_round("seed %" PRIu64, seed);
        try_seed(seed);
        bench_clear();
    }
}

static struct plan fat_plan_for(uint64_t seed)
{
    static const unsigned widths[] = {12, 16, 32};
    return (struct plan){.offset = VOLUME_OFFSET, .bits = widths[seed % 3], .unit = 512U << seed / 3 % 4};
}

static struct built *surround(struct built *built)
{
    write_mbr(VOLUMES(built), 1);
    add_boot_loader(built->image);
    add_foreign_partition(built->image, 1);
    return built;
}

static void expect_surroundings_kept(const struct built *built, const struct image *rebuilt)
{
    const struct image *source = built->image;
    uint64_t end = built->offset + built->length;
    cr_expect(rebuilt->size == source->size && memcmp(rebuilt->at, source->at, built->offset) == 0 &&
                  memcmp(rebuilt->at + end, source->at + end, source->size - end) == 0,
              "something outside the volume has changed: %s", round_label);
}

static bool is_live_file(const struct node *node)
{
    return !node->folder && !node->deleted;
}

static void expect_no_harm(const struct built *built, const struct rescue *rescue)
{
    const struct image *rebuilt = rescue->rebuilt->image;
    expect_surroundings_kept(built, rebuilt);
    EACH_OF (node, &built->model->nodes)
        if (is_live_file(node) && !mtools_reads(built, rebuilt, node) &&
            mtools_reads(built, built->image, node))
            cr_assert_fail("mtools no longer reads %s%s", node_path(node), describe(rescue));
}

/* The table is from before the last photos were taken, or from before the card was emptied and filled again.
 */
static void make_stale(const struct built *built, unsigned copy, uint64_t seed)
{
    struct dice *dice = &built->model->dice;
    if (roll(dice, 0, 2)) {
        table_take_from(built, copy, build_fat(camera_card(~seed), fat_plan_for(seed)));
        return;
    }
    uint32_t reached = (uint32_t)roll(dice, built->first_unit + 1, built->next_unit);
    for (uint32_t cluster = built->first_unit; cluster < built->next_unit; cluster++)
        if (cluster >= reached || table_get(built, copy, cluster) >= reached)
            table_set_in(built, copy, cluster, cluster < reached ? CHAIN_END : 0);
}

static void try_stale_table(uint64_t seed)
{
    struct built *built = surround(build_fat(camera_card(seed), fat_plan_for(seed)));
    make_stale(built, seed % 2, seed);
    const struct rescue *rescue = expect_recovery(built, "");
    expect_no_harm(built, rescue);
    cr_expect(mtools_reads(built, rescue->rebuilt->image, node_in(built, "MISC/M0100.CTG")));
}

Test(cards, one_stale_table_costs_no_file)
{
    try_seeds(try_stale_table);
}

static const struct rescue *damage_and_repair(struct built *built, uint64_t seed, bool fates_hold)
{
    struct damage damage = {built};
    damage_at_random(&damage);
    set_round("seed %" PRIu64 "%s", seed, damage.story);
    salvor_options *options = OPTIONS(mapfile_setting(&damage));
    if (fates_hold && settle_fates(&damage))
        return expect_recovery_of(VOLUMES(built), options, "");
    struct rescue *rescue = scan_source(built->image->path, options);
    expect_fsck_accepts(built, rebuild_case(rescue)->image);
    return rescue;
}

static void try_fat(uint64_t seed)
{
    struct built *built = surround(build_fat(camera_card(seed), fat_plan_for(seed)));
    expect_no_harm(built, damage_and_repair(built, seed, true));
}

Test(cards, fat)
{
    try_seeds(try_fat);
}

/* With no good table to fall back on, only what mtools reads is owed. */
static void try_stale_and_damaged(uint64_t seed)
{
    struct built *built = surround(build_fat(camera_card(seed), fat_plan_for(seed)));
    make_stale(built, seed % 4 != 3, seed);
    expect_no_harm(built, damage_and_repair(built, seed, false));
}

Test(cards, fat_with_a_stale_table)
{
    try_seeds(try_stale_and_damaged);
}

static void try_exfat(uint64_t seed)
{
    struct plan plan = {.offset = VOLUME_OFFSET, .unit = 512U << seed % 4};
    struct built *built = surround(build_exfat(camera_card(seed), plan));
    expect_surroundings_kept(built, damage_and_repair(built, seed, true)->rebuilt->image);
}

Test(cards, exfat)
{
    try_seeds(try_exfat);
}

/* Gives an empty file two extents that are nearly all holes, of more than 4 GiB together. */
static struct ranges make_long_film(const struct built *built, const struct node *film)
{
    struct dice *dice = &built->model->dice;
    struct ranges extents = {0};
    for (uint64_t end = built->next_unit; extents.count < 2;) {
        uint64_t start = end + roll(dice, 1, 50);
        end = start + 2 * GIB / built->unit + roll(dice, 1, 100);
        ranges_push(&bench, &extents, start, end);
    }
    exfat_add_chain(built, &extents);
    uint8_t *stream = built->image->at + film->entries.at[1];
    store_le64(stream + 8, ranges_total(&extents) * built->unit);
    store_le32(stream + 20, extents.at[0].start);
    store_le64(stream + 24, ranges_total(&extents) * built->unit);
    reseal_set(built, film);
    return extents;
}

static void expect_film(const struct built *built, const struct rescue *rescue, const struct node *film,
                        const struct ranges *extents)
{
    const struct file *file = file_of(rescue, built, film);
    cr_assert(file->size == ranges_total(extents) * built->unit && file->runs.count == extents->count,
              "the film has %" PRIu64 " bytes in %zu runs%s", file->size, file->runs.count, describe(rescue));
    for (size_t i = 0; i < extents->count; i++) {
        uint64_t offset = unit_offset(built, (uint32_t)extents->at[i].start);
        EXPECT_NUMBER(file->runs.at[i].offset, offset);
        cr_expect(!rescue->image ||
                  memcmp(rescue->image->at + offset, built->image->at + offset, SECTOR) == 0);
    }
}

/* The damage is to the photos and the format's own tables; the film is too long to be held in a model. */
static void try_long_film(uint64_t seed)
{
    struct model *model = camera_card(seed);
    const struct node *film = add_file(model, "CLIP/C0001.MXF", 0);
    struct plan plan = {.offset = VOLUME_OFFSET, .unit = 128 * KIB, .units = 36000};
    struct built *built = surround(build_exfat(model, plan));
    struct ranges extents = make_long_film(built, film);
    const uint64_t places[] = {built->offset, node_offset(built, built->bitmap, 0),
                               node_offset(built, node_in(built, "DCIM/100CANON"), 0),
                               node_offset(built, built->upcase, 0)};
    image_wipe(built->image, places[seed % COUNT_OF(places)], SECTOR,
               (enum filler)roll(&model->dice, ZEROS, NOISE));
    struct rescue *rescue = scan_source(built->image->path, NULL);
    expect_findings(rescue, "damage");
    expect_film(built, rescue, film, &extents);
    expect_film(built, rebuild_case(rescue), film, &extents);
    expect_fsck_accepts(built, rescue->rebuilt->image);
    expect_surroundings_kept(built, rescue->rebuilt->image);
}

Test(cards, exfat_with_a_file_over_4_gib)
{
    try_seeds(try_long_film);
}
