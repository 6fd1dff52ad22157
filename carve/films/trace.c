/*
 * Each unit says where the next begins. Where it is not there, the recording has gone on in a later block, at
 * the same place within that: so one look at each open block finds the next piece.
 */
#include "carve/films/recording.h"

#define USUAL_LEAD (256 * KIB)
#define LONGEST_SEARCH (2 * MIB)
#define LEAST_SLACK (2 * KIB)
#define LEAST_LEAP (64 * KIB)
/* The work that a recording may take: a start, and so many times its length. */
#define FIRST_ALLOWANCE (256 * MIB)
#define WORK_FACTOR 128

/* In blocks. A chance fit is the likelier the more of them are tried, and the less is asked of each. */
enum {
    NEXT_BLOCKS = 48,
    NEAR_BLOCKS = 256,
    FAR_BLOCKS = 8192,
    MOST_BOUNDARIES = 16,
    /* For so many frames, a recording may still show habits that are new. */
    YOUTH = 64,
    LOOSE_SHARE = 8,
    /* With more lengths of stretches than this to choose from, an exact fit is often chance. */
    FEW_STRETCHES = 6,
    /* After so many frames a leap is out of character. It counts once so many usual steps have followed, and
     * not after so many more leaps. */
    SETTLING_FRAMES = 8,
    REDEEMING_STEPS = 3,
    MOST_LEAPS = 3,
};

enum test {
    TEST_EXACT,
    TEST_CONFIRMED,
    TEST_LOOSE,
};

/* The search for a joint within one step. */
struct hunt {
    struct cursor start;
    uint64_t boundary; /* the position at which the joint is tried */
    uint64_t first_boundary;
    uint64_t last_boundary;
    size_t window;
    size_t tried;
    uint64_t block;
};

/* Any bytes hold something like a slice, if one looks far enough. This is how things stood before such a
 * leap. */
struct probation {
    struct cursor cursor;
    struct stretches stretches;
    size_t gaps;
    uint64_t slack;
    unsigned leaps; /* 0 if there is no probation */
    unsigned steps;
};

bool recording_is_loose(const struct recording *recording)
{
    return recording->searched > 2 &&
           LOOSE_SHARE * recording->searched > recording->cursor.counts[SLOT_VIDEO];
}

static uint64_t usual_slack(const struct recording *recording)
{
    return recording->stretches.longest + recording->stretches.longest / 4 + LEAST_SLACK;
}

/* A joint may lie at any boundary from the last anchor up to where the reader has looked in vain. */
static struct hunt hunt_begin(struct recording *recording, size_t window, uint64_t floor)
{
    struct hunt hunt = {recording->cursor, .window = window, .block = NOWHERE};
    uint64_t size = recording->course.grid.block_size;
    if (!size)
        return hunt;
    floor = MAX(floor, MAX(hunt.start.anchor + 1, recording->course.proved));
    hunt.first_boundary = MAX(round_up(floor, size), round_down(hunt.start.position, size));
    hunt.last_boundary = round_down(MAX(recording->reach, 1) - 1, size);
    hunt.boundary = hunt.last_boundary + size;
    return hunt;
}

/* Diverts the course in the next way. Later boundaries come first: they keep more of what has been read. */
static bool hunt_next(struct recording *recording, struct hunt *hunt)
{
    struct course *course = &recording->course;
    uint64_t size = course->grid.block_size;
    cursor_restore(recording, &hunt->start);
    hunt->block = hunt->block != NOWHERE && hunt->tried++ < hunt->window
                      ? course_block_after(course, hunt->block)
                      : NOWHERE;
    while (hunt->block == NOWHERE && size && hunt->boundary > hunt->first_boundary) {
        if (hunt->boundary <= hunt->last_boundary)
            course_divert(course, hunt->boundary, NOWHERE);
        bool is_weary = hunt->last_boundary + size - hunt->boundary >= MOST_BOUNDARIES * size;
        hunt->boundary = is_weary ? hunt->first_boundary : hunt->boundary - size;
        hunt->tried = 0;
        course_reach(course, hunt->boundary);
        uint64_t last = runs_offset(&course->runs, hunt->boundary - 1);
        hunt->block = last == NOWHERE ? NOWHERE : course_block_after(course, last);
    }
    recording->is_abandoned |= course_work(course) >= recording->allowance;
    bool goes_on =
        hunt->block != NOWHERE && !recording->is_abandoned && !is_interrupted(course->board->source->options);
    if (size && hunt->boundary <= hunt->last_boundary)
        course_divert(course, hunt->boundary, goes_on ? hunt->block : NOWHERE);
    recording->joint = hunt->boundary;
    recording->cursor.before_joint = hunt->start.anchor;
    recording->cursor.after_joint = NOWHERE;
    return goes_on;
}

