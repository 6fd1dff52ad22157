/* FAT-SL: what copying does to a store, and what an index cannot vouch for. */
#include <sys/stat.h>
#include <unistd.h>

#include "lib/formats/fatsl.h"
#include "tests/support/slots.h"

static struct store *store;
static const char *top;

static void copy_store(void)
{
    store = store_new(1, (struct store_plan){.objects = 40, .largest = 3000, .packed = true});
    top = store_copy_to(store, bench_new_path("copy"));
}

TestSuite(fatsl_copies, .init = copy_store, .timeout = TIMEOUT);

static const char *path_of(const struct node *node)
{
    return TEXT("%s/slvol/%s", top, node->name);
}

static const struct file *object_in(const struct rescue *rescue, const struct node *object)
{
    return file_at(rescue, TEXT("vol1/objects/%s", object->name));
}

static bool is_right(const struct rescue *rescue, const struct node *object)
{
    const struct file *file = object_in(rescue, object);
    return file && file->size == object->size &&
           (!object->size || memcmp(bytes_of(rescue, file).at, object->content, object->size) == 0);
}

/* Every object must be in its slot in the new image, and the entry point with them. */
static struct rescue *expect_read_as_meant(const char *path, const char *codes)
{
    struct rescue *rescue = rescue_source(path, NULL);
    expect_findings(rescue, codes);
    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_slotted(rebuilt);
    EACH_OF (object, &store->objects)
        cr_expect(is_right(rebuilt, object), "%s %s", object->name, round_label);
    expect_within(info_text(rebuilt), TEXT("\nE %s ", slot_digits(slot_of(store->objects.at[0]))));
    EXPECT_NUMBER(salvor_unsettled_slot_count(rescue->found), 0);
    return rescue;
}

static void expect_no_lie(const struct rescue *rescue)
{
    EACH_OF (object, &store->objects)
        cr_expect(is_right(rescue, object) || object_in(rescue, object)->state != SALVOR_INTACT, "%s %s",
                  object->name, round_label);
}

static const char *told(const struct rescue *rescue)
{
    const char *path = bench_new_path("told");
    ASSERT_OK(salvor_report_to_file(rescue->found, "slots", path, NULL));
    return (const char *)read_file(path).at;
}

Test(fatsl_copies, mangled_names_are_read_as_they_were_meant)
{
    static const char *const forms[][3] = {{"%23", "", ""},   {"%2523", "", ""},    {"_", "", ""},
                                           {"#", " (1)", ""}, {"#", " copy 2", ""}, {"#", " - Copy", ""},
                                           {"#", "", ".1"},   {"%23", "(2)", ""}};
    for (size_t i = 0; i < store->slvol->children.count; i++) {
        const struct node *file = store->slvol->children.at[i];
        const char *const *form = forms[i % COUNT_OF(forms)];
        REQUIRE(rename(path_of(file), TEXT("%s/slvol/%s%.7s%s%s%s", top, form[0], file->name + 1, form[1],
                                           file->name + 8, form[2])) == 0);
    }
    expect_within(told(expect_read_as_meant(top, "slot-name-form !slot-foreign")), "given their plain names");
}

Test(fatsl_copies, a_cameras_names_are_no_slot_names)
{
    struct fatsl_name name;
    cr_expect(!fatsl_read_name("_DSC0123.JPG", true, &name));
    cr_expect(!fatsl_read_name("_0001234.JPG", false, &name));
    cr_expect(!fatsl_read_name("._#0000012.011", true, &name));
    cr_expect(!fatsl_read_name("#0000012.011.bak", true, &name));
}

Test(fatsl_copies, of_twins_the_one_with_the_bytes_stays)
{
    const struct node *file = store->ends;
    REQUIRE(rename(path_of(file), TEXT("%s/slvol/%.8s (1)%s", top, file->name, file->name + 8)) == 0);
    write_text(path_of(file), "");
    expect_within(told(expect_read_as_meant(top, "slot-twin !slot-conflict")), "To lost+found");
}

Test(fatsl_copies, the_info_is_found_among_the_slot_files_and_under_a_mangled_name)
{
    REQUIRE(rename(TEXT("%s/@slinfo.txt", top), TEXT("%s/slvol/@slinfo.txt", top)) == 0);
    expect_read_as_meant(TEXT("%s/slvol", top), "slinfo-misplaced !slinfo-missing");
    REQUIRE(rename(TEXT("%s/slvol/@slinfo.txt", top), TEXT("%s/%%40slinfo (1).txt", top)) == 0);
    expect_read_as_meant(TEXT("%s/slvol", top), "slinfo-misplaced !slinfo-missing");
    REQUIRE(unlink(TEXT("%s/%%40slinfo (1).txt", top)) == 0);
    struct rescue *rescue = rescue_source(top, NULL);
    rebuild_case(rescue);
    expect_within(rescue->notices, "made up");
    write_text(TEXT("%s/@slinfo.txt", top), "");
    rescue = rescue_source(top, NULL);
    rebuild_case(rescue);
    expect_within(rescue->notices, "is empty");
}

