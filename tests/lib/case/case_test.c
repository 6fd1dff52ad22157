#include "lib/case/case.h"
#include "tests/support/expect.h"

static const char *path;

static void add_photo_rows(struct volume *volume)
{
    struct file *root = file_new(volume, NULL, KIND_ROOT, SALVOR_LIVE, "");
    struct file *folder = file_new(volume, root, KIND_FOLDER, SALVOR_LIVE, "DCIM");
    struct file *file = file_new(volume, folder, KIND_FILE, SALVOR_DELETED, "");
    file_set_name(file, "it's\0caf\xE9", 9);
    file_set_record(file, (const uint8_t *)"\0\1\2", 3);
    file->size = 1500;
    file->valid_size = 1400;
    file->modified = -86400;
    file->slot = 7;
    file->type = "image/jpeg";
    runs_add(&volume->pool, &file->runs, 0, 2 * MIB, 1024);
    runs_add(&volume->pool, &file->runs, 1024, 5 * GIB, 476);
    file_infer(file, "a guess");
    file_flaw(file, 512, 512, FLAW_UNREAD);
    file_settle(file);
    fact_set(&volume->pool, &file->facts, "wide", UINT64_MAX - 1);
    volume_report(volume, FINDING_CHAIN_LOOP, 2 * MIB, file, "Found '); DROP TABLE files; --");
}

static salvor_case *made_up_case(void)
{
    salvor_case *found = keep_case(case_new());
    found->source_path = "/cards/caf\xE9.img";
    found->source_size = 8 * GIB;
    found->source_stamp = "stamp";
    found->method = METHOD_SCAN;
    found->codepage = "850";
    found->timezone = "+02:00";
    ranges_add(&found->pool, &found->unread, 2 * MIB + 512, 2 * MIB + 1024);
    struct volume *volume = volume_new("fat", MIB, 7 * GIB);
    PUSH(&found->pool, &found->volumes, volume);
    volume->label = "CARD";
    fact_set_text(&volume->pool, &volume->facts, "serial", "0012");
    struct structure *boot = volume_add_structure(volume, STRUCTURE_BOOT_SECTOR, MIB, 512, STATE_SOUND);
    boot->sha256 = "digest";
    fact_set(&volume->pool, &boot->facts, "copy", 2);
    add_photo_rows(volume);
    case_number(found);
    case_index(found);
    return found;
}

static void save_case(void)
{
    DATABASE(database);
    struct marks marks = {0};
    path = bench_path("case.db");
    ASSERT_OK(database_create(&database, path));
    ASSERT_OK(case_save_results(&database, made_up_case(), &marks));
}

TestSuite(case_database, .init = save_case, .timeout = TIMEOUT);

static enum salvor_status open_edited(const char *sql, salvor_case **found)
{
    struct buffer bytes = read_file(path);
    const char *copy = write_file(bench_new_path("case.db"), bytes.at, bytes.count);
    edit_case(copy, sql);
    enum salvor_status status = salvor_open(copy, NULL, found);
    keep_case(*found);
    return status;
}

Test(case_database, the_source_and_its_volumes_come_back)
{
    salvor_case *found = NULL;
    ASSERT_OK(open_edited("", &found));
    cr_expect(salvor_is_case(path) && !path_exists(TEXT("%s-wal", path)) &&
              !path_exists(TEXT("%s-journal", path)));
    expect_text(found->source_path, "/cards/caf\xE9.img");
    expect_text(TEXT("%s %s", found->codepage, found->timezone), "850 +02:00");
    EXPECT_NUMBER(ranges_total(&found->unread), 512);
    cr_assert(salvor_volume_count(found) == 1 && !salvor_volume_at(found, 1));
    const struct volume *volume = found->volumes.at[1];
    EXPECT_NUMBER(salvor_volume_length(salvor_volume_at(found, 0)), 7 * GIB);
    expect_text(volume->label, "CARD");
    expect_text(fact_find(&volume->facts, "serial")->text, "0012");
    cr_assert(volume->structures.count == 1);
    EXPECT_NUMBER(fact_find(&volume->structures.at[0].facts, "copy")->number, 2);
}

Test(case_database, a_file_and_its_finding_come_back)
{
    salvor_case *found = NULL;
    ASSERT_OK(open_edited("", &found));
    cr_assert(salvor_file_count(found) == 1 && salvor_finding_count(found) == 1);
    const struct file *file = found->files.at[0];
    expect_text(file->output, "vol1/deleted/DCIM/it's%00caf%E9");
    cr_expect(file->raw_name_size == 9 && memcmp(file->raw_name, "it's\0caf\xE9", 9) == 0);
    cr_expect(file->record_size == 3 && file->record[2] == 2 && !file_is_renamed(file) && !file->linked);
    cr_expect(file->size == 1500 && file->valid_size == 1400 && file->slot == 7);
    cr_expect(file->modified == -86400 && file->created == NO_TIME && file->state == SALVOR_PARTIAL);
    cr_expect(file->flaws.count == 1 && file->flaws.at[0].cause == FLAW_UNREAD);
    expect_text(file->evidence, "a guess");
    EXPECT_NUMBER(runs_offset(&file->runs, 1024), 5 * GIB);
    EXPECT_NUMBER(fact_find(&file->facts, "wide")->number, UINT64_MAX - 1);
    cr_expect(found->findings.at[0]->file == file);
    expect_text(salvor_finding_code(salvor_finding_at(found, 0)), "chain-loop");
    expect_within(salvor_finding_detail(salvor_finding_at(found, 0)), "DROP TABLE");
}