static bool passes(struct recording *recording, enum test test)
{
    uint64_t anchors = recording->cursor.anchors;
    if (test == TEST_LOOSE) {
        recording->cursor.expects = EXPECT_DUE_SUCCESSOR;
        return step_loosely(recording, usual_slack(recording), false);
    }
    bool is_framed = recording->cursor.stated_duration || recording->setup.codec == CODEC_JPEG;
    if (!step_exactly(recording) || recording->cursor.after_joint == NOWHERE)
        return false;
    /* Sound that leads to the slice is as good as another slice behind it. */
    return test == TEST_EXACT || is_framed || recording->cursor.anchors - anchors > 1 ||
           step_is_confirmed(recording);
}

static void note_gap(struct recording *recording, uint64_t before, uint64_t after)
{
    uint64_t size = recording->course.grid.block_size;
    struct range positions = {round_up(before + 1, size), round_down(after, size)};
    if (after != NOWHERE && positions.start < positions.end && positions.end > recording->course.proved) {
        positions.start = MAX(positions.start, round_up(recording->course.proved, size));
        PUSH(&recording->pool, &recording->gaps, (struct gap){positions});
    }
}

static bool cross_joint(struct recording *recording, enum test test, size_t window, uint64_t reach)
{
    recording->reach = reach;
    struct hunt hunt = hunt_begin(recording, window, 0);
    while (hunt_next(recording, &hunt)) {
        if (!passes(recording, test))
            continue;
        note_gap(recording, recording->cursor.before_joint, recording->cursor.after_joint);
        return true;
    }
    return false;
}

/* A piece so short that it ends before the next slice. Something in it must have been read. */
static bool cross_two_joints(struct recording *recording, uint64_t reach)
{
    recording->reach = reach;
    struct hunt outer = hunt_begin(recording, NEXT_BLOCKS, 0);
    while (hunt_next(recording, &outer)) {
        recording->reach = 0;
        read_to_slice(recording, true);
        struct cursor stuck = recording->cursor;
        if (stuck.after_joint == NOWHERE &&
            recording->reach <= outer.boundary + recording->course.grid.block_size)
            continue;
        cursor_restore(recording, &outer.start);
        struct hunt inner = hunt_begin(recording, NEXT_BLOCKS, outer.boundary + 1);
        while (hunt_next(recording, &inner)) {
            if (!passes(recording, TEST_CONFIRMED))
                continue;
            note_gap(recording, stuck.before_joint, outer.boundary);
            return true;
        }
    }
    return false;
}

/* Takes back the samples whose end nothing vouches for. */
static void drop_unproved(struct recording *recording)
{
    struct cursor cursor = recording->cursor;
    struct movie_samples *frames = recording_frames(recording);
    uint64_t proved = cursor.position == recording->course.proved ? cursor.position : cursor.anchor + 1;
    for (size_t slot = 0; slot < MOVIE_MOST_TRACKS; slot++) {
        const struct movie_sample *samples = recording->movie.tracks[slot].samples.at;
        while (cursor.counts[slot] &&
               samples[cursor.counts[slot] - 1].offset + samples[cursor.counts[slot] - 1].size > proved)
            cursor.counts[slot]--;
    }
    if (cursor.counts[SLOT_VIDEO])
        cursor.frame_end =
            frames->at[cursor.counts[SLOT_VIDEO] - 1].offset + frames->at[cursor.counts[SLOT_VIDEO] - 1].size;
    cursor_restore(recording, &cursor);
}

/* Within the runs that metadata proves, what cannot be read is damage, and the recording goes on behind it.
 */
static bool cross_damage(struct recording *recording)
{
    struct cursor before = recording->cursor;
    if (before.position >= recording->course.proved)
        return false;
    struct movie_sample last =
        before.counts[SLOT_VIDEO] ? *LAST(recording_frames(recording)) : (struct movie_sample){0};
    drop_unproved(recording);
    recording->cursor.position = before.anchor;
    recording->cursor.expects = EXPECT_ENTRY;
    if (step_loosely(recording, recording->course.proved - before.anchor, true)) {
        PUSH(&recording->pool, &recording->breaks, LAST(recording_frames(recording))->offset);
        return true;
    }
    if (before.counts[SLOT_VIDEO])
        recording_frames(recording)->at[before.counts[SLOT_VIDEO] - 1] = last;
    cursor_restore(recording, &before);
    return false;
}

/* Only a recording whose habits are not known yet, or whose last frame is sure, may have a long stretch. */
static bool cross_long_stretch(struct recording *recording)
{
    struct cursor before = recording->cursor;
    if (!before.counts[SLOT_VIDEO])
        return step_loosely(recording, USUAL_LEAD, false) || step_loosely(recording, LONGEST_SEARCH, true);
    read_to_slice(recording, true);
    bool is_sure = recording->cursor.anchor >= before.frame_end || before.position < recording->course.proved;
    cursor_restore(recording, &before);
    recording->cursor.expects = EXPECT_DUE_SUCCESSOR;
    if ((is_sure || before.counts[SLOT_VIDEO] < YOUTH || recording_is_loose(recording)) &&
        step_loosely(recording, LONGEST_SEARCH, true))
        return true;
    cursor_restore(recording, &before);
    return false;
}

