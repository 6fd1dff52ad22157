/* The size and phase of blocks, from where files start. */
#include "carve/assemble/grids.h"
#include "tests/support/expect.h"

TestSuite(grids, .timeout = TIMEOUT);

/* Odd and even blocks in turn, so that no larger size fits. */
static void add_starts(struct offsets *starts, uint64_t first, uint64_t block_size, size_t count)
{
    for (size_t i = 0; i < count; i++)
        PUSH(&bench, starts, first + 7 * i * block_size);
}

static struct grids deduce(const struct offsets *starts, uint64_t volume_block_size)
{
    salvor_case *found = keep_case(case_new());
    struct volume *whole = found->volumes.at[0];
    whole->length = 1024 * MIB;
    whole->grid = (struct grid){{0, whole->length}, volume_block_size};
    return grids_deduce(&bench, found, starts);
}

static uint64_t block_size_at(const struct grids *grids, uint64_t offset)
{
    const struct grid *grid = grids_find(grids, offset);
    return grid ? grid->block_size : 0;
}

Test(grids, many_starts_give_the_size_and_the_phase)
{
    for (uint64_t size = SECTOR; size <= 128 * KIB; size *= 2) {
        struct offsets starts = {0};
        add_starts(&starts, MIB + 3 * SECTOR, size, 20);
        struct grids grids = deduce(&starts, 0);
        EXPECT_NUMBER(grids.count, 1);
        EXPECT_NUMBER(block_size_at(&grids, 3 * SECTOR + size), size);
    }
}

Test(grids, few_starts_may_agree_by_chance_and_so_get_smaller_blocks)
{
    struct offsets starts = {0};
    add_starts(&starts, MIB, 32 * KIB, 4);
    struct grids grids = deduce(&starts, 0);
    EXPECT_NUMBER(block_size_at(&grids, MIB), 8 * KIB);
}

Test(grids, a_stray_start_is_on_no_grid)
{
    struct offsets starts = {0};
    add_starts(&starts, MIB, 32 * KIB, 20);
    add_starts(&starts, 100 * MIB + SECTOR, 0, 1);
    struct grids grids = deduce(&starts, 0);
    EXPECT_NUMBER(block_size_at(&grids, MIB), 32 * KIB);
    EXPECT_NUMBER(block_size_at(&grids, 100 * MIB + SECTOR), 0);
}

Test(grids, the_grid_of_a_volume_holds_unless_the_starts_refute_it)
{
    struct offsets starts = {0};
    add_starts(&starts, MIB, 16 * KIB, 20);
    struct grids finer = deduce(&starts, 2 * KIB);
    EXPECT_NUMBER(block_size_at(&finer, MIB), 2 * KIB);
    struct grids coarser = deduce(&starts, 64 * KIB);
    EXPECT_NUMBER(block_size_at(&coarser, MIB), 16 * KIB);
}

Test(grids, the_files_of_an_older_volume_get_a_second_grid)
{
    struct offsets starts = {0};
    add_starts(&starts, MIB, 32 * KIB, 60);
    add_starts(&starts, 100 * MIB + SECTOR, 8 * KIB, 12);
    struct grids grids = deduce(&starts, 32 * KIB);
    EXPECT_NUMBER(block_size_at(&grids, MIB), 32 * KIB);
    EXPECT_NUMBER(block_size_at(&grids, 100 * MIB + SECTOR), 8 * KIB);
}
