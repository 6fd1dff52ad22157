#include "tests/fuzz/targets.h"

#include <stdlib.h>

#include "carve/files/carver.h"
#include "lib/media/date.h"
#include "lib/source/mapfile.h"
#include "tests/fuzz/edits.h"
#include "tests/fuzz/seeds.h"
#include "tests/fuzz/sparse.h"
#include "tests/support/store.h"

#define PROMISE(condition) ((condition) ? (void)0 : broken(#condition, salvor_error()))

static _Noreturn void broken(const char *promise, const char *detail)
{
    (void)fprintf(stderr, "broken promise: %s (%s)\n", promise, detail);
    abort();
}

static void release_options(void *options)
{
    salvor_options_free(options);
}

static void release_case(void *found)
{
    salvor_close(found);
}

/* With one thread, the same input covers the same code each time. */
static salvor_options *one_thread(void)
{
    salvor_options *options = salvor_options_new();
    bench_defer(release_options, options);
    REQUIRE(salvor_options_set(options, "jobs", "1") == SALVOR_OK);
    return options;
}

/* A call may refuse its input, but must not fail in any other way. */
static bool succeeds(enum salvor_status status)
{
    PROMISE(status == SALVOR_OK || status == SALVOR_ERROR_INPUT || status == SALVOR_ERROR_REFUSED ||
            status == SALVOR_ERROR_NO_ROOM);
    return status == SALVOR_OK;
}

static salvor_case *scanned(const char *source, const char *case_path)
{
    salvor_case *found = NULL;
    if (!succeeds(salvor_scan(source, case_path, one_thread(), &found)))
        return NULL;
    bench_defer(release_case, found);
    EACH_OF (file, &found->files) {
        PROMISE(*file->output != '/' && !strstr(TEXT("/%s/", file->output), "/../"));
        PROMISE(runs_end(&file->runs) <= file->size);
        PROMISE(file->state != SALVOR_INTACT || runs_end(&file->runs) >= MIN(file->size, file->valid_size));
        EACH (run, &file->runs)
            PROMISE(fits(run->offset, run->length, found->source_size));
    }
    return found;
}

static void preview(const struct image *image, bool renumber)
{
    salvor_case *found = scanned(image->path, NULL);
    salvor_options *options = one_thread();
    if (renumber)
        REQUIRE(salvor_options_set(options, "renumber", NULL) == SALVOR_OK);
    FILE *nowhere = fopen("/dev/null", "w");
    if (found)
        succeeds(salvor_rebuild_preview(found, nowhere, options));
    REQUIRE(fclose(nowhere) == 0);
}

static void run_survey(const uint8_t *bytes, size_t size)
{
    preview(sparse_decode(bytes, size), false);
}

static void run_reslot(const uint8_t *bytes, size_t size)
{
    preview(sparse_decode(bytes, size), size % 2);
}

/* The whole way: a case that salvor wrote opens again, and the image made from it is clean. */
static void run_repair(const uint8_t *bytes, size_t size)
{
    const char *case_path = bench_path("case.db");
    const char *rebuilt = bench_path("rebuilt.img");
    salvor_case *found = scanned(sparse_decode(bytes, size)->path, case_path);
    if (!found || !salvor_volume_count(found))
        return;
    PROMISE(salvor_open(case_path, NULL, &found) == SALVOR_OK);
    bench_defer(release_case, found);
    if (!succeeds(salvor_rebuild(found, rebuilt, one_thread())))
        return;
    found = scanned(rebuilt, NULL);
    PROMISE(found);
    /* No rebuild mends a file's content. */
    EACH_OF (finding, &found->findings)
        if (finding_kinds[finding->code].severity == SEVERITY_DAMAGE &&
            finding->code != FINDING_CONTENT_BROKEN)
            broken("the rebuilt image is clean", finding->detail);
}

static void run_carvers(const uint8_t *bytes, size_t size)
{
    struct view whole = view_of_memory(bytes, size);
    int64_t taken = date_taken(&whole);
    PROMISE(taken == plausible_date(taken));
    for (int thorough = 0; thorough <= 1; thorough++) {
        struct view view = view_of_memory(bytes, size);
        struct measure measure;
        if (carver_measure(&view, thorough, &measure))
            PROMISE(measure.type && measure.sure <= measure.length && measure.length <= size);
    }
}

static struct buffer read_back(salvor_case *found, const struct file *file)
{
    salvor_browser *browser = NULL;
    struct buffer bytes = {0};
    size_t size = MIN(file_stored_size(file), MIB);
    if (!succeeds(salvor_browse(found, one_thread(), &browser)))
        return bytes;
    bytes.at = pool_alloc(&bench, size, 1);
    succeeds(salvor_read(browser, (const salvor_file *)file, 0, bytes.at, size, &bytes.count));
    salvor_browser_close(browser);
    return bytes;
}

/* What is called whole, be it assembled or mended, must hold together when it is read as one file. */
static void check_whole_files(const char *source)
{
    salvor_case *found = scanned(source, NULL);
    for (size_t i = 0; found && i < found->files.count; i++) {
        const struct file *file = found->files.at[i];
        struct buffer bytes = read_back(found, file);
        struct view view = view_of_memory(bytes.at, bytes.count);
        struct measure measure;
        if (file->content == SALVOR_WHOLE && bytes.count == file->size)
            PROMISE(carver_measure(&view, true, &measure) && measure.complete);
    }
}