static bool ends_blank(struct recording *recording)
{
    uint64_t end = recording->cursor.frame_end;
    const uint8_t *bytes = end >= SECTOR ? course_at(&recording->course, end - SECTOR, SECTOR) : NULL;
    return bytes && is_zero(bytes, SECTOR);
}

/* The ways on, from the surest to the least sure. */
static bool step(struct recording *recording, bool thorough)
{
    recording->reach = recording->joint = 0;
    if (step_exactly(recording))
        return true;
    uint64_t reach = recording->reach;
    if (ends_blank(recording) && cross_damage(recording))
        return true;
    uint64_t slack = usual_slack(recording);
    bool is_loose = recording_is_loose(recording) || recording->stretches.count > FEW_STRETCHES;
    bool has_begun = recording->cursor.counts[SLOT_VIDEO];
    if (!is_loose && cross_joint(recording, TEST_EXACT, NEAR_BLOCKS, reach))
        return true;
    if (has_begun && step_loosely(recording, slack, false))
        return true;
    if (is_loose &&
        cross_joint(recording, recording->has_rivals ? TEST_EXACT : TEST_CONFIRMED, NEXT_BLOCKS, reach))
        return true;
    if (thorough && has_begun && !is_loose &&
        (cross_two_joints(recording, reach) || cross_joint(recording, TEST_CONFIRMED, FAR_BLOCKS, reach)))
        return true;
    bool may_guess = is_loose && recording->has_rivals && recording->setup.has_sequence;
    return (may_guess &&
            cross_joint(recording, TEST_LOOSE, NEXT_BLOCKS, recording->cursor.position + slack)) ||
           cross_long_stretch(recording) || cross_damage(recording);
}

static bool step_on_probation(struct recording *recording, struct probation *probation, bool thorough)
{
    const struct cursor *cursor = &recording->cursor;
    uint64_t frame_end = cursor->frame_end;
    bool is_settled =
        cursor->counts[SLOT_VIDEO] >= SETTLING_FRAMES && cursor->position >= recording->course.proved;
    if (!probation->leaps)
        *probation = (struct probation){*cursor, recording->stretches, recording->gaps.count,
                                        MAX(usual_slack(recording), LEAST_LEAP)};
    if (!step(recording, thorough))
        return false;
    if (is_settled && LAST(recording_frames(recording))->offset > frame_end + probation->slack)
        return ++probation->leaps < MOST_LEAPS;
    if (++probation->steps >= REDEEMING_STEPS)
        probation->leaps = 0;
    return true;
}

static void end_probation(struct recording *recording, const struct probation *probation)
{
    if (!probation->leaps)
        return;
    cursor_restore(recording, &probation->cursor);
    recording->stretches = probation->stretches;
    recording->gaps.count = probation->gaps;
}

static void begin(struct recording *recording, const struct profile *profile)
{
    const struct track_form *sound = &profile->forms[SLOT_SOUND];
    course_begin(&recording->course);
    recording->profile = profile;
    recording->setup = profile->setup;
    recording->stretches = profile->stretches;
    recording->sets.count = recording->gaps.count = recording->breaks.count = recording->searched = 0;
    recording->is_abandoned = false;
    recording->movie.is_quicktime = profile->is_quicktime || profile->setup.codec == CODEC_JPEG;
    recording->movie.track_count = MOVIE_MOST_TRACKS;
    for (size_t slot = 0; slot < MOVIE_MOST_TRACKS; slot++)
        recording->movie.tracks[slot].form = profile->forms[slot];
    cursor_restore(recording, &(struct cursor){.expects = EXPECT_ENTRY});
    if (recording->sound_decoder && sound->codec == CODEC_AAC)
        decoder_open(recording->sound_decoder, CODEC_AAC, sound->configuration.at,
                     sound->configuration.count);
}

static bool is_full(const struct cursor *cursor)
{
    size_t samples = 0;
    for (size_t slot = 0; slot < MOVIE_MOST_TRACKS; slot++)
        samples += cursor->counts[slot];
    return samples >= MOVIE_MOST_SAMPLES;
}

void recording_trace(struct recording *recording, const struct profile *profile, size_t most)
{
    struct cursor *cursor = &recording->cursor;
    uint64_t limit = recording->allowance;
    uint64_t first = course_work(&recording->course) + FIRST_ALLOWANCE;
    struct probation probation = {0};
    begin(recording, profile);
    do
        recording->allowance =
            MIN(limit, first + WORK_FACTOR * MAX(cursor->anchor, recording->course.proved));
    while (cursor->counts[SLOT_VIDEO] < most && !is_full(cursor) &&
           course_work(&recording->course) < recording->allowance &&
           step_on_probation(recording, &probation, most == SIZE_MAX));
    end_probation(recording, &probation);
    recording->is_abandoned |= is_full(cursor) || course_work(&recording->course) >= recording->allowance;
    recording->allowance = limit;
    if (most != SIZE_MAX)
        return;
    recording->joint = 0;
    read_to_slice(recording, true);
    drop_unproved(recording);
}
