#include "carve/files/jpeg_scan.h"
#include "carve/files/plain_text.h"

enum {
    /* Encoders leave a few spare bytes before a marker. More means that the data is off. */
    MOST_SPARE_BYTES = 16,
    FIRST_RATING_STEP = 512,
};

/* A sequel is given up once its units are this much rougher in all than a serious doubt allows. */
#define RATING_MARGIN 6.0F

enum intake {
    INTAKE_GOOD,
    INTAKE_BROKEN,
    INTAKE_ENOUGH, /* a rating has seen all the units that it needs */
};

/* The score of a sequel, while it is being decoded. */
struct rating {
    uint64_t first;
    uint64_t end;
    float sum;
};

static const char waypoint_kind;

static uint64_t *mask_of(const struct scan_decoder *decoder)
{
    bool has_mask = decoder->scan.kind == SCAN_FIRST_AC || decoder->scan.kind == SCAN_FINER_AC;
    return has_mask ? &decoder->masks->of[decoder->scan.components[0].index][decoder->state.unit] : NULL;
}

static struct edge *edges_of(const struct scan_decoder *decoder, uint64_t unit)
{
    const struct history *history = decoder->state.history;
    return history->edges + (unit & (history->edge_units - 1)) * decoder->scan.edges_of_a_unit;
}

static void record_unit(struct scan_decoder *decoder, const struct unit *unit, uint64_t *mask)
{
    const struct scan *scan = &decoder->scan;
    uint64_t index = decoder->state.unit;
    if (mask && *mask != unit->mask) {
        if (decoder->masks->undoable)
            PUSH(decoder->masks->pool, &decoder->masks->changes, (struct mask_change){mask, *mask});
        *mask = unit->mask;
    }
    if (scan->kind != SCAN_SEQUENTIAL)
        return;
    struct history *history = decoder->state.history;
    if (index >= history->roughness.capacity)
        RESERVE(history->pool, &history->roughness, index + 1);
    history->roughness.at[index] =
        (int16_t)(index < scan->row ? 0
                                    : jpeg_roughness(scan, unit->tops, edges_of(decoder, index - scan->row)));
    struct edge *edges = edges_of(decoder, index);
    for (size_t i = 0; i < scan->edges_of_a_unit; i++)
        edges[i] = unit->bottoms[i];
}

static enum intake rate_unit(const struct scan_decoder *decoder, const struct unit *unit,
                             struct rating *rating)
{
    uint64_t index = decoder->state.unit;
    rating->sum +=
        jpeg_excess(decoder, index,
                    jpeg_roughness(&decoder->scan, unit->tops, edges_of(decoder, index - decoder->scan.row)));
    if (rating->sum > DOUBT_SERIOUS * (float)(index + 1 - rating->first) + RATING_MARGIN)
        return INTAKE_BROKEN;
    return index + 1 == rating->end ? INTAKE_ENOUGH : INTAKE_GOOD;
}

static uint64_t next_stop(const struct scan_decoder *decoder)
{
    const struct scan *scan = &decoder->scan;
    return scan->restart_interval ? MIN(scan->units, (decoder->state.restarts + 1) * scan->restart_interval)
                                  : scan->units;
}

