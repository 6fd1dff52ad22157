#include "tests/report/cases.h"

#include <stdlib.h>

#include "lib/source/source.h"
#include "tests/support/photo.h"

const char *const hostile_names[] = {
    "<script>alert(1)</script>",
    "<img src=x onerror=alert(2)>.txt",
    "\"><svg onload=alert(3)>",
    "<!--<script>",
    "]]>&amp;&#x3C;",
    "back\\slash\\",
    "it's \"quoted\": #1 ? 100%",
    "javascript:alert(4)",
    "{{data}}",
    "\033[2Jred\a\r\n\t",
    "not utf-8 \xFF\xC0\xED\xA0\x80",
    "\xE2\x80\xA8 \xEF\xBF\xBF \xC2\x85 \xEF\xBB\xBF",
    "ferie på Åland 📷",
    "no",
    "0012",
    "__proto__",
    "..",
    NULL,
};

static void close_case(void *found)
{
    salvor_close(found);
}

struct draft draft_new(uint64_t size)
{
    struct draft draft = {.found = case_new(), .image = image_new()};
    bench_defer(close_case, draft.found);
    image_resize(draft.image, size);
    draft.volume = draft.found->volumes.at[0];
    draft.found->method = METHOD_SCAN;
    draft.found->source_path = draft.image->path;
    draft.found->source_size = size;
    draft.found->codepage = "437";
    draft.found->timezone = "UTC";
    return draft;
}

