/* The scan as a whole: carving beside volumes, threads, and interruption. */
#include "tests/support/harness.h"
#include "tests/support/stock.h"

TestSuite(scan, .timeout = TIMEOUT);

static struct node *loose_photo(struct built *built, uint64_t offset)
{
    struct node *photo = add_photo(model_new(offset), "loose.jpg");
    memcpy(built->image->at + offset, photo->content, photo->size);
    return photo;
}

static struct built *photo_card(void)
{
    struct model *model = rich_tree(1);
    add_photo(model, "DCIM/live.jpg");
    add_photo(model, "DCIM/deleted.jpg")->deleted = true;
    return build_fat(model, (struct plan){0});
}

Test(scan, only_space_that_no_file_owns_is_carved)
{
    struct built *built = photo_card();
    const struct node *photo = loose_photo(built, MIB);
    const struct rescue *rescue = expect_recovery(built, "clean");
    cr_assert(count_files(rescue, SALVOR_CARVED) == 1 && file_like(rescue, photo), "%s", describe(rescue));
    expect_text(file_like(rescue, photo)->type, "image/jpeg");
    EXPECT_NUMBER(file_like(rescue, photo)->modified, photo->modified);
}

Test(scan, carving_ignores_volumes)
{
    struct built *built = photo_card();
    loose_photo(built, MIB);
    struct rescue carved = {.image = built->image};
    ASSERT_OK(salvor_carve(built->image->path, NULL, NULL, &carved.found));
    EXPECT_NUMBER(salvor_volume_count(keep_case(carved.found)), 0);
    EXPECT_NUMBER(count_files(&carved, SALVOR_CARVED), 3);
    cr_expect(file_like(&carved, node_in(built, "DCIM/live.jpg")));
}

Test(scan, filters_apply_to_carving)
{
    const char *path = photo_card()->image->path;
    static const struct {
        const char *setting;
        size_t count;
    } cases[] = {{"type=jpg", 2}, {"type=video", 0}, {"min-size=1M", 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        salvor_case *found = NULL;
        ASSERT_OK(salvor_carve(path, NULL, OPTIONS(cases[i].setting), &found));
        EXPECT_NUMBER(salvor_file_count(keep_case(found)), cases[i].count);
    }
}

Test(scan, with_no_volume_left_photos_still_come_back)
{
    struct model *model = model_new(1);
    const struct node *first = add_photo(model, "FIRST.JPG");
    const struct node *cut = add_photo(model, "CUT.JPG");
    struct built *built = build_fat(model, (struct plan){0});
    image_wipe(built->image, 0, built->heap, NOISE);
    image_resize(built->image, node_offset(built, cut, 10000));
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "no-volume");
    cr_assert(count_files(rescue, SALVOR_CARVED) == 2 && file_like(rescue, first), "%s", describe(rescue));
    EXPECT_NUMBER(rescue->found->files.at[1]->state, SALVOR_PARTIAL);
    expect_start(rescue, rescue->found->files.at[1], cut, 9000);
}

Test(scan, a_carved_photo_with_an_unread_sector_is_partial)
{
    struct built *built = build_fat(model_new(1), (struct plan){0});
    loose_photo(built, MIB);
    /* The sector lies in the photo's padding, where no carver could notice. */
    const char *map = write_mapfile(bench_new_path("map"), built->image, MIB + SECTOR, SECTOR);
    const struct rescue *rescue = rescue_source(built->image->path, OPTIONS(TEXT("mapfile=%s", map)));
    cr_assert(rescue->found->files.count == 1, "%s", describe(rescue));
    expect_flaw(rescue->found->files.at[0], FLAW_UNREAD, SECTOR, SECTOR);
}

/* Several damaged volumes and loose photos, far enough apart to fall to different threads. */
static const struct image *busy_disk(void)
{
    struct built *fat = build_fat(rich_tree(1), (struct plan){.offset = MIB, .bits = 32});
    struct image *image = fat->image;
    const struct built *exfat = build_exfat(rich_tree(2), (struct plan){.image = image, .offset = 64 * MIB});
    const struct built *vsta =
        build_vstafs(plain_tree(3), (struct plan){.image = image, .offset = 512 * MIB});
    image_wipe(image, fat->offset, fat->heap - fat->offset - fat->table_size, ZEROS);
    wipe_node(exfat, node_in(exfat, "docs"), NOISE);
    wipe_node(vsta, vsta->model->root, ZEROS);
    for (uint64_t at = 4 * MIB; at < 500 * MIB; at *= 2)
        loose_photo(fat, at - 4 * KIB);
    return image;
}

