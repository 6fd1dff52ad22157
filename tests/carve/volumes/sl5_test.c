#include "tests/support/harness.h"
#include "tests/support/stock.h"

enum {
    TYPE = 48,
    FIRST = 50,
    LAST_SECTOR = 52,
    STEP = 54,
    SECONDARY = 56,
};

static struct built *built;
static const struct image *healthy;

static void make_from(struct model *model, bool k2)
{
    built = build_sl5(model, (struct plan){.native = k2});
    healthy = image_copy(built->image);
}

TestSuite(sl5, .timeout = TIMEOUT);

/* Runs the body on a fresh volume of each dialect. */
#define EACH_DIALECT(k2) for (int k2 = 0; k2 <= 1 && (make_from(flat_list(1), k2), true); k2++)

static uint8_t *label(bool k2)
{
    return built->image->at + built->table + (k2 ? 64 : 0);
}

static void lose_vtoc_sector(size_t index, enum filler filler)
{
    uint64_t start = built->table + index * SECTOR;
    EACH_OF (node, &built->model->root->children)
        if (node->entries.at[0] - start < SECTOR)
            node->fate = MAX(node->fate, *node->name == '$' ? FATE_OPEN : FATE_INSIDE);
    image_wipe(built->image, start, SECTOR, filler);
}

Test(sl5, both_dialects_are_clean)
{
    EACH_DIALECT(k2)
    {
        const struct rescue *rescue = expect_recovery(built, "clean");
        expect_text(rescue->found->volumes.at[1]->label, "Work");
        EXPECT_NUMBER(count_files(rescue, SALVOR_ORPHAN), 0);
    }
}

Test(sl5, secondary_extents_follow_the_primary)
{
    struct model *model = model_new(1);
    for (unsigned pieces = 1; pieces <= 5; pieces++)
        add_file(model, TEXT("in %u pieces", pieces), 9000)->pieces = pieces;
    add_file(model, TEXT("%047d", 47), 100);
    add_file(model, "Été 写真", 100);
    expect_recovery(build_sl5(model, (struct plan){0}), "clean");
}

Test(sl5, a_k2_label_may_hold_anything_and_the_card_older_data)
{
    make_from(flat_list(1), true);
    image_wipe(built->image, built->table + 64 + FIRST, 14, NOISE);
    image_wipe(built->image, built->length / 2, built->length / 2, NOISE);
    EXPECT_NUMBER(count_files(expect_recovery(built, "clean"), SALVOR_ORPHAN), 0);
}

Test(sl5, a_volume_at_any_sector_is_found_by_its_dir_entry)
{
    for (int k2 = 0; k2 <= 1; k2++)
        expect_recovery(build_sl5(flat_list(1), (struct plan){.offset = 77 * SECTOR, .native = k2}),
                        "partition-missing");
}

Test(sl5, a_lost_label_is_written_again)
{
    EACH_DIALECT(k2)
    {
        memset(label(k2), k2 ? 0xCC : 0, 64);
        const struct image *rebuilt = expect_recovery(built, "label-lost")->rebuilt->image;
        EXPECT_NUMBER(rebuilt->at[built->table + (k2 ? 64 : 0) + TYPE], 2);
    }
}

Test(sl5, a_lost_dir_entry_is_written_again)
{
    EACH_DIALECT(k2)
    {
        memset(built->image->at + built->table + (k2 ? 0 : 192), k2 ? 0xCC : 0, 64);
        expect_restored(built, "vtoc-entry-wrong", healthy);
    }
}

Test(sl5, k2_gets_dir_first_and_the_label_second)
{
    make_from(flat_list(1), true);
    uint8_t *vtoc = built->image->at + built->table;
    memcpy(vtoc, healthy->at + built->table + 64, 64);
    memcpy(vtoc + 64, healthy->at + built->table, 64);
    expect_restored(built, "vtoc-entry-wrong|label-lost", healthy);
}

Test(sl5, a_dir_entry_that_is_too_short_hides_no_file)
{
    make_from(flat_list(1), true);
    store_le16(built->image->at + built->table + LAST_SECTOR, 16);
    expect_recovery(built, "vtoc-entry-wrong");
}

