#include "report/summary/advice.h"

#include "report/summary/words.h"

struct adviser {
    struct pool *pool;
    const salvor_case *found;
    const struct tally *tally;
    const struct history *history;
    const char *source; /* the arguments that name the source, with its mapfile */
    const char *stored; /* the arguments that name the case, with a source that has moved; or NULL */
    struct steps steps;
};

PRINTF_LIKE(3) static void add_step(struct adviser *adviser, const char *purpose, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *command = pool_vformat(adviser->pool, format, arguments);
    va_end(arguments);
    PUSH(adviser->pool, &adviser->steps, (struct step){purpose, command});
}

static void add_remark(struct adviser *adviser, const char *remark)
{
    PUSH(adviser->pool, &adviser->steps, (struct step){remark, NULL});
}

static const char *with_option(struct pool *pool, const char *path, const char *option, const char *value)
{
    if (!value)
        return shell_path(pool, path);
    return pool_format(pool, "%s %s %s", shell_path(pool, path), option, shell_path(pool, value));
}

/* Every further read wears a failing device, so nothing else is advised until it has been imaged. */
static void advise_imaging(struct adviser *adviser, const char *device)
{
    add_step(
        adviser,
        "The device is failing. Stop using it, and get the files back from a copy that takes one reading",
        "salvor rescue %s --image card.img -o rescued-from-image", shell_path(adviser->pool, device));
}

static void advise_without_case(struct adviser *adviser)
{
    const struct tally *tally = adviser->tally;
    if (adviser->found->source_kind != SOURCE_FOLDER) {
        bool is_sound = tally->volumes && !tally->damage && !adviser->history->shows[EVENT_COUNTERFEIT];
        add_step(adviser,
                 is_sound ? "Copy the files out, with those that were deleted or lost in a format"
                          : "Get the files back",
                 "salvor rescue %s -o rescued", adviser->source);
        adviser->stored = "rescued/case.db";
    }
    if (adviser->found->method == METHOD_CHECK && tally->files && !has_checked_content(adviser->found))
        add_step(adviser, "Check the content of the files, and write nothing", "salvor check --deep %s",
                 adviser->source);
}

static void advise_on_files(struct adviser *adviser, const char *case_path)
{
    const salvor_case *found = adviser->found;
    const struct tally *tally = adviser->tally;
    const char *stored = shell_path(adviser->pool, case_path);
    bool is_waiting = !tally->extracted && tally->files > tally->of_state[SALVOR_LOST];
    if (is_waiting)
        add_step(adviser, "Copy the files out", "salvor extract %s -o rescued", adviser->stored);
    else if (count_harmed(tally))
        add_step(adviser, "List the files that are damaged or gone", "salvor ls %s --state damaged,gone",
                 stored);

    if (!has_checked_content(found))
        add_step(adviser, "Have every file checked, and those in pieces put together",
                 "salvor %s %s -o rescued-in-full", found->method == METHOD_CARVE ? "carve" : "rescue",
                 adviser->source);
    else if (!is_waiting && tally->of_grade[GRADE_UNCHECKED])
        add_step(adviser, "List the files that nothing vouches for, and open each of those once",
                 "salvor ls %s --state unchecked", stored);
}

static void advise_repair(struct adviser *adviser)
{
    if (adviser->tally->volumes && adviser->found->source_kind == SOURCE_FOLDER)
        add_step(adviser, "Write an image with every file in its place", "salvor reslot %s -o repaired.img",
                 adviser->source);
    else if (adviser->history->repairable)
        add_step(adviser, "Write a repaired copy; the source stays as it is",
                 "salvor rebuild %s -o repaired.img", adviser->stored);
}

static void advise_on_card(struct adviser *adviser)
{
    const bool *shows = adviser->history->shows;
    if (shows[EVENT_COUNTERFEIT] || shows[EVENT_FAILING])
        add_remark(adviser, "Do not use this card again");
    else if (shows[EVENT_BLANK])
        add_remark(adviser, "If it should hold files, try another card reader; no program can get more from "
                            "these bytes");
    else if (shows[EVENT_BROKEN_FILES] && !shows[EVENT_DAMAGED] &&
             adviser->found->source_kind != SOURCE_FOLDER)
        add_remark(adviser,
                   "Unless those files were broken when they were written, the card is worn: replace it");
    else if ((shows[EVENT_FORMATTED] || shows[EVENT_DELETED]) && !adviser->tally->extracted)
        add_remark(adviser, "Write nothing to the card until you have your files");
}

struct steps advise(const struct report *report, const struct verdict *verdict, const char *case_path)
{
    const salvor_case *found = report->found;
    const char *moved = report->options->source;
    const char *source = moved ? moved : found->source_path;
    struct adviser adviser = {
        .pool = report->pool,
        .found = found,
        .tally = &verdict->tally,
        .history = &verdict->history,
        .source = with_option(report->pool, source, "--mapfile", found->mapfile),
        .stored = case_path ? with_option(report->pool, case_path, "--source", moved) : NULL,
    };
    if (is_failing_device(found)) {
        advise_imaging(&adviser, source);
        return adviser.steps;
    }
    if (!verdict->history.shows[EVENT_BLANK]) {
        if (case_path)
            advise_on_files(&adviser, case_path);
        else
            advise_without_case(&adviser);
        advise_repair(&adviser);
    }
    advise_on_card(&adviser);
    return adviser.steps;
}
