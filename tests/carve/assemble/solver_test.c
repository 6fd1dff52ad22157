/* Photos in pieces, with ever less on record about them. */
#include "tests/support/harness.h"

TestSuite(solver, .timeout = TIMEOUT);

enum {
    CLUSTER = 4096,
    PHOTOS = 6,
};

static const struct plan small_card = {.bits = 12, .unit = CLUSTER, .units = 400};

/* Each photo has pieces of all the others between its own. The first and the last have the same colours. */
static struct model *album(uint64_t seed, struct camera camera, bool deleted)
{
    struct model *model = model_new(seed);
    for (unsigned i = 0; i < PHOTOS; i++) {
        struct node *photo = add_shot(model, TEXT("DCIM/Photo %u.jpg", i), camera);
        photo->pieces = 2 + i % 3;
        photo->shuffled = true;
        photo->deleted = deleted;
    }
    return model;
}

static struct nodes photos_of(const struct built *built)
{
    return node_in(built, "DCIM")->children;
}

static void expect_all_whole(const struct rescue *rescue, const struct built *built)
{
    struct nodes photos = photos_of(built);
    EACH_OF (photo, &photos)
        expect_whole(rescue, photo);
    EXPECT_NUMBER(rescue->found->files.count, photos.count);
}

static struct built *without_entries(uint64_t seed, struct camera camera)
{
    struct built *built = build_fat(album(seed, camera, true), small_card);
    wipe_node(built, node_in(built, "DCIM"), ZEROS);
    return built;
}

static void expect_assembled_by_signatures(uint64_t seed, struct camera camera)
{
    const struct built *built = without_entries(seed, camera);
    expect_all_whole(rescue_source(built->image->path, NULL), built);
}

Test(solver, deleted_photos_in_any_order_keep_their_names)
{
    struct built *built = build_fat(album(1, CAMERA(), true), small_card);
    const struct rescue *rescue = expect_recovery(built, "clean !content-mismatch !deleted-overwritten");
    expect_all_whole(rescue, built);
    const struct file *file = file_of(rescue, built, node_in(built, "DCIM/Photo 2.jpg"));
    EXPECT_NUMBER(file->state, SALVOR_INFERRED);
    EXPECT_NUMBER(file->runs.count, 4);
    expect_within(file->evidence, "4 pieces; the picture goes on across every joint");
}

Test(solver, a_stale_chain_counts_only_as_far_as_the_content_agrees)
{
    struct built *built = build_exfat(album(2, CAMERA(), true), (struct plan){.unit = CLUSTER, .units = 400});
    table_set(built, unit_in(built, "DCIM/Photo 1.jpg", 2), unit_in(built, "DCIM/Photo 4.jpg", 3));
    table_set(built, unit_in(built, "DCIM/Photo 2.jpg", 1), CHAIN_END);
    expect_all_whole(expect_recovery(built, "clean"), built);
}

Test(solver, live_photos_with_both_tables_lost_are_assembled_and_rebuilt)
{
    struct built *built = build_fat(album(3, CAMERA(), false), small_card);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    expect_all_whole(expect_recovery(built, "damage"), built);
}

Test(solver, signatures_are_enough)
{
    expect_assembled_by_signatures(4, CAMERA());
}

Test(solver, with_restart_markers)
{
    expect_assembled_by_signatures(5, CAMERA(.restarts = true));
}

Test(solver, with_tables_of_their_own_and_full_colour)
{
    expect_assembled_by_signatures(6, CAMERA(.own_tables = true, .full_colour = true));
}

Test(solver, progressive_photos)
{
    expect_assembled_by_signatures(7, CAMERA(.progressive = true));
}

Test(solver, no_volume_is_needed)
{
    const struct built *built = without_entries(8, CAMERA());
    uint64_t start = built->heap - 3 * SECTOR;
    const struct image *rest = image_slice(built->image, start, built->image->size - start);
    const struct rescue *rescue = rescue_source(rest->path, NULL);
    expect_findings(rescue, "no-volume");
    expect_all_whole(rescue, built);
}

