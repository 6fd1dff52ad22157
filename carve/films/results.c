#include "carve/films/results.h"

#include "carve/assemble/carved.h"
#include "carve/films/copy.h"
#include "lib/base/text.h"

#define SECONDS_FROM_1904_TO_1970 INT64_C(2082844800)
/* Behind the last anchor, so much is kept with the raw bytes even if no row had it. */
#define LONGEST_TAIL (4 * MIB)
/* Less than this for each frame is padding or the odd note, and no sound. */
#define LEAST_SOUND_A_FRAME 32

static const struct file_type film_type = {"mp4", "video/mp4"};

/* The runs up to the last anchor, and then the open blocks up to blank space or another file. */
static struct runs raw_runs(struct pool *pool, struct recording *recording)
{
    struct course *course = &recording->course;
    uint64_t sure = round_up(recording->cursor.anchor + 1, MAX(course->grid.block_size, 1));
    uint64_t limit = sure + LONGEST_TAIL;
    EACH_OF (row, &recording->rows)
        limit = MAX(limit, row->size);
    course_reach(course, sure);
    course_divert(course, sure, NOWHERE);
    uint64_t end = measure_until_foreign(course_reach(course, limit), recording->cursor.anchor + 1, limit);
    struct runs runs = {0};
    runs_add_slice(pool, &runs, 0, &course->runs, 0, MAX(end, movie_extent(&recording->movie).end));
    return runs;
}

static void explain_pieces(struct file *file, const struct recording *recording)
{
    if (file->runs.count > 1)
        file_infer(file, "put together from %zu pieces; the units of its pictures chain across the joints",
                   file->runs.count);
    if (recording->doubts)
        file_infer(file, "at %zu joint%s, the blocks inside a frame are a guess", recording->doubts,
                   plural(recording->doubts));
}

static void place(struct file *row, const struct runs *runs, const struct recording *recording)
{
    if (row->origin == SALVOR_CARVED || row->lead.size_is_open)
        row->size = runs_end(runs);
    row->runs.count = row->flaws.count = 0;
    row->evidence = NULL;
    row->lead.start = NOWHERE;
    row->content = SALVOR_BROKEN;
    row->judged = true;
    runs_add_slice(&row->volume->pool, &row->runs, 0, runs, 0, row->size);
    uint64_t end = runs_end(&row->runs);
    file_flaw(row, end, row->size - end, end < row->size ? FLAW_UNPLACED : FLAW_CUT_OFF);
    file_infer(row, "its first block is known, and its content led to the rest");
    explain_pieces(row, recording);
}

void results_keep_raw(const struct disk *disk, salvor_case *found, struct recording *recording)
{
    SCRATCH(scratch);
    struct runs traced = {0};
    runs_add_slice(&scratch, &traced, 0, &recording->course.runs, 0, recording->cursor.anchor + 1);
    /* With no parameters and no exact lengths, a joint is not sure enough to change a row. */
    bool is_sure = recording->setup.has_sequence || recording->setup.codec == CODEC_JPEG ||
                   !recording_is_loose(recording);
    if (recording->row && (!is_sure || carved_is_held(&(struct files){&recording->row, 1}, &traced, false)))
        return;
    struct runs runs = raw_runs(&scratch, recording);
    /* A row that is part of the rebuilt volume keeps the blocks that the repair gives it. */
    EACH_OF (row, &recording->rows)
        if (!row->linked && (row->origin == SALVOR_CARVED || (row == recording->row && row->inferred)) &&
            !carved_is_held(&(struct files){&row, 1}, &traced, false))
            place(row, &runs, recording);
    if (carved_is_held(&recording->rows, &traced, false))
        return;
    struct measure measure = {&film_type, .length = runs_end(&runs), .captured = NO_TIME};
    struct file *row = carved_add(disk, found, &runs, &measure);
    row->content = SALVOR_BROKEN;
    row->judged = true;
    explain_pieces(row, recording);
    recording->row = recording->row ? recording->row : row;
}

PRINTF_LIKE(3)
static void report(const struct recording *recording, enum finding_code code, const char *format, ...)
{
    SCRATCH(scratch);
    va_list arguments;
    va_start(arguments, format);
    const char *detail = pool_vformat(&scratch, format, arguments);
    va_end(arguments);
    volume_report(recording->row->volume, code, file_offset(recording->row), recording->row, "%s", detail);
}

void results_ask_for_reference(const struct recording *recording)
{
    report(recording, FINDING_REFERENCE_NEEDED,
           "It holds %zu frames of %s, and no film at hand has the settings to decode them.",
           recording->cursor.counts[SLOT_VIDEO], recording->setup.codec == CODEC_H264 ? "H.264" : "H.265");
}

static void report_lacks(struct recording *recording)
{
    const struct profile *profile = recording->profile;
    const struct track_form *sound = &profile->forms[SLOT_SOUND];
    size_t frames = recording_frames(recording)->count;
    uint64_t unexplained =
        recording->cursor.unassigned + recording->cursor.misfits * sound->frame_size * LEAST_SOUND_A_FRAME;
    bool lacks_sound =
        !movie_track_of(&recording->movie, TRACK_SOUND) && unexplained >= LEAST_SOUND_A_FRAME * frames;
    bool may_be_aac = sound->codec == CODEC_AAC || !profile->film;
    if (!recording->sound_decoder && lacks_sound && may_be_aac)
        report(recording, FINDING_DECODER_MISSING, "The mended copy has no sound.");
    else if (lacks_sound && !profile->has_mixed_sound && (!profile->film || sound->description.count))
        report(recording, FINDING_REFERENCE_NEEDED,
               "The mended copy has no sound, since no film at hand says how it is coded.");
    if (!recording->sound_decoder && (recording->pictures || recording->doubts))
        report(recording, FINDING_DECODER_MISSING,
               "Nothing has checked that the pictures of the mended copy decode.");
    if (recording->is_abandoned)
        report(recording, FINDING_SEARCH_ABANDONED, "It was followed for %zu frames.", frames);
}

void results_add_copy(salvor_case *found, struct recording *recording)
{
    struct movie *movie = &recording->movie;
    struct file *row = recording->row;
    const char *witness = recording_time(recording);
    const struct movie_track *video = &movie->tracks[SLOT_VIDEO];
    if (!video->samples.count)
        return;
    movie->created = row->modified > 0 ? (uint64_t)(row->modified + SECONDS_FROM_1904_TO_1970) : 0;
    course_reach(&recording->course, movie_extent(movie).end);
    struct file *copy = copy_of_movie(found, row, movie, &recording->course.runs);
    file_infer(copy, "a new index for %zu frames, %s sound", video->samples.count,
               movie_track_of(movie, TRACK_SOUND) ? "with" : "without");
    file_infer(copy, "the picture's settings are from %s",
               recording->pictures ? recording->pictures->film : "the stream");
    file_infer(copy, "the rate of %.5g frames a second is from %s",
               (double)video->form.timescale / video->samples.at[0].duration, witness);
    explain_pieces(copy, recording);
    if (recording->breaks.count)
        file_infer(copy, "frames are missing at %zu place%s", recording->breaks.count,
                   plural(recording->breaks.count));
    /* A check of the units would call it whole, and know nothing of these doubts. */
    copy->judged = recording->doubts || (recording->pictures && !recording->sound_decoder);
    report_lacks(recording);
}