Test(case_database, paths_follow_edited_names_and_not_an_edited_output)
{
    salvor_case *found = NULL;
    ASSERT_OK(open_edited("UPDATE files SET name = 'Photos' WHERE id = 2;"
                          "UPDATE files SET name = 'a' || char(27), output = '../../up' WHERE id = 3",
                          &found));
    expect_text(salvor_file_path(salvor_file_at(found, 0)), "vol1/deleted/Photos/a%1B");
}

Test(case_database, a_file_may_be_deleted_without_its_other_rows)
{
    salvor_case *found = NULL;
    ASSERT_OK(open_edited("DELETE FROM files WHERE id = 3", &found));
    EXPECT_NUMBER(salvor_file_count(found), 0);
}

Test(case_database, an_edit_that_cannot_be_honoured_gets_a_message)
{
    static const char *const cases[][2] = {
        {"UPDATE files SET name = '../up' WHERE id = 3", "cannot be named"},
        {"UPDATE files SET name = '..' WHERE id = 2", "cannot be named"},
        {"UPDATE files SET name = '' WHERE id = 3", "cannot be named"},
        {"UPDATE files SET parent = id WHERE id = 2", "parent of file 2"},
        {"UPDATE files SET parent = 3 WHERE id = 2", "parent of file 2"},
        {"DELETE FROM files WHERE id = 2", "parent of file 3"},
        {"UPDATE files SET volume = 9", "no volume 9"},
        {"UPDATE files SET size = -1 WHERE id = 3", "size"},
        {"UPDATE files SET size = 10 WHERE id = 3", "past its size"},
        {"UPDATE runs SET offset = 1 << 40", "outside the source"},
        {"UPDATE runs SET position = 5 WHERE position = 1024", "overlap"},
        {"UPDATE files SET size = 1 << 50; UPDATE runs SET position = 1 << 49 WHERE position",
         "times the source"},
        {"UPDATE volumes SET offset = 7", "volume 1"},
        {"UPDATE flaws SET cause = 'gremlins'", "'gremlins'"},
        {"UPDATE findings SET code = 'gremlins'", "'gremlins'"},
        {"UPDATE source SET finished = 0", "--resume"},
        {"DELETE FROM source", "no source"},
        {"DROP VIEW places; DROP TABLE runs", "runs"},
        {"PRAGMA user_version = 999", "version 999"},
        {"PRAGMA application_id = 0", "not a case database"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        salvor_case *found = NULL;
        EXPECT_FAILURE(open_edited(cases[i][0], &found), SALVOR_ERROR_INPUT, cases[i][1]);
        cr_expect(!found, "%s", cases[i][0]);
    }
}

Test(case_database, a_view_that_never_ends_in_place_of_a_table_is_refused)
{
    salvor_case *found = NULL;
    EXPECT_FAILURE(
        open_edited("DROP TABLE unread; CREATE VIEW unread AS WITH RECURSIVE n (i) AS (SELECT 1 "
                    "UNION ALL SELECT i FROM n) SELECT i AS offset, i AS length FROM n WHERE i = 2",
                    &found),
        SALVOR_ERROR_INPUT, "case.db");
}

Test(case_database, another_kind_of_file_is_named_as_such)
{
    salvor_case *found = NULL;
    const char *text = write_text(bench_path("notes.txt"), TEXT("%200s", "notes"));
    EXPECT_FAILURE(salvor_open(text, NULL, &found), SALVOR_ERROR_INPUT, "notes.txt is not a case database");
    EXPECT_FAILURE(salvor_open(bench_path("absent.db"), NULL, &found), SALVOR_ERROR_IO, "absent.db");
}

Test(case_database, a_damaged_case_opens_or_is_refused_by_name)
{
    struct buffer whole = read_file(path);
    struct dice dice = {1};
    size_t refused = 0;
    for (int round = 0; round < 150; round++) {
        uint8_t *bytes = pool_copy(&bench, whole.at, whole.count);
        for (int hits = 0; hits < 3;) {
            uint8_t *byte = bytes + roll(&dice, 0, whole.count - 1);
            hits += *byte != 0;
            *byte = *byte ? (uint8_t)roll(&dice, 0, 255) : 0;
        }
        size_t size = round % 10 ? whole.count : roll(&dice, 0, whole.count);
        salvor_case *found = NULL;
        if (salvor_open(write_file(bench_path("hurt.db"), bytes, size), NULL, &found) != SALVOR_OK) {
            expect_within(salvor_error(), "hurt.db");
            refused++;
        }
        salvor_close(found);
        pool_release(bytes);
    }
    cr_expect(refused > 0);
}
