#include "lib/case/content.h"
#include "tests/support/expect.h"

TestSuite(view, .timeout = TIMEOUT);

Test(view, memory_is_never_read_past_its_end)
{
    const uint8_t bytes[8] = {0};
    struct view view = view_of_memory(bytes, sizeof bytes);
    size_t size = 1;
    cr_expect(view_at(&view, 4, 4) == bytes + 4);
    cr_expect(!view_at(&view, 5, 4) && !view_at(&view, UINT64_MAX, 2) && !view_at(&view, 1, SIZE_MAX));
    cr_expect(!view_some(&view, 8, &size) && size == 0);
}

Test(view, any_read_through_runs_gives_the_files_bytes)
{
    struct image *image = image_new();
    image_resize(image, MIB);
    image_wipe(image, 0, MIB, NOISE);
    SOURCE(source);
    ASSERT_OK(source_open(image->path, OPTIONS(NULL), &source));

    /* Out of order in the source, with a gap between them and another at the end. */
    struct run parts[] = {{0, 700000, 1000}, {1000, 3, 200000}, {205000, 300000, 90000}};
    struct runs runs = {parts, COUNT_OF(parts)};
    const uint64_t size = 300000;
    uint8_t *whole = pool_alloc(&bench, size, 1);
    EACH (run, &runs)
        memcpy(whole + run->position, image->at + run->offset, run->length);
    cr_expect(memcmp(runs_load(&bench, source, &runs, size), whole, size) == 0);

    struct view view = view_of_runs(&bench, source, &runs, size);
    struct dice dice = {1};
    for (int round = 0; round < 300; round++) {
        uint64_t position = roll(&dice, 0, size);
        size_t length = roll(&dice, 1, round % 2 ? 100 : VIEW_WINDOW);
        const uint8_t *bytes = view_at(&view, position, length);
        cr_assert(position + length > size ? !bytes : bytes && memcmp(bytes, whole + position, length) == 0);
    }

    /* A scan reads each byte once, and nothing of the former target stays in the window. */
    runs = (struct runs){&(struct run){0, 0, MIB}, 1};
    view_retarget(&view, &runs, MIB);
    size_t length = 0;
    uint64_t position = 0;
    for (const uint8_t *bytes; (bytes = view_some(&view, position, &length)); position += length)
        cr_assert(memcmp(bytes, image->at + position, length) == 0);
    EXPECT_NUMBER(position, MIB);
    EXPECT_NUMBER(view.fetched, MIB);
}

Test(view, content_is_runs_under_literals_and_zeros_elsewhere)
{
    SOURCE(source);
    ASSERT_OK(source_open(write_text(bench_new_path("image"), "abcdefghij"), OPTIONS(NULL), &source));
    struct runs runs = {(struct run[]){{0, 6, 4}, {6, 0, 6}}, 2};
    struct literals literals = {&(struct literal){3, (const uint8_t *)"XY", 2}, 1};
    struct content content = {&runs, &literals, 9};
    char bytes[12];
    cr_expect(content_read(source, &content, 1, bytes, sizeof bytes));
    cr_expect(memcmp(bytes, "hiXY\0abc\0\0\0\0", sizeof bytes) == 0);
}
