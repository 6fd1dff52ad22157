/* make-pages FOLDER: writes the pages that the browser test opens, and the files that they link to. */
#include <sys/stat.h>

#include "lib/base/io.h"
#include "tests/report/cases.h"

static const char *make_folder(const char *path)
{
    if (!path_exists(path)) {
        for (const char *slash = path; (slash = strchr(slash + 1, '/'));)
            (void)mkdir(TEXT("%.*s", (int)(slash - path), path), 0777);
        REQUIRE(mkdir(path, 0777) == 0);
    }
    return path;
}

static void write_page(salvor_case *found, const char *top, const char *name)
{
    const char *path = TEXT("%s/report.html", make_folder(TEXT("%s/%s", top, name)));
    REQUIRE(salvor_report_to_file(found, "html", path, NULL) == SALVOR_OK);
}

/* Each file holds its own path, unless there is a source to take its first run from. */
static void write_files(const salvor_case *found, const char *top, const char *name, const uint8_t *source)
{
    EACH_OF (file, &found->files) {
        if (!file->sha256)
            continue;
        const char *path = TEXT("%s/%s/%s", top, name, file->output);
        make_folder(io_parent(&bench, path));
        if (source)
            write_file(path, source + file_offset(file), file->runs.at[0].length);
        else
            write_text(path, file->output);
    }
}

int main(int count, char **arguments)
{
    REQUIRE(count == 2);
    const char *top = arguments[1];
    salvor_case *card = card_case();
    write_page(card, top, "card");
    write_files(card, top, "card", read_file(card->source_path).at);
    write_files(card, top, "source-gone", read_file(card->source_path).at);
    card->source_path = "/gone/card.img";
    write_page(card, top, "source-gone");

    write_page(with_finds(card_case()), top, "finds");

    salvor_case *holiday = holiday_case();
    write_page(holiday, top, "holiday");
    write_files(holiday, top, "holiday", read_file(holiday->source_path).at);

    salvor_case *hostile = hostile_case();
    write_page(hostile, top, "hostile");
    write_files(hostile, top, "hostile", NULL);

    EACH_OF (file, &hostile->files)
        file->type = "image/x-unknown";
    write_page(hostile, top, "hostile-photos");

    struct draft empty = draft_new(SECTOR);
    draft_volume(&empty, "cosmos", 0, SECTOR);
    volume_add_structure(empty.volume, STRUCTURE_STALE_DIRECTORY, 0, SECTOR, STATE_STALE);
    write_page(draft_finish(&empty), top, "empty");
    write_page(crowded_case(100000), top, "crowded");
    return 0;
}