Test(sl5, with_the_first_vtoc_sector_gone_the_later_ones_give_the_volume)
{
    EACH_DIALECT(k2)
    {
        lose_vtoc_sector(0, k2 ? ZEROS : NOISE);
        const struct image *rebuilt = expect_recovery(built, "vtoc-damaged")->rebuilt->image;
        cr_expect(memmem(rebuilt->at + built->table, k2 ? 5 : SECTOR, "\4$DIR", 5),
                  "the dialect has changed");
    }
}

Test(sl5, the_gap_that_a_lost_vtoc_sector_leaves_becomes_a_file)
{
    for (enum filler filler = ONES; filler <= NOISE; filler++) {
        EACH_DIALECT(k2)
        {
            lose_vtoc_sector(1, filler);
            const struct rescue *rescue = expect_recovery(built, "damage");
            cr_expect(count_files(rescue, SALVOR_ORPHAN) > 0);
            cr_expect(count_files(rescue->rebuilt, SALVOR_LIVE) > count_files(rescue, SALVOR_LIVE));
        }
    }
}

Test(sl5, content_parts_the_files_in_a_gap)
{
    struct model *model = model_new(1);
    add_files(model, "before", "", 4, 2000);
    for (unsigned i = 0; i < 8; i++)
        add_photo(model, TEXT("photo%u", i));
    add_files(model, "after", "", 4, 2000);
    make_from(model, false);
    lose_vtoc_sector(1, NOISE);
    EACH_OF (node, &model->nodes)
        if (node->fate == FATE_INSIDE)
            node->fate = FATE_NAMELESS;
    EXPECT_NUMBER(count_files(expect_recovery(built, "vtoc-damaged"), SALVOR_ORPHAN), 8);
}

Test(sl5, a_reversed_extent_is_turned_round)
{
    EACH_DIALECT(k2)
    {
        uint8_t *entry = entry_in(built, "file007");
        uint16_t first = load_le16(entry + FIRST);
        memcpy(entry + FIRST, entry + LAST_SECTOR, 2);
        store_le16(entry + LAST_SECTOR, first);
        const struct rescue *rescue = expect_restored(built, "extent-invalid", healthy);
        EXPECT_NUMBER(file_of(rescue, built, node_in(built, "file007"))->state, SALVOR_INFERRED);
    }
}

Test(sl5, an_extent_past_the_volume_ends_at_its_neighbour)
{
    EACH_DIALECT(k2)
    {
        store_le16(entry_in(built, "file007") + LAST_SECTOR, 50000);
        expect_restored(built, "extent-invalid|cross-link !volume-truncated", healthy);
    }
}

Test(sl5, an_extent_that_runs_into_its_neighbour_is_cut_back)
{
    EACH_DIALECT(k2)
    {
        store_le16(entry_in(built, "file007") + LAST_SECTOR, unit_in(built, "file009", 0));
        expect_restored(built, "cross-link|extent-invalid", healthy);
    }
}

Test(sl5, a_start_inside_the_vtoc_does_not_take_it)
{
    make_from(flat_list(1), false);
    store_le16(entry_in(built, "file007") + FIRST, 33);
    node_in(built, "file007")->fate = FATE_INSIDE;
    expect_recovery(built, "cross-link|extent-invalid");
}

Test(sl5, two_entries_for_one_extent_each_get_a_copy)
{
    make_from(flat_list(1), false);
    struct node *kept = node_in(built, "file003");
    struct node *other = node_in(built, "file019");
    memcpy(node_entry(built, other) + FIRST, node_entry(built, kept) + FIRST, 4);
    kept->fate = other->fate = FATE_OPEN;
    const struct rescue *rebuilt = expect_recovery(built, "cross-link")->rebuilt;
    expect_start(rebuilt, file_of(rebuilt, built, kept), kept, kept->size);
}

Test(sl5, a_secondary_extent_outside_the_volume_leaves_the_primary)
{
    struct model *model = flat_list(1);
    struct node *node = node_at(model, "file003");
    node->pieces = 2;
    make_from(model, false);
    store_le16(node_entry(built, node) + SECONDARY, 60000);
    node->fate = FATE_OPEN;
    const struct rescue *rescue = expect_recovery(built, "extent-invalid");
    expect_start(rescue, file_of(rescue, built, node), node, node->size / 2);
}

