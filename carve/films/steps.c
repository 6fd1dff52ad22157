/* From one slice to the next, where the bytes between them are more than the reader knows. */
#include "carve/films/recording.h"

/* So far into a stretch, frames of AAC are looked for. */
#define SOUND_SEARCHED (8 * KIB)
#define LEAST_SLACK (64 * KIB)

/* A place where the reader can go on, behind a stretch. */
struct landing {
    struct cursor stuck; /* before the stretch */
    uint64_t position;
};

bool step_exactly(struct recording *recording)
{
    struct cursor before = recording->cursor;
    if (read_to_slice(recording, true))
        return true;
    struct cursor stuck = recording->cursor;
    for (size_t i = 0; i < recording->stretches.count; i++) {
        read_stretch(recording, recording->stretches.at[i]);
        if (read_to_slice(recording, true))
            return true;
        cursor_restore(recording, &stuck);
    }
    cursor_restore(recording, &before);
    return false;
}

static bool land(struct recording *recording, const struct landing *landing)
{
    cursor_restore(recording, &landing->stuck);
    read_stretch(recording, landing->position - landing->stuck.position);
    return read_to_slice(recording, false);
}

/* Moves the landing on to the next place before `limit` from which a slice is reached, and reads that. */
static bool land_further(struct recording *recording, struct landing *landing, uint64_t limit)
{
    while (course_work(&recording->course) < recording->allowance &&
           (landing->position = find_element(recording, landing->position + 1, limit)) != NOWHERE) {
        recording->course.work += SECTOR / 8;
        if (land(recording, landing))
            return true;
    }
    return false;
}

static bool can_step(struct recording *recording, uint64_t slack)
{
    struct cursor before = recording->cursor;
    bool can = step_exactly(recording);
    if (!can && slack) {
        read_to_slice(recording, true);
        recording->cursor.expects = EXPECT_DUE_SUCCESSOR;
        struct landing landing = {recording->cursor, recording->cursor.position};
        can = land_further(recording, &landing, landing.position + slack);
    }
    cursor_restore(recording, &before);
    return can;
}

bool step_is_confirmed(struct recording *recording)
{
    return can_step(recording, 0);
}

/* Whether the stretch holds frames: then it is damage or another film, and no sound. */
static bool hides_frames(struct recording *recording, const struct landing *landing)
{
    struct landing inner = {landing->stuck, landing->stuck.position};
    inner.stuck.expects = EXPECT_ANY;
    while (land_further(recording, &inner, landing->position))
        if (recording->cursor.position <= landing->position && step_is_confirmed(recording))
            return true;
    return false;
}

/* Something unknown may stand before frames of AAC. They show by leading exactly to the landing. */
static uint64_t find_sound(struct recording *recording, const struct landing *landing)
{
    if (!recording->sound_decoder || recording->profile->forms[SLOT_SOUND].codec != CODEC_AAC)
        return landing->position;
    uint64_t limit = MIN(landing->position, landing->stuck.position + SOUND_SEARCHED);
    /* Where that has mostly been in vain, there is no such sound. */
    if (recording->searched > 2 + landing->stuck.counts[SLOT_SOUND])
        return landing->position;
    for (uint64_t start = landing->stuck.position + 1; start < limit; start++) {
        cursor_restore(recording, &landing->stuck);
        recording->cursor.position = start;
        while (recording->cursor.position < landing->position && read_sound(recording))
            continue;
        if (recording->cursor.position == landing->position)
            return start;
    }
    return landing->position;
}

static bool commit(struct recording *recording, const struct landing *landing)
{
    bool is_break = landing->stuck.expects == EXPECT_ENTRY && landing->stuck.counts[SLOT_VIDEO];
    uint64_t length =
        (is_break ? landing->position : find_sound(recording, landing)) - landing->stuck.position;
    cursor_restore(recording, &landing->stuck);
    read_stretch(recording, length);
    if (!is_break)
        stretches_add(&recording->stretches, length);
    recording->searched++;
    return read_to_slice(recording, landing->stuck.position + length < landing->position) ||
           land(recording, landing);
}

bool step_loosely(struct recording *recording, uint64_t slack, bool wary)
{
    struct cursor before = recording->cursor;
    /* Behind a break, sound would be out of step until there is a picture again. */
    bool is_break = before.expects == EXPECT_ENTRY && before.counts[SLOT_VIDEO];
    if (!is_break && read_to_slice(recording, true))
        return true;
    struct landing landing = {recording->cursor, recording->cursor.position};
    struct landing first = {landing.stuck, NOWHERE};
    uint64_t limit = landing.position + slack;
    bool is_confirmed = false;
    while (!is_confirmed && land_further(recording, &landing, limit)) {
        /* What lies behind a slice that stands alone is no better, since it may be another film's. */
        if (first.position == NOWHERE && !wary) {
            first.position = landing.position;
            limit = MIN(limit, recording->cursor.position);
        }
        is_confirmed = can_step(
            recording, MAX(LEAST_SLACK, 2 * MAX(recording->stretches.longest,
                                                MIN(MIB, landing.position - landing.stuck.position))));
    }
    const struct landing *best = is_confirmed ? &landing : &first;
    if (best->position != NOWHERE && (is_break || !wary || !hides_frames(recording, best)) &&
        commit(recording, best))
        return true;
    cursor_restore(recording, &before);
    return false;
}
