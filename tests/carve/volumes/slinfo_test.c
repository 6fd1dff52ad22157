/* FAT-SL: @slinfo.txt, as people save and type it. */
#include <ctype.h>

#include "lib/base/limits.h"
#include "tests/support/slots.h"

static struct store *store;
static const char *entry_line;
static const char *index_line;

static void make_store(void)
{
    store = store_new(1, (struct store_plan){.objects = 40, .largest = 600, .packed = true});
    entry_line = TEXT("E %s main", slot_digits(slot_of(store->objects.at[0])));
    index_line = TEXT("P %s", slot_digits(store->index->slot));
}

TestSuite(slinfo, .init = make_store, .timeout = TIMEOUT);

static struct rescue *recover_bytes(const void *bytes, size_t size, const char *codes)
{
    node_set_content(store->info, bytes, size);
    store->info->fate = FATE_OPEN;
    return expect_store_recovery(build_fat(store->model, (struct plan){0}), codes);
}

static struct rescue *recover(const char *text, const char *codes)
{
    return recover_bytes(text, strlen(text), codes);
}

Test(slinfo, line_ends_tabs_blank_lines_and_letter_case_are_only_a_note)
{
    char *text = TEXT("\r\nT\t1  objects \r\n\r\nT 2 names\r%s\r\n%s", entry_line, index_line);
    for (char *letter = text; *letter; letter++)
        *letter = (char)tolower(*letter);
    recover(text, "clean slinfo-style !slinfo-line-unreadable|layer-undeclared");
}

Test(slinfo, lines_of_unknown_kinds_are_no_damage)
{
    recover(TEXT("%sO 0000002\nX what ever\n", store->info->content), "clean");
}

Test(slinfo, a_byte_order_mark_is_taken_off)
{
    const char *plain = (const char *)store->info->content;
    expect_text(info_text(recover(TEXT("\xEF\xBB\xBF%s", plain), "slinfo-encoding")->rebuilt), plain);
}

Test(slinfo, utf16_of_either_order_is_written_back_plain)
{
    for (size_t big = 0; big <= 1; big++) {
        make_store();
        const char *plain = (const char *)store->info->content;
        size_t size = 2 * (strlen(plain) + 1);
        uint8_t *wide = pool_alloc(&bench, size, 1);
        store_le16(wide, big ? 0xFFFE : 0xFEFF);
        for (size_t i = 0; plain[i]; i++)
            wide[2 + 2 * i + big] = (uint8_t)plain[i];
        expect_text(info_text(recover_bytes(wide, size, "slinfo-encoding")->rebuilt), plain);
    }
}

Test(slinfo, an_unreadable_line_is_reported_by_number_and_kept)
{
    const char *text = TEXT("T 1 objects\nT 2 names\nT many words\n%s\n", entry_line);
    const struct rescue *rescue = recover(text, "slinfo-line-unreadable slinfo-index-wrong");
    expect_within(finding_of(rescue, "slinfo-line-unreadable")->detail, "ine 3");
    expect_within(info_text(rescue->rebuilt), "\nT many words\n");
}

Test(slinfo, a_missing_file_is_written_with_no_invented_entry_point)
{
    store_remove(store, store->info);
    const struct rescue *rescue =
        expect_store_recovery(build_fat(store->model, (struct plan){0}), "slinfo-missing");
    const char *text = TEXT("\n%s", info_text(rescue->rebuilt));
    expect_within(text, TEXT("\n%s\n", index_line));
    expect_within(text, "\nT 2 ");
    cr_expect(!strstr(text, "\nE "), "%s", text);
}

Test(slinfo, a_p_line_that_names_another_file_is_mended)
{
    const char *text = TEXT("T 1 objects\nT 2 names\n%s\nP %s\n", entry_line, slot_digits(store->ends->slot));
    const char *mended = info_text(recover(text, "slinfo-index-wrong")->rebuilt);
    expect_within(mended, TEXT("%s\n", index_line));
    expect_within(mended, entry_line);
}

Test(slinfo, an_entry_point_that_leads_nowhere_is_reported_and_not_lost)
{
    const struct rescue *rescue =
        recover(TEXT("%sE VV spare\n", store->info->content), "entry-point-dangling");
    expect_within(info_text(rescue->rebuilt), "E VV spare");
}

Test(slinfo, an_undeclared_layer_is_only_a_note)
{
    recover(TEXT("T 1 objects\n%s\n%s\n", entry_line, index_line), "clean layer-undeclared");
}

Test(slinfo, a_file_past_the_limit_is_not_read_and_the_objects_still_come_back)
{
    uint8_t *huge = memset(pool_alloc(&bench, LIMIT_SLINFO_SIZE + 1, 1), '\n', LIMIT_SLINFO_SIZE + 1);
    recover_bytes(huge, LIMIT_SLINFO_SIZE + 1, "limit-reached");
}
