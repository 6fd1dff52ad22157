#include "cli/commands.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/folder.h"
#include "cli/mount.h"
#include "cli/outcome.h"
#include "cli/signals.h"
#include "cli/sudo.h"

/* Returns from the command if a step ends it. */
#define STEP(step)                                                                                           \
    do {                                                                                                     \
        enum exit_code code_ = (step);                                                                       \
        if (code_ != EXIT_DONE)                                                                              \
            return code_;                                                                                    \
    } while (0)
/* The same for a call to the library. */
#define CALL(request, call) STEP(outcome(request, call))

/* Declares a case that is closed at the end of the scope. */
#define CASE(name) __attribute__((cleanup(close_case))) salvor_case *name = NULL

typedef enum salvor_status scan_fn(const char *source, const char *case_path, salvor_options *options,
                                   salvor_case **result);

static void close_case(salvor_case **found)
{
    salvor_close(*found);
}

/* Inputs */

static enum exit_code expect_source(const struct request *request)
{
    char path[FOLDER_PATH_SIZE];
    const char *input = case_behind(request->operands[0], path);
    if (!salvor_is_case(input))
        return EXIT_DONE;
    return give_up("%s is a case database, but %s reads a card or its image; ls, extract, mount, report and "
                   "rebuild work from a case",
                   input, request->command->name);
}

static enum salvor_status check_only(const char *source, const char *case_path, salvor_options *options,
                                     salvor_case **result)
{
    (void)case_path;
    return salvor_check(source, options, result);
}

/* Opens a case, or makes one in memory from a source. An option that would have no effect is refused. */
static enum exit_code open_or_scan(const struct request *request, scan_fn *scan, salvor_case **found)
{
    const char *input = request->operands[0];
    bool is_case = salvor_is_case(input);
    option_set idle = request->given & (is_case ? WITH_READING | WITH(SHA256) : WITH(SOURCE));
    if (idle)
        return misuse(request, "--%s applies to a %s, and %s is %s", option_table[__builtin_ctzll(idle)].name,
                      is_case ? "source as it is scanned" : "case database", input,
                      is_case ? "a case database" : "not one");
    if (is_case)
        return outcome(request, salvor_open(input, request->options, found));
    return outcome(request, scan(input, NULL, request->options, found));
}

/* Results */

/* A reader that has stopped listening is no failure. */
static enum exit_code printed(const struct request *request, enum salvor_status status)
{
    return status == SALVOR_ERROR_IO && signals_pipe_closed() ? EXIT_DONE : outcome(request, status);
}

static enum exit_code print_report(const struct request *request, salvor_case *found, const char *format)
{
    terminal_end_progress();
    return printed(request, salvor_report(found, format, stdout, request->options));
}

static enum exit_code print_verdict(const struct request *request, salvor_case *found)
{
    if (request->given & WITH(QUIET))
        return EXIT_DONE;
    STEP(print_report(request, found, "findings"));
    return print_report(request, found, "summary");
}

struct tally {
    size_t selected;
    size_t lost;
    size_t incomplete; /* live files that are partial or lost */
    size_t lost_folders;
};

/* Counts the selected files, and warns if the filters leave none. */
static struct tally tally_files(const struct request *request, const salvor_case *found)
{
    struct tally tally = {.lost_folders = salvor_lost_folder_count(found, request->options)};
    size_t count = salvor_file_count(found);
    for (size_t i = 0; i < count; i++) {
        const salvor_file *file = salvor_file_at(found, i);
        if (!salvor_file_selected(file, request->options))
            continue;
        enum salvor_state state = salvor_file_state(file);
        tally.selected++;
        tally.lost += state == SALVOR_LOST;
        tally.incomplete +=
            salvor_file_origin(file) == SALVOR_LIVE && (state == SALVOR_PARTIAL || state == SALVOR_LOST);
    }
    if (!tally.selected && request->given & WITH_FILTERS)
        complain("no file matches the filters, of %zu found", count);
    return tally;
}

static enum exit_code exit_code_of(struct tally tally)
{
    return tally.incomplete || tally.lost_folders ? EXIT_DAMAGE : EXIT_DONE;
}

