/* Blocks that lie wholly inside a frame have no anchor. They follow from elimination, or else from decoding.
 */
#include "carve/films/recording.h"

enum {
    MOST_CANDIDATES = 1 << 14,
    MOST_READINGS = 256,
    MOST_PASSES = 8,
    /* The decoder may be fed so many times a recording's length. */
    DECODING_FACTOR = 16,
};

#define DECODING_ALLOWANCE (256 * MIB)

/* A gap's blocks as three pieces: the first of the candidates, some from among them, and the last. */
struct choice {
    size_t front;
    size_t middle_start;
    size_t middle;
};

struct trial {
    struct recording *recording;
    struct gap *gap;
    struct offsets candidates;
    size_t needed;
    uint64_t *blocks;
    size_t readings;
    size_t clean_readings; /* that are not exact */
    struct choice first_clean;
};

static void take(struct board *board, const struct recording *recording, uint64_t start, uint64_t end)
{
    SCRATCH(scratch);
    struct runs runs = {0};
    runs_add_slice(&scratch, &runs, 0, &recording->course.runs, start, end - MIN(start, end));
    EACH (run, &runs)
        ranges_add(&board->pool, &board->taken, run->offset, run->offset + run->length);
}

void gaps_take_anchored(struct board *board, struct recording *recording)
{
    uint64_t end = round_up(recording->cursor.anchor + 1, MAX(recording->course.grid.block_size, 1));
    uint64_t start = 0;
    course_reach(&recording->course, end);
    EACH (gap, &recording->gaps) {
        take(board, recording, start, gap->positions.start);
        start = gap->positions.end;
    }
    take(board, recording, start, end);
}

/* The candidates are the open blocks between the two anchors. */
static struct trial trial_of(struct pool *pool, struct recording *recording, struct gap *gap)
{
    const struct course *course = &recording->course;
    struct trial trial = {recording, gap,
                          .needed = (gap->positions.end - gap->positions.start) / course->grid.block_size};
    uint64_t from = runs_offset(&course->runs, gap->positions.start - 1);
    uint64_t to = runs_offset(&course->runs, gap->positions.end);
    /* Unsigned differences keep the order round the end of the card. */
    for (uint64_t block = course_block_after(course, from);
         block != NOWHERE && block - from < to - from && trial.candidates.count < MOST_CANDIDATES;
         block = course_block_after(course, block))
        PUSH(pool, &trial.candidates, block);
    trial.blocks = NEW_ARRAY(pool, uint64_t, trial.needed + 1);
    return trial;
}

static void apply(struct trial *trial, struct choice choice)
{
    for (size_t i = 0; i < trial->needed; i++) {
        size_t index = trial->candidates.count - trial->needed + i;
        if (i < choice.front + choice.middle)
            index = i < choice.front ? i : choice.middle_start + i - choice.front;
        trial->blocks[i] = trial->candidates.at[index];
    }
    course_replace(&trial->recording->course, trial->gap->positions.start, trial->blocks, trial->needed);
}

static void settle(struct board *board, struct trial *trial)
{
    trial->gap->is_settled = true;
    take(board, trial->recording, trial->gap->positions.start, trial->gap->positions.end);
}

static bool eliminate(struct board *board, struct recording *recording, struct gap *gap)
{
    SCRATCH(scratch);
    struct trial trial = trial_of(&scratch, recording, gap);
    if (trial.candidates.count != trial.needed)
        return false;
    apply(&trial, (struct choice){0});
    settle(board, &trial);
    return true;
}

void gaps_eliminate(struct board *board, const struct recordings *recordings)
{
    for (int pass = 0, settled = 1; settled && pass < MOST_PASSES; pass++) {
        settled = 0;
        EACH_OF (recording, recordings)
            EACH (gap, &recording->gaps)
                settled |= !gap->is_settled && eliminate(board, recording, gap);
    }
}

/* Returns whether the reading is beyond doubt. */
static bool decodes(struct trial *trial, struct decoder *decoder, struct choice choice)
{
    trial->readings++;
    apply(trial, choice);
    enum decoding result = pictures_decode(trial->recording, decoder, trial->gap->positions);
    if (result == DECODING_CLEAN && !trial->clean_readings++)
        trial->first_clean = choice;
    return result == DECODING_EXACT;
}

static bool may_go_on(const struct trial *trial)
{
    return trial->readings < MOST_READINGS &&
           course_work(&trial->recording->course) < trial->recording->allowance;
}

/* The fewest joints first. */
static bool search(struct trial *trial, struct decoder *decoder, bool is_final)
{
    size_t needed = trial->needed;
    size_t spare = trial->candidates.count - needed;
    for (size_t back = 0; back <= needed && may_go_on(trial); back++)
        if (decodes(trial, decoder, (struct choice){needed - back}))
            return true;
    /* Where no reading can be exact, more of them would only add to the chance fits. */
    bool goes_further = is_final && (!trial->clean_readings || trial->recording->setup.codec == CODEC_H264);
    for (size_t middle = needed; goes_further && middle && may_go_on(trial); middle--)
        for (size_t front = 0; front + middle <= needed; front++)
            for (size_t skipped = 1; skipped < spare && may_go_on(trial); skipped++)
                if (decodes(trial, decoder, (struct choice){front, front + skipped, middle}))
                    return true;
    bool is_only = is_final && trial->clean_readings == 1;
    if (is_only)
        apply(trial, trial->first_clean);
    return is_only;
}

void gaps_decide(struct board *board, struct recording *recording, struct decoder *decoder, bool is_final)
{
    uint64_t allowance = DECODING_ALLOWANCE + DECODING_FACTOR * recording->cursor.anchor;
    recording->allowance = MIN(recording->allowance, course_work(&recording->course) + allowance);
    EACH (gap, &recording->gaps) {
        SCRATCH(scratch);
        if (gap->is_settled || eliminate(board, recording, gap))
            continue;
        struct trial trial = trial_of(&scratch, recording, gap);
        bool has_choice = trial.candidates.count > trial.needed;
        if (has_choice && decoder && search(&trial, decoder, is_final)) {
            settle(board, &trial);
            continue;
        }
        /* A guess takes no block away from another recording. */
        if (has_choice)
            apply(&trial, trial.clean_readings ? trial.first_clean : (struct choice){trial.needed});
        recording->doubts += is_final;
    }
}
