/* Players stall or refuse when an index promises more than the file has. The copy's index promises what is
 * there. */
#include "carve/films/copy.h"
#include "lib/media/video.h"

/* Whether the frame opens as one of its codec does. */
static bool is_there(struct view *view, const struct track_form *form, const struct movie_sample *frame)
{
    if (!fits(frame->offset, frame->size, view->size))
        return false;
    if (form->codec == CODEC_JPEG)
        return HAS(view, frame->offset, "\xFF\xD8");
    if (form->codec == CODEC_OTHER)
        return true;
    size_t prefix_size = video_setup_of_configuration(form->codec, &form->configuration).prefix_size;
    uint64_t size = view_be(view, frame->offset, prefix_size);
    return size && fits(prefix_size, size, frame->size);
}

/* Where the samples that are left end, or NOWHERE if the end is not missing. */
static uint64_t find_cut(const struct file *broken, struct view *view, const struct movie *movie)
{
    const struct movie_track *video = movie_track_of(movie, TRACK_VIDEO);
    uint64_t end = movie_extent(movie).end;
    uint64_t good = MIN(view->size, broken->valid_size);
    if (end <= good && (!video || is_there(view, &video->form, LAST(&video->samples))))
        return NOWHERE;
    EACH (flaw, &broken->flaws)
        if (flaw->cause != FLAW_SHARED && flaw->position + flaw->length >= MIN(end, view->size))
            good = MIN(good, flaw->position);
    /* Where other bytes follow the cut, they begin somewhere in the frame before the first that is not there.
     */
    size_t count = video ? video->samples.count : 0;
    while (count && video->samples.at[count - 1].offset + video->samples.at[count - 1].size > good)
        count--;
    bool ends_with_file = good == view->size && broken->origin == SALVOR_LIVE;
    return count && !ends_with_file ? video->samples.at[count - 1].offset : good;
}

static void cut_track(struct movie_track *track, uint64_t cut)
{
    size_t count = 0;
    while (count < track->samples.count &&
           fits(track->samples.at[count].offset, track->samples.at[count].size, cut))
        count++;
    if (count < track->samples.count && track->form.frame_size &&
        track->samples.at[count].offset + track->form.frame_size <= cut) {
        struct movie_sample *last = &track->samples.at[count++];
        last->duration = (uint32_t)((cut - last->offset) / track->form.frame_size);
        last->size = last->duration * track->form.frame_size;
    }
    track->samples.count = count;
}

bool mend_cut_film(salvor_case *found, struct file *broken, struct view *view)
{
    SCRATCH(scratch);
    struct movie movie;
    if (!movie_read(&scratch, view, broken->content == SALVOR_BROKEN ? MOVIE_MOST_SAMPLES : 1, &movie))
        return false;
    uint64_t cut = broken->content == SALVOR_BROKEN ? find_cut(broken, view, &movie) : NOWHERE;
    if (cut == NOWHERE)
        return true;
    enum track_kind lead = movie_track_of(&movie, TRACK_VIDEO) ? TRACK_VIDEO : TRACK_SOUND;
    const struct movie_track *track = movie_track_of(&movie, lead);
    size_t promised = track ? track->samples.count : 0;
    for (size_t i = 0; i < movie.track_count; i++)
        cut_track(&movie.tracks[i], cut);
    if (track && track->samples.count)
        file_infer(copy_of_movie(found, broken, &movie, &broken->runs),
                   "the film's own index, cut down to the %zu of its %zu %s that are there",
                   track->samples.count, promised, lead == TRACK_VIDEO ? "frames" : "samples");
    return true;
}