/* The end of the commands that print no summary. */
static enum exit_code mention_incomplete(struct tally tally)
{
    if (tally.incomplete)
        say("%zu live %s damaged or gone; 'salvor ls' with --state damaged,gone says which.",
            tally.incomplete, tally.incomplete == 1 ? "file is" : "files are");
    if (tally.lost_folders)
        say("%zu live %s lost, wholly or in part, so files may be missing that no list names.",
            tally.lost_folders, tally.lost_folders == 1 ? "folder is" : "folders are");
    return exit_code_of(tally);
}

/* Looking */

enum exit_code run_check(const struct request *request)
{
    CASE(found);
    const char *source = request->operands[0];
    STEP(expect_source(request));
    CALL(request, salvor_check(source, request->options, &found));
    STEP(print_verdict(request, found));
    if (!salvor_volume_count(found))
        return give_up("no volume that salvor can repair was found in %s", source);
    for (size_t i = 0; i < salvor_finding_count(found); i++)
        if (salvor_finding_is_damage(salvor_finding_at(found, i)))
            return EXIT_DAMAGE;
    return EXIT_DONE;
}

enum exit_code run_scan(const struct request *request)
{
    CASE(found);
    STEP(expect_source(request));
    CALL(request,
         salvor_scan(request->operands[0], request->values[OPTION_OUTPUT], request->options, &found));
    return print_verdict(request, found);
}

enum exit_code run_ls(const struct request *request)
{
    CASE(found);
    STEP(open_or_scan(request, salvor_scan, &found));
    STEP(print_report(request, found, request->given & WITH(JSON) ? "json" : "list"));
    tally_files(request, found);
    return EXIT_DONE;
}

/* The format that was asked for, or that the name of the output implies; NULL if there is no such. */
static const char *choose_format(const char *asked, const char *output)
{
    static const char *const formats[][2] = {
        {"yaml", ".yaml"}, {"html", ".html"}, {"html", ".htm"},      {"dfxml", ".dfxml"},
        {"dfxml", ".xml"}, {"csv", ".csv"},   {"bodyfile", ".body"}, {"bodyfile", ".bodyfile"},
    };
    const char *extension = output ? strrchr(output, '.') : NULL;
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++)
        if (asked ? strcasecmp(asked, formats[i][0]) == 0
                  : extension && strcasecmp(extension, formats[i][1]) == 0)
            return formats[i][0];
    return asked ? NULL : "yaml";
}

enum exit_code run_report(const struct request *request)
{
    CASE(found);
    const char *output = request->values[OPTION_OUTPUT];
    const char *format = choose_format(request->values[OPTION_FORMAT], output);
    if (!format)
        return misuse(request, "--format takes yaml, html, dfxml, csv or bodyfile, not '%s'",
                      request->values[OPTION_FORMAT]);
    STEP(open_or_scan(request, salvor_scan, &found));
    if (!output || strcmp(output, "-") == 0)
        return print_report(request, found, format);
    return outcome(request, salvor_report_to_file(found, format, output, request->options));
}

/* Getting files back */

/* With --image, all that follows works from the copy. */
static enum exit_code copy_first(const struct request *request, const char **source)
{
    const char *image = request->values[OPTION_IMAGE];
    char map[FOLDER_PATH_SIZE];
    if (!image)
        return EXIT_DONE;
    CALL(request, salvor_image(*source, image, request->options));
    (void)snprintf(map, sizeof map, "%s" SALVOR_MAP_SUFFIX, image);
    say("The card has been copied to %s, and is not read again. %s says what could not be read.", image, map);
    *source = image;
    return outcome(request, salvor_options_set(request->options, "mapfile", map));
}

/* Single files that the folder refuses stop nothing. They make the command fail at its end. */
static enum exit_code extract_all(const struct request *request, salvor_case *found)
{
    enum salvor_status status = salvor_extract(found, request->values[OPTION_OUTPUT], request->options);
    return salvor_unwritten_count(found) ? EXIT_DONE : outcome(request, status);
}

