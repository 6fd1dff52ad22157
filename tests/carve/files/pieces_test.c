/* What the solver needs of the carvers, on the files of real encoders. */
#include "carve/files/trail.h"
#include "tests/carve/files/specimens.h"
#include "tests/support/harness.h"

TestSuite(pieces, .timeout = TIMEOUT);

enum {
    CLUSTER = 4096
};

static const struct plan small_card = {.bits = 12, .unit = CLUSTER, .units = 400};

static struct node *add_specimen(struct model *model, const char *name)
{
    struct buffer bytes = specimen_bytes(name);
    return add_bytes(model, TEXT("Files/The %s", name), bytes.at, bytes.count);
}

static void expect_assembled(const char *const *names, bool with_entries)
{
    struct model *model = model_new(1);
    for (; *names; names++) {
        struct node *node = add_specimen(model, *names);
        node->pieces = 3;
        node->shuffled = node->deleted = true;
    }
    struct built *built = build_fat(model, small_card);
    const struct node *folder = node_in(built, "Files");
    if (!with_entries)
        wipe_node(built, folder, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_no_false_whole(rescue, model);
    EACH_OF (node, &folder->children)
        EXPECT_NUMBER(expect_whole(rescue, node)->origin, with_entries ? SALVOR_DELETED : SALVOR_CARVED);
}

Test(pieces, checksums_lead_to_the_pieces_of_documents_and_sounds)
{
    const char *const names[] = {"plain.png",  "plain.zip", "members.gz", "vorbis.ogg",
                                 "plain.flac", "flate.pdf", NULL};
    expect_assembled(names, true);
    expect_assembled(names, false);
}

Test(pieces, the_pictures_in_a_raw_lead_to_its_pieces)
{
    expect_assembled((const char *const[]){"canon.cr2", "plain.png", NULL}, false);
}

/* These previews start on a sector, as a file would. */
Test(pieces, a_preview_is_not_taken_from_its_raw)
{
    const char *const names[] = {"canon.cr2", "nikon.nef", "sony.arw"};
    struct model *model = model_new(3);
    for (size_t i = 0; i < COUNT_OF(names); i++)
        add_specimen(model, names[i])->deleted = true;
    struct built *built = build_fat(model, small_card);
    const struct node *folder = node_in(built, "Files");
    wipe_node(built, folder, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    EACH_OF (raw, &folder->children)
        cr_expect(file_like(rescue, raw), "%s%s", raw->name, describe(rescue));
    cr_expect(rescue->found->files.count == COUNT_OF(names), "%s", describe(rescue));
    expect_no_false_whole(rescue, model);
}

static struct measure walk(struct buffer bytes, size_t size, struct trail *trail, uint64_t changed)
{
    struct view view = view_of_memory(bytes.at, size);
    struct measure measure;
    trail_rewind(trail, changed);
    view.trail = trail;
    carver_measure(&view, true, &measure);
    return measure;
}

static void expect_as_if_fresh(struct buffer bytes, size_t size, struct trail *trail, uint64_t changed)
{
    TRAIL(empty);
    empty.block_size = trail->block_size;
    struct measure fresh = walk(bytes, size, &empty, 0);
    struct measure resumed = walk(bytes, size, trail, changed);
    EXPECT_NUMBER(resumed.complete, fresh.complete);
    EXPECT_NUMBER(resumed.vouched, fresh.vouched);
    EXPECT_NUMBER(resumed.length, fresh.length);
    EXPECT_NUMBER(resumed.good, fresh.good);
    EXPECT_NUMBER(resumed.fault, fresh.fault);
    EXPECT_NUMBER(resumed.proved, fresh.proved);
    EXPECT_NUMBER(resumed.captured, fresh.captured);
}

Test(pieces, a_resumed_walk_equals_a_fresh_one)
{
    static const char *const names[] = {"exif.jpg",   "restarts.jpg", "progressive.jpg", "multi.jpg",
                                        "canon.cr2",  "tiles.tif",    "exif.png",        "described.zip",
                                        "members.gz", "vorbis.ogg",   "plain.flac",      "packed.pdf",
                                        "jpeg.pdf"};
    struct dice dice = {1};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct buffer sound = specimen_bytes(names[i]);
        TRAIL(trail);
        trail.block_size = KIB;
        for (int round = 0; round < 4; round++) {
            uint64_t cut = roll(&dice, 1, sound.count / KIB - 1) * KIB;
            set_round("%s, changed at %" PRIu64, names[i], cut);
            struct buffer hurt = specimen_bytes(names[i]);
            roll_bytes(&dice, hurt.at + cut, KIB);
            expect_as_if_fresh(hurt, hurt.count, &trail, cut);
            expect_as_if_fresh(sound, cut, &trail, cut);
            expect_as_if_fresh(sound, sound.count, &trail, cut);
        }
    }
}

static const struct file *preview_of(const struct rescue *rescue, const struct file *broken)
{
    EACH_OF (file, &rescue->found->files)
        if (file->mended_from == broken)
            return file;
    cr_assert_fail("%s has no preview%s", broken->name, describe(rescue));
    return NULL;
}

Test(pieces, a_broken_photo_or_raw_leaves_its_preview)
{
    struct model *model = model_new(2);
    const struct node *nodes[] = {add_specimen(model, "exif.jpg"), add_specimen(model, "canon.cr2")};
    struct built *built = build_fat(model, small_card);
    for (size_t i = 0; i < COUNT_OF(nodes); i++)
        image_wipe(built->image, node_offset(built, nodes[i], round_down(nodes[i]->size, SECTOR) - CLUSTER),
                   SECTOR, ZEROS);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    for (size_t i = 0; i < COUNT_OF(nodes); i++) {
        const struct file *preview = preview_of(rescue, file_of(rescue, built, nodes[i]));
        struct buffer bytes = bytes_of(rescue, preview);
        expect_within(preview->output, "mended/");
        cr_expect(memmem(nodes[i]->content, nodes[i]->size, bytes.at, bytes.count));
        EXPECT_NUMBER(photo_pixels(bytes.at, bytes.count).count, 3 * 200 * 150);
    }
}

Test(pieces, the_picture_of_a_motion_photo_outlives_its_film)
{
    struct model *model = model_new(4);
    struct node *node = add_specimen(model, "motion.jpg");
    node->size -= (size_t)8 * CLUSTER;
    const struct built *built = build_fat(model, small_card);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    const struct file *preview = preview_of(rescue, file_of(rescue, built, node));
    EXPECT_NUMBER(preview->size, offset_of(specimen_bytes("motion.jpg"), "ftyp") - 4);
    expect_start(rescue, preview, node, preview->size);
}

Test(pieces, nothing_vouches_for_a_joint_in_the_film_of_a_motion_photo)
{
    struct model *model = model_new(5);
    struct node *node = add_specimen(model, "motion.jpg");
    node->pieces = 2;
    node->deleted = true;
    add_file(model, "Between.bin", CLUSTER);
    const struct built *built = build_fat(model, small_card);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    expect_start(rescue, file_of(rescue, built, node), node, node->size);
    EXPECT_NUMBER(file_of(rescue, built, node)->content, SALVOR_UNCHECKED);
}

Test(pieces, odd_starts_that_readers_accept_are_not_broken)
{
    struct model *model = model_new(6);
    struct buffer sound = specimen_bytes("bare.mp3");
    add_bytes(model, "broadcast.mp3", sound.at + 100, sound.count - 100);
    struct buffer document = {0};
    PUT(&document, "\xEF\xBB\xBF\r\n");
    put_all(&document, specimen_bytes("flate.pdf"));
    add_bytes(model, "marked.pdf", document.at, document.count);
    static const uint8_t compound[] = {0xD0, 0xCF, 0x11, 0xE0, 0xA1, 0xB1, 0x1A, 0xE1};
    memcpy(add_file(model, "password.docx", 9000)->content, compound, sizeof compound);
    expect_findings(scan_source(build_fat(model, small_card)->image->path, NULL), "clean");
}
