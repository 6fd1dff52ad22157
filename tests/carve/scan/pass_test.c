/* The sweep's one pass: what it reads, and that its short cuts change no result. */
#include "carve/files/carver.h"
#include "carve/scan/sightings.h"
#include "carve/scan/sweep.h"
#include "lib/base/map.h"
#include "tests/support/harness.h"

TestSuite(pass, .timeout = TIMEOUT);

enum {
    PHOTOS = 12,
};

#define PHOTO_SIZE (3 * MIB)

/* Comments before its scan make it long without making it slow to decode. */
static struct buffer long_photo(struct dice *dice)
{
    struct buffer plain = photo_shoot(dice, CAMERA(), MODEL_EPOCH);
    struct buffer photo = {0};
    size_t scan = (size_t)((const uint8_t *)memmem(plain.at, plain.count, "\xFF\xDA\0\x0C", 4) - plain.at);
    buffer_append(&bench, &photo, plain.at, scan);
    while (photo.count < PHOTO_SIZE) {
        buffer_append(&bench, &photo, "\xFF\xFE\x08\x02", 4);
        memset(buffer_append(&bench, &photo, NULL, 2 * KIB), 'x', 2 * KIB);
    }
    buffer_append(&bench, &photo, plain.at + scan, plain.count - scan);
    return photo;
}

/* Photos one after another from `start` on, in a sparse file. Returns how many bytes are no hole. */
static uint64_t lay_photos(const char *path, uint64_t start)
{
    struct dice dice = {1};
    struct buffer card = {0};
    for (int i = 0; i < PHOTOS; i++) {
        struct buffer photo = long_photo(&dice);
        buffer_append(&bench, &card, photo.at, photo.count);
        buffer_append(&bench, &card, NULL, round_up(card.count, 4 * KIB) - card.count);
    }
    FILE *file = fopen(path, "w");
    cr_assert(file && fseeko(file, (off_t)start, SEEK_SET) == 0);
    cr_assert(fwrite(card.at, card.count, 1, file) == 1 && fclose(file) == 0);
    return card.count;
}

Test(pass, photos_are_checked_without_a_second_reading_even_across_the_end_of_a_stage)
{
    const char *path = bench_path("card.img");
    uint64_t size = lay_photos(path, SWEEP_STAGE - 4 * PHOTO_SIZE - MIB);
    const char *const jobs[] = {"jobs=1", "jobs=2", "jobs=7"};
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        set_round("%s", jobs[i]);
        salvor_case *found = NULL;
        ASSERT_OK(salvor_carve(path, NULL, OPTIONS(jobs[i]), &found));
        EXPECT_NUMBER(salvor_file_count(keep_case(found)), PHOTOS);
        EACH_OF (file, &found->files)
            cr_expect(file->content == SALVOR_WHOLE && file->size > PHOTO_SIZE);
        /* The first photo behind a long gap is partly read again. */
        cr_expect(found->bytes_read < size + size / 2, "%" PRIu64 " of %" PRIu64, found->bytes_read, size);
    }
}

Test(pass, a_photo_that_is_whole_as_it_lies_does_not_vouch_for_a_file_that_goes_elsewhere)
{
    struct model *model = model_new(1);
    const struct node *photo = add_shot(model, "PHOTO.JPG", CAMERA());
    struct node *cut = add_bytes(model, "CUT.JPG", photo->content, photo->size / 2);
    struct built *built = build_fat(model, (struct plan){.bits = 12, .unit = 4096, .units = 400});
    memcpy(start_in(built, "CUT.JPG"), photo->content, photo->size);
    const struct rescue *rescue = rescue_source(built->image->path, NULL);
    cr_expect(file_of(rescue, built, cut)->content == SALVOR_BROKEN);
    cr_expect(file_of(rescue, built, photo)->content == SALVOR_WHOLE);
}

static size_t count_unsieved(const uint8_t *sector, uint64_t offset)
{
    SCRATCH(scratch);
    struct sightings sightings = {&scratch, offset};
    const struct file_type *type = NULL;
    for (size_t i = 0; i < surveyor_count; i++)
        surveyors[i]->recognise(sector, offset, &sightings);
    for (size_t i = 0; i < layer_count; i++)
        layers[i]->recognise(sector, offset, &sightings);
    return sightings.found.count + (carver_recognise(sector, &type) != NULL);
}

static size_t count_sieved(const uint8_t *sector, uint64_t offset)
{
    SCRATCH(scratch);
    struct sightings sightings = {&scratch};
    show_sectors(&sightings, offset, sector, SECTOR);
    return sightings.found.count;
}

/* Every value in every byte that a cue may name. */
static void vary_sector(const uint8_t *original, uint64_t offset)
{
    uint8_t sector[SECTOR];
    memcpy(sector, original, sizeof sector);
    for (size_t at = 0; at < 128; at++) {
        for (unsigned value = 0; value <= UINT8_MAX; value++) {
            sector[at] = (uint8_t)value;
            if (!is_blank(sector, SECTOR) && count_sieved(sector, offset) != count_unsieved(sector, offset))
                cr_assert_fail("offset %" PRIu64 ", with %u at %zu", offset, value, at);
        }
        sector[at] = original[at];
    }
}

Test(pass, the_sieve_hides_nothing_from_a_recogniser)
{
    const char *const samples[] = {"fat32-card.img", "fat16-unread.img", "exfat.img",  "fat-sl.img",
                                   "sl5.img",        "cosmos.img",       "vstafs.img", "formatted.img"};
    SCRATCH(scratch);
    struct map kinds = {0};
    size_t varied = 0;
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct buffer image = read_file(sample_path(samples[i]));
        for (uint64_t at = 0; at + SECTOR <= image.count; at += SECTOR) {
            struct sightings sightings = {&scratch};
            if (is_blank(image.at + at, SECTOR))
                continue;
            show_sectors(&sightings, at, image.at + at, SECTOR);
            cr_assert(sightings.found.count == count_unsieved(image.at + at, at));
            if (sightings.found.count &&
                !(*map_at_name(&scratch, &kinds, NULL, LAST(&sightings.found)->kind))++) {
                vary_sector(image.at + at, at);
                varied++;
            }
        }
    }
    cr_expect(varied >= 12, "%zu kinds", varied);
}