Test(solver, an_older_entry_at_the_same_cluster_does_not_get_the_photo)
{
    struct model *model = album(9, CAMERA(), true);
    struct node *stale = add_file(model, "Older.jpg", 90000);
    stale->deleted = true;
    stale->modified = MODEL_EPOCH - 1000000;
    stale->fate = FATE_OPEN;
    struct built *built = build_fat(model, small_card);
    fat_set_start(node_entry(built, stale), unit_in(built, "DCIM/Photo 1.jpg", 0));
    const struct rescue *rescue = expect_recovery(built, "clean deleted-overwritten");
    cr_expect(file_of(rescue, built, stale)->state >= SALVOR_PARTIAL);
    expect_no_false_whole(rescue, model);
}

/* The twin differs only in its last rows, so its end fits as well as the true one. */
Test(solver, a_live_entry_rules_out_an_end_that_is_too_long)
{
    const struct camera camera = CAMERA();
    struct model *model = model_new(15);
    uint8_t *pixels = photo_draw(&model->dice, camera, MODEL_EPOCH);
    struct buffer own = photo_encode(pixels, camera, MODEL_EPOCH);
    const size_t row = 3 * (size_t)camera.width;
    for (size_t i = row * (camera.height - 12); i < row * camera.height; i += 5)
        pixels[i] ^= 0x18;
    struct buffer twin = photo_encode(pixels, camera, MODEL_EPOCH);
    struct node *photo = add_bytes(model, "Photo.jpg", own.at, own.count);
    struct node *between = add_file(model, "Between.bin", 16 * CLUSTER);
    photo->pieces = 3;
    between->pieces = 2;
    between->deleted = true;
    struct built *built = build_fat(model, small_card);
    size_t last = photo->units.count - 1;
    while (photo->units.at[last - 1] + 1 == photo->units.at[last])
        last--;
    cr_assert(twin.count > own.count && memcmp(twin.at, own.at, last * CLUSTER) == 0);
    memcpy(built->image->at + unit_offset(built, photo->units.at[last - 1] + 1), twin.at + last * CLUSTER,
           twin.count - last * CLUSTER);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_text(expect_whole(rescue, photo)->name, "Photo.jpg");
    expect_no_false_whole(rescue, model);
}

Test(solver, a_hopeless_photo_keeps_a_good_prefix_and_costs_no_other)
{
    struct built *built = without_entries(10, CAMERA());
    const struct node *hurt = node_in(built, "DCIM/Photo 2.jpg");
    size_t kept = (hurt->units.count - 2) * CLUSTER;
    image_wipe(built->image, node_offset(built, hurt, kept), CLUSTER, NOISE);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_no_false_whole(rescue, built->model);
    struct nodes photos = photos_of(built);
    EACH_OF (photo, &photos)
        if (photo != hurt)
            expect_whole(rescue, photo);
    cr_assert(rescue->found->files.count == PHOTOS, "%s", describe(rescue));
    EACH_OF (file, &rescue->found->files) {
        if (file_offset(file) != node_offset(built, hurt, 0))
            continue;
        cr_expect(file->content == SALVOR_BROKEN && file->state == SALVOR_PARTIAL);
        expect_start(rescue, file, hurt, kept);
    }
}

/* A chunk that only its checksum can judge may go on in any block, and those after that. */
Test(solver, a_search_that_uses_up_its_budget_says_so)
{
    static const char head[] = "\x89PNG\r\n\x1A\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\10\0\0\0\0\x3A\x7E\x9B\x55"
                               "\0\0\0\12IDAT\x78\x9C\x63\x60\0\0\0\2\0\1\x48\xAF\xA4\x71"
                               "\0\4\0\0prIv";
    struct model *model = model_new(11);
    struct node *hopeless = add_file(model, "Hopeless.png", 3 * MIB);
    memcpy(hopeless->content, head, sizeof head - 1);
    struct node *photo = add_shot(model, "Photo.jpg", CAMERA());
    photo->pieces = 2;
    hopeless->deleted = photo->deleted = true;
    const struct built *built = build_fat(model, (struct plan){.bits = 12, .unit = CLUSTER, .units = 1000});
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "clean search-abandoned");
    EXPECT_NUMBER(finding_of(rescue, "search-abandoned")->offset, node_offset(built, hopeless, 0));
    EXPECT_NUMBER(file_of(rescue, built, hopeless)->content, SALVOR_BROKEN);
    expect_whole(rescue, photo);
}

