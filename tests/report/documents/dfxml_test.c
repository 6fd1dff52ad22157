#include "tests/report/cases.h"
#include "tests/support/expect.h"

TestSuite(dfxml, .timeout = TIMEOUT);

/* The value of an XPath expression, by xmllint. */
static const char *evaluate(const char *path, const char *expression)
{
    const char *log = bench_path("xmllint.log");
    int code = run_program((const char *[]){"xmllint", "--nonet", "--xpath", expression, path, NULL}, log);
    if (code < 0)
        cr_skip_test("xmllint is not installed");
    char *text = (char *)read_file(log).at;
    cr_assert(code == 0, "%s", text);
    return TEXT("%.*s", (int)strcspn(text, "\n"), text);
}

Test(dfxml, a_file_has_its_elements_in_the_order_of_the_schema)
{
    struct draft draft = draft_new(MIB);
    draft_volume(&draft, "exfat", 4096, MIB - 4096);
    struct file *folder = file_new(draft.volume, draft.root, KIND_FOLDER, SALVOR_LIVE, "A&B");
    struct file *file = draft_file(&draft, folder, SALVOR_DELETED, "x.txt", NULL, 512);
    runs_add(&draft.volume->pool, &file->runs, 1024, 65536, 1024);
    file_flaw(file, 512, 512, FLAW_UNPLACED);
    file->size = 2048;
    file->valid_size = 1100;
    file->accessed = file->created = NOON;
    file->type = "text/plain";
    expect_within(
        report_of(as_extracted(draft_finish(&draft)), "dfxml", NULL),
        "    <fileobject>\n"
        "      <filename>A&amp;B/x.txt</filename>\n"
        "      <error>Some of its bytes are missing or in doubt.</error>\n"
        "      <partition>1</partition>\n"
        "      <id>3</id>\n"
        "      <name_type>r</name_type>\n"
        "      <filesize>2048</filesize>\n"
        "      <alloc>0</alloc>\n"
        "      <mtime>2020-11-07T12:03:00Z</mtime>\n"
        "      <atime>2020-11-07T12:00:00Z</atime>\n"
        "      <crtime>2020-11-07T12:00:00Z</crtime>\n"
        "      <libmagic>text/plain</libmagic>\n"
        "      <byte_runs>\n"
        "        <byte_run file_offset=\"0\" fs_offset=\"32768\" img_offset=\"36864\" len=\"512\"/>\n"
        "        <byte_run file_offset=\"512\" len=\"512\" fill=\"0\"/>\n"
        "        <byte_run file_offset=\"1024\" fs_offset=\"61440\" img_offset=\"65536\" len=\"76\"/>\n"
        "        <byte_run file_offset=\"1100\" len=\"948\" fill=\"0\"/>\n"
        "      </byte_runs>\n"
        "      <hashdigest type=\"sha256\">" SOME_DIGEST "</hashdigest>\n"
        "      <salvor:output>vol1/deleted/A&amp;B/x.txt</salvor:output>\n"
        "      <salvor:state>partial</salvor:state>\n"
        "      <salvor:content>unchecked</salvor:content>\n"
        "      <salvor:origin>deleted</salvor:origin>\n"
        "      <salvor:missing file_offset=\"512\" len=\"512\" cause=\"unplaced\"/>\n"
        "    </fileobject>\n");
}

/* The schema gives an image no size and no digest, and wants other namespaces first. */
Test(dfxml, the_image_has_only_what_the_schema_allows)
{
    struct draft draft = draft_new(MIB);
    draft.found->source_sha256 = SOME_DIGEST;
    draft.found->source_hashes[HASH_MD5] = "00ff";
    expect_within(report_of(draft_finish(&draft), "dfxml", NULL),
                  "  <diskimageobject>\n"
                  "    <salvor:filesize>1048576</salvor:filesize>\n"
                  "    <salvor:hashdigest type=\"sha256\">" SOME_DIGEST "</salvor:hashdigest>\n"
                  "    <byte_runs>\n"
                  "      <byte_run img_offset=\"0\" len=\"1048576\">\n"
                  "        <hashdigest type=\"sha256\">" SOME_DIGEST "</hashdigest>\n"
                  "        <hashdigest type=\"md5\">00ff</hashdigest>\n"
                  "      </byte_run>\n"
                  "    </byte_runs>\n"
                  "  </diskimageobject>\n");
}

Test(dfxml, bytes_that_salvor_made_pass_neither_for_the_source_nor_for_zeros)
{
    struct draft draft = draft_new(MIB);
    struct file *file = draft_file(&draft, NULL, SALVOR_CARVED, "film.mp4", NULL, 100);
    file->runs.at[0].offset = 4096;
    file->size = 104;
    file_add_literal(file, 8, "size", 4);
    file_add_literal(file, 100, "moov", 4);
    expect_within(report_of(draft_finish(&draft), "dfxml", NULL),
                  "<byte_runs>\n"
                  "      <byte_run file_offset=\"0\" img_offset=\"4096\" len=\"8\"/>\n"
                  "      <byte_run file_offset=\"8\" len=\"4\" type=\"generated\"/>\n"
                  "      <byte_run file_offset=\"12\" img_offset=\"4108\" len=\"88\"/>\n"
                  "      <byte_run file_offset=\"100\" len=\"4\" type=\"generated\"/>\n"
                  "    </byte_runs>\n");
}

Test(dfxml, carved_files_stand_outside_the_volumes)
{
    const char *path = write_text(bench_path("card.xml"), report_of(card_case(), "dfxml", NULL));
    expect_text(evaluate(path, "count(/*/*[name()='volume'])"), "2");
    expect_text(evaluate(path, "count(/*/*/*[name()='fileobject'])"), "40");
    expect_text(evaluate(path, "string(/*/*[name()='fileobject']/*[name()='filename'])"), "f3712.zip");
}

Test(dfxml, hostile_names_come_back_as_the_same_text)
{
    salvor_case *found = hostile_case();
    const char *path = write_text(bench_path("hostile.xml"), report_of(found, "dfxml", NULL));
    for (size_t i = 0; i < found->files.count; i++) {
        const char *file = TEXT("(//*[name()='fileobject'])[%zu]", i + 1);
        expect_text(evaluate(path, TEXT("string(%s/*[name()='filename'])", file)), found->files.at[i]->name);
        expect_text(evaluate(path, TEXT("string(%s/*/@key)", file)), found->files.at[i]->name);
    }
}
