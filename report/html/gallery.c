#include "report/html/gallery.h"

#include "lib/base/parallel.h"
#include "lib/case/grades.h"
#include "lib/media/date.h"
#include "report/html/probe.h"
#include "report/summary/verdict.h"

#define DAY (INT64_C(24) * 60 * 60)

enum {
    PICTURES_A_TASK = 64
};

struct dater {
    struct gallery *gallery;
    struct source *source;
};

/* A picture's claim to the budgets for thumbnails. The lowest is served first. */
struct claim {
    uint64_t rank;
    const struct file *file;
};

static enum salvor_status read_headers(void *context, size_t task, unsigned worker)
{
    (void)worker;
    SCRATCH(scratch);
    const struct dater *dater = context;
    struct view view = view_of_runs(&scratch, dater->source, &(struct runs){0}, 0);
    size_t end = MIN((task + 1) * PICTURES_A_TASK, dater->gallery->pictures.count);
    for (size_t i = task * PICTURES_A_TASK; i < end; i++) {
        struct picture *picture = &dater->gallery->pictures.at[i];
        if (picture->file->state == SALVOR_LOST)
            continue;
        if (genre_of(picture->file) == GENRE_FILM) {
            view_retarget_file(&view, picture->file);
            picture->duration = probe_duration(&view);
        }
        picture->taken = date_of_file(&view, picture->file);
    }
    return SALVOR_OK;
}

/* An entry's time is stored in UTC, and its day is that of the zone in which the scan read it. */
static void date_by_entries(struct report *report, struct gallery *gallery)
{
    SCRATCH(scratch);
    struct zone zone = {0};
    if (zone_open(&scratch, &zone, report->found->timezone) != SALVOR_OK)
        zone = (struct zone){0};
    EACH (picture, &gallery->pictures) {
        const struct file *file = picture->file;
        int64_t time = plausible_date(file->modified != NO_TIME ? file->modified : file->created);
        picture->dated_by_entry = picture->taken == NO_TIME && time != NO_TIME;
        if (picture->dated_by_entry)
            picture->taken = plausible_date(time + (time - zone_to_utc(&zone, time)));
    }
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static uint64_t place_in_series(const struct file *file)
{
    return file->mended_from ? 2 * file->mended_from->id + 1 : 2 * file->id;
}

/* Without its sign, NO_TIME is later than any date. */
static int compare_pictures(const void *left, const void *right)
{
    const struct picture *a = left;
    const struct picture *b = right;
    int order = compare_numbers((uint64_t)a->taken, (uint64_t)b->taken);
    order = order ? order : compare_numbers(place_in_series(a->file), place_in_series(b->file));
    return order ? order : compare_numbers(a->file->id, b->file->id);
}

static int compare_claims(const void *left, const void *right)
{
    const struct claim *a = left;
    const struct claim *b = right;
    return a->rank != b->rank ? compare_numbers(a->rank, b->rank) : compare_numbers(a->file->id, b->file->id);
}

/*
 * Pictures in doubt come first, the damaged before the others. Then the days take turns, since the page
 * opens with the first few of each.
 */
static struct queue in_order_of_need(struct pool *pool, const struct gallery *gallery)
{
    VEC(struct claim) claims = {0};
    uint64_t count = gallery->pictures.count;
    uint64_t turn = 0;
    int64_t day = 0;
    EACH (picture, &gallery->pictures) {
        const struct file *file = picture->file;
        if (file->state == SALVOR_LOST)
            continue;
        turn = picture->taken / DAY == day ? turn + 1 : 0;
        day = picture->taken / DAY;
        PUSH(pool, &claims, (struct claim){trust_in(file) * (count + 1) + turn, file});
    }
    SORT(&claims, compare_claims);
    struct queue queue = {0};
    EACH (claim, &claims)
        PUSH(pool, &queue, claim->file);
    return queue;
}

/* Leaves `source` NULL if there is nothing to read, or an obstacle. */
static enum salvor_status open_source(struct report *report, struct gallery *gallery, struct source **source)
{
    bool is_needed = false;
    EACH (picture, &gallery->pictures)
        is_needed |= picture->file->state != SALVOR_LOST;
    if (is_needed && is_failing_device(report->found)) {
        gallery->obstacle = "the device is failing, and was spared another reading";
    } else if (is_needed && source_reopen(report->found, report->options, source) != SALVOR_OK) {
        gallery->obstacle = pool_string(report->pool, salvor_error());
        source_close(source);
    }
    return check_interrupt(report->options);
}

enum salvor_status gallery_make(struct report *report, struct gallery *gallery)
{
    *gallery = (struct gallery){0};
    EACH_OF (file, &report->found->files)
        if (genre_of(file) != GENRE_OTHER)
            PUSH(report->pool, &gallery->pictures, (struct picture){file, NO_TIME});
    SOURCE(source);
    TRY(open_source(report, gallery, &source));
    if (source)
        TRY(parallel_for(report->options, divide_up(gallery->pictures.count, PICTURES_A_TASK), read_headers,
                         &(struct dater){gallery, source}));
    date_by_entries(report, gallery);
    SORT(&gallery->pictures, compare_pictures);
    if (!source)
        return SALVOR_OK;
    SCRATCH(scratch);
    struct queue queue = in_order_of_need(&scratch, gallery);
    enum salvor_status status = thumbnails_make(report, source, &queue, &gallery->thumbnails);
    report->bytes_read += atomic_load(&source->bytes_read);
    return status;
}
