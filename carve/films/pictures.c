/* Which parameters a recording's pictures were made with, and whether they decode. */
#include "carve/films/recording.h"

enum {
    GROUPS_TRIED = 4,
    FRAMES_TRIED = 3,
    LAST_FRAMES = 2,
    /* More than a decoder reads ahead. */
    BYTES_WITHHELD = 32,
};

/*
 * Cameras put messages of their own between the slices, and the decoder's complaints about those are no
 * errors. The slice around the position `shortened` goes without its last bytes.
 */
static void feed(struct recording *recording, struct decoder *decoder, const struct movie_sample *frame,
                 uint64_t shortened)
{
    SCRATCH(scratch);
    size_t prefix_size = recording->setup.prefix_size;
    uint8_t *bytes = course_load(&recording->course, &scratch, frame->offset, frame->size);
    size_t kept = recording->setup.codec == CODEC_JPEG ? frame->size : 0;

    for (uint64_t at = frame->offset + kept, end = 0; at < frame->offset + frame->size; at = end) {
        enum unit_role role = unit_at(recording, &recording->setup, at, &end).role;
        size_t size = MIN(end, frame->offset + frame->size) - at;
        if (role == UNIT_PREFIX || role == UNIT_SUFFIX)
            continue;
        memmove(bytes + kept, bytes + (at - frame->offset), size);
        if (at <= shortened && shortened < end && size > prefix_size + BYTES_WITHHELD) {
            size -= BYTES_WITHHELD;
            for (size_t i = 0; i < prefix_size; i++)
                bytes[kept + i] = (uint8_t)((size - prefix_size) >> 8 * (prefix_size - 1 - i));
        }
        kept += size;
    }
    decoder_feed(decoder, bytes, kept);
}

/* How many of the frames in [first, end) decode in a row. Without an answer, NOWHERE. */
static uint64_t count_clean(struct recording *recording, struct decoder *decoder, size_t first, size_t end,
                            uint64_t shortened)
{
    SCRATCH(scratch);
    const struct movie_samples *frames = recording_frames(recording);
    size_t key = first;
    while (key && !frames->at[key].is_key)
        key--;
    for (size_t i = key; i < end && !is_interrupted(recording->course.board->source->options); i++)
        feed(recording, decoder, &frames->at[i], shortened);
    bool *clean = NEW_ARRAY(&scratch, bool, end - key + 1);
    if (!decoder_finish(decoder, clean))
        return NOWHERE;
    size_t count = 0;
    while (first + count < end && clean[first + count - key])
        count++;
    return count;
}

static uint64_t sample_end(const void *item)
{
    const struct movie_sample *sample = item;
    return sample->offset + sample->size;
}

enum decoding pictures_decode(struct recording *recording, struct decoder *decoder, struct range positions)
{
    const struct movie_samples *frames = recording_frames(recording);
    size_t first = FIRST_ENDING_AFTER(frames, sample_end, positions.start);
    size_t end = first;
    while (end < frames->count && frames->at[end].offset < positions.end)
        end++;
    if (first == end)
        return DECODING_CLEAN;
    if (count_clean(recording, decoder, first, end, NOWHERE) != end - first)
        return DECODING_FAULTY;
    /* Foreign bytes can happen to fill a picture before they run out. Then nobody misses the last of them. */
    bool is_exact = recording->setup.codec == CODEC_H264 &&
                    count_clean(recording, decoder, first, end, positions.start) < end - first;
    return is_exact ? DECODING_EXACT : DECODING_CLEAN;
}

void pictures_trim(struct recording *recording, struct decoder *decoder)
{
    struct movie_samples *frames = recording_frames(recording);
    size_t first = frames->count - MIN(frames->count - 1, LAST_FRAMES);
    uint64_t clean =
        first < frames->count ? count_clean(recording, decoder, first, frames->count, NOWHERE) : NOWHERE;
    if (clean != NOWHERE)
        frames->count = first + clean;
}

static bool has_open_gap(const struct recording *recording, const struct movie_sample *frame)
{
    EACH (gap, &recording->gaps)
        if (!gap->is_settled && gap->positions.start < sample_end(frame) &&
            frame->offset < gap->positions.end)
            return true;
    return false;
}

/* Decodes the start of a few groups of pictures. NOWHERE if none can be tried, or there is no answer. */
static uint64_t rate_parameters(struct recording *recording, struct decoder *decoder,
                                const struct track_form *form)
{
    const struct movie_samples *frames = recording_frames(recording);
    if (!decoder || !decoder_open(decoder, form->codec, form->configuration.at, form->configuration.count))
        return decoder && decoder->process ? 0 : NOWHERE;
    uint64_t clean = 0;
    size_t groups = 0;
    for (size_t i = 0; i < frames->count && groups < GROUPS_TRIED; i++) {
        if (!frames->at[i].is_key || has_open_gap(recording, &frames->at[i]))
            continue;
        uint64_t count = count_clean(recording, decoder, i, MIN(frames->count, i + FRAMES_TRIED), NOWHERE);
        if (count == NOWHERE)
            return NOWHERE;
        clean += count;
        groups++;
    }
    return groups ? clean : NOWHERE;
}

/* The headers of slices read the same at any size of picture, so only a decoder can be sure of a reference.
 */
static const struct profile *choose_reference(struct recording *recording, const struct profiles *references,
                                              struct decoder *decoder)
{
    const struct profile *traced = recording->profile;
    const struct profile *best = traced->setup.has_sequence ? traced : NULL;
    uint64_t most = best ? rate_parameters(recording, decoder, &best->forms[SLOT_VIDEO]) : 0;
    best = most ? best : NULL;
    EACH_OF (other, references) {
        if (most >= (uint64_t)GROUPS_TRIED * FRAMES_TRIED)
            break;
        if (other == traced || other->setup.codec != traced->setup.codec ||
            other->setup.prefix_size != traced->setup.prefix_size)
            continue;
        uint64_t clean = rate_parameters(recording, decoder, &other->forms[SLOT_VIDEO]);
        if (clean != NOWHERE && clean > most) {
            best = other;
            most = clean;
        }
    }
    return best;
}

bool pictures_describe(struct recording *recording, const struct profiles *references,
                       struct decoder *decoder)
{
    struct pool *pool = &recording->pool;
    struct track_form *form = &recording->movie.tracks[SLOT_VIDEO].form;
    struct video_setup own =
        video_setup_of_sets(recording->setup.codec, recording->setup.prefix_size, &recording->sets);
    const struct video_setup *traced = &recording->profile->setup;
    if (own.codec == CODEC_JPEG) {
        *form = form_of_video(pool, CODEC_JPEG, recording->cursor.jpeg_width, recording->cursor.jpeg_height,
                              (struct buffer){0});
    } else if (own.has_sequence && own.has_picture) {
        /* A reference's description may say more, such as how to show colours. */
        struct buffer configuration = video_configuration(pool, &own, &recording->sets);
        const struct buffer *known = &form->configuration;
        if (!traced->has_sequence || known->count != configuration.count ||
            memcmp(known->at, configuration.at, known->count) != 0)
            *form = form_of_video(pool, own.codec, own.width, own.height, configuration);
    } else {
        recording->pictures = choose_reference(recording, references, decoder);
        if (!recording->pictures)
            return false;
        *form = recording->pictures->forms[SLOT_VIDEO];
        recording->setup = recording->pictures->setup;
    }
    return true;
}