Test(fatsl_copies, the_folder_is_found_deeper_under_another_name_and_through_a_link)
{
    const char *above = bench_path("above");
    REQUIRE(mkdir(above, 0777) == 0 && rename(top, TEXT("%s/card", above)) == 0);
    REQUIRE(rename(TEXT("%s/card/slvol", above), TEXT("%s/card/slvol 2", above)) == 0);
    REQUIRE(symlink(above, bench_path("link")) == 0);
    expect_read_as_meant(bench_path("link"), "clean");
    store_copy_to(store, TEXT("%s/other", above));
    salvor_case *found = NULL;
    EXPECT_FAILURE(salvor_check(above, NULL, &found), SALVOR_ERROR_INPUT, "name the folder that you mean");
}

Test(fatsl_copies, a_slvol_deeper_in_a_card_is_no_damage_and_its_place_is_named)
{
    struct model *model = model_new(1);
    add_file(model, "backup/slvol/#0000002.011", 700);
    const struct rescue *rescue = expect_recovery(build_fat(model, (struct plan){0}), "clean");
    EXPECT_FAILURE(salvor_expect_slots(rescue->found), SALVOR_ERROR_INPUT, "vol1/files/backup/slvol");
}

Test(fatsl_copies, dropped_empty_files_come_back_from_their_ends)
{
    size_t dropped = 0;
    EACH_OF (file, &store->slvol->children)
        dropped += !file->size && unlink(path_of(file)) == 0;
    REQUIRE(dropped > 1);
    struct rescue *rescue = rescue_source(top, NULL);
    cr_expect(salvor_unsettled_slot_count(rescue->found) > 0);
    const struct rescue *rebuilt = rebuild_case(rescue);
    EACH_OF (object, &store->objects)
        cr_expect(!object->size || file_like(rebuilt, object), "%s", object->name);
}

Test(fatsl_copies, a_missing_file_is_named_as_lost_by_the_index_or_by_the_bitmap)
{
    for (int has_end = 0; has_end <= 1; has_end++) {
        copy_store();
        struct node *object = store->objects.at[0];
        if (!has_end) {
            memset(store_end_record(store, object), 0, 16);
            write_file(path_of(store->index), store->index->content, store->index->size);
        }
        REQUIRE(object->stored->size && unlink(path_of(object)) == 0);
        struct rescue *rescue = rescue_source(top, NULL);
        EXPECT_NUMBER(file_at(rescue, TEXT("vol1/objects/%.8s", object->name))->state, SALVOR_LOST);
        expect_within(told(rescue), has_end ? "is in the index" : "is in the bitmap");
        rebuild_case(rescue);
    }
}

Test(fatsl_copies, a_file_of_class_0_holds_no_slot_and_no_object)
{
    for (unsigned slot = 2; slot < 60; slot++) {
        bool taken = false;
        EACH_OF (file, &store->slvol->children)
            taken |= slot_of(file) == slot;
        if (!taken)
            write_text(TEXT("%s/slvol/%s", top, slot_name(slot, 0, 0)), "");
    }
    const salvor_case *found = expect_read_as_meant(top, "clean")->found;
    EACH_OF (file, &found->files)
        cr_expect(file->kind != KIND_OBJECT || !strstr(file->name, ".000"));
}

Test(fatsl_copies, an_index_that_is_cut_anywhere_vouches_for_no_wrong_object)
{
    static const size_t sizes[] = {0, 3, 4, 100, 256, 512};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        set_round("%zu bytes", sizes[i]);
        write_file(path_of(store->index), store->index->content, sizes[i]);
        struct rescue *rescue = rescue_source(top, NULL);
        expect_no_lie(rescue);
        expect_within(told(rescue), "Incomplete");
        rebuild_case(rescue);
    }
}

Test(fatsl_copies, a_count_of_0_is_either_wrong_or_leaves_stale_ends_out)
{
    store_le32(store->index->content + 4, 0);
    write_file(path_of(store->index), store->index->content, store->index->size);
    expect_read_as_meant(top, "end-index-damaged");
    EACH_OF (object, &store->objects)
        write_file(path_of(object), object->content, object->size);
    expect_read_as_meant(top, "clean");
}

