#include "tests/support/harness.h"

enum {
    MOUNTED = 1,
    PREVIOUS = 1,
    NEXT = 2,
    FIRST_POINTER = 3,
    FIRST_ENTRY = 3,
    ENTRIES = 61,
    THREE_REPLICAS = 2000100,
};

static struct built *built;
static const struct image *healthy;

/* The data spaces have three directories. */
static void make_from(struct plan plan)
{
    built = build_cosmos(cosmos_model(1, 130, 5, 2), plan);
    healthy = image_copy(built->image);
}

static void make_disk(void)
{
    make_from((struct plan){0});
}

TestSuite(cosmos, .init = make_disk, .timeout = TIMEOUT);

static uint8_t *qword(uint64_t block, size_t index)
{
    return built->image->at + built->offset + block * SECTOR + 8 * index;
}

static uint64_t replica(uint64_t index)
{
    return 1 + index * COSMOS_STRIDE;
}

static uint32_t directory(size_t index)
{
    return unit_in(built, "data-spaces", index);
}

/* An object has no length, so it takes in a neighbour that nothing lists any more. */
static void loosen_lengths(void)
{
    EACH_OF (node, &built->model->nodes)
        node->fate = MAX(node->fate, FATE_INSIDE);
}

Test(cosmos, both_dialects_are_clean_and_objects_are_only_inferred)
{
    for (int kernel = 0; kernel <= 1; kernel++) {
        make_from((struct plan){.native = kernel});
        const struct rescue *rescue = expect_recovery(built, "clean");
        EXPECT_NUMBER(rescue->found->files.count, 137);
        EXPECT_NUMBER(rescue->found->files.at[0]->state, SALVOR_INFERRED);
    }
}

Test(cosmos, full_and_empty_directories_are_clean)
{
    expect_recovery(build_cosmos(cosmos_model(1, ENTRIES, 0, 0), (struct plan){0}), "clean");
}

Test(cosmos, replicas_a_million_blocks_apart_are_one_volume)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    const struct volume *volume = expect_recovery(built, "clean")->found->volumes.at[1];
    size_t recorded = 0;
    EACH (structure, &volume->structures) {
        if (structure->offset % (COSMOS_STRIDE * SECTOR) != SECTOR)
            continue;
        expect_text(fact_find(&structure->facts, "mounted")->text, "2021-06-12T09:30:00Z");
        recorded++;
    }
    EXPECT_NUMBER(recorded, 3);
}

Test(cosmos, what_the_kernels_formatter_leaves_is_an_unused_volume)
{
    built = build_cosmos(cosmos_model(1, 0, 0, 0), (struct plan){.native = true});
    memcpy(qword(0, 0), qword(1, 0), 8);
    image_wipe(built->image, SECTOR, built->length - SECTOR, ZEROS);
    for (size_t i = 2; i <= 4; i++)
        store_le64(qword(0, i), i);
    EXPECT_NUMBER(expect_recovery(built, "volume-unused")->found->files.count, 0);
}

Test(cosmos, any_replica_gives_the_start_and_restores_the_others)
{
    for (uint64_t survivor = 0; survivor < 3; survivor++) {
        make_from((struct plan){.units = THREE_REPLICAS, .native = survivor == 1});
        for (uint64_t i = 0; i < 3; i++)
            if (i != survivor)
                memset(qword(replica(i), 0), 0, SECTOR);
        expect_restored(built, "replica-missing", healthy);
    }
}

Test(cosmos, with_no_replica_the_links_give_the_start_and_the_documents_dialect_is_written)
{
    make_from((struct plan){.offset = 333 * SECTOR, .native = true});
    memset(qword(1, 0), 0xFF, SECTOR);
    const struct image *rebuilt =
        expect_recovery(built, "replica-missing|replica-corrupt|superblock-damaged")->rebuilt->image;
    EXPECT_NUMBER(load_le64(rebuilt->at + built->offset + SECTOR + 24), directory(0));
}

Test(cosmos, a_replica_with_a_bad_pointer_loses_even_if_it_is_the_newest)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    store_le64(qword(1, MOUNTED), COSMOS_MOUNTED + 1000);
    store_le64(qword(1, FIRST_POINTER), directory(0) + 1);
    expect_restored(built, "replica-corrupt replica-chosen", healthy);
}

Test(cosmos, between_replicas_of_one_age_the_majority_wins)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    qword(1, 20)[0] = 1;
    expect_restored(built, "replica-corrupt replica-chosen", healthy);
}

Test(cosmos, the_newest_replica_beats_a_stale_majority_and_its_directory)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    memcpy(qword(4, 0), qword(directory(0), 0), 80);
    store_le64(qword(4, NEXT), 0);
    for (uint64_t i = 0; i < 2; i++) {
        store_le64(qword(replica(i), MOUNTED), COSMOS_MOUNTED - 1000);
        store_le64(qword(replica(i), FIRST_POINTER), 4);
    }
    const struct rescue *rescue = expect_recovery(built, "replica-stale replica-chosen directory-stale");
    EXPECT_NUMBER(rescue->rebuilt->found->files.count, 137);
    expect_within(finding_of(rescue, "replica-chosen")->detail, "2000001");
    cr_expect(memcmp(rescue->rebuilt->image->at + SECTOR, healthy->at + SECTOR, SECTOR) == 0);
}

