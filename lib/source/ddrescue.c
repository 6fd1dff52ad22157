#include "lib/source/ddrescue.h"

#include <ctype.h>
#include <stdlib.h>

#include "lib/base/bytes.h"
#include "lib/base/text.h"

#define LEAD "Command line:"
#define LETTERS_WITH_VALUE "abcCeEFHiKlmorsTxXZ"
#define LARGEST_POSITION (UINT64_C(1) << 60)

enum {
    MOST_WORDS = 64,
};

struct settings {
    const char *input;
    const char *output;
    const char *sector;
};

/* A long option may be cut short, as long as that leaves no doubt. */
static const char **long_setting(struct settings *settings, const char *name, size_t size)
{
    if (size >= strlen("inp") && strncmp(name, "input-position", size) == 0)
        return &settings->input;
    if (size >= strlen("ou") && strncmp(name, "output-position", size) == 0)
        return &settings->output;
    return size >= strlen("se") && strncmp(name, "sector-size", size) == 0 ? &settings->sector : NULL;
}

/* Returns whether it has taken `next` for its value. */
static bool read_option(struct settings *settings, const char *word, const char *next)
{
    const char *value = NULL;
    const char **setting = NULL;
    if (word[1] == '-') {
        size_t size = strcspn(word + 2, "=");
        setting = long_setting(settings, word + 2, size);
        value = word[2 + size] ? word + 3 + size : NULL;
    } else {
        const char *letter = word + 1 + strcspn(word + 1, LETTERS_WITH_VALUE);
        setting = *letter == 'i'   ? &settings->input
                  : *letter == 'o' ? &settings->output
                  : *letter == 'b' ? &settings->sector
                                   : NULL;
        value = *letter && letter[1] ? letter + 1 : NULL;
    }
    if (setting)
        *setting = value ? value : next;
    return setting && !value;
}

/* A number, then perhaps k, Ki, M, Mi and so on, and then perhaps B for bytes or s for sectors. */
static bool read_number(const char *text, uint64_t sector, uint64_t *number)
{
    static const char prefixes[] = "KMGTPE";
    char *end = NULL;
    *number = strtoull(text, &end, 0);
    const char *prefix = *end ? strchr(prefixes, toupper((unsigned char)*end)) : NULL;
    bool binary = prefix && end[1] == 'i';
    bool overflows = false;
    end += (prefix != NULL) + binary;
    for (const char *step = prefixes; prefix && step <= prefix; step++)
        overflows |= __builtin_mul_overflow(*number, binary ? 1024 : 1000, number);
    overflows |= *end == 's' && __builtin_mul_overflow(*number, sector, number);
    end += *end == 's' || *end == 'B';
    return isdigit((unsigned char)*text) && !*end && !overflows && *number < LARGEST_POSITION;
}

bool ddrescue_find_shift(const char *comment, size_t size, int64_t *shift)
{
    SCRATCH(scratch);
    char *line = strstr(pool_copy(&scratch, comment, size), LEAD);
    if (!line)
        return true;
    char *words[MOST_WORDS];
    size_t count = text_split(line + strlen(LEAD), words, MOST_WORDS);
    count = MIN(count, (size_t)MOST_WORDS);
    struct settings settings = {.input = "0", .sector = "512"};
    for (size_t i = 1; i < count; i++)
        if (words[i][0] == '-')
            i += read_option(&settings, words[i], i + 1 < count ? words[i + 1] : "");
    /* With no -o, the output position is the input position. */
    if (!settings.output)
        return true;
    uint64_t sector = 0;
    uint64_t input = 0;
    uint64_t output = 0;
    if (!read_number(settings.sector, SECTOR, &sector) || !read_number(settings.input, sector, &input) ||
        !read_number(settings.output, sector, &output))
        return false;
    *shift = (int64_t)input - (int64_t)output;
    return true;
}
