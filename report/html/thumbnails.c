#include "report/html/thumbnails.h"

#include "lib/base/parallel.h"
#include "report/html/probe.h"
#include "report/html/shrink.h"

#define LARGEST_WHOLE (32 * KIB)
#define LARGEST_PREVIEW (64 * KIB)
#define USUAL_DECODED (6 * KIB)

enum {
    /* So many files are probed at a time, for as long as the page has room. */
    ROUND = 512
};

struct photo {
    struct thumbnail thumbnail;
    uint64_t size; /* of what the source holds of it */
    struct probe probe;
    struct pool pool; /* for the thread that makes its thumbnail */
};

struct album {
    struct source *source;
    VEC(struct photo) photos;
    size_t probed;
    uint64_t page_left;
    uint64_t decode_left;
};

/* What a thumbnail takes from the two budgets. The size is 0 if it cannot be made. */
struct price {
    uint64_t size;
    uint64_t decoding;
};

enum trust trust_in(const struct file *file)
{
    if (file->content == SALVOR_WHOLE || file->state == SALVOR_INTACT)
        return file->content == SALVOR_BROKEN ? TRUST_NONE : TRUST_FULL;
    return file->state == SALVOR_INFERRED && file->content != SALVOR_BROKEN ? TRUST_DOUBTFUL : TRUST_NONE;
}

static enum salvor_status probe_one(void *context, size_t index, unsigned worker)
{
    (void)worker;
    SCRATCH(scratch);
    const struct album *album = context;
    struct photo *photo = &album->photos.at[album->probed + index];
    struct view view = view_of_file(&scratch, album->source, photo->thumbnail.file);
    photo->probe = probe_picture(&view);
    return SALVOR_OK;
}

static uint64_t as_base64(uint64_t size)
{
    return 4 * divide_up(size, 3);
}

/* In bytes of ordinary JPEG. A few bytes can claim a vast picture, so pixels count too. */
static struct price price_of_decoding(uint64_t size, struct coding coding)
{
    uint64_t cost = MAX(size, coding.pixels / 16);
    return (struct price){coding.pixels ? USUAL_DECODED : 0, coding.progressive ? 4 * cost : cost};
}

static bool is_fit_as_it_is(const struct preview *preview)
{
    return preview->is_exact && preview->place.end - preview->place.start <= LARGEST_PREVIEW;
}

static struct price price_of(const struct photo *photo, enum thumbnail_way way)
{
    const struct probe *probe = &photo->probe;
    uint64_t preview_size = probe->preview.place.end - probe->preview.place.start;
    if (way == THUMBNAIL_WHOLE)
        return (struct price){probe->type && photo->size <= LARGEST_WHOLE ? photo->size : 0};
    if (way == THUMBNAIL_DECODED)
        return price_of_decoding(photo->size, probe->coding);
    if (probe->preview.bare_width)
        return (struct price){USUAL_DECODED, preview_size / RGB_CHANNELS};
    if (is_fit_as_it_is(&probe->preview))
        return (struct price){probe->preview_coding.pixels ? preview_size : 0};
    return price_of_decoding(preview_size, probe->preview_coding);
}

/* Takes the first way to a thumbnail that the budgets allow. */
static void plan(struct album *album, struct photo *photo)
{
    static const enum thumbnail_way ways[][4] = {
        [TRUST_NONE] = {THUMBNAIL_WHOLE, THUMBNAIL_DECODED},
        [TRUST_DOUBTFUL] = {THUMBNAIL_WHOLE, THUMBNAIL_DECODED, THUMBNAIL_CAMERA},
        [TRUST_FULL] = {THUMBNAIL_WHOLE, THUMBNAIL_CAMERA, THUMBNAIL_DECODED},
    };
    for (const enum thumbnail_way *way = ways[trust_in(photo->thumbnail.file)]; *way; way++) {
        struct price price = price_of(photo, *way);
        if (price.size && as_base64(price.size) <= album->page_left && price.decoding <= album->decode_left) {
            photo->thumbnail.way = *way;
            album->page_left -= as_base64(price.size);
            album->decode_left -= price.decoding;
            return;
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

static struct buffer from_preview(const struct album *album, struct photo *photo)
{
    const struct preview *preview = &photo->probe.preview;
    if (is_fit_as_it_is(preview))
        return load(&photo->pool, album, photo->thumbnail.file, preview->place);
    SCRATCH(scratch);
    struct buffer bytes = load(&scratch, album, photo->thumbnail.file, preview->place);
    if (preview->bare_width)
        return shrink_pixels(&photo->pool, bytes.at, bytes.count, preview->bare_width);
    return shrink_jpeg(&photo->pool, bytes.at, bytes.count, photo->probe.preview_coding.pixels);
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
    thumbnail->orientation = thumbnail->way == THUMBNAIL_WHOLE ? 0 : photo->probe.preview.orientation;
    if (thumbnail->way == THUMBNAIL_WHOLE) {
        thumbnail->bytes = load(&photo->pool, album, thumbnail->file, all);
    } else if (thumbnail->way == THUMBNAIL_CAMERA) {
        thumbnail->bytes = from_preview(album, photo);
    } else if (thumbnail->way == THUMBNAIL_DECODED) {
        struct buffer jpeg = load(&scratch, album, thumbnail->file, all);
        thumbnail->bytes = shrink_jpeg(&photo->pool, jpeg.at, jpeg.count, photo->probe.coding.pixels);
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
            PUSH(pool, result, thumbnail);
        }
        pool_clear(&photo->pool);
    }
}

static void album_close(struct album *album)
{
    EACH (photo, &album->photos)
        pool_clear(&photo->pool);
}

enum salvor_status thumbnails_make(struct report *report, struct source *source, const struct queue *queue,
                                   struct thumbnails *result)
{
    CLOSED_BY(album_close)
    struct album album = {source, .page_left = THUMBNAILS_PAGE_BUDGET,
                          .decode_left = THUMBNAILS_DECODE_BUDGET};
    for (size_t i = 0; i < MIN(queue->count, THUMBNAILS_MOST_FILES); i++)
        PUSH(report->pool, &album.photos, (struct photo){{queue->at[i]}, file_stored_size(queue->at[i])});
    while (album.probed < album.photos.count && album.page_left >= LARGEST_WHOLE) {
        size_t count = MIN(album.photos.count - album.probed, ROUND);
        TRY(parallel_for(report->options, count, probe_one, &album));
        for (; count; count--)
            plan(&album, &album.photos.at[album.probed++]);
    }
    enum salvor_status status = parallel_for(report->options, album.probed, make_one, &album);
    collect(report->pool, &album, result);
    return status;
}
