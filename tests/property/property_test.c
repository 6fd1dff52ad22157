/*
 * Random volumes, damaged at random. salvor must end, give back exactly the files that the damage missed,
 * call no wrong file intact, and rebuild an image that is clean and that a second rebuild leaves alone.
 */
#include "tests/property/damage.h"
#include "tests/property/seeds.h"
#include "tests/support/harness.h"

enum {
    USUAL_SEEDS = 8
};

/* Long enough for many seeds. */
TestSuite(property, .timeout = 10 * TIMEOUT);

static const char *random_name(struct dice *dice, unsigned number, bool unicode)
{
    switch (roll(dice, 0, unicode ? 3 : 2)) {
    case 0:
        return TEXT("FILE%u.BIN", number);
    case 1:
        return TEXT("item%u", number);
    case 2:
        return TEXT("A somewhat longer %u.dat", number);
    default:
        return TEXT("Ünï 写真 %u %0*d", number, (int)roll(dice, 1, 25), 0);
    }
}

static struct model *random_tree(uint64_t seed, unsigned folders, unsigned most_pieces, bool unicode)
{
    struct model *model = model_new(seed);
    struct dice *dice = &model->dice;
    const char **places = NEW_ARRAY(&bench, const char *, folders + 1);
    places[0] = "";
    for (unsigned i = 1; i <= folders; i++) {
        const char *above = places[roll(dice, 0, i - 1)];
        struct node *folder = add_folder(model, TEXT("%s%s", above, random_name(dice, i, unicode)));
        folder->pieces = (unsigned)roll(dice, 1, most_pieces);
        places[i] = TEXT("%s/", node_path(folder));
    }
    for (unsigned i = 100, end = (unsigned)roll(dice, 130, 150); i < end; i++) {
        const char *place = places[roll(dice, 0, folders)];
        const char *name = random_name(dice, i, unicode);
        struct node *file =
            add_file(model, TEXT("%s%s", place, name), roll(dice, 0, 7) ? roll(dice, 1, 9000) : 0);
        file->pieces = roll(dice, 0, 3) ? 1 : (unsigned)roll(dice, 1, most_pieces);
        file->gap = roll(dice, 0, 5) == 0;
        file->deleted = roll(dice, 0, 9) == 0;
    }
    return model;
}

static void make_fat(struct damage *damage, uint64_t seed)
{
    static const unsigned widths[] = {12, 16, 32};
    const struct plan plan = {.bits = widths[seed % 3], .unit = 512U << seed / 3 % 3};
    damage->built = build_fat(random_tree(seed, 5, 4, true), plan);
}

static void make_exfat(struct damage *damage, uint64_t seed)
{
    damage->built = build_exfat(random_tree(seed, 5, 4, true), (struct plan){.unit = 512U << seed % 4});
}

static void make_fatsl(struct damage *damage, uint64_t seed)
{
    struct store *store = store_new(
        seed, (struct store_plan){.objects = 50, .packed = seed % 4 > 0, .zero_ends_lists = seed % 2});
    store->slvol->pieces = 1 + (unsigned)seed % 3;
    if (seed % 3 == 1)
        store_shuffle(store);
    damage->store = store;
    damage->built = build_fat(store->model, (struct plan){.bits = seed % 2 ? 12 : 16});
}

static void make_sl5(struct damage *damage, uint64_t seed)
{
    bool k2 = seed % 2;
    damage->built = build_sl5(random_tree(seed, 0, k2 ? 1 : 5, true), (struct plan){.native = k2});
}

static void make_cosmos(struct damage *damage, uint64_t seed)
{
    unsigned mixed = (unsigned)seed * 37;
    struct model *model = cosmos_model(seed, 130 + mixed % 100, mixed % 70, mixed % 4);
    damage->built = build_cosmos(model, (struct plan){.native = seed % 2});
}

static void make_vstafs(struct damage *damage, uint64_t seed)
{
    struct model *model = random_tree(seed, 5, 6, false);
    for (size_t i = 0, count = model->nodes.count; i < count; i++)
        if (!model->nodes.at[i]->folder && !model->nodes.at[i]->deleted && i % 7 == 0)
            add_revision(model, model->nodes.at[i], roll(&model->dice, 1, 2000));
    damage->built = build_vstafs(model, (struct plan){0});
}

static void try_seed(void (*make)(struct damage *, uint64_t), uint64_t seed)
{
    struct damage damage = {0};
    make(&damage, seed);
    damage_at_random(&damage);
    set_round("seed %" PRIu64 "%s", seed, damage.story);
    salvor_options *options = OPTIONS(mapfile_setting(&damage));
    /* Without $DIR and the label, one live entry and a deleted one are too little to prove an SL5 volume. */
    size_t too_few = strcmp(damage.built->format, "sl5") == 0 ? 2 : 0;
    if (settle_fates(&damage) > too_few)
        expect_recovery_of(VOLUMES(damage.built), options, "");
    else if (salvor_volume_count(rescue_source(damage.built->image->path, options)->found))
        rebuild_case(scan_source(damage.built->image->path, options));
    bench_clear();
}

static void try_seeds(void (*make)(struct damage *, uint64_t))
{
    struct range seeds = seeds_to_try(USUAL_SEEDS);
    for (uint64_t seed = seeds.start; seed < seeds.end; seed++)
        try_seed(make, seed);
}

Test(property, fat)
{
    try_seeds(make_fat);
}

Test(property, exfat)
{
    try_seeds(make_exfat);
}

Test(property, fatsl)
{
    try_seeds(make_fatsl);
}

Test(property, sl5)
{
    try_seeds(make_sl5);
}

Test(property, cosmos)
{
    try_seeds(make_cosmos);
}

Test(property, vstafs)
{
    try_seeds(make_vstafs);
}