static void run_solver(const uint8_t *bytes, size_t size)
{
    check_whole_files(sparse_decode(bytes, size)->path);
}

static void run_mender(const uint8_t *bytes, size_t size)
{
    check_whole_files(write_file(bench_path("card.img"), bytes, size));
}

/* The first byte picks a volume, and the rest are edits to its case. */
static void run_case(const uint8_t *bytes, size_t size)
{
    static const char *const reports[] = {"yaml",     "html", "dfxml",   "csv",
                                          "bodyfile", "list", "summary", "slots"};
    const char *case_path = bench_path("case.db");
    struct buffer image = seed_any_image(size ? bytes[0] : 0);
    if (!image.at || !scanned(sparse_decode(image.at, image.count)->path, case_path))
        return;
    edit_at_random(case_path, bytes + (size > 0), size - (size > 0));
    salvor_case *found = NULL;
    if (!succeeds(salvor_open(case_path, NULL, &found)))
        return;
    bench_defer(release_case, found);
    FILE *nowhere = fopen("/dev/null", "w");
    for (size_t i = 0; i < COUNT_OF(reports); i++)
        (void)salvor_report(found, reports[i], nowhere, one_thread());
    (void)salvor_rebuild_preview(found, nowhere, one_thread());
    REQUIRE(fclose(nowhere) == 0);
}

static struct buffer seed_case(unsigned number)
{
    struct buffer edits = {0};
    if (number >= 8)
        return edits;
    roll_bytes(&(struct dice){number}, buffer_append(&bench, &edits, NULL, 1 + 2 * EDIT_SIZE),
               1 + 2 * EDIT_SIZE);
    edits.at[0] = (uint8_t)(3 * number);
    return edits;
}

static void run_mapfile(const uint8_t *bytes, size_t size)
{
    struct mapfile map;
    if (!succeeds(mapfile_parse(&bench, "map", bytes, size, MIB, &map)))
        return;
    EACH (range, &map.unread)
        PROMISE(range->start < range->end && range->end <= MIB &&
                (range == map.unread.at || range[-1].end < range->start));
}

static void run_slinfo(const uint8_t *bytes, size_t size)
{
    struct store *store = store_new(1, (struct store_plan){.objects = 4, .packed = true});
    store_shuffle(store);
    node_set_content(store->info, bytes, MIN(size, 64 * KIB));
    preview(build_fat(store->model, (struct plan){.bits = 12, .units = 400})->image, size % 2);
}

static struct image *damaged_card(void)
{
    struct model *model = model_new(1);
    add_file(model, "folder/file", 1000);
    const struct built *built = build_fat(model, (struct plan){.bits = 12, .units = 100});
    image_wipe(built->image, built->table, SECTOR, ZEROS);
    return built->image;
}

/* The checksum at the end is left off, and run_undo() supplies it; no mutation would get past it. */
static struct buffer seed_undo(unsigned number)
{
    if (number)
        return (struct buffer){0};
    const char *path = bench_path("undo");
    PROMISE(salvor_rebuild_in_place(scanned(damaged_card()->path, NULL), path, NULL) == SALVOR_OK);
    struct buffer undo = read_file(path);
    undo.count -= DIGEST_SIZE;
    return undo;
}

static void run_undo(const uint8_t *bytes, size_t size)
{
    DIGEST(digest);
    struct buffer undo = {0};
    buffer_append(&bench, &undo, bytes, size);
    digest_add(&digest, bytes, size);
    digest_finish(&digest, buffer_append(&bench, &undo, NULL, DIGEST_SIZE));
    const struct image *target = damaged_card();
    const struct image *before = image_copy(target);
    if (!succeeds(salvor_undo(write_file(bench_path("undo"), undo.at, undo.count), target->path, NULL)))
        PROMISE(image_difference(image_open(target->path), before) == SAME);
}

const struct target targets[] = {
    {"fat", run_survey, seed_fat},          {"exfat", run_survey, seed_exfat},
    {"fat-sl", run_reslot, seed_fatsl},     {"sl5", run_survey, seed_sl5},
    {"cosmos", run_survey, seed_cosmos},    {"vstafs", run_survey, seed_vstafs},
    {"partitions", run_survey, seed_disk},  {"repair", run_repair, seed_any_image},
    {"carvers", run_carvers, seed_file},    {"mapfile", run_mapfile, seed_mapfile},
    {"slinfo", run_slinfo, seed_slinfo},    {"undo", run_undo, seed_undo},
    {"jpeg", run_carvers, seed_jpeg},       {"solver", run_solver, seed_pieces},
    {"mender", run_mender, seed_recording}, {"case", run_case, seed_case},
};
const size_t target_count = COUNT_OF(targets);

const struct target *target_named(const char *name)
{
    for (size_t i = 0; name && i < target_count; i++)
        if (strcmp(targets[i].name, name) == 0)
            return &targets[i];
    return NULL;
}