static enum exit_code judge_extraction(const salvor_case *found, enum exit_code code)
{
    size_t unwritten = salvor_unwritten_count(found);
    size_t changed = salvor_changed_count(found);
    if (changed)
        complain("%zu %s from the first extraction", changed, changed == 1 ? "file differs" : "files differ");
    if (unwritten)
        return give_up("%zu of the files could not be written, so keep the card; all others are there",
                       unwritten);
    return changed ? EXIT_DAMAGE : code;
}

static enum exit_code fill_folder(const struct request *request, scan_fn *scan, salvor_case **found)
{
    static const char *const reports[][2] = {{"yaml", "report.yaml"}, {"html", "report.html"}};
    const char *folder = request->values[OPTION_OUTPUT];
    const char *source = request->operands[0];
    char path[FOLDER_PATH_SIZE];
    STEP(copy_first(request, &source));
    CALL(request, salvor_copy_ahead(request->options));
    CALL(request, scan(source, path_in_folder(folder, CASE_NAME, path), request->options, found));
    STEP(extract_all(request, *found));

    /* The run that was interrupted may have got as far as a report. */
    if (request->given & WITH(RESUME))
        CALL(request, salvor_options_set(request->options, "force", NULL));
    for (size_t i = 0; i < sizeof reports / sizeof *reports; i++) {
        path_in_folder(folder, reports[i][1], path);
        CALL(request, salvor_report_to_file(*found, reports[i][0], path, request->options));
    }
    return EXIT_DONE;
}

static enum exit_code rescue_with(const struct request *request, scan_fn *scan)
{
    CASE(found);
    const char *folder = request->values[OPTION_OUTPUT];
    STEP(expect_source(request));
    CALL(request, salvor_prepare_folder(folder, request->operands[0], request->options));
    enum exit_code code = fill_folder(request, scan, &found);
    if (code != EXIT_DONE) {
        salvor_abandon_folder(folder, request->options);
        return code;
    }
    STEP(print_verdict(request, found));
    return judge_extraction(found, exit_code_of(tally_files(request, found)));
}

enum exit_code run_rescue(const struct request *request)
{
    return rescue_with(request, salvor_scan);
}

enum exit_code run_carve(const struct request *request)
{
    return rescue_with(request, salvor_carve);
}

enum exit_code run_extract(const struct request *request)
{
    CASE(found);
    const char *input = request->operands[0];
    const char *folder = request->values[OPTION_OUTPUT];
    /* A scan may take hours, so a folder that will not do is refused before it. */
    if (!salvor_is_case(input))
        CALL(request, salvor_prepare_folder(folder, input, request->options));
    enum exit_code code = open_or_scan(request, salvor_scan, &found);
    if (code == EXIT_DONE)
        code = extract_all(request, found);
    if (code != EXIT_DONE) {
        salvor_abandon_folder(folder, request->options);
        return code;
    }
    struct tally tally = tally_files(request, found);
    size_t written = tally.selected - tally.lost - salvor_unwritten_count(found);
    say("Wrote %zu file%s to %s.", written, written == 1 ? "" : "s", folder);
    char path[FOLDER_PATH_SIZE];
    if (request->given & WITH(BY_DATE) && access(path_in_folder(folder, "by-date/", path), F_OK) == 0)
        say("The usable photos and films are also in %s, by the day they were taken.", path);
    return judge_extraction(found, mention_incomplete(tally));
}

enum exit_code run_mount(const struct request *request)
{
    CASE(found);
    MOUNT(mount);
    const char *folder = request->operands[1];
    /* As for extract, a folder that will not do is refused before a scan. */
    STEP(mount_prepare(&mount, folder));
    STEP(open_or_scan(request, salvor_scan, &found));
    CALL(request, salvor_browse(found, request->options, &mount.browser));
    STEP(mount_attach(&mount));
    struct tally tally = tally_files(request, found);
    size_t shown = tally.selected - tally.lost;
    unsigned user = 0;
    unsigned group = 0;
    say("%s shows %zu file%s, read-only, until you run '%sfusermount3 -u' on it.", folder, shown,
        shown == 1 ? "" : "s", sudo_caller(&user, &group) ? "sudo " : "");
    mention_incomplete(tally);
    return mount_serve(&mount);
}