Test(fatsl_copies, a_count_of_0_loses_no_end_where_no_p_line_names_the_index)
{
    store_le32(store->index->content + 4, 0);
    write_file(path_of(store->index), store->index->content, store->index->size);
    write_text(TEXT("%s/@slinfo.txt", top),
               TEXT("T 1 objects\nE %s main\n", slot_digits(slot_of(store->objects.at[0]))));
    expect_read_as_meant(top, "end-index-damaged slinfo-index-wrong");
}

Test(fatsl_copies, a_disabled_index_with_no_entries_vouches_for_no_wrong_object)
{
    store_le32(store->index->content + 4, 0);
    write_file(path_of(store->index), store->index->content, 256);
    struct rescue *rescue = rescue_source(top, NULL);
    expect_findings(rescue, "end-index-damaged");
    expect_no_lie(rescue);
    expect_within(told(rescue), "Incomplete");
    rebuild_case(rescue);
}

/* An object with bytes both in its file and in its end. */
static const struct node *split_object(void)
{
    EACH_OF (object, &store->objects)
        if (object->stored->size && object->stored->size < object->size)
            return object;
    cr_assert_fail("no object is split");
    return NULL;
}

Test(fatsl_copies, a_file_that_stops_inside_a_block_before_its_end_is_in_doubt)
{
    REQUIRE(truncate(path_of(split_object()), 77) == 0);
    const struct rescue *rescue = rescue_source(top, NULL);
    expect_no_lie(rescue);
    expect_within(told(rescue), TEXT("In doubt: '%s'", split_object()->name));
}

Test(fatsl_copies, the_winner_of_two_files_that_differ_is_a_guess)
{
    const struct node *object = split_object();
    write_text(TEXT("%s/slvol/%.8s (1)%s", top, object->name, object->name + 8), "another version");
    const struct rescue *rescue = rescue_source(top, NULL);
    EXPECT_NUMBER(object_in(rescue, object)->state, SALVOR_INFERRED);
    EXPECT_NUMBER(salvor_unsettled_slot_count(rescue->found), 1);
}

Test(fatsl_copies, an_empty_file_of_another_class_is_no_twin)
{
    write_text(TEXT("%s/slvol/%.8s.VV1", top, split_object()->name), "");
    expect_findings(rescue_source(top, NULL), "slot-conflict !slot-twin");
}

Test(fatsl_copies, a_name_that_cannot_be_read_still_shows_which_slot_is_lost)
{
    store = store_new(1, (struct store_plan){.objects = 10, .largest = 3000});
    top = store_copy_to(store, bench_new_path("copy"));
    const struct node *object = store->objects.at[3];
    REQUIRE(rename(path_of(object), TEXT("%s/slvol/Copy of %s", top, object->name)) == 0);
    struct rescue *rescue = rescue_source(top, NULL);
    expect_findings(rescue, "slot-foreign slot-lost");
    EXPECT_NUMBER(file_at(rescue, TEXT("vol1/objects/%.8s", object->name))->state, SALVOR_LOST);
    rebuild_case(rescue);
}

Test(fatsl_copies, a_class_and_layer_that_spell_an_extension_promise_no_content)
{
    store = store_new(1, (struct store_plan){.objects = 10, .largest = 3000});
    top = store_copy_to(store, bench_new_path("copy"));
    write_text(TEXT("%s/slvol/#00001VV.MP3", top),
               "These bytes are an object of class MP in layer 3, and no music.");
    struct rescue *rescue = rescue_source(top, NULL);
    EXPECT_NUMBER(file_at(rescue, "vol1/objects/#00001VV.MP3")->state, SALVOR_INTACT);
    expect_findings(rescue, "!content-broken");
}

Test(fatsl_copies, the_view_and_the_report_list_each_file_in_the_wrong_slot)
{
    store_shuffle(store);
    const struct rescue *rescue = scan_source(build_fat(store->model, (struct plan){0})->image->path, NULL);
    const struct node *last = *LAST(&store->slvol->children);
    size_t position = store->slvol->children.count + 1;
    expect_text(query_case(rescue->case_path,
                           "SELECT name, slot, position FROM slot_mismatches ORDER BY position DESC LIMIT 1"),
                TEXT("%s|%u|%zu\n", last->name, slot_of(last), position));
    ASSERT_OK(salvor_report_to_file(rescue->found, "yaml", bench_path("report"), NULL));
    expect_within((const char *)read_file(bench_path("report")).at,
                  TEXT("name: \"%s\", slot: %u, position: %zu}", last->name, slot_of(last), position));
}
