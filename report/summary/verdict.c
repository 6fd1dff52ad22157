#include "report/summary/verdict.h"

#include "report/summary/words.h"

struct judge {
    struct pool *pool;
    const salvor_case *found;
    const struct tally *tally;
    struct verdict *verdict;
};

bool is_failing_device(const salvor_case *found)
{
    return found->source_kind == SOURCE_DEVICE && found->unread.count;
}

/* The first thing that is said is the headline. */
PRINTF_LIKE(2) static void say(struct judge *judge, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const char *sentence = pool_vformat(judge->pool, format, arguments);
    va_end(arguments);
    if (judge->verdict->headline)
        PUSH(judge->pool, &judge->verdict->sentences, sentence);
    else
        judge->verdict->headline = sentence;
}

static const char *is_or_are(size_t count)
{
    return count == 1 ? "is" : "are";
}

/* What happened to the card */

static void tell_counterfeit(struct judge *judge)
{
    uint64_t true_size = judge->verdict->history.true_size;
    say(judge, "The card is counterfeit, or has lost part of its memory.");
    if (true_size != NOWHERE)
        say(judge,
            "It claims %s, and keeps only about %s. What was written beyond that is lost, or has overwritten "
            "other files.",
            size_in_words(judge->pool, judge->found->source_size), size_in_words(judge->pool, true_size));
}

static void tell_failing(struct judge *judge)
{
    /* A container may be damaged itself. */
    say(judge, "The card%s is failing: %s of it could not be read.",
        fact_find(&judge->found->volumes.at[0]->facts, "container") ? ", or the image of it," : "",
        size_in_words(judge->pool, ranges_total(&judge->found->unread)));
}

static void tell_blank(struct judge *judge)
{
    say(judge, "The card is blank.");
    say(judge, "It has been erased, was never used, or no longer gives out what it holds.");
}

static void tell_no_volume(struct judge *judge)
{
    say(judge, "No volume that salvor can read was found.");
}

static void tell_formatted(struct judge *judge)
{
    size_t leftovers = judge->verdict->history.leftovers;
    bool used = judge->tally->of_origin[SALVOR_LIVE];
    say(judge, "The card has been formatted%s.", used ? ", and written to since" : "");
    if (used && leftovers)
        say(judge, "%s %s from before the format. Those that the new ones overwrote may have left no trace.",
            counted(judge->pool, leftovers, "file"), is_or_are(leftovers));
}

static void tell_damaged(struct judge *judge)
{
    size_t volumes = judge->tally->volumes;
    size_t damaged = 0;
    EACH_OF (volume, &judge->found->volumes)
        damaged += volume->number && volume_is_damaged(volume);
    if (!damaged && volume_is_damaged(judge->found->volumes.at[0]))
        say(judge, "The card is damaged outside its volumes.");
    else if (!damaged)
        say(judge, "The card is damaged.");
    else if (volumes == 1)
        say(judge, "The volume is damaged.");
    else if (damaged == volumes)
        say(judge, "%s damaged.", damaged == 2 ? "Both volumes are" : "Every volume is");
    else
        say(judge, "%zu of %zu volumes %s damaged.", damaged, volumes, is_or_are(damaged));
}

static void tell_broken_files(struct judge *judge)
{
    size_t broken = judge->tally->live_broken;
    say(judge, "%s content of %s is broken.", judge->verdict->headline ? "The" : "The card is damaged: the",
        counted(judge->pool, broken, "live file"));
}

static void tell_deleted(struct judge *judge)
{
    const struct tally *tally = judge->tally;
    if (!tally->of_origin[SALVOR_LIVE])
        say(judge, "All files on the card have been deleted.");
    else if (tally->shots_of_origin[SALVOR_DELETED] && !tally->shots_of_origin[SALVOR_LIVE])
        say(judge, "All photos and films on the card have been deleted.");
    else
        say(judge, "Most files on the card have been deleted.");
}

static void tell_empty(struct judge *judge)
{
    if (judge->found->method == METHOD_CHECK)
        say(judge, "The card lists no files: it is new, or has been formatted or emptied.");
    else
        say(judge, "The card is empty: it is new, or has been formatted and erased.");
}

/* A check cannot see a format, and a first look no broken file, so neither may rule out damage. */
static void tell_no_event(struct judge *judge)
{
    const salvor_case *found = judge->found;
    if (found->method == METHOD_CARVE)
        say(judge, "Files were sought by their content alone.");
    else if (!has_checked_content(found))
        say(judge, "The card's folders and tables are sound.");
    else if (found->method == METHOD_CHECK)
        say(judge, "The card's folders, tables and live files are sound.");
    else if (judge->verdict->history.leftovers)
        say(judge, "The card is sound, but its free space holds files that no folder lists.");
    else if (count_harmed(judge->tally))
        say(judge, "The card is sound.");
    else
        say(judge, "No damage was found.");
}

