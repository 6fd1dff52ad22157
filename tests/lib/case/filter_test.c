#include "lib/case/filter.h"
#include "tests/support/expect.h"

TestSuite(filter, .timeout = TIMEOUT);

static bool selects(const salvor_options *options)
{
    struct run runs[] = {{0, MIB, 1024}, {1024, 2 * MIB, 1024}};
    const struct file photo = {
        .volume = &(struct volume){.content_checked = true},
        .name = "IMG [1].JPG",
        .output = "vol1/deleted/DCIM/100PHOTO/IMG [1].JPG",
        .type = "image/jpeg",
        .size = 2048,
        .origin = SALVOR_DELETED,
        .state = SALVOR_INFERRED,
        .content = SALVOR_WHOLE,
        .runs = {runs, COUNT_OF(runs)},
    };
    return filter_selects(&options->filter, &photo);
}

Test(filter, each_of_these_selects_the_photo)
{
    static const char *const settings[] = {
        "path=*.jpg",       "path=DCIM",
        "path=dcim/",       "path=./vol1/deleted",
        "path=DCIM/*/IMG*", "path=IMG [1].JPG",
        "type=image",       "type=image/jpeg",
        "type=image/*",     "type=JPEG",
        "type=.jpg",        "type=photos",
        "type=pdf,jpg",     "state=intact,inferred",
        "state=good",       "origin=Deleted",
        "min-size=2K",      "max-size=2K",
        "at=0x2003FF",      "at=0-1M",
        "content=whole",    "content=broken,whole",
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        cr_expect(selects(OPTIONS(settings[i])), "%s", settings[i]);
        cr_expect(!filter_is_empty(&OPTIONS(settings[i])->filter), "%s", settings[i]);
    }
}

Test(filter, none_of_these_selects_the_photo)
{
    static const char *const settings[] = {
        "path=*.png",
        "path=CIM",
        "path=DCI",
        "path=vol2",
        "type=video",
        "type=peg",
        "state=intact",
        "origin=live",
        "min-size=2049",
        "max-size=2047",
        "at=0x200400",
        "at=0-1048575",
        "content=broken,unchecked",
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++)
        cr_expect(!selects(OPTIONS(settings[i])), "%s", settings[i]);
}

Test(filter, every_kind_must_pass_and_any_value_of_it)
{
    cr_expect(selects(OPTIONS(NULL)) && filter_is_empty(&OPTIONS("force")->filter));
    cr_expect(selects(OPTIONS("path=*.png", "path=*.jpg", "origin=live", "origin=deleted")));
    cr_expect(!selects(OPTIONS("path=*.jpg", "origin=live")));
}