/* Decodes the units that are all there, up to the next marker, and keeps the rest of the bytes. */
static enum intake decode_held(struct scan_decoder *decoder, struct rating *rating)
{
    struct scan_state *state = &decoder->state;
    uint64_t stop = next_stop(decoder);
    enum intake intake = INTAKE_GOOD;
    /* A unit that runs out of bytes goes on in ones, which end it soonest. */
    memset(decoder->bytes + state->held, 0xFF, 2 * (size_t)BITS_LOOKAHEAD);
    struct bits bits = bits_at(decoder->bytes, state->first_bit);
    while (state->unit < stop && intake == INTAKE_GOOD) {
        struct unit unit;
        uint64_t *mask = mask_of(decoder);
        memcpy(unit.levels, state->levels, sizeof unit.levels);
        unit.end_run = state->end_run;
        unit.mask = mask ? *mask : 0;
        bool sound = jpeg_decode_unit(decoder, &bits, &unit);
        size_t used = bits_used(&bits, decoder->bytes);
        if (used > 8 * state->held)
            break;
        if (!sound)
            return INTAKE_BROKEN;
        if (rating)
            intake = rate_unit(decoder, &unit, rating);
        else
            record_unit(decoder, &unit, mask);
        memcpy(state->levels, unit.levels, sizeof unit.levels);
        state->end_run = unit.end_run;
        state->first_bit = used;
        state->unit++;
    }
    state->held -= state->first_bit / 8;
    memmove(decoder->bytes, decoder->bytes + state->first_bit / 8, state->held);
    state->first_bit %= 8;
    if (state->unit == stop && state->held > MOST_SPARE_BYTES) {
        /* After the last unit, zeros may pad the data up to the marker. */
        if (stop < decoder->scan.units ||
            !is_zero(decoder->bytes + MOST_SPARE_BYTES, state->held - MOST_SPARE_BYTES))
            return INTAKE_BROKEN;
        state->padding += state->held - MOST_SPARE_BYTES;
        state->held = MOST_SPARE_BYTES;
    }
    return state->padding > JPEG_MOST_PADDING ? INTAKE_BROKEN : intake;
}

static enum intake take_marker(struct scan_decoder *decoder, uint8_t marker, struct rating *rating)
{
    struct scan_state *state = &decoder->state;
    enum intake intake = decode_held(decoder, rating);
    if (intake != INTAKE_GOOD)
        return intake;
    if (state->unit < next_stop(decoder) || state->end_run)
        return INTAKE_BROKEN;
    /* Some encoders close the last interval with a restart marker too. */
    if (!decoder->scan.restart_interval || marker != JPEG_RESTART + state->restarts % 8) {
        state->ended = state->unit == decoder->scan.units && marker >= JPEG_SOF_BASELINE;
        return state->ended ? INTAKE_GOOD : INTAKE_BROKEN;
    }
    state->restarts++;
    state->padding = 0;
    state->held = state->first_bit = 0;
    memset(state->levels, 0, sizeof state->levels);
    return INTAKE_GOOD;
}

/* Takes the stuffing out of up to JPEG_STEP bytes, and decodes them. Stops behind a marker that ends the
 * scan. */
static enum intake take_in(struct scan_decoder *decoder, const uint8_t *bytes, size_t size,
                           struct rating *rating)
{
    struct scan_state *state = &decoder->state;
    const uint8_t *end = bytes + size;
    enum intake intake = INTAKE_GOOD;
    const uint8_t *at = bytes;
    while (at < end && intake == INTAKE_GOOD && !state->ended) {
        if (state->after_ff) {
            uint8_t code = *at++;
            state->after_ff = code == 0xFF;
            state->padding += state->after_ff;
            if (code == 0)
                decoder->bytes[state->held++] = 0xFF;
            else if (code != 0xFF)
                intake = take_marker(decoder, code, rating);
            continue;
        }
        const uint8_t *mark = memchr(at, 0xFF, (size_t)(end - at));
        size_t count = (size_t)((mark ? mark : end) - at);
        memcpy(decoder->bytes + state->held, at, count);
        state->held += count;
        state->after_ff = mark != NULL;
        at += count + state->after_ff;
    }
    if (intake == INTAKE_GOOD && !state->ended)
        intake = decode_held(decoder, rating);
    state->position += (uint64_t)(at - bytes);
    return intake;
}

/* A wiped sector decodes, as one of text does, and may by chance give as many units as it held. Only a flat
 * picture has such bytes. */
static uint64_t first_foreign_sector(const struct scan_decoder *decoder, const uint8_t *bytes, size_t size)
{
    const struct scan_state *state = &decoder->state;
    for (size_t at = round_up(state->position, SECTOR) - state->position; at + SECTOR <= size; at += SECTOR)
        if (((bytes[at] == 0xFF || (!bytes[at] && !decoder->scan.zeros_are_flat)) &&
             is_uniform(bytes + at, SECTOR)) ||
            plain_text_fills(bytes + at))
            return at;
    return NOWHERE;
}

