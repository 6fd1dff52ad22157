#include <stdlib.h>

#include "tests/report/cases.h"
#include "tests/support/expect.h"
#include "tests/support/photo.h"

TestSuite(gallery, .timeout = TIMEOUT);

static const struct picture *picture_named(const struct gallery *gallery, const char *name)
{
    size_t i = 0;
    while (i < gallery->pictures.count && strcmp(gallery->pictures.at[i].file->name, name) != 0)
        i++;
    REQUIRE(i < gallery->pictures.count);
    return &gallery->pictures.at[i];
}

Test(gallery, the_date_inside_comes_before_that_of_the_entry)
{
    struct gallery gallery = gallery_of(holiday_case());
    const struct picture *last = LAST(&gallery.pictures);
    expect_text(last->file->name, "LAST.JPG");
    cr_expect(last->taken == NOON + 30 * A_DAY && !last->dated_by_entry);
    const struct picture *raw = picture_named(&gallery, "DSC_0001.NEF");
    cr_expect(raw->taken == raw->file->modified && raw->dated_by_entry);
}

Test(gallery, a_date_that_the_scan_has_read_is_not_fetched_again)
{
    salvor_case *found = holiday_case();
    found->files.at[1]->taken = NOON - A_DAY;
    struct gallery gallery = gallery_of(found);
    cr_expect(gallery.pictures.at[0].file == found->files.at[1] &&
              gallery.pictures.at[0].taken == NOON - A_DAY);
}

Test(gallery, the_scan_stores_the_dates_that_the_page_needs)
{
    salvor_case *found = NULL;
    ASSERT_OK(salvor_scan(sample_path("formatted.img"), bench_path("case.db"), OPTIONS("jobs=1"), &found));
    size_t photos = 0;
    EACH_OF (file, &found->files) {
        if (strcmp(file->type, "image/jpeg") != 0)
            continue;
        photos++;
        cr_expect(file->taken != NO_TIME && file->taken == file->modified, "%s", file->output);
    }
    cr_expect(photos == 6);
    salvor_close(found);
}

Test(gallery, an_entry_gives_its_time_in_the_zone_of_the_scan)
{
    salvor_case *found = holiday_case();
    found->timezone = "+13:00";
    struct gallery gallery = gallery_of(found);
    cr_expect(picture_named(&gallery, "IMG_0120.JPG")->taken == NOON + INT64_C(13) * 3600);
    cr_expect(picture_named(&gallery, "IMG_0001.JPG")->taken == NOON);
}

Test(gallery, a_mended_copy_follows_its_original_and_the_undated_come_last)
{
    salvor_case *found = holiday_case();
    EACH_OF (file, &found->files)
        if (strcmp(file->name, "DSC_0001.NEF") == 0)
            file->modified = NO_TIME;
    struct gallery gallery = gallery_of(found);
    expect_text(picture_named(&gallery, "IMG_0120.JPG")[1].file->name, "IMG_0120-preview.jpg");
    expect_text(LAST(&gallery.pictures)->file->name, "DSC_0001.NEF");
    cr_expect(LAST(&gallery.pictures)->taken == NO_TIME);
}

Test(gallery, a_film_has_its_duration)
{
    struct gallery gallery = gallery_of(holiday_case());
    EXPECT_NUMBER(picture_named(&gallery, "MVI_0122.MP4")->duration, 65);

    uint8_t avi[88] = "RIFF????AVI LIST????hdrlavih";
    store_le32(avi + 32, 40000);
    store_le32(avi + 48, 250);
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "fat", 0, MIB);
    draft_file(&draft, draft.root, SALVOR_LIVE, "CLIP.AVI", avi, sizeof avi);
    EXPECT_NUMBER(gallery_of(draft_finish(&draft)).pictures.at[0].duration, 10);
}

Test(gallery, a_long_day_leaves_thumbnails_for_the_next)
{
    struct dice dice = {3};
    struct draft draft = draft_new(16 * MIB);
    draft_volume(&draft, "fat", 0, 16 * MIB);
    struct buffer first = photo_pad(photo_take(&dice, NOON), 30 * KIB);
    for (size_t i = 0; i < 300; i++)
        draft_photo(&draft, draft.root, TEXT("%zu.JPG", i), first);
    draft_photo(&draft, draft.root, "NEXT.JPG", photo_pad(photo_take(&dice, NOON + A_DAY), 30 * KIB));
    struct thumbnails thumbnails = gallery_of(draft_finish(&draft)).thumbnails;
    cr_assert(thumbnails.count > 2 && thumbnails.count < 300);
    expect_text(thumbnails.at[1].file->name, "NEXT.JPG");
}

Test(gallery, the_page_and_the_summary_say_that_a_lost_folder_holds_good_photos)
{
    static const char words[] =
        "Do look here: it holds 1 good photo. A folder such as folder-24777/ has lost "
        "only its name, and has a number instead.";
    expect_within(report_of(holiday_case(), "html", NULL), words);
    expect_within(report_of(holiday_case(), "summary", NULL), words);
}
