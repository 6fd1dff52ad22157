/* The stream holds the order of its pictures, but no times. Those follow from a rate, which the sound keeps
 * honest. */
#include "carve/films/recording.h"

enum {
    GOPRO_TIMESCALE = 90000,
    /* Every usual frame rate divides it. */
    COMMON_TIMESCALE = 240000,
    DEFAULT_FRAME_RATE = 30,
    FASTEST_FRAME_RATE = 1000,
    SLOWEST_FRAME = 10, /* seconds */
    /* By so many frames a recorder's picture may lag behind its sound. */
    USUAL_LAG = 4,
    SOUND_FRAMES_TRIED = 16,
    /* Of the stretches, one in so many may be no whole number of PCM frames. */
    MISFIT_SHARE = 8,
    DEEPEST_REORDERING = 64,
};

/* By this much the clocks of one camera may drift apart. */
#define DRIFT 0.002

struct rate {
    uint32_t timescale;
    uint64_t duration; /* of a frame */
    const char *witness;
    bool is_stated; /* by the recording itself */
};

struct showing {
    size_t epoch; /* counts the resets before it */
    int64_t order;
    size_t index;
};

/* How much picture and sound there is up to the last frame that lies before some sound. */
struct balance {
    double frames;
    double ticks;
    double longest_burst; /* of ticks between two frames */
};

static int by_showing(const void *left, const void *right)
{
    const struct showing *a = left;
    const struct showing *b = right;
    if (a->epoch != b->epoch)
        return ORDER(a->epoch, b->epoch);
    return a->order != b->order ? ORDER(a->order, b->order) : ORDER(a->index, b->index);
}

/* Returns whether the count of the order starts again with this frame. */
static bool tick_frame(struct recording *recording, struct video_clock *clock,
                       const struct movie_sample *frame)
{
    bool is_reset = !clock->is_running;
    for (uint64_t at = frame->offset, end = 0; at < frame->offset + frame->size; at = end) {
        struct unit unit = unit_at(recording, &recording->setup, at, &end);
        if (unit.role != UNIT_SLICE)
            continue;
        clock->awaits_field = false;
        video_tick(&recording->setup, clock, &unit);
        return is_reset || unit.is_reset;
    }
    return is_reset;
}

/* Sets each frame's shift, in frames, and returns by how many the first is held back. */
static uint32_t order_frames(struct recording *recording)
{
    SCRATCH(scratch);
    struct movie_samples *frames = recording_frames(recording);
    struct showing *showings = NEW_ARRAY(&scratch, struct showing, frames->count);
    struct video_clock clock = {0};
    size_t kept = 0;
    size_t epoch = 0;
    int64_t entry_order = 0;
    EACH_OF (frame, frames) {
        clock.is_running &= !offsets_contain(&recording->breaks, frame.offset);
        bool is_entry = !clock.is_running;
        bool is_reset = tick_frame(recording, &clock, &frame);
        epoch += is_reset;
        entry_order = is_entry && !clock.last.is_reset ? clock.order : is_reset ? INT64_MIN : entry_order;
        /* These would be shown before the picture at which the stream was entered, and need what came before
         * it. */
        if (clock.order < entry_order)
            continue;
        entry_order = clock.order > entry_order ? INT64_MIN : entry_order;
        showings[kept] = (struct showing){epoch, clock.order, kept};
        frames->at[kept++] = frame;
    }
    frames->count = kept;
    sort_items(showings, kept, sizeof *showings, by_showing);
    size_t delay = 0;
    size_t lead = 0;
    for (size_t rank = 0; rank < kept; rank++) {
        delay = MAX(delay, showings[rank].index - MIN(showings[rank].index, rank));
        lead = MAX(lead, rank - MIN(rank, showings[rank].index));
    }
    /* Then the order was misread, and it is better left to the player. */
    if (MAX(delay, lead) > DEEPEST_REORDERING)
        return 0;
    for (size_t rank = 0; rank < kept; rank++)
        frames->at[showings[rank].index].shift = (int32_t)(rank + delay - showings[rank].index);
    return (uint32_t)delay;
}

static bool is_plausible(struct rate rate)
{
    return rate.timescale && rate.duration * FASTEST_FRAME_RATE >= rate.timescale &&
           rate.duration <= (uint64_t)SLOWEST_FRAME * rate.timescale &&
           rate.duration <= INT32_MAX / (2 * DEEPEST_REORDERING);
}

static struct rate known_rate(const struct recording *recording)
{
    const struct profile *reference = recording->pictures ? recording->pictures : recording->profile;
    bool is_own = !recording->pictures;
    struct rate rates[] = {
        {GOPRO_TIMESCALE, recording->cursor.stated_duration, "the camera's headers", true},
        {is_own ? recording->setup.timescale : 0, recording->setup.frame_duration, "the stream", true},
        {reference->forms[SLOT_VIDEO].timescale, reference->durations[SLOT_VIDEO], "the other film"},
    };
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (is_plausible(rates[i]))
            return rates[i];
    return (struct rate){COMMON_TIMESCALE, COMMON_TIMESCALE / DEFAULT_FRAME_RATE, "a guess"};
}

/* Of the first so many samples of sound. */
static struct balance weigh(struct recording *recording, size_t count)
{
    const struct movie_samples *frames = recording_frames(recording);
    struct balance balance = {0};
    size_t passed = 0;
    double burst = 0;
    const struct movie_sample *sound = recording->movie.tracks[SLOT_SOUND].samples.at;
    for (size_t i = 0; i < count; i++) {
        const struct movie_sample *sample = &sound[i];
        for (; passed < frames->count && frames->at[passed].offset < sample->offset; passed++)
            burst = 0;
        burst += sample->duration;
        balance = (struct balance){(double)passed, balance.ticks + sample->duration,
                                   MAX(balance.longest_burst, burst)};
    }
    return balance;
}

