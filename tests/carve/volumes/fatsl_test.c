/* FAT-SL: slots, and the bookkeeping of end packing. */
#include <ctype.h>

#include "tests/support/slots.h"

enum {
    HEADER = 256,
    HEADS = 192,
};

static struct store *store;

static void make_store(void)
{
    store = store_new(1, (struct store_plan){.objects = 30, .packed = true});
}

TestSuite(fatsl, .init = make_store, .timeout = TIMEOUT);

static struct built *on_card(void)
{
    return build_fat(store->model, (struct plan){0});
}

static struct rescue *recover(const char *codes)
{
    return expect_store_recovery(on_card(), codes);
}

static struct node *add_stray(const char *name, enum fate fate)
{
    struct node *stray = add_file(store->model, TEXT("slvol/%s", name), 700);
    stray->fate = fate;
    return stray;
}

Test(fatsl, a_packed_store_is_clean_and_its_ends_are_joined_on)
{
    struct built *built = on_card();
    const struct rescue *rescue = expect_store_recovery(built, "clean !layer-undeclared !slinfo-style");
    EXPECT_NUMBER(file_of(rescue, built, store->objects.at[0])->size,
                  store->objects.at[0]->stored->size + 76);
    EXPECT_NUMBER(count_files(rescue, SALVOR_DELETED), 0);
}

Test(fatsl, an_unpacked_store_and_either_end_mark_are_clean)
{
    store = store_new(2, (struct store_plan){.objects = 30});
    expect_store_recovery(build_fat(store->model, (struct plan){.bits = 32}), "clean");
    store = store_new(3, (struct store_plan){.objects = 30, .packed = true, .zero_ends_lists = true});
    expect_store_recovery(build_fat(store->model, (struct plan){.bits = 12}), "clean");
}

Test(fatsl, the_bitmap_may_have_an_end_itself)
{
    uint8_t *record = store_end_record(store, store->bitmap);
    struct buffer ends = {0};
    buffer_append(&bench, &ends, store->ends->content, store->ends->size);
    buffer_append(&bench, &ends, store->bitmap->content, store->bitmap->size);
    store_le32(record, store->ends->slot);
    store_le32(record + 4, store->ends->size);
    store_le16(record + 8, store->bitmap->size);
    struct node *whole = model_node(store->model, store->bitmap->name, 0);
    node_set_content(whole, store->bitmap->content, store->bitmap->size);
    whole->stored = store->bitmap;
    whole->modified = store->bitmap->modified;
    PUSH(&bench, &store->model->nodes, whole);
    store->bitmap->size = 0;
    node_set_content(store->ends, ends.at, ends.count);
    recover("clean");
}

Test(fatsl, each_misplaced_file_is_reported_and_goes_back)
{
    struct built *built = on_card();
    const struct image *healthy = image_copy(built->image);
    uint64_t a = store->objects.at[0]->stored->entries.at[0];
    uint64_t b = store->objects.at[1]->stored->entries.at[0];
    memcpy(built->image->at + a, healthy->at + b, 32);
    memcpy(built->image->at + b, healthy->at + a, 32);
    const struct rescue *rescue = expect_restored(built, "slot-mismatch", healthy);
    EXPECT_NUMBER(rescue->found->volumes.at[1]->findings_of[FINDING_SLOT_MISMATCH], 2);
}

Test(fatsl, a_shuffled_copy_is_reslotted_and_no_data_moves)
{
    store_shuffle(store);
    struct built *built = on_card();
    const struct rescue *rebuilt = expect_store_recovery(built, "slot-mismatch")->rebuilt;
    EACH_OF (object, &store->objects)
        if (object->stored->size)
            EXPECT_NUMBER(file_offset(file_of(rebuilt, built, object)),
                          node_offset(built, object->stored, 0));
}

Test(fatsl, the_folder_grows_for_high_slots)
{
    store = store_new(2, (struct store_plan){.objects = 8, .slots = 5000, .packed = true});
    store_shuffle(store);
    recover("slot-mismatch");
}

Test(fatsl, long_lower_case_names_become_plain_ones)
{
    store_shuffle(store);
    EACH_OF (file, &store->slvol->children)
        for (char *letter = (char *)(file->name = TEXT("%s", file->name)); *letter; letter++)
            *letter = (char)tolower(*letter);
    recover("slot-name-form");
}

Test(fatsl, litter_and_subfolders_move_out_and_survive)
{
    add_stray(".DS_Store", FATE_MOVED);
    add_stray("Thumbs.db", FATE_MOVED);
    add_stray(TEXT("._%s", store->objects.at[0]->name), FATE_MOVED);
    add_stray("backup/notes.txt", FATE_MOVED);
    store_shuffle(store);
    recover("slot-foreign");
}

Test(fatsl, of_two_claims_to_a_slot_the_one_in_place_stays)
{
    add_stray(slot_name(slot_of(store->objects.at[1]), 1, 1), FATE_MOVED);
    const struct rescue *rescue = recover("slot-conflict");
    expect_within(file_like(rescue->rebuilt, *LAST(&store->slvol->children))->output, "lost+found");
}

Test(fatsl, a_slot_that_fat_cannot_have_moves_out)
{
    add_stray(slot_name(65536, 1, 1), FATE_MOVED);
    add_stray(slot_name(1, 1, 1), FATE_MOVED);
    add_stray("#VVVVVVV.011", FATE_MOVED);
    EXPECT_NUMBER(recover("slot-out-of-range")->found->volumes.at[1]->findings_of[FINDING_SLOT_OUT_OF_RANGE],
                  3);
}

