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

/* The first guess for the photo runs straight through the notes. */
static struct model *photo_around_notes(uint64_t seed, const char *path)
{
    struct model *model = model_new(seed);
    add_shot(model, "DCIM/Photo.jpg", CAMERA())->pieces = 2;
    add_file(model, path, 3 * CLUSTER);
    return model;
}

Test(guess, a_deleted_file_that_the_first_guess_has_buried_comes_back)
{
    struct model *model = photo_around_notes(6, "DCIM/Notes.bin");
    struct node *notes = node_at(model, "DCIM/Notes.bin");
    notes->deleted = true;
    struct built *built = build_fat(model, small_card);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    const struct rescue *quick = rescue_source(built->image->path, OPTIONS("quick"));
    expect_flaw(file_like(quick, notes), FLAW_SHARED, 0, notes->size);
    EXPECT_NUMBER(file_of(expect_recovery(built, "chain-broken"), built, notes)->state, SALVOR_INFERRED);
}

Test(guess, space_in_use_that_the_search_gives_back_is_relinked)
{
    for (int is_photo = 0; is_photo <= 1; is_photo++) {
        struct model *model = photo_around_notes(7, "Other/Notes.bin");
        struct node *notes = node_at(model, "Other/Notes.bin");
        if (is_photo) {
            const struct node *other = add_photo(model_new(8), "Photo.jpg");
            node_set_content(notes, other->content, other->size);
        }
        struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
        EACH_OF (cluster, &node_in(built, "DCIM/Photo.jpg")->units)
            table_set(built, cluster, 0);
        wipe_node(built, node_in(built, "Other"), ZEROS);
        lose_names_in(node_in(built, "Other"));
        const struct rescue *rescue = expect_recovery(built, "chain-broken orphan-found");
        EXPECT_NUMBER(rescue->found->files.count, 2);
        cr_expect(file_like(rescue, notes)->linked);
    }
}

Test(guess, a_chain_of_the_missing_length_yields_to_the_content)
{
    struct model *model = model_new(9);
    struct node *photo = add_shot(model, "Photo.jpg", CAMERA());
    size_t missing = divide_up(photo->size, CLUSTER) - 3;
    struct node *unlisted = add_file(model, "Unlisted.bin", missing * CLUSTER);
    unlisted->fate = FATE_NAMELESS;
    struct built *built = build_fat(model, small_card);
    table_set(built, photo->units.at[2], CHAIN_END);
    table_set(built, photo->units.at[5], 0);
    EACH_OF (entry, &unlisted->entries)
        built->image->at[entry] = 0xE5;
    fat_set_start(node_entry(built, unlisted), 0);
    const struct rescue *rescue = expect_recovery(built, "chain-broken orphan-found");
    EXPECT_NUMBER(file_of(rescue, built, photo)->content, SALVOR_WHOLE);
}

Test(guess, the_unknown_rest_of_a_broken_photo_displaces_no_other_file)
{
    struct model *model = model_new(10);
    struct node *photo = add_shot(model, "Photo.jpg", CAMERA());
    photo->pieces = 3;
    photo->fate = FATE_OPEN;
    add_file(model, "First.bin", 2 * CLUSTER);
    struct node *second = add_file(model, "Second.bin", 4 * CLUSTER);
    second->pieces = 2;
    struct built *built = build_fat(model, small_card);
    for (size_t i = photo->units.count - 1; i >= photo->units.count * 2 / 3; i--)
        image_wipe(built->image, unit_offset(built, photo->units.at[i]), CLUSTER, NOISE);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    cr_assert(file_of(rescue, built, photo)->runs.count > 1);
    EXPECT_NUMBER(file_of(rescue, built, photo)->content, SALVOR_BROKEN);
    cr_expect(file_like(rescue, second) && file_like(rescue, second)->state == SALVOR_INFERRED, "%s",
              describe(rescue));
}

Test(guess, the_trailer_of_a_photo_is_not_listed_again)
{
    struct model *model = model_new(12);
    struct node *photo = add_shot(model, "DCIM/Photo.jpg", CAMERA());
    struct node *padded = model_node(model, "", photo->size + 200 * KIB);
    memcpy(padded->content, photo->content, photo->size);
    node_set_content(photo, padded->content, padded->size);
    add_file(model, "Lost/Gone.bin", 0);
    add_file(model, "Last.bin", CLUSTER);
    struct built *built = build_fat(model, small_card);
    wipe_node(built, node_in(built, "Lost"), ZEROS);
    image_wipe(built->image, built->table, built->tables * built->table_size, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "folder-lost");
    cr_expect(file_like(rescue, photo));
    EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 0);
}

Test(guess, a_stale_chain_that_starts_within_another_orphan_is_rebuilt_in_full)
{
    struct model *model = model_new(11);
    const struct node *photo = add_shot(model, "DCIM/Photo.jpg", CAMERA());
    const struct node *notes = add_file(model, "DCIM/Notes.bin", CLUSTER);
    struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
    wipe_node(built, node_in(built, "DCIM"), ZEROS);
    table_set(built, *LAST(&photo->units), notes->units.at[0]);
    table_set(built, notes->units.at[0], CHAIN_END);
    struct rescue *rescue = rescue_source(built->image->path, NULL);
    const struct rescue *rebuilt = rebuild_case(rescue);
    expect_whole(rescue, photo);
    const struct file *chain =
        file_at(rebuilt, TEXT("vol1/files/lost+found/chain-%" PRIu32 ".bin", *LAST(&photo->units)));
    cr_assert(chain, "%s", describe(rebuilt));
    EXPECT_NUMBER(chain->size, 2 * CLUSTER);
}
