#include "carve/films/mend.h"

#include "carve/files/carver.h"
#include "carve/films/copy.h"
#include "carve/films/heads.h"
#include "carve/films/references.h"
#include "carve/films/results.h"
#include "carve/films/riff.h"
#include "lib/case/grades.h"

/* All recordings together may take this much work, and so many times the source's size. */
#define WORK_ALLOWANCE (2 * GIB)
#define WORK_FACTOR 32

/* A single frame may be chance. */
#define FEWEST_FRAMES 2

struct mending {
    struct pool pool;
    const struct disk *disk;
    salvor_options *options;
    salvor_case *found;
    struct board board;
    struct profiles references;
    struct profiles guesses;
    struct recordings recordings;
    bool has_decoder;
    struct decoder sound;
    struct decoder video;
    uint64_t work_left;
};

static void mending_close(struct mending *mending)
{
    EACH_OF (recording, &mending->recordings)
        pool_clear(&recording->pool);
    decoder_close(&mending->sound);
    decoder_close(&mending->video);
    board_close(&mending->board);
    pool_clear(&mending->pool);
}

/* Mends what needs no search. Returns whether a film without an index may start at the head. */
static bool mend_plainly(struct mending *mending, const struct head *head)
{
    SCRATCH(scratch);
    struct course course = {&scratch, &mending->board};
    struct file *row = head->row;
    struct box box;
    uint8_t sector[SECTOR];
    const struct file_type *type = NULL;
    head_set_course(head, &course, true);
    view_copy(course_reach(&course, SECTOR), 0, sector, sizeof sector);
    const struct carver *carver = carver_recognise(sector, &type);
    const struct carver *films = carver_by_extension("mp4");
    if (row && carver && strcmp(type->extension, "avi") == 0)
        mend_avi(mending->found, row, &course);
    if (row && carver && strcmp(type->extension, "wav") == 0)
        mend_wav(mending->found, row, &course);
    /* A recorder may write even the first box only when it stops. */
    if (carver != films)
        return !carver && row && course.proved && carver_by_name(row->name) == films;
    if (genre_of_type(type->media_type) == GENRE_PHOTO)
        return false;
    if (!row)
        return true;
    struct view view = view_of_file(&scratch, mending->disk->source, row);
    bool is_fragmented = movie_find_box(&view, "moov", &box) &&
                         box_find(&view, &(struct box){.body = box.body, .end = box.end}, "mvex", &box);
    return !is_fragmented && !movie_find_box(&view, "meta", &box) &&
           !mend_cut_film(mending->found, row, &view);
}

static void begin_work(struct mending *mending, struct recording *recording)
{
    recording->allowance = course_work(&recording->course) + mending->work_left;
    mending->work_left += course_work(&recording->course);
}

static void end_work(struct mending *mending, const struct recording *recording)
{
    mending->work_left -= MIN(mending->work_left, course_work(&recording->course));
}

/* Each recording sees the blocks that the earlier ones have anchored as taken. */
static void trace(struct mending *mending, const struct head *head, bool has_rivals)
{
    SCRATCH(scratch);
    struct recording *recording = NEW(&mending->pool, struct recording);
    PUSH(&mending->pool, &mending->recordings, recording);
    recording->course = (struct course){&recording->pool, &mending->board};
    recording->rows = head->rows;
    recording->row = head->row;
    recording->has_rivals = has_rivals;
    recording->sound_decoder = mending->has_decoder ? &mending->sound : NULL;
    head_set_course(head, &recording->course, false);

    begin_work(mending, recording);
    struct profiles near = references_near(&scratch, &mending->references, head->offset);
    const struct profile *profile = references_audition(recording, &near, &mending->guesses);
    if (profile)
        recording_trace(recording, profile, SIZE_MAX);
    end_work(mending, recording);
    if (profile && recording_frames(recording)->count >= FEWEST_FRAMES) {
        gaps_take_anchored(&mending->board, recording);
        return;
    }
    mending->recordings.count--;
    pool_clear(&recording->pool);
    pool_release(recording);
}

static void describe(struct mending *mending, struct recording *recording)
{
    SCRATCH(scratch);
    struct profiles near =
        references_near(&scratch, &mending->references, recording->course.given.at[0].offset);
    recording->is_described =
        pictures_describe(recording, &near, mending->has_decoder ? &mending->video : NULL);
}

static void decode_joints(struct mending *mending, struct recording *recording, bool is_final)
{
    const struct track_form *form = &recording->movie.tracks[SLOT_VIDEO].form;
    bool is_open =
        recording->is_described && mending->has_decoder &&
        decoder_open(&mending->video, form->codec, form->configuration.at, form->configuration.count);
    begin_work(mending, recording);
    gaps_decide(&mending->board, recording, is_open ? &mending->video : NULL, is_final);
    if (is_open && is_final)
        pictures_trim(recording, &mending->video);
    end_work(mending, recording);
}

/* Each block that the easy gaps of one recording settle leaves fewer choices for the hard gaps of another. */
static void fill_gaps(struct mending *mending)
{
    gaps_eliminate(&mending->board, &mending->recordings);
    EACH_OF (recording, &mending->recordings) {
        describe(mending, recording);
        decode_joints(mending, recording, false);
    }
    gaps_eliminate(&mending->board, &mending->recordings);
    EACH_OF (recording, &mending->recordings)
        decode_joints(mending, recording, true);
}

static enum salvor_status mend_unindexed(struct mending *mending, const struct heads *heads)
{
    TRY(references_add_given(&mending->pool, mending->options, &mending->references));
    references_add_found(&mending->pool, mending->disk->source, mending->found, &mending->references);
    mending->guesses = profiles_guess(&mending->pool);
    /* A program that is there but does not run counts as missing. */
    mending->has_decoder = decoder_is_installed() && decoder_open(&mending->video, CODEC_JPEG, NULL, 0);
    mending->work_left = WORK_ALLOWANCE + WORK_FACTOR * mending->disk->source->size;
    progress_begin(mending->options, "mending", 0);
    EACH (head, heads) {
        /* A bare mdat may turn out to be part of the recording before it. */
        if ((head->row && head->row->linked) || !ranges_contain(&mending->board.taken, head->offset))
            trace(mending, head, heads->count > 1);
        TRY(check_interrupt(mending->options));
    }
    fill_gaps(mending);
    EACH_OF (recording, &mending->recordings) {
        results_keep_raw(mending->disk, mending->found, recording);
        if (recording->is_described)
            results_add_copy(mending->found, recording);
        else
            results_ask_for_reference(recording);
    }
    return check_interrupt(mending->options);
}

enum salvor_status mend_check_reference(const salvor_options *options)
{
    SCRATCH(scratch);
    return references_add_given(&scratch, options, &(struct profiles){0});
}

enum salvor_status mend_recordings(const struct disk *disk, salvor_options *options, salvor_case *found)
{
    CLOSED_BY(mending_close)
    struct mending mending = {.disk = disk, .options = options, .found = found, .board.source = disk->source};
    struct heads heads = heads_gather(&mending.pool, disk, found, &mending.board);
    size_t unindexed = 0;
    EACH_OF (head, &heads)
        if (mend_plainly(&mending, &head))
            heads.at[unindexed++] = head;
    heads.count = unindexed;
    return unindexed ? mend_unindexed(&mending, &heads) : check_interrupt(options);
}
