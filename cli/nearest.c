#include "cli/nearest.h"

#include <stdbool.h>
#include <string.h>
#include <strings.h>

enum {
    LONGEST_WORD = 24
};

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static bool same_letter(const char *a, const char *b)
{
    return strncasecmp(a, b, 1) == 0;
}

/* Counts the letters that were added, dropped, changed, or swapped with a neighbour. */
static size_t count_slips(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t slips[LONGEST_WORD + 1][LONGEST_WORD + 1] = {0};
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            size_t least = i + j;
            if (i && j)
                least = smaller(smaller(slips[i - 1][j], slips[i][j - 1]) + 1,
                                slips[i - 1][j - 1] + !same_letter(a + i - 1, b + j - 1));
            if (i > 1 && j > 1 && same_letter(a + i - 1, b + j - 2) && same_letter(a + i - 2, b + j - 1))
                least = smaller(least, slips[i - 2][j - 2] + 1);
            slips[i][j] = least;
        }
    }
    return slips[a_size][b_size];
}

void nearest_consider(struct nearest *nearest, const char *candidate)
{
    size_t typed_size = strlen(nearest->typed);
    size_t size = strlen(candidate);
    if (typed_size > LONGEST_WORD || size > LONGEST_WORD)
        return;
    size_t distance = count_slips(nearest->typed, typed_size, candidate, size);
    /* A word that was cut short is one slip, however much is missing. */
    if (typed_size >= 3 && strncasecmp(nearest->typed, candidate, typed_size) == 0)
        distance = smaller(distance, 1);
    if (distance <= (typed_size + 2) / 3 && (!nearest->word || distance < nearest->distance)) {
        nearest->word = candidate;
        nearest->distance = distance;
    }
}