enum exit_code run_verify(const struct request *request)
{
    CASE(found);
    char path[FOLDER_PATH_SIZE];
    const char *folder = request->operands[0];
    const char *named = request->values[OPTION_CASE];
    if (!named && salvor_is_case(folder))
        return give_up(
            "%s is a case database, but verify takes the folder of the files, and a case with --case",
            folder);
    if (!named && access(folder, F_OK) == 0 && access(path_in_folder(folder, CASE_NAME, path), F_OK) != 0)
        return give_up("%s has no " CASE_NAME "; name the case that it was extracted from with --case",
                       folder);
    const char *case_path = named ? case_behind(named, path) : path_in_folder(folder, CASE_NAME, path);
    CALL(request, salvor_open(case_path, request->options, &found));

    size_t failed = 0;
    size_t total = 0;
    STEP(printed(request, salvor_verify(found, folder, stdout, request->options, &failed, &total)));
    if (failed)
        say("%zu of %zu file%s %s not as extracted.", failed, total, total == 1 ? "" : "s",
            failed == 1 ? "is" : "are");
    else
        say("%zu %s as extracted.", total, total == 1 ? "file is" : "files are");
    return failed ? EXIT_DAMAGE : EXIT_DONE;
}

/* Repairing */

static enum exit_code expect_one_destination(const struct request *request)
{
    option_set given = request->given;
    if (given & WITH(OUTPUT) && given & WITH(IN_PLACE))
        return misuse(request, "-o and --in-place exclude each other");
    if (given & WITH(UNDO) && !(given & WITH(IN_PLACE)))
        return misuse(request, "--undo goes with --in-place");
    if (given & WITH(IN_PLACE) && !(given & (WITH(UNDO) | WITH(DRY_RUN))))
        return misuse(request, "--in-place needs --undo FILE, so that the repair can be taken back");
    if (!(given & (WITH(OUTPUT) | WITH(IN_PLACE) | WITH(DRY_RUN))))
        return misuse(request, "%s needs -o IMAGE, --dry-run or --in-place --undo FILE",
                      request->command->name);
    return EXIT_DONE;
}

static enum exit_code repair(const struct request *request, salvor_case *found)
{
    const char *image = request->values[OPTION_OUTPUT];
    const char *undo_path = request->values[OPTION_UNDO];
    if (request->given & WITH(DRY_RUN)) {
        terminal_end_progress();
        STEP(printed(request, salvor_rebuild_preview(found, stdout, request->options)));
    } else if (image) {
        CALL(request, salvor_rebuild(found, image, request->options));
        say("Wrote the repaired image to %s.", image);
    } else {
        CALL(request, salvor_rebuild_in_place(found, undo_path, request->options));
        say("Repaired in place. 'salvor undo %s TARGET' takes it back.", undo_path);
    }
    if (!(request->given & WITH(QUIET)))
        STEP(print_report(request, found, "slots"));
    return mention_incomplete(tally_files(request, found));
}

enum exit_code run_rebuild(const struct request *request)
{
    CASE(found);
    STEP(expect_one_destination(request));
    CALL(request, salvor_open(request->operands[0], request->options, &found));
    return repair(request, found);
}

enum exit_code run_reslot(const struct request *request)
{
    CASE(found);
    STEP(expect_one_destination(request));
    STEP(open_or_scan(request, check_only, &found));
    CALL(request, salvor_expect_slots(found));
    enum exit_code code = repair(request, found);
    return code == EXIT_DONE && salvor_unsettled_slot_count(found) ? EXIT_DAMAGE : code;
}

enum exit_code run_undo(const struct request *request)
{
    if (request->given & WITH(DRY_RUN))
        return printed(request, salvor_undo_preview(request->operands[0], request->operands[1], stdout,
                                                    request->options));
    CALL(request, salvor_undo(request->operands[0], request->operands[1], request->options));
    say("%s is as it was before the repair.", request->operands[1]);
    return EXIT_DONE;
}