Test(fatsl, slot_numbers_order_the_clusters_of_slvol_with_no_table_and_no_root)
{
    store = store_new(2, (struct store_plan){.objects = 60, .packed = true});
    store->slvol->pieces = 5;
    store->info->fate = FATE_OPEN;
    struct built *built = on_card();
    image_wipe(built->image, built->table, built->heap - built->table, ZEROS);
    expect_store_recovery(built, "slvol-lost");
}

Test(fatsl, fat_repairs_work_underneath)
{
    store_shuffle(store);
    struct built *built = on_card();
    image_wipe(built->image, 0, built->table + built->table_size, NOISE);
    table_set(built, store->objects.at[3]->stored->units.at[1], 0);
    expect_store_recovery(built, "superblock-damaged slot-mismatch chain-broken");
}

Test(fatsl, a_lost_index_header_is_made_anew)
{
    memset(store->index->content, 0, HEADER);
    recover("end-index-damaged");
}

Test(fatsl, an_index_count_past_the_file_is_mended)
{
    store_le32(store->index->content + 4, INT32_MAX);
    recover("end-index-damaged");
}

Test(fatsl, with_the_index_gone_no_object_with_an_end_is_intact)
{
    store_remove(store, store->index);
    EACH_OF (object, &store->objects)
        object->fate = FATE_OPEN;
    store->info->fate = FATE_OPEN;
    recover("end-index-damaged|slinfo-index-wrong");
}

Test(fatsl, an_object_whose_end_is_unreachable_is_partial)
{
    /* The holder, or the offset in it. */
    for (size_t field = 0; field <= 4; field += 4) {
        make_store();
        struct node *object = store->objects.at[1];
        store_le32(store_end_record(store, object) + field, 0xFFFFFF00);
        object->fate = FATE_OPEN;
        struct built *built = on_card();
        const struct rescue *rescue = expect_store_recovery(built, "end-unreachable");
        EXPECT_NUMBER(file_of(rescue, built, object)->state, SALVOR_PARTIAL);
        expect_start(rescue->rebuilt, file_of(rescue->rebuilt, built, object), object, object->stored->size);
    }
}

Test(fatsl, overlapping_ends_each_get_a_copy)
{
    struct node *wrong = store->objects.at[1];
    struct node *right = store->objects.at[2];
    memcpy(store_end_record(store, wrong), store_end_record(store, right), 8);
    wrong->fate = right->fate = FATE_OPEN;
    struct built *built = on_card();
    const struct rescue *rebuilt = expect_store_recovery(built, "end-unreachable")->rebuilt;
    expect_start(rebuilt, file_of(rebuilt, built, right), right, right->size);
}

Test(fatsl, an_index_entry_for_an_empty_slot_is_damage)
{
    store_remove(store, store->objects.at[2]->stored);
    recover("slot-lost slot-bitmap-wrong");
}

Test(fatsl, a_wrong_bitmap_is_made_anew)
{
    struct node *right = model_node(store->model, "bitmap", 0);
    node_set_content(right, store->bitmap->content, store->bitmap->size);
    store->bitmap->content[2] ^= 0x18;
    cr_expect(file_like(recover("slot-bitmap-wrong")->rebuilt, right));
}

Test(fatsl, a_missing_bitmap_and_span_list_are_made_anew)
{
    store_remove(store, store->bitmap);
    store_remove(store, store->spans);
    recover("slot-bitmap-wrong span-list-wrong");
}

Test(fatsl, a_span_list_that_loops_strays_or_offers_used_space_is_made_anew)
{
    /* The first record's holder, offset and link. */
    static const uint32_t changes[][2] = {{0, 1}, {4, 0}, {12, 0}, {12, 9999}};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        make_store();
        store_le32(store->spans->content + HEADER + changes[i][0], changes[i][1]);
        recover("span-list-wrong");
    }
}

Test(fatsl, a_new_span_list_keeps_the_end_mark_that_was_found)
{
    for (int zero = 0; zero <= 1; zero++) {
        store = store_new(2, (struct store_plan){.objects = 30, .packed = true, .zero_ends_lists = zero});
        store_le32(store->spans->content + HEADER + 16 + 4, 0);
        const struct rescue *rebuilt = recover("span-list-wrong")->rebuilt;
        const struct file *spans = file_at(rebuilt, TEXT("vol1/objects/%s", store->spans->name));
        cr_assert(spans);
        /* No span is large enough for the last list. */
        EXPECT_NUMBER(load_le32(bytes_of(rebuilt, spans).at + HEADS + 52), zero ? 0 : UINT32_MAX);
    }
}

Test(fatsl, slvol_is_put_back_when_only_its_entry_is_gone)
{
    struct built *built = on_card();
    EACH_OF (entry, &store->slvol->entries)
        memset(built->image->at + entry, 0, 32);
    expect_store_recovery(built, "slvol-lost");
}

Test(fatsl, a_lost_cluster_of_slvol_shifts_no_later_slot)
{
    store = store_new(2, (struct store_plan){.objects = 40});
    struct built *built = on_card();
    uint64_t start = node_offset(built, store->slvol, SECTOR);
    image_wipe(built->image, start, SECTOR, NOISE);
    EACH_OF (object, &store->objects)
        if (object->stored->entries.at[0] - start < SECTOR)
            object->fate = object->size ? FATE_NAMELESS : FATE_OPEN;
    store->info->fate = FATE_OPEN;
    expect_store_recovery(built, "damage !slot-mismatch");
}

Test(fatsl, the_listing_names_the_layers)
{
    FILE *stream = fopen(bench_path("listing"), "w");
    ASSERT_OK(salvor_report(scan_source(on_card()->image->path, NULL)->found, "list", stream, NULL));
    REQUIRE(fclose(stream) == 0);
    expect_within((const char *)read_file(bench_path("listing")).at, "names");
}
