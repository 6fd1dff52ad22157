#include "lib/source/patches.h"
#include "tests/support/expect.h"

TestSuite(patched, .timeout = TIMEOUT);

Test(patched, a_source_with_patches_reads_as_the_new_image_will)
{
    struct image *image = image_new();
    image_resize(image, MIB);
    image_wipe(image, 0, 64 * KIB, NOISE);
    SOURCE(source);
    ASSERT_OK(source_open(image->path, OPTIONS(NULL), &source));
    PATCHES(patches);
    patches = (struct patches){.source = source, .size = 2 * MIB, .fence = {0, 2 * MIB}};
    uint8_t *wanted = pool_alloc(&bench, 2 * MIB, 1);
    memcpy(wanted, image->at, MIB);

    memset(wanted + 512 * KIB, 7, SECTOR);
    patches_write(&patches, 512 * KIB, wanted + 512 * KIB, SECTOR, "in a hole");
    memcpy(wanted + MIB, image->at, 8 * KIB);
    patches_copy(&patches, MIB, 0, 8 * KIB, "past the end, of bytes that another patch changes");
    memset(wanted + 4 * KIB, 0, 8 * KIB);
    patches_zero(&patches, 4 * KIB, 8 * KIB, "over data");
    cr_assert(patches_sort(&patches));

    struct source *patched = patches_applied(&patches);
    uint8_t *bytes = pool_alloc(&bench, 2 * MIB, 1);
    struct range data = {0};
    while (source_next_data(patched, data.end, patched->size, &data))
        cr_assert(source_read(patched, data.start, bytes + data.start, data.end - data.start));
    EXPECT_NUMBER(patched->size, 2 * MIB);
    cr_expect(memcmp(bytes, wanted, 2 * MIB) == 0);
}
