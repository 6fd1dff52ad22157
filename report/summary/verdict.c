#include "report/summary/verdict.h"

#include "lib/base/bytes.h"
#include "lib/base/text.h"
#include "report/summary/words.h"

bool is_photo(const struct file *file)
{
    static const char *const extensions[] = {"jpg", "jpeg", "png",  "gif", "webp", "bmp",
                                             "tif", "tiff", "heic", "dng", "cr2",  "cr3",
                                             "nef", "arw",  "orf",  "rw2", "raf"};
    static const struct vocabulary photo_extensions = {extensions, COUNT_OF(extensions)};
    if (file->type && strcmp(file->type, "application/octet-stream") != 0)
        return strncmp(file->type, "image/", strlen("image/")) == 0;
    return vocabulary_find(&photo_extensions, text_extension(file->name)) >= 0;
}

bool is_failing_device(const salvor_case *found)
{
    return found->source_kind == SOURCE_DEVICE && found->unread.count;
}

static bool is_harmed(const struct file *file)
{
    return file->state == SALVOR_PARTIAL || file->state == SALVOR_LOST;
}

static struct tally tally_of(const salvor_case *found)
{
    struct tally tally = {.files = found->files.count, .volumes = found->volumes.count - 1};
    EACH_OF (file, &found->files) {
        tally.of_state[file->state]++;
        tally.of_origin[file->origin]++;
        if (is_photo(file)) {
            tally.photos++;
            tally.photos_of_state[file->state]++;
        }
        tally.extracted += file->sha256 != NULL;
        tally.live_harmed += file->origin == SALVOR_LIVE && is_harmed(file);
    }
    EACH_OF (finding, &found->findings)
        tally.damage += finding_kinds[finding->code].severity == SEVERITY_DAMAGE;
    return tally;
}

static void judge_source(struct pool *pool, const salvor_case *found, struct verdict *verdict)
{
    const struct tally *tally = &verdict->tally;
    size_t damaged = 0;
    EACH_OF (volume, &found->volumes)
        damaged += volume->number && volume_is_damaged(volume);

    verdict->tone = tally->live_harmed || (!tally->volumes && !tally->files) ? TONE_BAD : TONE_WARNING;
    if (found->method == METHOD_CARVE)
        verdict->headline = "Files were sought by their content alone.";
    else if (!tally->volumes)
        verdict->headline = "No volume that salvor can read was found.";
    else if (damaged && tally->volumes == 1)
        verdict->headline = "The volume is damaged.";
    else if (damaged == tally->volumes)
        verdict->headline = damaged == 2 ? "Both volumes are damaged." : "Every volume is damaged.";
    else if (damaged)
        verdict->headline = pool_format(pool, "%zu of %zu volumes %s damaged.", damaged, tally->volumes,
                                        damaged == 1 ? "is" : "are");
    else if (tally->damage)
        verdict->headline = "The source is damaged outside its volumes.";
    else if (found->unread.count)
        verdict->headline = "No damage was found in what could be read.";
    else {
        verdict->headline = "No damage was found.";
        verdict->tone = tally->live_harmed ? TONE_BAD : TONE_GOOD;
    }
}

static const char *const state_of_one[] = {"is intact", "needs checking", "is incomplete", "is lost"};
static const char *const state_of_many[] = {"are intact", "need checking", "are incomplete", "are lost"};

/* "7 are intact, 1 is incomplete and 2 are lost" */
static const char *states_in_words(struct pool *pool, const size_t *of_state, size_t total)
{
    const char *text = "";
    size_t left = total;
    for (size_t state = 0; state < FILE_STATE_COUNT; state++) {
        size_t count = of_state[state];
        const char *words = count == 1 ? state_of_one[state] : state_of_many[state];
        if (count == total)
            return pool_format(pool, "%s %s", count == 1 ? "it" : "all", words);
        if (!count)
            continue;
        left -= count;
        const char *joint = left ? ", " : " and ";
        text = pool_format(pool, "%s%s%s %s", text, *text ? joint : "", grouped(pool, count), words);
    }
    return text;
}

/* Empty where the sentence on all files has said it already. */
static const char *judge_photos(struct pool *pool, const struct tally *tally)
{
    if (!tally->photos || tally->photos == tally->files)
        return "";
    for (size_t state = 0; state < FILE_STATE_COUNT; state++) {
        if (tally->of_state[state] == tally->files)
            return "";
        if (tally->photos_of_state[state] == tally->photos)
            return pool_format(pool, " %s photo %s.", tally->photos == 1 ? "The one" : "Every",
                               state_of_one[state]);
    }
    return pool_format(pool, " Of %s, %s.", counted(pool, tally->photos, "photo"),
                       states_in_words(pool, tally->photos_of_state, tally->photos));
}

static const char *judge_extraction(struct pool *pool, const struct tally *tally)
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

static const char *judge_files(struct pool *pool, const salvor_case *found, const struct tally *tally)
{
    if (!tally->files)
        return found->method == METHOD_CHECK && !tally->volumes ? "Files may still be found by their content."
                                                                : "No files were found.";
    bool only_deleted = tally->of_state[SALVOR_PARTIAL] || tally->of_state[SALVOR_LOST];
    EACH_OF (file, &found->files)
        only_deleted &= !is_harmed(file) || file->origin == SALVOR_DELETED;
    return pool_format(pool, "%s %s found: %s.%s%s%s", counted(pool, tally->files, "file"),
                       tally->files == 1 ? "was" : "were",
                       states_in_words(pool, tally->of_state, tally->files), judge_extraction(pool, tally),
                       judge_photos(pool, tally),
                       only_deleted ? " Only files that had been deleted are harmed." : "");
}

struct verdict verdict_of(struct pool *pool, const salvor_case *found)
{
    struct verdict verdict = {.tally = tally_of(found)};
    judge_source(pool, found, &verdict);
    verdict.outcome = judge_files(pool, found, &verdict.tally);
    return verdict;
}

static int worst_first(const void *left, const void *right)
{
    const struct group *a = left;
    const struct group *b = right;
    if (a->kind->severity != b->kind->severity)
        return ORDER(b->kind->severity, a->kind->severity);
    return a->harmed != b->harmed ? ORDER(b->harmed, a->harmed) : ORDER(a->kind, b->kind);
}

struct groups group_findings(struct pool *pool, const salvor_case *found)
{
    struct group *of_code = NEW_ARRAY(pool, struct group, FINDING_COUNT);
    EACH_OF (finding, &found->findings) {
        struct group *group = &of_code[finding->code];
        group->kind = &finding_kinds[finding->code];
        group->harmed += finding->file && is_harmed(finding->file);
        PUSH(pool, &group->findings, finding);
    }
    struct groups groups = {0};
    for (size_t code = 0; code < FINDING_COUNT; code++)
        if (of_code[code].kind)
            PUSH(pool, &groups, of_code[code]);
    SORT(&groups, worst_first);
    return groups;
}
