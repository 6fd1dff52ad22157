/* The verdict on the content of files whose place is known. */
#include "tests/support/harness.h"

TestSuite(examine, .timeout = TIMEOUT);

enum {
    CLUSTER = 4096,
    MIDDLE = 6 * CLUSTER,
};

static const struct plan small_card = {.bits = 12, .unit = CLUSTER, .units = 400};

static struct built *two_photos(struct camera camera)
{
    struct model *model = model_new(1);
    add_shot(model, "HURT.JPG", camera);
    add_shot(model, "SOUND.JPG", camera);
    return build_fat(model, small_card);
}

static uint64_t middle_of(const struct built *built, const char *path)
{
    return node_offset(built, node_in(built, path), MIDDLE);
}

static const struct file *row(const struct rescue *rescue, const struct built *built, const char *path)
{
    return file_of(rescue, built, node_in(built, path));
}

/* The flaw must start within `slack` bytes of the damage. */
static void expect_only_one_broken(const struct built *built, uint64_t damage, uint64_t slack)
{
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_findings(rescue, "damage content-broken");
    const struct file *hurt = row(rescue, built, "HURT.JPG");
    cr_assert(hurt->content == SALVOR_BROKEN && hurt->state == SALVOR_PARTIAL && hurt->flaws.count == 1);
    uint64_t position = hurt->flaws.at[0].position;
    cr_expect(position + slack >= damage && position <= damage + slack, "flawed from %" PRIu64, position);
    expect_flaw(hurt, FLAW_BAD_CONTENT, position, hurt->size - position);
    const struct file *sound = row(rescue, built, "SOUND.JPG");
    cr_expect(sound->content == SALVOR_WHOLE && sound->state == SALVOR_INTACT);
}

Test(examine, a_zeroed_sector_or_noise_breaks_a_photo)
{
    const struct camera cameras[] = {CAMERA(), CAMERA(.restarts = true), CAMERA(.progressive = true)};
    for (size_t i = 0; i < 2 * COUNT_OF(cameras); i++) {
        set_round("round %zu", i);
        struct built *built = two_photos(cameras[i / 2]);
        image_wipe(built->image, middle_of(built, "HURT.JPG"), i % 2 ? CLUSTER : SECTOR,
                   i % 2 ? NOISE : ZEROS);
        expect_only_one_broken(built, MIDDLE, CLUSTER);
    }
}

Test(examine, a_sector_of_text_breaks_a_photo_where_it_lies)
{
    static const char line[] = "Dear all, the weather is fine and the card is full.\n";
    for (int progressive = 0; progressive <= 1; progressive++) {
        struct built *built = two_photos(CAMERA(.progressive = progressive));
        for (size_t i = 0; i < SECTOR; i++)
            built->image->at[middle_of(built, "HURT.JPG") + i] = (uint8_t)line[i % (sizeof line - 1)];
        expect_only_one_broken(built, MIDDLE - SECTOR / 2, SECTOR / 2);
    }
}

Test(examine, a_block_of_another_photo_breaks_a_photo)
{
    struct built *built = two_photos(CAMERA());
    uint8_t *card = built->image->at;
    memcpy(card + middle_of(built, "HURT.JPG"), start_in(built, "SOUND.JPG") + CLUSTER, CLUSTER);
    expect_only_one_broken(built, MIDDLE, (uint64_t)2 * CLUSTER);
}

/* A flawless encoding of two pictures, which meet below the row that `border` gives for each column. */
static enum salvor_content judge_collage(size_t (*border)(size_t x))
{
    const struct camera camera = CAMERA();
    struct model *model = model_new(2);
    uint8_t *upper = photo_draw(&model->dice, camera, MODEL_EPOCH);
    const uint8_t *lower = photo_draw(&model->dice, camera, MODEL_EPOCH + 60);
    for (size_t i = 0; i < (size_t)3 * camera.width * camera.height; i++)
        if (i / 3 / camera.width >= border(i / 3 % camera.width))
            upper[i] = lower[i];
    struct buffer photo = photo_encode(upper, camera, MODEL_EPOCH);
    add_bytes(model, "COLLAGE.JPG", photo.at, photo.count);
    const struct built *built = build_fat(model, small_card);
    return row(scan_source(built->image->path, NULL), built, "COLLAGE.JPG")->content;
}

static size_t stepped(size_t x)
{
    return x < 256 ? 176 : 160;
}

static size_t level(size_t x)
{
    (void)x;
    return 160;
}

static size_t slanting(size_t x)
{
    return 178 - x / 32;
}

Test(examine, a_seam_shows_in_the_picture_alone)
{
    EXPECT_NUMBER(judge_collage(stepped), SALVOR_BROKEN);
}

