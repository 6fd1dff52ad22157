/* FAT-SL: images from ordinary folders, and renumbering. */
#include <unistd.h>

#include "tests/support/slots.h"

static struct store *store;

static void make_store(void)
{
    store = store_new(1, (struct store_plan){.objects = 30, .packed = true});
}

TestSuite(reslot, .init = make_store, .timeout = TIMEOUT);

static struct rescue *from_folder(const char *path, salvor_options *options)
{
    /* The times are those of the copy, and stand for no claim here. */
    struct built *built = NEW(&bench, struct built);
    *built = (struct built){.model = store->model, .format = "fat-sl", .unit = 1};
    struct rescue *rescue = rescue_source(path, options);
    expect_volumes(rescue, VOLUMES(built));
    expect_files(rescue, built);
    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_volumes(rebuilt, VOLUMES(built));
    expect_files(rebuilt, built);
    expect_slotted(rebuilt);
    expect_fsck_accepts(&(struct built){.model = store->model, .bits = 16}, rebuilt->image);
    return rescue;
}

static const char *copy(void)
{
    return store_copy_to(store, bench_new_path("copy"));
}

Test(reslot, a_folder_or_its_slvol_becomes_an_image_that_fits)
{
    const char *top = copy();
    const struct image *image = from_folder(top, NULL)->rebuilt->image;
    cr_expect(image->size <= 16 * MIB);
    expect_same_image(from_folder(TEXT("%s/slvol", top), NULL)->rebuilt->image, image);
}

Test(reslot, the_image_has_the_size_that_was_asked_for)
{
    static const uint64_t sizes[] = {1440 * KIB, 64 * MIB, 3 * GIB};
    const char *top = copy();
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        EXPECT_NUMBER(from_folder(top, OPTIONS(TEXT("size=%" PRIu64, sizes[i])))->rebuilt->image->size,
                      sizes[i]);
}

Test(reslot, a_size_that_is_too_small_is_refused)
{
    const struct rescue *rescue = scan_source(copy(), NULL);
    cr_expect(salvor_rebuild(rescue->found, bench_path("new.img"), OPTIONS("size=32K")) ==
                  SALVOR_ERROR_NO_ROOM,
              "%s", salvor_error());
    cr_expect(!path_exists(bench_path("new.img")));
}

Test(reslot, a_messy_folder_loses_nothing_and_leads_nowhere_else)
{
    static const char *const extras[] = {"slvol/.DS_Store", "slvol/old/notes.txt", "slvol/#0002000.011"};
    for (size_t i = 0; i < COUNT_OF(extras); i++)
        add_file(store->model, extras[i], 500)->fate = FATE_MOVED;
    add_file(store->model, "Read me first.txt", 500);
    add_file(store->model, "slvol/what?.txt", 500)->fate = FATE_NAMELESS;
    const char *top = copy();
    REQUIRE(symlink(write_text(bench_path("outside"), "not part of the copy"), TEXT("%s/slvol/link", top)) ==
            0);
    const struct rescue *rescue = from_folder(top, NULL);
    expect_findings(rescue, "slot-foreign slot-out-of-range folder-entry-skipped");
    cr_expect(!memmem(rescue->rebuilt->image->at, rescue->rebuilt->image->size, "not part of", 11));
}

Test(reslot, a_folder_that_has_changed_is_refused)
{
    const char *top = copy();
    const struct rescue *rescue = scan_source(top, NULL);
    write_text(TEXT("%s/slvol/new", top), "");
    EXPECT_FAILURE(salvor_rebuild(rescue->found, bench_path("new.img"), NULL), SALVOR_ERROR_REFUSED,
                   "changed");
}

Test(reslot, with_no_room_it_says_how_much_is_missing_and_changes_nothing)
{
    store = store_new(2, (struct store_plan){.objects = 8, .slots = 20000});
    store_shuffle(store);
    const struct image *image = build_fat(store->model, (struct plan){.bits = 12, .units = 100})->image;
    const struct image *before = image_copy(image);
    const struct rescue *rescue = scan_source(image->path, NULL);
    EXPECT_FAILURE(salvor_rebuild_in_place(rescue->found, bench_path("undo"), NULL), SALVOR_ERROR_NO_ROOM,
                   "more");
    cr_expect(!path_exists(bench_path("undo")));
    expect_same_image(image, before);
}

Test(reslot, renumbering_names_files_after_their_places_and_mends_every_reference)
{
    store_shuffle(store);
    struct built *built = build_fat(store->model, (struct plan){0});
    struct rescue *rescue = scan_source(built->image->path, OPTIONS("renumber"));
    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_within(rescue->notices, "layer");
    for (size_t i = 0; i < store->slvol->children.count; i++) {
        struct node *file = store->slvol->children.at[i];
        const char *name = TEXT("%.8s%s", slot_name(i + 2, 0, 0), file->name + 8);
        if (strcmp(name, file->name) != 0) {
            expect_within(rescue->notices, file->name);
            expect_within(rescue->notices, name);
        }
        file->name = name;
    }
    EACH_OF (object, &store->objects)
        object->name = object->stored->name;
    store->info->fate = FATE_OPEN;
    expect_files(rebuilt, built);
    expect_slotted(rebuilt);
    expect_fsck_accepts(built, rebuilt->image);
    expect_within(info_text(rebuilt), TEXT("E %s main\n", slot_digits(slot_of(store->objects.at[0]))));
    expect_within(info_text(rebuilt), TEXT("P %s\n", slot_digits(slot_of(store->index))));
}

Test(reslot, a_full_folder_of_shuffled_objects_goes_back_in_order)
{
    store = store_new(2, (struct store_plan){.objects = 65000, .slots = 65536, .largest = 3, .packed = true});
    store_shuffle(store);
    const struct built *built = build_fat(store->model, (struct plan){.units = 40000});
    salvor_case *found = NULL;
    ASSERT_OK(salvor_check(built->image->path, NULL, &found));
    ASSERT_OK(salvor_rebuild(keep_case(found), bench_path("new.img"), NULL));
    struct rescue rebuilt = {.image = image_open(bench_path("new.img"))};
    ASSERT_OK(salvor_check(rebuilt.image->path, NULL, &rebuilt.found));
    keep_case(rebuilt.found);
    expect_findings(&rebuilt, "clean");
    expect_slotted(&rebuilt);
    expect_files(&rebuilt, built);
}