static enum intake take_step(struct scan_decoder *decoder, const uint8_t *bytes, size_t size,
                             struct rating *rating)
{
    uint64_t foreign = first_foreign_sector(decoder, bytes, size);
    enum intake intake = take_in(decoder, bytes, MIN(size, foreign), rating);
    if (foreign == NOWHERE || intake != INTAKE_GOOD || decoder->state.ended)
        return intake;
    return decoder->state.unit < decoder->scan.units
               ? INTAKE_BROKEN
               : take_in(decoder, bytes + foreign, size - foreign, rating);
}

static size_t saved_size(const struct scan_decoder *decoder)
{
    return offsetof(struct scan_decoder, bytes) - offsetof(struct scan_decoder, state) + decoder->state.held;
}

/* The state and the bytes that it holds lie side by side, and are saved as one. */
static uint8_t *saved_part(struct scan_decoder *decoder)
{
    return (uint8_t *)decoder + offsetof(struct scan_decoder, state);
}

static float rate_sequel(void *context, struct view *sequel)
{
    struct scan_decoder *decoder = context;
    struct scan_state *state = &decoder->state;
    uint8_t saved[sizeof *state + 2 * (size_t)MOST_UNIT_BYTES];
    size_t size = saved_size(decoder);
    memcpy(saved, saved_part(decoder), size);
    struct rating rating = {state->unit, MIN(state->unit + decoder->scan.row, decoder->scan.units)};
    enum intake intake = INTAKE_GOOD;
    uint64_t block_size = sequel->trail->block_size;
    for (uint64_t at = 0, step; intake == INTAKE_GOOD && !state->ended && at < sequel->size; at += step) {
        step = MIN(MIN(MAX(at, (uint64_t)FIRST_RATING_STEP), (uint64_t)JPEG_STEP), sequel->size - at);
        if (at == block_size)
            rating.end =
                MIN(rating.end, rating.first + jpeg_seam_length(&decoder->scan, state->unit - rating.first));
        const uint8_t *bytes = view_at(sequel, at, step);
        intake = state->unit >= rating.end && at ? INTAKE_ENOUGH
                 : bytes                         ? take_step(decoder, bytes, step, &rating)
                                                 : INTAKE_BROKEN;
    }
    float doubt =
        intake == INTAKE_BROKEN ? DOUBT_REFUSED : rating.sum / (float)MAX(state->unit - rating.first, 1);
    memcpy(saved_part(decoder), saved, size);
    return doubt;
}

/* With a trail, the history belongs to the scan's first waypoint, which is the last to go. */
static void start_afresh(struct scan_decoder *decoder, struct pool *pool)
{
    const struct scan *scan = &decoder->scan;
    decoder->state = (struct scan_state){.position = scan->start, .changes = decoder->state.changes};
    struct waypoint *first = decoder->trail ? trail_add(decoder->trail, &waypoint_kind, scan->start,
                                                        scan->start, &decoder->state, sizeof decoder->state)
                                            : NULL;
    pool = first ? &first->pool : pool;
    struct history *history = decoder->state.history = NEW(pool, struct history);
    history->pool = pool;
    if (first)
        ((struct scan_state *)first->state)->history = history;
    if (scan->kind != SCAN_SEQUENTIAL)
        return;
    /* To go back, all edges must be kept. Pages that are never reached cost nothing. */
    for (history->edge_units = 1; history->edge_units < (first ? scan->units : scan->row);)
        history->edge_units *= 2;
    history->edges = NEW_ARRAY(pool, struct edge, history->edge_units * scan->edges_of_a_unit);
}

static void resume(struct scan_decoder *decoder, struct pool *pool)
{
    const struct waypoint *last = trail_last(decoder->trail, &waypoint_kind, decoder->scan.start);
    if (last) {
        decoder->state = *(const struct scan_state *)last->state;
        memcpy(saved_part(decoder), last->state, saved_size(decoder));
    } else {
        start_afresh(decoder, pool);
    }
    for (struct masks *masks = decoder->masks;
         masks && !decoder->state.ended && masks->changes.count > decoder->state.changes;
         masks->changes.count--)
        *LAST(&masks->changes)->mask = LAST(&masks->changes)->before;
}

