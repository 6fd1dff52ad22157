/* The list, the findings, and the summary with its verdict and advice. */
#include "report/summary/words.h"
#include "tests/report/cases.h"
#include "tests/support/expect.h"

TestSuite(terminal, .timeout = TIMEOUT);

Test(terminal, the_list_is_aligned_and_shows_facts)
{
    salvor_case *found = card_case();
    found->files.at[30]->modified = NO_TIME;
    expect_text(report_of(found, "list", OPTIONS("path=*.mov", "path=#0000004.031", "path=*.zip")),
                "partial   live     307200  -                     vol1/files/clip.mov\tcontent=unchecked\n"
                "intact    live       4000  2020-11-07T12:04:00Z  vol2/files/#0000004.031"
                "\tslot=4 position=5 layer-name='object store' content=unchecked\n"
                "inferred  carved    51200  2020-11-07T12:01:00Z  carved/f3712.zip\tcontent=unchecked\n");
    expect_within(report_of(found, "list", OPTIONS("content=broken")), "/IMG_0003.JPG\tcontent=broken\n");
    expect_text(report_of(found, "list", OPTIONS("path=nothing")), "");
}

Test(terminal, colour_comes_only_when_asked_for)
{
    static const char *const formats[] = {"list", "findings", "summary"};
    salvor_case *found = card_case();
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        cr_expect_null(strchr(report_of(found, formats[i], NULL), '\033'));
        expect_within(report_of(found, formats[i], OPTIONS("colour")), "\033[0m");
    }
}

Test(terminal, a_thousand_findings_of_a_kind_are_one_line)
{
    salvor_case *found = crowded_case(10000);
    expect_text(report_of(found, "findings", NULL),
                "damage  cross-link (1,000 times): Two owners claim the same space.\n"
                "Add --verbose to list every finding.\n");
    const char *all = report_of(found, "findings", OPTIONS("verbose"));
    expect_within(all, "\n        vol1/files/F000009.DAT: A byte is claimed twice. (at byte 37376)\n");
    expect_within(all, "\n        vol1/files/F009999.DAT: ");
    expect_within(all, "\n        Repair: The evidence decides.");
}

Test(terminal, findings_that_cost_files_come_first_and_notes_last)
{
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "fat", 0, MIB);
    struct file *file = draft_file(&draft, draft.root, SALVOR_LIVE, "A", NULL, 2);
    file_flaw(file, 0, 1, FLAW_UNPLACED);
    volume_report(draft.found->volumes.at[0], FINDING_SOURCE_UNREAD, NOWHERE, NULL, "Third.");
    volume_report(draft.volume, FINDING_VOLUME_DIRTY, 37, NULL, "Second.");
    volume_report(draft.volume, FINDING_CHAIN_BROKEN, NOWHERE, file, "First.");
    expect_text(report_of(draft_finish(&draft), "findings", NULL),
                "damage  chain-broken: A cluster chain breaks off, or leads out of the volume.\n"
                "        vol1/files/A: First.\n"
                "damage  volume-dirty: The volume was not unmounted cleanly.\n"
                "        vol1: Second. (at byte 37)\n"
                "note    source-unread: Parts of the source could not be read.\n"
                "        Third.\n");
}

Test(terminal, the_summary_of_a_rescue)
{
    expect_text(report_of(card_case(), "summary", NULL),
                "The card is failing: 2.0 KiB of it could not be read.\n"
                "Both volumes are damaged.\n"
                "The content of 1 live file is broken.\n"
                "40 files were found: 36 are good, 1 is unchecked, 2 are damaged and 1 is gone. "
                "All that is left has been copied out.\n"
                "                good  unchecked    damaged       gone\n"
                "  photos          28          0          1          1\n"
                "  films            0          0          1          0\n"
                "  others           8          1          0          0\n"
                "  vol1    fat \"HOLIDAY\", 1.4 MiB at byte 65536, damaged\n"
                "  vol2    fat-sl, 256.0 KiB at byte 1572864, damaged\n"
                "  state   35 intact, 2 inferred, 2 partial, 1 lost\n"
                "  content 11 unchecked, 28 whole, 1 broken\n"
                "  origin  36 live, 2 deleted, 1 orphan, 1 carved\n"
                "  unread  2.0 KiB in 1 place\n"
                "  written 39 files\n"
                "The files are in the output folder, under:\n"
                "  vol1/files/    29 files that the card lists\n"
                "  vol1/deleted/  1 file that had been deleted\n"
                "  vol1/lost/     1 file that no folder leads to any more\n"
                "  vol2/files/    6 files that the card lists\n"
                "  vol2/objects/  1 file joined from parts of others\n"
                "  carved/        1 file found by content alone, without a name\n"
                "List the files that are damaged or gone:\n"
                "  salvor ls out/case.db --state damaged,gone\n"
                "List the files that nothing vouches for, and open each of those once:\n"
                "  salvor ls out/case.db --state unchecked\n"
                "Write a repaired copy; the source stays as it is:\n"
                "  salvor rebuild out/case.db -o repaired.img\n"
                "Do not use this card again.\n");
}

static salvor_case *small_case(enum method method, bool damaged)
{
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "fat", 0, MIB);
    draft_file(&draft, draft.root, SALVOR_LIVE, "A", NULL, 1);
    volume_report(draft.volume, damaged ? FINDING_VOLUME_DIRTY : FINDING_SLINFO_STYLE, 0, NULL, "So it is.");
    salvor_case *found = draft_finish(&draft);
    found->method = method;
    found->source_path = "/my card.img";
    return found;
}

