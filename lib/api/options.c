#include "lib/api/options.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <strings.h>

#include "lib/api/call.h"
#include "lib/api/spool.h"
#include "lib/base/bytes.h"
#include "lib/base/clock.h"
#include "lib/base/codepage.h"
#include "lib/base/parallel.h"
#include "lib/case/grades.h"

salvor_options *salvor_options_new(void)
{
    salvor_options *options = calloc(1, sizeof *options);
    if (!options)
        return NULL;
    options->codepage = "437";
    options->timezone = "UTC";
    options->filter.max_size = UINT64_MAX;
    pthread_mutex_init(&options->progress_lock, NULL);
    return options;
}

void salvor_options_free(salvor_options *options)
{
    if (!options)
        return;
    spool_close(options);
    pthread_mutex_destroy(&options->progress_lock);
    pool_clear(&options->pool);
    free(options);
}

/* Reads "4096", "0x1000", "4K", "1.5 GiB" or "4kB"; the units count in 1024s. Leaves the rest in `end`. */
static bool parse_amount(const char *text, uint64_t *amount, const char **end)
{
    static const char units[] = "KMGT";
    if (!isdigit((unsigned char)*text))
        return false;
    char *rest = NULL;
    errno = 0;
    uint64_t whole = strtoull(text, &rest, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
    if (errno)
        return false;
    uint64_t thousandths = 0;
    if (*rest == '.' && isdigit((unsigned char)rest[1]))
        for (uint64_t weight = 100; isdigit((unsigned char)*++rest); weight /= 10)
            thousandths += weight * (uint64_t)(*rest - '0');
    rest += *rest == ' ';
    const char *unit = *rest ? strchr(units, toupper((unsigned char)*rest)) : NULL;
    uint64_t scale = unit ? KIB << 10 * (unit - units) : 1;
    rest += unit != NULL;
    rest += unit && (*rest == 'i' || *rest == 'I');
    rest += *rest == 'b' || *rest == 'B';
    *end = rest;
    if (__builtin_mul_overflow(whole, scale, amount) || *amount > INT64_MAX || (thousandths && !unit))
        return false;
    *amount += thousandths * scale / 1000;
    return true;
}

static enum salvor_status set_size(uint64_t *size, const char *name, const char *value)
{
    const char *end = NULL;
    if (!parse_amount(value, size, &end) || *end)
        return fail(SALVOR_ERROR_USAGE, "--%s takes a size such as 4096, 64K or 1.5G, not '%s'", name, value);
    return SALVOR_OK;
}

static enum salvor_status add_place(salvor_options *options, const char *value)
{
    uint64_t first = 0;
    const char *end = NULL;
    bool valid = parse_amount(value, &first, &end);
    uint64_t last = first;
    if (valid && *end == '-')
        valid = parse_amount(end + 1, &last, &end);
    if (!valid || *end || last < first)
        return fail(SALVOR_ERROR_USAGE,
                    "--at takes a byte offset or an ascending range, such as 0x40000 or 1M-2M, not '%s'",
                    value);
    ranges_add(&options->pool, &options->filter.places, first, last + 1);
    return SALVOR_OK;
}

static enum salvor_status set_jobs(salvor_options *options, const char *value)
{
    char *end = NULL;
    unsigned long jobs = isdigit((unsigned char)*value) ? strtoul(value, &end, 10) : 0;
    if (jobs < 1 || jobs > MOST_WORKERS || *end)
        return fail(SALVOR_ERROR_USAGE, "--jobs takes a number from 1 to %d, not '%s'", MOST_WORKERS, value);
    options->jobs = (unsigned)jobs;
    return SALVOR_OK;
}

/* Appends the words of a comma-separated list. */
static enum salvor_status add_words(struct pool *pool, struct words *words, const char *name,
                                    const char *list)
{
    size_t before = words->count;
    char *rest = NULL;
    for (char *word = strtok_r(pool_string(pool, list), ", ", &rest); word;
         word = strtok_r(NULL, ", ", &rest))
        PUSH(pool, words, word);
    return words->count > before ? SALVOR_OK : fail(SALVOR_ERROR_USAGE, "--%s needs a value", name);
}

/* "a, b or c" */
static const char *choices_in_words(struct pool *pool, const struct vocabulary *choices)
{
    const char *text = choices->names[0];
    for (int i = 1; i < choices->count; i++)
        text = pool_format(pool, "%s%s%s", text, i + 1 < choices->count ? ", " : " or ", choices->names[i]);
    return text;
}

/* The end of a complaint about a word that another filter would take. */
static const char *other_filter_for(const char *word)
{
    if (vocabulary_find(&state_names, word) >= 0 || vocabulary_find(&grade_names, word) >= 0)
        return ", which goes with --state";
    if (vocabulary_find(&content_names, word) >= 0)
        return ", which goes with --content";
    return vocabulary_find(&origin_names, word) >= 0 ? ", which goes with --origin" : "";
}

static enum salvor_status add_choices(unsigned *bits, const struct vocabulary *choices, const char *name,
                                      const char *list)
{
    SCRATCH(scratch);
    struct words words = {0};
    TRY(add_words(&scratch, &words, name, list));
    EACH_OF (word, &words) {
        int choice = vocabulary_find(choices, word);
        if (choice < 0)
            return fail(SALVOR_ERROR_USAGE, "--%s takes %s, not '%s'%s", name,
                        choices_in_words(&scratch, choices), word, other_filter_for(word));
        *bits |= 1U << choice;
    }
    return SALVOR_OK;
}

/* Whatever a summary calls a file: a state, a grade, or the word of the finding "file-incomplete". */
static enum salvor_status add_states(struct filter *filter, const char *list)
{
    SCRATCH(scratch);
    struct words words = {0};
    TRY(add_words(&scratch, &words, "state", list));
    EACH_OF (word, &words) {
        int state = vocabulary_find(&state_names, word);
        int grade = vocabulary_find(&grade_names, word);
        if (state >= 0)
            filter->states |= 1U << state;
        else if (grade >= 0)
            filter->grades |= 1U << grade;
        else if (strcasecmp(word, "mended") == 0)
            filter->mended = true;
        else if (strcasecmp(word, "incomplete") == 0)
            filter->states |= 1U << SALVOR_PARTIAL | 1U << SALVOR_LOST;
        else
            return fail(SALVOR_ERROR_USAGE, "--state takes %s, or a grade: %s, or mended; not '%s'%s",
                        choices_in_words(&scratch, &state_names), choices_in_words(&scratch, &grade_names),
                        word, other_filter_for(word));
    }
    return SALVOR_OK;
}

/* SHA-256 is always taken, but may be named. */
static enum salvor_status add_hashes(salvor_options *options, const char *list)
{
    const struct vocabulary choices =
        VOCABULARY([HASH_MD5] = "md5", [HASH_SHA1] = "sha1", [HASH_COUNT] = "sha256");
    return add_choices(&options->hashes, &choices, "hash", list);
}

/* Opens the code page or the zone once, so that a wrong name is refused before any work starts. */
static enum salvor_status try_locale(const char *name, const char *value)
{
    SCRATCH(scratch);
    struct zone zone;
    struct codepage page;
    if (strcmp(name, "timezone") == 0)
        return zone_open(&scratch, &zone, value);
    if (strcmp(name, "codepage") == 0) {
        TRY(codepage_open(&page, value));
        codepage_close(&page);
    }
    return SALVOR_OK;
}

static enum salvor_status set_filter(salvor_options *options, const char *name, const char *value)
{
    struct filter *filter = &options->filter;
    if (strcmp(name, "path") == 0) {
        PUSH(&options->pool, &filter->paths, pool_string(&options->pool, value));
        return SALVOR_OK;
    }
    if (strcmp(name, "type") == 0)
        return add_words(&options->pool, &filter->types, name, value);
    if (strcmp(name, "state") == 0)
        return add_states(filter, value);
    if (strcmp(name, "content") == 0)
        return add_choices(&filter->contents, &content_names, name, value);
    if (strcmp(name, "origin") == 0)
        return add_choices(&filter->origins, &origin_names, name, value);
    if (strcmp(name, "at") == 0)
        return add_place(options, value);
    return fail(SALVOR_ERROR_USAGE, "there is no option '%s' that takes a value", name);
}

static enum salvor_status set_option(const struct call *call)
{
    salvor_options *options = call->options;
    const char *name = call->input;
    const char *value = call->output;
    const struct {
        const char *name;
        bool *flag;
        const char **text;
        uint64_t *size;
    } simple[] = {
        {"quick", .flag = &options->quick},
        {"deep", .flag = &options->deep},
        {"sha256", .flag = &options->sha256},
        {"by-date", .flag = &options->by_date},
        {"resume", .flag = &options->resume},
        {"force", .flag = &options->force},
        {"renumber", .flag = &options->renumber},
        {"colour", .flag = &options->colour},
        {"verbose", .flag = &options->verbose},
        {"mapfile", .text = &options->mapfile},
        {"reference", .text = &options->reference},
        {"source", .text = &options->source},
        {"codepage", .text = &options->codepage},
        {"timezone", .text = &options->timezone},
        {"width", .size = &options->width},
        {"size", .size = &options->image_size},
        {"min-size", .size = &options->filter.min_size},
        {"max-size", .size = &options->filter.max_size},
    };
    if ((options->deep && strcmp(name, "quick") == 0) || (options->quick && strcmp(name, "deep") == 0))
        return fail(SALVOR_ERROR_USAGE, "--quick and --deep exclude each other");
    for (size_t i = 0; i < COUNT_OF(simple); i++) {
        if (strcmp(name, simple[i].name) != 0)
            continue;
        if (simple[i].flag) {
            if (value)
                return fail(SALVOR_ERROR_USAGE, "--%s takes no value", name);
            *simple[i].flag = true;
            return SALVOR_OK;
        }
        if (!value || !*value)
            return fail(SALVOR_ERROR_USAGE, "--%s needs a value", name);
        if (simple[i].size)
            return set_size(simple[i].size, name, value);
        if (simple[i].text) {
            TRY(try_locale(name, value));
            *simple[i].text = pool_string(&options->pool, value);
            return SALVOR_OK;
        }
    }
    if (!value)
        return fail(SALVOR_ERROR_USAGE, "there is no switch '%s'", name);
    if (strcmp(name, "hash") == 0)
        return add_hashes(options, value);
    return strcmp(name, "jobs") == 0 ? set_jobs(options, value) : set_filter(options, name, value);
}

enum salvor_status salvor_options_set(salvor_options *options, const char *name, const char *value)
{
    return run_call(set_option, (struct call){.options = options, .input = name, .output = value});
}
