#include "carve/scan/examine.h"

#include <magic.h>

#include "carve/files/witness.h"
#include "lib/base/map.h"
#include "lib/base/parallel.h"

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
    struct testimony said;
    const char *type;
};

struct examinations {
    struct source *source;
    salvor_options *options;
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
    size_t size = MIN(view->size, MAGIC_SAMPLE);
    const uint8_t *sample = size ? view_at(view, 0, size) : NULL;
    if (!sample)
        return file->size ? NULL : "inode/x-empty";
    uint8_t head[SECTOR] = {0};
    memcpy(head, sample, MIN(size, sizeof head));
    const struct file_type *type = NULL;
    if (carver_recognise(head, &type) && !type->uncertain)
        return type->media_type;
    /* The carver has walked all of a carved file, and knows more than libmagic can see in a sample. */
    if (file->type)
        return file->type;
    const char *named =
        is_uniform(sample, size) && size > SECTOR ? NULL : ask_libmagic(examiner, sample, size);
    return named ? named : type ? type->media_type : unknown_type;
}

static bool is_on_trial(const struct file *file)
{
    return file->inferred && !file->flaws.count && !file->fragment && file->origin != SALVOR_CARVED;
}

static enum salvor_status examine_one(void *context, size_t index, unsigned worker)
{
    struct examinations *all = context;
    struct examiner *examiner = &all->examiners[worker];
    struct examination *examination = &all->files.at[index];
    const struct file *file = examination->file;
    if (!examiner->view.source)
        examiner->view = view_of_runs(&examiner->pool, all->source, &file->runs, 0);
    view_retarget_file(&examiner->view, file);
    examiner->view.size = MIN(examiner->view.size, file->valid_size);
    examination->type = name_type(examiner, file);
    examination->said.verdict = VERDICT_SILENT;
    if (is_on_trial(file))
        examination->said = witness_view(&examiner->view, file->name, false);
    progress_add(all->options, file->size);
    return SALVOR_OK;
}

static void record_verdict(struct file *file, const struct testimony *said)
{
    if (said->verdict == VERDICT_CONFIRMED && file->size - said->length < 64 * KIB)
        file_infer(file, "its content is a whole %s file", said->type->extension);
    else if (said->verdict == VERDICT_CONFIRMED)
        file_infer(file, "its first %" PRIu64 " bytes are a whole %s file", said->length,
                   said->type->extension);
    if (said->verdict != VERDICT_REFUTED)
        return;
    file_flaw(file, said->length, file->size - said->length, FLAW_BAD_CONTENT);
    if (said->type)
        volume_report(file->volume, FINDING_CONTENT_MISMATCH, file_offset(file), file,
                      "It holds together as a %s file for %" PRIu64 " of its %" PRIu64 " bytes.",
                      said->type->extension, said->length, file->size);
    else
        volume_report(file->volume, FINDING_CONTENT_MISMATCH, file_offset(file), file,
                      "It does not start as a file of that name does.");
}

static void record_results(struct examinations *all, struct volume *volume)
{
    SCRATCH(scratch);
    struct map types = {0};
    EACH (examination, &all->files) {
        record_verdict(examination->file, &examination->said);
        if (!examination->type)
            continue;
        examination->file->type = map_intern(&scratch, &types, &volume->pool, examination->type);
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

enum salvor_status examine_files(const struct disk *disk, salvor_options *options, struct volume *volume)
{
    SCRATCH(scratch);
    CLOSED_BY(examinations_close) struct examinations all = {.source = disk->source, .options = options};
    uint64_t total = 0;
    EACH_OF (file, &volume->files) {
        if (!file_is_folder(file)) {
            PUSH(&scratch, &all.files, (struct examination){.file = file, .order = all.files.count});
            total += file->size;
        }
    }
    SORT(&all.files, by_place);
    progress_begin(options, "examining", total);
    TRY(parallel_for(options, all.files.count, examine_one, &all));
    record_results(&all, volume);
    return SALVOR_OK;
}