Test(terminal, the_verdict_counts_only_what_was_extracted_as_copied)
{
    salvor_case *found = small_case(METHOD_SCAN, false);
    cr_expect_null(strstr(report_of(found, "summary", NULL), "copied"));
    expect_within(report_of(as_extracted(found), "summary", NULL), " It has been copied out.\n");
    found = crowded_case(3);
    expect_within(report_of(found, "summary", NULL), " All have been copied out.\n");
    found->files.at[0]->sha256 = NULL;
    expect_within(report_of(found, "summary", NULL), " 2 files have been copied out.\n");
}

Test(terminal, a_note_is_not_called_damage)
{
    const char *summary = report_of(small_case(METHOD_SCAN, false), "summary", NULL);
    expect_within(summary, "No damage was found.\n1 file was found: it is good.\n");
    cr_expect_null(strstr(summary, "rebuild"));
}

Test(terminal, a_verbose_summary_says_how_often_the_source_was_read)
{
    salvor_case *found = small_case(METHOD_SCAN, false);
    found->bytes_read = 2 * MIB + 41 * KIB;
    expect_within(report_of(found, "summary", OPTIONS("verbose")),
                  "\n  read    2.0 MiB, 2.04 times the source\n");
}

Test(terminal, a_check_advises_a_rescue_through_the_same_mapfile)
{
    salvor_case *found = small_case(METHOD_CHECK, true);
    found->mapfile = "-card.map";
    const char *summary = report_of(found, "summary", NULL);
    expect_within(summary, "\n  salvor rescue '/my card.img' --mapfile ./-card.map -o rescued\n");
    expect_within(summary, "\n  salvor rebuild rescued/case.db -o repaired.img\n");
}

Test(terminal, a_scan_advises_extraction_from_where_the_source_is_now)
{
    salvor_case *found = small_case(METHOD_SCAN, false);
    found->case_path = "card.db";
    expect_within(report_of(found, "summary", OPTIONS("source=/moved.img")),
                  "\n  salvor extract card.db --source /moved.img -o rescued\n");
}

Test(terminal, a_folder_is_repaired_by_reslot)
{
    salvor_case *found = small_case(METHOD_CHECK, true);
    found->source_kind = SOURCE_FOLDER;
    const char *summary = report_of(found, "summary", NULL);
    expect_within(summary, "\n  salvor reslot '/my card.img' -o repaired.img\n");
    cr_expect_null(strstr(summary, "rebuild"));
}

Test(terminal, a_failing_device_is_imaged_before_anything_else)
{
    salvor_case *found = small_case(METHOD_CHECK, false);
    found->source_kind = SOURCE_DEVICE;
    ranges_add(&found->pool, &found->unread, 512, 1024);
    const char *summary = report_of(found, "summary", NULL);
    expect_within(summary, "The card is failing: 512 bytes of it could not be read.");
    expect_within(summary, "\n  salvor rescue '/my card.img' --image card.img -o ");
    cr_expect_null(strstr(summary, "rescue '/my card.img' -o"));
}

Test(terminal, a_source_without_a_volume_is_not_called_sound)
{
    struct draft draft = draft_new(MIB);
    draft.found->method = METHOD_CHECK;
    const char *summary = report_of(draft_finish(&draft), "summary", NULL);
    expect_within(summary, "No volume that salvor can read was found.\nFiles may still be found");
    expect_within(summary, "Get the files back:\n  salvor rescue ");
}

Test(terminal, a_shell_reads_each_quoted_word_back)
{
    const char *log = bench_path("word");
    for (const char *const *name = hostile_names; *name; name++) {
        const char *word = TEXT("$HOME `id` *! %s", *name);
        const char *command = TEXT("printf %%s %s", shell_word(&bench, word));
        int code = run_program((const char *[]){"env", "LC_ALL=C", "bash", "-c", command, NULL}, log);
        EXPECT_NUMBER(code, 0);
        expect_text((const char *)read_file(log).at, word);
    }
}

Test(terminal, sizes_round_to_a_tenth_of_the_nearest_unit)
{
    expect_text(size_in_words(&bench, 1), "1 byte");
    expect_text(size_in_words(&bench, 1023), "1,023 bytes");
    expect_text(size_in_words(&bench, 1536), "1.5 KiB");
    expect_text(size_in_words(&bench, MIB - 1), "1.0 MiB");
    expect_text(size_in_words(&bench, UINT64_MAX), "16.0 EiB");
}

Test(terminal, a_line_ends_with_a_word_by_the_columns_that_it_fills)
{
    EXPECT_NUMBER(salvor_line_length("one two three", 13), 13);
    EXPECT_NUMBER(salvor_line_length("one two three", 12), 7);
    EXPECT_NUMBER(salvor_line_length("one two three", 7), 7);
    EXPECT_NUMBER(salvor_line_length("  unbreakable word", 4), 13);
    EXPECT_NUMBER(salvor_line_length("one\ntwo", 80), 3);
    EXPECT_NUMBER(salvor_line_length("\033[1mone\033[0m two three", 7), 15);
    EXPECT_NUMBER(salvor_line_length("éé éé", 5), strlen("éé éé"));
    EXPECT_NUMBER(salvor_line_length("写真 写真", 8), strlen("写真"));
}
