#include "report/html/thumbnails.h"

#include "lib/base/parallel.h"
#include "report/html/probe.h"
#include "report/html/shrink.h"
#include "report/summary/verdict.h"
#include "report/summary/words.h"

#define LARGEST_WHOLE (32 * KIB)
#define LARGEST_PREVIEW (64 * KIB)
#define USUAL_DECODED (6 * KIB)

struct photo {
    struct thumbnail thumbnail;
    uint64_t size; /* of what the source holds of it */
    struct probe probe;
    struct pool pool; /* for the thread that makes its thumbnail */
};

struct album {
    struct source *source;
    VEC(struct photo) photos;
    uint64_t page_left;
    uint64_t decode_left;
};

static enum salvor_status probe_one(void *context, size_t index, unsigned worker)
{
    (void)worker;
    SCRATCH(scratch);
    const struct album *album = context;
    struct photo *photo = &album->photos.at[index];
    struct view view = view_of_file(&scratch, album->source, photo->thumbnail.file);
    photo->probe = probe_photo(&view);
    return SALVOR_OK;
}

static uint64_t as_base64(uint64_t size)
{
    return 4 * divide_up(size, 3);
}

/* In bytes of ordinary JPEG. A few bytes can claim a vast picture, so pixels count too. */
static uint64_t decoding_cost(const struct photo *photo)
{
    uint64_t cost = MAX(photo->size, photo->probe.pixels / 16);
    return photo->probe.progressive ? 4 * cost : cost;
}

/* Gives the photo this way to its thumbnail, if it has none yet and the budgets allow it. */
static void try_way(struct album *album, struct photo *photo, enum thumbnail_way way)
{
    const struct probe *probe = &photo->probe;
    uint64_t preview_size = probe->preview.end - probe->preview.start;
    const struct {
        bool possible;
        uint64_t size;
        uint64_t cost;
    } ways[] = {
        [THUMBNAIL_WHOLE] = {probe->type && photo->size <= LARGEST_WHOLE, photo->size},
        [THUMBNAIL_CAMERA] = {preview_size && preview_size <= LARGEST_PREVIEW, preview_size},
        [THUMBNAIL_DECODED] = {probe->pixels > 0, USUAL_DECODED, decoding_cost(photo)},
    };
    if (photo->thumbnail.way != THUMBNAIL_NONE || !ways[way].possible ||
        as_base64(ways[way].size) > album->page_left || ways[way].cost > album->decode_left)
        return;
    photo->thumbnail.way = way;
    album->page_left -= as_base64(ways[way].size);
    album->decode_left -= ways[way].cost;
}

/* Photos in doubt are decoded first, since the camera's preview would hide what is wrong with them. */
static void plan(struct album *album)
{
    for (int state = SALVOR_PARTIAL; state >= SALVOR_INTACT; state--) {
        EACH (photo, &album->photos) {
            const struct file *file = photo->thumbnail.file;
            /* The camera's preview tells the truth about a whole photo, however its place is known. */
            if ((int)(file->content == SALVOR_WHOLE ? SALVOR_INTACT : file->state) != state)
                continue;
            try_way(album, photo, THUMBNAIL_WHOLE);
            try_way(album, photo, state == SALVOR_INTACT ? THUMBNAIL_CAMERA : THUMBNAIL_DECODED);
            try_way(album, photo, state == SALVOR_INTACT ? THUMBNAIL_DECODED : THUMBNAIL_CAMERA);
        }
    }
}

static struct buffer load(struct pool *pool, const struct album *album, const struct file *file,
                          struct range part)
{
    struct buffer bytes = {0};
    buffer_append(pool, &bytes, NULL, part.end - part.start);
    file_read(album->source, file, part.start, bytes.at, bytes.count);
    return bytes;
}

static enum salvor_status make_one(void *context, size_t index, unsigned worker)
{
    (void)worker;
    SCRATCH(scratch);
    const struct album *album = context;
    struct photo *photo = &album->photos.at[index];
    struct thumbnail *thumbnail = &photo->thumbnail;
    struct range all = {0, photo->size};
    /* A browser turns a whole photo by itself. */
    thumbnail->type = thumbnail->way == THUMBNAIL_WHOLE ? photo->probe.type : "image/jpeg";
    thumbnail->orientation = thumbnail->way == THUMBNAIL_WHOLE ? 0 : photo->probe.orientation;
    if (thumbnail->way == THUMBNAIL_WHOLE) {
        thumbnail->bytes = load(&photo->pool, album, thumbnail->file, all);
    } else if (thumbnail->way == THUMBNAIL_CAMERA) {
        thumbnail->bytes = load(&photo->pool, album, thumbnail->file, photo->probe.preview);
    } else if (thumbnail->way == THUMBNAIL_DECODED) {
        struct buffer jpeg = load(&scratch, album, thumbnail->file, all);
        thumbnail->bytes = shrink_jpeg(&photo->pool, jpeg.at, jpeg.count, photo->probe.pixels);
    }
    return SALVOR_OK;
}

/* The plan could only guess the sizes of decoded thumbnails, so the page's budget is held here. */
static void collect(struct pool *pool, struct album *album, struct thumbnails *result)
{
    uint64_t left = THUMBNAILS_PAGE_BUDGET;
    EACH (photo, &album->photos) {
        struct thumbnail thumbnail = photo->thumbnail;
        if (thumbnail.bytes.count && as_base64(thumbnail.bytes.count) <= left) {
            left -= as_base64(thumbnail.bytes.count);
            thumbnail.bytes.at = pool_copy(pool, thumbnail.bytes.at, thumbnail.bytes.count);
            PUSH(pool, &result->made, thumbnail);
        }
        pool_clear(&photo->pool);
    }
}

static void album_close(struct album *album)
{
    EACH (photo, &album->photos)
        pool_clear(&photo->pool);
}

enum salvor_status thumbnails_make(struct report *report, struct thumbnails *result)
{
    const salvor_case *found = report->found;
    CLOSED_BY(album_close)
    struct album album = {.page_left = THUMBNAILS_PAGE_BUDGET, .decode_left = THUMBNAILS_DECODE_BUDGET};
    *result = (struct thumbnails){0};
    EACH_OF (file, &found->files)
        if (genre_of(file) == GENRE_PHOTO && file->state != SALVOR_LOST &&
            ++result->photos <= THUMBNAILS_MOST_PHOTOS)
            PUSH(report->pool, &album.photos, (struct photo){{.file = file}, file_stored_size(file)});
    if (!album.photos.count)
        return SALVOR_OK;
    if (is_failing_device(found)) {
        result->obstacle = "the device is failing, and was spared another reading";
        return SALVOR_OK;
    }
    SOURCE(source);
    if (source_reopen(found, report->options, &source) != SALVOR_OK) {
        result->obstacle = pool_string(report->pool, salvor_error());
        return check_interrupt(report->options);
    }
    album.source = source;
    TRY(parallel_for(report->options, album.photos.count, probe_one, &album));
    plan(&album);
    enum salvor_status status = parallel_for(report->options, album.photos.count, make_one, &album);
    collect(report->pool, &album, result);
    report->bytes_read += atomic_load(&source->bytes_read);
    return status;
}