Test(sl5, secondary_extents_with_no_length_are_not_intact)
{
    struct model *model = flat_list(1);
    node_at(model, "file003")->pieces = 2;
    node_at(model, "file003")->fate = FATE_OPEN;
    make_from(model, false);
    store_le16(entry_in(built, "file003") + STEP, 0);
    expect_recovery(built, "extent-invalid|entry-invalid");
}

Test(sl5, two_files_of_one_name_both_survive)
{
    struct model *model = flat_list(1);
    add_file(model, "file003", 1000)->fate = FATE_NAMELESS;
    add_file(model, "FILE003", 1000);
    expect_recovery(build_sl5(model, (struct plan){0}), "name-duplicate");
}

Test(sl5, a_name_length_over_47_is_mended)
{
    EACH_DIALECT(k2)
    {
        entry_in(built, "file007")[0] = 200;
        expect_restored(built, "name-invalid|entry-invalid", healthy);
    }
}

Test(sl5, an_entry_of_unknown_type_is_damage_and_its_file_survives)
{
    make_from(flat_list(1), false);
    entry_in(built, "file007")[TYPE] = 9;
    node_in(built, "file007")->fate = FATE_NAMELESS;
    expect_recovery(built, "entry-invalid");
}

Test(sl5, a_free_list_head_inside_a_file_or_outside_the_volume_is_cleared)
{
    for (int outside = 0; outside <= 1; outside++) {
        make_from(flat_list(1), false);
        store_le16(label(false) + FIRST, outside ? 5000 : unit_in(built, "file007", 1));
        const struct image *rebuilt = expect_recovery(built, "free-space-wrong")->rebuilt->image;
        EXPECT_NUMBER(load_le16(rebuilt->at + built->table + FIRST), 0);
    }
}

Test(sl5, a_label_that_is_too_small_cuts_no_file)
{
    make_from(flat_list(1), false);
    store_le16(label(false) + LAST_SECTOR, unit_in(built, "file007", 0));
    expect_recovery(built, "label-lost");
}

Test(sl5, an_entry_of_type_0_is_a_deleted_file)
{
    for (int k2 = 0; k2 <= 1; k2++) {
        struct model *model = flat_list(1);
        node_at(model, "file007")->deleted = true;
        make_from(model, k2);
        EXPECT_NUMBER(count_files(expect_recovery(built, "clean"), SALVOR_DELETED), 1);
    }
}

Test(sl5, a_deleted_entry_whose_sectors_are_in_use_is_lost)
{
    struct model *model = flat_list(1);
    struct node *gone = node_at(model, "file007");
    gone->deleted = true;
    gone->fate = FATE_OPEN;
    make_from(model, false);
    memcpy(node_entry(built, gone) + FIRST, entry_in(built, "file009") + FIRST, 4);
    EXPECT_NUMBER(file_of(expect_recovery(built, "clean deleted-overwritten"), built, gone)->state,
                  SALVOR_LOST);
}

Test(sl5, a_truncated_image_gives_what_is_there)
{
    EACH_DIALECT(k2)
    {
        struct node *cut = node_in(built, "file018");
        cut->fate = node_in(built, "file019")->fate = FATE_OPEN;
        image_resize(built->image, node_offset(built, cut, 700));
        const struct rescue *rescue = expect_recovery(built, "volume-truncated");
        expect_start(rescue, file_of(rescue, built, cut), cut, 700);
        expect_flaw(file_of(rescue, built, cut), FLAW_CUT_OFF, 700, cut->size - 700);
        EXPECT_NUMBER(file_of(rescue, built, node_in(built, "file019"))->state, SALVOR_LOST);
    }
}

static void fill_name_tails(uint8_t fill)
{
    for (uint8_t *raw = built->image->at + built->table;
         raw < built->image->at + built->table + built->table_size; raw += 64)
        if (raw[TYPE] == 1 || raw[TYPE] == 2)
            memset(raw + 1 + raw[0], fill, 47U - raw[0]);
}

