/* The samples in the repository are what their recipes make. */
#include <stdlib.h>

#include "lib/base/text.h"
#include "samples/recipes.h"
#include "tests/support/expect.h"
#include "tests/support/photo.h"

TestSuite(samples, .timeout = TIMEOUT);

static struct buffer committed(const char *name)
{
    const char *top = getenv("srcdir");
    struct buffer content = read_file(TEXT("%s/samples/%s", top ? top : "..", name));
    cr_assert(content.at, "samples/%s is missing", name);
    return content;
}

static void expect_committed(const char *name, const uint8_t *bytes, size_t size)
{
    struct buffer content = committed(name);
    cr_expect(content.count == size && memcmp(content.at, bytes, size) == 0,
              "samples/%s is not what its recipe makes; run 'make samples'", name);
}

/* Another libjpeg may code the same picture in other bytes. So the pictures are compared, and then skipped.
 */
static void adopt_photo(const struct built *built, const struct node *photo, const struct buffer *image)
{
    uint8_t *theirs = pool_alloc(&bench, photo->size, 1);
    for (size_t i = 0; i < photo->size; i++) {
        uint64_t offset = node_offset(built, photo, i);
        built->image->at[offset] = theirs[i] = image->at[offset];
    }
    struct buffer a = photo_pixels(photo->content, photo->size);
    struct buffer b = photo_pixels(theirs, photo->size);
    cr_assert(a.count == b.count);
    size_t error = 0;
    for (size_t i = 0; i < a.count; i++)
        error += (size_t)abs(a.at[i] - b.at[i]);
    cr_expect(error < a.count, "%s shows another picture", photo->name);
}

Test(samples, images_match_their_recipes)
{
    for (size_t i = 0; i < RECIPE_COUNT; i++) {
        const char *name = TEXT("%s.img", recipes[i].name);
        const struct built *built = recipes[i].make();
        struct buffer image = committed(name);
        cr_assert(image.count == built->image->size && image.count <= 2 * MIB + 64 * KIB, "%s", name);
        const struct built *filled = built->beneath ? built->beneath : built;
        EACH_OF (node, &filled->model->nodes)
            if (strcasecmp(text_extension(node->name), "jpg") == 0)
                adopt_photo(filled, node, &image);
        expect_committed(name, built->image->at, built->image->size);
        if (recipes[i].has_mapfile) {
            struct buffer map = read_file(sample_mapfile(built, bench_new_path("map")));
            expect_committed(TEXT("%s.map", recipes[i].name), map.at, map.count);
        }
    }
}

Test(samples, the_folder_matches_its_recipe)
{
    const struct store *store = sample_copy();
    EACH_OF (node, &store->model->nodes)
        if (!node->folder && !node->stored)
            expect_committed(TEXT("slvol-copy/%s", node_path(node)), node->content, node->size);
}