static void tell_history(struct judge *judge)
{
    static const struct {
        void (*tell)(struct judge *judge);
        enum tone tone;
    } tellers[EVENT_COUNT] = {
        [EVENT_COUNTERFEIT] = {tell_counterfeit, TONE_BAD},
        [EVENT_FAILING] = {tell_failing, TONE_BAD},
        [EVENT_BLANK] = {tell_blank, TONE_BAD},
        [EVENT_NO_VOLUME] = {tell_no_volume, TONE_WARNING},
        [EVENT_FORMATTED] = {tell_formatted, TONE_WARNING},
        [EVENT_DAMAGED] = {tell_damaged, TONE_WARNING},
        [EVENT_BROKEN_FILES] = {tell_broken_files, TONE_BAD},
        [EVENT_DELETED] = {tell_deleted, TONE_WARNING},
        [EVENT_EMPTY] = {tell_empty, TONE_WARNING},
    };
    struct verdict *verdict = judge->verdict;
    const struct tally *tally = judge->tally;
    verdict->tone = judge->found->method == METHOD_CARVE ? TONE_WARNING : TONE_GOOD;
    for (enum event event = 0; event < EVENT_COUNT; event++) {
        if (!verdict->history.shows[event])
            continue;
        tellers[event].tell(judge);
        verdict->tone = MAX(verdict->tone, tellers[event].tone);
    }
    if (!verdict->headline)
        tell_no_event(judge);
    if (tally->harmed_of_origin[SALVOR_LIVE] || tally->lost_folders || (!tally->volumes && !tally->files))
        verdict->tone = TONE_BAD;
}

/* How the files are */

/* "a, b and c", of the parts that are not NULL. */
static const char *joined(struct pool *pool, const char *const *parts, size_t count)
{
    const char *text = "";
    const char *last = NULL;
    for (size_t i = 0; i < count; i++) {
        if (parts[i] && last)
            text = pool_format(pool, "%s%s%s", text, *text ? ", " : "", last);
        last = parts[i] ? parts[i] : last;
    }
    return pool_format(pool, "%s%s%s", text, *text ? " and " : "", last ? last : "");
}

const char *genres_in_words(struct pool *pool, const struct tally *tally, enum grade grade)
{
    bool has_shots = count_genre(tally, GENRE_OTHER) < tally->files;
    const char *nouns[GENRE_COUNT] = {"photo", "film", has_shots ? "other file" : "file"};
    const char *parts[GENRE_COUNT] = {0};
    for (enum genre genre = 0; genre < GENRE_COUNT; genre++)
        if (tally->of_genre[genre][grade])
            parts[genre] = counted(pool, tally->of_genre[genre][grade], nouns[genre]);
    return joined(pool, parts, GENRE_COUNT);
}

/* "7 are good, 1 is damaged and 2 are gone" */
static const char *grades_in_words(struct pool *pool, const struct tally *tally)
{
    const char *parts[GRADE_COUNT] = {0};
    for (enum grade grade = 0; grade < GRADE_COUNT; grade++) {
        size_t count = tally->of_grade[grade];
        const char *subject = count < tally->files ? grouped(pool, count) : count == 1 ? "it" : "all";
        if (count)
            parts[grade] = pool_format(pool, "%s %s %s", subject, is_or_are(count), grade_names.names[grade]);
    }
    return joined(pool, parts, GRADE_COUNT);
}

static const char *extraction_in_words(struct pool *pool, const struct tally *tally)
{
    if (!tally->extracted)
        return "";
    if (tally->extracted == tally->files)
        return tally->files == 1 ? " It has been copied out." : " All have been copied out.";
    if (tally->extracted == tally->files - tally->of_state[SALVOR_LOST])
        return " All that is left has been copied out.";
    return pool_format(pool, " %s %s been copied out.", counted(pool, tally->extracted, "file"),
                       tally->extracted == 1 ? "has" : "have");
}

static void tell_files(struct judge *judge)
{
    struct pool *pool = judge->pool;
    const struct tally *tally = judge->tally;
    size_t harmed = count_harmed(tally);
    if (tally->files)
        say(judge, "%s %s found: %s.%s", counted(pool, tally->files, "file"),
            tally->files == 1 ? "was" : "were", grades_in_words(pool, tally),
            extraction_in_words(pool, tally));
    else if (judge->found->method != METHOD_CHECK)
        say(judge, "No files were found.");

    if (tally->lost_folders)
        say(judge, "%s %s lost, wholly or in part, so more files may be gone than can be counted.",
            counted(pool, tally->lost_folders, "folder"), is_or_are(tally->lost_folders));
    else if (harmed && harmed == tally->harmed_of_origin[SALVOR_DELETED] && tally->of_origin[SALVOR_LIVE])
        say(judge, "Only files that had been deleted are harmed.");
}

static void tell_unseen(struct judge *judge)
{
    const salvor_case *found = judge->found;
    const struct tally *tally = judge->tally;
    if (judge->verdict->history.shows[EVENT_BLANK])
        return;
    if (found->method == METHOD_CHECK && !tally->volumes)
        say(judge, "Files may still be found by their content.");
    else if (found->method == METHOD_CHECK && found->source_kind != SOURCE_FOLDER)
        say(judge, "This check has not %ssearched the free space for what a deletion or a format has left.",
            tally->files && !has_checked_content(found) ? "looked at the content of the files, nor " : "");
    else if (found->depth == SCAN_QUICK)
        say(judge, "This was a first look: nothing was decoded, and no scattered file was searched for.");
    else if (tally->files && !has_checked_content(found))
        say(judge, "The content of the files has not been looked at.");
}

struct verdict verdict_of(struct pool *pool, const salvor_case *found)
{
    struct verdict verdict = {.tally = tally_of(found)};
    struct judge judge = {pool, found, &verdict.tally, &verdict};
    verdict.history = history_of(found, &verdict.tally);
    tell_history(&judge);
    tell_files(&judge);
    tell_unseen(&judge);
    return verdict;
}

const char *verdict_paragraph(struct pool *pool, const struct verdict *verdict)
{
    const char *text = "";
    EACH_OF (sentence, &verdict->sentences)
        text = pool_format(pool, "%s%s%s", text, *text ? " " : "", sentence);
    return text;
}