Test(sl5, the_bytes_after_a_name_hide_no_entry_and_decide_no_dialect)
{
    static const uint8_t fills[] = {0, ' ', 'x', 0xCC, 0xFF};
    for (size_t i = 0; i < COUNT_OF(fills); i++) {
        EACH_DIALECT(k2)
        {
            set_round("fill %#x, K2 %d", fills[i], k2);
            fill_name_tails(fills[i]);
            expect_recovery(built, "clean");
            lose_vtoc_sector(0, ZEROS);
            const struct volume *volume = expect_recovery(built, "vtoc-damaged")->found->volumes.at[1];
            expect_text(fact_find(&volume->facts, "dialect")->text, k2 ? "STS/K2" : "FSE");
        }
    }
}

/* Leaves two sectors of the VTOC where they are, and moves the others to a secondary extent. */
static uint32_t split_vtoc(void)
{
    make_from(flat_list(1), false);
    uint32_t secondary = built->unit_end - 20;
    uint64_t size = built->table_size - 2 * SECTOR;
    memcpy(built->image->at + secondary * SECTOR, built->image->at + built->table + 2 * SECTOR, size);
    image_wipe(built->image, built->table + 2 * SECTOR, size, ZEROS);
    uint8_t *directory = built->image->at + built->table + 3 * 64;
    store_le16(directory + LAST_SECTOR, 33);
    store_le16(directory + STEP, size / SECTOR);
    store_le16(directory + SECONDARY, secondary);
    healthy = image_copy(built->image);
    return secondary;
}

Test(sl5, the_vtoc_may_have_secondary_extents_and_keeps_them_in_a_repair)
{
    uint32_t secondary = split_vtoc();
    const struct rescue *rescue = expect_recovery(built, "clean");
    expect_text(query_case(rescue->case_path, "SELECT sector, state, files FROM vtoc_sectors LIMIT 3"),
                TEXT("32|sound|6\n33|sound|8\n%u|sound|8\n", secondary));
    store_le16(label(false) + FIRST, 32);
    const struct image *rebuilt = expect_recovery(built, "free-space-wrong")->rebuilt->image;
    EXPECT_NUMBER(load_le16(rebuilt->at + built->table + 3 * 64 + SECONDARY), secondary);
}

Test(sl5, a_secondary_extent_of_the_vtoc_is_found_without_its_pointer)
{
    split_vtoc();
    store_le16(built->image->at + built->table + 3 * 64 + SECONDARY, 60);
    expect_recovery(built, "vtoc-entry-wrong");
    split_vtoc();
    lose_vtoc_sector(0, NOISE);
    expect_recovery(built, "vtoc-damaged");
}

Test(sl5, so_is_one_whose_pointer_has_become_0)
{
    uint32_t secondary = split_vtoc();
    store_le16(built->image->at + built->table + 3 * 64 + SECONDARY, 0);
    const struct image *rebuilt = expect_recovery(built, "vtoc-entry-wrong")->rebuilt->image;
    EXPECT_NUMBER(load_le16(rebuilt->at + built->table + 3 * 64 + SECONDARY), secondary);
}

Test(sl5, a_secondary_extent_alone_does_not_move_the_start_of_the_volume)
{
    split_vtoc();
    lose_vtoc_sector(0, ZEROS);
    lose_vtoc_sector(1, ZEROS);
    EXPECT_NUMBER(expect_recovery(built, "vtoc-damaged")->found->volumes.at[1]->offset, 0);
}

Test(sl5, sound_vtoc_sectors_make_a_volume_though_the_files_are_blank_or_cut_off)
{
    for (int cut = 0; cut <= 1; cut++) {
        make_from(flat_list(1), false);
        size_t listed = built->model->root->children.count - 6;
        uint64_t end = built->table + built->table_size;
        lose_vtoc_sector(0, ZEROS);
        image_wipe(built->image, end, built->length - end, ZEROS);
        if (cut)
            image_resize(built->image, end);
        const struct rescue *rescue = scan_source(built->image->path, NULL);
        cr_assert(salvor_volume_count(rescue->found) == 1);
        EXPECT_NUMBER(rescue->found->volumes.at[1]->offset, 0);
        cr_expect(count_files(rescue, SALVOR_LIVE) >= listed);
    }
}
