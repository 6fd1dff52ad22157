/* The formats for a terminal: the list of files, the findings and the summary. */
#include "lib/base/bytes.h"
#include "lib/case/filter.h"
#include "report/summary/advice.h"
#include "report/summary/groups.h"
#include "report/summary/shelves.h"
#include "report/summary/words.h"

enum {
    /* Up to this many findings of a kind are shown one by one without --verbose. */
    FEW_FINDINGS = 3,
    /* Lines for volumes in a summary. */
    FEW_VOLUMES = 8,
    /* Where the lines that go on from another start. */
    FINDING_HANG = 8,
    DETAIL_HANG = 10,
    FIGURE_HANG = 10,
    GRADE_WIDTH = sizeof "  unchecked" - 1,
};

#define PLAIN "\033[0m"
#define BOLD "\033[1m"
#define DIM "\033[2m"
#define RED "\033[1;31m"
#define GREEN "\033[32m"
#define YELLOW "\033[33m"
#define CYAN "\033[36m"

static const char *const state_colours[FILE_STATE_COUNT] = {GREEN, CYAN, YELLOW, RED};

/* `text`, padded to `width`. */
static const char *painted(const struct report *report, struct pool *pool, const char *colour, int width,
                           const char *text)
{
    bool coloured = report->options->colour;
    return pool_format(pool, "%s%-*s%s", coloured ? colour : "", width, text, coloured ? PLAIN : "");
}

static void paint(struct report *report, const char *colour, int width, const char *text)
{
    SCRATCH(scratch);
    put(report, painted(report, &scratch, colour, width, text));
}

static int digits_of(uint64_t number)
{
    return snprintf(NULL, 0, "%" PRIu64, number);
}

/* The content comes last, since scripts count on the columns and on the facts before it. */
static void put_pairs(struct report *report, const struct file *file)
{
    static const char *const colours[CONTENT_COUNT] = {
        [SALVOR_UNCHECKED] = DIM, [SALVOR_WHOLE] = GREEN, [SALVOR_BROKEN] = RED};
    put(report, "\t");
    EACH (fact, &file->facts) {
        print(report, "%s=", fact->key);
        SCRATCH(scratch);
        if (fact->text)
            put(report, shell_word(&scratch, fact->text));
        else
            print(report, "%" PRIu64, fact->number);
        put(report, " ");
    }
    put(report, "content=");
    paint(report, colours[file->content], 0, content_names.names[file->content]);
}

/* No column before the path holds a blank, and a path holds no tab, so that cut and awk can split a line. */
enum salvor_status write_list(struct report *report)
{
    struct files selected = {0};
    uint64_t largest = 0;
    EACH_OF (file, &report->found->files) {
        TRY(report_check(report));
        if (filter_selects(&report->options->filter, file)) {
            PUSH(report->pool, &selected, file);
            largest = MAX(largest, file->size);
        }
    }
    int size_width = digits_of(largest);
    EACH_OF (file, &selected) {
        TRY(report_check(report));
        char modified[TIME_TEXT_SIZE];
        paint(report, state_colours[file->state], sizeof "inferred", state_names.names[file->state]);
        print(report, " %-7s  %*" PRIu64 "  %-20s  %s", origin_names.names[file->origin], size_width,
              file->size, *time_format(file->modified, modified) ? modified : "-", file->output);
        put_pairs(report, file);
        put(report, "\n");
    }
    return SALVOR_OK;
}

static void put_finding(struct report *report, const struct finding *finding)
{
    SCRATCH(scratch);
    const char *subject = "";
    const char *place = "";
    if (finding->file)
        subject = pool_format(&scratch, "%s: ", finding->file->output);
    else if (finding->volume->number)
        subject = pool_format(&scratch, "vol%u: ", finding->volume->number);
    if (finding->offset != NOWHERE)
        place = painted(report, &scratch, DIM, 0,
                        pool_format(&scratch, "(at byte %" PRIu64 ")", finding->offset));
    put_line(report, DETAIL_HANG, "        %s%s%s%s", subject, finding->detail, *place ? " " : "", place);
}

static void put_heading(struct report *report, const struct finding_kind *kind, size_t count)
{
    struct pool *pool = report->pool;
    const char *colour = kind->severity == SEVERITY_DAMAGE ? RED : CYAN;
    put_line(report, FINDING_HANG, "%s%s%s: %s",
             painted(report, pool, colour, FINDING_HANG, severity_name(kind->severity)),
             painted(report, pool, BOLD, 0, kind->code),
             count > 1 ? pool_format(pool, " (%s times)", grouped(pool, count)) : "", kind->meaning);
}

enum salvor_status write_findings(struct report *report)
{
    struct groups groups = group_findings(report->pool, report->found);
    bool verbose = report->options->verbose;
    bool withheld = false;
    EACH (group, &groups) {
        const struct finding_kind *kind = group->kind;
        size_t count = group->findings.count;
        put_heading(report, kind, count);
        if (!verbose && count > FEW_FINDINGS) {
            withheld = true;
            continue;
        }
        EACH_OF (finding, &group->findings) {
            TRY(report_check(report));
            put_finding(report, finding);
        }
        if (verbose)
            put_line(report, DETAIL_HANG, "        Repair: %s", kind->repair);
    }
    if (withheld)
        put_line(report, 0, "Add --verbose to list every finding.");
    return SALVOR_OK;
}