static const char *listing(const struct rescue *rescue)
{
    const char *text = "";
    EACH_OF (file, &rescue->found->files) {
        text = TEXT("%s\n%s %d %d", text, file->output, file->state, file->content);
        EACH (run, &file->runs)
            text = TEXT("%s %" PRIu64 "+%" PRIu64, text, run->offset, run->length);
    }
    return text;
}

Test(solver, the_result_is_the_same_on_any_number_of_threads)
{
    struct built *built = without_entries(12, CAMERA());
    image_wipe(built->image, unit_offset(built, unit_in(built, "DCIM/Photo 0.jpg", 9)), CLUSTER, NOISE);
    image_wipe(built->image, unit_offset(built, unit_in(built, "DCIM/Photo 5.jpg", 9)), CLUSTER, ZEROS);
    const struct rescue *alone = rescue_source(built->image->path, OPTIONS("jobs=1"));
    expect_whole(alone, node_in(built, "DCIM/Photo 2.jpg"));
    expect_text(listing(scan_source(built->image->path, OPTIONS("jobs=4"))), listing(alone));
}

/* Counts the searches that have been made, and stops the scan when a round begins after some. */
struct watch {
    salvor_options *options;
    bool stops;
    unsigned searches;
};

static void watch_searches(void *context, const char *step, uint64_t done, uint64_t total)
{
    (void)total;
    struct watch *watch = context;
    if (strcmp(step, "assembling") != 0)
        return;
    watch->searches += done > 0;
    if (watch->stops && watch->searches && !done)
        salvor_interrupt(watch->options);
}

static enum salvor_status scan_watched(const struct built *built, struct watch *watch, struct rescue *rescue)
{
    salvor_options_on_progress(watch->options, watch_searches, watch);
    enum salvor_status status =
        salvor_scan(built->image->path, rescue->case_path, watch->options, &rescue->found);
    keep_case(rescue->found);
    return status;
}

Test(solver, a_resumed_scan_repeats_no_search_and_has_the_same_result)
{
    struct built *built = without_entries(14, CAMERA());
    image_wipe(built->image, unit_offset(built, unit_in(built, "DCIM/Photo 0.jpg", 9)), CLUSTER, NOISE);
    struct watch unbroken = {OPTIONS(NULL)};
    struct rescue expected = {.case_path = bench_new_path("case.db")};
    ASSERT_OK(scan_watched(built, &unbroken, &expected));

    struct watch before = {OPTIONS(NULL), .stops = true};
    struct watch after = {OPTIONS("resume")};
    struct rescue rescue = {.case_path = bench_new_path("case.db")};
    EXPECT_NUMBER(scan_watched(built, &before, &rescue), SALVOR_ERROR_INTERRUPTED);
    ASSERT_OK(scan_watched(built, &after, &rescue));
    EXPECT_NUMBER(before.searches, PHOTOS);
    cr_expect(after.searches > 0);
    EXPECT_NUMBER(before.searches + after.searches, unbroken.searches);
    expect_text(listing(&rescue), listing(&expected));
}

Test(solver, a_quick_scan_stays_with_the_first_guess)
{
    struct model *model = album(13, CAMERA(), true);
    node_at(model, "DCIM/Photo 0.jpg")->pieces = 1;
    struct built *built = build_fat(model, small_card);
    const struct rescue *rescue = rescue_source(built->image->path, OPTIONS("quick"));
    const struct file *plain = file_like(rescue, node_in(built, "DCIM/Photo 0.jpg"));
    cr_expect(plain && plain->state == SALVOR_INFERRED);
    cr_expect(!file_like(rescue, node_in(built, "DCIM/Photo 2.jpg")));
    EACH_OF (file, &rescue->found->files)
        EXPECT_NUMBER(file->content, SALVOR_UNCHECKED);
}
