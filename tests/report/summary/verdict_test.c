/* What the verdict makes of the rows of a case: the card's history, the grades of its files, the advice. */
#include "report/summary/verdict.h"
#include "tests/report/cases.h"
#include "tests/support/expect.h"

TestSuite(verdict, .timeout = TIMEOUT);

static struct draft new_card(void)
{
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "fat", 0, MIB);
    draft.found->case_path = "case.db";
    return draft;
}

/* Adds whole photos as the scanner would find them, and returns the last. */
static struct file *add_photos(struct draft *draft, enum salvor_origin origin, size_t count)
{
    struct volume *volume = draft->volume;
    struct file *file = NULL;
    draft->volume = origin == SALVOR_CARVED ? draft->found->volumes.at[0] : volume;
    for (size_t i = 0; i < count; i++) {
        bool listed = origin == SALVOR_LIVE || origin == SALVOR_DELETED;
        file = draft_file(draft, listed ? draft->root : NULL, origin, "A.JPG", NULL, SECTOR);
        file->content = SALVOR_WHOLE;
        if (origin != SALVOR_LIVE)
            file_infer(file, "its clusters are free");
    }
    draft->volume = volume;
    return file;
}

static void break_content(struct file *file)
{
    file->content = SALVOR_BROKEN;
    file_flaw(file, 100, file->size - 100, FLAW_BAD_CONTENT);
    volume_report(file->volume,
                  file->origin == SALVOR_LIVE ? FINDING_CONTENT_BROKEN : FINDING_CONTENT_MISMATCH, NOWHERE,
                  file, "It fails.");
}

static void report_code(struct volume *volume, enum finding_code code)
{
    volume_report(volume, code, NOWHERE, NULL, "So it is.");
}

/* Finishes the case, holds it to its events, and returns its summary. */
static const char *expect_events(struct draft *draft, const char *expected)
{
    struct verdict verdict = verdict_of(&bench, as_extracted(draft_finish(draft)));
    const char *events = "";
    for (enum event event = 0; event < EVENT_COUNT; event++)
        if (verdict.history.shows[event])
            events = TEXT("%s%s%s", events, *events ? " " : "", event_names.names[event]);
    expect_text(events, expected);
    const char *summary = report_of(draft->found, "summary", NULL);
    cr_expect(!*events || !strstr(summary, "No damage"), "%s", summary);
    return summary;
}

static void expect_without(const char *summary, const char *words)
{
    cr_expect_null(strstr(summary, words), "'%s' is in:\n%s", words, summary);
}

Test(verdict, the_numbers_of_files_tell_a_format_from_deletion_and_from_everyday_use)
{
    static const struct {
        size_t of_origin[ORIGIN_COUNT]; /* live, deleted, orphan, carved */
        const char *events;
        const char *headline;
    } cards[] = {
        {{20, 3, 0, 0}, "", "No damage was found.\n"},
        {{20, 0, 0, 2}, "", "The card is sound, but its free space holds files that no folder lists.\n"},
        {{0, 20, 0, 0}, "deleted", "All files on the card have been deleted.\n"},
        {{0, 20, 0, 3}, "deleted", "All files on the card have been deleted.\n"},
        {{2, 20, 0, 2}, "deleted", "Most files on the card have been deleted.\n"},
        {{0, 0, 20, 0}, "formatted", "The card has been formatted.\n"},
        {{0, 0, 0, 1}, "formatted", "The card has been formatted.\n"},
        {{3, 1, 10, 10},
         "formatted",
         "The card has been formatted, and written to since.\n20 files are from"},
        {{0, 0, 0, 0}, "empty", "The card is empty: it is new, or has been formatted and erased.\n"},
    };
    for (size_t i = 0; i < COUNT_OF(cards); i++) {
        struct draft draft = new_card();
        for (size_t origin = 0; origin < ORIGIN_COUNT; origin++)
            add_photos(&draft, (enum salvor_origin)origin, cards[i].of_origin[origin]);
        const char *summary = expect_events(&draft, cards[i].events);
        cr_expect(strstr(summary, cards[i].headline) == summary, "%s", summary);
        expect_without(summary, "salvor "); /* every photo is whole, so there is nothing to open or rebuild */
    }
}

