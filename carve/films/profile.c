#include "carve/films/profile.h"

enum {
    SAMPLES_STUDIED = 1024,
    DATA_SAMPLES_STUDIED = 32,
    FEWEST_KNOWN_BYTES = 3,
    GOPRO_DATA_TIMESCALE = 1000,
};

#define LONGEST_STRETCH (4 * MIB)

void stretches_add(struct stretches *stretches, uint64_t length)
{
    if (!length || length > LONGEST_STRETCH)
        return;
    stretches->longest = MAX(stretches->longest, (uint32_t)length);
    /* The latest stands first, and the one that has been absent longest makes room. */
    size_t index = 0;
    while (index < stretches->count && stretches->at[index] != length)
        index++;
    stretches->count += index == stretches->count && index < MOST_STRETCHES;
    memmove(stretches->at + 1, stretches->at, MIN(index, MOST_STRETCHES - 1) * sizeof *stretches->at);
    stretches->at[0] = (uint32_t)length;
}

static uint64_t length_field(const struct signature *signature, const uint8_t *bytes)
{
    struct view view = view_of_memory(bytes, SIGNATURE_SIZE);
    if (!signature->length_size)
        return 0;
    return (signature->is_little_endian ? view_le : view_be)(&view, signature->length_at,
                                                             signature->length_size);
}

uint64_t signature_measure(const struct signature *signature, const uint8_t *bytes)
{
    if ((load_le64(bytes) ^ load_le64(signature->bytes)) & load_le64(signature->mask))
        return 0;
    uint64_t size = length_field(signature, bytes) + signature->extra;
    return size <= LONGEST_STRETCH ? size : 0;
}

static bool find_length_field(struct signature *signature, const struct movie_sample *samples,
                              uint8_t (*heads)[SIGNATURE_SIZE], size_t count)
{
    static const struct {
        size_t size;
        bool is_little_endian;
    } kinds[] = {{0}, {2}, {2, true}, {4}, {4, true}};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        signature->length_size = kinds[kind].size;
        signature->is_little_endian = kinds[kind].is_little_endian;
        for (signature->length_at = 0; signature->length_at + signature->length_size <= SIGNATURE_SIZE;
             signature->length_at += 2) {
            signature->extra = samples[0].size - length_field(signature, heads[0]);
            size_t agreeing = 0;
            while (agreeing < count &&
                   length_field(signature, heads[agreeing]) + signature->extra == samples[agreeing].size)
                agreeing++;
            if (agreeing == count && signature->extra <= samples[0].size)
                return true;
        }
    }
    return false;
}

/* A track can be followed if its samples open alike, and have one size or say theirs. */
static bool learn_signature(struct view *film, const struct movie_samples *samples,
                            struct signature *signature)
{
    uint8_t heads[DATA_SAMPLES_STUDIED][SIGNATURE_SIZE];
    struct movie_sample studied[DATA_SAMPLES_STUDIED];
    size_t count = 0;
    /* An empty subtitle is too short to be known by. */
    EACH_OF (sample, samples)
        if (count < DATA_SAMPLES_STUDIED && sample.size >= SIGNATURE_SIZE)
            studied[count++] = sample;
    memset(signature->mask, 0xFF, SIGNATURE_SIZE);
    for (size_t i = 0; i < count; i++) {
        view_copy(film, studied[i].offset, heads[i], SIGNATURE_SIZE);
        for (size_t j = 0; j < SIGNATURE_SIZE; j++)
            signature->mask[j] = heads[i][j] == heads[0][j] ? signature->mask[j] : 0;
    }
    if (count < 2 || !find_length_field(signature, studied, heads, count))
        return false;
    memcpy(signature->bytes, heads[0], SIGNATURE_SIZE);
    memset(signature->mask + signature->length_at, 0, signature->length_size);
    uint64_t mask = load_le64(signature->mask);
    return __builtin_popcountll(mask) >= 8 * FEWEST_KNOWN_BYTES && load_le64(signature->bytes) & mask;
}

static int by_duration(const void *left, const void *right)
{
    return ORDER(((const struct movie_sample *)left)->duration,
                 ((const struct movie_sample *)right)->duration);
}

static int by_offset(const void *left, const void *right)
{
    return ORDER(((const struct movie_sample *)left)->offset, ((const struct movie_sample *)right)->offset);
}

static uint32_t usual_duration(const struct movie_samples *samples)
{
    SCRATCH(scratch);
    struct movie_samples sorted = {pool_copy(&scratch, samples->at, samples->count * sizeof *samples->at),
                                   samples->count};
    SORT(&sorted, by_duration);
    return sorted.at[sorted.count / 2].duration;
}

static void keep(struct pool *pool, struct buffer *bytes)
{
    *bytes = (struct buffer){bytes->count ? pool_copy(pool, bytes->at, bytes->count) : NULL, bytes->count};
}

