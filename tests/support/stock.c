#include "tests/support/stock.h"

struct model *plain_tree(uint64_t seed)
{
    struct model *model = model_new(seed);
    add_file(model, "README.TXT", 700);
    add_file(model, "empty.dat", 0);
    add_file(model, "Holiday plans.txt", 2048);
    add_file(model, "docs/one.bin", 3000);
    add_file(model, "docs/two.bin", 5000);
    add_file(model, "docs/three.bin", 4100);
    add_file(model, "docs/deep/leaf.bin", 1500);
    add_files(model, "music/track", ".bin", 12, 3000);
    return model;
}

struct model *rich_tree(uint64_t seed)
{
    struct model *model = plain_tree(seed);
    add_file(model, "split.bin", 20000)->pieces = 3;
    add_folder(model, "many")->pieces = 3;
    add_files(model, "many/a longer name ", ".bin", 24, 600);
    add_file(model, "Été/Привет 写真.bin", 900);
    add_file(model, "docs/thrown away.bin", 2500)->deleted = true;
    add_folder(model, "Old folder")->deleted = true;
    add_file(model, "Old folder/kept inside.bin", 1800);
    add_file(model, "last.bin", 1000);
    return model;
}

struct model *flat_list(uint64_t seed)
{
    struct model *model = model_new(seed);
    for (unsigned i = 0; i < 20; i++)
        add_file(model, TEXT("file%03u", i), roll(&model->dice, 600, 4096));
    return model;
}