Test(cosmos, past_the_last_structure_a_replica_is_not_written_over_other_data)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    image_wipe(built->image, replica(2) * SECTOR, SECTOR, NOISE);
    memset(qword(1, 0), 0, SECTOR);
    const struct image *rebuilt = expect_recovery(built, "replica-missing")->rebuilt->image;
    cr_expect(memcmp(rebuilt->at + replica(2) * SECTOR, qword(replica(2), 0), SECTOR) == 0);
}

Test(cosmos, one_wrong_link_is_mended_from_the_other_direction)
{
    const struct {
        size_t directory, field;
        uint64_t value;
    } changes[] = {
        {0, NEXT, 0},
        {1, NEXT, UINT64_MAX},
        {1, NEXT, directory(1)},
        {2, NEXT, directory(0)},
        {0, NEXT, directory(2)},
        {0, NEXT, unit_in(built, "groups", 0)},
        {1, PREVIOUS, 0},
        {0, PREVIOUS, directory(2)},
        {2, PREVIOUS, UINT64_C(1) << 55},
    };
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        uint8_t *link = qword(directory(changes[i].directory), changes[i].field);
        uint64_t right = load_le64(link);
        store_le64(link, changes[i].value);
        expect_restored(built, "link-broken|directory-stranded", healthy);
        store_le64(link, right);
    }
}

Test(cosmos, a_directory_cut_off_in_both_directions_is_linked_in_again)
{
    store_le64(qword(directory(1), NEXT), 0);
    store_le64(qword(directory(2), PREVIOUS), 99999999);
    expect_restored(built, "directory-stranded", healthy);
}

Test(cosmos, the_directories_after_a_lost_one_are_linked_in_again)
{
    for (size_t lost = 0; lost < 2; lost++) {
        make_disk();
        const struct nodes *spaces = &node_in(built, "data-spaces")->children;
        loosen_lengths();
        for (size_t i = 0; i < ENTRIES; i++)
            spaces->at[lost * ENTRIES + i]->fate = FATE_OPEN;
        memset(qword(directory(lost), 0), 0, SECTOR);
        const struct rescue *rescue = expect_recovery(built, "damage");
        file_of(rescue->rebuilt, built, *LAST(spaces));
        cr_expect(count_files(rescue->rebuilt, SALVOR_LIVE) >= 137 - ENTRIES);
    }
}

Test(cosmos, a_directory_that_lost_only_its_magic_keeps_its_objects)
{
    qword(directory(1), 0)[3] ^= 0x40;
    expect_restored(built, "damage", healthy);
}

Test(cosmos, an_entry_out_of_range_repeated_or_naming_a_structure_is_dropped)
{
    const uint64_t values[] = {UINT64_MAX, built->unit_end + 5, load_le64(qword(directory(0), FIRST_ENTRY)),
                               directory(1), 1};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        store_le64(qword(directory(2), FIRST_ENTRY + 130 % ENTRIES), values[i]);
        const struct rescue *rescue = expect_recovery(built, "damage");
        EXPECT_NUMBER(count_files(rescue->rebuilt, SALVOR_LIVE), 137);
    }
}

Test(cosmos, entries_after_the_end_mark_are_seen_again)
{
    memmove(qword(directory(2), FIRST_ENTRY + 4), qword(directory(2), FIRST_ENTRY + 2), 48);
    memset(qword(directory(2), FIRST_ENTRY + 2), 0, 16);
    expect_restored(built, "entry-after-end", healthy);
}

Test(cosmos, no_replica_is_written_into_the_next_volume)
{
    make_from((struct plan){.offset = MIB});
    const struct plan plan = {.image = built->image, .offset = 400 * MIB, .unit = 32768};
    struct built *next = build_fat(model_new(1), plan);
    write_mbr(VOLUMES(built, next), 2);
    healthy = image_copy(built->image);
    store_le64(qword(directory(1), PREVIOUS), 0);
    const struct rescue *rescue = expect_recovery_of(VOLUMES(built, next), NULL, "!replica-missing");
    expect_same_image(rescue->rebuilt->image, healthy);
}

/* Block 4 becomes a directory of two objects that have since been removed, to which one older replica points.
 */
static void leave_stale_replica(uint64_t index)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    uint32_t removed = built->next_unit + 10;
    image_wipe(built->image, removed * SECTOR, 2 * SECTOR, NOISE);
    memcpy(qword(4, 0), qword(directory(0), 0), 8);
    store_le64(qword(4, FIRST_ENTRY), removed);
    store_le64(qword(4, FIRST_ENTRY + 1), removed + 1);
    store_le64(qword(replica(index), MOUNTED), COSMOS_MOUNTED - 1000);
    store_le64(qword(replica(index), FIRST_POINTER), 4);
}

