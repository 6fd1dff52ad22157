#include "carve/films/references.h"

#include "lib/base/text.h"

enum {
    MOST_REFERENCES = 256,
    MOST_TRIED = 16,
    AUDITION_FRAMES = 40,
    /* So many frames are no chance. */
    CONVINCING_FRAMES = 8,
    FEW_SURPRISES = 2,
};

/* How well a profile explains the start of a recording. Each field counts only if those before it are equal.
 */
struct merit {
    size_t frames;
    size_t surprises; /* slices that had to be searched for, and stretches that do not fit */
    uint64_t unassigned;
    bool is_learned;
    bool is_given;
    double likeness; /* of the sizes of frames, up to 1: it tells a film from its small copy */

    enum codec codec;
    uint64_t start; /* of the first frame */
    bool has_sound;
};

bool file_may_be_recording(const struct file *file)
{
    const char *type = file->type ? file->type : "";
    return file->kind == KIND_FILE && file->runs.count && !file->runs.at[0].position && !file->mended_from &&
           !file->fragment &&
           (file->content == SALVOR_BROKEN || strncmp(type, "video/", 6) == 0 ||
            strncmp(type, "audio/", 6) == 0);
}

enum salvor_status references_add_given(struct pool *pool, const salvor_options *options,
                                        struct profiles *references)
{
    SCRATCH(scratch);
    /* The user's mapfile is that of the card. */
    salvor_options plain = {0};
    SOURCE(source);
    if (!options->reference)
        return SALVOR_OK;
    TRY(source_open(options->reference, &plain, &source));
    struct runs runs = {&(struct run){0, 0, source->size}, 1};
    struct view view =
        view_of_runs(&scratch, source, &runs, source->kind == SOURCE_FOLDER ? 0 : source->size);
    struct profile *profile = profile_learn(pool, &view, &(struct profiles){0});
    if (!profile)
        return fail(SALVOR_ERROR_REFUSED,
                    "%s cannot serve as a reference: it is no finished MP4 or MOV film in H.264, H.265 or "
                    "Motion JPEG",
                    options->reference);
    const char *slash = strrchr(options->reference, '/');
    const char *name = slash ? slash + 1 : options->reference;
    profile->film = text_escape_name(pool, name, strlen(name));
    profile->offset = NOWHERE;
    PUSH(pool, references, profile);
    return SALVOR_OK;
}

void references_add_found(struct pool *pool, struct source *source, const salvor_case *found,
                          struct profiles *references)
{
    SCRATCH(scratch);
    struct view view = view_of_runs(&scratch, source, NULL, 0);
    /* A whole film comes first, so that it stands for its settings and no broken one does. */
    for (int whole = 1; whole >= 0; whole--) {
        for (size_t i = 0; i < found->volumes.count; i++) {
            EACH_OF (file, &case_volume_in_order(found, i)->files) {
                if (!file_may_be_recording(file) || (file->content == SALVOR_WHOLE) != whole ||
                    references->count == MOST_REFERENCES)
                    continue;
                view_retarget_file(&view, file);
                struct profile *profile = profile_learn(pool, &view, references);
                if (!profile)
                    continue;
                profile->film = file->name;
                profile->offset = file_offset(file);
                PUSH(pool, references, profile);
            }
        }
    }
}

static uint64_t distance(const struct profile *profile, uint64_t offset)
{
    return profile->offset == NOWHERE ? 0 : MAX(profile->offset, offset) - MIN(profile->offset, offset);
}

struct profiles references_near(struct pool *pool, const struct profiles *references, uint64_t offset)
{
    struct profiles near = {0};
    EACH_OF (profile, references) {
        size_t at = near.count;
        PUSH(pool, &near, profile);
        for (; at && distance(near.at[at - 1], offset) > distance(profile, offset); at--)
            near.at[at] = near.at[at - 1];
        near.at[at] = profile;
        near.count = MIN(near.count, MOST_TRIED);
    }
    return near;
}

static struct merit rate(struct recording *recording, const struct profile *profile)
{
    recording_trace(recording, profile, AUDITION_FRAMES);
    const struct cursor *cursor = &recording->cursor;

    const struct movie_samples *frames = recording_frames(recording);
    double size = 0;
    EACH (frame, frames)
        size += (double)frame->size / (double)frames->count;
    double known = (double)profile->frame_size;
    return (struct merit){frames->count,
                          recording->searched + cursor->misfits + recording->breaks.count,
                          cursor->unassigned,
                          profile->film,
                          profile->offset == NOWHERE,
                          MIN(size, known) / MAX(MAX(size, known), 1),
                          profile->setup.codec,
                          frames->count ? frames->at[0].offset : NOWHERE,
                          cursor->counts[SLOT_SOUND]};
}

static bool is_better(const struct merit *a, const struct merit *b)
{
    /* Pictures in another codec that start later are those of another film. */
    if (a->codec != b->codec && MIN(a->frames, b->frames) >= CONVINCING_FRAMES)
        return a->start < b->start;
    if (a->frames != b->frames)
        return a->frames > b->frames;
    if (a->surprises != b->surprises)
        return a->surprises < b->surprises;
    if (a->unassigned != b->unassigned)
        return a->unassigned < b->unassigned;
    if (a->is_learned != b->is_learned)
        return a->is_learned;
    return a->is_given != b->is_given ? a->is_given : a->likeness > b->likeness;
}

/* Whether guessing at the sound would be a waste. */
static bool suffices(const struct merit *merit)
{
    return merit->frames == AUDITION_FRAMES && merit->surprises <= FEW_SURPRISES &&
           (merit->has_sound || merit->unassigned < SECTOR);
}

const struct profile *references_audition(struct recording *recording, const struct profiles *references,
                                          const struct profiles *guesses)
{
    const struct profile *best = NULL;
    struct merit most = {0};
    bool is_ruled_out[CODEC_JPEG + 1] = {0};
    for (size_t i = 0; i < references->count + guesses->count; i++) {
        bool is_guess = i >= references->count;
        const struct profile *profile = is_guess ? guesses->at[i - references->count] : references->at[i];
        enum codec codec = profile->setup.codec;
        bool is_first_thing = most.frames >= CONVINCING_FRAMES && most.start < SECTOR;
        if (is_ruled_out[codec] || (codec == most.codec ? is_guess && suffices(&most) : is_first_thing))
            continue;
        struct merit merit = rate(recording, profile);
        bool comes_later =
            codec != most.codec && most.frames >= CONVINCING_FRAMES && merit.start > most.start;
        is_ruled_out[codec] = is_guess && (!merit.frames || comes_later);
        if (merit.frames && is_better(&merit, &most)) {
            best = profile;
            most = merit;
        }
    }
    return best;
}
