/* The builders are held to tools that share no code with them. */
#include "tests/support/expect.h"
#include "tests/support/stock.h"
#include "tests/support/store.h"

TestSuite(builders, .timeout = TIMEOUT);

static void need(const char *program)
{
    if (run_program((const char *[]){program, "--version", NULL}, bench_new_path("log")) < 0)
        cr_skip_test("%s is not installed", program);
}

Test(builders, fsck_accepts_fat_of_every_shape)
{
    need("fsck.fat");
    const struct plan plans[] = {
        {.bits = 12},
        {.bits = 16, .label = "CARD", .tables = 1},
        {.bits = 16, .sector = 2048, .unit = 8192},
        {.bits = 32, .label = "CARD"},
        {.bits = 32, .sector = 4096, .units = 500, .offset = MIB},
    };
    for (size_t i = 0; i < COUNT_OF(plans); i++) {
        const struct built *built = build_fat(rich_tree(i), plans[i]);
        expect_fsck_accepts(built, built->image);
    }
}

Test(builders, fsck_accepts_a_store)
{
    need("fsck.fat");
    struct store *store = store_new(1, (struct store_plan){.objects = 60, .packed = true});
    const struct built *built = build_fat(store->model, (struct plan){0});
    expect_fsck_accepts(built, built->image);
}

Test(builders, fsck_accepts_exfat_of_every_shape)
{
    need("fsck.exfat");
    const struct plan plans[] = {
        {.label = "Card"}, {.unit = 512}, {.sector = 4096, .unit = 32768, .units = 200}};
    for (size_t i = 0; i < COUNT_OF(plans); i++) {
        struct model *model = rich_tree(i);
        add_file(model, "recording.bin", 5000)->unwritten = 3000;
        add_file(model, "chained.bin", 5000)->chained = true;
        const struct built *built = build_exfat(model, plans[i]);
        expect_fsck_accepts(built, built->image);
    }
}

Test(builders, sfdisk_reads_both_kinds_of_table)
{
    need("sfdisk");
    struct built *volumes[4] = {0};
    struct image *image = image_new();
    for (size_t i = 0; i < 3; i++)
        volumes[i] = build_vstafs(model_new(i), (struct plan){.image = image, .offset = (2 * i + 1) * MIB});
    for (int gpt = 0; gpt <= 1; gpt++) {
        if (gpt)
            write_gpt(volumes);
        else
            write_mbr(volumes, 1);
        const char *log = bench_new_path("log");
        EXPECT_NUMBER(run_program((const char *[]){"sfdisk", "--dump", image->path, NULL}, log), 0);
        const char *dump = (const char *)read_file(log).at;
        expect_within(dump, gpt ? "label: gpt" : "label: dos");
        cr_expect(!strstr(dump, "corrupt"), "%s", dump);
        for (size_t i = 0; i < 3; i++)
            expect_within(dump, TEXT("start=%12" PRIu64 ", size=%12d", volumes[i]->offset / SECTOR, 2048));
    }
}