Test(verdict, deleting_all_shots_is_seen_beside_the_cameras_own_files)
{
    struct draft draft = new_card();
    add_photos(&draft, SALVOR_DELETED, 1);
    draft_file(&draft, draft.root, SALVOR_LIVE, "INDEX.DAT", NULL, 10);
    draft_file(&draft, draft.root, SALVOR_LIVE, "._A.JPG", NULL, 10);
    expect_within(expect_events(&draft, "deleted"), "All photos and films on the card have been deleted.\n");
}

Test(verdict, files_deleted_before_a_format_do_not_hide_it)
{
    struct draft draft = new_card();
    add_photos(&draft, SALVOR_ORPHAN, 1);
    add_photos(&draft, SALVOR_DELETED, 1)->parent = NULL;
    report_code(draft.volume, FINDING_REMNANT_FOUND);
    expect_events(&draft, "formatted");
}

Test(verdict, an_older_volume_proves_a_format_under_any_number_of_new_files)
{
    struct draft draft = new_card();
    add_photos(&draft, SALVOR_LIVE, 20);
    add_photos(&draft, SALVOR_ORPHAN, 1);
    report_code(draft.volume, FINDING_OLDER_VOLUME);
    expect_events(&draft, "formatted");
}

Test(verdict, what_a_lost_root_leaves_is_no_format_and_a_dirty_flag_hides_none)
{
    struct draft draft = new_card();
    add_photos(&draft, SALVOR_CARVED, 5);
    report_code(draft.volume, FINDING_ROOT_LOST);
    expect_within(expect_events(&draft, "damaged"), "salvor rebuild");
    draft = new_card();
    add_photos(&draft, SALVOR_CARVED, 5);
    report_code(draft.volume, FINDING_VOLUME_DIRTY);
    expect_events(&draft, "formatted damaged");
}

Test(verdict, broken_content_is_damage_that_no_rebuild_mends)
{
    struct draft draft = new_card();
    break_content(add_photos(&draft, SALVOR_LIVE, 3));
    const char *summary = expect_events(&draft, "broken-files");
    expect_within(summary, "The card is damaged: the content of 1 live file is broken.\n"
                           "3 files were found: 2 are good and 1 is damaged.");
    expect_without(summary, "rebuild");
}

Test(verdict, mended_copies_are_neither_files_of_the_card_nor_signs_of_a_format)
{
    struct draft draft = new_card();
    struct file *broken = add_photos(&draft, SALVOR_LIVE, 1);
    break_content(broken);
    add_photos(&draft, SALVOR_CARVED, 1)->mended_from = broken;
    add_photos(&draft, SALVOR_CARVED, 1)->mended_from = broken;
    const char *summary = expect_events(&draft, "broken-files");
    expect_within(summary, "1 file was found: it is damaged.");
    expect_within(summary, "2 files made from what is left of a broken one\n");
    expect_within(report_of(draft.found, "json", NULL), "\"mended-from\":\"vol1/files/A.JPG\"");
}

Test(verdict, a_broken_deleted_file_leaves_the_card_sound_and_is_not_passed_over)
{
    struct draft draft = new_card();
    add_photos(&draft, SALVOR_LIVE, 3);
    break_content(add_photos(&draft, SALVOR_DELETED, 1));
    const char *summary = expect_events(&draft, "");
    expect_within(summary, "Only files that had been deleted are harmed.\n");
    expect_without(summary, "No damage");
}

Test(verdict, a_lost_live_folder_is_harm_beyond_the_deleted_files)
{
    for (int reported = 0; reported <= 1; reported++) {
        struct draft draft = new_card();
        add_photos(&draft, SALVOR_LIVE, 3);
        break_content(add_photos(&draft, SALVOR_DELETED, 1));
        struct file *folder = file_new(draft.volume, draft.root, KIND_FOLDER, SALVOR_LIVE, "DCIM");
        file_flaw(folder, 0, SECTOR, FLAW_CUT_OFF);
        if (reported)
            volume_report(draft.volume, FINDING_FOLDER_LOST, NOWHERE, folder, "It is gone.");
        const char *summary = expect_events(&draft, "damaged");
        expect_within(summary, "\n1 folder is lost, wholly or in part");
        expect_without(summary, "Only files");
        EXPECT_NUMBER(salvor_lost_folder_count(draft.found, OPTIONS("type=jpg")), 1);
        EXPECT_NUMBER(salvor_lost_folder_count(draft.found, OPTIONS("origin=deleted")), 0);
        EXPECT_NUMBER(salvor_lost_folder_count(draft.found, OPTIONS("content=whole")), 0);
    }
}