static void expect_stale_replica_loses(const char *codes)
{
    const struct rescue *rescue = expect_recovery(built, codes);
    EXPECT_NUMBER(count_files(rescue, SALVOR_DELETED), 2);
    EXPECT_NUMBER(count_files(rescue->rebuilt, SALVOR_LIVE), 137);
    EXPECT_NUMBER(load_le64(rescue->rebuilt->image->at + SECTOR + 8 * MOUNTED), COSMOS_MOUNTED);
}

Test(cosmos, what_only_a_stale_replica_reaches_is_deleted)
{
    leave_stale_replica(0);
    expect_stale_replica_loses("replica-stale directory-stale !directory-stranded");
}

Test(cosmos, no_flipped_bit_in_its_mount_time_lets_a_stale_replica_win)
{
    static const unsigned bits[] = {12, 19, 24, 28, 40, 63};
    for (size_t i = 0; i < COUNT_OF(bits); i++) {
        set_round("bit %u", bits[i]);
        leave_stale_replica(i % 3);
        qword(replica(i % 3), MOUNTED)[bits[i] / 8] ^= (uint8_t)(1 << bits[i] % 8);
        expect_stale_replica_loses("replica-chosen");
    }
}

Test(cosmos, nor_does_it_where_the_stale_replica_reaches_more)
{
    leave_stale_replica(0);
    /* The two removed objects become three groups, where two are left now. */
    uint32_t removed = built->next_unit + 10;
    image_wipe(built->image, removed * SECTOR, 3 * SECTOR, NOISE);
    memcpy(qword(4, 0), qword(unit_in(built, "groups", 0), 0), 8);
    store_le64(qword(4, FIRST_ENTRY + 2), removed + 2);
    store_le64(qword(replica(0), FIRST_POINTER), directory(0));
    store_le64(qword(replica(0), FIRST_POINTER + 2), 4);
    uint64_t mounted = COSMOS_MOUNTED - 1000;
    uint64_t bit = UINT64_C(1) << 22;
    while (mounted & bit)
        bit <<= 1;
    store_le64(qword(replica(0), MOUNTED), mounted | bit);
    const struct image *rebuilt = rebuild_case(rescue_source(built->image->path, NULL))->image;
    cr_expect(memcmp(rebuilt->at + SECTOR, healthy->at + SECTOR, SECTOR) == 0);
}

Test(cosmos, a_chain_that_has_lost_both_links_of_a_joint_is_joined_again)
{
    store_le64(qword(directory(1), NEXT), 0);
    store_le64(qword(directory(2), PREVIOUS), 0);
    expect_restored(built, "directory-stranded !directory-stale", healthy);
}

Test(cosmos, the_last_directory_is_found_with_a_flipped_magic_word_and_no_link_to_it)
{
    store_le64(qword(directory(1), NEXT), 0);
    qword(directory(2), 0)[5] ^= 0x04;
    expect_restored(built, "link-broken", healthy);
}

Test(cosmos, a_stale_directory_stays_out_of_a_chain_that_ends_in_a_full_block)
{
    built = build_cosmos(cosmos_model(1, ENTRIES, 5, 2), (struct plan){.units = THREE_REPLICAS});
    image_wipe(built->image, (built->next_unit + 10) * SECTOR, SECTOR, NOISE);
    memcpy(qword(4, 0), qword(directory(0), 0), 8);
    store_le64(qword(4, FIRST_ENTRY), built->next_unit + 10);
    store_le64(qword(replica(0), MOUNTED), COSMOS_MOUNTED - 1000);
    store_le64(qword(replica(0), FIRST_POINTER), 4);
    EXPECT_NUMBER(count_files(expect_recovery(built, "directory-stale")->rebuilt, SALVOR_LIVE), ENTRIES + 7);
}

Test(cosmos, nor_does_one_in_the_magic_word_of_the_current_directory)
{
    leave_stale_replica(0);
    qword(directory(0), 0)[3] ^= 0x10;
    expect_stale_replica_loses("replica-stale link-broken");
}

Test(cosmos, a_replica_with_a_dead_pointer_is_not_sound_and_the_others_supply_it)
{
    make_from((struct plan){.units = THREE_REPLICAS});
    for (uint64_t i = 0; i < 3; i++)
        store_le64(qword(replica(i), FIRST_POINTER + i), built->next_unit + 20 + i);
    const struct volume *volume =
        expect_restored(built, "replica-corrupt !directory-stranded", healthy)->found->volumes.at[1];
    size_t corrupt = 0;
    EACH (structure, &volume->structures)
        corrupt += structure->kind == STRUCTURE_SUPERBLOCK && structure->state == STATE_CORRUPT;
    EXPECT_NUMBER(corrupt, 3);
}

Test(cosmos, the_view_of_replicas_sets_them_side_by_side)
{
    leave_stale_replica(1);
    expect_text(query_case(scan_source(built->image->path, NULL)->case_path,
                           "SELECT block, state, data_spaces = 4 FROM replicas ORDER BY block"),
                "1|sound|0\n1000001|stale|1\n2000001|sound|0\n");
}
