/* Writes the samples into a folder. `make samples` runs it on the source tree. */
#include "samples/recipes.h"

int main(int argc, char **argv)
{
    if (argc != 2) {
        (void)fputs("usage: make-samples FOLDER\n", stderr);
        return 2;
    }
    for (size_t i = 0; i < RECIPE_COUNT; i++) {
        const struct built *built = recipes[i].make();
        write_file(TEXT("%s/%s.img", argv[1], recipes[i].name), built->image->at, built->image->size);
        if (recipes[i].has_mapfile)
            sample_mapfile(built, TEXT("%s/%s.map", argv[1], recipes[i].name));
    }
    store_copy_to(sample_copy(), TEXT("%s/slvol-copy", argv[1]));
    return 0;
}