void draft_volume(struct draft *draft, const char *format, uint64_t offset, uint64_t length)
{
    draft->volume = volume_new(format, offset, length);
    PUSH(&draft->found->pool, &draft->found->volumes, draft->volume);
    draft->root = file_new(draft->volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    draft->free_offset = offset + 32 * KIB;
}

struct file *draft_file(struct draft *draft, struct file *parent, enum salvor_origin origin, const char *name,
                        const void *bytes, uint64_t size)
{
    REQUIRE(fits(draft->free_offset, size, draft->image->size));
    struct file *file = file_new(draft->volume, parent, KIND_FILE, origin, name);
    file->size = size;
    file->modified = NOON + 60 * (int64_t)draft->volume->files.count;
    runs_add(&draft->volume->pool, &file->runs, 0, draft->free_offset, size);
    if (bytes)
        memcpy(draft->image->at + draft->free_offset, bytes, size);
    draft->free_offset += round_up(size, SECTOR);
    return file;
}

struct file *draft_photo(struct draft *draft, struct file *parent, const char *name, struct buffer bytes)
{
    struct file *file = draft_file(draft, parent, SALVOR_LIVE, name, bytes.at, bytes.count);
    file->type = "image/jpeg";
    return file;
}

salvor_case *draft_finish(struct draft *draft)
{
    salvor_options *options = salvor_options_new();
    struct source *source = NULL;
    char stamp[DIGEST_TEXT_SIZE];
    REQUIRE(source_open(draft->image->path, options, &source) == SALVOR_OK);
    source_stamp(source, stamp);
    source_close(&source);
    salvor_options_free(options);
    draft->found->source_stamp = TEXT("%s", stamp);

    EACH_OF (volume, &draft->found->volumes)
        EACH_OF (file, &volume->files)
            file_settle(file);
    case_number(draft->found);
    case_index(draft->found);
    return draft->found;
}

salvor_case *as_extracted(salvor_case *found)
{
    EACH_OF (file, &found->files)
        file->sha256 = file->state == SALVOR_LOST ? NULL : SOME_DIGEST;
    return found;
}

static void add_photos(struct draft *draft)
{
    struct dice dice = {1};
    struct file *folder = file_new(draft->volume, draft->root, KIND_FOLDER, SALVOR_LIVE, "DCIM");
    struct buffer scenes[5];
    for (size_t i = 0; i < COUNT_OF(scenes); i++)
        scenes[i] = photo_take(&dice, NOON + 60 * (int64_t)i);
    struct file *photos[30];
    for (size_t i = 0; i < COUNT_OF(photos); i++)
        photos[i] = draft_photo(draft, folder, TEXT("IMG_%04zu.JPG", i + 1), scenes[i % COUNT_OF(scenes)]);
    photos[0]->created = photos[0]->accessed = NOON;

    uint64_t unread = file_offset(photos[2]) + 8 * KIB;
    ranges_add(&draft->found->pool, &draft->found->unread, unread, unread + 2 * KIB);
    file_flaw_where(photos[2], &draft->found->unread, FLAW_UNREAD);
    volume_report(draft->found->volumes.at[0], FINDING_SOURCE_UNREAD, unread, NULL, "4 sectors are unread.");
    volume_report(draft->volume, FINDING_FILE_INCOMPLETE, unread, photos[2], "2048 bytes are unread.");
    for (size_t i = 4; i < 6; i++) {
        photos[i]->origin = SALVOR_DELETED;
        photos[i]->linked = false;
    }
    for (size_t i = 0; i < COUNT_OF(photos); i++)
        photos[i]->content = i == 2 ? SALVOR_BROKEN : i == 5 ? SALVOR_UNCHECKED : SALVOR_WHOLE;
    file_infer(photos[4], "its clusters are free");
    photos[5]->runs.count = 0;
    file_flaw(photos[5], 0, photos[5]->size, FLAW_OVERWRITTEN);
    volume_report(draft->volume, FINDING_DELETED_OVERWRITTEN, NOWHERE, photos[5], "Its clusters are in use.");
}

static void add_camera_volume(struct draft *draft)
{
    draft_volume(draft, "fat", 64 * KIB, 1472 * KIB);
    struct volume *volume = draft->volume;
    volume->label = "HOLIDAY";
    fact_set(&volume->pool, &volume->facts, "cluster-size", 512);
    fact_set_text(&volume->pool, &volume->facts, "variant", "FAT12");
    volume_add_structure(volume, STRUCTURE_BOOT_SECTOR, 64 * KIB, SECTOR, STATE_DESTROYED);
    volume_add_structure(volume, STRUCTURE_FAT, 64 * KIB + SECTOR, 31 * KIB, STATE_SOUND);
    volume_report(volume, FINDING_SUPERBLOCK_DAMAGED, 64 * KIB, NULL, "The boot sector is blank.");
    add_photos(draft);

    struct file *cut = draft_file(draft, draft->root, SALVOR_LIVE, "clip.mov", NULL, 200 * KIB);
    cut->type = "video/quicktime";
    cut->valid_size = 100 * KIB;
    cut->size = 300 * KIB;
    file_flaw(cut, 200 * KIB, 100 * KIB, FLAW_CUT_OFF);
    struct file *scattered = draft_file(draft, NULL, SALVOR_ORPHAN, "a/b.txt", NULL, 40 * KIB);
    scattered->linked = true;
    scattered->runs.at[0].length = 32 * KIB;
    runs_add(&volume->pool, &scattered->runs, 32 * KIB, 1528 * KIB, 8 * KIB);
}

static void add_slot_volume(struct draft *draft)
{
    draft_volume(draft, "fat-sl", 1536 * KIB, 256 * KIB);
    struct volume *volume = draft->volume;
    for (uint64_t i = 0; i < 3; i++) {
        struct structure *replica =
            volume_add_structure(volume, STRUCTURE_SUPERBLOCK, volume->offset + i * 4 * KIB, SECTOR,
                                 i == 1 ? STATE_STALE : STATE_SOUND);
        fact_set(&volume->pool, &replica->facts, "block", 4 * i);
        fact_set(&volume->pool, &replica->facts, "mounted", UINT64_MAX - (i == 1));
    }
    for (uint64_t slot = 2; slot < 8; slot++) {
        const char *name = TEXT("#%07" PRIu64 ".031", slot);
        struct file *file = draft_file(draft, draft->root, SALVOR_LIVE, name, NULL, 1000 * slot);
        fact_set(&volume->pool, &file->facts, "slot", slot);
        fact_set(&volume->pool, &file->facts, "position", slot + (slot > 3));
        fact_set_text(&volume->pool, &file->facts, "layer-name", "object store");
        if (slot > 3)
            volume_report(volume, FINDING_SLOT_MISMATCH, NOWHERE, file, "It is one place too far on.");
    }
    draft_file(draft, NULL, SALVOR_LIVE, "#0000002.031", NULL, 2000)->kind = KIND_OBJECT;
}

salvor_case *card_case(void)
{
    struct draft draft = draft_new(2 * MIB);
    struct volume *outside = draft.volume;
    volume_add_structure(outside, STRUCTURE_PARTITION, 64 * KIB, 1472 * KIB, STATE_SOUND)->container = true;
    add_camera_volume(&draft);
    add_slot_volume(&draft);
    draft.volume = outside;
    draft.free_offset = 1856 * KIB;
    file_infer(draft_file(&draft, NULL, SALVOR_CARVED, "f3712.zip", NULL, 50 * KIB),
               "found by its signature");
    draft.found->case_path = "out/case.db";
    return as_extracted(draft_finish(&draft));
}

salvor_case *with_finds(salvor_case *card)
{
    static const char *const chains[] = {"data-spaces", "presentations", "groups"};
    struct volume *volume = *LAST(&card->volumes);
    EACH (replica, &volume->structures) {
        for (size_t i = 0; i < COUNT_OF(chains); i++)
            fact_set(&volume->pool, &replica->facts, chains[i], 10 + i);
        fact_set_text(&volume->pool, &replica->facts, "verdict",
                      replica->state == STATE_SOUND ? "equal to the winner" : "mounted earlier");
    }
    volume_add_structure(volume, STRUCTURE_VTOC, volume->offset + 32 * SECTOR, SECTOR, STATE_DAMAGED);
    return card;
}

static struct file *add_typed(struct draft *draft, const char *name, const char *type, const void *bytes,
                              size_t size)
{
    struct file *file = draft_file(draft, draft->root, SALVOR_LIVE, name, bytes, size);
    file->type = type;
    file->modified += A_DAY;
    return file;
}

salvor_case *holiday_case(void)
{
    static const char film[] = "\0\0\0\x24moov\0\0\0\x1Cmvhd\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\2\0\0\0\x82";
    struct dice dice = {2};
    struct draft draft = draft_new(4 * MIB);
    struct volume *outside = draft.volume;
    draft_volume(&draft, "fat", 0, 4 * MIB);
    struct file *folder = file_new(draft.volume, NULL, KIND_FOLDER, SALVOR_ORPHAN, "folder-24777");
    draft_photo(&draft, folder, "LAST.JPG", photo_take(&dice, NOON + 30 * A_DAY))->origin = SALVOR_ORPHAN;

    struct buffer photo = photo_take(&dice, NOON);
    for (int i = 1; i < 120; i++)
        draft_photo(&draft, draft.root, TEXT("IMG_%04d.JPG", i), photo);
    struct file *ruined = draft_file(&draft, draft.root, SALVOR_LIVE, "IMG_0120.JPG", NULL, 40 * KIB);
    ruined->content = SALVOR_BROKEN;
    ruined->modified = NOON;
    file_flaw(ruined, 0, ruined->size, FLAW_BAD_CONTENT);

    add_typed(&draft, "DSC_0001.NEF", "image/tiff", NULL, 50 * KIB);
    add_typed(&draft, "IMG_0121.HEIC", "image/heic", NULL, 60 * KIB);
    add_typed(&draft, "MVI_0122.MP4", "video/mp4", film, sizeof film - 1);
    photo = photo_take(&dice, NOON + A_DAY);
    file_infer(draft_photo(&draft, draft.root, "The long way down to the harbour at dusk 0123.JPG", photo),
               "a guess");

    draft.volume = outside;
    struct file *copy = draft_photo(&draft, NULL, "IMG_0120-preview.jpg", photo_take(&dice, NOON));
    copy->origin = SALVOR_CARVED;
    copy->content = SALVOR_WHOLE;
    copy->mended_from = ruined;
    return as_extracted(draft_finish(&draft));
}

salvor_case *hostile_case(void)
{
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "fat", 0, MIB);
    struct volume *volume = draft.volume;
    volume->label = hostile_names[0];
    for (const char *const *name = hostile_names; *name; name++) {
        struct file *file = draft_file(&draft, draft.root, SALVOR_LIVE, *name, NULL, 100);
        file->type = file->name;
        file_infer(file, "%s", file->name);
        fact_set_text(&volume->pool, &file->facts, file->name, *name);
        fact_set_text(&volume->pool, &volume->facts, file->name, *name);
        struct structure *boot = volume_add_structure(volume, STRUCTURE_BOOT_SECTOR, 0, SECTOR, STATE_SOUND);
        fact_set_text(&volume->pool, &boot->facts, file->name, *name);
        volume_report(volume, FINDING_NAME_INVALID, 0, file, "%s", *name);
    }
    salvor_case *found = as_extracted(draft_finish(&draft));
    found->source_path = found->mapfile = "/gone/<script>alert(5)\033[2J\xFF.img";
    found->case_path = "</code><script>alert(6)\033[2J.db";
    return found;
}