static void adopt(struct pool *pool, struct profile *profile, size_t slot, const struct movie_track *track)
{
    struct track_form *form = &profile->forms[slot];
    *form = track->form;
    keep(pool, &form->handler);
    keep(pool, &form->header);
    keep(pool, &form->description);
    keep(pool, &form->configuration);
    /* How the camera was held, and when each track set in, is no setting. */
    memset(form->matrix, 0, sizeof form->matrix);
    form->delay = 0;
    profile->durations[slot] = usual_duration(&track->samples);
    form->skip =
        form->codec == CODEC_AAC && form->skip <= 4 * (uint64_t)profile->durations[slot] ? form->skip : 0;
}

static void learn_tracks(struct pool *pool, struct view *film, const struct movie *movie,
                         struct profile *profile)
{
    SCRATCH(scratch);
    struct movie_samples followed = {0};
    uint64_t studied = NOWHERE;
    size_t data_slot = SLOT_FIRST_DATA;
    for (const struct movie_track *track = movie->tracks; track < movie->tracks + movie->track_count;
         track++) {
        enum track_kind kind = track->form.kind;
        size_t slot = kind == TRACK_VIDEO ? SLOT_VIDEO : kind == TRACK_SOUND ? SLOT_SOUND : data_slot;
        if (slot == MOVIE_MOST_TRACKS || profile->forms[slot].description.count) {
            profile->has_mixed_sound |= kind == TRACK_SOUND;
            continue;
        }
        if (kind == TRACK_DATA ? !learn_signature(film, &track->samples, &profile->signatures[slot])
                               : track->form.codec == CODEC_OTHER)
            continue;
        data_slot += kind == TRACK_DATA;
        adopt(pool, profile, slot, track);
        if (track->form.codec == CODEC_PCM)
            continue;
        EACH_OF (sample, &track->samples)
            PUSH(&scratch, &followed, sample);
        if (track->samples.count == SAMPLES_STUDIED)
            studied = MIN(studied, LAST(&track->samples)->offset);
    }
    SORT(&followed, by_offset);
    for (size_t i = 1; i < followed.count && followed.at[i].offset <= studied; i++)
        stretches_add(&profile->stretches,
                      followed.at[i].offset - followed.at[i - 1].offset - followed.at[i - 1].size);
}

/* Descriptions hold bit rates, which differ from film to film. */
static bool is_same_coding(const struct track_form *form, const struct movie_track *track)
{
    if (!track || track->form.codec == CODEC_OTHER)
        return !form->description.count;
    const struct track_form *other = &track->form;
    const struct buffer *own = form->codec == CODEC_PCM ? &form->description : &form->configuration;
    const struct buffer *theirs = form->codec == CODEC_PCM ? &other->description : &other->configuration;
    return form->codec == other->codec && form->timescale == other->timescale &&
           form->width == other->width && form->height == other->height && own->count == theirs->count &&
           (!own->count || memcmp(own->at, theirs->at, own->count) == 0);
}

static struct profile *profile_new(struct pool *pool, enum codec codec)
{
    struct profile *profile = NEW(pool, struct profile);
    profile->setup = (struct video_setup){codec, USUAL_PREFIX_SIZE};
    profile->forms[SLOT_TELEMETRY] = form_of_data(pool, "gpmd", "GoPro MET", GOPRO_DATA_TIMESCALE);
    return profile;
}

struct profile *profile_learn(struct pool *pool, struct view *film, const struct profiles *known)
{
    SCRATCH(scratch);
    struct movie movie;
    const struct movie_track *video =
        movie_read(&scratch, film, SAMPLES_STUDIED, &movie) ? movie_track_of(&movie, TRACK_VIDEO) : NULL;
    if (!video || video->form.codec == CODEC_OTHER)
        return NULL;
    uint32_t duration = usual_duration(&video->samples);
    EACH_OF (other, known)
        if (is_same_coding(&other->forms[SLOT_VIDEO], video) && other->durations[SLOT_VIDEO] == duration &&
            is_same_coding(&other->forms[SLOT_SOUND], movie_track_of(&movie, TRACK_SOUND)))
            return NULL;
    struct profile *profile = profile_new(pool, video->form.codec);
    profile->is_quicktime = movie.is_quicktime;
    profile->setup = video_setup_of_configuration(video->form.codec, &video->form.configuration);
    EACH (sample, &video->samples)
        profile->frame_size += sample->size;
    profile->frame_size /= video->samples.count;
    learn_tracks(pool, film, &movie, profile);
    return profile;
}

struct profiles profiles_guess(struct pool *pool)
{
    /* A rate stands for all that divide a frame into the same bands. The film's length tells them apart
     * later. */
    static const uint32_t rates[] = {48000, 32000, 24000, 16000, 8000};
    struct profiles guesses = {0};
    for (enum codec codec = CODEC_H264; codec <= CODEC_JPEG; codec++) {
        PUSH(pool, &guesses, profile_new(pool, codec));
        for (size_t i = 0; i < 2 * COUNT_OF(rates); i++) {
            struct profile *profile = profile_new(pool, codec);
            profile->forms[SLOT_SOUND] = form_of_aac(pool, rates[i / 2], i % 2 ? 1 : 2);
            profile->durations[SLOT_SOUND] = AAC_FRAME_DURATION;
            PUSH(pool, &guesses, profile);
        }
    }
    return guesses;
}