Test(examine, a_horizon_is_no_seam)
{
    EXPECT_NUMBER(judge_collage(level), SALVOR_WHOLE);
    EXPECT_NUMBER(judge_collage(slanting), SALVOR_WHOLE);
}

Test(examine, a_name_is_a_witness_and_no_verdict)
{
    struct model *model = model_new(3);
    add_photo(model, "misnamed.png");
    add_file(model, "noise.jpg", 9000);
    add_file(model, "._noise.jpg", 4096);
    add_file(model, "noise.bin", 9000);
    const struct built *built = build_fat(model, small_card);
    const struct rescue *rescue = scan_source(built->image->path, NULL);
    EXPECT_NUMBER(row(rescue, built, "misnamed.png")->content, SALVOR_WHOLE);
    EXPECT_NUMBER(row(rescue, built, "noise.jpg")->content, SALVOR_BROKEN);
    EXPECT_NUMBER(row(rescue, built, "._noise.jpg")->content, SALVOR_UNCHECKED);
    EXPECT_NUMBER(row(rescue, built, "noise.bin")->content, SALVOR_UNCHECKED);
}

Test(examine, a_photo_does_not_confirm_the_entry_of_a_film)
{
    struct model *model = model_new(4);
    struct node *film = add_file(model, "Older film.mp4", 20000);
    struct node *photo = add_photo(model, "Newer photo.jpg");
    film->deleted = photo->deleted = true;
    struct built *built = build_fat(model, small_card);
    fat_set_start(node_entry(built, film), photo->units.at[0]);
    fat_set_start(node_entry(built, photo), 0);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    cr_expect(file_of(rescue, built, film)->state >= SALVOR_PARTIAL);
    EXPECT_NUMBER(expect_whole(rescue, photo)->origin, SALVOR_CARVED);
}

Test(examine, what_lies_past_the_valid_length_is_carved)
{
    struct model *model = model_new(5);
    struct node *recording = add_file(model, "RESERVED.BIN", (size_t)2 * MIDDLE);
    recording->unwritten = MIDDLE;
    struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
    const struct node *photo = add_photo(model_new(6), "Older.jpg");
    memcpy(built->image->at + middle_of(built, "RESERVED.BIN"), photo->content, photo->size);
    EXPECT_NUMBER(expect_whole(expect_recovery(built, "clean"), photo)->origin, SALVOR_CARVED);
}

Test(examine, a_photo_that_is_cut_by_its_valid_length_is_broken)
{
    struct model *model = model_new(7);
    struct node *photo = add_shot(model, "CUT.JPG", CAMERA());
    struct node written = *photo;
    node_set_content(&written, photo->content, photo->size);
    photo->unwritten = MIDDLE;
    const struct built *built = build_exfat(model, (struct plan){.unit = CLUSTER, .units = 400});
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    EXPECT_NUMBER(file_of(rescue, built, photo)->content, SALVOR_BROKEN);
    expect_whole(rescue, &written);
}

static bool check_finds_damage(const struct built *built, salvor_options *options)
{
    salvor_case *checked = NULL;
    ASSERT_OK(salvor_check(built->image->path, options, &checked));
    return has_damage(keep_case(checked));
}

Test(examine, neither_a_quick_scan_nor_a_plain_check_looks_at_content)
{
    struct built *built = two_photos(CAMERA());
    cr_expect(!check_finds_damage(built, OPTIONS("deep")));
    image_wipe(built->image, middle_of(built, "HURT.JPG"), SECTOR, ZEROS);
    cr_expect(check_finds_damage(built, OPTIONS("deep")));
    cr_expect(!check_finds_damage(built, OPTIONS(NULL)));
    const struct rescue *quick = scan_source(built->image->path, OPTIONS("quick"));
    expect_findings(quick, "clean");
    EACH_OF (file, &quick->found->files)
        EXPECT_NUMBER(file->content, SALVOR_UNCHECKED);
}

Test(examine, a_shorter_photo_over_the_start_of_a_live_one_is_not_whole)
{
    struct model *model = model_new(1);
    const struct node *first = add_shot(model, "FIRST.JPG", CAMERA());
    const struct node *second = add_shot(model, "SECOND.JPG", CAMERA(.progressive = true));
    const struct node *longer = first->size > second->size ? first : second;
    const struct node *shorter = longer == first ? second : first;
    REQUIRE(longer->size > shorter->size + SECTOR);
    struct built *built = build_fat(model, small_card);
    memcpy(node_start(built, longer), shorter->content, shorter->size);
    EXPECT_NUMBER(file_of(rescue_source(built->image->path, NULL), built, longer)->content, SALVOR_UNCHECKED);
}