salvor_case *crowded_case(size_t count)
{
    struct draft draft = draft_new(MIB + count * KIB);
    draft_volume(&draft, "vstafs", 0, draft.image->size);
    struct volume *volume = draft.volume;
    for (size_t i = 0; i < count; i++) {
        struct file *file =
            draft_file(&draft, draft.root, SALVOR_LIVE, TEXT("F%06zu.DAT", i), NULL, 1 + i % 997);
        file->type = "text/plain";
        fact_set(&volume->pool, &file->facts, "revision", i % 7);
        volume_add_structure(volume, STRUCTURE_HEADER, file_offset(file), 1, STATE_SOUND);
        if (i % 10 == 9) {
            file_flaw(file, 0, 1, FLAW_SHARED);
            volume_report(volume, FINDING_CROSS_LINK, file_offset(file), file, "A byte is claimed twice.");
        }
    }
    return as_extracted(draft_finish(&draft));
}

struct gallery gallery_of(const salvor_case *found)
{
    struct gallery gallery;
    struct report report = {.pool = &bench, .found = found, .options = salvor_options_new()};
    REQUIRE(gallery_make(&report, &gallery) == SALVOR_OK);
    salvor_options_free(report.options);
    return gallery;
}

const char *report_of(salvor_case *found, const char *format, salvor_options *options)
{
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    REQUIRE(stream && salvor_report(found, format, stream, options) == SALVOR_OK && fclose(stream) == 0);
    const char *copy = pool_copy(&bench, text, size);
    free(text);
    return copy;
}
