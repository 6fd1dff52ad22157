/* Each sample is damaged as its README says, and comes back. */
#include "samples/recipes.h"
#include "tests/support/harness.h"

TestSuite(sample_recovery, .timeout = TIMEOUT);

Test(sample_recovery, each_image_gives_its_files_back)
{
    static const char *const codes[RECIPE_COUNT] = {
        "partition-missing superblock-damaged",
        "source-unread file-incomplete",
        "superblock-damaged entry-set-damaged",
        "slot-mismatch",
        "vtoc-damaged",
        "damage",
        "superblock-damaged free-space-wrong",
        "clean remnant-found",
    };
    for (size_t i = 0; i < RECIPE_COUNT; i++) {
        struct built *built = recipes[i].make();
        const char *map = recipes[i].has_mapfile ? sample_mapfile(built, bench_new_path("map")) : NULL;
        expect_recovery_of(VOLUMES(built), OPTIONS(map ? TEXT("mapfile=%s", map) : NULL), codes[i]);
    }
}
