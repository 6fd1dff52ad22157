#include "carve/files/sieve.h"

/* Nothing refutes the last bit. */
#define ALWAYS (UINT64_C(1) << (MOST_CUES - 1))

static void add_test(struct sieve *sieve, const struct byte_test *test, uint64_t bit)
{
    size_t index = 0;
    while (index < sieve->place_count && sieve->places[index] != test->place)
        index++;
    if (index == MOST_CUE_PLACES || (!test->mask && !test->accepts))
        return;
    sieve->place_count = MAX(sieve->place_count, index + 1);
    sieve->places[index] = test->place;
    for (unsigned byte = 0; byte <= UINT8_MAX; byte++)
        if ((byte & test->mask) != test->value || (test->accepts && !test->accepts((uint8_t)byte)))
            sieve->refuted[index][byte] |= bit;
}

uint64_t sieve_add(struct sieve *sieve, struct cues cues)
{
    if (!cues.count || sieve->cue_count + cues.count >= MOST_CUES)
        return ALWAYS;
    uint64_t bits = 0;
    for (size_t i = 0; i < cues.count; i++) {
        uint64_t bit = UINT64_C(1) << sieve->cue_count++;
        add_test(sieve, &cues.at[i].first, bit);
        add_test(sieve, &cues.at[i].second, bit);
        bits |= bit;
    }
    return bits;
}