static void put_volumes(struct report *report)
{
    struct pool *pool = report->pool;
    EACH_OF (volume, &report->found->volumes) {
        if (!volume->number)
            continue;
        if (volume->number > FEW_VOLUMES && !report->options->verbose) {
            print(report, "  and %s\n",
                  counted(pool, report->found->volumes.count - volume->number, "more volume"));
            return;
        }
        bool damaged = volume_is_damaged(volume);
        bool rotten = !damaged && volume->findings_of[FINDING_CONTENT_BROKEN];
        put_line(report, FIGURE_HANG, "  vol%-4u %s%s, %s at byte %" PRIu64 ", %s%s", volume->number,
                 volume->format,
                 volume->label && *volume->label ? pool_format(pool, " \"%s\"", volume->label) : "",
                 size_in_words(pool, volume->length), volume->offset,
                 painted(report, pool, damaged ? RED : GREEN, 0, damaged ? "damaged" : "sound"),
                 rotten ? painted(report, pool, RED, 0, " but for the content of its files") : "");
    }
}

static void put_counts(struct report *report, const char *label, const struct vocabulary *names,
                       const size_t *counts)
{
    const char *text = "";
    for (int i = 0; i < names->count; i++)
        if (counts[i])
            text = pool_format(report->pool, "%s%s %s %s", text, *text ? "," : "",
                               grouped(report->pool, counts[i]), names->names[i]);
    put_line(report, FIGURE_HANG, "  %-7s%s", label, text);
}

static void put_reading(struct report *report)
{
    const salvor_case *found = report->found;
    if (!found->bytes_read || !found->source_size)
        return;
    uint64_t hundredths = (uint64_t)(100.0 * (double)found->bytes_read / (double)found->source_size + 0.5);
    put_line(report, FIGURE_HANG, "  read    %s, %" PRIu64 ".%02" PRIu64 " times the source",
             size_in_words(report->pool, found->bytes_read), hundredths / 100, hundredths % 100);
}

/* A narrow terminal gets columns no wider than their headings. */
static int grade_width(const struct report *report, enum grade grade)
{
    uint64_t room = report->options->width;
    bool is_narrow = room && room < FIGURE_HANG + GRADE_COUNT * GRADE_WIDTH;
    return is_narrow ? MAX((int)strlen(grade_names.names[grade]), (int)sizeof "9,999") : GRADE_WIDTH - 1;
}

static void put_grades(struct report *report, const struct tally *tally)
{

    print(report, "  %-7s", "");
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++)
        print(report, " %*s", grade_width(report, grade), grade_names.names[grade]);
    put(report, "\n");
    for (enum genre genre = 0; genre < GENRE_COUNT; genre++) {
        if (!count_genre(tally, genre))
            continue;
        print(report, "  %-7s", genre_names.names[genre]);
        for (enum grade grade = 0; grade < GRADE_COUNT; grade++)
            print(report, " %*s", grade_width(report, grade),
                  grouped(report->pool, tally->of_genre[genre][grade]));
        put(report, "\n");
    }
}

static void put_figures(struct report *report, const struct tally *tally)
{
    struct pool *pool = report->pool;
    if (tally->files)
        put_grades(report, tally);
    put_volumes(report);
    if (tally->files) {
        put_counts(report, "state", &state_names, tally->of_state);
        put_counts(report, "content", &content_names, tally->of_content);
        put_counts(report, "origin", &origin_names, tally->of_origin);
    }
    if (report->found->unread.count)
        print(report, "  unread  %s in %s\n", size_in_words(pool, ranges_total(&report->found->unread)),
              counted(pool, report->found->unread.count, "place"));
    if (tally->extracted)
        print(report, "  written %s\n", counted(pool, tally->extracted + tally->mended_extracted, "file"));
    if (report->options->verbose)
        put_reading(report);
}

/* A case does not record the output folder, so it is named only by the run that has filled it. */
static void put_whereabouts(struct report *report)
{
    struct pool *pool = report->pool;
    const char *top = report->options->prepared_folder;
    top = top ? pool_format(pool, "%s%s", safe_text(pool, top), top[strlen(top) - 1] == '/' ? "" : "/") : "";
    struct shelves shelves = shelves_of(pool, report->found);
    int width = 0;
    EACH (shelf, &shelves)
        width = MAX(width, (int)strlen(shelf->folder));
    if (shelves.count)
        put_line(report, 0, "The files are in%s:", *top ? "" : " the output folder, under");
    EACH (shelf, &shelves)
        put_line(report, (int)strlen(top) + width + 4, "  %s%-*s  %s", top, width, shelf->folder,
                 shelf_in_words(pool, shelf));
    if (report->found->page_path) {
        put(report, "The report, for a browser:\n  ");
        paint(report, BOLD, 0, safe_text(pool, report->found->page_path));
        put(report, "\n");
    }
}

enum salvor_status write_summary(struct report *report)
{
    static const char *const tone_colours[] = {BOLD GREEN, BOLD YELLOW, RED};
    struct verdict verdict = verdict_of(report->pool, report->found);
    put_line(report, 0, "%s", painted(report, report->pool, tone_colours[verdict.tone], 0, verdict.headline));
    EACH_OF (sentence, &verdict.sentences)
        put_line(report, 0, "%s", sentence);
    put_figures(report, &verdict.tally);
    put_whereabouts(report);
    struct steps steps = advise(report, &verdict, report->found->case_path);
    EACH (step, &steps) {
        put_line(report, 0, "%s%s", step->purpose, step->command ? ":" : ".");
        /* A command stays on one line, so that it can be copied. */
        if (step->command)
            print(report, "  %s\n", painted(report, report->pool, BOLD, 0, step->command));
    }
    return SALVOR_OK;
}