static void save(struct scan_decoder *decoder, struct trail *trail)
{
    const struct waypoint *last = trail_last(trail, &waypoint_kind, decoder->scan.start);
    if (!last || last->horizon >= decoder->state.position)
        return;
    decoder->state.changes = decoder->masks ? decoder->masks->changes.count : 0;
    trail_add(trail, &waypoint_kind, decoder->scan.start, decoder->state.position, saved_part(decoder),
              saved_size(decoder));
}

static void note_crossing(struct scan_decoder *decoder)
{
    struct scan_state *state = &decoder->state;
    state->history->crossings.count = state->crossings++;
    PUSH(state->history->pool, &state->history->crossings, (struct crossing){state->position, state->unit});
}

static void leave_doubts(struct scan_decoder *decoder, struct trail *trail)
{
    for (size_t i = 0; decoder->scan.kind == SCAN_SEQUENTIAL && i < decoder->state.crossings; i++) {
        struct doubt doubt = {decoder->state.history->crossings.at[i].position};
        jpeg_doubt(decoder, i, true, &doubt.weight);
        PUSH(&trail->pool, &trail->doubts, doubt);
    }
}

static bool fails_trial(const struct scan_decoder *decoder, size_t crossing)
{
    float weight = 0;
    return crossing != SIZE_MAX && decoder->scan.kind == SCAN_SEQUENTIAL &&
           jpeg_doubt(decoder, crossing, false, &weight) && weight >= DOUBT_SERIOUS;
}

static enum scan_end take_all(struct scan_decoder *decoder, struct view *view, struct trail *trail)
{
    struct scan_state *state = &decoder->state;
    uint64_t spacing = trail ? trail->block_size : JPEG_STEP;
    size_t on_trial = SIZE_MAX;
    while (!state->ended) {
        if (state->position % spacing == 0)
            save(decoder, trail);
        size_t size =
            MIN(MIN(spacing - state->position % spacing, (uint64_t)JPEG_STEP - state->position % JPEG_STEP),
                view->size - state->position);
        const uint8_t *bytes = size ? view_at(view, state->position, size) : NULL;
        if (!bytes)
            return SCAN_STARVED;
        if (trail && state->position == trail->on_trial)
            on_trial = state->crossings;
        if (state->position % spacing == 0)
            note_crossing(decoder);
        if (take_step(decoder, bytes, size, NULL) != INTAKE_GOOD || fails_trial(decoder, on_trial))
            return SCAN_BROKEN;
    }
    save(decoder, trail);
    return SCAN_WHOLE;
}

struct scan_result jpeg_scan_decode(struct scan_decoder *decoder, struct view *view)
{
    struct scan_state *state = &decoder->state;
    struct trail *trail = decoder->trail;
    SCRATCH(scratch);
    resume(decoder, &scratch);
    struct scan_result result = {take_all(decoder, view, trail)};
    result.end = state->position - (result.how == SCAN_WHOLE ? 2 : 0);
    uint64_t doubtful = state->padding + (result.how == SCAN_BROKEN ? state->held : 0);
    result.good =
        result.end - (result.how == SCAN_WHOLE ? 0 : MIN(doubtful, state->position - decoder->scan.start));
    result.end = state->padding > SECTOR && result.how != SCAN_WHOLE ? result.good : result.end;
    uint64_t seam = jpeg_find_seam(decoder, result.how != SCAN_WHOLE);
    if (seam != NOWHERE) {
        result.good = MIN(result.good, seam);
        result.how = result.how == SCAN_WHOLE ? SCAN_BROKEN : result.how;
    }
    if (trail)
        leave_doubts(decoder, trail);
    if (trail && result.how == SCAN_STARVED && decoder->scan.kind == SCAN_SEQUENTIAL &&
        state->unit >= 2 * decoder->scan.row) {
        trail->rater = rate_sequel;
        trail->rater_context = decoder;
    }
    return result;
}