Test(verdict, a_counterfeit_card_is_the_headline_even_as_a_note_and_needs_no_rebuild)
{
    for (int checked = 0; checked <= 1; checked++) {
        struct draft draft = new_card();
        struct file *last = add_photos(&draft, SALVOR_LIVE, 3);
        volume_report(draft.volume, FINDING_SOURCE_COUNTERFEIT, 256 * KIB, NULL, "The rest is blank.");
        if (checked) {
            draft.found->method = METHOD_CHECK;
        } else {
            last->content = SALVOR_UNCHECKED;
            file_flaw(last, 0, last->size, FLAW_CUT_OFF);
            report_code(draft.volume, FINDING_FILE_INCOMPLETE);
        }
        const char *summary = expect_events(&draft, "counterfeit");
        expect_within(summary, "It claims 1.0 MiB, and keeps only about 256.0 KiB.");
        expect_within(summary, "Do not use this card again.\n");
        expect_without(summary, "rebuild");
        EXPECT_NUMBER(verdict_of(&bench, draft.found).tone, TONE_BAD);
    }
}

Test(verdict, no_rebuild_is_advised_that_would_be_refused)
{
    struct draft draft = new_card();
    report_code(draft.volume, FINDING_VOLUME_DIRTY);
    report_code(draft.volume, FINDING_LIMIT_REACHED);
    expect_without(expect_events(&draft, "damaged"), "rebuild");
}

Test(verdict, a_blank_card_is_not_one_without_a_volume)
{
    struct draft draft = draft_new(MIB);
    expect_events(&draft, "no-volume");
    draft = draft_new(MIB);
    report_code(draft.volume, FINDING_SOURCE_BLANK);
    expect_without(expect_events(&draft, "blank"), "salvor rescue");
}

Test(verdict, a_whole_file_is_good_however_its_place_is_known)
{
    struct draft draft = new_card();
    struct file *whole = add_photos(&draft, SALVOR_DELETED, 1);
    struct file *unvouched = add_photos(&draft, SALVOR_DELETED, 1);
    unvouched->content = SALVOR_UNCHECKED;
    expect_within(expect_events(&draft, "deleted"), " --state unchecked\n");
    EXPECT_NUMBER(grade_of(draft.found, whole), GRADE_GOOD);
    EXPECT_NUMBER(grade_of(draft.found, unvouched), GRADE_UNCHECKED);
    EXPECT_NUMBER(salvor_file_content(salvor_file_at(draft.found, 0)), SALVOR_WHOLE);
}

Test(verdict, nothing_is_good_and_no_damage_is_ruled_out_where_content_was_not_looked_at)
{
    static const struct {
        enum method method;
        enum scan_depth depth;
        const char *advice;
    } looks[] = {
        {METHOD_CHECK, SCAN_NORMAL, "\n  salvor check --deep "},
        {METHOD_SCAN, SCAN_QUICK, " -o rescued-in-full\n"},
        {METHOD_SCAN, SCAN_UNRECORDED, " -o rescued-in-full\n"},
    };
    for (size_t i = 0; i < COUNT_OF(looks); i++) {
        struct draft draft = new_card();
        add_photos(&draft, SALVOR_LIVE, 1)->content = SALVOR_UNCHECKED;
        draft.found->method = looks[i].method;
        draft.found->depth = looks[i].depth;
        draft.found->case_path = looks[i].method == METHOD_CHECK ? NULL : "case.db";
        const char *summary = expect_events(&draft, "");
        expect_within(summary, "1 file was found: it is unchecked.");
        expect_within(summary, looks[i].advice);
        expect_without(summary, "No damage");
    }
}

Test(verdict, a_name_gives_the_genre_only_where_the_bytes_cannot)
{
    EXPECT_NUMBER(genre_of(&(struct file){.name = "A.MP4", .type = "image/png"}), GENRE_PHOTO);
    EXPECT_NUMBER(genre_of(&(struct file){.name = "A.JPG", .type = "text/plain"}), GENRE_OTHER);
    EXPECT_NUMBER(genre_of(&(struct file){.name = "A.JPG", .type = "text/plain", .state = SALVOR_PARTIAL}),
                  GENRE_PHOTO);
    EXPECT_NUMBER(genre_of(&(struct file){.name = "A.MTS", .state = SALVOR_LOST}), GENRE_FILM);
}
