#include "report/summary/advice.h"

#include "report/summary/words.h"

struct adviser {
    struct pool *pool;
    const struct tally *tally;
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

static const char *with_option(struct pool *pool, const char *path, const char *option, const char *value)
{
    if (!value)
        return shell_path(pool, path);
    return pool_format(pool, "%s %s %s", shell_path(pool, path), option, shell_path(pool, value));
}

/* Every further read wears a failing device, so nothing else is advised until it has been imaged. */
static void advise_imaging(struct adviser *adviser, const char *device)
{
    add_step(adviser, "The device is failing. Stop using it, and copy it to an image on another disk",
             "ddrescue -d -r3 %s card.img card.map", shell_path(adviser->pool, device));
    add_step(adviser, "Then get the files back from that image",
             "salvor rescue card.img --mapfile card.map -o rescued-from-image");
}

static void advise_rescue(struct adviser *adviser)
{
    bool is_sound = adviser->tally->volumes && !adviser->tally->damage;
    add_step(adviser, is_sound ? "To copy the files out, deleted ones too" : "Get the files back",
             "salvor rescue %s -o rescued", adviser->source);
    adviser->stored = "rescued/case.db";
}

static void advise_on_files(struct adviser *adviser, const char *case_path)
{
    const struct tally *tally = adviser->tally;
    if (!tally->extracted && tally->files > tally->of_state[SALVOR_LOST])
        add_step(adviser, "Copy the files out", "salvor extract %s -o rescued", adviser->stored);
    else if (tally->of_state[SALVOR_PARTIAL] || tally->of_state[SALVOR_LOST])
        add_step(adviser, "List the files that are incomplete or lost",
                 "salvor ls %s --state partial --state lost", shell_path(adviser->pool, case_path));
}

struct steps advise(const struct report *report, const struct tally *tally, const char *case_path)
{
    const salvor_case *found = report->found;
    const char *moved = report->options->source;
    const char *source = moved ? moved : found->source_path;
    struct adviser adviser = {
        .pool = report->pool,
        .tally = tally,
        .source = with_option(report->pool, source, "--mapfile", found->mapfile),
        .stored = case_path ? with_option(report->pool, case_path, "--source", moved) : NULL,
    };
    if (is_failing_device(found)) {
        advise_imaging(&adviser, source);
        return adviser.steps;
    }
    if (case_path)
        advise_on_files(&adviser, case_path);
    else if (found->source_kind != SOURCE_FOLDER)
        advise_rescue(&adviser);

    if (tally->volumes && found->source_kind == SOURCE_FOLDER)
        add_step(&adviser, "Write an image with every file in its place", "salvor reslot %s -o repaired.img",
                 adviser.source);
    else if (tally->volumes && tally->damage)
        add_step(&adviser, "Write a repaired copy; the source stays as it is",
                 "salvor rebuild %s -o repaired.img", adviser.stored);
    return adviser.steps;
}
