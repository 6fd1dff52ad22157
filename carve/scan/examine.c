#include "carve/scan/examine.h"

#include <magic.h>

#include "carve/files/judge.h"
#include "lib/base/map.h"
#include "lib/base/parallel.h"
#include "lib/case/grades.h"
#include "lib/media/date.h"

/* What libmagic gets to see. Its time grows with the size, and few types need more. */
#define MAGIC_SAMPLE (4 * KIB)
#define MAGIC_SAMPLE_OF_TEXT KIB

static const char unknown_type[] = "application/octet-stream";

struct examiner {
    struct pool pool;
    struct view view;
    magic_t cookie;
    bool cookie_tried;
};

struct examination {
    struct file *file;
    size_t order;
    enum salvor_content content;
    const struct measure *measure; /* of broken content */
    const char *type;
    int64_t taken;
};

struct examinations {
    const struct disk *disk;
    salvor_options *options;
    bool judging;
    VEC(struct examination) files;
    struct examiner examiners[MOST_WORKERS];
};

static magic_t cookie_of(struct examiner *examiner)
{
    static pthread_mutex_t loading = PTHREAD_MUTEX_INITIALIZER;
    if (examiner->cookie_tried)
        return examiner->cookie;
    examiner->cookie_tried = true;
    pthread_mutex_lock(&loading);
    magic_t cookie =
        magic_open(MAGIC_MIME_TYPE | MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_CDF | MAGIC_NO_CHECK_ELF);
    if (cookie && magic_load(cookie, NULL) == 0)
        examiner->cookie = cookie;
    else if (cookie)
        magic_close(cookie);
    pthread_mutex_unlock(&loading);
    return examiner->cookie;
}

static const char *ask_libmagic(struct examiner *examiner, const uint8_t *sample, size_t size)
{
    if (!memchr(sample, 0, size))
        size = MIN(size, MAGIC_SAMPLE_OF_TEXT);
    magic_t cookie = cookie_of(examiner);
    const char *type = cookie ? magic_buffer(cookie, sample, size) : NULL;
    return type && strcmp(type, unknown_type) != 0 ? pool_string(&examiner->pool, type) : NULL;
}

/* A signature that settles the type spares the call to libmagic, which costs more than copying a photo. */
static const char *name_type(struct examiner *examiner, const struct file *file)
{
    struct view *view = &examiner->view;
    if (!view->size)
        return file->size ? NULL : "inode/x-empty";
    uint8_t head[SECTOR];
    view_copy(view, 0, head, sizeof head);
    const struct file_type *type = NULL;
    const struct carver *carver = carver_recognise(head, &type);
    if (carver && !type->uncertain)
        return type->media_type;
    struct measure measure;
    if (carver && carver->names_type && !file->type && carver_measure(view, false, &measure))
        return measure.type->media_type;
    /* The carver has walked all of a carved file, and knows more than libmagic can see in a sample. */
    if (file->type)
        return file->type;
    size_t size = MIN(view->size, MAGIC_SAMPLE);
    const uint8_t *sample = view_at(view, 0, size);
    const char *named =
        !sample || (is_uniform(sample, size) && size > SECTOR) ? NULL : ask_libmagic(examiner, sample, size);
    return named ? named : type ? type->media_type : unknown_type;
}

static enum salvor_status examine_one(void *context, size_t index, unsigned worker)
{
    struct examinations *all = context;
    struct examiner *examiner = &all->examiners[worker];
    struct examination *examination = &all->files.at[index];
    const struct file *file = examination->file;
    if (!examiner->view.source)
        examiner->view = view_of_runs(&examiner->pool, all->disk->source, &file->runs, 0);
    view_retarget_file(&examiner->view, file);
    examination->type = name_type(examiner, file);
    /* While the start is at hand. For the report to fetch it again would cost a seek for every photo. */
    examination->taken =
        genre_of_type(examination->type) == GENRE_PHOTO ? date_taken(&examiner->view) : NO_TIME;
    struct judgement judgement = {SALVOR_UNCHECKED};
    if (all->judging && !file->judged && !file->fragment && examiner->view.size)
        judgement = judge_view(&all->disk->ahead.vouched, &examiner->view, file,
                               examination->type && strcmp(examination->type, unknown_type) != 0);
    examination->content = judgement.content;
    if (judgement.content == SALVOR_BROKEN)
        examination->measure = pool_copy(&examiner->pool, &judgement.measure, sizeof judgement.measure);
    progress_add(all->options, file->size);
    return SALVOR_OK;
}

static void record_results(struct examinations *all, salvor_case *found)
{
    SCRATCH(scratch);
    struct map types = {0};
    EACH (examination, &all->files) {
        struct file *file = examination->file;
        if (examination->content == SALVOR_BROKEN)
            judge_broken(found, file, examination->measure);
        else if (examination->content == SALVOR_WHOLE && !file->flaws.count)
            file->content = SALVOR_WHOLE;
        file->judged = file->examined = true;
        /* Any other file may yet be given other blocks. */
        bool is_settled =
            file->content == SALVOR_WHOLE || (!all->judging && !file->inferred && !file->flaws.count);
        file->taken = is_settled ? examination->taken : NO_TIME;
        if (examination->type)
            file->type = map_intern(&scratch, &types, &found->pool, examination->type);
    }
}

static int by_place(const void *left, const void *right)
{
    const struct examination *a = left;
    const struct examination *b = right;
    uint64_t first = file_offset(a->file);
    uint64_t second = file_offset(b->file);
    return first != second ? ORDER(first, second) : ORDER(a->order, b->order);
}

static void examinations_close(struct examinations *all)
{
    for (size_t i = 0; i < MOST_WORKERS; i++) {
        if (all->examiners[i].cookie)
            magic_close(all->examiners[i].cookie);
        pool_clear(&all->examiners[i].pool);
    }
}

enum salvor_status examine_files(const struct disk *disk, salvor_options *options, salvor_case *found,
                                 enum examined which)
{
    SCRATCH(scratch);
    CLOSED_BY(examinations_close)
    struct examinations all = {disk, options, .judging = !options->quick};
    uint64_t total = 0;
    EACH_OF (volume, &found->volumes) {
        EACH_OF (file, &volume->files) {
            if (file_is_folder(file) || file->examined || (which == EXAMINE_PLACED && file_is_guessed(file)))
                continue;
            PUSH(&scratch, &all.files, (struct examination){.file = file, .order = all.files.count});
            total += file->size;
        }
    }
    SORT(&all.files, by_place);
    progress_begin(options, "checking", total);
    TRY(parallel_for(options, all.files.count, examine_one, &all));
    record_results(&all, found);
    return SALVOR_OK;
}