/* All that a case says of its volumes, files and findings. */
static const char *account_of(const salvor_case *found)
{
    const char *text = "";
    EACH_OF (volume, &found->volumes)
        text = TEXT("%s%" PRIu64 " %" PRIu64 "\n", text, volume->offset, volume->length);
    EACH_OF (file, &found->files)
        text = TEXT("%s%s %d %" PRIu64 " %" PRIu64 " %s %s\n", text, file->output, file->state, file->size,
                    file_offset(file), file->type ? file->type : "", file->sha256 ? file->sha256 : "");
    EACH_OF (finding, &found->findings)
        text = TEXT("%s%d %" PRIu64 " %s\n", text, finding->code, finding->offset, finding->detail);
    return text;
}

Test(scan, the_output_is_the_same_at_any_thread_count)
{
    const char *path = busy_disk()->path;
    struct rescue *alone = rescue_source(path, OPTIONS("jobs=1"));
    EXPECT_NUMBER(salvor_volume_count(alone->found), 3);
    const struct image *rebuilt = rebuild_case(alone)->image;
    static const char *const counts[] = {"jobs=2", "jobs=7"};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct rescue *together = rescue_source(path, OPTIONS(counts[i]));
        expect_text(account_of(together->found), account_of(alone->found));
        expect_same_image(rebuild_case(together)->image, rebuilt);
    }
}

struct countdown {
    salvor_options *options;
    unsigned left;
};

static void interrupt_at_zero(void *context, const char *step, uint64_t done, uint64_t total)
{
    (void)step, (void)done, (void)total;
    struct countdown *countdown = context;
    if (!countdown->left--)
        salvor_interrupt(countdown->options);
}

Test(scan, a_scan_interrupted_anywhere_resumes_to_the_same_result)
{
    const char *path = busy_disk()->path;
    const char *unbroken = account_of(scan_source(path, NULL)->found);
    unsigned stops = 0;
    for (unsigned calls = 0;; calls = 2 * calls + 1, stops++) {
        const char *case_path = bench_new_path("case.db");
        struct countdown countdown = {OPTIONS(NULL), calls};
        salvor_options_on_progress(countdown.options, interrupt_at_zero, &countdown);
        salvor_case *found = NULL;
        enum salvor_status status = salvor_scan(path, case_path, countdown.options, &found);
        if (keep_case(found))
            break;
        cr_assert(status == SALVOR_ERROR_INTERRUPTED, "%s", salvor_error());
        ASSERT_OK(salvor_scan(path, case_path, OPTIONS("resume"), &found));
        expect_text(account_of(keep_case(found)), unbroken);
    }
    cr_expect(stops > 1);
}

Test(scan, a_stored_case_says_what_the_scan_said)
{
    const struct rescue *rescue = rescue_source(busy_disk()->path, NULL);
    salvor_case *stored = NULL;
    ASSERT_OK(salvor_open(rescue->case_path, NULL, &stored));
    expect_text(account_of(keep_case(stored)), account_of(rescue->found));
}

Test(scan, a_case_is_neither_overwritten_nor_resumed_on_another_source)
{
    const struct rescue *rescue = scan_source(photo_card()->image->path, NULL);
    const char *other = build_sl5(flat_list(1), (struct plan){0})->image->path;
    salvor_case *found = NULL;
    EXPECT_FAILURE(salvor_scan(other, rescue->case_path, NULL, &found), SALVOR_ERROR_REFUSED, "exists");
    EXPECT_FAILURE(salvor_scan(other, other, OPTIONS("force"), &found), SALVOR_ERROR_REFUSED,
                   "is the source");
    EXPECT_FAILURE(salvor_scan(other, rescue->case_path, OPTIONS("resume"), &found), SALVOR_ERROR_REFUSED,
                   "");
}
