#include <sys/stat.h>
#include <unistd.h>

#include "lib/source/source.h"
#include "tests/support/expect.h"
#include "tests/support/store.h"

TestSuite(source, .timeout = TIMEOUT);

static void release(void *source)
{
    source_close(&(struct source *){source});
}

static enum salvor_status try_to_open(const char *path, const salvor_options *options)
{
    SOURCE(source);
    return source_open(path, options, &source);
}

static struct source *opened(const char *path, const salvor_options *options)
{
    struct source *source = NULL;
    ASSERT_OK(source_open(path, options, &source));
    bench_defer(release, source);
    return source;
}

static struct image *noise(uint64_t size)
{
    struct image *image = image_new();
    image_resize(image, size);
    image_wipe(image, 0, size, NOISE);
    return image;
}

Test(source, what_is_no_source_is_refused_with_the_cause)
{
    const salvor_options *options = OPTIONS(NULL);
    REQUIRE(mkfifo(bench_path("pipe"), 0600) == 0 && mkdir(bench_path("photos"), 0700) == 0);
    EXPECT_FAILURE(try_to_open(bench_path("absent.img"), options), SALVOR_ERROR_IO,
                   "absent.img: No such file");
    EXPECT_FAILURE(try_to_open(image_new()->path, options), SALVOR_ERROR_INPUT, "is empty");
    EXPECT_FAILURE(try_to_open(bench_path("pipe"), options), SALVOR_ERROR_INPUT, "is not an image");
    EXPECT_FAILURE(try_to_open(bench_path("photos"), options), SALVOR_ERROR_INPUT, "no slvol");
}

Test(source, bytes_past_the_end_are_zeros_and_not_read)
{
    const struct image *image = noise(1000);
    struct source *source = opened(image->path, OPTIONS(NULL));
    uint8_t bytes[100];
    cr_expect(source_read(source, 900, bytes, sizeof bytes));
    cr_expect(!source_read(source, 950, bytes, sizeof bytes));
    cr_expect(memcmp(bytes, image->at + 950, 50) == 0 && is_zero(bytes + 50, 50));
    cr_expect(!source_read(source, UINT64_MAX - 10, bytes, sizeof bytes) && is_zero(bytes, sizeof bytes));
}

Test(source, stale_bytes_that_the_mapfile_calls_unread_are_zeros)
{
    const struct image *image = noise(2048);
    const char *map = write_mapfile(bench_new_path("map"), image, 512, 512);
    struct source *source = opened(image->path, OPTIONS(TEXT("mapfile=%s", map)));
    uint8_t bytes[2048];
    cr_expect(!source_read(source, 0, bytes, sizeof bytes));
    cr_expect(memcmp(bytes, image->at, 512) == 0 && is_zero(bytes + 512, 512) &&
              memcmp(bytes + 1024, image->at + 1024, 1024) == 0);
    cr_expect(source_is_unread(source, 1023, 1) && !source_is_unread(source, 1024, 1024));
}

Test(source, a_failed_read_is_narrowed_to_sectors_and_not_tried_again)
{
    struct image *image = noise(8192);
    struct source *source = opened(image->path, OPTIONS(NULL));
    image_resize(image, 5000);
    uint8_t bytes[8192];
    cr_expect(!source_read(source, 0, bytes, sizeof bytes));
    cr_expect(memcmp(bytes, image->at, 4608) == 0 && is_zero(bytes + 4608, 8192 - 4608));
    struct ranges unread = source_unread(&bench, source);
    cr_expect(unread.count == 1 && unread.at[0].start == 4608 && unread.at[0].end == 8192);
    uint64_t before = source->bytes_read;
    source_read(source, 4608, bytes, 1024);
    EXPECT_NUMBER(source->bytes_read, before);
}

Test(source, trimming_passes_over_holes_and_erased_sectors)
{
    struct image *image = noise(4096);
    image_resize(image, 64 * MIB);
    image_wipe(image, 32 * MIB, 4096, ONES);
    image->at[10000] = 1;
    struct source *source = opened(image->path, OPTIONS(NULL));
    EXPECT_NUMBER(source_trim_blank(source, 0, 64 * MIB), 10240);
    EXPECT_NUMBER(source_trim_blank(source, 10240, 64 * MIB), 10240);
}

Test(source, a_copied_store_opens_from_its_folder_or_from_slvol)
{
    const struct store *store = store_new(1, (struct store_plan){.objects = 6});
    const char *top = store_copy_to(store, bench_path("copy"));
    const char *paths[] = {top, TEXT("%s/slvol", top), TEXT("%s/slvol/", top)};
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct source *source = opened(paths[i], OPTIONS(NULL));
        EXPECT_NUMBER(source->folder->members.count, 8);
        EACH (member, &source->folder->members) {
            const struct node *node = node_at(store->model, member->path);
            uint8_t *bytes = pool_alloc(&bench, node->size + 1, 1);
            cr_expect(member->size == node->size && source_read(source, member->offset, bytes, node->size) &&
                      memcmp(bytes, node->content, node->size) == 0);
        }
    }
    EXPECT_FAILURE(try_to_open(top, OPTIONS("mapfile=card.map")), SALVOR_ERROR_USAGE, "is a folder");
}

Test(source, links_in_a_folder_are_not_followed)
{
    const char *top = store_copy_to(store_new(1, (struct store_plan){.objects = 4}), bench_path("copy"));
    REQUIRE(symlink(write_text(bench_path("outside"), "private"), TEXT("%s/slvol/link", top)) == 0);
    REQUIRE(symlink(bench_path(""), TEXT("%s/slvol/link up", top)) == 0);
    const struct source *source = opened(top, OPTIONS(NULL));
    EXPECT_NUMBER(source->folder->members.count, 8);
    EACH (member, &source->folder->members)
        EXPECT_NUMBER(member->kind == MEMBER_SKIPPED, strncmp(member->name, "link", 4) == 0);
}