static bool is_in_step(struct balance balance, struct rate rate, uint32_t sound_rate)
{
    double frame = (double)rate.duration / rate.timescale;
    double apart = balance.frames * frame - balance.ticks / sound_rate;
    return MAX(apart, -apart) <=
           (balance.longest_burst + DRIFT * balance.ticks) / sound_rate + USUAL_LAG * frame;
}

static bool sound_decodes_as(struct recording *recording, const struct track_form *form)
{
    const struct movie_samples *samples = &recording->movie.tracks[SLOT_SOUND].samples;
    struct decoder *decoder = recording->sound_decoder;
    if (!decoder || !decoder_open(decoder, CODEC_AAC, form->configuration.at, form->configuration.count))
        return true;
    for (size_t i = 0; i < samples->count; i += samples->count / SOUND_FRAMES_TRIED + 1) {
        const uint8_t *bytes = course_at(&recording->course, samples->at[i].offset, samples->at[i].size);
        if (!bytes || !decoder_measure_sound(decoder, bytes, samples->at[i].size))
            return false;
    }
    return true;
}

/* A frame of AAC does not say its rate. */
static bool fit_sound_rate(struct recording *recording, struct balance balance, struct rate rate)
{
    struct track_form *sound = &recording->movie.tracks[SLOT_SOUND].form;
    unsigned channels = aac_channels(&sound->configuration);
    for (size_t i = 0; sound->codec == CODEC_AAC && channels && i < COUNT_OF(aac_rates); i++) {
        if (!is_in_step(balance, rate, aac_rates[i]))
            continue;
        struct track_form other = form_of_aac(&recording->pool, aac_rates[i], channels);
        other.skip = sound->skip;
        if (sound_decodes_as(recording, &other)) {
            *sound = other;
            return true;
        }
    }
    return false;
}

static struct rate rate_by_sound(struct balance balance, uint32_t sound_rate)
{
    static const uint32_t usual[] = {30, 25, 24, 60, 50, 15, 20, 10, 48, 100, 120, 240};
    struct rate rate = {COMMON_TIMESCALE, 0, "the length of the sound"};
    for (size_t i = 0; i < 2 * COUNT_OF(usual); i++) {
        /* Television's rates are slower by a thousandth. */
        rate.duration = COMMON_TIMESCALE / usual[i / 2];
        rate.duration += i % 2 ? rate.duration / 1000 : 0;
        if (is_in_step(balance, rate, sound_rate))
            return rate;
    }
    rate.duration =
        (uint64_t)MIN(balance.ticks / sound_rate / balance.frames * COMMON_TIMESCALE + 0.5, UINT32_MAX);
    return rate;
}

/* A wrong rate is wrong from the start. Sound that strays only later has a fault of its own. */
static bool strays_steadily(struct balance early, struct balance all, struct rate rate, uint32_t sound_rate)
{
    double ticks = early.ticks / MAX(early.frames, 1);
    double from_known = ticks - (double)rate.duration / rate.timescale * sound_rate;
    double from_all = ticks - all.ticks / all.frames;
    return from_all * from_all < from_known * from_known || early.ticks <= 2 * early.longest_burst;
}

static struct rate settle_rate(struct recording *recording)
{
    struct rate rate = known_rate(recording);
    size_t samples = recording->movie.tracks[SLOT_SOUND].samples.count;
    struct balance balance = weigh(recording, samples);
    const struct track_form *sound = &recording->movie.tracks[SLOT_SOUND].form;
    /* Sound with holes is no clock. */
    bool has_holes = recording->breaks.count || (sound->codec == CODEC_AAC && recording_is_loose(recording));
    if (balance.frames < 1 || balance.ticks < 1 || has_holes || is_in_step(balance, rate, sound->timescale) ||
        !strays_steadily(weigh(recording, samples / 5), balance, rate, sound->timescale))
        return rate;
    bool is_sound_guessed = !recording->profile->film;
    if ((rate.is_stated || (is_sound_guessed && recording->pictures)) &&
        fit_sound_rate(recording, balance, rate))
        return rate;
    struct rate measured = rate_by_sound(balance, sound->timescale);
    return is_plausible(measured) ? measured : rate;
}

/* Noise is worse than silence: sound is kept only if the profile has explained most of what lies between
 * frames. */
static void drop_doubtful_sound(struct recording *recording)
{
    struct movie_track *sound = &recording->movie.tracks[SLOT_SOUND];
    size_t count = sound->samples.count;
    if (recording->profile->has_mixed_sound || MISFIT_SHARE * recording->cursor.misfits > count ||
        (sound->form.codec == CODEC_AAC && recording_is_loose(recording) && count < recording->searched))
        sound->samples.count = 0;
}

const char *recording_time(struct recording *recording)
{
    struct movie_track *video = &recording->movie.tracks[SLOT_VIDEO];
    drop_doubtful_sound(recording);
    uint32_t delay = video->form.codec == CODEC_JPEG ? 0 : order_frames(recording);
    struct rate rate = settle_rate(recording);
    /* A stream may count in whole frames, which is too coarse for some players. */
    uint64_t finer = MAX(1, GOPRO_TIMESCALE / rate.timescale);
    video->form.timescale = rate.timescale * (uint32_t)finer;
    video->form.skip = delay * rate.duration * finer;
    EACH (frame, &video->samples) {
        frame->duration = (uint32_t)(rate.duration * finer);
        frame->shift *= (int32_t)frame->duration;
    }
    return rate.witness;
}
