/* Files whose content cannot lead a search, among others that are put together. */
#include "tests/support/harness.h"

TestSuite(guess, .timeout = TIMEOUT);

enum {
    CLUSTER = 4096,
};

static const struct plan small_card = {.bits = 12, .unit = CLUSTER, .units = 400};

/* The pieces of a photo and of a file of noise take turns. */
static struct model *photo_and_notes(uint64_t seed, bool deleted)
{
    struct model *model = model_new(seed);
    struct node *files[] = {add_shot(model, "DCIM/Photo.jpg", CAMERA()),
                            add_file(model, "DCIM/Notes.bin", 12 * CLUSTER - 100)};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        files[i]->pieces = 3;
        files[i]->deleted = deleted;
    }
    return model;
}

static void expect_notes_only_after_a_search(struct built *built, const char *codes)
{
    const struct node *notes = node_in(built, "DCIM/Notes.bin");
    cr_assert(!file_like(rescue_source(built->image->path, OPTIONS("quick")), notes));
    const struct file *file = file_of(expect_recovery(built, codes), built, notes);
    EXPECT_NUMBER(file->state, SALVOR_INFERRED);
    EXPECT_NUMBER(file->content, SALVOR_UNCHECKED);
    EXPECT_NUMBER(file->runs.count, 3);
    expect_within(file->evidence, "stepping over");
}

Test(guess, a_deleted_file_gets_the_blocks_that_a_photo_turns_out_not_to_have)
{
    expect_notes_only_after_a_search(build_fat(photo_and_notes(1, true), small_card), "clean");
}

Test(guess, so_does_a_live_one_whose_chain_is_lost)
{
    struct built *built = build_fat(photo_and_notes(2, false), small_card);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    expect_notes_only_after_a_search(built, "chain-broken");
}

Test(guess, a_broken_chain_takes_in_the_strays_that_fit)
{
    struct model *model = model_new(3);
    add_file(model, "Broken.bin", 9 * CLUSTER)->pieces = 3;
    add_file(model, "Between.bin", 6 * CLUSTER)->pieces = 3;
    struct built *built = build_fat(model, small_card);
    const struct node *broken = node_in(built, "Broken.bin");
    size_t joints = 0;
    for (size_t i = 1; i < broken->units.count; i++) {
        if (broken->units.at[i] == broken->units.at[i - 1] + 1)
            continue;
        table_set(built, broken->units.at[i - 1], 1);
        joints++;
    }
    EXPECT_NUMBER(joints, 2);
    const struct rescue *rescue = expect_recovery(built, "chain-broken !orphan-found");
    EXPECT_NUMBER(rescue->found->files.count, 2);
}

Test(guess, space_in_use_without_entries_is_cut_where_files_begin_and_end)
{
    struct model *model = model_new(4);
    const struct node *first = add_shot(model, "DCIM/First.jpg", CAMERA());
    const struct node *notes = add_file(model, "DCIM/Notes.bin", 3 * CLUSTER);
    const struct node *second = add_shot(model, "DCIM/Second.jpg", CAMERA());
    struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
    wipe_node(built, node_in(built, "DCIM"), ZEROS);
    lose_names_in(node_in(built, "DCIM"));
    const struct rescue *rescue = expect_recovery(built, "orphan-found");
    EXPECT_NUMBER(rescue->found->files.count, 3);
    expect_text(expect_whole(rescue, first)->name, TEXT("run-%" PRIu32 ".jpg", first->units.at[0]));
    expect_text(expect_whole(rescue, second)->name, TEXT("run-%" PRIu32 ".jpg", second->units.at[0]));
    expect_text(file_like(rescue, notes)->name, TEXT("run-%" PRIu32 ".bin", notes->units.at[0]));
}

Test(guess, a_deleted_file_keeps_clusters_that_the_bitmap_never_let_go)
{
    struct model *model = model_new(5);
    struct node *gone = add_file(model, "Gone.bin", 3 * CLUSTER);
    gone->deleted = true;
    struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
    EACH_OF (cluster, &gone->units)
        exfat_mark(built, cluster, true);
    const struct rescue *rescue = expect_recovery(built, "free-space-wrong !orphan-found");
    expect_within(finding_of(rescue, "free-space-wrong")->detail, "3 of its clusters");
}
