#include "lib/base/limits.h"
#include "lib/case/paths.h"
#include "tests/support/expect.h"

static salvor_case *found;
static struct volume *volume;
static struct file *root;

static void make_volume(void)
{
    found = keep_case(case_new());
    volume = volume_new("fat", 0, MIB);
    PUSH(&found->pool, &found->volumes, volume);
    root = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
}

TestSuite(paths, .init = make_volume, .timeout = TIMEOUT);

static struct file *add(struct file *parent, const char *name)
{
    return file_new(volume, parent, KIND_FILE, SALVOR_LIVE, name);
}

static void assign(bool portable)
{
    found->portable_names = portable;
    case_number(found);
    case_index(found);
}

Test(paths, each_origin_has_its_own_area)
{
    struct file *folder = file_new(volume, root, KIND_FOLDER, SALVOR_LIVE, "DCIM");
    const struct file *live = add(folder, "a");
    const struct file *deleted = file_new(volume, folder, KIND_FILE, SALVOR_DELETED, "a");
    const struct file *orphan = file_new(volume, NULL, KIND_FILE, SALVOR_ORPHAN, "a");
    const struct file *object = file_new(volume, NULL, KIND_OBJECT, SALVOR_LIVE, "a");
    const struct file *carved = file_new(found->volumes.at[0], NULL, KIND_FILE, SALVOR_CARVED, "a");
    assign(false);
    expect_text(live->output, "vol1/files/DCIM/a");
    expect_text(deleted->output, "vol1/deleted/DCIM/a");
    expect_text(orphan->output, "vol1/lost/a");
    expect_text(object->output, "vol1/objects/a");
    expect_text(carved->output, "carved/a");
}

Test(paths, no_two_files_share_a_path)
{
    static const char *const cases[][2] = {
        {"a.jpg", "a.jpg"}, {"a~2.jpg", "a~2.jpg"}, {"a.jpg", "a~3.jpg"}, {"A.JPG", "A.JPG"},
        {"x/y", "x%2Fy"},   {"x%2Fy", "x%2Fy~2"},   {"", "unnamed"},      {"", "unnamed~2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        add(root, cases[i][0]);
    assign(false);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_text(found->files.at[i]->output, TEXT("vol1/files/%s", cases[i][1]));
}

Test(paths, a_folder_gives_way_to_a_file_of_its_name)
{
    add(root, "a");
    const struct file *inner = add(file_new(volume, root, KIND_FOLDER, SALVOR_LIVE, "a"), "b");
    assign(false);
    expect_text(inner->output, "vol1/files/a~2/b");
}

Test(paths, a_lost_file_gives_way_to_one_that_is_there)
{
    struct file *lost = add(root, "a");
    lost->size = 100;
    file_flaw(lost, 0, lost->size, FLAW_CUT_OFF);
    file_settle(lost);
    const struct file *there = add(root, "a");
    assign(false);
    expect_text(there->output, "vol1/files/a");
}

Test(paths, an_edited_name_cannot_leave_the_folder)
{
    struct file *file = add(root, "a");
    struct file *unfinished = add(root, UNFINISHED_PREFIX "1");
    file->name = "../../up";
    assign(false);
    expect_text(file->output, "vol1/files/..%2F..%2Fup");
    expect_text(unfinished->output, "vol1/files/%2Esalvor-1");
}

Test(paths, long_names_are_cut_and_stay_apart)
{
    const struct file *first = add(root, TEXT("%0300d.jpg", 1));
    const struct file *second = add(root, TEXT("%0300d.jpg", 2));
    assign(false);
    expect_text(first->output, TEXT("vol1/files/%0251d.jpg", 0));
    expect_text(second->output, TEXT("vol1/files/%0249d~2.jpg", 0));
}

Test(paths, portable_names_suit_a_fat_disk)
{
    static const char *const cases[][2] = {
        {"a:b?", "a%3Ab%3F"}, {"end.", "end%2E"}, {"end ", "end%20"}, {"été", "été"}, {"ÉTÉ", "ÉTÉ~2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        add(root, cases[i][0]);
    assign(true);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_text(found->files.at[i]->output, TEXT("vol1/files/%s", cases[i][1]));
}

Test(paths, folders_past_the_depth_limit_start_again_under_lost)
{
    struct file *folder = root;
    for (int depth = 0; depth <= LIMIT_PATH_DEPTH; depth++)
        folder = file_new(volume, folder, KIND_FOLDER, SALVOR_LIVE, "d");
    const struct file *deepest = add(folder, "leaf");
    const struct file *above = add(folder->parent, "leaf");
    assign(false);
    expect_text(deepest->output, "vol1/lost/d/leaf");
    expect_within(above->output, "vol1/files/d/d/");
    EXPECT_NUMBER(volume->findings_of[FINDING_PATH_TOO_DEEP], 1);
}

Test(paths, no_path_passes_the_size_limit)
{
    struct file *folder = root;
    for (int depth = 0; depth < 40; depth++) {
        folder = file_new(volume, folder, KIND_FOLDER, SALVOR_LIVE, TEXT("%0255d", depth));
        add(folder, TEXT("%0255d", 99));
    }
    assign(false);
    EACH_OF (file, &found->files)
        cr_expect(strlen(file->output) <= LIMIT_PATH_SIZE);
}
