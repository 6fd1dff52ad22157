#include "carve/scan/deep.h"

#include "carve/files/judge.h"
#include "carve/films/playback.h"
#include "lib/base/parallel.h"
#include "lib/base/text.h"

struct screening {
    struct file *file;
    enum playback result;
    uint64_t fault;
};

struct screenings {
    struct source *source;
    salvor_options *options;
    VEC(struct screening) films;
    struct decoder decoders[MOST_WORKERS];
};

static void screenings_close(struct screenings *all)
{
    for (size_t i = 0; i < MOST_WORKERS; i++)
        decoder_close(&all->decoders[i]);
}

static enum salvor_status screen_one(void *context, size_t index, unsigned worker)
{
    SCRATCH(scratch);
    struct screenings *all = context;
    struct screening *screening = &all->films.at[index];
    struct view view = view_of_file(&scratch, all->source, screening->file);
    struct box moov;
    if (box_find(&view, &(struct box){.end = view.size}, "moov", &moov)) {
        struct video video = video_read(&scratch, &view, &moov, view.size);
        for (struct box moof = {0}; box_next(&view, &(struct box){.end = view.size}, "moof", &moof);)
            video_add_fragment(&scratch, &video, &view, &moof, view.size);
        screening->result = playback_check(&all->decoders[worker], &video, &view,
                                           (struct range){0, view.size}, &screening->fault);
    }
    progress_add(all->options, screening->file->size);
    return SALVOR_OK;
}

enum salvor_status deep_check_films(const struct disk *disk, salvor_options *options, salvor_case *found)
{
    SCRATCH(scratch);
    CLOSED_BY(screenings_close) struct screenings all = {disk->source, options};
    uint64_t total = 0;
    EACH_OF (volume, &found->volumes) {
        EACH_OF (file, &volume->files) {
            if (file->content != SALVOR_WHOLE || !file->type ||
                strncmp(file->type, "video/", strlen("video/")) != 0)
                continue;
            PUSH(&scratch, &all.films, (struct screening){file});
            total += file->size;
        }
    }
    progress_begin(options, "decoding", total);
    TRY(parallel_for(options, all.films.count, screen_one, &all));
    size_t unknown = 0;
    EACH (screening, &all.films) {
        struct measure measure = {&(struct file_type){"video"}, .good = screening->fault,
                                  .fault = screening->fault};
        unknown += screening->result == PLAYBACK_UNKNOWN;
        if (screening->result == PLAYBACK_FAULTY)
            judge_broken(found, screening->file, &measure);
    }
    if (unknown)
        warn_user(options, "%s, so the frames of %zu film%s were checked only for their structure",
                  decoder_is_installed() ? "the decoder gave no answer"
                                         : "salvor was built without libavcodec",
                  unknown, plural(unknown));
    return SALVOR_OK;
}
