#include "carve/assemble/film_trials.h"

#include "carve/films/slices.h"

enum {
    MOST_DECODED = 96,
    /* To find where a choice goes wrong costs a few decodings, which pays only if many choices may be left.
     */
    FEW_CHOICES = 4,
};

/* No choice is right that begins with these blocks. */
struct dead_end {
    const struct choice *choice;
    size_t count;
};

struct trial {
    struct pool *pool;
    struct decoder *decoder;
    const struct gap *gap;
    struct ranges tested; /* the bytes of the film that the last test has looked into */
    bool seeks_stop;
    VEC(struct dead_end) dead_ends;
};

typedef enum playback choice_test(struct trial *trial, const struct choice *choice);

static struct runs runs_with(struct pool *pool, const struct gap *gap, const struct choice *choice,
                             struct range needed)
{
    uint64_t *blocks = gap->film->blocks.at + gap->first;
    memcpy(blocks, choice->blocks, gap->count * sizeof *blocks);
    struct runs runs = film_runs(pool, gap->film, needed.start, needed.end);
    for (size_t i = 0; i < gap->count; i++)
        blocks[i] = NOWHERE;
    return runs;
}

static enum playback test_frame(struct trial *trial, const struct choice *choice,
                                const struct video_frame *frame)
{
    SCRATCH(scratch);
    const struct film *film = trial->gap->film;
    const struct video_track *track = &film->video.tracks.at[frame->track];
    if (track->coding.is_jpeg || frame->size > LARGEST_FRAME ||
        !decoder_open(trial->decoder, track->codec, track->configuration.at, track->configuration.count))
        return PLAYBACK_UNKNOWN;
    struct range place = gap_place(trial->gap);
    struct runs runs = runs_with(&scratch, trial->gap, choice,
                                 (struct range){frame->position, frame->position + frame->size});
    struct buffer bytes = {0};
    runs_read(film->board->source, &runs, frame->position, buffer_append(&scratch, &bytes, NULL, frame->size),
              frame->size);
    struct slices_query query = {track->coding.prefix_size,
                                 {place.start - MIN(place.start, frame->position),
                                  round_up(place.end, film->block_size) - frame->position},
                                 trial->seeks_stop ? film->block_size : 0};
    enum playback result = slices_check(&scratch, trial->decoder, &bytes, &query);
    if (query.stop != NOWHERE)
        PUSH(trial->pool, &trial->dead_ends,
             (struct dead_end){choice, (frame->position + query.stop - place.start) / film->block_size});
    EACH (range, &query.tested)
        ranges_add(trial->pool, &trial->tested, frame->position + range->start, frame->position + range->end);
    return result;
}

/* The quick and sharp test: each slice in the gap is read just to its end. */
static enum playback test_slices(struct trial *trial, const struct choice *choice)
{
    const struct video *video = &trial->gap->film->video;
    struct range place = gap_place(trial->gap);
    enum playback result = PLAYBACK_CLEAN;
    for (size_t i = video_find(video, place.start);
         result == PLAYBACK_CLEAN && i < video->frames.count && video->frames.at[i].position < place.end; i++)
        result = test_frame(trial, choice, &video->frames.at[i]);
    return result;
}

/* For frames that do not decode alone: they give no error if the film plays from the last key frame. */
static enum playback test_playback(struct trial *trial, const struct choice *choice)
{
    SCRATCH(scratch);
    const struct film *film = trial->gap->film;
    const struct video *video = &film->video;
    struct range place = gap_place(trial->gap);
    struct range needed = playback_needs(video, place);
    struct runs runs = runs_with(&scratch, trial->gap, choice, needed);
    struct view view = view_of_runs(&scratch, film->board->source, &runs, needed.end);
    for (size_t i = video_find(video, place.start);
         i < video->frames.count && video->frames.at[i].position < place.end; i++) {
        const struct video_frame *frame = &video->frames.at[i];
        /* H.265 has too few errors to give for their absence to prove anything. */
        if (video->tracks.at[frame->track].codec != CODEC_H265)
            ranges_add(trial->pool, &trial->tested, frame->position, frame->position + frame->size);
    }
    return playback_check(trial->decoder, video, &view, place, NULL);
}

static bool is_tested(const struct trial *trial, size_t index)
{
    uint64_t block_size = trial->gap->film->block_size;
    uint64_t start = (trial->gap->first + index) * block_size;
    struct range part;
    for (uint64_t at = start; ranges_next(&trial->tested, at, start + block_size, &part); at = part.end)
        if (part.end - part.start >= LEAST_SLICE_OVERLAP)
            return true;
    return false;
}

/* Whether another choice differs from the chosen one only where nothing was tested, as in sound. */
static bool has_double(const struct trial *trial, const struct choices *choices, const struct choice *chosen)
{
    EACH (choice, choices) {
        size_t i = 0;
        while (i < trial->gap->count && (choice->blocks[i] == chosen->blocks[i] || !is_tested(trial, i)))
            i++;
        if (choice != chosen && i == trial->gap->count)
            return true;
    }
    return false;
}

static bool is_dead_end(const struct trial *trial, const struct choice *choice)
{
    EACH (end, &trial->dead_ends)
        if (memcmp(end->choice->blocks, choice->blocks, end->count * sizeof *choice->blocks) == 0)
            return true;
    return false;
}

/* A wrong block passes now and then, so a choice must be the only one with so few joints that does. */
static const struct choice *choose(struct trial *trial, const struct choices *choices, choice_test *test,
                                   bool *is_sure)
{
    const struct choice *chosen = NULL;
    size_t decoded = 0;
    trial->dead_ends.count = 0;
    for (size_t i = 0; choices->at && i < choices->count; i++) {
        const struct choice *choice = &choices->at[i];
        if (chosen && choice->joints > chosen->joints)
            break;
        if (is_dead_end(trial, choice))
            continue;
        if (decoded++ == MOST_DECODED)
            return chosen;
        trial->tested.count = 0;
        trial->seeks_stop = decoded > FEW_CHOICES;
        enum playback result = test(trial, choice);
        if (result == PLAYBACK_UNKNOWN || (result == PLAYBACK_CLEAN && chosen))
            return chosen;
        if (result == PLAYBACK_CLEAN && has_double(trial, choices, choice))
            return choice;
        chosen = result == PLAYBACK_CLEAN ? choice : chosen;
    }
    *is_sure = chosen != NULL;
    return chosen;
}

const struct choice *choose_by_decoding(struct decoder *decoder, const struct gap *gap,
                                        const struct choices *choices, bool *is_sure)
{
    SCRATCH(scratch);
    struct trial trial = {&scratch, decoder, gap};
    *is_sure = false;
    const struct choice *chosen = choose(&trial, choices, test_slices, is_sure);
    return chosen ? chosen : choose(&trial, choices, test_playback, is_sure);
}
